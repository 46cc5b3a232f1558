"""Responses of /batch, /sweep and /book."""

from typing import Any

from app.problems import Problem
from app.schemas.responses.common import Body


class Entry(Body):
    status: int
    """What the route alone would have answered: 200, or the status of `error`."""
    result: dict[str, Any] | None = None
    """The route's result, if there is one."""
    error: Problem | None = None
    """Otherwise, why not."""


class Batch(Body):
    results: list[Entry]
    """One for each request, in their order."""


class Sweep(Batch):
    fields: list[str]
    """The fields that were varied."""
    values: list[list[bool | float | str]]
    """Each field's values."""
    results: list[Entry]
    """One for each combination. The last field changes fastest."""


class Book(Body):
    columns: list[str]
    """The file's columns, and then the results'."""
    rows: list[list[float | str | None]]
    """One for each trade, in the file's order."""
    failed: int
    """How many rows have an error."""
    notes: list[str]
    """How the file was read, where that may surprise."""
