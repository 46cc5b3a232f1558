"""The solves of one price on each set of grids, remembered so that none is done twice."""

import math
from typing import NamedTuple

import numpy as np

from pricing._hjb.equation.problem import Problem, Trader
from pricing._hjb.goal import Goal
from pricing._hjb.grids.layout import Resolution
from pricing._hjb.precision import most_for_single
from pricing._hjb.scheme.spot_slopes import spot_slopes
from pricing._hjb.scheme.surface import ALL_TIMES, NOTHING, TODAY, Surface, solve_surface
from pricing._numerics.compiled import Records
from pricing._numerics.extrapolation import OutOfWorkError
from pricing._values.progress import Report

_COARSEST_SPACING = 0.44  # Of the z axis: about the coarsest that still shows the kink's shape.
# From one z axis to the next. A fourth-order error falls threefold, which is enough to measure,
# while the work only about doubles.
_RATIO = 1.3
_CONTROL_X = 27
_NO_SLOPES = math.nan, math.nan
# Once a block this large has been freed, glibc keeps the pages of smaller ones. Otherwise each
# quote gives its surfaces back, and the next spends a twentieth of its time on page faults.
np.empty(1 << 19)


class Task(NamedTuple):
    """What `solve_surface` takes, but for the grids."""

    problem: Problem
    trader: Trader
    stages: Records
    reach: float


class Control(NamedTuple):
    """A trader with a lower limit, whose value is known. On one z axis the two err alike."""

    trader: Trader
    value: float


class Levels(NamedTuple):
    """One set of grids: how many times each direction has been refined."""

    z: int
    x: int
    j: int


class Solved(NamedTuple):
    """What is remembered of a `Solution`."""

    value: float
    nearby: tuple[float, float]
    slopes: tuple[float, float]  # NaN unless Greeks are wanted.
    work: float

    def distance(self, other: "Solved") -> float:
        """Two grids may agree by luck at today's z, but seldom on both sides of it too."""
        (low, high), (other_low, other_high) = self.nearby, other.nearby
        return max(abs(self.value - other.value), abs(low - other_low), abs(high - other_high))


class Solves(dict[Levels, Solved]):
    """Solves what is looked up and missing, or raises `OutOfWorkError` if that is too much."""

    def __init__(
        self,
        task: Task,
        ladders: tuple[tuple[int, ...], tuple[int, ...]],
        most_work: float,
        report: Report,
        *,
        goal: Goal,
        control: Control | None,
    ) -> None:
        self._task, self._ladders, self._report = task, ladders, report
        self._goal, self._control = goal, control
        self._most_single = most_for_single(task.problem, goal)
        self.single = self._most_single > 0.0
        self._control_errors: dict[float, float] = {}
        self._kept: tuple[Levels, Surface] | None = None
        self.spent, self.most_work = 0.0, most_work

    def __missing__(self, levels: Levels) -> Solved:
        self._solve(levels, TODAY if self._goal.greeks else NOTHING)
        return self[levels]

    def surface(self, levels: Levels) -> Surface:
        """With its values at all times. Only the last one is kept."""
        if self._kept is None or self._kept[0] != levels:
            surface = self._solve(levels, ALL_TIMES)
            assert surface
            self._kept = levels, surface
        return self._kept[1]

    def _solve(self, levels: Levels, keep: int) -> Surface | None:
        (z, x, j), left, problem = levels, self.most_work - self.spent, self._task.problem
        if (coarser := self.get(Levels(z - 1, x, j))) and coarser.work * _RATIO**2 > left:
            raise OutOfWorkError
        spacing = _COARSEST_SPACING / _RATIO**z
        resolution = Resolution(spacing, self._ladders[0][x], self._ladders[1][j])
        self._report(self.spent / self.most_work)
        value, nearby, work, surface = solve_surface(
            *self._task, resolution, left, keep, self.single
        )
        # A first solve that is given up may only have passed the range of single precision.
        if math.isinf(work) and (self or not self.single):
            raise OutOfWorkError
        if self.single and not abs(value) <= self._most_single:
            self.single, self._kept = False, None
            self.clear()
            self._control_errors.clear()
            return self._solve(levels, keep)
        self.spent += work
        if self._control:
            value -= self._control_error(self._control, spacing)
        slopes = spot_slopes(problem, surface) if surface and self._goal.greeks else _NO_SLOPES
        self[levels] = Solved(value, nearby, slopes, work)
        return surface

    def _control_error(self, control: Control, spacing: float) -> float:
        """What this z axis makes of the control's value, less the true one."""
        if spacing not in self._control_errors:
            problem, _, stages, reach = self._task
            stages, resolution = stages.copy(), Resolution(spacing, _CONTROL_X, self._ladders[1][0])
            stages["highest_rate"] = stages["highest_rate"].clip(None, control.trader.limit)
            value, _, work, _ = solve_surface(
                problem,
                control.trader,
                stages,
                reach,
                resolution,
                self.most_work,
                NOTHING,
                self.single,
            )
            self.spent += work
            self._control_errors[spacing] = value - control.value
        return self._control_errors[spacing]
