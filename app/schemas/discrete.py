"""Requests to the models in discrete time."""

from typing import Annotated, Any, Literal

import pricing
from app.schemas.blocks import BY_SHAPE, OBJECT, PLAIN, Numbers, Strict, Whole
from app.schemas.requests import PricingRequest


class BinomialRequest(PricingRequest):
    """Give `up`, `down` and `gross_return`, or else `volatility`, `rate` and `maturity`."""

    type: Literal["call", "put"] = "call"
    """A call pays (average − strike)⁺ and a put (strike − average)⁺."""
    spot: float
    """Today's price of the underlying. It sets the price unit."""
    strike: float
    """In price units."""
    steps: Whole
    """Number of steps, up to 2,000. The average takes steps + 1 prices, today's included."""
    up: float | None = None
    """The factor of an up move, before impact."""
    down: float | None = None
    """The factor of a down move, before impact."""
    gross_return: float | None = None
    """What one unit of cash grows to in one step, such as 1.004."""
    volatility: float | None = None
    """Per √year: 0.2 is 20 %. Then up = e^(volatility·√(maturity/steps)) and down = 1/up."""
    rate: float | None = None
    """Interest rate a year, continuously compounded."""
    maturity: float | None = None
    """In years from now."""
    impact: float = 0
    """λ: the move of the log price per lot traded. 0 or more."""
    up_volume: float = 1
    """Lots that hedgers buy on an up move. 0 or more."""
    down_volume: float = 1
    """Lots that hedgers sell on a down move. 0 or more."""

    def arguments(self) -> dict[str, Any]:
        return {"tree": pricing.BinomialTree(**vars(self))}

    def is_heavy(self) -> bool:
        return self.steps > 1000


class QuoteModel(Strict):
    """A trade of v lots has the input q = ±|v|^ψ, and the impact state I is in the unit of q."""

    spot: float
    """Today's midpoint, √(bid·ask). It sets the price unit."""
    log_spread: float
    """Today's log(ask/bid): 0.002 is a spread of about 0.2 %."""
    up: float
    """The factor by which a buy moves both quotes, before impact."""
    down: float
    """The factor by which a sale moves both quotes, before impact."""
    memory: float = 0
    """α: the share of I that is left after each trade, from 0 to 1."""
    transient: float = 0
    """λ_T: the move of the log midpoint per unit of I, and of q. 0 or more."""
    permanent: float = 0
    """λ_P: the further move of the log midpoint per unit of q. 0 or more."""
    volume_exponent: float = 1
    """ψ, a pure number above 0 and at most 1. Below 1, impact is concave in volume."""
    initial_state: float = 0
    """I₀: today's impact state, in the unit of q."""
    spread_transient: float = 0
    """δ_T: per unit of I, how much more the log ask moves than the midpoint, and the bid less."""
    spread_volume: float = 0
    """δ_V: the same per unit of q."""
    min_log_spread: float = pricing.QuoteModel.min_log_spread
    """The floor on log(ask/bid), above 0."""


class RandomTrades(Strict):
    """Independent trades with lognormal volumes."""

    count: Whole
    """Number of trades, up to 20,000."""
    seed: Whole = 0
    """Seed of the random numbers, 0 or more."""
    buy_probability: float = 0.5
    """The chance that a trade is a buy, from 0 to 1."""
    mean_volume: float = 1
    """In lots."""
    volume_dispersion: float = 0
    """The standard deviation of the log volume, from 0 to 2."""


class OrderFlowRequest(PricingRequest):
    model: QuoteModel
    """Today's quotes, and how they answer a trade."""
    trades: Annotated[Annotated[Numbers, PLAIN] | Annotated[RandomTrades, OBJECT], BY_SHAPE]
    """Up to 20,000 volumes in lots, buys positive and sales negative; or how to draw them."""
    strike: float | None = None
    """Of the Asian payoffs, in price units. Today's midpoint by default."""

    def arguments(self) -> dict[str, Any]:
        model, trades = pricing.QuoteModel(**vars(self.model)), self.trades
        drawn = pricing.RandomTrades(**vars(trades)) if isinstance(trades, RandomTrades) else None
        return {"model": model, "trades": drawn or trades, "strike": self.strike}

    def is_heavy(self) -> bool:
        return self.numbers_returned() > 700

    def is_instant(self) -> bool:
        return True

    def numbers_returned(self) -> int:
        return 7 * (
            self.trades.count if isinstance(self.trades, RandomTrades) else len(self.trades)
        )
