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


@leaf
def black_put(forward: float, strike: float, variance: float) -> float:
    """E(strike − F)⁺ for a lognormal F, whose logarithm has the given variance."""
    if variance <= 0.0 or strike <= 0.0 or forward <= 0.0:
        return max(strike - forward, 0.0)
    deviation = math.sqrt(variance)
    d = (math.log(strike) - math.log(forward)) / deviation
    return strike * normal(d + 0.5 * deviation) - forward * normal(d - 0.5 * deviation)


def bachelier(gap: float, deviation: float) -> float:
    """E(gap + deviation·Z)⁺ for a standard normal Z."""
    if deviation <= 0.0 or abs(gap) > 40 * deviation:
        return max(gap, 0.0)
    d = abs(gap) / deviation
    tail = math.exp(-0.5 * d * d) / math.sqrt(2 * math.pi) - 0.5 * d * math.erfc(d / math.sqrt(2))
    return max(gap, 0.0) + deviation * max(tail, 0.0)
