"""Refining the grids until the estimated error meets a tolerance.

The z axis (with the time step), x and J each have their own error, measured by comparing grids.
Each round refines the direction whose error is largest.

Solving on a fine z axis with many x and J nodes would be slow, and is not needed: more nodes in x
or J change the value by much the same on any z axis. So three things are kept apart.

    base    the x and J grids used with the fine z axes, as coarse as will do
    level   the x and J grids that the price should have
    probe   a coarse z axis, on which the change from base to level is measured, and then added

At the leap of a call's ask that does not hold, so there the base is always the level.
"""

import math
from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from operator import sub
from typing import NamedTuple

from pricing._hjb import z_error
from pricing._hjb.goal import Goal
from pricing._hjb.precision import rounding
from pricing._hjb.scheme.surface import Surface
from pricing._hjb.solves import Control, Levels, Solves, Task
from pricing._hjb.spot import Slopes, unsettled
from pricing._numerics.extrapolation import OutOfWorkError
from pricing._values.progress import Report

_FIRST_Z = 3  # An estimate needs three changes, and so four axes.
_X_NODES = (5, 7, 11, 17, 27, 41, 65, 101, 161, 255, 401)  # Odd, and each about 1.5 times the last.
_MOST_FIRST_X = 41
_FIRST_X_AT_LEAP, _FIRST_GEOMETRIC_Z_AT_LEAP = 27, 11  # Coarser grids do not see the kink.
# With a linear payoff only the time step follows the spacing, and long steps err both ways.
_FIRST_EXERCISED_Z = 7
_J_NODES = (3, 5, 9, 15, 23, 35)
# The factors that turn a change into an error were chosen by trial, and `make accuracy` counts how
# often drawn prices stay within their estimate. docs/mathematics/solver.md lists them.
_SIDE_SAFETY = 1.5
_MOST_LAG = 4.0  # In tolerances, from the base to the level. The policy comes from the base.
_MOST_SETTLING = 6  # Rounds for the Greeks, once the price is found.
_NEGLIGIBLE = 0.15  # Of the tolerance.
_ROUGH_STEP, _MOST_ROUGH_LAG = 0.3, 0.6  # In x, and in tolerances.
_TRUNCATION = 1e-8  # What the ends of the z axis cost, relative to the average's deviation.
# In nodes × steps, for one price: a few seconds. Counting work, not time, keeps results repeatable.
MOST_WORK = 2e8
# Without patience: about a second, or up to the second figure while within `_NEAR` tolerances.
_USUAL_WORK, _FURTHER_WORK, _NEAR = 2.5e7, 6e7, 4.0
_FURTHER_WITH_POWERS = 3.6e7  # The same time, at a cost exponent other than 1 or 1/2.
# From this deviation of x both sides are slow, so each has less work and may not go further.
_WILD, _WILD_WORK = 2.0, 1.9e7


class _Errors(NamedTuple):
    """Of a value, by the refinement that would lower each."""

    z: float
    levels: list[float]  # For each of x and J that is in use: from its level ...
    bases: list[float]  # ... and from its base being lower than that.

    def total(self, *, with_z: bool = True) -> float:
        others = [each for pair in zip(self.levels, self.bases, strict=True) for each in pair]
        return sum([self.z * with_z, *others])


class Estimate(NamedTuple):
    value: float
    error: float
    surface: Surface | None
    slopes: Slopes | None = None


@dataclass
class _Direction:
    """How far x or J is refined. Levels count along `ladder`."""

    ladder: tuple[int, ...]
    level: int = 0  # The probe compares this with the levels on either side.
    base: int = 0  # That of the fine z axes; no higher.
    # The probe on which its error was last negligible. After two such, it is not probed again.
    quiet: Levels | None = None
    frozen: bool = False


class Refinement:
    """The search for one price's grids."""

    def __init__(
        self,
        task: Task,
        goal: Goal,
        needs_j: bool,
        report: Report,
        *,
        at_leap: bool = False,
        control: Control | None = None,
    ) -> None:
        problem, trader, stages, _ = task
        self._problem, self._goal, self._at_leap, self._z = problem, goal, at_leap, _FIRST_Z
        if at_leap and not problem.arithmetic:
            self._z = _FIRST_GEOMETRIC_Z_AT_LEAP
        elif problem.exercised:
            self._z = _FIRST_EXERCISED_Z
        self._probe = self._z - _FIRST_Z + at_leap
        # At the leap, the points to either side of today's z lie across the kink.
        self._by_values = at_leap or problem.exercised
        self._hasty = not self._by_values  # Three z axes are tried first, and mostly will do.
        self._x, self._j = _Direction((1,)), _Direction(_J_NODES if needs_j else (1,))
        self._x_range, deviation = 0.0, max(stages["x_deviation"].tolist())
        if problem.arithmetic and trader.limit > 0:
            # A grid covers about 3.5 deviations to either side. Trading turns on over about one
            # unit of x, so grids much coarser than that tell nothing.
            self._x_range = 7.0 * deviation + float(stages[-1]["x_push"])
            least = max(min(7.0 * deviation, _MOST_FIRST_X), _FIRST_X_AT_LEAP * at_leap)
            level = max(bisect_left(_X_NODES, least), 1)
            self._x = _Direction(_X_NODES, level, level)
        self._needed = [each for each in (self._x, self._j) if len(each.ladder) > 1]
        self._floor = _TRUNCATION * problem.floating * min(problem.deviation, 1.0)
        further = _FURTHER_WORK if trader.exponent in (0.5, 1.0) else _FURTHER_WITH_POWERS
        usual, most = (_USUAL_WORK, further) if deviation < _WILD else (_WILD_WORK,) * 2
        self._most_work = MOST_WORK if goal.patient else min(most, MOST_WORK)
        self._usual_work = MOST_WORK if goal.patient else min(usual, MOST_WORK)
        ladders = self._x.ladder, self._j.ladder
        self._solved = Solves(task, ladders, MOST_WORK, report, goal=goal, control=control)

    def run(self, neglected: float) -> Estimate:
        """The first estimate that meets the goal, or else the last that the work limit allows.

        Its error includes what has been `neglected` in posing the problem.
        """
        goal, best = self._goal, Estimate(math.nan, math.inf, None)
        with suppress(OutOfWorkError):
            if self._at_leap and self._x in self._needed:
                self._resolve_kink()
            elif self._x.level > 0:
                self._lower_base()
            while True:
                value, errors, surface = self._measure()
                if not math.isfinite(value + errors.total()):
                    self._z, self._probe, self._hasty = self._z + 1, self._probe + 1, False
                    continue
                self._solved.most_work = self._most_work  # Only now: impatience refuses nothing.
                floor = self._floor + rounding(self._problem, value, single=self._solved.single)
                error, slopes = errors.total() + floor, self._slopes()[0] if goal.greeks else None
                # There is no use in refining far below the floor, or what has been neglected.
                tolerance = max(goal.at(value) - neglected, 0.5 * neglected)
                if error <= max(tolerance, 3 * floor):
                    return Estimate(value, error + neglected, surface, slopes and self._settle())
                best = Estimate(value, error, surface, slopes)
                if self._hasty:
                    self._hasty = False
                    continue
                tired = not goal.patient and self._solved.spent > 0.8 * self._usual_work
                if tired and error > _NEAR * tolerance:
                    break
                self._refine(errors, tolerance)
        # Convergence was never established, so the last changes count for less.
        return best._replace(error=3 * best.error + neglected)

    def _settle(self) -> Slopes:
        """Refine on for delta and gamma. The price is left as it would be without them."""
        slopes, across = self._slopes()
        with suppress(OutOfWorkError):
            for _ in range(_MOST_SETTLING):
                if unsettled(self._problem, slopes) <= 1.0:
                    break
                if across is None:
                    self._z += 1
                elif across.base < across.level:
                    across.base = across.level
                else:
                    across.base = across.level = across.level + 1
                self._x.frozen = self._j.frozen = self._hasty = False
                self._probe = max(self._probe, self._z - _FIRST_Z)
                value, errors, _ = self._measure()
                if not math.isfinite(value + errors.total()):
                    break
                slopes, across = self._slopes()
        return slopes

    def _slopes(self) -> tuple[Slopes, _Direction | None]:
        """From the solves of `_measure`, and the direction that most needs refining; None for z."""

        def change(start: Levels, end: Levels) -> Slopes:
            delta, gamma = map(sub, self._solved[end].slopes, self._solved[start].slopes)
            return Slopes(delta, gamma, abs(delta), abs(gamma))

        finest = Levels(self._z, self._x.base, self._j.base)
        last = change(finest._replace(z=self._z - 1), finest)  # Half of it is left.
        parts: list[tuple[Slopes, _Direction | None]] = [
            (Slopes(*self._solved[finest].slopes, *(0.5 * each for each in last[2:])), None)
        ]
        for across in self._needed:
            base, level = across.base, across.level
            start, at_level, end = (self._on_probe(across, n) for n in (base, level, level + 1))
            parts.append((Slopes(*change(start, end)[:2], *change(at_level, end)[2:]), across))
        slopes = reduce(Slopes.plus, (part for part, _ in parts))

        def share(part: tuple[Slopes, _Direction | None]) -> float:
            return unsettled(self._problem, Slopes(*slopes[:2], *part[0][2:]))

        return slopes, max(parts, key=share)[1]

    def _resolve_kink(self) -> None:
        """Refine x on the probe alone, while that leaves the work for the four z axes."""
        x = self._x
        while x.level + 2 < len(x.ladder):
            error = self._level_error(x)
            finer = self._solved[Levels(self._probe, x.level + 1, self._j.base)]
            if error < 0.7 * self._goal.at(finer.value) or finer.work > self._usual_work / 14:
                return
            x.base = x.level = x.level + 1

    def _lower_base(self) -> None:
        """The value may hardly depend on x, even over a wide range."""
        x, j = self._x, self._j.base
        value = self._solved[Levels(self._probe, x.level, j)].value
        while x.base > 0:
            change = self._solved[Levels(self._probe, x.base - 1, j)].value - value
            # On five nodes most stencils are one-sided, so those must agree more closely.
            if not abs(change) < _NEGLIGIBLE * self._goal.at(value) / (2 if x.base == 1 else 1):
                return
            x.base -= 1

    def _refine(self, errors: _Errors, tolerance: float) -> None:
        """Take one step against the largest error."""
        for across, error in zip(self._needed, errors.levels, strict=True):
            grids = self._on_probe(across, across.base)
            if across.base < across.level or error > _NEGLIGIBLE * tolerance:
                across.quiet, across.frozen = None, False
            else:
                across.frozen |= across.quiet is not None and across.quiet.z < grids.z
                across.quiet = grids
        if errors.z >= max((*errors.levels, *errors.bases), default=0.0):
            self._z += 1
            # The probe follows, but further behind while x and J are well within the tolerance.
            others = errors.total(with_z=False) / tolerance
            behind = 6 if others < 0.1 else 4 if others < 0.3 else 3
            self._probe = max(self._probe, self._z - behind)
        elif self._probe < self._z - 2:
            self._probe = self._z - 2  # On too coarse a z axis, x and J may only seem to matter.
        else:
            worst = list(map(max, errors.levels, errors.bases))
            which = worst.index(max(worst))
            across, from_base = self._needed[which], errors.bases[which] > errors.levels[which]
            across.level, across.frozen = across.level + (not from_base), False
            lag = abs(self._change(across, across.base, across.level))
            most = _MOST_ROUGH_LAG if self._is_rough(across) else _MOST_LAG
            if from_base or self._at_leap or lag > most * tolerance:
                across.base = across.level

    def _measure(self) -> tuple[float, _Errors, Surface]:
        """The value on the present grids, its errors, and the finest surface."""
        if any(across.level + 1 == len(across.ladder) for across in self._needed):
            raise OutOfWorkError
        z, x, j = finest = Levels(self._z, self._x.base, self._j.base)
        coarser = (z - 3, z - 1) if self._hasty else (z - 3, z - 2, z - 1)
        solved = [self._solved[Levels(level, x, j)] for level in coarser]
        surface = self._solved.surface(finest)
        solved.append(self._solved[finest])
        if self._hasty:
            along_z = z_error.from_three(*solved)
        else:
            along_z = z_error.from_values(solved) if self._by_values else z_error.from_four(solved)
        value, errors = solved[-1].value, _Errors(along_z, [], [])
        for across in self._needed:
            value += self._change(across, across.base, across.level + 1)
            errors.levels.append(self._level_error(across))
            errors.bases.append(self._base_error(across))
        return value, errors, surface

    def _level_error(self, across: _Direction) -> float:
        level = across.level
        here = self._solved[self._on_probe(across, level)]
        finer = self._solved[self._on_probe(across, level + 1)]
        last = abs(finer.value - here.value) if self._by_values else here.distance(finer)
        earlier = abs(self._change(across, level - 1, level)) if level else math.inf
        if across is self._x:
            # Rate limits make convergence in x uneven, so two grids may agree by luck.
            return max(_SIDE_SAFETY * last, earlier / 3)
        # A finer J grid should shrink the change eightfold. If not even fourfold, more is left.
        return (2 * _SIDE_SAFETY if 4 * last > earlier else _SIDE_SAFETY) * last

    def _base_error(self, across: _Direction) -> float:
        """The doubt that the change from the base to the level is the same on a fine z axis."""
        if across.base == across.level:
            return 0.0
        change = self._change(across, across.base, across.level)
        if self._probe == 0:
            return abs(change)
        coarser = self._change(across, across.base, across.level, coarser=1)
        share = 1.0 if self._is_rough(across) else 0.1  # The two may agree by luck.
        return max(abs(change - coarser), share * abs(change))

    def _is_rough(self, across: _Direction) -> bool:
        """If x is too coarse for trading to turn on smoothly, its error depends on the z axis."""
        return across is self._x and self._x_range > _ROUGH_STEP * (across.ladder[across.base] - 1)

    def _change(self, across: _Direction, start: int, end: int, coarser: int = 0) -> float:
        """From one level of x or J to another, on the probe's z axis or one `coarser`."""
        high = self._solved[self._on_probe(across, end, coarser)]
        return high.value - self._solved[self._on_probe(across, start, coarser)].value

    def _on_probe(self, across: _Direction, level: int, coarser: int = 0) -> Levels:
        # At the leap, fine x grids are dear, and J matters about as much on the next coarser.
        z, x, j = self._probe, max(self._x.base - self._at_leap, 0), self._j.base
        if across.frozen and across.quiet:
            z, x, j = across.quiet
        return Levels(z - coarser, level, j) if across is self._x else Levels(z - coarser, x, level)
