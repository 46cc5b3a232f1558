"""The arithmetic price on one underlying's smile."""

import math
from collections.abc import Callable

from pricing._arithmetic.results import ArithmeticPrice
from pricing._markets.curves import mean_between
from pricing._markets.trade import Trade
from pricing._smile.premiums import OnSmile
from pricing._values.results import Portfolio


def on_smile(
    trade: Trade, smile: OnSmile, lognormal: Callable[[Trade], ArithmeticPrice]
) -> ArithmeticPrice:
    """`lognormal` prices at the stand-in volatility. Forwards and parity do not depend on it."""
    result, premium = lognormal(trade), trade.has_passive_impact
    without = lognormal(trade.frictionless) if premium and result.greeks else result
    price, terms = smile.moved(result.price, result.frictionless_price), trade.terms
    hedge = None
    if result.hedge and without.hedge:
        shares = smile.shares + result.hedge.shares - without.hedge.shares
        hedge = Portfolio(shares=shares, cash=price - shares * trade.spot)
    # The lognormal bounds do not hold on a smile. These hold in any model.
    gap = result.call_less_put * (1 if terms.is_call else -1)
    discount = math.exp(-mean_between(trade.rate, 0.0, terms.payment_time) * terms.payment_time)
    average = discount * (result.forward + terms.deficit)
    most = average if terms.is_call == (terms.strike is not None) else average + gap
    lower = max(gap, 0.0)
    price = max(price, lower)
    return smile.finish(
        result,
        premium,
        price=price,
        frictionless_price=smile.price if premium else price,
        impact_premium=price - smile.price if premium else 0.0,
        error_estimate=smile.error + 2 * result.error_estimate * premium,
        lower_bound=lower,
        upper_bound=max(most, price),
        greeks=smile.greeks(result.greeks, without.greeks),
        hedge=hedge,
    )
