"""Where a call's ask stands beside its leap.

A buyer with a generous limit has two plans: to trade modestly, or to drive the spot up many times
over at a vast cost. The value has a sharp kink in x where the second overtakes the first, and is
enormous beyond. Wide stencils carry ripples from there to today's value, alike on every coarse
grid. So the kink is kept off the grids unless it matters, which the `Strip` tells.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing._hjb.equation.pontryagin import best_schedule, make_cells
from pricing._hjb.equation.problem import BUYER, Problem, Trader
from pricing._hjb.equation.strip import Strip, highest_rise
from pricing._hjb.goal import Goal
from pricing._hjb.spot import Slopes

_LEAST_RISE = 1.0  # Of the log spot. With less, a payoff is too near to linear in it for two plans.
_FIRST_RISE, _RUNG = 0.7, 1.5  # The lower limits that are tried: the first, and their ratio.
_NEGLIGIBLE = 0.1  # Of the tolerance.
_FLAT = 0.05  # A rung that adds under this share of the excess left lies between the two plans.
_ROUNDING = 1e-12


class Lower(NamedTuple):
    """A lower limit, and what the buyer's own adds to the value by the strip."""

    limit: float
    excess: float
    error: float
    slopes: Slopes = Slopes(0.0, 0.0)  # Of the excess, and as doubtful as they are large.


class Outlook(NamedTuple):
    goal: Goal  # With its tolerance raised to suit a value that is sure to be large.
    slack: Lower | None = None  # A limit that changes next to nothing.
    modest: Lower | None = None  # Or else one that allows the modest plan alone.
    unexercised: float | None = None  # The right not to exercise, if it is worth next to nothing.


def can_leap(problem: Problem, trader: Trader) -> bool:
    if trader.side != BUYER or trader.direction < 0:
        return False
    timeline, horizon = problem.timeline, problem.horizon
    most = timeline.permanent + timeline.transient * (1.0 + 0.5 * horizon)  # Spares the kernel.
    return (
        trader.limit * most * horizon > _LEAST_RISE and highest_rise(problem, trader) > _LEAST_RISE
    )


def look_ahead(problem: Problem, trader: Trader, goal: Goal) -> Outlook:
    """Each test moves today's spot against itself, by the strip's doubt."""
    strip = Strip(problem, trader)
    floors = strip.floors(pushed=False)
    whole, linear = strip.values(trader.limit, floors), None
    if whole[0] * goal.share > goal.tolerance:
        linear = strip.values(trader.limit, 0.0)
        goal = goal._replace(tolerance=goal.at(0.8 * max(float(linear[0]), 0.0)))
    negligible = _NEGLIGIBLE * goal.tolerance

    limit, lowers = trader.limit * _FIRST_RISE / highest_rise(problem, trader), []
    while limit < 0.9 * trader.limit:
        low, excess, high = (whole - strip.values(limit, floors)).tolist()
        if max(low, excess, high) <= negligible:
            return Outlook(goal, slack=Lower(limit, 0.0, max(low, excess, high, 0.0)))
        # A strip is not the payoff, and a small excess changes manyfold over one node.
        error = max(high - excess, excess - low, min(excess, 1.0) / 2)
        delta, gamma = (high - low) / (2 * strip.move), (high + low - 2 * excess) / strip.move**2
        lowers.append(Lower(limit, excess, error, Slopes(delta, gamma, abs(delta), abs(gamma))))
        limit *= _RUNG
    flat = (a for a, b in pairwise(lowers) if a.excess - b.excess <= _FLAT * a.excess)
    outlook = Outlook(goal, modest=next(flat, None))
    if problem.arithmetic:
        linear = strip.values(trader.limit, 0.0) if linear is None else linear
        gap = float((strip.values(trader.limit, strip.floors(pushed=True)) - linear).max())
        if gap <= max(negligible, _ROUNDING * linear[1]):
            return outlook._replace(unexercised=max(gap, 0.0))
    return outlook


def limit_for_rise(problem: Problem, trader: Trader, rise: float) -> float:
    """The least limit, up to the trader's own, under which the best schedule without shocks
    lifts the log spot by `rise`.
    """
    cells = make_cells(problem, np.linspace(0.0, problem.horizon, 49))
    lags = problem.horizon - 0.5 * (cells["start"] + cells["end"])
    timeline = problem.timeline
    kept = -np.expm1(-timeline.decay * lags) / timeline.decay if timeline.decay else lags
    pushes = (timeline.permanent + timeline.transient * (1.0 + kept)) * problem.horizon / lags.size
    low, high = min(rise / pushes.sum(), trader.limit), trader.limit
    while high > 1.002 * low:
        middle = math.sqrt(low * high)
        best_schedule(problem, trader._replace(limit=middle), cells, 1.0, 1e-4)
        low, high = (low, middle) if cells["best_rate"] @ pushes >= rise else (middle, high)
    return float(high)
