"""Where x and J are likely to be at the start of each stage, and so where their grids must lie."""

import math

import numpy as np

from pricing._gaussian.law import state_at
from pricing._gaussian.timeline import piece_after
from pricing._hjb.equation.exposure import remaining_exposure
from pricing._hjb.equation.problem import BUYER, Problem, Trader
from pricing._hjb.grids.scenarios import row_before
from pricing._numerics.compiled import Records, leaf
from pricing._numerics.decay import decayed

FAST_DECAY = 30.0  # κ times the horizon. Beyond, J is forgotten long before most fixings.
PATH_DEVIATIONS = 3.0  # How far likely paths stray, and so how far a side may want to push them.
# Margins, chosen by trial. Refinement widens every grid, which tests them.
_EARLY_WIDTH = 0.1  # Of the final variance, added at all times: today's grid would be a point.
_PUSH_DOUBT = 0.03  # Of the largest push, added to a deviation: the survey's schedules are coarse.
_SURE_PUSH = 0.9  # Of the most timid scenario's push, which every likely path is taken to get.


@leaf
def place_paths(problem: Problem, stages: Records) -> None:
    """Fill in β, and where x and J are likely to be without trading, with N as numeraire."""
    timeline = problem.timeline
    final = state_at(timeline, piece_after(timeline, problem.horizon), problem.horizon)
    for n in range(stages.size):
        stage, t = stages[n], stages[n]["time"]
        ahead = remaining_exposure(problem, t)
        # Either β makes f nearly independent of J. The first also frees N's drift of it.
        if timeline.decay * problem.horizon > FAST_DECAY:
            stage["beta"] = timeline.transient / timeline.decay
        elif ahead.w > 0.0:
            stage["beta"] = ahead.k / ahead.w
        beta, state = stage["beta"], state_at(timeline, piece_after(timeline, t), t)
        stage["j_mean"] = state.xi + beta * state.ii
        stage["x_mean"] = 0.5 * state.xx + beta * (state.xi + stage["j_mean"])
        variance = state.xx + beta * (state.xi + stage["j_mean"])
        stage["x_deviation"] = math.sqrt(max(variance, 0.0) + _EARLY_WIDTH * final.xx + 1e-6)
        stage["j_deviation"] = math.sqrt(state.ii + _EARLY_WIDTH * final.ii)


@leaf
def place_pushes(
    problem: Problem, trader: Trader, points: Records, stages: Records, at_leap: bool
) -> None:
    """Fill in how far trading may have pushed x and J, with room to spare.

    `at_leap`, the first stages must resolve a kink, so the room in x grows with the push.
    """
    for n in range(stages.size):
        stage = stages[n]
        i = row_before(points, stage["time"])
        x, stage["j_push"] = _pushes_at(points, i, stage["time"])
        stage["x_push"] = x + stage["beta"] * stage["j_push"]
    # The grid's edge runs straight through a stage, and must clear the paths all the way. Lifting
    # it evenly keeps its speed that of the paths, which would otherwise press against it.
    x_lift = j_lift = x_most = j_most = 0.0
    for i in range(points.size):
        point, n = points[i], row_before(stages, points[i]["time"])
        x_edge, j_edge = _pushes_at(stages, n, point["time"])
        x = point["x_push"] + stages[n]["beta"] * point["j_push"]
        x_lift, j_lift = max(x_lift, x - x_edge), max(j_lift, point["j_push"] - j_edge)
        x_most, j_most = max(x_most, x), max(j_most, point["j_push"])
    # A seller stops once out of the money, which any path may reach.
    sure = _SURE_PUSH * points[0]["least_share"] if trader.side == BUYER else 0.0
    # Off the likely paths a side may still trade, which a very narrow J grid would make stiff.
    now, memory = remaining_exposure(problem, 0.0), decayed(problem.timeline.decay, problem.horizon)
    if trader.limit > 0.0:
        j_most = max(
            j_most, memory * min(trader.limit, PATH_DEVIATIONS * now.deviation / now.leverage)
        )
    response = problem.timeline.transient * memory
    for n in range(stages.size):
        stage = stages[n]
        stage["x_least"] = sure * stage["x_push"]
        stage["x_deviation"] += _PUSH_DOUBT * (0.5 * stage["x_push"] if at_leap else x_most)
        stage["x_push"] += x_lift
        stage["j_push"] += j_lift
        stage["j_deviation"] += _PUSH_DOUBT * j_most + (1e-6 / response if response > 0.0 else 0.0)


@leaf
def _pushes_at(rows: Records, i: int, t: float) -> tuple[float, float]:
    """The pushes at time t, linear between row i and the next."""
    row, following = rows[i], rows[i + 1]
    share = (t - row["time"]) / (following["time"] - row["time"])
    return (
        row["x_push"] + share * (following["x_push"] - row["x_push"]),
        row["j_push"] + share * (following["j_push"] - row["j_push"]),
    )


@leaf
def path_range(
    stage: np.void, along_x: bool, direction: float, deviations: float
) -> tuple[float, float]:
    """From the paths with the least trading to those with the most, in x or J, and a margin."""
    if along_x:
        mean, margin = stage["x_mean"], deviations * stage["x_deviation"]
        least, most = direction * stage["x_least"], direction * stage["x_push"]
    else:
        mean, margin = stage["j_mean"], deviations * stage["j_deviation"]
        least, most = 0.0, direction * stage["j_push"]
    return mean + min(least, most) - margin, mean + max(least, most) + margin
