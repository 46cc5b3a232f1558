"""Richardson extrapolation over a ladder of grids, until it meets a tolerance."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

EVEN = (2, 4, 6, 8, 10)


class OutOfWorkError(Exception):
    """Raised in place of a solve that would pass its work limit."""


@cache
def richardson_weights(sizes: tuple[int, ...], powers: tuple[float, ...]) -> list[float]:
    spacings = sizes[-1] / np.array(sizes)
    system = spacings ** np.array([0, *powers[: len(sizes) - 1]])[:, None]
    weights: list[float] = np.linalg.solve(system, np.eye(len(sizes))[0]).tolist()
    return weights


def extrapolate(
    solve: Callable[[int], Any], sizes: Sequence[int], powers: tuple[float, ...], tolerance: float
) -> tuple[Any, float]:
    """The limit of `solve(size)`, a float or an array, and an estimate of its largest error.

    The error of a solve must be a series in the given `powers` of 1/size. The estimate is the last
    change of the limit, or a share of the one before, as two limits may agree by luck.
    """
    values, changes = [], [math.inf]
    limit: Any = None
    for size in sizes:
        try:
            values.append(solve(size))
        except OutOfWorkError:
            if len(values) < 3:
                raise
            break
        first = max(len(values) - len(powers) - 1, 0)
        weights = richardson_weights(tuple(sizes[first : len(values)]), powers)
        previous = limit
        limit = sum(w * value for w, value in zip(weights, values[first:], strict=True))
        if previous is not None:
            changes.append(float(np.max(abs(limit - previous))))
            if max(changes[-1], changes[-2] / 16) <= tolerance:
                return limit, max(changes[-1], changes[-2] / 16)
    return limit, max(2 * changes[-1], changes[-2] / 2)
