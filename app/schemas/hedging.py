"""The request to /hedging-cost."""

from typing import Any, Literal

from pydantic import Field

import pricing
from app.schemas.blocks import Accrued, Numbers, Strict, Whole
from app.schemas.requests import PricingRequest, build_blocks


class Payoff(Strict):
    """What is hedged. The fields after `settlement` are for Asian kinds, as in `option`."""

    kind: Literal["call", "put", "variance", "asian-call", "asian-put"]
    """`variance` pays (final price − strike)². Asian kinds are on the arithmetic average."""
    strike: float
    """In price units. It may be negative."""
    maturity: float
    """In years from now, up to 100."""
    settlement: Literal["physical", "cash"] = "physical"
    """`physical` delivers the delta at maturity. With `cash` the whole hedge must be closed."""
    fixing_count: Whole | None = None
    """The number of fixings to come, evenly spaced, the last at maturity. At most 1,000."""
    fixing_times: Numbers | None = None
    """Or their times, in years from now. With neither, the average is continuous."""
    fixing_weights: Numbers | None = None
    """One relative weight for each fixing to come."""
    averaging_start: float = 0
    """Start of the remaining averaging window, in years from now."""
    past_fixings: Numbers = Field(default_factory=list)
    """Prices already fixed, in price units."""
    accrued: Accrued | None = None
    """Or the average so far and its share of the whole."""

    def build(self) -> pricing.Payoff:
        try:
            accrued = pricing.Accrued(**vars(self.accrued)) if self.accrued else None
        except pricing.PricingError as error:
            field = error.field.replace("option", "payoff")
            raise pricing.InvalidInputError(field, error.message, error.remedy) from None
        return pricing.Payoff(**{**vars(self), "accrued": accrued})


class NormalMarket(Strict):
    """Bachelier's market, with no interest."""

    spot: float
    """Today's mid price. It sets the price unit, and may be negative."""
    normal_volatility: float
    """σ, in price units per √year."""

    def build(self) -> pricing.NormalMarket:
        return pricing.NormalMarket(**vars(self))


class Liquidity(Strict):
    """The order book. A unit is the amount of the underlying that the option is on."""

    permanent_impact: float
    """ε: how far each unit bought lifts the mid price, in price units. 0 or more."""
    slippage: float
    """η: trading θ units a year is done η·θ from the mid price. Above 0."""
    liquidation_cost: float
    """b₂: closing α units at maturity costs b₂·α², in price units. Above 0."""
    volume_noise: float = 0
    """δ: how far fills miss their orders, relative to the noise in the delta. From 0 to 1."""

    def build(self) -> pricing.Liquidity:
        return pricing.Liquidity(**vars(self))


class HedgingRequest(PricingRequest):
    payoff: Payoff
    """The contract."""
    market: NormalMarket
    """Price and volatility."""
    liquidity: Liquidity
    """What trading costs."""
    risk_aversion: float
    """λ: the charge for each unit of variance in the hedged book, per price unit. 0 or more."""
    delta_exchange: bool = True
    """Whether the two sides swap the first delta at the mid price."""
    method: Literal["auto", "expansion", "pde"] = "auto"
    """`auto` is exact for `variance`, and otherwise uses the expansion only within `tolerance`."""
    order: Whole = 1
    """The expansion's highest power of ε: 0 or 1, or 2 for `variance`."""
    tolerance: float | None = None
    """The absolute error allowed, in price units: 5e-5 of σ√T, or of σ²T for `variance`."""
    schedule_points: Whole = 51
    """Number of evenly spaced times from now to maturity in the schedule, from 2 to 10,001."""

    def arguments(self) -> dict[str, Any]:
        blocks = build_blocks(payoff=self.payoff, market=self.market, liquidity=self.liquidity)
        arguments = {**vars(self), **blocks}
        return {**arguments, "tolerance": pricing.check_hedging_cost(**arguments)}

    def is_heavy(self) -> bool:
        return self.method == "pde"

    def numbers_returned(self) -> int:
        return 30 + 9 * self.schedule_points
