"""Owen's nested uniform scrambling of Sobol points.

SciPy takes about a millisecond to set up each scrambling, and a price needs 32 of them. Here a
hash stands in for the tree of random bit flips, so there is nothing to set up or store.
"""

import numpy as np
from numpy.typing import NDArray

from pricing._numerics.compiled import Floats, kernel, leaf


@leaf
def _mix(state: np.uint64) -> np.uint64:
    """The output function of SplitMix64."""
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@kernel
def scramble(points: Floats, digits: int, keys: NDArray[np.uint64]) -> Floats:
    """Scramble each point once for each row of `keys`, which has a random key for each dimension.

    The points are among the first 2^digits of their sequence. The results are strictly inside the
    unit cube, with all the scramblings of a point in consecutive rows.
    """
    count, dimensions = points.shape
    result, stride = np.empty((count * keys.shape[0], dimensions)), np.uint64(0x9E3779B97F4A7C15)
    for row in range(result.shape[0]):
        point, scrambling = divmod(row, keys.shape[0])
        for dimension in range(dimensions):
            # The leading one makes prefixes of different lengths distinct.
            code = int((1.0 + points[point, dimension]) * (1 << digits))
            key, cell = keys[scrambling, dimension], np.int64(0)
            for place in range(digits, 0, -1):
                flip = int(_mix(key + np.uint64(code >> place) * stride) >> np.uint64(63))
                cell = 2 * cell + (((code >> (place - 1)) & 1) ^ np.int64(flip))
            inside = (_mix(key + np.uint64(code) * stride) >> np.uint64(34)) + 0.5
            result[row, dimension] = (cell + inside / (1 << 30)) / (1 << digits)
    return result
