"""Every pricing route."""

from app.endpoints import (
    arithmetic,
    arithmetic_mc,
    binomial_impact,
    dealer_quote,
    geometric,
    hedging_cost,
    hjb_quote,
    implied_volatility,
    local_vol,
    order_flow,
)

_ALL = (
    hjb_quote.PRICER,
    dealer_quote.PRICER,
    geometric.PRICER,
    arithmetic.PRICER,
    implied_volatility.PRICER,
    local_vol.PRICER,
    arithmetic_mc.PRICER,
    hedging_cost.PRICER,
    binomial_impact.PRICER,
    order_flow.PRICER,
)
PRICERS = {pricer.name: pricer for pricer in _ALL}
