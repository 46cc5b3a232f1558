"""Refining the grids until the estimated error meets a tolerance.

The z axis (with the time step), x and J each have their own error, measured by comparing grids.
Each round refines the direction whose error is largest.
"""

import math
from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

from pricing._numerics.compiled import Records
from pricing._strategic.grids import Resolution
from pricing._strategic.problem import Problem, Trader
from pricing._strategic.surface import Surface, solve_surface
from pricing._values.progress import Report

_COARSEST_SPACING = 0.44
_RATIO = 1.3
_X_NODES = (5, 7, 11, 17, 27, 41, 65, 101)
_J_NODES = (3, 5, 9, 15, 23, 35)
_TRUNCATION = 1e-8  # What the ends of the z axis cost, relative to the average's deviation.
_ROUNDING = 1e-11
# In nodes × steps, for one price: a few seconds. Counting work, not time, keeps results repeatable.
MOST_WORK = 2e8

_Levels = tuple[int, int, int]


class Estimate(NamedTuple):
    value: float
    error: float
    surface: Surface | None


class _OutOfWork(Exception):
    pass


class Refinement:
    """The solves of one price, remembered so that none is done twice."""

    def __init__(
        self,
        problem: Problem,
        trader: Trader,
        stages: Records,
        reach: float,
        needs_j: bool,
        report: Report,
    ) -> None:
        self._task = (problem, trader, stages, reach)
        needs_x = problem.arithmetic and trader.limit > 0
        self._first_levels = (3, _first_x_level(stages) if needs_x else 0, 0)
        self._ladders = (
            _X_NODES if needs_x else (1,),
            _J_NODES if needs_j else (1,),
        )
        self._floor = _TRUNCATION * problem.floating * min(problem.deviation, 1.0)
        self._report = report
        self._values: dict[_Levels, float] = {}
        self._work: dict[_Levels, float] = {}
        self._kept: tuple[_Levels, Surface] | None = None
        self._spent = 0.0

    def run(self, tolerance: float) -> Estimate:
        """The first estimate within `tolerance`, or else the last that the work limit allows."""
        best, (z, x, j), probe = Estimate(math.nan, math.inf, None), self._first_levels, 0
        while True:
            try:
                value, errors, surface = self._measure(z, x, j, probe)
            except _OutOfWork:
                # Convergence was never established, so the last changes count for less.
                return best._replace(error=3 * best.error)
            if not math.isfinite(value + sum(errors)):
                z, probe = z + 1, probe + 1
                continue
            floor = self._floor + _ROUNDING * abs(value)
            best = Estimate(value, sum(errors) + floor, surface)
            if best.error <= max(tolerance, 3 * floor):
                return best
            worst = errors.index(max(errors))
            if worst == 0:
                z += 1
                probe = max(probe, z - (4 if sum(errors[1:]) < 0.3 * tolerance else 3))
            elif probe < z - 2:  # On too coarse a z axis, x and J seem to matter when they do not.
                probe = z - 2
            else:
                x, j = x + (worst == 1), j + (worst == 2)

    def _measure(self, z: int, x: int, j: int, probe: int) -> tuple[float, list[float], Surface]:
        """The value, and its errors from z, x and J."""
        x_ladder, j_ladder = self._ladders
        if 0 < len(x_ladder) - 1 <= x or 0 < len(j_ladder) - 1 <= j:
            raise _OutOfWork
        values = [self._value((level, x, j)) for level in range(z - 3, z)]
        if self._kept is None or self._kept[0] != (z, x, j):
            self._kept = (z, x, j), self._solve((z, x, j), keep=True)
        surface = self._kept[1]

        def change(x_step: int, j_step: int) -> float:
            """Another x or J grid changes the value by much the same on a coarser z axis."""
            return self._value((probe, x + x_step, j + j_step)) - self._value((probe, x, j))

        by_x = x_error = 0.0
        if len(x_ladder) > 1:
            by_x = change(1, 0)
            # Rate limits make convergence in x uneven, so two grids may agree by luck.
            x_error = max(1.5 * abs(by_x), abs(change(-1, 0)) / 8)
        by_j = change(0, 1) if len(j_ladder) > 1 else 0.0
        # A finer J grid should shrink the change eightfold. If not even fourfold, more is left.
        slow = j > 0 and 4 * abs(by_j) > abs(change(0, -1))
        j_error = (3.0 if slow else 1.5) * abs(by_j)
        z_error = _z_error(*(b - a for a, b in pairwise([*values, surface.value])))
        return surface.value + by_x + by_j, [z_error, x_error, j_error], surface

    def _value(self, levels: _Levels) -> float:
        return self._values[levels] if levels in self._values else self._solve(levels).value

    def _solve(self, levels: _Levels, keep: bool = False) -> Surface:
        z, x, j = levels
        left = MOST_WORK - self._spent
        if self._work.get((z - 1, x, j), 0.0) * _RATIO**2 > left:
            raise _OutOfWork
        spacing = _COARSEST_SPACING / _RATIO**z
        resolution = Resolution(spacing, self._ladders[0][x], self._ladders[1][j])
        self._report(self._spent / MOST_WORK)
        surface = solve_surface(*self._task, resolution, left, keep)
        if math.isinf(surface.work):
            raise _OutOfWork
        self._spent += surface.work
        self._values[levels], self._work[levels] = surface.value, surface.work
        return surface


def _first_x_level(stages: Records) -> int:
    """Trading turns on over about one unit of x, so grids much coarser than that tell nothing."""
    least = min(7.0 * float(stages["x_deviation"].max()), _X_NODES[-3])
    return max(bisect_left(_X_NODES, least), 1)


def _z_error(first: float, earlier: float, last: float) -> float:
    """The error left after three successive changes.

    Smooth convergence shrinks a change three times or more, which leaves half of the last one. A
    last change that is smaller still may be luck. A larger one, or a shrinking that falters, means
    slow convergence, where first order would leave over three times the last change. A change of
    direction means that the grids are too coarse for either to be taken at its word.
    """
    turned = earlier * last < 0
    first, earlier, last = abs(first), abs(earlier), abs(last)
    slow = last > earlier / 1.9 or first * last > 2 * earlier * earlier
    error = max(
        (0.6 if turned else 0.4) * earlier, (3.3 if slow else 2.0 if turned else 1.3) * last
    )
    return max(error, first / 60)
