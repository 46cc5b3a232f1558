"""A book's rows with their results, as a table, as CSV and as xlsx."""

import csv
import io
import json
import re
from collections.abc import Iterable
from typing import Any

from app.books.columns import COLUMNS
from app.books.trades import Shown, Trades, at
from app.schemas.responses.collections import Book

_GREEKS = ("delta", "gamma", "vega", "theta", "rho")
_RESULTS = (
    "price",
    "bid",
    "ask",
    "spread",
    *_GREEKS,
    "error_estimate",
    "method",
    "warnings",
    "error",
)
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-][\d.,]*%?")
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def outline(book: Trades) -> dict[str, Any]:
    """What `fill` needs besides the entries, as plain data that a job can keep."""
    rows = [[trade.number, trade.cells, trade.errors, len(trade.requests)] for trade in book.trades]
    return {"columns": book.columns, "rows": rows, "notes": book.notes}


def _column(path: str) -> str:
    path = re.sub(r"\[\d+\]|\.\d{4}-\d\d-\d\d$", "", path)
    within = [name for name, column in COLUMNS.items() if f"{column.path}.".startswith(f"{path}.")]
    return " or ".join(within[:2]) or path


def _faults(number: int, problem: dict[str, Any]) -> list[str]:
    faults = (
        at(number, _column(fault["field"]), fault["message"], fault["remedy"])
        for fault in problem["errors"]
    )
    return list(faults) or [f"Row {number}: {problem['detail']}"]


def _results(answers: list[dict[str, Any]]) -> dict[str, Shown]:
    passive, last = answers[0], answers[-1]
    codes = (warning["code"] for answer in answers for warning in answer["warnings"])
    errors = (each.get("error_estimate", 3 * each.get("standard_error", 0)) for each in answers)
    return {
        "price": passive["price"],
        **{name: last.get(name) for name in ("bid", "ask", "spread", "method")},
        **{name: passive["greeks"][name] for name in _GREEKS},
        "error_estimate": max(errors),
        "warnings": " ".join(dict.fromkeys(codes)) or None,
    }


def fill(outlined: dict[str, Any], entries: Iterable[bytes]) -> Book:
    rows, failed, remaining = [], 0, iter(entries)
    for number, cells, errors, count in outlined["rows"]:
        own = [json.loads(next(remaining)) for _ in range(count)]
        errors = errors + [
            f for each in own if "error" in each for f in _faults(number, each["error"])
        ]
        failed += bool(errors)
        found = (
            {"error": " ".join(dict.fromkeys(errors))}
            if errors
            else _results([each["result"] for each in own])
        )
        rows.append([*cells, *map(found.get, _RESULTS)])
    columns = list(outlined["columns"])
    for name in _RESULTS:  # The file's own columns keep their names.
        while name in map(str.casefold, columns):
            name += "_new"
        columns.append(name)
    return Book.model_construct(columns=columns, rows=rows, failed=failed, notes=outlined["notes"])


def _rows(book: Book) -> list[list[Shown]]:
    return [[*book.columns], *book.rows]


def _text(cell: Shown) -> str:
    if isinstance(cell, str):
        # A spreadsheet would run it as a formula. The apostrophe keeps it text.
        return f"'{cell}" if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell
    return "" if cell is None else repr(float(cell)).removesuffix(".0")


def as_csv(book: Book) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(_text, row) for row in _rows(book))
    return text.getvalue().encode(errors="replace")


def as_xlsx(book: Book) -> bytes:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    def typed(cell: Shown) -> Any:
        if not isinstance(cell, str):
            return cell
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", cell))
        text.data_type = "s"  # Even if it starts with =.
        return text

    workbook, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = workbook.create_sheet("Book")
    for row in _rows(book):
        sheet.append(list(map(typed, row)))
    workbook.save(content)
    return content.getvalue()
