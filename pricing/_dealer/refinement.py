"""One side's premium, refined axis by axis until it meets the tolerance.

Time is extrapolated over successive levels. Every other axis is checked by one more solve, at a
coarse level and with that axis alone made finer: the change corrects the premium, and measures its
error. The grid's reach is such an axis too, and a premium that keeps moving with it has no limit.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing._dealer.hedger import Hedger
from pricing._dealer.policy import first_rate
from pricing._dealer.positions import ByJ, ByM, Positions, q_nodes
from pricing._dealer.problem import Problem, Sizes
from pricing._dealer.surface import Surface, false_loss, highest_position, solve
from pricing._numerics.compiled import Floats
from pricing._values.progress import Report

REACHES = (5.5, 8.0, 12.0)  # In deviations.
_LADDERS: dict[str, tuple[int, ...]] = {
    "x": (17, 25, 35, 49, 69, 97),
    "y": (2, 3, 4, 5, 7, 9),
    "m": (4, 7, 10, 13, 16),
    "q": (24, 40, 64, 104, 168, 272, 440),
    "reach": (0, 1, 2),  # Places in `REACHES`, and quarters more of x's nodes.
}
_MOST_WORK = 1.5e8  # For one side, in nodes times steps: a few seconds.
_LARGEST_LATTICE = 150_000  # States times steps. Making one takes about 700 bytes for each.
_MARGIN = 1.25  # Of q's range over the largest hedge.
_NARROWEST = 1e-6  # Of that range, as a share of the largest hedge.
_BANDS = (
    0.12,
    0.25,
    0.5,
    1.0,
    1.0,
)  # The largest j, as a share of that range: in place of m's ladder.
_SAFETY = 2.0  # On a check: at a kink the next rung removes only half of the error.
# Checks can agree by luck. So add this share of the average's deviation, or a tenth of the goal.
_LEAST_ERROR = 0.001


class Grid(NamedTuple):
    """The level in time, and the rung on each ladder."""

    level: int = 2
    x: int = 0
    y: int = 0
    m: int = 0
    q: int = 0
    reach: int = 0

    def finer(self, axis: str) -> "Grid":
        return self._replace(**{axis: getattr(self, axis) + 1})


class Premium(NamedTuple):
    """What a side charges over the frictionless value."""

    value: float
    error: float
    first_rate: float
    grid: Grid
    surface: Surface
    on_edge: bool  # Whether it depends on how far the grid reaches.


class Solver:
    """Solves one side on any grid, and remembers the answers."""

    def __init__(self, problem: Problem, hedger: Hedger, report: Report) -> None:
        self.problem, self.hedger, self._report = problem, hedger, report
        self._losses: dict[Grid, Floats] = {}
        self.rates: dict[Grid, float] = {}  # Of today's trading, on each grid solved.
        self._work = 0.0
        maturity, start = problem.law.maturity, hedger.start
        self._most = _MARGIN * max(problem.largest_hedge, start, 1e-100)
        # Only a penalty on the impact left can make it pay to trade through zero.
        lowest = -0.25 * self._most if hedger.on_impact else 0.0
        self._low = max(lowest, start - hedger.down_limit * maturity)
        self._width = min(self._most, start + hedger.up_limit * maturity) - self._low
        self._share = 1.0  # Of that width, which the dealer makes use of.
        self._banded = False
        # If so, impact is gone within one step of a coarse level, which hides the rows' error.
        self.fades_fast = hedger.decay * maturity > problem.mesh.count(1)

    def on(self, problem: Problem) -> "Solver":
        """The same side of a slightly different problem, with q's range cut down as far."""
        hedger = problem.seller if self.hedger is self.problem.seller else problem.buyer
        other = Solver(problem, hedger, lambda _: None)
        other._share, other._banded = self._share, self._banded
        return other

    def sizes(self, grid: Grid) -> Sizes:
        x = _LADDERS["x"][grid.x]
        y = _LADDERS["y"][grid.y] if self.problem.needs_y else 1
        return Sizes(grid.level, x + x // 4 * grid.reach, y, REACHES[grid.reach])

    def choose_rows(self) -> Grid:
        """The first grid: with the fewest rows of m whose error is small, or else with a band."""
        if not self.hedger.needs_m:
            return Grid()
        # The trial overstates the error a few times over. Where a check sees it, leave it to that.
        most = self.problem.goal * (0.25 if self.fades_fast else 2.0)
        for grid in (Grid(m=rung) for rung in range(3)):
            if self.false_loss(grid) <= most:
                return grid
        self._banded = True
        self._losses.clear()
        return Grid()

    def false_loss(self, grid: Grid) -> float:
        if self._banded or not self.hedger.needs_m:
            return 0.0
        return false_loss(self.hedger, self.positions(grid), self.problem.law.maturity)

    def positions(self, grid: Grid) -> Positions:
        hedger, width = self.hedger, max(self._share * self._width, _NARROWEST * self._most)
        q = q_nodes(self._low, self._low + width, _LADDERS["q"][grid.q])
        if self._banded:
            # The scheme trades in bursts, so j can pass its true limit by one step's trading.
            memory = 1 / hedger.decay + np.diff(self.problem.mesh.times(grid.level)).max()
            most = _BANDS[grid.m] * width
            return ByJ(q, *(min(v * memory, most) for v in (hedger.down_limit, hedger.up_limit)))
        if hedger.needs_m:
            return ByM.spanning(q, _LADDERS["m"][grid.m])
        return ByM(q, np.array([hedger.start]))

    def nodes(self, grid: Grid) -> int:
        """Over all times."""
        level, x, y, _ = self.sizes(grid)
        return self.problem.mesh.count(level) * x * y * self.positions(grid).j.size

    def surface(self, grid: Grid, *, keep: bool = False) -> Surface:
        done, work = self._work, self.nodes(grid)
        self._work += work
        surface = solve(
            self.problem.lattice(self.sizes(grid)),
            self.hedger,
            self.positions(grid),
            lambda share: self._report(min((done + share * work) / _MOST_WORK, 1.0)),
            keep=keep,
        )
        self._losses[grid], self.rates[grid] = surface.losses, first_rate(surface, self.hedger)
        return surface

    def losses(self, grid: Grid) -> Floats:
        return self._losses[grid] if grid in self._losses else self.surface(grid).losses

    def fit_range(self) -> None:
        """A dealer who hedges little needs q's nodes where its positions are."""
        for _ in range(4):
            surface = self.surface(Grid(level=0))
            needed = (
                1.5 * (highest_position(surface, self.hedger.start) - self._low)
                + 2 * surface.positions.spacing
            )
            if self._low < 0 or not needed < 0.6 * self._share * self._width:
                return
            self._share = needed / self._width
            self._losses.clear()

    def checks(self, grid: Grid) -> dict[str, tuple[Grid, Grid]]:
        """For each axis that the problem has, the two grids whose difference checks it."""
        unused = {"y": not self.problem.needs_y, "m": not self.hedger.needs_m}
        if self._banded:
            unused["m"] = self.nodes(grid) == self.nodes(grid.finer("m"))
        # The error of the rows shows only in short steps.
        rows = ("m", "q") if self._banded else ("m",)
        levels = {axis: grid.level - (1 if axis in rows else 2) for axis in _LADDERS}
        coarse = {a: grid._replace(level=max(n, 1)) for a, n in levels.items() if not unused.get(a)}
        return {axis: (each, each.finer(axis)) for axis, each in coarse.items()}

    def affords(self, grid: Grid) -> bool:
        if any(getattr(grid, axis) + 1 >= len(rungs) for axis, rungs in _LADDERS.items()):
            return False
        grids = {*_levels(grid), *(finer for _, finer in self.checks(grid).values())}
        work = sum(map(self.nodes, grids - self._losses.keys()))
        return all(map(self.fits, grids)) and self._work + work <= _MOST_WORK

    def fits(self, grid: Grid, most_nodes: float = math.inf) -> bool:
        """In memory."""
        level, x, y, _ = self.sizes(grid)
        small = self.problem.mesh.count(level) * x * y <= _LARGEST_LATTICE
        return small and self.nodes(grid) <= most_nodes


def _levels(grid: Grid) -> list[Grid]:
    return [grid._replace(level=n) for n in range(max(grid.level - 3, 0), grid.level + 1)]


class _Estimate(NamedTuple):
    value: float
    errors: dict[str, float]  # By axis.

    @property
    def on_edge(self) -> bool:
        """A wider grid also moves x's nodes, so only a change beyond theirs is the edge's own."""
        return self.errors["reach"] > 3 * self.errors["x"]


def refine(solver: Solver) -> Premium:
    solver.fit_range()
    goal, grid = solver.problem.goal, solver.choose_rows()
    while True:
        surface, estimate = solver.surface(grid), _estimate(solver, grid)
        size, edge = abs(estimate.value), estimate.errors["reach"]
        error = sum(estimate.errors.values()) + min(
            _LEAST_ERROR * solver.problem.deviation, 0.1 * goal
        )
        on_edge = estimate.on_edge and edge > goal
        hopeless = on_edge and grid.reach and edge > max(20 * goal, 0.05 * size)
        if error <= goal or hopeless or not math.isfinite(error):
            break
        finer = next(filter(solver.affords, map(grid.finer, _to_refine(estimate, goal))), None)
        if finer is None:
            break
        grid = finer
    error += solver.problem.unseen
    return Premium(estimate.value, error, _first_rate(solver, grid), grid, surface, on_edge)


def _estimate(solver: Solver, grid: Grid) -> _Estimate:
    value, in_time = _limit([float(solver.losses(each)[0]) for each in _levels(grid)])
    errors = {"level": in_time}
    for axis, (coarse, finer) in solver.checks(grid).items():
        change = float(solver.losses(finer)[0] - solver.losses(coarse)[0])
        value, errors[axis] = value + change, _SAFETY * abs(change)
    if solver.fades_fast:
        errors["m"] = max(errors.get("m", 0.0), solver.false_loss(grid))
    return _Estimate(value, errors)


def _to_refine(estimate: _Estimate, goal: float) -> list[str]:
    """The axes that are worth it, the most urgent first."""
    errors = dict(estimate.errors)
    if not estimate.on_edge:
        errors["x"] += errors.pop("reach")
    least = 0.1 * sum(errors.values())
    # Space goes before time, while a solve is still cheap. The edge goes before both.
    urgency = {axis: error * (1 if axis == "level" else 4) for axis, error in errors.items()}
    if errors.get("reach", 0.0) > goal:
        urgency["reach"], errors["reach"] = math.inf, math.inf
    return sorted((a for a in errors if errors[a] >= least), key=urgency.__getitem__, reverse=True)


def _first_rate(solver: Solver, grid: Grid) -> float:
    """Extrapolated and corrected like the premium, unless it has not yet settled."""
    rates = solver.rates
    change = (rates[grid] - rates[grid._replace(level=grid.level - 1)]) / 3
    change += sum(rates[finer] - rates[coarse] for coarse, finer in solver.checks(grid).values())
    at_limit = rates[grid] * (1 + 1e-9) > solver.hedger.up_limit
    return rates[grid] + (0.0 if at_limit or abs(change) > 0.5 * abs(rates[grid]) else change)


def _limit(values: list[float]) -> tuple[float, float]:
    """Of three or four values, each with half the step of the one before, and its error."""
    changes = np.diff(values).tolist()
    left = _still_to_come(*changes[-2:])
    # How far extrapolation in dt² has just moved. It would be the error even at first order.
    error = 1.25 * abs(4 * changes[-1] - changes[-2]) / 3
    if len(changes) > 2:
        moved = abs(changes[-1] + left - _still_to_come(*changes[:2]))
        error = min(max(error, moved / 2), 2 * moved + abs(left) / 4)
    return values[-1] + left, max(error, abs(changes[-1]) / 6)


def _still_to_come(earlier: float, latest: float) -> float:
    """The sum of all further changes.

    A dealer who tracks the hedge at speed a, but trades only every dt, pays √(1 + (a·dt/2)²) times
    the true cost. That is of second order in dt for slow dealers, and of first order for fast ones.
    The ratio of two changes tells which.
    """
    if not earlier * latest > 0 or earlier / latest >= 4:
        return latest / 3
    alpha = np.geomspace(1e3, 1e-2, 200)
    fine, middle, coarse = (np.hypot(1, n * alpha) for n in (1, 2, 4))
    ratios, shares = (coarse - middle) / (middle - fine), (fine - 1) / (middle - fine)
    return latest * float(np.interp(earlier / latest, ratios, shares))
