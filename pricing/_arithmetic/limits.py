"""The limit of ever more fixings, for several strikes at once."""

from collections.abc import Callable, Sequence

import numpy as np

from pricing._numerics.compiled import Floats
from pricing._numerics.extrapolation import EVEN, OutOfWorkError, richardson_weights


def limits(
    solve: Callable[[int], Floats],
    sizes: Sequence[int],
    tolerances: Floats | float,
    scales: Floats | None = None,
) -> tuple[Floats, Floats]:
    """`extrapolate` for each row of what `solve` returns, which stops where it would have alone.

    Where rows have columns, a row's error is the largest of theirs, each times its scale.
    """
    values: list[Floats] = []
    limit = change = before = errors = np.empty(0)
    going = np.empty(0, bool)
    for size in sizes:
        try:
            values.append(solve(size))
        except OutOfWorkError:
            if len(values) < 3:
                raise
            break
        first = max(len(values) - len(EVEN) - 1, 0)
        weights = richardson_weights(tuple(sizes[first : len(values)]), EVEN)
        newest = np.array(values[first:]).T.dot(weights).T
        if len(values) == 1:
            limit, going = newest, np.ones(len(newest), bool)
            change, errors = np.full((2, len(newest)), np.inf)
            continue
        gaps = abs(newest - limit)
        before, change = change, gaps if scales is None else (gaps * scales).max(axis=1)
        np.copyto(limit.T, newest.T, where=going)
        np.copyto(errors, np.maximum(change, before / 16), where=going)
        if not (going := going & ~(errors <= tolerances)).any():
            return limit, errors
    return limit, np.where(going, np.maximum(2 * change, before / 2), errors)
