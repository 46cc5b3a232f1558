"""A smile in a table: its strikes or deltas, as cells of one column or as headings."""

import re

from app.books.spelling.cells import Cell, CellError, Percent, narrow, quoted
from app.books.spelling.numbers import Numbers, readings

STRIKES, DELTAS = "implied_volatility_strikes", "implied_volatility_deltas"
_SIDE = r"(p|put|c|call)"
_DELTA = r"(?:d|delta|δ)"
_SIZE = r"([0-9]{1,2})%?"
# 25P, 25D put, 25-delta call; and P25, put 25D.
_LABELS = (rf"{_SIZE}{_DELTA}?{_SIDE}", rf"{_SIDE}{_SIZE}{_DELTA}?")


def delta_label(cell: Cell) -> float | None:
    """The delta that a label such as 25P or ATM stands for."""
    text = re.sub(r"[\s_]|(?<=\w)-", "", narrow(quoted(cell)).casefold())
    if text in ("atm", "50d", "50delta", "50δ"):
        return 0.5
    for pattern in _LABELS:
        if match := re.fullmatch(pattern, text):
            size, side = sorted(match.groups())
            return int(size) / (-100 if side[0] == "p" else 100)
    return None


def kind_of_heading(heading: str) -> str | None:
    """Plain numbers are strikes, since a currency's may look just like deltas."""
    if delta_label(heading) is not None:
        return DELTAS
    return STRIKES if readings(heading.rstrip("% ")) else None


def place_of(cell: Cell, kind: str, numbers: Numbers, of_puts: bool) -> float:
    """The strike or the delta. With `of_puts`, a delta is a put's whatever its sign."""
    if kind == DELTAS and (delta := delta_label(cell)) is not None:
        return delta
    value = numbers.one(cell)
    if kind == STRIKES and isinstance(value, Percent):
        raise CellError(
            f"The strike {quoted(cell)} is a share of something.", "Give it as a price."
        )
    value = value / 100 if kind == DELTAS and abs(value) >= 1 else float(value)
    return -abs(value) if of_puts else value
