"""Sobol's sequence in up to ten dimensions, with the direction numbers of Joe and Kuo (2008).

The points are those of `scipy.stats.qmc.Sobol`, whose import would add a second and 50 MB to every
solver process.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from pricing._numerics.compiled import Floats

_BITS = 30
# From the second dimension on: the bits of its primitive polynomial, and its first numbers m.
_STARTS = (
    (0b11, (1,)),
    (0b111, (1, 3)),
    (0b1011, (1, 3, 1)),
    (0b1101, (1, 1, 1)),
    (0b10011, (1, 1, 3, 3)),
    (0b11001, (1, 3, 5, 13)),
    (0b100101, (1, 1, 5, 5, 17)),
    (0b101001, (1, 1, 5, 5, 5)),
    (0b101111, (1, 1, 7, 11, 19)),
)
MOST_DIMENSIONS = len(_STARTS) + 1


@cache
def _directions() -> NDArray[np.int64]:
    """By bit of the index, and then by dimension."""
    columns = [[1] * _BITS]
    for polynomial, first in _STARTS:
        m, degree = list(first), len(first)
        while len(m) < _BITS:
            following = m[-degree]
            for back in range(1, degree + 1):
                following ^= (polynomial >> (degree - back) & 1) * m[-back] << back
            m.append(following)
        columns.append(m)
    return np.asarray(np.array(columns).T << np.arange(_BITS - 1, -1, -1)[:, None])


def sobol_points(first: int, count: int, dimensions: int) -> Floats:
    """A row for each point, from the one numbered `first`."""
    index = np.arange(first, first + count)
    gray, codes = index ^ (index >> 1), np.zeros((count, dimensions), np.int64)
    for bit in range((first + count - 1).bit_length()):
        codes ^= (gray[:, None] >> bit & 1) * _directions()[bit, :dimensions]
    return np.asarray(codes * 2.0**-_BITS)
