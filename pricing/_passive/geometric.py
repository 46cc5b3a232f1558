"""The geometric Asian option in closed form: Theorem 3.2 of Tiwari and Majumdar, generalised.

Every contract is an exchange of two jointly lognormal legs. A fixed-strike call receives the
average and pays the strike; a floating-strike call receives the final spot and pays the average.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing._numerics.compiled import Floats, interruptible
from pricing._numerics.normal import normal
from pricing._passive.averaging import history, remaining_weights
from pricing._passive.bumps import (
    IMPACT_GREEKS,
    KINK,
    MARKET_GREEKS,
    bump_sizes,
    shifted,
    with_forwards_held,
)
from pricing._passive.gaussian import exposures, integrate, log_drift, variance_rate
from pricing._passive.inputs import checked_impact
from pricing._passive.timeline import Timeline, cut_timeline
from pricing._values.contracts import Average, Option, OptionType
from pricing._values.errors import InvalidInputError
from pricing._values.markets import Impact, Market
from pricing._values.results import Greeks, PassivePrice

_ROUNDING = 2e-14  # Relative to the legs; the tests hold this against 50-digit arithmetic.


@interruptible
def price_geometric(
    option: Option, market: Market, impact: Impact | None = None, *, greeks: bool = False
) -> PassivePrice:
    """Price a geometric Asian option for a holder who does not trade.

    Without impact this is the formula of Kemna and Vorst. `impact.permanent` has no effect, since
    it acts through the holder's own trading alone.
    """
    given = checked_impact(option, market, impact)
    if option.average == Average.ARITHMETIC:
        raise InvalidInputError(
            "option.average",
            "The closed form prices geometric averages only.",
            "Use geometric; an arithmetic average is priced by simulation.",
        )

    contract = _Contract(option, market, given)
    timeline = contract.timeline
    exchange = frictionless = contract.exchange(timeline)
    if given.transient:
        frictionless = contract.exchange(timeline._replace(transient=0.0))
    slopes = _greeks(contract, exchange, impact is not None) if greeks else None
    return PassivePrice(
        price=exchange.price,
        frictionless_price=frictionless.price,
        impact_premium=exchange.price - frictionless.price,
        error_estimate=max(exchange.rounding, frictionless.rounding)
        * math.sqrt(timeline.pieces.size),
        greeks=with_forwards_held(slopes, option, market, exchange.price),
        method="closed-form",
        warnings=(KINK,) if greeks and exchange.at_kink else (),
    )


class _Exchange(NamedTuple):
    """A price, with its derivatives by the three moments that `_Contract.moments` returns."""

    price: float
    by_receive: float
    by_pay: float
    by_variance: float
    rounding: float
    at_kink: bool


class _Contract:
    def __init__(self, option: Option, market: Market, impact: Impact) -> None:
        past = history(option, Average.GEOMETRIC)
        weights = remaining_weights(option, 1.0 - past.weight)
        self.timeline = cut_timeline(option.maturity, weights, market, impact)
        self.sign = 1.0 if option.type == OptionType.CALL else -1.0
        self.spot, self.strike = market.spot, option.strike
        self.log_level = past.weight * math.log(past.average / market.spot)
        self.spot_weight = 1.0 - past.weight

    def on_final_spot(self, timeline: Timeline, average_weight: float) -> Timeline:
        """The timeline of log(final spot) + `average_weight`·log(average)."""
        pieces = timeline.pieces.copy()
        pieces["density"] *= average_weight
        pieces["fixing"] *= average_weight
        pieces["fixing"][-1] += 1.0
        return timeline._replace(pieces=pieces)

    def moments(self, timeline: Timeline) -> tuple[float, float, float]:
        """Log present values of the legs per unit of spot, and the variance of their log ratio."""
        mean, variance, interest = integrate(timeline)
        average = self.log_level + mean + 0.5 * variance - interest
        if self.strike is not None:
            strike = math.log(max(self.strike / self.spot, 1e-250))
            return average, strike - interest, variance
        mean, variance, _ = integrate(self.on_final_spot(timeline, 0.0))
        ratio_variance = integrate(self.on_final_spot(timeline, -1.0))[1]
        return mean + 0.5 * variance - interest, average, ratio_variance

    def exchange(self, timeline: Timeline) -> _Exchange:
        """Equations (46) and (47)."""
        log_receive, log_pay, variance = self.moments(timeline)
        receive, pay = self.spot * math.exp(log_receive), self.spot * math.exp(log_pay)
        gap, deviation, sign = log_receive - log_pay, math.sqrt(variance), self.sign
        certain = deviation < 1e-14
        at_kink = certain and abs(gap) < 1e-14
        if certain:
            d1 = d2 = 0.0 if at_kink else math.copysign(math.inf, gap)
            by_variance = 0.0
        else:
            d1 = gap / deviation + 0.5 * deviation
            d2 = d1 - deviation
            by_variance = receive * math.exp(-0.5 * d1 * d1) / math.sqrt(8 * math.pi * variance)
        by_receive, by_pay = sign * receive * normal(sign * d1), -sign * pay * normal(sign * d2)
        rounding = (abs(by_receive) + abs(by_pay)) * (1 + abs(log_receive) + variance) * _ROUNDING
        price = max(0.0, by_receive + by_pay)
        return _Exchange(price, by_receive, by_pay, by_variance, rounding, at_kink)


def _greeks(contract: _Contract, exchange: _Exchange, with_impact: bool) -> Greeks:
    timeline, spot = contract.timeline, contract.spot
    gradient = np.array([exchange.by_receive, exchange.by_pay, exchange.by_variance])

    def slope(name: str, step: float) -> float:
        up, down = (contract.moments(shifted(timeline, name, s)) for s in (step, -step))
        return float(gradient @ np.subtract(up, down)) / (2 * step)

    # The powers of today's spot in the two legs.
    a, b = (contract.spot_weight, 0.0) if contract.strike is not None else (1, contract.spot_weight)
    first = a * exchange.by_receive + b * exchange.by_pay
    second = (
        a * a * exchange.by_receive
        + b * b * exchange.by_pay
        + 2 * (a - b) ** 2 * exchange.by_variance
    )
    sizes = bump_sizes(timeline)
    slopes = {name: slope(*sizes[name]) for name in MARKET_GREEKS + IMPACT_GREEKS * with_impact}
    if with_impact:
        slopes["permanent"] = 0.0
    theta = float(gradient @ _ageing(contract))
    return Greeks(delta=first / spot, gamma=(second - first) / spot**2, theta=theta, **slopes)


def _ageing(contract: _Contract) -> Floats:
    """The rate at which `moments` change as time passes with the spot and impact state held."""
    timeline = contract.timeline
    now, state = timeline.pieces[0], timeline.initial_state
    drift = log_drift(timeline, 0) + timeline.transient * state

    def rates(leg: Timeline) -> tuple[float, float]:
        integrate(leg)
        w, k = exposures(leg, 0, 0.0)
        v = variance_rate(leg, 0, w, k)
        return now["rate"] - (w * drift - k * timeline.decay * state + 0.5 * v), -v

    average, variance = rates(timeline)
    if contract.strike is not None:
        return np.array([average, now["rate"], variance])
    final_spot = rates(contract.on_final_spot(timeline, 0.0))[0]
    return np.array([final_spot, average, rates(contract.on_final_spot(timeline, -1.0))[1]])
