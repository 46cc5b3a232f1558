"""From a book's file to its trades: each row's requests, and what to say about it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from app.books.columns import COLUMNS
from app.books.files.limits import MOST_CELLS, Allowance, too_large
from app.books.files.opening import opened
from app.books.markets.lookup import Markets
from app.books.markets.tables import MarketTable
from app.books.options import Options
from app.books.reading import sources
from app.books.reading.rows import Rows, Trade
from app.books.reading.titles import trades_above, unknown_header, unread_titles
from app.books.results import stale
from app.books.rows.requests import Request
from app.books.spelling.cells import bare
from app.books.spelling.headings import Standing
from app.books.spelling.numbers import Numbers, split
from app.books.structure.echo import Echo
from app.books.structure.fields import Caution, Reader
from app.books.structure.instructions import Instructions, refuse
from app.books.structure.layout import Layout, lay_out
from app.books.structure.tables import Block, Headers, Table
from app.jobs.allowance import current_allowance
from app.problems import Fault
from app.schemas.reading import printable

_ESSENTIAL = (
    ("strike", "strike_style"),
    ("maturity", "expiry_date", "fixing_end", "period"),
    ("spot", "forward", "forward_prices", "underlying"),
    ("rate", "underlying"),
    ("volatility", "implied_volatilities", "underlying"),
)


@dataclass
class Trades:
    columns: list[str]
    styles: list[str]
    trades: list[Trade]
    notes: list[str]
    markets: list[MarketTable]

    def requests(self) -> Iterator[Request]:
        return (request for trade in self.trades for request in trade.requests)


def read_trades(
    content: bytes,
    options: Options,
    market_files: Mapping[str, bytes] | None = None,
    on_requests: Callable[[list[Request]], None] = lambda _: None,
) -> Trades:
    """`on_requests` is given each trade's as soon as it is read."""
    instructions, allowance = Instructions(options), Allowance()
    headers = Headers(instructions.meanings)
    tables, market_notes = sources.market_files(market_files or {}, instructions, allowance)
    with opened(content, options.encoding, headers.known) as file:
        sheet, table = sources.trades_table(file, headers, options.sheet)
        layouts = [lay_out(block, instructions) for block in table.blocks]
        given = {each.name for layout in layouts for each in layout.fields.values()}
        given.update(instructions.settings)
        if "underlying" in given:
            # A file takes the place of the sheet that an earlier answer made of it.
            passed_over = {sheet, *(each.name for each in tables)}
            tables += sources.market_sheets(file, passed_over, instructions, allowance)
    for block in table.blocks:
        instructions.saw(block.header)
    _check_headers(layouts, given, instructions)

    reader = Reader(_numbers(table, layouts, file.delimiter, options), options.date_order)
    rows = Rows(instructions, reader, Markets(tables), given - instructions.settings.keys())
    echo, has_points = Echo(), bool(file.delimiter) and reader.numbers.mark == "point"
    places = [echo.add(*each, has_points) for each in zip(table.blocks, layouts, strict=True)]
    if len(echo.columns) * sum(len(block.rows) for block in table.blocks) > MOST_CELLS:
        raise too_large(f"Under one header, it would have more than {MOST_CELLS:,} cells.")
    trades = list(trades_above(table, layouts[0], reader, echo, places[0]))
    for block, layout, place in zip(table.blocks, layouts, places, strict=True):
        titles = unread_titles(block, layout, sheet, instructions)
        doubts: list[Caution] = []
        for number, cells in block.rows:
            if planning := current_allowance.get():
                planning.give_way()
            trade, plain = rows.read(number, cells, layout, len(block.header))
            trade.cautions += [*titles, *doubts]
            if trade.errors and (doubt := unknown_header(number, cells)):
                doubts = [doubt]
            trade.cells = echo.cells(cells, place, plain)
            trades.append(trade)
            on_requests(trade.requests)

    notes = [*file.notes, *table.notes, *_sheet_notes(sheet, [*file.sheets], tables), *market_notes]
    notes += [*_column_notes(table, layouts), *instructions.notes()]
    return Trades(echo.columns, echo.styles, trades, notes, tables)


def _check_headers(layouts: list[Layout], given: set[str], instructions: Instructions) -> None:
    """Refuse the file with all of its headers' troubles at once."""
    faults = list({str(fault): fault for each in layouts for fault in each.faults}.values())
    faults += instructions.unmatched_maps()
    remedy = "Add the column, or use map or set."
    for names in _ESSENTIAL if faults else ():
        if not given.intersection(names) and not any(names[0] in str(each) for each in faults):
            faults.append(Fault(field=names[0], message="No column gives it.", remedy=remedy))
    refuse(faults)


def _texts(block: Block, index: int, kind: str) -> Iterator[str]:
    """Every number of a column that is written as text, once."""
    for cell in {cells[index] for _, cells in block.rows if index < len(cells)}:
        if isinstance(cell, str) and kind == "number":
            yield cell
        elif isinstance(cell, str) and kind in ("numbers", "history"):
            items = split(cell)
            if len(items) > 1 or kind == "history" or "," not in cell:  # 71,72 may be a list.
                yield from (item.rpartition("=")[2] for item in items)


def _numbers(table: Table, layouts: list[Layout], delimiter: str, options: Options) -> Numbers:
    firm: dict[str, list[str]] = {}
    loose: dict[str, list[str]] = {}
    for block, layout in zip(table.blocks, layouts, strict=True):
        for index, each in layout.fields.items():
            texts = (text for text in _texts(block, index, COLUMNS[each.name].kind))
            found = firm if each.standing <= Standing.ORIGINAL else loose
            found.setdefault(each.name, []).extend(t for t in texts if "," in t or "." in t)
    numbers = Numbers.of_file(firm.values(), delimiter, options.decimal)
    # The other columns may settle what these leave open, but never overrule them.
    if numbers.mark is None or numbers.doubtful:
        wider = Numbers.of_file([*firm.values(), *loose.values()], delimiter, options.decimal)
        return wider if wider.mark else numbers
    return numbers


def _sheet_notes(sheet: str, names: list[str], tables: list[MarketTable]) -> Iterator[str]:
    read = [table.name for table in tables]
    if tables:
        yield f"Market data was read from {', '.join(map(printable, read[:20]))}."
        if others := [name for name in names if name not in (sheet, *read, *sources.OUR_SHEETS)]:
            yield f"These sheets were not read: {', '.join(map(printable, others[:20]))}."
    elif len(names) > 1:
        yield f"Only the sheet {printable(sheet)} was read."


def _column_notes(table: Table, layouts: list[Layout]) -> Iterator[str]:
    fields = (each for layout in layouts for each in layout.fields.values())
    others = (each for each in fields if bare(each.label) != bare(each.name))
    if read := dict.fromkeys(f"{printable(each.label)} as {each.name}" for each in others):
        yield f"These columns were read: {', '.join(read)}."
    labels = (label for each in layouts for n, label in each.labels.items() if n not in each.fields)
    if carried := dict.fromkeys(map(printable, filter(None, labels))):
        yield f"These columns were carried along, and not read: {', '.join(carried)}."
    if any(stale(block.header) for block in table.blocks):
        yield "The results of an earlier run were replaced."
