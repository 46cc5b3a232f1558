"""/geometric: the closed form. Its response is `PassivePrice`, which others build on."""

from typing import Any

import pricing
from app.schemas.examples import CALL, FLOATING, IMPACT, MARKET, SEASONED, Example
from app.schemas.pricer import Pricer
from app.schemas.requests import PassiveRequest, build_blocks
from app.schemas.responses import PassivePrice


class GeometricRequest(PassiveRequest):
    def arguments(self) -> dict[str, Any]:
        blocks = build_blocks(option=self.option, market=self.market, impact=self.impact)
        return {**blocks, "greeks": self.greeks}

    def is_heavy(self) -> bool:
        buckets = self.market.buckets() if self.greeks else 0
        slow = self.market.is_basket() and (self.greeks or not self.option.fixings())
        return (
            slow
            or self.market.needs_fit()
            or max(self.option.fixings(), buckets) * (1 + buckets // 4) > 400
        )

    def is_instant(self) -> bool:
        return not self.market.needs_fit()


GEOMETRIC = {
    "base": Example(
        summary="A continuous average under impact, with Greeks",
        value={"option": CALL, "market": MARKET, "impact": IMPACT, "greeks": True},
    ),
    "seasoned": Example(
        summary="Three fixings known, six to come, and a curve of forward volatilities",
        value={
            "option": SEASONED,
            "market": {**MARKET, "volatility": {"times": [0.25, 0.5], "values": [0.2, 0.25]}},
        },
    ),
    "floating": Example(
        summary="A floating strike",
        value={"option": FLOATING, "market": MARKET},
    ),
}

PRICER = Pricer(
    name="geometric",
    summary="Geometric Asian price in closed form",
    description="The price to a holder who does not trade, in a market that other people's "
    "order flow moves. Without impact it is the Kemna-Vorst price.",
    request=GeometricRequest,
    result=PassivePrice,
    function=pricing.price_geometric,
    examples=GEOMETRIC,
)
