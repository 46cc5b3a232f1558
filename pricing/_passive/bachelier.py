"""The average of a spot with normal shocks: dS = (r − q)·S dt + σ dW, (4.17) of Arguin et al."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from pricing._numerics.normal import bachelier
from pricing._numerics.quadrature import GAUSS_NODES, GAUSS_WEIGHTS
from pricing._passive.averaging import history, remaining_weights
from pricing._passive.timeline import Timeline, cut_timeline
from pricing._values.contracts import Average, Option, OptionType
from pricing._values.curves import peak
from pricing._values.markets import NO_IMPACT, Market, Underlying, most_carry


@dataclass(frozen=True)
class NormalAverage:
    """The payoff is (sign·X)⁺, where X has the mean `gap` and the deviation σ·`exposure`."""

    timeline: Timeline
    sign: float
    known: float  # What past fixings and today's add to the average.
    today: float  # The weight of a fixing at today's spot.
    gap: float
    by_spot: float  # The derivative of `gap`, today's fixing aside.
    exposure: float
    discount: float

    @classmethod
    def of(cls, option: Option, underlying: Underlying) -> Self:
        past = history(option, Average.ARITHMETIC)
        weights = remaining_weights(option, 1.0 - past.weight)
        market = Market(**vars(underlying), volatility=0.0)
        growth = peak(market.rate) * option.maturity + most_carry(market, option.maturity)
        timeline = cut_timeline(option.maturity, weights, market, NO_IMPACT, 1 + int(growth))
        pieces, floating = timeline.pieces, option.strike is None
        # Backwards, W(t) is what a unit move of the spot at t adds to X. Formula (4.16) for the
        # variance, ∫W² dt, cancels as r − q nears 0, and this does not.
        side = -1.0 if floating else 1.0
        later, variance = float(floating), 0.0
        for piece in pieces[::-1]:
            later += side * piece["fixing"]
            h = piece["end"] - piece["start"]
            back = h * np.append(GAUSS_NODES, 1.0)
            y = (piece["rate"] - piece["dividend_yield"]) * back
            accrued = back * np.divide(np.expm1(y), y, out=np.ones(y.size), where=y != 0)
            w = later * np.exp(y) + side * piece["density"] * accrued
            later, variance = float(w[-1]), variance + h * float(GAUSS_WEIGHTS @ w[:-1] ** 2)
        known = past.weight * past.average + weights.today * market.spot
        return cls(
            timeline=timeline,
            sign=1.0 if option.type == OptionType.CALL else -1.0,
            known=known,
            today=weights.today,
            gap=later * market.spot + side * known - (option.strike or 0.0),
            by_spot=later,
            exposure=math.sqrt(variance),
            discount=math.exp(-float(pieces["rate"] @ (pieces["end"] - pieces["start"]))),
        )

    def price(self, volatility: float) -> float:
        """Equation (4.15)."""
        return self.discount * bachelier(self.sign * self.gap, volatility * self.exposure)

    def volatility(self, price: float) -> float | None:
        """The inverse of `price`. None if there is none."""
        time_value = price / self.discount - max(self.sign * self.gap, 0.0)
        if time_value <= 0 or self.exposure == 0:
            return None
        low, high = 2.5 * time_value, 2.6 * (time_value + abs(self.gap))
        while high > low * (1 + 1e-15):
            middle = math.sqrt(low) * math.sqrt(high)
            if middle in (low, high):
                break
            low, high = (
                (middle, high) if bachelier(-abs(self.gap), middle) < time_value else (low, middle)
            )
        return high / self.exposure
