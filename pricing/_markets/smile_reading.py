"""Reading a smile at an option's effective strike."""

import math

import numpy as np

from pricing._markets import volatilities
from pricing._markets.curves import QuotedVolatility
from pricing._markets.forwards import Forwards
from pricing._markets.smiles import Carry, Expiry, Smile, arbitrages, expiry_of
from pricing._markets.timing import all_passed
from pricing._markets.volatilities import FIELD, Volatility
from pricing._numerics.compiled import Floats
from pricing._terms.averaging import Terms
from pricing._terms.moments import listed
from pricing._values.errors import InvalidInputError
from pricing._values.results import PricingWarning, SmileReading

_FARTHEST = 25.0  # In deviations. Quotes that are all beyond it must be in some other unit.
_STRIKES_HELD = PricingWarning(
    code="deltas_read_as_strikes",
    message="Each delta was turned into a strike at today's futures prices. Any Greeks hold the "
    "volatility of each strike, and not that of each delta.",
)
_MONEY_HELD = PricingWarning(
    code="smile_read_at_the_money",
    message="A floating strike has no level, so each smile was read at its own futures price. Any "
    "Greeks hold that volatility, and do not slide along the smile as the price moves.",
)


def effective_strike(terms: Terms) -> float | None:
    """What the fixings to come must average. None if the strike floats, or none is to come."""
    (average, weight), strike = terms.past, terms.strike
    if strike is None or weight >= 1:
        return None
    if terms.arithmetic or not strike:
        return (strike - weight * average) / (1 - weight)
    return math.exp(min((math.log(strike) - weight * math.log(average)) / (1 - weight), 200))


def _monotone_cubic(x: Floats, y: Floats, at: float) -> float:
    """Flat beyond the ends. It never overshoots, so a quote cannot bend the far side of another."""
    from scipy.interpolate import PchipInterpolator

    x, first = np.unique(x, return_index=True)
    if x.size == 1:
        return float(y[0])
    return float(PchipInterpolator(x, y[first])(min(max(at, x[0]), x[-1])))


def _read(expiry: Expiry, forward: float, strike: float | None) -> tuple[float, bool]:
    """The volatility at the strike, and whether that is beyond the quotes."""
    strikes, at = np.exp(expiry.moneyness(forward)), 1.0 if strike is None else strike / forward
    beyond = strikes.size > 1 and at > 0 and not strikes.min() <= at * (1 + 1e-12)
    beyond = beyond or (strikes.size > 1 and at * (1 - 1e-12) > strikes.max())
    return _monotone_cubic(strikes, expiry.volatilities, at), bool(beyond)


def _check_unit(expiry: Expiry, forward: float) -> None:
    distances = abs(expiry.moneyness(forward))
    deviations = expiry.volatilities * expiry.time**0.5
    if not expiry.by_delta and (distances > np.maximum(_FARTHEST * deviations, 1.0)).all():
        raise InvalidInputError(
            f"{FIELD}.strikes",
            f"None of those of {expiry.name} is anywhere near its forward, {forward:g}.",
            "Give them in the unit of the prices, and not as shares of the forward.",
        )


def _beyond(names: list[str], strike: float | None, then: str) -> list[PricingWarning]:
    where = "The forward" if strike is None else f"The effective strike, {strike:.6g},"
    message = f"{where} is beyond the quotes of {listed(names)}. {then}"
    return [PricingWarning(code="smile_extrapolated", message=message)] if names else []


def smile_of_each_contract(
    quotes: QuotedVolatility, times: list[float], forwards: Forwards, terms: Terms, names: list[str]
) -> tuple[Volatility, SmileReading]:
    assert forwards.expiries is not None
    strike, first, last = effective_strike(terms), int(forwards.sources[0]), len(names) - 1
    owners = forwards.expiries.searchsorted(np.array(times) - 1e-6).clip(first, last).tolist()
    # An option that has expired lends its smile to the rest of its contract's life.
    lives = [
        t if t > 0 else max(forwards.expiries[n], 1e-9) for t, n in zip(times, owners, strict=True)
    ]
    rows = [
        (expiry_of(quotes, row, life), float(forwards.prices[owners[row]]))
        for row, life in enumerate(lives)
    ]
    values, outside = zip(*(_read(*each, strike) for each in rows), strict=True)
    found = volatilities.of_each_contract(quotes, values, times, forwards, terms, names)
    used = [rows[n] for n in found.quotes_used]
    for each in used:
        _check_unit(*each)
    beyond = [expiry.name for expiry, _ in used if outside[expiry.row]]
    warnings = _beyond(beyond, strike, "The nearest one was used.")
    if faults := arbitrages(used, calendar=False):
        message = f"The quotes hold an arbitrage: {listed(faults, 12)}. They were read as they are."
        warnings.append(PricingWarning(code="smile_arbitrage", message=message))
    # In these two cases alone, the volatility that was read would change with the futures' prices.
    warnings += [_STRIKES_HELD] * (quotes.strikes is None and strike is not None)
    warnings += [_MONEY_HELD] * (quotes.strikes is not None and terms.strike is None)
    reading = SmileReading(effective_strike=strike, volatilities=values)
    return found._replace(warnings=(*found.warnings, *warnings)), reading


def smile_of_one_underlying(
    quotes: QuotedVolatility, times: list[float], carry: Carry, terms: Terms
) -> tuple[Volatility, Smile | None, SmileReading]:
    """A lognormal stand-in, and the smile itself unless nothing is left for it to move."""
    strike, horizon = effective_strike(terms), terms.last_observed
    if times[-1] <= 0:
        raise all_passed(FIELD)
    expiries = [expiry_of(quotes, row, max(t, 1e-9)) for row, t in enumerate(times)]
    read = [_read(each, carry.forward(each.time), strike) for each in expiries]
    live = tuple(each for each, t in zip(expiries, times, strict=True) if t > 0)
    needed = min(sum(each.time < horizon - 1e-6 for each in live) + 1, len(live))
    # At one strike the total variance may fall with no arbitrage, but the stand-in's cannot.
    values, variance = [sigma for sigma, _ in read], 0.0
    for each in live:
        variance = max(variance, values[each.row] ** 2 * each.time)
        values[each.row] = math.sqrt(variance / each.time)
    found = volatilities.of_one_underlying(quotes, values, times, terms)
    reading = SmileReading(effective_strike=strike, volatilities=tuple(s for s, _ in read))
    at_expiry = terms.weights.sizes[terms.weights.times == terms.maturity].sum()
    if not horizon or (terms.strike is None and at_expiry > 1 - 1e-9):  # The payoff is known.
        return found, None, reading
    for each in live[:needed]:
        _check_unit(each, carry.forward(each.time))
    last = live[needed - 1]
    warnings = _beyond(
        [last.name] * read[last.row][1], strike, "The price rests on the fit's wing."
    )
    if carry.forwards and last.time > carry.forwards.times[-1] + 1e-6:
        message = (
            f"The forward curve ends before {last.name}, so its last carry was held until then."
        )
        warnings.append(PricingWarning(code="forward_extrapolated", message=message))
    smile = Smile(live, len(times), needed, max(horizon, last.time))
    return found._replace(warnings=(*found.warnings, *warnings)), smile, reading
