"""`asianquote price`: a book priced in this process, with no server."""

import os
import sys
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from tqdm import tqdm

from app.books.files import Options
from app.books.priced import as_csv, as_xlsx, fill, outline
from app.books.trades import Trades, read_trades
from app.jobs.solving import priced_entry
from app.logs import start_logging
from app.problems import ProblemError
from app.settings import WorkerSettings

_MOST_BYTES = 64 * 2**20


def _entries(book: Trades) -> Iterator[bytes]:
    """Quotes spend their time in kernels, so threads speed them. They would slow the rest."""
    requests = list(book.requests())
    threads = ThreadPoolExecutor(os.cpu_count())
    try:
        started: dict[int, Future[bytes]] = {
            n: threads.submit(priced_entry, *each, "price")
            for n, each in enumerate(requests)
            if each[0] == "hjb-quote"
        }
        for n, each in enumerate(tqdm(requests, desc="Pricing", unit="price", disable=None)):
            yield started.pop(n).result() if n in started else priced_entry(*each, "price")
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def _say(text: str) -> None:
    print("".join(c if c.isprintable() else " " for c in text), file=sys.stderr)


def price(source: str, output: Path | None, options: Options) -> int:
    """The exit status: 1 if some rows have errors, and 2 if the file could not be used."""
    start_logging(WorkerSettings.model_construct())
    try:
        with open(sys.stdin.fileno() if source == "-" else source, "rb") as file:
            content = file.read(_MOST_BYTES + 1)
        if len(content) > _MOST_BYTES:
            _say(f"{source} is over the limit of {_MOST_BYTES // 2**20} MB. Split the book.")
            return 2
        if output and output.exists() and source != "-" and output.samefile(source):
            _say("--output names the book itself, which would be lost. Name another file.")
            return 2
        trades = read_trades(content, options)
        if output:
            output.open("ab").close()  # Fail now, rather than after the work.
        book = fill(outline(trades), list(_entries(trades)))
        if output:
            output.write_bytes((as_xlsx if output.suffix.lower() == ".xlsx" else as_csv)(book))
        else:
            sys.stdout.buffer.write(as_csv(book))
            sys.stdout.buffer.flush()
    except ProblemError as error:
        for fault in error.problem.errors:
            _say(f"{source}, {fault.field}: {fault.message} {fault.remedy}")
        return 2
    except OSError as error:
        _say(f"{error.filename or 'The output'}: {error.strerror}.")
        return 2
    for note in book.notes:
        _say(note)
    if book.failed:
        _say(f"{book.failed:,} of {len(book.rows):,} rows were not priced. The first:")
        _say(next(str(row[-1]) for row in book.rows if row[-1]))
    return int(book.failed > 0)
