"""The equations of Rogers and Shi, (13.28) of Privault, and in two variables, (13.17).

Both are split into diffusion, by Crank-Nicolson, and accrual, which is followed exactly along its
characteristics. With k the strike left to reach and W the part of the average still to be fixed,
the put is k·φ. Its variables are x = log S and κ = log(k/W), or their difference alone.
"""

import math

import numpy as np

from pricing._arithmetic.claim import Claim, Estimate
from pricing._numerics.compiled import Floats, kernel, leaf
from pricing._numerics.extrapolation import OutOfWorkError, extrapolate
from pricing._numerics.lines import interpolate
from pricing._numerics.normal import black_put

_SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_MOST_WORK = 40_000_000


@kernel
def _diffuse(phi: Floats, variance: float, h: float, drift: float) -> None:
    """φ_v = ½φ'' + drift·φ' along the first axis, with the ends held."""
    down = 0.25 * variance * (1 / h**2 - drift / h)
    up = 0.25 * variance * (1 / h**2 + drift / h)
    rows, columns = phi.shape
    right, carried = np.empty((rows, columns)), np.zeros(rows)
    for j in range(columns):
        right[0, j] = phi[0, j]
    for i in range(1, rows - 1):
        pivot = 1.0 / (1.0 + down + up - down * carried[i - 1])
        carried[i] = up * pivot
        for j in range(columns):
            change = down * (phi[i - 1, j] - phi[i, j]) + up * (phi[i + 1, j] - phi[i, j])
            right[i, j] = (phi[i, j] + change + down * right[i - 1, j]) * pivot
    for i in range(rows - 2, 0, -1):
        for j in range(columns):
            phi[i, j] = right[i, j] + carried[i] * phi[i + 1, j]


@leaf
def _read(line: Floats, low: float, h: float, spot: float, level: float) -> float:
    """φ at κ = log(level). Beyond the line, exercise is no longer in doubt."""
    position = (math.log(level) - low) / h
    if 0.0 <= position <= line.size - 1:
        return interpolate(line, position)
    return max(1.0 - spot / level, 0.0)


@kernel
def _march(variances: Floats, values: Floats, spots: Floats, levels: Floats, h: float) -> Floats:
    """φ today, by spot and level. With one spot it is the equation in one variable."""
    phi, before = np.empty((spots.size, levels.size)), np.empty((spots.size, levels.size))
    last, variance, remaining = values.size - 1, variances[-1], values[-1]
    while last > 0 and values[last - 1] == 0.0:
        last, variance = last - 1, variance + variances[last - 1]
    for i in range(spots.size):
        for j in range(levels.size):
            phi[i, j] = black_put(spots[i], levels[j], variance) / levels[j]
    low = math.log(levels[0])
    for k in range(last - 1, -1, -1):
        if values[k] > 0.0:
            for i in range(spots.size):
                for j in range(levels.size):
                    strike = levels[j] * (remaining + values[k])
                    left, before[i, j] = strike - values[k] * spots[i], 0.0
                    if left > 0.0:
                        later = _read(phi[i], low, h, spots[i], left / remaining)
                        before[i, j] = later * left / strike
            phi, before, remaining = before, phi, remaining + values[k]
        if spots.size == 1:
            _diffuse(phi.reshape((levels.size, 1)), variances[k], h, 0.5)
        else:
            _diffuse(phi, variances[k], h, -0.5)
    return phi


def _put(claim: Claim, tolerance: float, two_variables: bool) -> Estimate:
    coarse = claim.strip(4)
    variance = float(coarse.variances.sum())
    reach = min(6.5 * math.sqrt(variance) + variance / 2, 60.0)
    wanted = reach / min(math.sqrt(coarse.variances[-1]), 0.5)
    half = math.ceil(min(wanted, 24 if two_variables else 96))

    def put(size: int) -> float:
        strip = claim.strip(size * (2 if coarse.values.size < 50 else 1), every_piece=True)
        h, centre = reach / (half * size), half * size * two_variables
        side = math.ceil(half * (1.6 if two_variables else 1)) * size
        spots = np.exp(h * np.arange(-centre, centre + 1))
        levels = np.exp(h * np.arange(-side, side + 1))
        steps = np.count_nonzero(strip.values) + strip.values.size / 10
        if spots.size * levels.size * steps > _MOST_WORK:
            raise OutOfWorkError
        phi = _march(strip.variances, strip.values, spots, levels, h)
        level = strip.strike / float(strip.values.sum())
        return strip.strike * _read(phi[centre], -h * side, h, 1.0, level)

    # The last step is exact. It shrinks with the grid only for a continuous average.
    powers = (2, 3, 4, 5) if claim.continuous else (2, 4, 6)
    return Estimate(*extrapolate(put, _SIZES, powers, tolerance))


def put_by_rogers_shi(claim: Claim, tolerance: float) -> Estimate:
    return _put(claim, tolerance, two_variables=False)


def put_in_two_variables(claim: Claim, tolerance: float) -> Estimate:
    return _put(claim, tolerance, two_variables=True)
