"""The grids of every stage, at one resolution."""

import math
from typing import NamedTuple

import numpy as np

from pricing._hjb.equation.problem import Problem, Trader
from pricing._hjb.grids.axis import Axis, make_axis
from pricing._hjb.grids.domain import path_range
from pricing._numerics.compiled import Records, kernel, leaf, record


class Resolution(NamedTuple):
    spacing: float  # Of the z axis, in ξ.
    x_nodes: int
    j_nodes: int


# As with stages, a grid ends where the next row starts.
GRID = record(
    *("time", "beta", "x_low", "x_step", "j_low", "j_step"),
    "cap",  # On the trading rate: the side's limit, or less where that only costs time steps.
    *("anchor", "pole", "core", "low", "high"),
)
_DEVIATIONS = 5.5  # Beyond this, an option's time value is below 1e-8 of its deviation.
# Room, chosen by trial, for feedback that trades harder than the survey's fixed schedules do.
_RATE_ROOM = 1.5  # On the usual rate, for an arithmetic average.
_REACH_ROOM = 1.25  # On the whole push, for a geometric one.
_PUSH_ROOM = 0.1  # Of the push, on both sides.


@leaf
def _margin(nodes: int) -> float:
    """Deviations to cover. This grows with the grid, so that refining also tests the edges.

    It is 2.6 on three nodes, 3.4 on seven and 5.5 from 77 on.
    """
    return min(1.6 + 0.9 * math.log(nodes), _DEVIATIONS)


@kernel
def lay_grids(
    problem: Problem, trader: Trader, stages: Records, final_reach: float, resolution: Resolution
) -> Records:
    grids = np.zeros(stages.size, GRID)
    spacing, x_nodes, j_nodes = resolution
    variance = reach = 0.0
    for n in range(stages.size - 1, -1, -1):
        stage, grid, direction = stages[n], grids[n], trader.direction
        grid["time"], grid["beta"], grid["x_step"], grid["j_step"] = (
            stage["time"],
            stage["beta"],
            1,
            1,
        )
        if x_nodes > 1:
            low, high = path_range(stage, True, direction, _margin(x_nodes))
            grid["x_low"], grid["x_step"] = low, (high - low) / (x_nodes - 1)
        if j_nodes > 1:
            low, high = path_range(stage, False, direction, _margin(j_nodes))
            grid["j_low"], grid["j_step"] = low, (high - low) / (j_nodes - 1)
        if n == stages.size - 1:
            continue

        # The cap too grows as the grid is refined, so that its effect shows in the error estimate.
        allowance = 1.0 / math.sqrt(spacing)
        grid["cap"] = min(stage["highest_rate"], allowance * stage["usual_rate"])
        if grid["cap"] * stage["leverage"] < 1e-20:  # It moves nothing, and its cost may underflow.
            grid["cap"] = 0.0
        variance += stage["shocks"]
        reach += min(grid["cap"], _RATE_ROOM * stage["usual_rate"]) * stage["leverage"]
        if problem.exercised:  # Any axis is exact. A short one with wide cells allows long steps.
            grid["pole"], grid["core"] = 10.0 * stage["highest_f"] / spacing, 100.0
        elif problem.arithmetic:
            _around_kink(stage, grid, variance, direction * reach)
        else:
            _around_paths(problem, stage, grid, direction * _REACH_ROOM * final_reach)
    return grids


@leaf
def _around_kink(stage: np.void, grid: np.void, variance: float, push: float) -> None:
    """Cover the z from which exercise is in doubt: beyond them the value is linear in z."""
    deviation, f = math.sqrt(variance), stage["highest_f"]
    doubt = 0.5 * variance + _DEVIATIONS * deviation + _PUSH_ROOM * abs(push)
    low = -f * math.expm1(min(doubt + max(push, 0.0), 400.0))
    high = -f * math.expm1(-doubt + min(push, 0.0))
    # Exercise is certain from z = f on. The pole keeps clear of that point as it moves, by what
    # the spot is left with after a fall of two deviations and half the push.
    gap = f * max(math.exp(-0.5 * variance - 2.0 * deviation + 0.5 * min(push, 0.0)), 1e-5)
    pole = f + max(gap, f - stage["lowest_f"])
    grid["pole"], grid["core"] = pole, min(2.0 * stage["core"] / pole, 100.0)
    grid["low"], grid["high"] = -math.log1p(-low / pole), -math.log1p(-high / pole)


@leaf
def _around_paths(problem: Problem, stage: np.void, grid: np.void, push: float) -> None:
    """Cover every z that the paths reach: a geometric value is nowhere linear."""
    doubt = problem.deviation * (0.5 * problem.deviation + _DEVIATIONS + 1.0) + _PUSH_ROOM * abs(
        push
    )
    low, high = min(push, 0.0) - doubt, max(push, 0.0) + doubt
    kink = problem.strike / problem.floating
    anchor = min(max(kink, math.exp(low)), math.exp(high))
    grid["anchor"], grid["core"] = anchor, 2.0 * stage["core"]
    grid["low"], grid["high"] = low - math.log(anchor), high - math.log(anchor)


@leaf
def grid_axis(grids: Records, n: int, spacing: float) -> Axis:
    grid = grids[n]
    return make_axis(grid["anchor"], grid["pole"], grid["core"], spacing, grid["low"], grid["high"])
