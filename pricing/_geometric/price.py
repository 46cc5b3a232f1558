"""The geometric Asian option in closed form: Theorem 3.2 of Tiwari and Majumdar, generalised.

Every contract is an exchange of two jointly lognormal legs. A fixed-strike call receives the
average and pays the strike; a floating-strike call receives the final spot and pays the average.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing._gaussian import bumps
from pricing._gaussian.bumps import IMPACT_GREEKS, KINK, MARKET_GREEKS, Bump
from pricing._gaussian.cutting import cut_timeline, observations
from pricing._gaussian.futures import log_moments
from pricing._gaussian.law import exposures, integrate, log_drift, variance_rate
from pricing._gaussian.quoted import against_quotes, as_greeks
from pricing._gaussian.timeline import Timeline
from pricing._markets.impact import Impact
from pricing._markets.market import Market
from pricing._markets.trade import Trade, read_trade
from pricing._markets.volatilities import Contracts
from pricing._numerics.compiled import Floats, interruptible
from pricing._numerics.normal import normal
from pricing._smile.premiums import OnSmile
from pricing._terms.option import Average, Option
from pricing._values.errors import InvalidInputError
from pricing._values.results import Greeks, PassivePrice

_ROUNDING = 2e-14  # Relative to the legs; the tests hold this against 50-digit arithmetic.


@interruptible
def price_geometric(
    option: Option, market: Market, impact: Impact | None = None, *, greeks: bool = False
) -> PassivePrice:
    """Price a geometric Asian option for a holder who does not trade.

    Without impact this is the formula of Kemna and Vorst. `impact.permanent` has no effect, since
    it acts through the holder's own trading alone. One underlying's smile has no closed form, and
    is solved for to spot × 1e-5.
    """
    trade = read_trade(option, market, impact, average=Average.GEOMETRIC, smiles=True)
    if trade.terms.arithmetic:
        raise InvalidInputError(
            "option.average",
            "The closed form prices geometric averages only.",
            "Use geometric; an arithmetic average is priced by simulation.",
        )
    result = closed_form(trade, greeks=greeks, with_impact=impact is not None)
    return trade.stamp(_on_smile(trade, result) if trade.smile else result)


def _on_smile(trade: Trade, result: PassivePrice) -> PassivePrice:
    greeks, premium = result.greeks is not None, trade.has_passive_impact
    without = closed_form(trade.frictionless, greeks=True) if greeks and premium else result
    smile = OnSmile(trade, trade.tolerance(None), greeks, lambda _: None)
    price = smile.moved(result.price, result.frictionless_price)
    return smile.finish(
        result,
        premium,
        price=price,
        frictionless_price=smile.price,
        impact_premium=price - smile.price,
        error_estimate=smile.error + result.error_estimate,
        greeks=smile.greeks(result.greeks, without.greeks),
    )


def closed_form(trade: Trade, *, greeks: bool = False, with_impact: bool = False) -> PassivePrice:
    contract = _Contract(trade)
    timeline = contract.timeline
    exchange = frictionless = contract.exchange(timeline)
    if trade.impact.transient:
        frictionless = contract.exchange(timeline._replace(transient=0.0))
    return PassivePrice(
        price=exchange.price,
        frictionless_price=frictionless.price,
        impact_premium=exchange.price - frictionless.price,
        error_estimate=max(exchange.rounding, frictionless.rounding)
        * math.sqrt(timeline.pieces.size),
        greeks=_greeks(contract, exchange, with_impact) if greeks else None,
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
    def __init__(self, trade: Trade) -> None:
        self.trade, self.timeline, past = trade, cut_timeline(trade), trade.terms.past
        self.sign = 1.0 if trade.terms.is_call else -1.0
        self.spot, self.strike = trade.spot, trade.terms.strike
        self.log_level = past.weight * math.log(past.average / trade.spot)
        self.spot_weight = 1.0 - past.weight
        self.doubt = 0.0  # The largest error so far in a moment that has no closed form.

    def _integrate(self, timeline: Timeline, contracts: Contracts | None) -> tuple[float, ...]:
        if contracts is None:
            return integrate(timeline)
        found, error = log_moments(timeline, contracts)
        self.doubt = max(self.doubt, error)
        return tuple(found.tolist())

    def on_final_spot(self, timeline: Timeline, average_weight: float) -> Timeline:
        """The timeline of log(final spot) + `average_weight`·log(average)."""
        pieces = timeline.pieces.copy()
        pieces["density"] *= average_weight
        pieces["fixing"] *= average_weight
        pieces["fixing"][-1] += 1.0
        return timeline._replace(pieces=pieces)

    def moments(
        self, timeline: Timeline, contracts: Contracts | None
    ) -> tuple[float, float, float]:
        """Log present values of the legs per unit of spot, and the variance of their log ratio."""
        mean, variance, interest = self._integrate(timeline, contracts)
        average = self.log_level + mean + 0.5 * variance - interest
        if self.strike is not None:
            strike = math.log(max(self.strike / self.spot, 1e-250))
            return average, strike - interest, variance
        mean, variance, _ = self._integrate(self.on_final_spot(timeline, 0.0), contracts)
        ratio_variance = self._integrate(self.on_final_spot(timeline, -1.0), contracts)[1]
        return mean + 0.5 * variance - interest, average, ratio_variance

    def exchange(self, timeline: Timeline) -> _Exchange:
        """Equations (46) and (47)."""
        log_receive, log_pay, variance = self.moments(timeline, self.trade.contracts)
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
        rounding += self.doubt * (2 * abs(by_receive) + 2 * abs(by_pay) + by_variance)
        price = max(0.0, by_receive + by_pay)
        return _Exchange(price, by_receive, by_pay, by_variance, rounding, at_kink)


def _greeks(contract: _Contract, exchange: _Exchange, with_impact: bool) -> Greeks:
    trade, timeline, spot = contract.trade, contract.timeline, contract.spot
    gradient = np.array([exchange.by_receive, exchange.by_pay, exchange.by_variance])

    def slope(terms: list[Bump]) -> float:
        moments = np.array([contract.moments(*each[1:]) for each in terms]).reshape(-1, 3)
        # The coefficients sum to zero, and taking differences first spares digits.
        return float([each.coefficient for each in terms] @ (moments - moments[:1]) @ gradient)

    # The powers of today's spot in the two legs.
    a, b = (contract.spot_weight, 0.0) if contract.strike is not None else (1, contract.spot_weight)
    first = a * exchange.by_receive + b * exchange.by_pay
    second = (
        a * a * exchange.by_receive
        + b * b * exchange.by_pay
        + 2 * (a - b) ** 2 * exchange.by_variance
    )
    sizes, names = bumps.bump_sizes(timeline), MARKET_GREEKS + IMPACT_GREEKS * with_impact
    slopes = {name: slope(bumps.by_field(trade, timeline, *sizes[name])) for name in names}
    slopes.update(delta=first / spot, gamma=(second - first) / spot**2)
    if with_impact:
        slopes["permanent"] = 0.0
    if trade.contracts:
        slopes["theta"] = slope(bumps.by_time(trade, timeline))
    else:
        slopes["theta"] = float(gradient @ _ageing(contract))
    deltas, by_volatilities = None, list(map(slope, bumps.by_volatilities(trade, timeline)))
    if trade.forwards:
        times, weights = observations(timeline, trade.terms.weights.today)
        by_level = weights * (exchange.by_pay if contract.strike is None else exchange.by_receive)
        if contract.strike is None:
            times = np.append(times, trade.terms.maturity)
            by_level = np.append(by_level, exchange.by_receive)
        deltas = trade.forwards.by_price(times, by_level)
    return as_greeks(against_quotes(trade, slopes, exchange.price, deltas, by_volatilities))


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
