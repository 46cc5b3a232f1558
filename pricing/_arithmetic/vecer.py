"""Večeř's equation, (13.34) of Privault, on the clock of the variance v.

With W(v) the part of the average still to be fixed and y = (expected average − strike)/spot,

    h_v + ½(W − y)²·h_yy = 0.
"""

import math

import numpy as np

from pricing._arithmetic.claim import Claim, Estimate
from pricing._numerics.compiled import Floats, kernel
from pricing._numerics.extrapolation import OutOfWorkError, extrapolate
from pricing._numerics.lines import interpolate, solve_tridiagonal

_SIZES = tuple(2**n for n in range(12))
_MOST_WORK = 100_000_000


@kernel
def _march(variances: Floats, values: Floats, y: Floats) -> Floats:
    """Crank-Nicolson, after implicit half steps that damp the kink."""
    put, right = np.empty(y.size), np.empty(y.size)
    lower, diagonal, upper = np.zeros(y.size), np.empty(y.size), np.zeros(y.size)
    for i in range(y.size):
        put[i] = max(-y[i], 0.0)
    remaining = 0.0
    for k in range(values.size - 1, -1, -1):
        remaining += values[k]
        damped = k >= values.size - 2
        for _ in range(1 + damped):
            right[0], right[-1], diagonal[0], diagonal[-1] = put[0], put[-1], 1.0, 1.0
            for i in range(1, y.size - 1):
                rate = 0.5 * variances[k] * (remaining - y[i]) ** 2 / (y[i + 1] - y[i - 1])
                down, up = rate / (y[i] - y[i - 1]), rate / (y[i + 1] - y[i])
                lower[i], diagonal[i], upper[i] = -down, 1.0 + down + up, -up
                right[i] = put[i]
                if not damped:
                    right[i] += down * (put[i - 1] - put[i]) + up * (put[i + 1] - put[i])
            solve_tridiagonal(lower, diagonal, upper, right)
            put, right = right, put
    return put


def put_by_vecer(claim: Claim, tolerance: float) -> Estimate:
    coarse = claim.strip(8)
    forward, variance = float(coarse.values.sum()), float(coarse.variances.sum())
    later = coarse.later / forward
    core = 0.4 * min(math.sqrt(coarse.variances @ later**2), 0.5)
    reach = math.expm1(min(7 * math.sqrt(variance) + variance / 2, 30))
    spacing = 0.25
    below, above = (math.ceil(math.asinh(end / core) / spacing) for end in (reach, min(reach, 1)))

    def put(size: int) -> float:
        strip = claim.strip(6 * size, every_piece=True)
        if (below + above) * size * strip.values.size > _MOST_WORK:
            raise OutOfWorkError
        y = core * np.sinh(np.arange(-below * size, above * size + 1) * spacing / size)
        start = (float(strip.values.sum()) - strip.strike) / forward
        if not y[0] < start < y[-1]:
            return forward * max(-start, 0.0)
        puts = _march(strip.variances, strip.values / forward, y)
        return forward * interpolate(puts, (math.asinh(start / core) / spacing + below) * size)

    return Estimate(*extrapolate(put, _SIZES, (2, 3, 4), tolerance))
