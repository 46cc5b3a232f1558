"""The law of the sum, by a recursion backwards over the fixings on trapezoid grids.

With X_k the log return of step k, the log of what is fixed from k on is

    Y_k = X_k + log(c_k + e^(Y_(k+1))).

The trapezoid rule integrates a Gaussian against a smooth function to rounding error at little more
than one node a deviation. So each Y_k is a few dozen point masses, and the first step is Black's.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pricing._arithmetic.claim import LADDER, Claim, Estimate, Strip
from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, kernel, leaf
from pricing._numerics.extrapolation import EVEN, OutOfWorkError, extrapolate
from pricing._numerics.lanes import WIDTH, load, store
from pricing._numerics.normal import black_put

_NODES_PER_DEVIATION = 1.3  # The rule's error is e^(−2π²·1.3²), or 3e-15.
_WIDEST_SPACING = 0.35  # log(c + e^y) is singular at y = log c ± πi.
_DEVIATIONS = 7.9
_LIGHTEST = 1e-17
_MOST_NODES = 4_000_000
_MOST_WORK = 1_500_000_000  # Gaussians evaluated: a second or two.
_OFFSETS = np.arange(WIDTH, dtype=np.float64)


@leaf
def _spread_masses(
    logs: Floats, masses: Floats, variance: float, low: float, h: float, band: int, into: Floats
) -> None:
    """Add a Gaussian step to each point mass. `low` is the first node, less the step's mean."""
    reach, offsets = _DEVIATIONS * math.sqrt(variance), load(_OFFSETS, 0) * h
    for i in range(masses.size):
        first = int((logs[i] - reach - low) / h) + 1
        for at in range(first, first + band, WIDTH):
            gap = offsets + (at * h + (low - logs[i]))
            store(into, at, load(into, at) + masses[i] * lanes.exp(gap * gap * (-0.5 / variance)))


@kernel
def _law(variances: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Point masses of the sum as seen at the first fixing. None at all if past the work limit."""
    logs, masses = np.full(1, math.log(values[-1])), np.ones(1)
    earlier, work = np.cumsum(variances), 0.0
    for k in range(values.size - 1, 0, -1):
        # The earlier steps smooth the payoff, and the nodes must resolve that too.
        variance, reach = variances[k], _DEVIATIONS * math.sqrt(variances[k])
        h = math.sqrt(variance * earlier[k - 1] / earlier[k]) / _NODES_PER_DEVIATION
        h = min(h, _WIDEST_SPACING)
        low, count = logs[0] - reach - h, masses.size
        nodes = (logs[count - 1] - low + 2 * reach) / h
        work += count * (2 * reach / h + WIDTH)
        if not (nodes < _MOST_NODES and work < _MOST_WORK):
            return np.empty(0), np.empty(0)
        band = int(2 * reach / h) + 1
        spread = np.zeros(int(nodes) + 3 * WIDTH)
        _spread_masses(logs, masses, variance, low, h, band, spread)
        total, first, last = 0.0, 0, spread.size - 1
        for mass in spread:
            total += mass
        while spread[first] < _LIGHTEST * total:
            first += 1
        while spread[last] < _LIGHTEST * total:
            last -= 1
        masses, logs = spread[first : last + 1], np.empty(last + 1 - first + WIDTH)
        for i in range(masses.size):
            masses[i] *= 1.0 / total
        for at in range(0, masses.size, WIDTH):
            y = (load(_OFFSETS, 0) + float(first + at)) * h + (low - 0.5 * variance)
            store(logs, at, lanes.log(lanes.exp(y) + values[k - 1]))
    return logs[: masses.size], masses


@leaf
def _mixed_put(logs: Floats, masses: Floats, strike: float, variance: float) -> float:
    put = 0.0
    for i in range(masses.size):
        put += masses[i] * black_put(math.exp(logs[i]), strike, variance)
    return put


def _masses(strip: Strip) -> tuple[Floats, Floats]:
    logs, masses = _law(strip.variances, strip.values)
    if not masses.size:
        raise OutOfWorkError
    return logs, masses


def over_fixings(claim: Claim, of: Callable[[Strip], Any], tolerance: float) -> tuple[Any, float]:
    """A function of the fixings, or for a continuous average its limit, with that limit's error."""
    if not claim.continuous:
        return of(claim.strip(1)), 0.0
    return extrapolate(lambda size: of(claim.strip(size)), LADDER, EVEN, tolerance)


def put_by_recursion(claim: Claim, tolerance: float) -> Estimate:
    floor = 0.0

    def put(strip: Strip) -> float:
        nonlocal floor
        floor = strip.error + 1e-14 * (strip.values.size + 10) * abs(strip.strike)
        return _mixed_put(*_masses(strip), strip.strike, strip.variances[0])

    value, error = over_fixings(claim, put, max(0.5 * tolerance, 1e-13 * claim.coarse.strike))
    return Estimate(value, error + floor * (4 if claim.continuous else 1))


def density_by_recursion(claim: Claim, levels: Floats, tolerance: float) -> tuple[Floats, float]:
    """The density of the average's present value at `levels`, and its largest error."""

    def density(strip: Strip) -> Floats:
        logs, masses = _masses(strip)
        variance, known = strip.variances[0], claim.coarse.strike - strip.strike
        above = np.maximum(levels - known, 1e-300)
        sums = [
            masses @ np.exp(-((level - logs) ** 2) / (2 * variance))
            for level in np.log(above) + 0.5 * variance
        ]
        return np.asarray(sums / (above * math.sqrt(2 * math.pi * variance)))

    return over_fixings(claim, density, tolerance)
