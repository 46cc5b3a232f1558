"""From the bytes of a CSV or xlsx file to its rows, from the header on."""

import codecs
import contextlib
import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from http import HTTPStatus
from itertools import islice
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from app.books.cells import Cell
from app.books.columns import recognise
from app.problems import Fault, ProblemError
from app.schemas.reading import printable, unreadable

MOST_ROWS = 50_000
_MOST_COLUMNS = 200
_MOST_CELLS = 2_000_000
_MOST_UNPACKED = 64 * 2**20
_HEADER_WITHIN = 50
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UNSEEN = dict.fromkeys(map(ord, "\ufeff\u200b\x00\x1a"))
_NO_HEADER = ("No row looks like a header.", "Name the columns, as in examples/book.csv.")
Row = tuple[int, list[Cell]]  # Its number, as a spreadsheet shows it, and its cells.
csv.field_size_limit(2**21)


class Options(BaseModel):
    """For files that could be read in more than one way."""

    model_config = ConfigDict(extra="forbid")

    date_order: Literal["dmy", "mdy"] | None = Field(None, description="How to read 03/04/2027")
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark")
    encoding: str | None = Field(None, max_length=40, description="Of a CSV file, such as cp1250")
    sheet: str | None = Field(None, max_length=100, description="The sheet of an xlsx file")


@dataclass
class Table:
    header: list[str]
    rows: list[Row]
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)


def _too_large(message: str) -> ProblemError:
    fault = Fault(field="file", message=message, remedy="Split the book.")
    return ProblemError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, fault)


def _known(cells: list[Cell]) -> int:
    return len({recognise(cell) for cell in cells if isinstance(cell, str)} - {None})


def _filled(rows: Iterable[list[Cell]]) -> Iterator[Row]:
    for number, cells in enumerate(rows, start=1):
        while cells and cells[-1] in (None, ""):
            cells.pop()
        if len(cells) > _MOST_COLUMNS:
            raise _too_large(f"Row {number} has more than {_MOST_COLUMNS} columns.")
        if cells:
            yield number, cells


def _table(rows: Iterable[list[Cell]]) -> Table | None:
    filled = _filled(rows)
    first = list(islice(filled, _HEADER_WITHIN))
    scores = [_known(cells) for _, cells in first]
    if max(scores, default=0) < 2:
        return None
    at = scores.index(max(scores))
    table = Table(["" if cell is None else str(cell) for cell in first[at][1]], first[at + 1 :])
    if at:
        table.notes.append(f"The header is row {first[at][0]}, and what is above it was not read.")
    cells = 0
    for row in filled:
        table.rows.append(row)
        cells += max(len(row[1]), len(table.header))
        if len(table.rows) > MOST_ROWS or cells > _MOST_CELLS:
            raise _too_large(f"It has more than {MOST_ROWS:,} rows or {_MOST_CELLS:,} cells.")
    return table


def read_table(content: bytes, options: Options) -> Table:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        message = "This is an xls file, or one with a password."
        raise unreadable("file", message, "Save it as xlsx with no password, or as CSV.")
    return (
        _from_xlsx(content, options)
        if content.startswith(b"PK\x03\x04")
        else _from_csv(content, options)
    )


def _decode(content: bytes, given: str | None) -> tuple[str, list[str]]:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), given)
    if not encoding and content[:200].count(0) > len(content[:200]) / 4:
        encoding = (
            "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
        )
    try:
        text = content.decode(encoding or "utf-8")
        text.encode()
    except LookupError:
        raise unreadable(
            "encoding", "Not a known encoding.", "Use a name such as cp1250."
        ) from None
    except UnicodeError:
        if encoding:
            message = f"The file is not valid {printable(encoding)}."
            raise unreadable(
                "encoding", message, "Name its encoding, or save it as UTF-8."
            ) from None
        note = "Bytes that are not UTF-8 were read as Windows-1252. If that is wrong, set encoding."
        return content.decode("utf-8", "asianquote-windows"), [note]
    return text, []


def _as_windows(error: Any) -> tuple[str, int]:
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("asianquote-windows", _as_windows)


def _records(text: str, delimiter: str) -> Iterator[list[Cell]]:
    for cells in csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True
    ):
        yield [cell.strip() for cell in cells]


def _from_csv(content: bytes, options: Options) -> Table:
    text, notes = _decode(content, options.encoding)
    text = text.translate(_UNSEEN)
    if any(len(line) > 2**20 for line in re.split(r"[\r\n]", text, maxsplit=2 * MOST_ROWS)[:-1]):
        raise _too_large("A line is longer than 1 MB.")
    try:
        scores = {
            mark: max(
                map(_known, islice(filter(any, _records(text[: 2**16], mark)), _HEADER_WITHIN)),
                default=0,
            )
            for mark in ",;\t|"
        }
        delimiter = max(scores, key=scores.__getitem__)
        table = _table(_records(text, delimiter)) if scores[delimiter] >= 2 else None
    except csv.Error as error:
        raise unreadable("file", f"It is not CSV: {error}.", "Save it again as CSV.") from None
    if table is None:
        raise unreadable("file", *_NO_HEADER)
    for number, cells in table.rows:
        # A quotation mark that is never closed swallows the rows after it.
        for cell in cells:
            lines = str(cell).splitlines()[1:]
            if any(line.count(delimiter) >= max(len(table.header) - 2, 3) for line in lines):
                message = "A quotation mark opens here, and takes in the next rows."
                raise unreadable(f"row {number}", message, "Close it, or remove it.")
    table.delimiter, table.notes = delimiter, notes + table.notes
    return table


def _cell(cell: Any, formula: Any) -> Cell:
    value = formula if cell.value is None else cell.value  # A formula that was never worked out.
    if (
        isinstance(value, int | float)
        and not isinstance(value, bool)
        and abs(value) < 1e15
        and math.isfinite(value)
    ):
        shown = str(getattr(cell, "number_format", ""))
        return Percent(value) if "%" in shown else float(value)
    return (
        value if value is None or isinstance(value, date) else str(value).translate(_UNSEEN).strip()
    )


class Percent(float):
    """A fraction that its sheet shows as a percentage, and so is not to be divided again."""


def _from_xlsx(content: bytes, options: Options) -> Table:
    import openpyxl

    def rows(name: str) -> Iterator[list[Cell]]:
        sheets: list[Any] = [book[name] for book in books]
        for sheet in sheets:
            sheet.reset_dimensions()  # Some programs write them wrongly, and rows would be lost.
        formulas = sheets[-1].iter_rows(values_only=True) if len(sheets) > 1 else iter(())
        for number, cells in enumerate(sheets[0].iter_rows()):
            if number > 2**20:
                raise _too_large("The sheet has more rows than a spreadsheet can hold.")
            texts = next(formulas, ()) or [None] * len(cells)
            yield list(map(_cell, cells, texts))

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
                raise _too_large(f"Unpacked, it is over the limit of {_MOST_UNPACKED // 2**20} MB.")
            parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            has_formulas = any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts)
        with contextlib.ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings(action="ignore"))
            books = [
                stack.enter_context(
                    contextlib.closing(
                        openpyxl.load_workbook(
                            io.BytesIO(content), read_only=True, data_only=values
                        )
                    )
                )
                for values in (True, False)[: 1 + has_formulas]
            ]
            names = [sheet.title for sheet in books[0].worksheets]
            chosen = [name for name in names if options.sheet in (None, name)]
            tables = {name: table for name in chosen if (table := _table(rows(name)))}
    except ProblemError:
        raise
    except Exception:  # A damaged archive fails in many ways.
        raise unreadable(
            "file", "It is not a readable xlsx file.", "Save it again, or as CSV."
        ) from None
    if not chosen or len(tables) > 1:
        choices = ", ".join(map(printable, tables or names))
        message = "Several sheets hold trades." if chosen else "There is no such sheet."
        raise unreadable("sheet", message, f"Name one of {choices}.")
    if not tables:
        raise unreadable("file", *_NO_HEADER)
    [(name, table)] = tables.items()
    if len(names) > 1:
        table.notes.append(f"Only the sheet {printable(name)} was read.")
    return table
