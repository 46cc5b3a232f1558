"""Cutting the time to the last fixing into stages, each with a grid that suits it.

As the last fixing nears, the region where exercise is in doubt shrinks to the kink. Each stage has
a z axis of that region's size. The grids in x and J move with the paths, linearly within a stage.
"""

import math

import numpy as np

from pricing._numerics.compiled import Records, kernel, record
from pricing._numerics.decay import decayed
from pricing._passive.gaussian import state_at
from pricing._passive.timeline import Timeline, discount, piece_after
from pricing._strategic.outlook import outlook
from pricing._strategic.problem import Problem, Trader
from pricing._strategic.remainder import new_lines, remainder

# A stage ends where the next row starts; the last row only closes the table.
STAGE = record(
    "time",
    "beta",  # The numeraire is N = S·e^(βJ)/M(t), and x = log(N/S₀).
    *("x_mean", "x_deviation", "x_push", "j_mean", "j_deviation", "j_push"),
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
_PATH_DEVIATIONS = 3.0


@kernel
def _point_before(points: Records, t: float) -> int:
    i = 0
    while i < points.size - 2 and points[i + 1]["time"] <= t:
        i += 1
    return i


@kernel
def _doubt(problem: Problem, points: Records, t: float) -> tuple[float, float]:
    """How far, in z, shocks and likely trading can still move the average."""
    i, ahead = _point_before(points, t), outlook(problem, t)
    point, following = points[i], points[i + 1]
    in_cell = ahead.leverage - outlook(problem, following["time"]).leverage
    reach = following["reach"] + point["rate"] * in_cell
    return point["tilt"] * ahead.deviation, point["tilt"] * reach


@kernel
def _shocks(timeline: Timeline, start: float, end: float, horizon: float) -> float:
    carried = timeline.transient * decayed(timeline.decay, horizon - start)
    variance = 0.0
    for index in range(piece_after(timeline, start), piece_after(timeline, end) + 1):
        piece = timeline.pieces[index]
        h = min(piece["end"], end) - max(piece["start"], start)
        variance += h * (piece["sigma"] + carried * piece["eta"]) ** 2
    return variance


@kernel
def _cut(problem: Problem, points: Records) -> Records:
    stages, horizon = np.zeros(_MOST_STAGES + 1, STAGE), problem.horizon
    deviation, reach = _doubt(problem, points, 0.0)
    first = scale = deviation + 0.3 * reach
    count, t, settled = 0, 0.0, False
    while t < horizon:
        h = min(0.25 * horizon, horizon - t)
        for _ in range(120):
            end = horizon if t + h > horizon - 1e-3 * h else t + h
            deviation, reach = _doubt(problem, points, end)
            resolved = settled or deviation + 0.3 * reach > scale / _SHRINK
            # At a high volatility an arithmetic value has a thin layer where exercise turns certain.
            calm = not problem.arithmetic or h < 0.02 * horizon
            if resolved and (calm or _shocks(problem.timeline, t, end, horizon) < 0.5):
                break
            h *= 0.7
        if count == _MOST_STAGES - 1 or h < 1e-12 * horizon:
            end, settled = horizon, True
        if not settled:
            scale = deviation + 0.3 * reach
            # Once shocks outweigh trading, the kink is smoothed before the trader can use it.
            settled = scale < _FINEST_CORE * first or (scale < 0.35 * first and reach < deviation)
        stages[count]["core"] = scale
        count, t = count + 1, end
        stages[count]["time"] = t
    return stages[: count + 1]


@kernel
def _place_paths(problem: Problem, points: Records, stages: Records) -> None:
    """Fill in β, and where x and J are likely to be with N as numeraire."""
    timeline = problem.timeline
    final = state_at(timeline, piece_after(timeline, problem.horizon), problem.horizon)
    for n in range(stages.size):
        stage, t = stages[n], stages[n]["time"]
        ahead, earlier = outlook(problem, t), stages[max(n - 1, 0)]
        if ahead.w > 0.0:
            stage["beta"] = ahead.k / ahead.w
        elif timeline.decay * (t - earlier["time"]) > 3.0:
            stage["beta"] = earlier["beta"]  # Its fall to zero is too late to follow.
        beta, state = stage["beta"], state_at(timeline, piece_after(timeline, t), t)
        stage["j_mean"] = state.xi + beta * state.ii
        stage["x_mean"] = 0.5 * state.xx + beta * (state.xi + stage["j_mean"])
        variance = state.xx + beta * (state.xi + stage["j_mean"])
        stage["x_deviation"] = math.sqrt(max(variance, 0.0) + 0.1 * final.xx + 1e-6)
        stage["j_deviation"] = math.sqrt(state.ii + 0.1 * final.ii)
        # The grid's edge runs straight to the next stage, and must clear the paths all the way.
        until = stages[min(n + 1, stages.size - 1)]["time"]
        last = _point_before(points, 0.5 * (t + until)) + 1
        for i in range(_point_before(points, earlier["time"]), last + 1):
            stage["x_push"] = max(stage["x_push"], points[i]["x"] + beta * points[i]["j"])
            stage["j_push"] = max(stage["j_push"], points[i]["j"])
    widest = 0.0
    for n in range(stages.size):
        widest = max(widest, stages[n]["j_push"], stages[n]["j_deviation"])
    least = 0.03 * widest
    if timeline.transient > 0.0:
        least = max(least, 1e-6 / (timeline.transient * decayed(timeline.decay, problem.horizon)))
    for n in range(stages.size):
        stages[n]["j_deviation"] = max(stages[n]["j_deviation"], least)


@kernel
def path_range(
    mean: float, deviation: float, push: float, direction: float, deviations: float
) -> tuple[float, float]:
    """From the paths without trading to those with the most, and a margin on both sides."""
    margin = deviations * (deviation + 0.03 * push)
    return mean + min(direction * push, 0.0) - margin, mean + max(direction * push, 0.0) + margin


@kernel
def _bound_remainder(problem: Problem, trader: Trader, stages: Records, n: int) -> None:
    stage, following, timeline = stages[n], stages[n + 1], problem.timeline
    lines, lowest, highest = new_lines(3), math.inf, 0.0
    for row in (stage, following):
        lines[0, 0], lines[2, 0] = path_range(
            row["j_mean"], row["j_deviation"], row["j_push"], trader.direction, _PATH_DEVIATIONS
        )
        lines[1, 0] = 0.5 * (lines[0, 0] + lines[2, 0])
        t = min(row["time"], following["time"] - 1e-6 * (following["time"] - stage["time"]))
        remainder(timeline, problem.nodes, piece_after(timeline, t), t, row["beta"], lines)
        for j in range(3):
            lowest, highest = min(lowest, lines[j, 1]), max(highest, lines[j, 1])
    stage["lowest_f"], stage["highest_f"] = lowest, highest


@kernel
def plan_stages(problem: Problem, trader: Trader, points: Records) -> Records:
    """The table of stages, from the `survey` of the side's likely trading."""
    timeline, horizon = problem.timeline, problem.horizon
    both, final_push = timeline.transient + timeline.permanent, points[-1]["x"]
    stages = _cut(problem, points)
    _place_paths(problem, points, stages)
    for n in range(stages.size - 1):
        stage, following = stages[n], stages[n + 1]
        start, end = stage["time"], following["time"]
        ahead = outlook(problem, start)
        response = both + timeline.transient * decayed(timeline.decay, horizon - start)
        stage["shocks"] = _shocks(timeline, start, end, horizon)
        stage["leverage"] = response * (end - start)
        if problem.arithmetic:
            _bound_remainder(problem, trader, stages, n)
        if trader.limit == 0.0:
            continue
        usual = 3.0 * ahead.deviation / ahead.leverage
        for i in range(_point_before(points, start), _point_before(points, end) + 1):
            usual = max(usual, points[i]["rate"])
        # No marginal gain passes that of a sure payoff on the highest path.
        rise = final_push if trader.direction > 0.0 else 0.0
        if problem.arithmetic:
            rise += following["x_mean"] + 5.0 * following["x_deviation"]
            gain = response * stage["highest_f"]
        else:
            rise += problem.deviation * (6.0 + problem.deviation)
            gain = response * ahead.w * problem.floating
        cheapest = min(discount(timeline, start), discount(timeline, end)) / problem.discount
        ratio = gain * math.exp(rise) / ((1.0 + trader.exponent) * trader.cost * cheapest)
        stage["usual_rate"] = usual
        stage["highest_rate"] = min(trader.limit, ratio ** (1.0 / trader.exponent))
    return stages
