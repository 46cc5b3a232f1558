"""`asianquote price`: a book priced in this process, with no server."""

import os
import sys
from concurrent.futures import BrokenExecutor
from itertools import groupby, zip_longest
from pathlib import Path

from tqdm import tqdm

from app.books.options import Options
from app.books.output.csv_file import as_csv
from app.books.output.saving import check_writable, save
from app.books.parcels import Parcels
from app.books.priced import PricedBook, fill, outline
from app.books.reading.trades import read_trades
from app.books.results import RESULTS
from app.books.totals import as_rows
from app.endpoints.book import Totals
from app.logs import start_logging
from app.problems import ProblemError
from app.schemas.reading import unreadable
from app.settings import WorkerSettings

_MOST_BYTES = 64 * 2**20


def _priced(content: bytes, options: Options, files: dict[str, bytes]) -> PricedBook:
    with Parcels() as parcels:
        trades = read_trades(content, options, files, parcels.add)
        entries = parcels.entries()
        shown = tqdm(entries, "Pricing", parcels.count, unit="price", disable=None)
        return fill(outline(trades), shown)


def _say(text: str) -> None:
    print("".join(c if c.isprintable() else " " for c in text), file=sys.stderr)


def _read(source: str | Path, output: Path | None) -> bytes:
    with open(sys.stdin.fileno() if source == "-" else source, "rb", closefd=source != "-") as file:
        # By the open file and not by its name, since it may be standard input.
        if output and output.is_file() and os.path.samestat(os.fstat(file.fileno()), output.stat()):
            message = "It names a file that is being read, which would be lost."
            raise unreadable("--output", message, "Name another file.")
        content = file.read(_MOST_BYTES + 1)
    if len(content) > _MOST_BYTES:
        message = f"It is over the limit of {_MOST_BYTES // 2**20} MB."
        raise unreadable(str(source), message, "Split the book.")
    return content


def _write(book: PricedBook, output: Path | None) -> None:
    suffix = output.suffix.lower() if output else ""
    if suffix == ".xlsx":
        from app.books.output.xlsx_file import as_xlsx

        content = as_xlsx(book)
    else:
        content = book.model_dump_json().encode() if suffix == ".json" else as_csv(book)
    if output:
        save(output, content)
    else:
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()


def _say_totals(totals: Totals) -> None:
    rows = [
        [f"{cell:,.2f}" if isinstance(cell, float) else str(cell or "") for cell in row]
        for row in as_rows(totals)
    ]
    for _, group in groupby(rows, key=bool):
        table = list(group)
        widths = [max(map(len, column)) for column in zip_longest(*table, fillvalue="")]
        for row in table:
            cells = zip(row, widths, strict=False)
            _say("  ".join(c.rjust(w) if n > 1 else c.ljust(w) for n, (c, w) in enumerate(cells)))


def _report(book: PricedBook) -> None:
    for note in book.notes:
        _say(note)
    if book.totals and book.totals.book.trades:
        _say_totals(book.totals)
    priced = len(book.rows) - book.failed
    for count, what, name in (
        (book.warned, f"of {priced:,} priced rows have warnings", "warnings"),
        (book.failed, f"of {len(book.rows):,} rows were not priced", "error"),
    ):
        if count:
            place, failure = (RESULTS.index(each) - len(RESULTS) for each in (name, "error"))
            rows = (row for row in book.rows if bool(row[failure]) == (name == "error"))
            _say(f"{count:,} {what}. The first:")
            _say(next(str(row[place]) for row in rows if row[place]))


def price(source: str, output: Path | None, options: Options, markets: dict[str, Path]) -> int:
    """The exit status: 1 if some rows have errors, and 2 if the file could not be used."""
    start_logging(WorkerSettings.model_construct())
    try:
        content = _read(source, output)
        files = {kind: _read(path, output) for kind, path in markets.items()}
        if output:
            check_writable(output)
        book = _priced(content, options, files)
        _write(book, output)
    except ProblemError as error:
        for fault in error.problem.errors:
            _say(f"{source}, {fault.field}: {fault.message} {fault.remedy}")
        return 2
    except BrokenExecutor:
        _say("A pricing process was killed, perhaps for lack of memory. Nothing was written.")
        return 2
    except OSError as error:
        _say(f"{error.filename or 'The output'}: {error.strerror}.")
        return 2
    _report(book)
    return int(book.failed > 0)
