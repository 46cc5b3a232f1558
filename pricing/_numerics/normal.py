"""The standard normal distribution function, on floats and on lanes."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from pricing._numerics import lanes
from pricing._numerics.compiled import leaf
from pricing._numerics.lanes import Lanes

_FARTHEST = 34.0  # The tail beyond is below 1e-250.


@leaf
def normal(x: float) -> float:
    return 0.5 * math.erfc(-x / math.sqrt(2.0))


def _scaled_tail(y: float) -> float:
    """Φ(−x)·e^(x²/2)/t as a function of y = 2t − 1, where t = 4/(4 + x). It is nearly flat."""
    t = 0.5 * (y + 1.0)
    x = 4.0 / t - 4.0
    return 0.5 * math.erfc(x / math.sqrt(2.0)) * math.exp(0.5 * x * x) / t


_fit = Chebyshev.interpolate(np.vectorize(_scaled_tail), 19, [8 / (4 + _FARTHEST) - 1, 1])
_TAIL_SERIES = tuple(_fit.convert(kind=Polynomial).coef[::-1].tolist())


@leaf
def normal_lanes(x: Lanes) -> Lanes:
    """Φ(x) to 1e-12 relative, far into the lower tail too."""
    distance = lanes.smaller(lanes.magnitude(x), _FARTHEST)
    t = 4.0 / (4.0 + distance)
    series, y = lanes.spread(0.0), 2.0 * t - 1.0
    for coefficient in _TAIL_SERIES:
        series = series * y + coefficient
    tail = lanes.if_less(
        distance, _FARTHEST, series * t * lanes.exp(-0.5 * distance * distance), 0.0
    )
    return lanes.if_less(x, 0.0, tail, 1.0 - tail)
