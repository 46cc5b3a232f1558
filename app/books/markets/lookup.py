"""Looking up a row's market data by its underlying. What the row itself gives comes first."""

import difflib
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from app.books.columns import (
    BY_DATES,
    COLUMNS,
    COSTS,
    DEALER,
    DEPTH,
    IMPLIED,
    IN_PLACE_OF,
    QUOTES,
    WINDOW,
)
from app.books.files.limits import MOST_LOOKED_UP, too_large
from app.books.markets.tables import Given, MarketTable, underlying_key
from app.books.rows.drafts import Draft
from app.books.rows.fixings import fixing_days
from app.books.rows.schedules import in_years
from app.schemas.reading import printable, unreadable

_DAILY = ("daily", "every-day")
_MOST_SMILE_CELLS = 24_000
_SERIES = {
    "forward_prices": ("forward_dates", "forward_times", "curve"),
    "implied_volatilities": (
        "implied_volatility_dates",
        "implied_volatility_times",
        "volatilities",
    ),
}


@dataclass
class _Market:
    given: dict[str, Given] = field(default_factory=dict)
    keys: dict[str, list[Any]] = field(default_factory=dict)  # Each series' dates, in order.
    levels: dict[str, list[Any]] = field(default_factory=dict)
    places: list[float] = field(default_factory=list)  # A smile's strikes or deltas.
    contracts: list[str] = field(default_factory=list)

    def put_in_order(self) -> None:
        curve = self.given.get("forward_prices")
        days = {label: day for day, label in curve.contracts.items()} if curve else {}
        for name, given in list(self.given.items()):
            if (
                given.undated
                and name == "implied_volatilities"
                and given.points.keys() <= days.keys()
            ):
                given.points = {days[label]: value for label, value in given.points.items()}
            elif given.undated:
                message = f"{given.table}: Its contracts have no dates."
                given.fault = f"{message} Add a column with each one's last trading day."
            if given.points:
                self.keys[name] = sorted(given.points)
                self.levels[name] = [given.points[key] for key in self.keys[name]]
                if given.smile:
                    rows = self.levels[name]
                    self.places = sorted({place for row in rows for place in row})
                    if len(rows) * len(self.places) > _MOST_SMILE_CELLS:
                        given.fault = f"{given.table}: Its smile is too large. Keep fewer strikes."
                        continue
                    self.levels[name] = [row.get(place) for row in rows for place in self.places]
                if name == "fixing_history" and not isinstance(self.keys[name][0], str):
                    given.fault = f"{given.table}: Its fixings have no dates. Add them."
            elif given.value is None and not given.fault:
                del self.given[name]
        if curve and curve.contracts:
            self.contracts = [curve.contracts.get(key, "") for key in self.keys["forward_prices"]]


class Markets:
    def __init__(self, tables: list[MarketTable]) -> None:
        self.tables = tables
        self._markets: dict[str, _Market] = {}
        self._strays: dict[tuple[str, str], list[str]] = {}  # Underlyings with only one row.
        self._looked_up = 0
        for table in tables:
            for underlying, found in table.given.items():
                market = self._markets.setdefault(underlying, _Market())
                for name, given in found.items():
                    if len(given.points) == 1:
                        self._strays.setdefault((table.name, name), []).append(underlying)
                    if (first := market.given.setdefault(name, given)) is given:
                        continue
                    if not (first.points or first.fault or first.value is not None):
                        market.given[name] = given
                    elif (first.points, first.value) != (given.points, given.value):
                        message = f"its {name} was used, and not that of {table.name}."
                        first.warn("unused_market_data", message)
        # A table with no column for the underlying serves every one.
        self._for_all = self._markets.pop("", _Market()).given
        self._used: dict[str, _Market] = {}

    def _market(self, name: str) -> _Market:
        if (key := underlying_key(name)) not in self._used:
            for column, given in self._for_all.items() if self._used else ():
                if column != "rate" and COLUMNS[column].measure:
                    message = "It names no underlying, and the book has several."
                    raise unreadable(printable(given.table), message, "Add a column for it.")
            own = self._markets.get(key, _Market()).given
            self._used[key] = _Market({**self._for_all, **own})
            self._used[key].put_in_order()
            self._check_strays(key, own)
        return self._used[key]

    def _check_strays(self, key: str, own: dict[str, Given]) -> None:
        """A misspelt row would leave a gap in a curve, which the next contract would fill."""
        for name, given in own.items():
            strays = self._strays.get((given.table, name), []) if len(given.points) > 1 else []
            for near in difflib.get_close_matches(key, strays[:20], n=1):
                message = f"its one row for {near} was not used. Is that {key}, misspelt?"
                given.warn("unused_market_data", message)

    def fill(self, draft: Draft) -> list[str]:
        """Add what the row lacks. Returns the contracts of a curve that was looked up."""
        if not self.tables:
            return []
        market = self._market(name := draft.values.get("underlying", ""))
        if not market.given:
            self._unknown(draft, name)
        own = set(draft.values)
        # The history is last, since the window's other settings tell which fixings it needs.
        for column in sorted(market.given, key=lambda each: each == "fixing_history"):
            if self._wanted(draft, own, column, market.given[column]):
                self._take(draft, market, column)
        if self._looked_up > MOST_LOOKED_UP:
            raise too_large(f"Its rows look up more than {MOST_LOOKED_UP:,} prices between them.")
        looked_up = "forward_prices" in draft.values.keys() - own
        if looked_up and market.given["forward_prices"].futures:
            draft.values.setdefault("forward_interpolation", "step")
        return market.contracts if looked_up else []

    def _unknown(self, draft: Draft, name: str) -> None:
        message = (
            f"The market data has nothing for {name!r}." if name else "The row names no underlying."
        )
        known = ", ".join(islice(self._markets, 10))
        if draft.values.keys() & {"spot", "forward", "forward_prices"}:
            draft.warn("unknown_underlying", f"{message} The row's own market was used.")
        else:
            draft.fail("underlying", message, f"Use one of {known}, or add it there.")

    @staticmethod
    def _wanted(draft: Draft, own: set[str], name: str, given: Given) -> bool:
        values = draft.values
        windowed = "fixing_start" in values
        if name in BY_DATES - {"forward_dates"} - IMPLIED and in_years(draft):
            return False
        if name in WINDOW and not windowed:
            return False
        has_fixings = windowed or "fixing_dates" in values
        if name in ("fixing_history", "fixing_time_of_day") and not has_fixings:
            return False
        if name in DEPTH or name in COSTS or name in DEALER:
            is_passive = values.get("route", QUOTES[0]) not in QUOTES
            if values.get("strike_style") == "floating" or (name not in COSTS and is_passive):
                return False
        rivals = own & {name, *IN_PLACE_OF.get(name, ())}
        if name == "fixing_history" and given.points:
            rivals.discard(name)  # A row may add a fixing of its own, such as today's.
        if rivals and values.get(name) != (given.value or given.points):
            remark = f"own {min(rivals)} in place of the market data's"
            draft.remarks += [remark] * (remark not in draft.remarks)
        return not rivals

    def _take(self, draft: Draft, market: _Market, name: str) -> None:
        given, values = market.given[name], draft.values
        if given.fault:
            draft.errors.append(f"Row {draft.number}: {given.fault}")
            return
        if not given.points:
            values[name], draft.sources[name] = given.value, given.source
        elif name == "fixing_history":
            if history := self._history(draft, market):
                values[name] = {**history, **values.get(name, {})}
        elif not self._curve(draft, market, name):
            return
        draft.cautions += given.cautions
        self._looked_up += len(values[name]) if isinstance(values.get(name), list | dict) else 0
        if COLUMNS[name].measure in ("price", "size"):
            for other in draft.sources.values():
                if COLUMNS[other.name].measure in ("price", "size") and other.clashes(given.source):
                    message = f"It is in {other.unit}, and {given.table} in {given.source.unit}."
                    draft.fail(other.name, message, "Convert them to one unit.")

    @staticmethod
    def _curve(draft: Draft, market: _Market, name: str) -> bool:
        by_dates, by_times, words = _SERIES[name]
        keys, table = market.keys[name], market.given[name].table
        if isinstance(keys[0], str) and in_years(draft):
            message = f"The row is in years, and so cannot use the dated {words} of {table}."
            flat = "spot" if name == "forward_prices" else "volatility"
            if flat in market.given or flat in draft.values:
                draft.warn("unused_market_data", message)
            else:
                draft.fail("maturity", message, "Give valuation_date and expiry_date instead.")
            return False
        draft.values[by_dates if isinstance(keys[0], str) else by_times] = keys
        draft.values[name] = market.levels[name]
        if smile := market.given[name].smile:
            draft.values[smile] = market.places
        draft.remarks.append(f"{words} from {printable(table)}")
        return True

    @staticmethod
    def _history(draft: Draft, market: _Market) -> dict[str, float]:
        """The part that this trade needs, up to its valuation."""
        values, prices = draft.values, market.given["fixing_history"].points
        known, today = market.keys["fixing_history"], values.get("valuation_date", "")
        needed = None
        if "fixing_dates" in values or values.get("frequency", "daily") not in _DAILY:
            needed = {day[:10] for day in fixing_days(values)}
            first, last = min(needed, default=""), max(needed, default="")
        else:  # All of them, so that a price on a day with no fixing is reported.
            first, last = values["fixing_start"][:10], values.get("fixing_end", "")[:10]
        # ~ sorts after any time of day.
        end = min(f"{last}~", today if "T" in today else f"{today}~")
        days = known[bisect_left(known, first) : bisect_right(known, end)]
        if "" < today[11:] < values.get("fixing_time_of_day", ""):
            days = [day for day in days if day[:10] != today[:10]]  # It is still to come.
        return {day: prices[day] for day in days if needed is None or day[:10] in needed}
