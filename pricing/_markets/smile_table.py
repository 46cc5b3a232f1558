"""The checks on a table of volatilities by expiry and by strike or delta."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pricing._values import checks
from pricing._values.checks import FRACTION, HIGHEST_VOLATILITY, SMALLEST
from pricing._values.errors import InvalidInputError

_FIELD = "market.implied_volatility"
_MOST_EXPIRIES, _MOST_COLUMNS = 120, 200
_LOWEST_VOLATILITY = 1e-4
_FARTHEST_DELTA = 1e-4


def _is_list(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def check_no_rows(values: Any) -> None:
    if _is_list(values) and len(values) and _is_list(values[0]):
        raise InvalidInputError(
            f"{_FIELD}.values",
            "It has rows, and nothing says what their columns are.",
            "Add strikes or deltas, or give one number for each expiry.",
        )


def checked_smile(strikes: object, deltas: object, values: Any) -> dict[str, Any]:
    """The checked fields, by name."""
    if strikes is not None and deltas is not None:
        message = "The columns are given both by strikes and by deltas."
        raise InvalidInputError(f"{_FIELD}.deltas", message, "Keep one of the two.")
    name = "deltas" if strikes is None else "strikes"
    columns = _columns(name, deltas if strikes is None else strikes)
    if not _is_list(values) or len(values) > _MOST_EXPIRIES:
        remedy = f"Give a list with a row for each of at most {_MOST_EXPIRIES} expiries."
        raise InvalidInputError(f"{_FIELD}.values", "Not a smile's table.", remedy)
    rows = [_row(f"{_FIELD}.values[{n}]", row, name, len(columns)) for n, row in enumerate(values)]
    return {name: columns, "values": tuple(rows)}


def _columns(name: str, given: object) -> tuple[float, ...]:
    field = f"{_FIELD}.{name}"
    if name == "strikes":
        columns = places = checks.numbers(field, given, _MOST_COLUMNS, SMALLEST)
    else:
        hint = "Write a 25-delta call as 0.25, and a 25-delta put as −0.25 or 0.75."
        columns = checks.numbers(field, given, _MOST_COLUMNS, -1.0, 1.0, hint)
        places = tuple(round(delta % 1.0, 9) for delta in columns)
        for n, place in enumerate(places):
            if not _FARTHEST_DELTA <= place <= 1 - _FARTHEST_DELTA:
                message = f"No strike has a delta of {columns[n]:g}."
                raise InvalidInputError(f"{field}[{n}]", message, f"At the money is 0.5. {hint}")
    if not columns:
        raise InvalidInputError(field, "The list is empty.", "Give at least one.")
    for n, place in enumerate(places):
        if (first := places.index(place)) < n:
            message = f"It is the same strike as {name}[{first}]."
            raise InvalidInputError(f"{field}[{n}]", message, "Keep one of the two columns.")
    return columns


def _row(field: str, row: Any, name: str, size: int) -> tuple[float | None, ...]:
    if not _is_list(row) or len(row) != size:
        remedy = f"Give a list of {size} volatilities, with null where there is no quote."
        raise InvalidInputError(field, f"The row does not match {name}.", remedy)
    if all(each is None for each in row):
        raise InvalidInputError(field, "The row has no quote.", "Leave this expiry out.")
    limits = (_LOWEST_VOLATILITY, HIGHEST_VOLATILITY, f"{FRACTION} Use null for no quote.")
    return tuple(
        None if each is None else checks.number(f"{field}[{n}]", each, *limits)
        for n, each in enumerate(row)
    )
