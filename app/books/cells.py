"""Numbers and dates as people write them. What could be read in two ways is refused."""

import calendar
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any

Cell = str | float | date | None
_EMPTY = frozenset(("", "-", "–", "—", "n/a", "na", "null", "none"))
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_CHOICES = {"c": "call", "p": "put"}
_MONTHS = "january february march april may june july august september october november december"
_TIME_OF_DAY = re.compile(r"[T ]\s*\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([AP]M|Z|[+-]\d\d:?\d\d)?$", re.I)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_PLAIN = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d{1,3})?", re.ASCII)
_ORNAMENTS = re.compile(r"^[$€£¥]\s?|\s?[$€£¥]$")
_SCALE = re.compile(r"\s?(%|bps?)$", re.I)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    groups = rf"[1-9]\d{{0,2}}(?:(?:[{group} ']\d{{3}})+|(?:[{group}]\d\d)+[{group}]\d{{3}})"
    return re.compile(
        rf"(?=[{decimal}]?\d)(?:{groups}|\d*)(?:[{decimal}]\d*)?(?:[eE][-+]?\d{{1,3}})?", re.ASCII
    )


_STYLES = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


class CellError(Exception):
    """Holds what is wrong and the remedy."""


def is_empty(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and cell.casefold() in _EMPTY)


def _readings(text: str) -> dict[str, float]:
    """The number under each decimal mark that fits."""
    text = (
        re.sub(r"\s", " ", text[:60]).replace("−", "-").replace("’", "'") if len(text) < 60 else ""
    )
    sign, shift = 1, 0
    if text.startswith("(") and text.endswith(")"):
        sign, text = -1, text[1:-1]
    text = _ORNAMENTS.sub("", text)
    if text.startswith(("-", "+")):
        sign, text = -sign if text[0] == "-" else sign, _ORNAMENTS.sub("", text[1:])
    elif text.endswith("-"):
        sign, text = -sign, text[:-1]
    if scale := _SCALE.search(text):
        shift, text = -2 if scale[1] == "%" else -4, text[: scale.start()]
    found = {}
    for style, pattern in _STYLES.items():
        if pattern.fullmatch(text):
            digits = re.sub(r"[, ']" if style == "point" else r"[. ']", "", text).replace(",", ".")
            found[style] = sign * float(Decimal(digits).scaleb(shift))
    return found


def split(text: str) -> list[str]:
    """The items of a list in one cell. Spaces separate them only if nothing else does."""
    text = text.strip("[] ")
    mark = r"[|;\n]" if re.search(r"[|;\n]", text) else r",\s+|\s+"
    return [item.strip() for item in re.split(mark, text) if item.strip()]


def decimal_mark(texts: Iterable[str], default: str | None) -> str | None:
    """The mark that the file's unmistakable numbers use, if they agree."""
    seen: set[str] = set()
    for text in texts:
        if ("," in text or "." in text) and len(readings := _readings(text)) == 1:
            seen.update(readings)
    return (seen.pop() if len(seen) == 1 else None) if seen else default


@dataclass(frozen=True)
class Reader:
    decimal: str | None
    date_order: str | None
    insist: bool  # Whether the caller named the decimal mark.

    def read(self, kind: str, cell: Cell, percent: bool) -> Any:
        if isinstance(cell, str) and not cell.isascii():  # Full-width letters and digits.
            cell = cell.translate(_FULL_WIDTH)
        if kind == "number":
            scaled = percent and not (isinstance(cell, str) and _SCALE.search(cell))
            return (
                float(Decimal(repr(self.number(cell))).scaleb(-2)) if scaled else self.number(cell)
            )
        if kind == "date":
            return self.date(cell)
        if kind in ("choice", "code"):
            text = str(cell).casefold().replace(" ", "-").replace("_", "-")
            return _CHOICES.get(text, text) if kind == "choice" else str(cell).upper()
        items: list[Any] = split(cell) if isinstance(cell, str) else [cell]
        if kind != "history":
            return list(map(self.number if kind == "numbers" else self.date, items))
        pairs = [str(item).partition("=") for item in items]
        history = {self.date(day.strip()): price for day, _, price in pairs if price}
        if len(history) < len(pairs):
            raise CellError(
                "Each date needs one price.", "Write 2027-01-04=71.2 | 2027-01-05=71.9."
            )
        return {day: self.number(price.strip()) for day, price in history.items()}

    def number(self, cell: Cell) -> float:
        if isinstance(cell, str) and self.decimal == "point" and _PLAIN.fullmatch(cell):
            readings = {"point": float(cell)}
        elif isinstance(cell, float):
            return cell
        else:
            readings = _readings(cell) if isinstance(cell, str) else {}
        if self.decimal in readings or self.insist:
            readings = {style: x for style, x in readings.items() if style == self.decimal}
        values = sorted(set(readings.values()))
        if len(values) > 1:
            message = f"{cell} could be {values[0]:g} or {values[1]:g}."
            raise CellError(message, "Say which with the option decimal: point or comma.")
        if not values or not math.isfinite(values[0]):
            raise CellError(f"{str(cell)[:40]!r} is not a number.", "Write it as 1234.5 or 20%.")
        return values[0]

    def date(self, cell: Cell) -> str:
        if isinstance(cell, date):
            return (cell.date() if isinstance(cell, datetime) else cell).isoformat()
        text = f"{cell:.10g}" if isinstance(cell, float) else _TIME_OF_DAY.sub("", str(cell)[:60])
        if re.fullmatch(r"[2-7][0-9]{4}(\.0*)?", text):  # A spreadsheet's count of days.
            return (date(1899, 12, 30) + timedelta(int(text[:5]))).isoformat()
        found = {
            date(year, month, day)
            for year, month, day in self._orders(text)
            if 1900 <= year < 2300
            and 1 <= month <= 12
            and 1 <= day <= calendar.monthrange(year, month)[1]
        }
        if len(found) > 1:
            first, second = sorted(found)
            message = f"{text} is ambiguous: it could be {first} or {second}."
            raise CellError(message, "Write it as 2027-03-31, or set date_order to dmy or mdy.")
        if not found:
            raise CellError(f"{text[:40]!r} is not a date.", "Write it as 2027-03-31.")
        return found.pop().isoformat()

    def _orders(self, text: str) -> list[tuple[int, int, int]]:
        text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text.casefold()))
        if re.fullmatch("[0-9]{8}", text):
            return [(int(text[:4]), int(text[4:6]), int(text[6:]))]
        parts = re.findall(r"[0-9]+|[a-z]+", text)
        months = [
            n
            for n, name in enumerate(_MONTHS.split(), start=1)
            if any(len(part) >= 3 and name.startswith(part) for part in parts)
        ]
        numbers = [part for part in parts if part.isdigit()]
        if len(parts) != 3 or len(numbers) + len(months) != 3 or len(months) > 1:
            return []
        if len(numbers[0]) == 4:
            return [(int(numbers[0]), (months or [int(numbers[1])])[0], int(numbers[-1]))]
        year = int(numbers[-1]) + (2000 if len(numbers[-1]) == 2 else 0)
        if months:
            return [(year, months[0], int(numbers[0]))]
        first, second = int(numbers[0]), int(numbers[1])
        orders = {"dmy": (year, second, first), "mdy": (year, first, second)}
        order = self.date_order or ("dmy" if "." in text else None)  # Dots go with the day first.
        return [orders[order]] if order else list(orders.values())
