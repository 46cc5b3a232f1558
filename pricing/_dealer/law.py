"""A trade as the dealer's solver sees it, with prices in units of today's spot.

M = S/E[S] is the spot's martingale. F is the expected average: all of a geometric one, and the part
of an arithmetic one that is not fixed today. With W(t) the weight of the fixings still ahead,

    dF = W·dM       for an arithmetic average, whose weights are counted at their forwards,
    dF = W·F·dM/M   for a geometric one.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing._markets.curves import StepCurve, mean_between
from pricing._markets.trade import Trade
from pricing._numerics.compiled import Floats

_CELLS = 2048  # A continuous average is so many fixings, and nothing else changes within a cell.
_LEAST_VARIANCE = 1e-18  # To the last fixing. It moves no price, and gives every grid a width.


class Steps(NamedTuple):
    """The law over successive `times`. Fields after `growth` have an entry for each step."""

    times: Floats
    growth: Floats  # β: what one unit of cash becomes by maturity.
    variance: Floats  # Of log M.
    weight: Floats  # The mean of W.
    gain: Floats  # What holding one unit earns by maturity, for each unit that M moves.


class Law:
    """For a fixed strike and one volatility, with some fixing still ahead."""

    def __init__(self, trade: Trade) -> None:
        terms, self._trade = trade.terms, trade
        weights, past = terms.weights, terms.past
        self.arithmetic, self.is_call = terms.arithmetic, terms.is_call
        self.maturity, self.horizon = terms.maturity, terms.last_fixing
        self.continuous = bool(weights.density)
        self.fixings, sizes = weights.times, weights.sizes
        if self.continuous:
            cell = (self.maturity - weights.start) / _CELLS
            self.fixings = weights.start + cell * (np.arange(_CELLS) + 0.5)
            sizes = np.full(_CELLS, weights.density * cell)
        self.first_fixing = weights.start if self.continuous else float(self.fixings[0])
        self.volatility_steps = _jumps(trade.volatility, self.maturity)
        self._cut()

        # What a unit of the payoff is worth at maturity, and a unit at maturity today.
        delay = terms.payment_time - self.maturity
        self.paid = math.exp(-delay * mean_between(trade.rate, self.maturity, terms.payment_time))
        self.discount = math.exp(-self._interest[-1])
        forwards = self.forward(self.fixings)
        self.amounts = sizes * forwards if self.arithmetic else sizes
        self._ahead = np.append(self.amounts[::-1].cumsum()[::-1], 0.0)
        middles, variances = 0.5 * (self._edges[1:] + self._edges[:-1]), np.diff(self._variance)
        ahead = self.ahead(self._edges[:-1])
        self._weighted = _running(ahead * variances)
        self._gained = _running(self.growth(middles) * self.forward(middles) * variances)

        self.strike = (terms.strike or 0.0) / trade.spot
        if self.arithmetic:
            self.start = float(self._ahead[0])
            self.strike -= past.weight * past.average / trade.spot + weights.today
        else:
            exponent = past.weight * math.log(past.average / trade.spot) + sizes @ np.log(forwards)
            self.start = math.exp(exponent + 0.5 * (ahead**2 - ahead) @ variances)

    def _cut(self) -> None:
        """Into cells, and sum the rates over them."""
        trade, end = self._trade, self.maturity
        cuts = [np.linspace(0.0, end, _CELLS // 4 + 1), self.fixings, self.volatility_steps]
        cuts += [_jumps(trade.rate, end), _jumps(trade.dividend_yield, end)]
        if trade.forwards:
            cuts.append(trade.forwards.times[trade.forwards.times < end])
        self._edges = edges = np.unique(np.concatenate(cuts))
        lengths, rates = np.diff(edges), levels(trade.rate, edges[1:])
        squares = np.maximum(
            levels(trade.volatility, edges[1:]) ** 2, _LEAST_VARIANCE / self.horizon
        )
        self._variance, self._interest = _running(squares * lengths), _running(rates * lengths)
        self._carry = _running((rates - levels(trade.dividend_yield, edges[1:])) * lengths)

    def forward(self, times: Floats) -> Floats:
        if self._trade.forwards:
            return self._trade.forwards.at(times) / self._trade.spot
        return np.exp(self._sum_to(times, self._carry))

    def growth(self, times: Floats) -> Floats:
        return np.asarray(np.exp(self._interest[-1] - self._sum_to(times, self._interest)))

    def variance(self, times: Floats) -> Floats:
        """Of log M, from today."""
        return self._sum_to(times, self._variance)

    def ahead(self, times: Floats) -> Floats:
        """W, just after each time."""
        return self._ahead[self.fixings.searchsorted(times, "right")]

    def over(self, times: Floats) -> Steps:
        variance = np.maximum(np.diff(self.variance(times)), 1e-300)
        weight, gain = (
            np.diff(self._sum_to(times, sums)) / variance for sums in (self._weighted, self._gained)
        )
        # Where a step has next to none of the variance, rounding spoils those means.
        ahead, edge = self.ahead(times), self.growth(times) * self.forward(times)
        gain = np.where(variance > 1e-9 * self._variance[-1], gain, edge[:-1])
        return Steps(times, self.growth(times), variance, weight.clip(ahead[1:], ahead[:-1]), gain)

    def unshocked(self, steps: Steps) -> tuple[Floats, Floats]:
        """F and log M at each time of the path on which the log spot gets no shocks."""
        log_m = -0.5 * _running(steps.variance)
        if self.arithmetic:
            return self.start + _running(steps.weight * np.diff(np.exp(log_m))), log_m
        return self.start * np.exp(-0.5 * _running(steps.weight**2 * steps.variance)), log_m

    def _sum_to(self, times: Floats, sums: Floats) -> Floats:
        return np.asarray(np.interp(times, self._edges, sums))

    def moved(
        self, f: Floats, m: Floats, shock: Floats, weight: Floats, variance: Floats
    ) -> Floats:
        """F after a step in which log M moves by `shock` − `variance`/2."""
        if self.arithmetic:
            return f + weight * m * np.expm1(shock - 0.5 * variance)
        return f * np.exp(weight * (shock - 0.5 * weight * variance))


def _running(parts: Floats) -> Floats:
    return np.append(0.0, parts.cumsum())


def _jumps(parameter: float | StepCurve, end: float) -> Floats:
    times = np.array(parameter.times[:-1] if isinstance(parameter, StepCurve) else ())
    return times[times < end]


def levels(parameter: float | StepCurve, ends: Floats) -> Floats:
    if not isinstance(parameter, StepCurve):
        return np.full(ends.size, parameter)
    return np.array(parameter.values)[np.searchsorted(parameter.times[:-1], ends)]
