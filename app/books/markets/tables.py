"""A table of market data, from another sheet or file: what it gives for each underlying."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest
from typing import Any

from app.books.columns import COLUMNS
from app.books.files.limits import Allowance
from app.books.files.opening import HEADER_WITHIN, check_quotes
from app.books.markets.headers import MarketHeader, known
from app.books.markets.smiles import place_of
from app.books.spelling import dates
from app.books.spelling.cells import Cell, CellError, Row, Shown, is_empty, narrow, quoted, shown
from app.books.spelling.headings import Standing, meanings, split_unit
from app.books.spelling.numbers import Numbers
from app.books.spelling.units import PLAIN, unit_of
from app.books.spelling.unread import may_matter
from app.books.structure.fields import Caution, Field, Reader
from app.books.structure.instructions import Instructions
from app.books.structure.layout import letter
from app.schemas.reading import printable

_MOST_CAUTIONS = 3


@dataclass
class Given:
    """One thing that a table gives for one underlying: a value, or a series."""

    table: str
    source: Field
    value: Any = None
    points: dict[Any, Any] = field(default_factory=dict)  # By date, by years or by contract.
    smile: str = ""  # The column of its strikes or deltas. Each point is then a dict by those.
    contracts: dict[Any, str] = field(default_factory=dict)
    futures: bool = False  # Its dates are contracts' last trading days.
    undated: bool = False  # Its points are by contract.
    fault: str = ""
    cautions: list[Caution] = field(default_factory=list)

    def warn(self, code: str, message: str) -> None:
        caution = (code, f"{self.table}, {message}")
        if len(self.cautions) < _MOST_CAUTIONS and caution not in self.cautions:
            self.cautions.append(caution)


@dataclass
class MarketTable:
    name: str
    rows: list[list[Shown]]  # As they go out again, the header first.
    given: dict[str, dict[str, Given]] = field(default_factory=dict)  # By underlying and column.


def underlying_key(name: str) -> str:
    """EUR/USD and eurusd are one underlying."""
    return re.sub(r"[\s./_]+", "", narrow(name).casefold()) or name


def read_market_table(
    name: str,
    kind: str | None,
    rows: Iterator[Row],
    delimiter: str,
    instructions: Instructions,
    allowance: Allowance,
) -> MarketTable | None:
    """None if it holds no market data."""
    first = list(islice(rows, HEADER_WITHIN))
    scores = [known(instructions, cells) if len(cells) > 1 else 0 for _, cells in first]
    if not any(scores):
        return None
    start = scores.index(max(scores))
    headings, body_start = first[start][1], start + 1
    if first[body_start:] and (joined := _with_units(headings, first[body_start][1])):
        headings, body_start = joined, body_start + 1
    header = MarketHeader(headings, kind, instructions)
    has_strikes = any(m.name == "strike" for each in header.headings for m in meanings(each))
    if (has_strikes and not header.smile) or not {each.name for each in header.fields.values()} - {
        "currency"
    }:
        return None
    instructions.saw(header.headings)
    body = []
    for number, cells in chain(first[body_start:], rows):
        allowance.take(len(header.headings))
        check_quotes(number, cells, delimiter, len(header.headings))
        if cells != first[start][1]:
            body.append((number, cells + [None] * (len(header.headings) - len(cells))))
    numeric = [*header.fields, *([] if header.place is None else [header.place])]
    texts = ({c[n] for _, c in body if isinstance(c[n], str)} for n in numeric)
    options = instructions.options
    numbers = Numbers.of_file(([*map(str, each)] for each in texts), delimiter, options.decimal)
    reading = _Reading(name, header, Reader(numbers, options.date_order))
    for number, cells in body:
        reading.take(number, cells)
    return reading.table


def _with_units(headings: list[Cell], below: list[Cell]) -> list[Cell] | None:
    """The headings with the units under them, if that is what the next row holds."""
    texts = [quoted(cell).strip("()[]") for cell in below]
    units = (unit_of(text, COLUMNS[name]) for text in texts for name in ("spot", "daily_volume"))
    if any(map(_has_figure, below)) or all(unit in (None, PLAIN) for unit in units):
        return None
    pairs = zip_longest(headings, texts[: len(headings)])
    return [f"{heading} ({text})" if heading and text else heading for heading, text in pairs]


def _has_figure(cell: Cell) -> bool:
    return bool(re.search("[1-9]", quoted(cell)))


class _Reading:
    def __init__(self, name: str, header: MarketHeader, reader: Reader) -> None:
        self.table = MarketTable(name, [[*header.headings]])
        self._header, self._reader, self._unread = header, reader, header.unread()
        self._last_owner = ""
        heading = "" if header.date is None else header.headings[header.date]
        unit = unit_of(split_unit(heading[:100])[1], COLUMNS["expiry_date"])
        if unit is None:
            header.faults.append(f"The unit of {printable(heading)} is not understood.")
        # As under Maturity in a book, a cell may be a date, a tenor or years.
        self._when = Field("maturity", heading, Standing.CLEAR, unit or PLAIN)

    def take(self, number: int, cells: list[Cell]) -> None:
        header, out = self._header, list(map(shown, cells))
        self.table.rows.append(out)
        is_dated = header.date is not None and _has_figure(cells[header.date])
        if not is_dated and all(is_empty(cells[index]) for index in header.fields):
            return  # A title or a footer.
        owner, trouble = "", "".join(header.faults[:1])
        if header.underlying is not None:
            if is_empty(cell := cells[header.underlying]):
                owner, trouble = self._last_owner, "It has no underlying."
                if not owner:  # It could be anyone's.
                    header.faults.append(f"Row {number} has no underlying.")
                    return
            else:
                self._last_owner = owner = cell[:80] if isinstance(cell, str) else quoted(cell)
        if len(cells) > len(header.headings):
            trouble = "It has cells beyond the header."
        for index, source in header.fields.items():
            own = self.table.given.setdefault(underlying_key(header.owners.get(index, owner)), {})
            name = header.series.get(index, source.name)
            if is_empty(cells[index]) and name not in own and index not in header.series:
                continue
            given = own.setdefault(name, Given(self.table.name, source, futures=header.futures))
            try:
                if trouble:
                    raise CellError(trouble, "Correct it.")
                self._cell(given, name, index, cells, out)
            except CellError as error:
                place = f"{self.table.name}, row {number}, {printable(source.heading)}"
                given.fault = given.fault or f"{place}: {' '.join(error.args)}"
            for other in self._unread:
                if not is_empty(cells[other]) and may_matter(cells[other], False):
                    label = printable(header.headings[other]) or letter(other)
                    given.warn("unread_column", f"{label} was not read. Settle it with ignore.")

    def _cell(
        self, given: Given, name: str, index: int, cells: list[Cell], out: list[Shown]
    ) -> None:
        cell, source = cells[index], given.source
        if is_empty(cell):
            # Without its price, a contract's fixings would go to the next one.
            if name == "forward_prices":
                raise CellError("It has no price.", "Add it, or remove the row.")
            if name == "implied_volatilities" and not self._header.smile:
                given.warn(
                    "missing_volatility", "an expiry has no volatility, and was passed over."
                )
            return
        found, value = source.read(cell, self._reader)
        for caution in source.cautions(cell, found, value, self._reader):
            given.warn(*caution)
        if not source.keeps_cell(found):
            out[index] = source.plain(value)
        if index not in self._header.series:
            if given.value not in (None, value):
                raise CellError("It differs from an earlier row.", "Give one for each underlying.")
            given.value = value
            return
        when, contract = self._key(given, cells, out)
        if name == "implied_volatilities" and (header := self._header).smile:
            label = header.headings[index] if header.place is None else cells[header.place]
            if is_empty(label):
                raise CellError("It has no strike or delta.", "Add it, or remove the row.")
            place = place_of(label, header.smile, self._reader.numbers, header.of_puts)
            given.smile = header.smile
            if given.points.setdefault(when, {}).setdefault(place, value) != value:
                raise CellError(f"{when} has two values at {place:g}.", "Give one for each.")
        elif given.points.setdefault(when, value) != value:
            raise CellError(f"{when} has two values.", "Give one for each date.")
        if contract:
            given.contracts[when] = contract

    def _key(self, given: Given, cells: list[Cell], out: list[Shown]) -> tuple[Any, str]:
        header = self._header
        label = None if header.contract is None else cells[header.contract]
        contract = "" if is_empty(label) else contract_label(label)
        if header.date is None:
            given.undated = True
            return contract, contract
        cell = cells[header.date]
        if is_empty(cell):
            raise CellError("It has no date.", "Add it, or remove the row.")
        _, when = self._when.read(cell, self._reader)
        if isinstance(when, str):
            out[header.date] = when
            if not self._reader.date_order and dates.year_first(cell) and "-" in str(cell):
                given.warn("ambiguous_date", "its dates were read with the year last.")
        if given.points and isinstance(when, str) != isinstance(next(iter(given.points)), str):
            raise CellError("Dates and times in years are mixed.", "Use one of the two.")
        return when, contract


def contract_label(cell: Cell) -> str:
    """A month as 2027-04, however it is written, so that sheets agree and totals sort."""
    text = quoted(cell)
    span = dates.period(text)
    if span and span[0][:7] == span[1][:7]:
        return span[0][:7]
    return text[:7] if len(text) == 10 and text.endswith("-01") else text
