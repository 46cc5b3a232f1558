"""From a row's values to its position and its requests, with a warning for each doubt."""

from typing import Any

from app.books.columns import (
    BOOK_FORMAT,
    COLUMNS,
    COSTS,
    CURVE,
    DEALER,
    DEPTH,
    IMPLIED,
    QUOTES,
    STEERING,
)
from app.books.rows.drafts import Draft
from app.books.spelling.cells import Percent

Request = tuple[str, object]
_PATHS = {name: column.path.split(".") for name, column in COLUMNS.items() if column.path}
# How many times the spot, either way, a price may be before it is likely to be in another unit.
_NEAR = {"past_fixings": 2, "fixing_history": 2, "accrued_average": 2, "strike": 5}
_NEAR["forward_prices"] = 5
# Each with what may stand in for it.
_NEEDED: dict[str, tuple[str, ...]] = {
    "rate": (),
    "volatility": ("implied_volatilities",),
    "spot": ("forward_prices",),
    "maturity": ("expiry_date",),
    "strike": (),
    "valuation_date": ("maturity",),
}


def position(draft: Draft) -> float | None:
    """Units held, negative if short. It leaves `quantity` as their number."""
    values = draft.values
    side, lots, lot_size = values.get("side"), values.get("lots"), values.get("lot_size")
    if "quantity" in values:
        if lots is not None and lot_size and abs(lots * lot_size) != abs(values["quantity"]):
            draft.leave_out("lots", "with the lot size, it does not come to the quantity")
        size = values["quantity"]
    elif lots is not None:
        size = lots * (lot_size or 1)
        if not lot_size or lot_size < 0:
            draft.has_position = False
            draft.warn("no_position", f"{draft.label('lots')} is in lots. Add a lot_size column.")
    else:
        size = 1.0
        if draft.has_position and draft.blank & {"quantity", "lots"}:
            draft.warn("assumed_quantity", "The quantity is empty, so 1 was assumed.")
    if side == "buy" and size < 0:
        draft.has_position = False
        draft.warn("no_position", "It is bought, but its quantity is negative. Correct one.")
    elif side is None and "side" in draft.blank and size > 0:
        draft.warn("assumed_long", "The side is empty, so a purchase was assumed.")
    if "quantity" in values or lots is not None:
        values["quantity"] = abs(size) or 1.0  # A closed position still has a price.
    return (-abs(size) if side == "sell" else size) + 0.0 if draft.has_position else None


def settle_market(draft: Draft) -> None:
    values = draft.values
    if "forward" in values:
        if values.keys() & {"spot", "dividend_yield", "forward_prices"}:
            draft.leave_out("forward", "the row has a spot, a yield or a curve")
        if "forward" in values and "forward_prices" not in values:
            _flat_curve(draft)
    if "volatility" in values and "implied_volatilities" in values:
        draft.leave_out("volatility", "there are quoted volatilities by expiry")
        if "volatility" in values:
            draft.leave_out("implied_volatilities", "the row has a volatility")
    for name, block in (("forward_prices", CURVE), ("implied_volatilities", IMPLIED)):
        for other in sorted(block.intersection(values)) if name not in values else ():
            draft.leave_out(other, f"the row has no {name}")
    if "forward_prices" in values:
        draft.leave_out("dividend_yield", "the row has a forward curve")
        is_step = values.get("forward_interpolation") == "step"
        if is_step and values.get("spot") not in values["forward_prices"]:
            draft.leave_out("spot", "on a step curve, today's price is the front contract's")
    if values.get("strike_style") == "floating" and not draft.is_loose("strike_style"):
        draft.leave_out("strike", "the strike is floating")
    _settle_depth(draft)
    _settle_dealer(draft)
    if isinstance(values.get("strike"), Percent):
        _relative_strike(draft)


def _settle_depth(draft: Draft) -> None:
    values = draft.values
    if COSTS.intersection(values):
        reason = "the row has its own impact or costs"
    elif values.get("route") in QUOTES:
        return  # A quote was asked for, so what it lacks is an error.
    elif not values.keys() >= {"daily_volume", "bid_ask_spread"}:
        reason = "a quote needs both daily_volume and bid_ask_spread"
    elif values.get("strike_style") == "floating":
        reason = "a floating strike cannot be quoted"
    else:
        return
    for name in sorted(DEPTH.intersection(values)):
        draft.leave_out(name, reason)


def _settle_dealer(draft: Draft) -> None:
    """Afterwards a row has the dealer's columns only if it is to get a dealer's quote."""
    values, route = draft.values, draft.values.get("route")
    steering = sorted(STEERING.intersection(values))
    if route == "dealer-quote":
        for name in steering:
            remedy = "Leave it empty, and use fading_impact and lasting_impact."
            draft.fail(name, "A dealer's quote has no such impact.", remedy)
        return
    if route:
        reason = f"the row's route is {route}"
    elif "risk_aversion" not in values:
        reason = "a dealer's quote needs risk_aversion"
    elif steering:
        reason = f"{steering[0]} belongs to the steering quote"
    elif values.get("strike_style") == "floating":
        reason = "a floating strike cannot be quoted"
    elif not (DEPTH | COSTS).intersection(values):
        reason = "a dealer's quote needs daily_volume and bid_ask_spread, or execution costs"
    else:
        return
    for name in sorted(DEALER.intersection(values)):
        del values[name]
        draft.warn("unread_column", f"{draft.label(name)} was not used: {reason}.")


def _flat_curve(draft: Draft) -> None:
    values = draft.values
    values.update(forward_prices=[values.pop("forward")], forward_interpolation="step")
    if "expiry_date" in values:
        values["forward_dates"] = [values["expiry_date"][:10]]
    else:
        values["forward_times"] = [values.get("maturity", 0.0)]


def _relative_strike(draft: Draft) -> None:
    """95% is a share of the spot, unless the spot is itself in per cent."""
    strike, spot = draft.values["strike"], draft.values.get("spot")
    if isinstance(spot, Percent) or (spot and spot < 0.3 and strike < 0.3):
        return
    percent = f"{100 * strike:.12g}%"
    draft.show("strike", percent)
    if spot is None:
        draft.fail("strike", f"It is {percent}, and there is no spot.", "Give it as a price.")
    else:
        draft.values["strike"] = level = float(f"{strike * spot:.15g}")
        draft.warn("relative_strike", f"{percent} was read as {level:.10g}, from today's spot.")


def check_levels(draft: Draft) -> None:
    values = draft.values
    spot = values.get("spot") or next(iter(values.get("forward_prices", ())), 0)
    for name, times in _NEAR.items() if spot > 0 else ():
        if (value := values.get(name)) is not None:
            prices = value.values() if isinstance(value, dict) else value
            for price in [value] if isinstance(value, float) else prices:
                if not spot / times <= price <= spot * times:
                    message = (
                        f"{draft.label(name)}: {price:.10g} is far from the spot, {spot:.10g}."
                    )
                    draft.warn("far_from_spot", f"{message} Is it in the same unit?")
                    break


def check_complete(draft: Draft) -> None:
    """Name all that is missing at once."""
    values = draft.values
    needs = dict(_NEEDED)
    if values.get("strike_style") == "floating":
        del needs["strike"]
    if "expiry_date" not in values:
        del needs["valuation_date"]
    for name, others in needs.items():
        if name not in values and not any(other in values for other in others):
            remedy = "Fill it in." if name in draft.blank else "Add the column, or use map or set."
            either = f", and so is {others[0]}" if name in ("spot", "maturity") else ""
            draft.fail(name, f"It is missing{either}.", remedy)
    if values.get("book_format", BOOK_FORMAT) != BOOK_FORMAT:
        message = f"This release reads format {BOOK_FORMAT}."
        draft.fail("book_format", message, "Upgrade asianquote.")
    if "type" not in values and "type" in draft.blank:
        draft.warn("assumed_call", "The type is empty, so a call was assumed.")


def requests_of(draft: Draft) -> list[Request]:
    """The passive price with its Greeks, and then for a quote the bid and ask."""
    request: dict[str, Any] = {"option": {}, "market": {}}
    for name, value in draft.values.items():
        if name in _PATHS:
            block = request
            for part in _PATHS[name][:-1]:
                block = block.setdefault(part, {})
            block[_PATHS[name][-1]] = value
    request.pop("book_format", None)
    quotes = request["market"].get("implied_volatility", {})
    if width := len(quotes.get("strikes") or quotes.get("deltas") or ()):
        flat = quotes["values"]  # One expiry after another.
        quotes["values"] = [flat[n : n + width] for n in range(0, len(flat), width)]
    costs: dict[str, Any] = {n: request.pop(n) for n in ("execution", "depth") if n in request}
    option = request["option"]
    passive = "geometric" if option.get("average") == "geometric" else "arithmetic"
    usual = "dealer-quote" if "dealer" in request else "hjb-quote" if costs else passive
    if (route := request.pop("route", usual)) in QUOTES:
        costs = costs or {"execution": {}}  # So that the error names the columns that it needs.
        if route == "dealer-quote":
            costs["dealer"] = _dealer(draft, request, by_depth="depth" in costs)
        quote = {**request, **costs, "option": {"average": passive, **option}}
        request.pop("tolerance", None)
        return [(passive, {**request, "greeks": True}), (route, {**quote, "schedule_points": 2})]
    if costs:
        draft.remarks.append(f"not quoted, as its route is {route}")
    if route == "geometric":
        request.pop("tolerance", None)  # A closed form meets any.
    return [(route, {**request, "greeks": True})]


def _dealer(draft: Draft, request: dict[str, Any], *, by_depth: bool) -> dict[str, Any]:
    """Take its block out of the request, with the two columns that it shares with others."""
    dealer: dict[str, Any] = {**request.pop("dealer", {}), **request.pop("impact", {})}
    if "delta_exchange" in dealer:
        dealer["delta_exchange"] = dealer["delta_exchange"] == "yes"
    if "lot_size" in draft.values and not by_depth:
        dealer["lot_size"] = draft.values["lot_size"]
    return dealer
