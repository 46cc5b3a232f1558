"""Greeks of any method, by fourth-order differences on each input's own scale."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pricing._arithmetic.claim import Claim
from pricing._gaussian.bumps import Bump, by_volatilities
from pricing._gaussian.cutting import observations, slopes_on
from pricing._gaussian.law import integrate
from pricing._gaussian.quoted import Slopes, against_quotes
from pricing._markets.forwards import Forwards
from pricing._markets.trade import Trade
from pricing._numerics.compiled import Floats
from pricing._numerics.decay import decayed

Pricer = Callable[[Claim], float]
_STEP = 0.03  # In deviations of the average. The error is about its fourth power over 30.


def _derivatives(price: Callable[[float], float], centre: float, h: float) -> tuple[float, float]:
    up, down, far_up, far_down = (price(n * h) for n in (1, -1, 2, -2))
    first = (8 * (up - down) - (far_up - far_down)) / (12 * h)
    return first, (16 * (up + down) - (far_up + far_down) - 30 * centre) / (12 * h) / h


def deviation_of(claim: Claim) -> float:
    """Roughly, the relative move of the spot over which the price bends."""
    strip = claim.strip(8)
    later = strip.later
    if not later.size:
        return 0.0
    deviation = math.sqrt(strip.variances @ later**2)
    return deviation / max(float(later[0]), deviation, abs(strip.strike) * (claim.strike is None))


class Sensitivities:
    def __init__(self, claim: Claim, price: Pricer) -> None:
        self._claim, self._price, self._centre = claim, price, price(claim)
        self._deviation = deviation_of(claim)
        self._move = _STEP * min(max(self._deviation, 1e-5), 0.5)
        timeline = claim.timeline
        self._life = max(float(timeline.pieces["end"][-1]), 1e-9)
        self._noise = float(timeline.pieces["eta"].max())
        self._memory = decayed(timeline.decay, self._life)
        self._lots = abs(timeline.initial_state) + self._noise * math.sqrt(self._life)

    def _by(self, name: str, step: float) -> tuple[float, float]:
        return _derivatives(lambda h: self._price(self._claim.shift(name, h)), self._centre, step)

    def _at_spot(self, claim: Claim, move: float, today_moves: bool = False) -> float:
        return (1 + move) * self._price(claim.per_spot(1 + move, today_moves=today_moves))

    def by_spot(self, *, today_moves: bool) -> tuple[float, float]:
        delta, gamma = _derivatives(
            lambda move: self._at_spot(self._claim, move, today_moves), self._centre, self._move
        )
        # A certain payoff is linear, and its second difference is rounding error alone.
        return delta, gamma if self._deviation else 0.0

    def by_forwards(self, forwards: Forwards) -> Floats:
        """By the logarithm of each price of the curve."""
        claim = self._claim
        times, weights = observations(claim.timeline, claim.today)
        if claim.strike is None:
            times, weights = np.append(times, self._life), np.append(weights, 1.0)

        def price(lifted: Floats, move: float) -> float:
            carry = move * slopes_on(claim.timeline.pieces, forwards, lifted)
            today = math.expm1(move * lifted[0])
            return self._at_spot(claim.shift("dividend_yield", -carry), today, today_moves=True)

        slopes = np.zeros(forwards.prices.size)
        for n in np.flatnonzero(forwards.by_price(times, weights)):
            lifted = (forwards.sources == n).astype(float)
            slopes[n] = _derivatives(partial(price, lifted), self._centre, self._move)[0]
        return slopes

    def along(self, bumps: list[Bump]) -> float:
        """The derivative that the bumps stand for. The first of them shifts nothing."""
        return math.fsum(
            each.coefficient
            * (self._price(replace(self._claim, timeline=each.timeline)) - self._centre)
            for each in bumps[1:]
        )

    def vega(self) -> float:
        volatility = float(self._claim.timeline.pieces["sigma"].max())
        own = min(
            self._move / math.sqrt(self._life), 0.02 * volatility if volatility > 1e-12 else 1
        )
        return self._by("sigma", own)[0]

    def rho(self) -> float:
        return self._by("rate", self._move / (self._life + self._claim.timeline.delay))[0]

    def theta(self, delta: float, gamma: float) -> float:
        """From the pricing equation, given the derivatives that leave today's fixing alone."""
        claim, timeline = self._claim, self._claim.timeline
        integrate(timeline)
        now, lam, state = timeline.pieces[0], timeline.transient, timeline.initial_state
        drift = now["rate"] - now["dividend_yield"] + lam * state
        theta = now["rate"] * self._centre - drift * delta - 0.5 * now["sigma"] ** 2 * gamma
        if lam and self._lots:
            step = self._state_step()
            first, second = self._by("initial_state", step)
            theta += timeline.decay * state * first - 0.5 * now["eta"] ** 2 * second
            if cross := timeline.correlation * now["sigma"] * now["eta"]:
                corners = sum(
                    a * b * self._at_spot(claim.shift("initial_state", a * step), b * self._move)
                    for a in (1, -1)
                    for b in (1, -1)
                )
                theta -= cross * corners / (4 * step * self._move)
        return float(theta)

    def _state_step(self) -> float:
        return self._move / max(self._claim.timeline.transient * self._memory, 1e-30)

    def by_impact(self) -> dict[str, float]:
        timeline = self._claim.timeline
        lam, noisy = timeline.transient, self._claim.noisy
        slopes = dict.fromkeys(("transient", "permanent", "decay", "noise", "correlation"), 0.0)
        if self._lots:
            step = self._move / (self._lots * self._memory)
            slopes["transient"] = self._by("transient", min(step, 0.02 * lam) if noisy else step)[0]
        if lam and self._lots:
            share = min(self._move / (lam * self._lots * self._memory), 0.02)
            slopes["decay"] = self._by("decay", share * max(timeline.decay, 1 / self._life))[0]
        if noisy:
            slopes["noise"] = self._by("eta", 0.01 * self._noise)[0]
            slopes["correlation"] = self._by("correlation", 0.005)[0]
        by_state = self._by("initial_state", self._state_step())[0] if lam else 0.0
        return {**slopes, "initial_state": by_state}


def by_differences(
    trade: Trade, claim: Claim, price: float, nearby: Pricer, for_impact: Pricer | None
) -> tuple[Slopes, float]:
    """The Greeks, and the shares to hold. Those of the impact need a pricer `for_impact`."""
    of, spot, forwards = Sensitivities(claim, nearby), trade.spot, trade.forwards
    held = of.by_spot(today_moves=False)
    delta, gamma = of.by_spot(today_moves=True) if claim.today else held
    slopes = {"vega": of.vega(), "rho": of.rho(), "theta": of.theta(*held)}
    if for_impact:
        slopes.update(
            (of if for_impact is nearby else Sensitivities(claim, for_impact)).by_impact()
        )
    slopes = {name: slope * spot for name, slope in slopes.items()}
    slopes.update(delta=delta, gamma=gamma / spot)
    deltas = forwards.per_unit(spot * of.by_forwards(forwards)) if forwards else None
    by_steps = [spot * of.along(bumps) for bumps in by_volatilities(trade, claim.timeline)]
    return against_quotes(trade, slopes, price, deltas, by_steps), held[0]
