"""Checks that turn what a caller passed into plain floats, ints, tuples and enums."""

import math
from collections.abc import Iterable, Mapping
from enum import StrEnum
from functools import cache
from itertools import islice, pairwise
from numbers import Integral, Real
from typing import TypeVar, cast

from pricing._values.errors import InvalidInputError

LARGEST = 1e15
SMALLEST = 1e-15
LONGEST_MATURITY = 100.0
# Low enough to catch a percentage typed as a whole number, high enough for any traded market.
HIGHEST_RATE = 3.0
HIGHEST_VOLATILITY = 5.0
# Prices and Greeks multiply a few factors as large as e to this power, and floats end near e^709.
LARGEST_EXPONENT = 200.0
ABSOLUTE = "It is absolute, in price units."
FRACTION = "Write 20 % as 0.2."
YEARS = "Times are in years from now."

Choice = TypeVar("Choice", bound=StrEnum)
Kind = TypeVar("Kind")


def number(
    field: str, value: object, low: float = 0.0, high: float = LARGEST, hint: str = ""
) -> float:
    """Return `value` as a float in [low, high]."""
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        problem = f"Expected a number, not {type(value).__name__}."
    else:
        try:
            converted = float(value)
        except OverflowError:
            converted = math.inf
        if low <= converted <= high:
            return converted + 0.0  # Adding zero turns -0.0 into 0.0.
        problem = f"{converted:g} is out of range."
    raise InvalidInputError(
        field, problem, f"Use a number from {low:g} to {high:g}. {hint}".strip()
    )


def integer(field: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int in [low, high]."""
    remedy = f"Use a whole number from {low:,} to {high:,}."
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InvalidInputError(field, "Expected a whole number.", remedy)
    if not low <= int(value) <= high:
        raise InvalidInputError(field, "The number is out of range.", remedy)
    return int(value)


def numbers(
    field: str, values: object, most: int, low: float = 0.0, high: float = LARGEST, hint: str = ""
) -> tuple[float, ...]:
    """Return at most `most` values as a tuple of floats in [low, high]."""
    if isinstance(values, list | tuple) and not values:
        return ()
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise InvalidInputError(field, "Expected a list of numbers.", "Pass a list or an array.")
    items = list(islice(values, most + 1))
    if len(items) > most:
        raise InvalidInputError(field, "The list is too long.", f"Give at most {most:,} values.")
    if all(type(item) is float and low <= item <= high for item in items):
        return tuple([item + 0.0 for item in items])
    return tuple(number(f"{field}[{i}]", item, low, high, hint) for i, item in enumerate(items))


def increasing(field: str, times: tuple[float, ...]) -> None:
    for i, (earlier, later) in enumerate(pairwise(times), start=1):
        if later <= earlier:
            raise InvalidInputError(
                field,
                f"The time at index {i} ({later:g}) does not come after {earlier:g}.",
                "Sort the times and remove repeats.",
            )


@cache
def _members(kind: type[StrEnum]) -> dict[str, StrEnum]:
    return {member.value: member for member in kind}


def choice(field: str, value: object, kind: type[Choice]) -> Choice:
    if isinstance(value, str) and value in (members := _members(kind)):
        return cast(Choice, members[value])
    raise InvalidInputError(field, "Not a known choice.", f"Use {' or '.join(kind)}.")


def one_of(field: str, value: object, choices: tuple[str, ...]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise InvalidInputError(field, "Not a known choice.", f"Use {' or '.join(choices)}.")


def checked(value: object, kind: type[Kind]) -> Kind:
    """For the type checker: a field that may be given in several forms is stored in this one."""
    assert isinstance(value, kind)
    return value


def instance(field: str, value: object, kind: type[Kind]) -> Kind:
    if not isinstance(value, kind):
        raise InvalidInputError(
            field,
            f"Expected {kind.__name__}, not {type(value).__name__}.",
            f"Build it with pricing.{kind.__name__}(...).",
        )
    return value


def store(frozen: object, **values: object) -> None:
    """Replace fields of a frozen dataclass with their checked forms, during construction."""
    vars(frozen).update(values)
