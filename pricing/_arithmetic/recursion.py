"""The law of the sum, by a recursion backwards over the fixings on trapezoid grids.

With X_k the log return of step k, the log of what is fixed from k on is

    Y_k = X_k + log(c_k + e^(Y_(k+1))).

The trapezoid rule integrates a Gaussian against a smooth function to rounding error at little more
than one node a deviation. So each Y_k is a few dozen point masses, and the first step is Black's.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pricing._arithmetic.claim import LADDER, Claim, Estimate, Strip
from pricing._arithmetic.limits import limits
from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, Records, kernel, leaf, record
from pricing._numerics.extrapolation import EVEN, OutOfWorkError, extrapolate
from pricing._numerics.lanes import OFFSETS, WIDTH, load, store
from pricing._numerics.normal import black_put

_NODES_PER_DEVIATION = 1.3  # The rule's error is e^(−2π²·1.3²), or 3e-15.
_WIDEST_SPACING = 0.35  # log(c + e^y) is singular at y = log c ± πi.
DEVIATIONS = 7.9
_LIGHTEST = 1e-17
_MOST_NODES = 4_000_000
_MOST_WORK = 1_500_000_000  # Gaussians evaluated: a second or two.
_SHORT = 100  # Fixings.
_MOST_KEPT = 4_000_000  # Point masses of all the steps together: 64 MB.
# The point masses after step k: where they are kept, and the nodes of Y_(k+1) that they came from.
_GRID = record("at", "count", "low", "spacing")


class Law(NamedTuple):
    """Point masses of log(c_k + e^(Y_(k+1))): for k = 0, and if asked for, for every k."""

    logs: Floats
    masses: Floats
    grids: Records  # Empty if they were not kept.
    kept: Floats  # A logarithm and a mass in each row.


@leaf
def _spread_masses(
    logs: Floats, masses: Floats, variance: float, low: float, h: float, band: int, into: Floats
) -> None:
    """Add a Gaussian step to each point mass. `low` is the first node, less the step's mean."""
    reach, offsets = DEVIATIONS * math.sqrt(variance), load(OFFSETS, 0) * h
    for i in range(masses.size):
        first = int((logs[i] - reach - low) / h) + 1
        for at in range(first, first + band, WIDTH):
            gap = offsets + (at * h + (low - logs[i]))
            store(into, at, load(into, at) + masses[i] * lanes.exp(gap * gap * (-0.5 / variance)))


@kernel
def _keep(kept: Floats, at: int, logs: Floats, masses: Floats) -> Floats:
    if at + masses.size > kept.shape[0]:
        earlier, kept = kept, np.empty((2 * (at + masses.size), 2))
        for i in range(at):
            kept[i, 0], kept[i, 1] = earlier[i, 0], earlier[i, 1]
    for i in range(masses.size):
        kept[at + i, 0], kept[at + i, 1] = logs[i], masses[i]
    return kept


@kernel
def _law(variances: Floats, values: Floats, keep: bool) -> tuple[Floats, Floats, Records, Floats]:
    """With no masses at all if past the work limit."""
    logs, masses, earlier = np.empty(1), np.empty(1), np.empty(values.size)
    logs[0], masses[0], work = math.log(values[-1]), 1.0, 0.0
    for k in range(values.size):
        earlier[k] = variances[k] + (earlier[k - 1] if k else 0.0)
    grids, kept, used = np.empty(values.size, _GRID), _keep(np.empty((0, 2)), 0, logs, masses), 1
    grids[-1]["at"], grids[-1]["count"] = 0.0, 1.0
    for k in range(values.size - 1, 0, -1):
        # The earlier steps smooth the payoff, and the nodes must resolve that too.
        variance, reach = variances[k], DEVIATIONS * math.sqrt(variances[k])
        h = math.sqrt(variance * earlier[k - 1] / earlier[k]) / _NODES_PER_DEVIATION
        h = min(h, _WIDEST_SPACING)
        low, count = logs[0] - reach - h, masses.size
        nodes = (logs[count - 1] - low + 2 * reach) / h
        work += count * (2 * reach / h + WIDTH)
        if not (nodes < _MOST_NODES and work < _MOST_WORK):
            return logs[:0], masses[:0], grids[:0], kept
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
            y = (load(OFFSETS, 0) + float(first + at)) * h + (low - 0.5 * variance)
            store(logs, at, lanes.log(lanes.exp(y) + values[k - 1]))
        keep = keep and used + masses.size < _MOST_KEPT
        if keep:
            grid, kept = grids[k - 1], _keep(kept, used, logs, masses)
            grid["at"], grid["count"], used = used, masses.size, used + masses.size
            grid["low"], grid["spacing"] = low + first * h, h
    return logs[: masses.size], masses, grids[: grids.size * keep], kept


@kernel
def _mixed_puts(logs: Floats, masses: Floats, strikes: Floats, variance: float) -> Floats:
    puts = np.zeros(strikes.size)
    for i in range(masses.size):
        forward = math.exp(logs[i])
        for n in range(strikes.size):
            puts[n] += masses[i] * black_put(forward, strikes[n], variance)
    return puts


def law_of(strip: Strip, *, keep: bool = False) -> Law:
    law = Law(*_law(strip.variances, strip.values, keep))
    if not law.masses.size:
        raise OutOfWorkError
    return law


def solved(claim: Claim, size: int, *, keep: bool = False) -> tuple[Strip, Law]:
    """A short strip's law is kept whether or not that is asked for, since it costs little."""
    if size not in claim.laws:
        strip = claim.strip(size)
        if strip.values.size > _SHORT:
            return strip, law_of(strip, keep=keep)
        claim.laws[size] = strip, law_of(strip, keep=True)
    found: tuple[Strip, Law] = claim.laws[size]
    return found


def over_fixings(claim: Claim, of: Callable[[Strip], Any], tolerance: float) -> tuple[Any, float]:
    """A function of the fixings, or for a continuous average its limit, with that limit's error."""
    if not claim.continuous:
        return of(claim.strip(1)), 0.0
    return extrapolate(lambda size: of(claim.strip(size)), LADDER, EVEN, tolerance)


def put_by_recursion(claim: Claim, tolerance: float) -> Estimate:
    return puts_by_recursion(claim, [claim.coarse.strike], tolerance)[0]


def puts_by_recursion(claim: Claim, strikes: list[float], tolerance: float) -> list[Estimate]:
    """The law does not depend on the strike, so one serves many. These are present values."""
    strips, levels = [], np.array(strikes)

    def puts(size: int) -> Floats:
        strip, law = solved(claim, size)
        strips.append(strip)
        return _mixed_puts(law.logs, law.masses, levels - strip.known, strip.variances[0])

    if claim.continuous:
        values, errors = limits(puts, LADDER, np.maximum(0.5 * tolerance, 1e-13 * levels))
        found = zip(values.tolist(), errors.tolist(), strikes, strict=True)
    else:
        found = zip(puts(1).tolist(), [0.0] * len(strikes), strikes, strict=True)
    finest, times = strips[-1], 4 if claim.continuous else 1
    rounding = 1e-14 * (finest.values.size + 10)
    return [
        Estimate(value, error + times * (finest.error + rounding * abs(strike - finest.known)))
        for value, error, strike in found
    ]


def density_by_recursion(claim: Claim, levels: Floats, tolerance: float) -> tuple[Floats, float]:
    """The density of the average's present value at `levels`, and its largest error."""

    def density(strip: Strip) -> Floats:
        logs, masses = law_of(strip)[:2]
        variance, known = strip.variances[0], claim.coarse.strike - strip.strike
        above = np.maximum(levels - known, 1e-300)
        sums = [
            masses @ np.exp(-((level - logs) ** 2) / (2 * variance))
            for level in np.log(above) + 0.5 * variance
        ]
        return np.asarray(sums / (above * math.sqrt(2 * math.pi * variance)))

    return over_fixings(claim, density, tolerance)
