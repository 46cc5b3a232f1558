"""Where the nodes and the time steps go."""

import math
from typing import NamedTuple

import numpy as np

from pricing._diffusion.course import Counts, Course
from pricing._diffusion.shocks import Shocks, cell_variances
from pricing._numerics.compiled import Floats

_STEPS = 8  # On the coarsest grid.
_SPACING = 0.25  # Between its middle nodes, in deviations.
_RARITY = 20.0  # The grid ends where the chance of arriving, times the price, is e to minus this.
_FARTHEST = 150.0  # In log X.
_ZERO = 1e-14  # An X that is as good as 0.


class Axis(NamedTuple):
    """Nodes evenly spaced in asinh(y/`scale`), where y is a measure of X in which shocks are even.

    y is (X^`bend` − 1)/`bend`, or log X if `bend` is 0, or X − `start` if `bend` is None.
    """

    start: float
    bend: float | None
    scale: float
    spacing: float
    below: int  # The number of nodes on each side of today's.
    above: int

    def measures(self, level: int = 1) -> Floats:
        places = np.arange(-self.below * level, self.above * level + 1) * (self.spacing / level)
        return np.asarray(self.scale * np.sinh(places))

    def states(self, y: Floats) -> Floats:
        if self.bend is None:
            return self.start + y
        if not self.bend:
            return np.exp(y)
        return np.exp(np.log1p(np.maximum(self.bend * y, -1 + 1e-15)) / self.bend)


class Grid(NamedTuple):
    axis: Axis
    counts: Counts  # Of steps in each piece.
    # How far X can have gone by the end of each piece.
    lowest: Floats
    highest: Floats
    deviation: float  # Of Z, roughly.
    move: float  # The change in X that moves Z by as much.


def _axis(
    start: float, bend: float | None, scale: float, low: float, high: float, spacing: float
) -> Axis:
    """A node falls on `low` exactly, since the spot may be absorbed there."""
    down, up = math.asinh(-low / scale), math.asinh(high / scale)
    below = max(math.ceil(down / spacing), 2)
    return Axis(start, bend, scale, down / below, below, max(math.ceil(up * below / down), 2))


def _limits(shocks: Shocks, bend: float | None, deviation: float) -> tuple[float, float]:
    """The farthest that y need ever go. An exploding spot is as good as infinite there."""
    if bend is None:
        return -1e6 * deviation, 1e6 * deviation
    if not bend:
        return -_FARTHEST, min(_FARTHEST, 14.0 / max(shocks.power - 1.0, 1e-9))
    return math.expm1(bend * math.log(_ZERO)) / bend, math.expm1(bend * _FARTHEST) / bend


def _reach(y: Floats, sizes: Floats, variances: Floats) -> Floats:
    """By each step, how far from y[0] a path can be. `sizes` are logarithms of what it pays there.

    The distance is counted in deviations, at the highest variance that the path has passed.
    """
    totals = np.maximum.accumulate(variances, axis=1).cumsum(axis=0)[:, 1:]
    distances = np.cumsum(abs(np.diff(y)) / np.sqrt(totals + 1e-200), axis=1)
    within = (0.5 * distances**2 - sizes[1:] < _RARITY).sum(axis=1)
    return np.asarray(y[np.minimum(within + 1, y.size - 1)])


def lay_out(course: Course, shocks: Shocks) -> Grid | None:
    """None if the spot moves too little for floats to tell nodes apart."""
    lengths, start = np.diff(course.times), course.start
    steps = course.steps(np.ones(lengths.size, np.int64))
    bend = max(1.0 - shocks.power, 0.0) if shocks.positive else None
    middles = np.sqrt(steps.forwards[1:]) * np.sqrt(steps.forwards[:-1])
    own = shocks.deviations(steps.times, middles, np.array([start])).at_nodes[:, 0] ** 2
    spot_deviation = math.sqrt(own.sum())

    # Z's exposure to X at the end of each piece, and at its start.
    fixings = course.fixings * (1.0 if course.geometric else steps.forwards)
    spread = course.densities * lengths * (1.0 if course.geometric else middles)
    first = np.cumsum((fixings[1:] + spread)[::-1])[::-1]
    last = first - spread
    parts = own * (first**2 + first * last + last**2) / 3
    deviation = math.sqrt(parts.sum())
    move = deviation / max(float(abs(first).max()), float(abs(last).max()), 1e-300)
    if not move > 1e-10 * abs(start) + 1e-100:
        return None
    shares = np.max([lengths / course.times[-1], own / own.sum(), parts / parts.sum()], axis=0)
    counts = np.ceil(np.maximum(_STEPS * shares, 2 * abs(course.carries) * (lengths > 1e-5)) - 1e-9)

    low, high = _limits(shocks, bend, spot_deviation)
    wide = _axis(start, bend, min(move, 1.0) if shocks.positive else move, low, high, 0.15)
    y = np.minimum(wide.measures(), high)
    y = y[: y.searchsorted(high) + 1]
    nodes, centre = wide.states(y), wide.below
    variances = cell_variances(shocks, steps.times, steps.forwards, nodes)
    if bend is None:
        sizes = np.log1p(abs(y) / spot_deviation)
    else:
        variances, sizes = variances / nodes ** (2 * (1 - bend)), abs(np.log(nodes))
    lows = _reach(y[centre::-1], sizes[centre::-1], variances[:, centre::-1])
    highs = _reach(y[centre:], sizes[centre:], variances[:, centre:])

    scale, spacing = 1.7 * move, _SPACING
    if course.strike is None:  # The last moves count most, wherever the spot has gone by then.
        scale, spacing = 1.7 * spot_deviation, _SPACING * move / spot_deviation
    scale = min(scale, 1.0) if shocks.positive else scale
    axis = _axis(start, bend, scale, float(lows[-1]), float(highs[-1]), spacing)
    counts = counts.clip(1).astype(np.int64)
    return Grid(axis, counts, axis.states(lows), axis.states(highs), deviation, move)
