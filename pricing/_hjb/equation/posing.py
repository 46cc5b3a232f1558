"""From a trade and its costs to the solver's problem."""

import math

import numpy as np

from pricing._gaussian.cutting import cut_timeline
from pricing._gaussian.law import integrate
from pricing._gaussian.timeline import Timeline
from pricing._hjb.equation.problem import BUYER, Problem, Trader
from pricing._hjb.equation.remaining_average import forward_nodes
from pricing._markets.curves import mean_between, peak
from pricing._markets.impact import Execution
from pricing._markets.trade import Trade
from pricing._numerics.decay import decayed


def pose(trade: Trade) -> Problem:
    """The trade has one volatility, and a fixed strike."""
    terms, timeline = trade.terms, _cut(trade)
    arithmetic, past, weights = terms.arithmetic, terms.past, terms.weights
    mean, variance, interest = integrate(timeline)
    if arithmetic:
        nodes = forward_nodes(timeline)
        known = past.weight * past.average / trade.spot + weights.today
        floating = float(nodes[1].sum())
    else:
        nodes = np.zeros((2, 0))
        known = past.weight * math.log(past.average / trade.spot)
        floating = math.exp(known + mean + 0.5 * variance)
    return Problem(
        timeline=timeline,
        nodes=nodes,
        arithmetic=arithmetic,
        payoff_sign=1.0 if terms.is_call else -1.0,
        strike=(terms.strike or 0.0) / trade.spot,
        known=known,
        today=float(weights.today),
        floating=floating,
        deviation=math.sqrt(variance),
        horizon=terms.last_fixing,
        discount=math.exp(-interest),
    )


def count_pieces(trade: Trade) -> int:
    """The pieces that `pose` would make, found without its work."""
    return _cut(trade).pieces.size


def _cut(trade: Trade) -> Timeline:
    summed = trade.terms.arithmetic and trade.terms.weights.density
    return cut_timeline(trade, _panels(trade) if summed else 1)


def _panels(trade: Trade) -> int:
    """Enough Gauss panels that the exponents in the forward curve change by about 5 on each."""
    impact = trade.impact
    window, kappa = trade.terms.maturity - trade.terms.weights.start, impact.decay
    push = impact.transient * decayed(kappa, window)
    exponent = peak(trade.rate) * window + trade.most_carry(window)
    exponent += push * (abs(impact.initial_state) + push * peak(impact.noise) ** 2 * window)
    # Past 32 panels the layer of width 1/κ is too thin and too shallow to matter.
    exponent += min(kappa * window, 160.0) if impact.transient else 0.0
    return min(1 + int(exponent / 5), 64)


def trader_for(side: float, trade: Trade, execution: Execution) -> Trader:
    terms = trade.terms
    buys = (side == BUYER) == terms.is_call
    # A penalty that no trade can change is the same with the option and without, so it drops out.
    can_trade = terms.maturity > 0 and execution.max_rate > execution.min_rate
    order, unit = 1 if buys else -1, terms.quantity * trade.spot
    cost, reverse_cost = (execution.buy_cost, execution.sell_cost)[::order]
    limit, reverse_limit = (execution.max_rate, abs(execution.min_rate))[::order]
    # The solver counts money at payment, and the penalty is paid at maturity.
    delay = terms.payment_time - terms.maturity
    growth = math.exp(delay * mean_between(trade.rate, terms.maturity, terms.payment_time))
    return Trader(
        side=side,
        direction=float(order),
        limit=limit,
        cost=cost / unit,
        exponent=execution.cost_exponent,
        penalty=execution.terminal_penalty * growth / unit if can_trade else 0.0,
        reverse_limit=reverse_limit,
        reverse_cost=reverse_cost / unit,
    )
