"""The header of a table of market data: which column is the date, the price, the underlying."""

from app.books.columns import COLUMNS, COSTS, DEALER, DEPTH, WINDOW, within
from app.books.markets.smiles import DELTAS, STRIKES, kind_of_heading
from app.books.spelling.cells import Cell
from app.books.spelling.headings import Meaning, Standing, split_unit, words_of
from app.books.spelling.units import PLAIN, unit_of
from app.books.spelling.unread import is_back_office
from app.books.structure.fields import Field
from app.books.structure.instructions import Instructions
from app.schemas.reading import printable

# The words by which a sheet's name, or a heading, tells what the table holds.
_KINDS = {
    "volatilities": {"volatility", "volatilities", "smile", "smiles", "skew", "surface"},
    "fixings": {"fixing", "fixings", "history", "historical"},
    "curves": {"curve", "curves", "forward", "forwards", "futures"},
    "depth": {"depth", "liquidity"},
    "markets": {"market", "markets", "underlyings", "spot", "spots", "rates"},
}
# Spellings, the most telling first.
_LAST_DAYS = (
    *("lasttradingday", "lasttradingdate", "lasttradedate", "lasttrade", "ltd"),
    *("contractexpiry", "expirydate", "expiry", "optionexpiry"),
)
_DATES = (
    *("maturity", "maturitydate", "deliverydate", "fixingdate", "tenor", "pillar", "date"),
    *("dates", "day", "time", "times", "years", "pricingdate", "settlementdate", "tradedate"),
)
_PRICES = (
    *("price", "prices", "forward", "forwardprice", "forwardprices", "futures", "futuresprice"),
    *("fixing", "fixings", "fixingprice", "settlement", "settlementprice", "close", "mid"),
    *("last", "lastprice", "pricelast", "value", "values", "level"),
)
_CONTRACTS = ("contract", "contractmonth", "deliverymonth", "month", "delivery", "contractcode")
_PLACES = {
    STRIKES: ("strike", "strikes", "strikeprice"),
    DELTAS: ("delta", "deltas", "calldelta", "putdelta"),
}
_UNDERLYINGS = ("product", "market", "index", "curve", "name")
_OF_DEPTH = {"volume": "daily_volume", "spread": "bid_ask_spread", "bidask": "bid_ask_spread"}
_ALLOWED = (
    within("market")
    | DEPTH
    | COSTS
    | DEALER
    | (WINDOW - {"fixing_start", "fixing_end"})
    | {"day_count", "valuation_date", "fixing_time_of_day", "fixing_history"}
    | {"underlying", "currency", "lot_size"}
)
# For each kind of series: the list that it gives, and the column that reads one of its cells.
_SERIES = {
    "curves": ("forward_prices", "forward"),
    "fixings": ("fixing_history", "spot"),
    "volatilities": ("implied_volatilities", "volatility"),
}


def kind_of(name: str) -> str | None:
    words = set(words_of(name))
    return next((kind for kind, telling in _KINDS.items() if words & telling), None)


def _spelling(heading: str) -> str:
    return "".join(words_of(split_unit(heading[:100])[0]))


def known(instructions: Instructions, cells: list[Cell]) -> int:
    """How many of a row's cells are headings of market data."""
    return sum(
        _spelling(cell) in (*_LAST_DAYS, *_DATES, *_PRICES, *_CONTRACTS, *_OF_DEPTH)
        or bool(instructions.mapped(cell) or instructions.meanings(cell))
        for cell in cells[:200]
        if isinstance(cell, str) and cell
    )


class MarketHeader:
    def __init__(self, cells: list[Cell], kind: str | None, instructions: Instructions) -> None:
        self.headings = ["" if cell is None else str(cell) for cell in cells]
        self.fields: dict[int, Field] = {}
        self.series: dict[int, str] = {}  # The fields that differ by date, and what they give.
        self.owners: dict[int, str] = {}  # In a table with one column for each underlying.
        self.faults: list[str] = []
        self._instructions = instructions
        self._free = {
            index: _spelling(heading)
            for index, heading in enumerate(self.headings)
            if not instructions.is_ignored(heading)
        }
        self.date = self.contract = None
        if kind not in ("markets", "depth"):
            self.date = self._take("date", _DATES if kind == "fixings" else _LAST_DAYS + _DATES)
            self.contract = self._take("contract", _CONTRACTS)
        dated = "" if self.date is None else self.headings[self.date]
        self.futures = self.contract is not None or _spelling(dated) in _LAST_DAYS
        self._is_series = bool(dated) or self.futures
        # A smile has its strikes or deltas in the column `place`, or else as headings.
        self.smile, self.of_puts = "", False
        self.place: int | None = None
        if kind == "volatilities" and self._is_series:
            self._find_smile()
        price = self._take("price", _PRICES)
        for index in list(self._free):
            self._column(index, kind)
        self.underlying = self._place_of("underlying")
        if self.underlying is None:
            self.underlying = self._take("underlying", _UNDERLYINGS)
        self.fields.pop(-1 if self.underlying is None else self.underlying, None)
        if price is not None:
            told = kind_of(self.headings[price]) or kind_of(dated)
            self._price(price, kind or told or ("curves" if self.futures else None))
        elif kind == "fixings" and dated and (spot := self._place_of("spot")) is not None:
            self._price(spot, kind)
        elif self.underlying is None and dated and not self.fields:
            for index in self.unread():
                self.owners[index] = split_unit(self.headings[index][:100])[0].strip()
                self._price(index, kind)

    def _find_smile(self) -> None:
        for kind, spellings in _PLACES.items():
            if (place := self._take(spellings[0], spellings)) is not None:
                self.smile, self.place = kind, place
                self.of_puts = _spelling(self.headings[place]) == "putdelta"
                return
        kinds = {n: own for n in self._free if (own := kind_of_heading(self.headings[n][:100]))}
        if len(kinds) > 1:
            self.smile = min(kinds.values())
            if len(set(kinds.values())) > 1:
                self.faults.append("Some headings are strikes, and some are deltas.")
            for index in kinds:
                self._add(index, "volatility", "")

    def unread(self) -> list[int]:
        free = (index for index in self._free if index not in self.fields)
        return [index for index in free if not is_back_office(self.headings[index])]

    def _place_of(self, name: str) -> int | None:
        return next((index for index, each in self.fields.items() if each.name == name), None)

    def _take(self, role: str, spellings: tuple[str, ...]) -> int | None:
        ranked = []
        for index, spelling in self._free.items():
            mapped = self._instructions.mapped(self.headings[index])
            if (mapped.name == role) if mapped else (spelling in spellings):
                ranked.append((-1 if mapped else spellings.index(spelling), index))
        if not ranked:
            return None
        del self._free[index := min(ranked)[1]]
        return index

    def _add(self, index: int, name: str, unit_text: str | None = None) -> None:
        heading = self.headings[index]
        text = split_unit(heading[:100])[1] if unit_text is None else unit_text
        unit = unit_of(text, COLUMNS[name])
        if unit is None or (unit.lots and name != "lot_size"):
            self.faults.append(f"The unit of {printable(heading)} is not understood.")
        self._free.pop(index, None)
        self.fields[index] = Field(name, heading, Standing.CLEAR, unit or PLAIN)
        if name == "volatility" and self._is_series:
            self.series[index] = "implied_volatilities"

    def _price(self, index: int, kind: str | None) -> None:
        if kind in _SERIES and self._is_series and _SERIES[kind][0] not in self._single_series():
            self._add(index, _SERIES[kind][1])
            self.series[index] = _SERIES[kind][0]
        elif kind == "markets" and self._place_of("spot") is None:
            self._add(index, "spot")
        else:
            self._free[index] = ""

    def _single_series(self) -> list[str]:
        return [] if self.owners else list(self.series.values())

    def _column(self, index: int, kind: str | None) -> None:
        heading = self.headings[index]
        found = list(self._instructions.meanings(heading))
        if kind == "depth" and (name := _OF_DEPTH.get(self._free[index])):
            found.insert(0, Meaning(name, Standing.CLEAR, split_unit(heading[:100])[1]))
        for name, standing, unit, _ in found:
            name = "volatility" if name == "implied_volatilities" and self._is_series else name
            if name in _ALLOWED and standing < Standing.VAGUE and self._place_of(name) is None:
                self._add(index, name, unit)
                return
