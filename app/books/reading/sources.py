"""Which sheet holds the trades, and which sheets and files hold market data."""

from collections.abc import Mapping
from functools import partial
from itertools import islice

from app.books.files.limits import Allowance, filled
from app.books.files.opening import HEADER_WITHIN, File, opened
from app.books.markets.headers import kind_of, known
from app.books.markets.tables import MarketTable, read_market_table
from app.books.spelling.headings import is_original
from app.books.structure.instructions import Instructions
from app.books.structure.tables import Headers, Table
from app.problems import Fault, ProblemError
from app.schemas.reading import printable, unreadable

OUR_SHEETS = ("Book", "Totals", "Notes")


def _trades_sheet(file: File, headers: Headers, chosen: str | None) -> str:
    names = list(file.sheets)
    if chosen is not None and not file.delimiter:
        if chosen not in names:
            choices = ", ".join(map(printable, names[:20]))
            raise unreadable("sheet", "There is no such sheet.", f"Name one of {choices}.")
        return chosen
    ranks = {}
    for name in names if len(names) > 1 else ():
        first = list(islice(filled(file.sheets[name]()), HEADER_WITHIN))
        if (start := headers.find(first)) is not None:
            cells = first[start][1]
            found = headers.names(cells)
            ranks[name] = (
                bool(found & {"strike", "strike_style"})
                and (kind_of(name) != "volatilities" or "type" in found),
                sum(is_original(str(cell)) for cell in cells) > 1,
                kind_of(name) is None or "type" in found,
            )
    best = [name for name, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) > 1:
        choices = ", ".join(map(printable, best[:20]))
        raise unreadable("sheet", "Several sheets hold trades.", f"Name one of {choices}.")
    return next(iter(best or names), "")


def trades_table(file: File, headers: Headers, chosen: str | None) -> tuple[str, Table]:
    name = _trades_sheet(file, headers, chosen)
    table = file.sheets and headers.table(filled(file.sheets[name]()), file.delimiter)
    if not table:
        remedy = "Name the columns as in examples/book.csv, or with the option map."
        raise unreadable("file", "No row looks like a header.", remedy)
    return name, table


def market_files(
    files: Mapping[str, bytes], instructions: Instructions, allowance: Allowance
) -> tuple[list[MarketTable], list[str]]:
    """The tables, and notes on how they were read."""
    tables, notes = [], []
    for kind, content in files.items():
        try:
            with opened(
                content, instructions.options.encoding, partial(known, instructions)
            ) as file:
                names = [name for name in file.sheets if kind_of(name) == kind] or [*file.sheets]
                if len(names) != 1:
                    message = "It is not clear which sheet to read."
                    raise unreadable("file", message, f"Call one of them {kind}.")
                rows = filled(file.sheets[names[0]]())
                table = read_market_table(
                    kind.title(), kind, rows, file.delimiter, instructions, allowance
                )
        except ProblemError as error:
            faults = (Fault(**{**vars(fault), "field": kind}) for fault in error.problem.errors)
            raise ProblemError(error.problem.status, *faults) from None
        if table is None:
            remedy = "Head its columns as in examples/collars, or use map."
            raise unreadable(kind, "No market data was found in it.", remedy)
        tables.append(table)
        notes += [f"{kind}: {note}" for note in file.notes]
    return tables, notes


def market_sheets(
    file: File, passed_over: set[str], instructions: Instructions, allowance: Allowance
) -> list[MarketTable]:
    tables = []
    for name, rows in file.sheets.items():
        if name not in passed_over and name not in OUR_SHEETS:
            kind = kind_of(name)
            table = read_market_table(name, kind, filled(rows()), "", instructions, allowance)
            # Only its name can show that a sheet with no underlying is meant for this.
            if table and (kind or "" not in table.given):
                tables.append(table)
    return tables
