"""With one fixing left, the option is a share of a European one, which has exact Greeks."""

import numpy as np

from pricing._gaussian.quoted import as_greeks
from pricing._geometric.price import closed_form
from pricing._markets.trade import Trade
from pricing._terms.averaging import History
from pricing._values.results import Greeks


def last_fixing_greeks(trade: Trade, with_impact: bool) -> Greeks | None:
    """None unless one fixing is left, and exercise at a fixed strike hangs on it."""
    terms, weights = trade.terms, trade.terms.weights
    if terms.strike is None or weights.today or weights.density or weights.times.size != 1:
        return None
    share, net = float(weights.sizes[0]), terms.strike - terms.past.weight * terms.past.average
    if not (net > 0 and share > 0):
        return None
    # The geometric average of one fixing is that fixing.
    european = terms._replace(
        strike=net / share,
        arithmetic=False,
        past=History(trade.spot, 0.0),
        weights=weights._replace(sizes=np.ones(1)),
    )
    whole = closed_form(trade._replace(terms=european), greeks=True, with_impact=with_impact).greeks
    slopes = {name: each for name, each in vars(whole).items() if each is not None}
    return as_greeks(slopes, lambda each: share * np.asarray(each))
