"""The columns of a book: where each goes in a request, and how its cells are read."""

from typing import NamedTuple

BOOK_FORMAT = 1


class Column(NamedTuple):
    path: str  # In the request. It is empty for what only books have.
    kind: str
    measure: str = ""  # Which units its heading may carry: price, rate, time or size.


def _block(block: str, kind: str, names: str, measure: str = "") -> dict[str, Column]:
    return {name: Column(f"{block}.{name}".lstrip("."), kind, measure) for name in names.split()}


# Books have always read these. Under any other heading, a book that used to be priced with the
# column carried along must still be priced, so trouble there is a warning wherever it can be.
ORIGINAL = {
    **_block("", "choice", "route"),
    **_block("", "number", "tolerance book_format"),
    **_block("option", "choice", "type average strike_style"),
    **_block("option", "number", "strike", "price"),
    **_block("option", "number", "maturity averaging_start", "time"),
    **_block("option", "number", "fixing_count"),
    **_block("option", "number", "quantity", "size"),
    **_block("option", "numbers", "fixing_times", "time"),
    **_block("option", "numbers", "fixing_weights"),
    **_block("option", "numbers", "past_fixings", "price"),
    **_block("option", "date", "valuation_date expiry_date averaging_start_date"),
    **_block("option", "dates", "fixing_dates"),
    **_block("option", "history", "fixing_history", "price"),
    **_block("option", "choice", "day_count"),
    "accrued_average": Column("option.accrued.average", "number", "price"),
    "accrued_weight": Column("option.accrued.weight", "number"),
    "fixing_start": Column("option.fixing_window.start", "date"),
    "fixing_end": Column("option.fixing_window.end", "date"),
    **_block("option.fixing_window", "choice", "frequency roll"),
    **_block("option.fixing_window", "code", "calendar"),
    **_block("option.fixing_window", "dates", "holidays"),
    **_block("market", "number", "spot", "price"),
    **_block("market", "number", "rate volatility dividend_yield", "rate"),
    "forward_dates": Column("market.forward_curve.dates", "dates"),
    "forward_times": Column("market.forward_curve.times", "numbers", "time"),
    "forward_prices": Column("market.forward_curve.prices", "numbers", "price"),
    "forward_interpolation": Column("market.forward_curve.interpolation", "choice"),
    **_block("impact", "number", "transient permanent decay noise correlation initial_state"),
    **_block("execution", "number", "buy_cost sell_cost cost_exponent min_rate max_rate"),
    **_block("execution", "number", "terminal_penalty"),
}
COLUMNS = {
    **ORIGINAL,
    **_block("option", "date", "payment_date"),
    **_block("option", "number", "payment_time", "time"),
    **_block("option", "clock", "fixing_time_of_day"),
    "implied_volatility_dates": Column("market.implied_volatility.dates", "dates"),
    "implied_volatility_times": Column("market.implied_volatility.times", "numbers", "time"),
    "implied_volatilities": Column("market.implied_volatility.values", "numbers", "rate"),
    "forward_roll": Column("market.forward_curve.roll", "choice"),
    **_block("market.forward_curve", "number", "correlation_decay"),
    **_block("depth", "number", "daily_volume", "size"),
    **_block("depth", "number", "bid_ask_spread", "price"),
    **_block("depth", "number", "daily_volatility days_a_year participation peak_impact"),
    **_block("depth", "number", "reference_size half_life_days slippage slippage_exponent"),
    **_block("dealer", "number", "risk_aversion liquidation_cost fading_impact lasting_impact"),
    **_block("dealer", "number", "half_spread", "price"),
    **_block("dealer", "choice", "delta_exchange"),
    "implied_volatility_strikes": Column("market.implied_volatility.strikes", "numbers", "price"),
    "implied_volatility_deltas": Column("market.implied_volatility.deltas", "numbers"),
    "side": Column("", "choice"),
    "lots": Column("", "number", "size"),
    "lot_size": Column("", "number", "size"),
    "period": Column("", "period"),
    "forward": Column("", "number", "price"),
    "underlying": Column("", "text"),
    "currency": Column("", "text"),
}


def within(block: str) -> frozenset[str]:
    return frozenset(name for name, each in COLUMNS.items() if each.path.startswith(f"{block}."))


CURVE = within("market.forward_curve")
IMPLIED = within("market.implied_volatility")
WINDOW = within("option.fixing_window")
DEPTH = within("depth")
COSTS = within("impact") | within("execution")
DEALER = within("dealer")
STEERING = within("impact") - {"decay"}  # The dealer has a decay too.
QUOTES = ("hjb-quote", "dealer-quote")
POSITION = frozenset(("side", "quantity", "lots", "lot_size"))
_CARRY = frozenset(("forward_prices", "forward", "dividend_yield"))
_VOLATILITY = frozenset(("implied_volatilities", "volatility"))
# What a row may give in place of a column, so that it needs none from elsewhere.
IN_PLACE_OF = {
    **dict.fromkeys((*CURVE, "dividend_yield"), _CARRY),
    **dict.fromkeys((*IMPLIED, "volatility"), _VOLATILITY),
    **dict.fromkeys(DEPTH, COSTS),
    **dict.fromkeys(COSTS, DEPTH),
    "maturity": frozenset(("expiry_date",)),
    "expiry_date": frozenset(("maturity",)),
    "quantity": frozenset(("lots",)),
    "spot": frozenset(("forward",)),
    "fixing_history": frozenset(("past_fixings", "accrued_average")),
}
BY_DATES = frozenset(
    {name for name, column in COLUMNS.items() if column.kind in ("date", "dates", "history")}
    | WINDOW
    | {"day_count", "fixing_time_of_day", "period"}
)
