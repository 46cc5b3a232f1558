"""Greeks against what a desk quotes: each forward and each implied volatility, held still."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pricing._markets.forwards import SPOT
from pricing._markets.trade import Trade
from pricing._numerics.compiled import Floats
from pricing._values.results import Greeks

# By name. Each is a number, or has a first axis with an entry for each independent estimate.
Slopes = dict[str, Any]


def against_quotes(
    trade: Trade,
    slopes: Slopes,
    price: Any,
    forward_deltas: Floats | None,
    by_volatilities: Sequence[Any],
) -> Slopes:
    """Add the buckets, and turn theta and rho from holding the model's parameters to the quotes.

    `by_volatilities` are the derivatives that `bumps.by_volatilities` asks for.
    """
    slopes, forwards = dict(slopes), trade.forwards
    if forwards and forward_deltas is not None:
        slopes.update(forward_deltas=forward_deltas, rho=-trade.terms.payment_time * price)
        if forwards.expiries is None and forwards.times.size > 1:
            # With the carry held, every forward would fall by a day's carry each day.
            carry = (forwards.levels[1] - forwards.levels[0]) / forwards.times[1]
            later = forwards.prices.copy()
            if forwards.sources[0] != SPOT:
                later[forwards.sources[0]] = 0.0
            slopes["theta"] = slopes.get("theta", 0.0) + carry * (forward_deltas @ later)
    if by_volatilities:
        gradient = np.stack(np.broadcast_arrays(price, *by_volatilities)[1:], axis=-1)
        quotes = trade.variance_steps or trade.contracts
        assert quotes
        assert quotes.by_quote is not None
        vegas = gradient @ quotes.by_quote
        slopes.update(vegas=vegas, vega=vegas.sum(axis=-1))
        if trade.variance_steps:
            slopes["theta"] = slopes.get("theta", 0.0) + gradient @ trade.variance_steps.ageing
    return slopes


def as_greeks(slopes: Slopes, statistic: Callable[[Any], Any] = lambda each: each) -> Greeks:
    plain = {name: (np.asarray(statistic(each)) + 0.0).tolist() for name, each in slopes.items()}
    fields: Slopes = {name: tuple(v) if isinstance(v, list) else v for name, v in plain.items()}
    return Greeks(**fields)


def each_greeks(slopes: Slopes) -> list[Greeks]:
    """One for each entry of the first axis."""
    columns = [(each + 0.0).tolist() for each in slopes.values()]
    columns = [list(map(tuple, each)) if isinstance(each[0], list) else each for each in columns]
    return [Greeks(**dict(zip(slopes, row, strict=True))) for row in zip(*columns, strict=True)]
