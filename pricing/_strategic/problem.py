"""A quote's inputs in the form that the kernels take. Prices are in units of today's spot."""

import math
from typing import NamedTuple

import numpy as np

from pricing._numerics.compiled import Floats
from pricing._numerics.decay import decayed
from pricing._passive.averaging import Weights, history, remaining_weights
from pricing._passive.gaussian import integrate
from pricing._passive.timeline import Timeline, cut_timeline
from pricing._strategic.remainder import forward_nodes
from pricing._values.contracts import Average, Option, OptionType
from pricing._values.curves import peak
from pricing._values.markets import Execution, Impact, Market, most_carry

SELLER, BUYER = -1.0, 1.0


class Problem(NamedTuple):
    timeline: Timeline
    nodes: Floats  # From `forward_nodes`; arithmetic averages only.
    arithmetic: bool
    payoff_sign: float  # 1 for a call, −1 for a put.
    strike: float
    known: float  # The part of the average, or of its logarithm, that is fixed already.
    floating: float  # The expected rest of an arithmetic average; all of a geometric one.
    deviation: float  # Of the weighted sum of log spots.
    horizon: float  # The last fixing: later trading moves nothing.
    discount: float  # From maturity to today.


class Trader(NamedTuple):
    """One side's choices.

    Impact is never negative, so the payoff is monotone in trading and each side has one
    direction: a call's buyer and a put's seller buy, and the other two sell.
    """

    side: float
    direction: float
    limit: float
    cost: float  # Per unit of the option: n options are one with costs divided by n.
    exponent: float
    # Only a penalty Γ·I²/2 at maturity makes trading the other way worthwhile.
    penalty: float = 0.0
    reverse_limit: float = 0.0
    reverse_cost: float = 0.0


def pose(option: Option, market: Market, impact: Impact) -> Problem:
    arithmetic = option.average == Average.ARITHMETIC
    past = history(option, Average.ARITHMETIC if arithmetic else Average.GEOMETRIC)
    weights = remaining_weights(option, 1.0 - past.weight)
    timeline = _cut(option, weights, market, impact)
    mean, variance, interest = integrate(timeline)
    if arithmetic:
        nodes = forward_nodes(timeline)
        known = past.weight * past.average / market.spot + weights.today
        floating = float(nodes[1].sum())
    else:
        nodes = np.zeros((2, 0))
        known = past.weight * math.log(past.average / market.spot)
        floating = math.exp(known + mean + 0.5 * variance)
    last_fixing = float(weights.times[-1]) if weights.times.size else 0.0
    return Problem(
        timeline=timeline,
        nodes=nodes,
        arithmetic=arithmetic,
        payoff_sign=1.0 if option.type == OptionType.CALL else -1.0,
        strike=(option.strike or 0.0) / market.spot,
        known=known,
        floating=floating,
        deviation=math.sqrt(variance),
        horizon=option.maturity if weights.density else last_fixing,
        discount=math.exp(-interest),
    )


def count_pieces(option: Option, market: Market, impact: Impact) -> int:
    """The most pieces that `pose` would make, found without its work."""
    return _cut(option, remaining_weights(option, 1.0), market, impact).pieces.size


def _cut(option: Option, weights: Weights, market: Market, impact: Impact) -> Timeline:
    summed = option.average == Average.ARITHMETIC and weights.density
    panels = _panels(option, market, impact) if summed else 1
    return cut_timeline(option.maturity, weights, market, impact, panels)


def _panels(option: Option, market: Market, impact: Impact) -> int:
    """Enough Gauss panels that the exponents in the forward curve change by about 5 on each."""
    window, kappa = option.maturity - option.averaging_start, impact.decay
    push = impact.transient * decayed(kappa, window)
    exponent = peak(market.rate) * window + most_carry(market, window)
    exponent += push * (abs(impact.initial_state) + push * peak(impact.noise) ** 2 * window)
    # Past 32 panels the layer of width 1/κ is too thin and too shallow to matter.
    exponent += min(kappa * window, 160.0) if impact.transient else 0.0
    return min(1 + int(exponent / 5), 64)


def trader_for(side: float, option: Option, market: Market, execution: Execution) -> Trader:
    buys = (side == BUYER) == (option.type == OptionType.CALL)
    # A penalty that no trade can change is the same with the option and without, so it drops out.
    can_trade = option.maturity > 0 and execution.max_rate > execution.min_rate
    order, unit = 1 if buys else -1, option.quantity * market.spot
    cost, reverse_cost = (execution.buy_cost, execution.sell_cost)[::order]
    limit, reverse_limit = (execution.max_rate, abs(execution.min_rate))[::order]
    return Trader(
        side=side,
        direction=float(order),
        limit=limit,
        cost=cost / unit,
        exponent=execution.cost_exponent,
        penalty=execution.terminal_penalty / unit if can_trade else 0.0,
        reverse_limit=reverse_limit,
        reverse_cost=reverse_cost / unit,
    )


BYSTANDER = Trader(side=BUYER, direction=1.0, limit=0.0, cost=1.0, exponent=1.0)
