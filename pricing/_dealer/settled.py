"""The hedge of an option with no fixing ahead: there is none."""

import numpy as np

from pricing._dealer.request import DealerRequest
from pricing._dealer.results import DealerCosts, DealerOutcome, DealerPath, DealerProfit
from pricing._dealer.simulation import LEVELS
from pricing._markets.curves import mean_between
from pricing._strategic.results import Band


def no_hedge(request: DealerRequest) -> DealerPath:
    trade, zeros = request.hedged, (0.0,) * request.times.size

    def spot(t: float) -> float:
        drift = -0.5 * mean_between(trade.volatility, 0.0, t, 2)
        if trade.forwards:
            return float(trade.forwards.at(np.array([t]))[0] * np.exp(drift * t))
        drift += mean_between(trade.rate, 0.0, t) - mean_between(trade.dividend_yield, 0.0, t)
        return float(trade.spot * np.exp(drift * t))

    spots = tuple(map(spot, request.times.tolist()))
    return DealerPath(
        rate=zeros, position=zeros, frictionless_position=zeros, spot=spots, impact_state=zeros
    )


def no_risk(request: DealerRequest, price: float) -> DealerOutcome:
    zeros = (0.0,) * request.times.size
    return DealerOutcome(
        price=price,
        standard_error=0.0,
        certainty_equivalent=0.0,
        profit=DealerProfit(
            mean=0.0, standard_deviation=0.0, levels=LEVELS, quantiles=(0.0,) * len(LEVELS)
        ),
        costs=DealerCosts(spread=0.0, slippage=0.0, impact=0.0, liquidation=0.0),
        impact_on_fixings=0.0,
        position=Band(mean=zeros, lower=zeros, upper=zeros),
    )
