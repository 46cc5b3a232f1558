"""Cutting the time to the last fixing into stages, each with a grid that suits it.

As the last fixing nears, the region where exercise is in doubt shrinks to the kink. Each stage has
a z axis of that region's size. The grids in x and J move with the paths, linearly within a stage.
"""

import math

import numpy as np

from pricing._gaussian.timeline import Timeline, discount, piece_after
from pricing._hjb.equation.exposure import remaining_exposure
from pricing._hjb.equation.problem import BUYER, Problem, Trader
from pricing._hjb.equation.remaining_average import new_lines, remaining_average
from pricing._hjb.grids.domain import PATH_DEVIATIONS, path_range, place_paths, place_pushes
from pricing._hjb.grids.scenarios import row_before
from pricing._numerics.compiled import Records, kernel, leaf, record
from pricing._numerics.decay import decayed

# A stage ends where the next row starts; the last row only closes the table.
STAGE = record(
    "time",
    "beta",  # The numeraire is N = S·e^(βJ)/M(t), and x = log(N/S₀).
    *("x_mean", "x_deviation", "x_push", "j_mean", "j_deviation", "j_push"),
    "x_least",  # The push that every likely path gets.
    "core",  # The width, in z, of the finest feature to resolve.
    "usual_rate",  # A rate that likely paths seldom pass ...
    "highest_rate",  # ... and one that no node would choose to.
    *("lowest_f", "highest_f"),  # The range of the expected remaining average, over N.
    "shocks",  # A bound on the variance that the stage adds to the last fixing's log,
    "leverage",  # and what trading at unit rate through it adds to that log.
)
_MOST_STAGES = 400
_SHRINK = 1.7  # The doubtful region shrinks by at most this factor in a stage.
_FINEST_CORE = 3e-4  # Relative to today's doubtful region.
# Chosen by trial. They shape the grids, and refinement then measures what error is left.
_REACH_WEIGHT = 0.3  # Trading moves the kink and keeps it sharp, so it counts for less than shocks.
_BUYERS_REACH_WEIGHT = 0.075  # Less again on an arithmetic average, away from the leap.
_LONGEST_STAGE = 0.25  # Of the horizon, since the x and J grids move in straight lines within one.
_MOST_SHOCKS = 0.5  # The variance that one stage may add ...
_SHORTEST_FOR_SHOCKS = 0.02  # ... unless it is already this short a share of the horizon.
_SETTLED = 0.35  # Of today's doubtful region: the core is never left wider than this.
_SHARPEST = 4.0  # Nor than this many deviations still to come, wherever the axis changes.


@leaf
def _doubt(problem: Problem, points: Records, t: float) -> tuple[float, float]:
    """How far, in z, shocks and likely trading can still move the average."""
    i, ahead = row_before(points, t), remaining_exposure(problem, t)
    point, following = points[i], points[i + 1]
    in_cell = ahead.leverage - remaining_exposure(problem, following["time"]).leverage
    reach = following["reach"] + point["rate"] * in_cell
    return point["tilt"] * ahead.deviation, point["tilt"] * reach


@leaf
def _reach_at_kink(problem: Problem, trader: Trader, points: Records, t: float) -> float:
    """How far, in z, a seller who is just in the money would still move the average."""
    timeline, ahead, tilt = (
        problem.timeline,
        remaining_exposure(problem, t),
        points[row_before(points, t)]["tilt"],
    )
    response = (timeline.transient + timeline.permanent) * ahead.w + ahead.k
    gain = response * (tilt if problem.arithmetic else problem.strike)
    return float(tilt * ahead.leverage * _rate_for(problem, trader, gain, t))


@leaf
def _rate_for(problem: Problem, trader: Trader, gain: float, t: float) -> float:
    """The best rate at time t when each lot traded gains `gain` at maturity."""
    cost = trader.cost * discount(problem.timeline, t) / problem.discount
    return min(
        trader.limit, math.pow(gain / ((1.0 + trader.exponent) * cost), 1.0 / trader.exponent)
    )


@leaf
def _shocks(timeline: Timeline, start: float, end: float, horizon: float) -> float:
    carried = timeline.transient * decayed(timeline.decay, horizon - start)
    variance = 0.0
    for index in range(piece_after(timeline, start), piece_after(timeline, end) + 1):
        piece = timeline.pieces[index]
        h = min(piece["end"], end) - max(piece["start"], start)
        variance += h * (piece["sigma"] + carried * piece["eta"]) ** 2
    return variance


@leaf
def _is_calm(problem: Problem, start: float, end: float) -> bool:
    """At high volatility an arithmetic value has a thin layer where exercise turns sure."""
    if not problem.arithmetic or end - start < _SHORTEST_FOR_SHOCKS * problem.horizon:
        return True
    return _shocks(problem.timeline, start, end, problem.horizon) < _MOST_SHOCKS


@leaf
def _last_start(problem: Problem) -> float:
    """The earliest time from which one stage can reach the horizon."""
    h = _LONGEST_STAGE * problem.horizon
    while not _is_calm(problem, problem.horizon - h, problem.horizon):
        h *= 0.7
    return problem.horizon - h


@kernel
def _cut(problem: Problem, trader: Trader, points: Records, weight: float) -> Records:
    stages, horizon = np.zeros(_MOST_STAGES + 1, STAGE), problem.horizon
    deviation, reach = _doubt(problem, points, 0.0)
    first = scale = deviation + weight * reach
    count, t, settled = 0, 0.0, False
    # Moving to another axis spoils a kink that is still sharp, by much the same on every coarse
    # axis, so comparing them would not show it. Geometric axes with one core share their nodes.
    last_start = _last_start(problem) if problem.arithmetic else 0.0
    while t < horizon:
        h = min(_LONGEST_STAGE * horizon, horizon - t)
        if settled and t < last_start - 1e-4 * h:
            h = min(h, last_start - t)
        for _ in range(120):  # Shorten the stage until it will do.
            end = horizon if t + h > horizon - 1e-3 * h else t + h
            deviation, reach = _doubt(problem, points, end)
            resolved = settled or deviation + weight * reach > scale / _SHRINK
            if resolved and _is_calm(problem, t, end):
                break
            h *= 0.7
        if count == _MOST_STAGES - 1 or h < 1e-12 * horizon:
            end, settled = horizon, True
        if not settled:
            scale = deviation + weight * reach
            # Once shocks outweigh trading, the kink is smoothed before the trader can use it.
            if trader.side != BUYER:
                reach = 3.0 * _reach_at_kink(problem, trader, points, end)  # With room to spare.
            smooth = end >= last_start or scale < _SHARPEST * _doubt(problem, points, last_start)[0]
            settled = scale < _FINEST_CORE * first or (
                scale < _SETTLED * first and reach < deviation and smooth
            )
        stages[count]["core"] = scale
        count, t = count + 1, end
        stages[count]["time"] = t
    return stages[: count + 1]


@kernel
def _bound_remaining_average(problem: Problem, trader: Trader, stages: Records, n: int) -> None:
    stage, following, timeline = stages[n], stages[n + 1], problem.timeline
    lines, lowest, highest = new_lines(3), math.inf, 0.0
    for row in (stage, following):
        lines[0, 0], lines[2, 0] = path_range(row, False, trader.direction, PATH_DEVIATIONS)
        lines[1, 0] = 0.5 * (lines[0, 0] + lines[2, 0])
        t = min(row["time"], following["time"] - 1e-6 * (following["time"] - stage["time"]))
        remaining_average(timeline, problem.nodes, piece_after(timeline, t), t, row["beta"], lines)
        for j in range(3):
            lowest, highest = min(lowest, lines[j, 1]), max(highest, lines[j, 1])
    stage["lowest_f"], stage["highest_f"] = lowest, highest


@kernel
def plan_stages(problem: Problem, trader: Trader, points: Records, at_leap: bool) -> Records:
    """The table of stages, from the `survey` of the side's likely trading."""
    timeline, horizon = problem.timeline, problem.horizon
    both, final_push = timeline.transient + timeline.permanent, points[-1]["x_push"]
    narrow = problem.arithmetic and trader.side == BUYER and not at_leap
    stages = _cut(problem, trader, points, _BUYERS_REACH_WEIGHT if narrow else _REACH_WEIGHT)
    place_paths(problem, stages)
    place_pushes(problem, trader, points, stages, at_leap)
    for n in range(stages.size - 1):
        stage, following = stages[n], stages[n + 1]
        start, end = stage["time"], following["time"]
        ahead = remaining_exposure(problem, start)
        response = both + timeline.transient * decayed(timeline.decay, horizon - start)
        stage["shocks"] = _shocks(timeline, start, end, horizon)
        stage["leverage"] = response * (end - start)
        if problem.arithmetic:
            _bound_remaining_average(problem, trader, stages, n)
        if trader.limit == 0.0:
            continue
        usual = PATH_DEVIATIONS * ahead.deviation / ahead.leverage
        for i in range(row_before(points, start), row_before(points, end) + 1):
            usual = max(usual, points[i]["rate"])
        # No marginal gain passes that of a sure payoff on a path five or six deviations up.
        rise = final_push if trader.direction > 0.0 else 0.0
        if problem.arithmetic:
            rise += following["x_mean"] + 5.0 * following["x_deviation"]
            gain = response * stage["highest_f"]
        else:
            rise += problem.deviation * (6.0 + problem.deviation)
            gain = response * ahead.w * problem.floating
        gain *= math.exp(rise)
        if problem.payoff_sign < 0.0:  # A put pays only while the average is below the strike.
            gain = min(gain, response * (problem.strike - problem.arithmetic * problem.known))
        stage["usual_rate"] = usual
        stage["highest_rate"] = max(
            _rate_for(problem, trader, gain, start), _rate_for(problem, trader, gain, end)
        )
    return stages
