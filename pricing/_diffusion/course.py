"""A trade as the solver takes it: the payoff is a function of one sum, Z.

Z is the average less the strike, or less the final spot if the strike floats. For a geometric
average it is the same in logarithms.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing._diffusion.shocks import Shocks
from pricing._gaussian.cutting import cut_timeline, observations
from pricing._markets.trade import Trade
from pricing._numerics.compiled import Floats

Counts = NDArray[np.int64]
LEAST_STRIKE = 1e-250  # In place of 0, which has no logarithm.


class Steps(NamedTuple):
    """By time. Z is `centre`, plus each of `weights` times the change in X, or in log X."""

    times: Floats
    forwards: Floats  # The spot where X is 1.
    weights: Floats
    today: float  # The same for a fixing at today's spot, which `weights` leave out.
    centre: float


class Course(NamedTuple):
    """Cut into pieces within which nothing fixes and the carry is constant."""

    times: Floats
    carries: Floats  # ∫(r − q) dt over each piece.
    densities: Floats  # The weight a year within each piece.
    fixings: Floats  # The weight at each of `times`.
    known: float
    unit: float  # Today's spot over `start`.
    start: float  # Today's X.
    discount: float
    rate: float  # Today's.
    geometric: bool
    strike: float | None
    pays_above: bool  # Whether it pays where Z is above 0, or below.

    def steps(self, counts: Counts) -> Steps:
        """With each piece cut into its count."""
        piece, ends = np.repeat(np.arange(counts.size), counts), np.append(0, np.cumsum(counts))
        times = np.interp(np.arange(piece.size + 1), ends, self.times)
        carries = (self.carries / counts)[piece]
        forwards = self.unit * np.exp(np.append(0.0, np.cumsum(carries)))
        spread = (self.densities * np.diff(self.times) / counts)[piece]
        weights = np.zeros(times.size)
        weights[ends] = self.fixings
        if not self.geometric:  # The mean of the average is then exact on any steps.
            grown = np.divide(np.expm1(carries), carries, np.ones(piece.size), where=carries != 0)
            weights, spread = weights * forwards, spread * forwards[:-1] * grown
        today, weights[0] = float(weights[0]), 0.0
        weights += 0.5 * (np.append(spread, 0.0) + np.append(0.0, spread))
        if self.geometric:
            ahead = weights @ np.log(forwards) + today * math.log(self.unit)
        else:
            ahead = self.start * (weights.sum() + today)
        return Steps(times, forwards, weights, today, self.known + float(ahead))


def course_of(trade: Trade, shocks: Shocks) -> Course:
    """Something must be left to observe."""
    terms, timeline, forwards = trade.terms, cut_timeline(trade), trade.forwards
    pieces, horizon = timeline.pieces, terms.last_observed
    cuts = np.union1d(pieces["end"], shocks.times)
    times = np.append(0.0, cuts[(cuts > 0) & (cuts <= horizon)])
    own = pieces[pieces["end"].searchsorted(times[1:])]
    fixings = np.append(terms.weights.today, own["fixing"] * (own["end"] == times[1:]))
    if terms.strike is None:
        fixings[-1] -= 1.0
    if terms.arithmetic:
        known = terms.past.weight * terms.past.average - (terms.strike or 0.0)
    else:
        known = terms.past.weight * math.log(terms.past.average)
        known -= 0.0 if terms.strike is None else math.log(max(terms.strike, LEAST_STRIKE))
    if forwards and forwards.parallel:
        when, shares = observations(timeline, terms.weights.today)
        known += float(shares @ (forwards.at(when) - trade.spot))
    interest = float(pieces["rate"] @ (pieces["end"] - pieces["start"]))
    return Course(
        times=times,
        carries=(own["rate"] - own["dividend_yield"]) * np.diff(times),
        densities=own["density"].copy(),
        fixings=fixings,
        known=known,
        unit=trade.spot if shocks.positive else 1.0,
        start=1.0 if shocks.positive else trade.spot,
        discount=math.exp(-interest - timeline.delay * timeline.delay_rate),
        rate=float(pieces["rate"][0]),
        geometric=not terms.arithmetic,
        strike=terms.strike,
        pays_above=terms.is_call == (terms.strike is not None),
    )
