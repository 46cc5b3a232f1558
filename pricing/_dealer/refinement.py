"""One side's premium, refined axis by axis until it meets the tolerance.

Time is extrapolated over successive levels. Every other axis is checked by one more solve, at a
coarse level and with that axis alone made finer: the change corrects the premium, and measures its
error. The grid's reach is such an axis too, and a premium that keeps moving with it has no limit.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing._dealer.solver import Grid, Solver
from pricing._dealer.surface import Surface

_MOST_STRAIN = 0.25  # γ times the average's deviation, over the number of steps.
_WIDER_X = (0.6, 1.0)  # Deviations of the log spot, past each of which x starts a rung higher.
_SAFETY = 2.0  # On a check: at a kink the next rung removes only half of the error.
# Checks can agree by luck. So add this share of the average's deviation, or a tenth of the goal.
_LEAST_ERROR = 0.001


class Premium(NamedTuple):
    """What a side charges over the frictionless value."""

    value: float
    error: float
    first_rate: float
    grid: Grid
    surface: Surface
    on_edge: bool  # Whether it depends on how far the grid reaches.


class _Estimate(NamedTuple):
    value: float
    errors: dict[str, float]  # By axis.
    widened: float  # What a longer reach adds.

    @property
    def on_edge(self) -> bool:
        """A wider grid also moves x's nodes, so only a change beyond theirs is the edge's own."""
        return self.value > 0 and self.widened > self.errors["x"]


def refine(solver: Solver) -> Premium:
    problem, goal = solver.problem, solver.problem.goal
    solver.fit_range()
    # The wider the range of spots, the faster the loss grows from one of x's nodes to the next.
    grid = solver.choose_rows()._replace(x=sum(problem.spot_deviation > each for each in _WIDER_X))
    luck = min(_LEAST_ERROR * problem.deviation, 0.1 * goal)
    # Whether a price exists should hardly depend on the tolerance asked for.
    least_edge = min(1e-4, 0.005 * problem.deviation)
    most_edge = min(max(goal, least_edge), 20 * least_edge)
    while True:
        surface, estimate = solver.surface(grid), _estimate(solver, grid)
        size, edge = abs(estimate.value), estimate.errors["reach"]
        error = sum(estimate.errors.values()) + luck
        on_edge = estimate.on_edge and edge > most_edge
        if on_edge and solver.affords(grid.finer("reach")):
            grid = grid.finer("reach")  # Nothing else is worth knowing until that has settled.
            continue
        infinite = on_edge and edge > max(20 * most_edge, 0.05 * size)
        tried = solver.spent > 0.05 or error > 0.1  # A tenth of the spot is past all refining.
        hopeless = tried and error > max(1000 * goal, 0.25 * size)
        if error <= goal or infinite or hopeless or not math.isfinite(error):
            break
        if (finer := _next_grid(solver, grid, estimate)) == grid:
            break
        grid = finer
    error += problem.unseen
    return Premium(estimate.value, error, _first_rate(solver, grid), grid, surface, on_edge)


def _estimate(solver: Solver, grid: Grid) -> _Estimate:
    value, in_time = _limit([float(solver.losses(each)[0]) for each in grid.levels()])
    checks = solver.checks(grid)
    changes = {axis: solver.change(*pair) for axis, pair in checks.items()}
    errors = {axis: _SAFETY * abs(change) for axis, change in changes.items()}
    if errors["reach"] > 0.3 * solver.problem.goal:
        # A wider grid is also coarser in the wings. What finer wings take back is x's error.
        again = solver.change(*(each.finer("x") for each in checks["reach"]))
        if abs(again) < abs(changes["reach"]):
            errors["x"] += min(abs(again - changes["reach"]), errors["x"] + abs(again))
        changes["reach"], errors["reach"] = again, _SAFETY * abs(again)
    # Three shocks cannot weigh a risk that is large within one step. They price the worst of them,
    # and then levels can agree on a wrong answer.
    steps = solver.problem.mesh.count(grid.level)
    strain = solver.hedger.aversion * solver.problem.deviation / steps
    errors["level"] = max(in_time, abs(value) * min(strain, 1.0) ** 2 * (strain > _MOST_STRAIN))
    if solver.fades_fast:
        errors["m"] = max(errors.get("m", 0.0), solver.false_loss(grid))
    return _Estimate(value + sum(changes.values()), errors, changes["reach"])


def _next_grid(solver: Solver, grid: Grid, estimate: _Estimate) -> Grid:
    """Finer on each axis that stands in the way, the worst first, as far as the work allows."""
    errors, goal = dict(estimate.errors), solver.problem.goal
    if not estimate.on_edge:
        errors["x"] += errors.pop("reach")
    left, finer = sum(errors.values()), grid
    if errors["level"] > max(2 * goal, 0.75 * left) and solver.affords(grid.finer("level")):
        return grid.finer("level")  # The other errors will have changed by then.
    for axis in sorted(errors, key=errors.__getitem__, reverse=True):
        worth = errors[axis] > (0.1 * left if finer == grid else 0.25 * goal)
        if worth and left > 0.8 * goal and solver.affords(finer.finer(axis)):
            finer, left = finer.finer(axis), left - 0.7 * errors[axis]
    return finer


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
