"""How hard a side is likely to trade, from its best schedule under a few fixed shocks."""

import math

import numpy as np

from pricing._hjb.equation.exposure import remaining_exposure
from pricing._hjb.equation.pontryagin import best_schedule, make_cells
from pricing._hjb.equation.problem import BUYER, Problem, Trader
from pricing._numerics.compiled import Floats, Records, kernel, leaf, record

# One row for each edge of a coarse mesh. Pushes are unsigned, and the largest of all scenarios.
POINT = record(
    "time",
    "rate",  # From this edge to the next.
    "x_push",  # The push on the log spot so far,
    "j_push",  # on the impact state,
    "reach",  # and on the weighted log spot from here on.
    "least_share",  # Of the final push, the share that the most timid scenario makes too.
    "tilt",  # The mean forward of the fixings to come, over today's spot.
)
_CELLS = 12  # The survey only places grids, so a rough schedule will do.
_SHOCKS = (-5.0, -2.5, 0.0, 2.5, 5.0, 7.0, 10.0, 14.0)  # Standard deviations into the money.
_REMOTE = 5.0  # A shock beyond this counts only if what it pays makes up for its rarity.


@kernel
def _edges(problem: Problem) -> Floats:
    """Even cells, each halved until it has at most twice its share of trading's effect."""
    edges = np.zeros(40 * _CELLS)
    count, whole = 0, remaining_exposure(problem, 0.0).leverage
    while edges[count] < problem.horizon:
        t, h = edges[count], problem.horizon / _CELLS
        leverage = remaining_exposure(problem, t).leverage
        while leverage - remaining_exposure(problem, t + h).leverage > 2.0 * whole / _CELLS:
            h *= 0.5
        count += 1
        last = t + h > problem.horizon * (1.0 - 1e-9) or count == edges.size - 1
        edges[count] = problem.horizon if last else t + h
    return edges[: count + 1]


@kernel
def survey(problem: Problem, trader: Trader) -> Records:
    edges, now = _edges(problem), remaining_exposure(problem, 0.0)
    cells, count = make_cells(problem, edges), edges.size - 1
    points = np.zeros(count + 1, POINT)
    spread = problem.deviation / (now.w if problem.arithmetic else 1.0)
    least = np.full(count + 1, math.inf)
    # Where the limit lets a buyer multiply the spot many times, even a remote chance of it counts.
    explosive = trader.side == BUYER and trader.direction * trader.limit * now.leverage > now.w
    for shock in _SHOCKS:
        if shock > _REMOTE and not explosive:
            break
        if trader.limit > 0.0:
            factor = math.exp(problem.payoff_sign * min(shock * spread, 100.0))
            value = best_schedule(problem, trader, cells, factor, 1e-3)[0]
            if shock > _REMOTE and value * math.exp(-0.5 * shock**2) < 1e-9 * problem.floating:
                continue
        # A remote shock places the x and J grids only if no likelier one has the buyer trade.
        idle = trader.side == BUYER and points[count]["x_push"] == 0.0
        places = shock < _REMOTE or explosive or idle or not problem.arithmetic
        # Trading against a shock first has to undo it.
        against = max(-trader.direction * problem.payoff_sign * shock * spread, 0.0)
        x = j = 0.0
        for i in range(count):
            cell, after = cells[i], points[i + 1]
            rate = cell["best_rate"]
            x += cell["carried"] * j + cell["pushed"] * rate
            j = cell["kept"] * j + cell["added"] * rate
            points[i]["rate"], least[i + 1] = max(points[i]["rate"], rate), min(least[i + 1], x)
            if places:
                net = x - against * edges[i + 1] / problem.horizon
                after["x_push"], after["j_push"] = (
                    max(after["x_push"], net),
                    max(after["j_push"], j),
                )
    share = 1.0
    for i in range(1, count + 1):
        share = min(share, least[i] / max(points[i]["x_push"], 1e-300))
    points[0]["least_share"] = share

    _sum_backwards(problem, cells, edges, points)
    return points


@leaf
def _sum_backwards(problem: Problem, cells: Records, edges: Floats, points: Records) -> None:
    """Fill in each point's time, and what depends on the cells still ahead of it."""
    count = cells.size
    value = weight = leverage = 0.0
    points[count]["time"] = problem.horizon
    for i in range(count - 1, -1, -1):
        point, later = points[i], leverage
        value, weight = value + cells[i]["value"], weight + cells[i]["weight"]
        leverage = remaining_exposure(problem, edges[i]).leverage
        point["time"] = edges[i]
        point["reach"] = points[i + 1]["reach"] + point["rate"] * (leverage - later)
        point["tilt"] = value / weight if problem.arithmetic and weight > 0.0 else 1.0


@leaf
def row_before(rows: Records, t: float) -> int:
    """The row that starts the interval holding time t; the last interval holds its end too."""
    i = 0
    while i < rows.size - 2 and rows[i + 1]["time"] <= t:
        i += 1
    return i
