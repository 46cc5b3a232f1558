"""The grids on which one side can be solved, and the work that they take."""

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
    "m": (3, 4, 7, 10, 13, 16),
    "q": (24, 40, 64, 104, 168, 272, 440),
    "reach": (0, 1, 2),  # Places in `REACHES`, and quarters more of x's nodes.
}
_MOST_WORK = 2e8  # For one side, in nodes times steps: a few seconds.
_USUAL_WORK = 3e6  # Progress is then at a half.
_LARGEST_LATTICE = 150_000  # States times steps. Making one takes about 700 bytes for each.
_MARGIN = 1.25  # Of q's range over the largest hedge.
# The largest j, as a share of that range. On a band, this is the ladder of m.
_BANDS = (0.12, 0.25, 0.5, 1.0, 1.0, 1.0)
_ROWS_GROWTH = 4.0  # Of the rows' error from one level to the next, were it of second order.
_FEARED = 10.0  # γ times the loss on a move of 8 deviations, whose chance is e^(−32).
_STEPS_TO_EDGE = (40, 96)  # For the first reach, and for the second.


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

    def levels(self) -> list["Grid"]:
        """Those that time is extrapolated over, ending with this one."""
        return [self._replace(level=n) for n in range(max(self.level - 3, 0), self.level + 1)]


class Solver:
    """Solves one side on any grid, and remembers the answers."""

    def __init__(self, problem: Problem, hedger: Hedger, report: Report) -> None:
        self.problem, self.hedger, self._report = problem, hedger, report
        self._losses: dict[Grid, Floats] = {}
        self.rates: dict[Grid, float] = {}  # Of today's trading, on each grid solved.
        self._work = 0.0
        maturity, start = problem.law.maturity, hedger.start
        most = _MARGIN * max(problem.largest_hedge, start, 1e-100)
        # Only a penalty on the impact left can make it pay to trade through zero.
        lowest = -0.25 * most if hedger.on_impact else 0.0
        self._low = max(lowest, start - hedger.down_limit * maturity)
        self._width = min(most, start + hedger.up_limit * maturity) - self._low
        self._share = 1.0  # Of that width, which the dealer makes use of.
        self.banded = False
        # If so, impact is gone within one step of a coarse level, which hides the rows' error.
        self.fades_fast = hedger.decay * maturity > problem.mesh.count(1)

    @property
    def spent(self) -> float:
        """The share of the work allowed."""
        return self._work / _MOST_WORK

    def on(self, problem: Problem) -> "Solver":
        """The same side of a slightly different problem, with q's range cut down as far."""
        hedger = problem.seller if self.hedger is self.problem.seller else problem.buyer
        other = Solver(problem, hedger, lambda _: None)
        other._share, other.banded = self._share, self.banded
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
        for grid in (Grid(m=rung) for rung in range(4)):
            if self.false_loss(grid) <= (most if grid.m else 0.05 * self.problem.goal):
                return grid
        self.banded = True
        self._losses.clear()
        return Grid()

    def false_loss(self, grid: Grid) -> float:
        if self.banded or not self.hedger.needs_m:
            return 0.0
        return false_loss(self.hedger, self.positions(grid), self.problem.law.maturity)

    def positions(self, grid: Grid) -> Positions:
        hedger = self.hedger
        width = max(self._share * self._width, 1e-9 * hedger.start, 1e-30)  # It may have no room.
        q = q_nodes(self._low, self._low + width, _LADDERS["q"][grid.q])
        if self.banded:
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
            lambda share: self._report(1 - _USUAL_WORK / (_USUAL_WORK + done + share * work)),
            keep=keep,
        )
        self._losses[grid], self.rates[grid] = surface.losses, first_rate(surface, self.hedger)
        return surface

    def losses(self, grid: Grid) -> Floats:
        return self._losses[grid] if grid in self._losses else self.surface(grid).losses

    def change(self, coarse: Grid, finer: Grid) -> float:
        return float(self.losses(finer)[0] - self.losses(coarse)[0])

    def fit_range(self) -> None:
        """A dealer who hedges little needs q's nodes where its positions are."""
        for _ in range(4):
            surface = self.surface(Grid(level=0, m=1))
            used = highest_position(surface, self.hedger.start) - self._low
            needed = 1.5 * used + 2 * surface.positions.spacing
            if self._low < 0 or not needed < 0.6 * self._share * self._width:
                return
            self._share = needed / self._width
            self._losses.clear()

    def checks(self, grid: Grid) -> dict[str, tuple[Grid, Grid]]:
        """For each axis that the problem has, the two grids whose difference checks it."""
        unused = {"y": not self.problem.needs_y, "m": not self.hedger.needs_m}
        if self.banded:
            unused["m"] = self.nodes(grid) == self.nodes(grid.finer("m"))
        # The error of the rows shows only in short steps.
        rows = ("m", "q") if self.banded else ("m",)
        levels = {axis: grid.level - (1 if axis in rows else 2) for axis in _LADDERS}
        # Few steps of three shocks have thin tails, and may not get as far as the edge at all.
        feared = self.hedger.aversion * self.problem.far_move > _FEARED
        while feared and self.problem.mesh.count(levels["reach"]) < _STEPS_TO_EDGE[grid.reach > 0]:
            levels["reach"] += 1
        coarse = {a: grid._replace(level=max(n, 1)) for a, n in levels.items() if not unused.get(a)}
        if "m" in coarse and not (self.banded or self.fades_fast):
            coarse["m"] = self._enough_for_rows(coarse["m"])
        return {axis: (each, each.finer(axis)) for axis, each in coarse.items()}

    def _enough_for_rows(self, grid: Grid) -> Grid:
        """That grid, or a lower level of it on which more rows have changed next to nothing."""
        for level in range(1, grid.level):
            earlier = grid._replace(level=level)
            if earlier in self._losses and earlier.finer("m") in self._losses:
                growth = _ROWS_GROWTH ** (grid.level - level)
                if (
                    growth * abs(self.change(earlier, earlier.finer("m")))
                    < 0.01 * self.problem.goal
                ):
                    return earlier
        return grid

    def affords(self, grid: Grid) -> bool:
        if any(getattr(grid, axis) + 1 >= len(rungs) for axis, rungs in _LADDERS.items()):
            return False
        grids = {*grid.levels(), *(finer for _, finer in self.checks(grid).values())}
        work = sum(map(self.nodes, grids - self._losses.keys()))
        return all(map(self.fits, grids)) and self._work + work <= _MOST_WORK

    def fits(self, grid: Grid, most_nodes: float = math.inf) -> bool:
        """In memory."""
        level, x, y, _ = self.sizes(grid)
        small = self.problem.mesh.count(level) * x * y <= _LARGEST_LATTICE
        return small and self.nodes(grid) <= most_nodes
