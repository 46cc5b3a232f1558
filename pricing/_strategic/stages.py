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
from pricing._strategic.problem import BUYER, Problem, Trader
from pricing._strategic.remainder import new_lines, remainder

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
FAST_DECAY = 30.0  # κ times the horizon.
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
def _reach_at_kink(problem: Problem, trader: Trader, points: Records, t: float) -> float:
    """How far, in z, a seller who is just in the money would still move the average."""
    timeline, ahead, tilt = (
        problem.timeline,
        outlook(problem, t),
        points[_point_before(points, t)]["tilt"],
    )
    response = (timeline.transient + timeline.permanent) * ahead.w + ahead.k
    gain = response * (tilt if problem.arithmetic else problem.strike)
    return float(tilt * ahead.leverage * _rate_for(problem, trader, gain, t))


@kernel
def _rate_for(problem: Problem, trader: Trader, gain: float, t: float) -> float:
    """The best rate at time t when each lot traded gains `gain` at maturity."""
    cost = trader.cost * discount(problem.timeline, t) / problem.discount
    return min(
        trader.limit, math.pow(gain / ((1.0 + trader.exponent) * cost), 1.0 / trader.exponent)
    )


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
def _cut(problem: Problem, trader: Trader, points: Records) -> Records:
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
            # At high volatility an arithmetic value has a thin layer where exercise turns sure.
            calm = not problem.arithmetic or h < 0.02 * horizon
            if resolved and (calm or _shocks(problem.timeline, t, end, horizon) < 0.5):
                break
            h *= 0.7
        if count == _MOST_STAGES - 1 or h < 1e-12 * horizon:
            end, settled = horizon, True
        if not settled:
            scale = deviation + 0.3 * reach
            # Once shocks outweigh trading, the kink is smoothed before the trader can use it.
            if trader.side != BUYER:
                reach = 3.0 * _reach_at_kink(problem, trader, points, end)
            settled = scale < _FINEST_CORE * first or (scale < 0.35 * first and reach < deviation)
        stages[count]["core"] = scale
        count, t = count + 1, end
        stages[count]["time"] = t
    return stages[: count + 1]


@kernel
def _place_paths(problem: Problem, stages: Records) -> None:
    """Fill in β, and where x and J are likely to be without trading, with N as numeraire."""
    timeline = problem.timeline
    final = state_at(timeline, piece_after(timeline, problem.horizon), problem.horizon)
    for n in range(stages.size):
        stage, t = stages[n], stages[n]["time"]
        ahead = outlook(problem, t)
        # Either β makes f nearly independent of J. The first also frees N's drift of it.
        if timeline.decay * problem.horizon > FAST_DECAY:
            stage["beta"] = timeline.transient / timeline.decay
        elif ahead.w > 0.0:
            stage["beta"] = ahead.k / ahead.w
        beta, state = stage["beta"], state_at(timeline, piece_after(timeline, t), t)
        stage["j_mean"] = state.xi + beta * state.ii
        stage["x_mean"] = 0.5 * state.xx + beta * (state.xi + stage["j_mean"])
        variance = state.xx + beta * (state.xi + stage["j_mean"])
        stage["x_deviation"] = math.sqrt(max(variance, 0.0) + 0.1 * final.xx + 1e-6)
        stage["j_deviation"] = math.sqrt(state.ii + 0.1 * final.ii)


@kernel
def _place_pushes(problem: Problem, trader: Trader, points: Records, stages: Records) -> None:
    """Fill in how far trading may have pushed x and J, with room to spare."""
    for n in range(stages.size):
        stage = stages[n]
        i = _point_before(points, stage["time"])
        x, stage["j_push"] = _pushes_at(points, i, stage["time"])
        stage["x_push"] = x + stage["beta"] * stage["j_push"]
    # The grid's edge runs straight through a stage, and must clear the paths all the way. Lifting
    # it evenly keeps its speed that of the paths, which would otherwise press against it.
    x_lift = j_lift = x_most = j_most = 0.0
    for i in range(points.size):
        point, n = points[i], _point_before(stages, points[i]["time"])
        x_edge, j_edge = _pushes_at(stages, n, point["time"])
        x = point["x_push"] + stages[n]["beta"] * point["j_push"]
        x_lift, j_lift = max(x_lift, x - x_edge), max(j_lift, point["j_push"] - j_edge)
        x_most, j_most = max(x_most, x), max(j_most, point["j_push"])
    # A seller stops once out of the money, which any path may reach.
    sure = 0.9 * points[0]["least_share"] if trader.side == BUYER else 0.0
    # Off the likely paths a side may still trade, which a very narrow J grid would make stiff.
    now, memory = outlook(problem, 0.0), decayed(problem.timeline.decay, problem.horizon)
    if trader.limit > 0.0:
        j_most = max(j_most, memory * min(trader.limit, 3.0 * now.deviation / now.leverage))
    response = problem.timeline.transient * memory
    for n in range(stages.size):
        stage = stages[n]
        stage["x_least"] = sure * stage["x_push"]
        stage["x_push"] += x_lift
        stage["j_push"] += j_lift
        stage["x_deviation"] += 0.03 * x_most
        stage["j_deviation"] += 0.03 * j_most + (1e-6 / response if response > 0.0 else 0.0)


@kernel
def _pushes_at(rows: Records, i: int, t: float) -> tuple[float, float]:
    """The pushes at time t, linear between row i and the next."""
    row, following = rows[i], rows[i + 1]
    share = (t - row["time"]) / (following["time"] - row["time"])
    return (
        row["x_push"] + share * (following["x_push"] - row["x_push"]),
        row["j_push"] + share * (following["j_push"] - row["j_push"]),
    )


@kernel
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


@kernel
def _bound_remainder(problem: Problem, trader: Trader, stages: Records, n: int) -> None:
    stage, following, timeline = stages[n], stages[n + 1], problem.timeline
    lines, lowest, highest = new_lines(3), math.inf, 0.0
    for row in (stage, following):
        lines[0, 0], lines[2, 0] = path_range(row, False, trader.direction, _PATH_DEVIATIONS)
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
    both, final_push = timeline.transient + timeline.permanent, points[-1]["x_push"]
    stages = _cut(problem, trader, points)
    _place_paths(problem, stages)
    _place_pushes(problem, trader, points, stages)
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
        gain *= math.exp(rise)
        stage["usual_rate"] = usual
        stage["highest_rate"] = max(
            _rate_for(problem, trader, gain, start), _rate_for(problem, trader, gain, end)
        )
    return stages
