"""The hedger's problem, and its solution without permanent impact: docs/mathematics/hedging.md.

The state is x, the expected average less the strike, and the position X. With w(t) the weight of
the fixings still ahead, dx = w·dP, and the option's delta is w·N, where N = ∂g/∂x is a martingale.
Without impact the value is B·(X + βN)² + ρN² + Q(t, x).

Times here are u, the time left to the last fixing, which keeps every digit where gamma is large.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing._hedging.inputs import Liquidity, NormalMarket, Payoff
from pricing._numerics.compiled import Floats
from pricing._numerics.normal import bachelier
from pricing._terms.averaging import terms_of
from pricing._terms.option import Average

BUYER, SELLER = 1.0, -1.0
GAMMA = 2.0  # Of the variance payoff.


@dataclass(frozen=True)
class Problem:
    payoff: Payoff
    spot: float
    sigma: float
    epsilon: float
    eta: float
    b2: float
    delta: float
    lam: float
    delta_exchange: bool
    x0: float
    horizon: float  # The time of the last fixing.
    # Pieces between falling values of u, on each of which w = end_weight + slope·(u − its end).
    edges: Floats
    end_weights: Floats
    slopes: Floats

    @cached_property
    def is_variance(self) -> bool:
        return self.payoff.kind == "variance"

    @cached_property
    def is_put(self) -> bool:
        return self.payoff.kind.endswith("put")

    @property
    def delivered(self) -> float:
        """The part of N that changes hands at maturity."""
        return float(self.end_weights[-1]) if self.payoff.settlement == "physical" else 0.0

    @property
    def speed(self) -> float:
        """The rate at which the hedge gap closes, far from maturity."""
        return self.sigma * math.sqrt(self.lam / self.eta)

    @cached_property
    def variance(self) -> float:
        return float(self._later_variances[0])

    @cached_property
    def first_weight(self) -> float:
        return float(self.weight(self.edges[:1], np.zeros(1, int))[0])

    def piece(self, u: Floats) -> np.ndarray:
        """The piece that runs on from each time."""
        return np.minimum(np.searchsorted(-self.edges, -u, "right") - 1, self.slopes.size - 1)

    def weight(self, u: Floats, piece: np.ndarray) -> Floats:
        return np.asarray(
            self.end_weights[piece] + self.slopes[piece] * (u - self.edges[piece + 1])
        )

    def _variance_within(self, u: Floats, piece: np.ndarray) -> Floats:
        end, start = self.end_weights[piece], self.weight(u, piece)
        h = u - self.edges[piece + 1]
        return np.asarray(self.sigma**2 * h * (end**2 + end * start + start**2) / 3)

    @cached_property
    def _later_variances(self) -> Floats:
        each = self._variance_within(self.edges[:-1], np.arange(self.slopes.size))
        return np.append(np.cumsum(each[::-1])[::-1], 0.0)

    def variance_left(self, u: Floats, piece: np.ndarray) -> Floats:
        return np.asarray(self._later_variances[piece + 1] + self._variance_within(u, piece))

    def covariance(self, u: Floats, piece: np.ndarray) -> Floats:
        """Of x and the price, seen from today."""
        every = np.arange(self.slopes.size)
        starts = self.weight(self.edges[:-1], every)
        before = np.append(0.0, np.cumsum(-np.diff(self.edges) * (starts + self.end_weights) / 2))
        within = (self.edges[piece] - u) * (starts[piece] + self.weight(u, piece)) / 2
        return np.asarray(self.sigma**2 * (before[piece] + within))

    def slope(self, x: float, variance: float) -> float:
        """N, for the buyer."""
        if self.is_variance:
            return GAMMA * x
        return 0.5 * math.erfc(-x / math.sqrt(2 * variance + 1e-300)) - self.is_put

    @property
    def bachelier_price(self) -> float:
        if self.is_variance:
            return self.x0**2 + self.variance
        return bachelier(-self.x0 if self.is_put else self.x0, math.sqrt(self.variance))

    @property
    def first_position(self) -> float:
        """The buyer's, after any exchange of delta."""
        return -self.first_weight * self.slope(self.x0, self.variance) * self.delta_exchange

    def riccati(self, u: Floats) -> tuple[Floats, Floats]:
        """B of (33), and the integral of B/η from u to maturity."""
        tau, k, rate = u - self.edges[-1], self.speed, self.b2 / self.eta
        fading = np.exp(-2 * k * tau)
        sinh = -np.expm1(-2 * k * tau) / (2 * k) if k > 0 else tau  # Over k·e^(kτ).
        level = (1 + fading) / 2 + rate * sinh
        return self.eta * (k * k * sinh + rate * (1 + fading) / 2) / level, k * tau + np.log(level)

    @cached_property
    def falls(self) -> Floats:
        """What w loses at the end of each piece, less what is delivered."""
        starts = self.weight(self.edges[:-1], np.arange(self.slopes.size))
        return np.asarray(self.end_weights - np.append(starts[1:], self.delivered))

    @cached_property
    def _end_leads(self) -> Floats:
        """B·(β − w) at the end of each piece. B·β is continuous, and w falls at a fixing."""
        (b, closing), falls = self.riccati(self.edges), self.falls
        leads, lead = np.empty(falls.size), 0.0
        for n in range(falls.size - 1, -1, -1):
            leads[n], steady = lead - b[n + 1] * falls[n], -self.eta * self.slopes[n]
            lead = steady + (leads[n] - steady) * math.exp(closing[n + 1] - closing[n])
        return leads

    def tracking(self, u: Floats, piece: np.ndarray) -> tuple[Floats, Floats, Floats]:
        """B, its integral as in `riccati`, and β − w, by which the hedge leads the delta."""
        b, closing = self.riccati(u)
        gap = self.riccati(self.edges)[1][piece + 1] - closing
        steady = self.eta * self.slopes[piece] * np.expm1(gap)
        return b, closing, (steady + self._end_leads[piece] * np.exp(gap)) / b


def pose(
    payoff: Payoff, market: NormalMarket, liquidity: Liquidity, lam: float, delta_exchange: bool
) -> Problem:
    terms = terms_of(payoff.schedule(), Average.ARITHMETIC)
    past, weights = terms.past, terms.weights
    maturity = payoff.maturity
    if weights.density:
        times = np.array([0.0, weights.start, maturity])
        ends, slopes = np.array([1.0 - past.weight, 0.0]), np.array([0.0, weights.density])
    else:
        times = np.array([0.0, *weights.times, maturity])
        ends = np.append(np.cumsum(weights.sizes[::-1])[::-1], 0.0)
        slopes = np.zeros(ends.size)
    horizon, kept = float(maturity if weights.density else times[-2]), np.diff(times) > 0
    kept[0] |= not kept.any()
    return Problem(
        payoff=payoff,
        spot=market.spot,
        sigma=market.normal_volatility,
        epsilon=liquidity.permanent_impact,
        eta=liquidity.slippage,
        b2=liquidity.liquidation_cost,
        delta=liquidity.volume_noise,
        lam=lam,
        delta_exchange=delta_exchange,
        x0=market.spot + past.weight * (past.average - market.spot) - payoff.strike,
        horizon=horizon,
        edges=horizon - np.append(0.0, times[1:][kept]),
        end_weights=ends[kept],
        slopes=slopes[kept],
    )
