"""How far a fit is from its quotes, and why."""

import math
from dataclasses import replace

import numpy as np

from pricing._markets.curves import mean_between
from pricing._markets.smiles import arbitrages, time_values
from pricing._markets.trade import Trade
from pricing._smile.fit import Surface
from pricing._terms.moments import listed
from pricing._values.results import MissedQuote, PricingWarning, SmileReading

MATCHED = 1e-5  # Of the spot: a quote that is repriced this closely is not missed.
_MOST_LISTED = 50


def _implied(moneyness: float, value: float, time: float) -> float:
    from scipy.optimize import brentq

    def gap(deviation: float) -> float:
        return float(time_values(np.array([moneyness]), np.array([deviation**2]))[0]) - value

    return float(brentq(gap, 0.0, 60.0)) / math.sqrt(time) if gap(0.0) < 0 < gap(60.0) else 0.0


def report_fit(trade: Trade, surface: Surface) -> tuple[SmileReading, tuple[PricingWarning, ...]]:
    smile, carry = trade.smile, trade.carry
    assert smile
    assert trade.reading
    forwards = [carry.forward(each.time) for each in smile.expiries]
    found = []  # The gap in price, and the quote's row and place in it.
    for row, (expiry, period) in enumerate(zip(smile.expiries, surface.periods, strict=False)):
        discount = math.exp(-min(mean_between(trade.rate, 0.0, expiry.time) * expiry.time, 200))
        gaps = abs(period.fitted - period.quoted) * forwards[row] * discount
        found += [(gap, row, n) for n, gap in enumerate(gaps.tolist())]
    found.sort(reverse=True)
    worst, missed, names = found[0][0], [], []
    for gap, row, n in found[:_MOST_LISTED]:
        if gap > MATCHED * trade.spot:
            expiry, x = smile.expiries[row], surface.quotes[row].moneyness[n]
            missed.append(
                MissedQuote(
                    row=expiry.row,
                    column=int(expiry.columns[n]),
                    strike=forwards[row] * math.exp(x)
                    if expiry.by_delta
                    else float(expiry.places[n]),
                    quoted=float(expiry.volatilities[n]),
                    fitted=_implied(x, float(surface.periods[row].fitted[n]), expiry.time),
                )
            )
            names.append(expiry.quote(n))
    reading = replace(trade.reading, fit_error=worst, missed=tuple(missed))
    distance = (
        f"The fit is free of arbitrage, and at most {worst:.2g} in price from a quote it used"
    )
    if missed:
        first = missed[0]
        distance += f": {names[0]} is {first.fitted:.4g} in place of {first.quoted:.4g}"
    if faults := arbitrages(list(zip(smile.expiries, forwards, strict=True)), calendar=True):
        message = f"The quotes hold an arbitrage: {listed(faults, 8)}. {distance}."
        return reading, (PricingWarning(code="smile_arbitrage", message=message),)
    if not missed:
        return reading, ()
    message = (
        f"These are too rough, or too near an arbitrage, to match: {listed(names)}. {distance}."
    )
    return reading, (PricingWarning(code="smile_misfit", message=message),)
