"""Each pricer, declared once for the routes, the jobs and the workers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pricing
from app.schemas import examples
from app.schemas.requests import GeometricRequest, PricingRequest, QuoteRequest
from app.schemas.results import PassivePrice, Quote, Result


@dataclass(frozen=True, kw_only=True)
class Pricer:
    name: str
    summary: str
    description: str
    request: type[PricingRequest]
    result: type[Result]
    function: Callable[..., object]
    examples: dict[str, examples.Example]
    # A long pricer runs as a job. Its function takes `progress`, and its result has `cached`.
    long: bool

    def price(self, arguments: dict[str, Any]) -> bytes:
        """The result as a JSON object, without `cached`."""
        result = self.result.model_validate(self.function(**arguments))
        return result.model_dump_json(exclude_none=True, exclude={"cached"}).encode()

    def warm_up(self) -> None:
        """Compile or load every kernel: between them the examples use them all."""
        for example in self.examples.values():
            request = dict(example["value"])
            if "simulate" in request:
                request["simulate"] = {"paths": 2, "steps": 1}
            self.price(self.request.model_validate(request).arguments())


_ALL = (
    Pricer(
        name="hjb-quote",
        summary="Bid, ask and optimal trading schedules",
        description="Values a fixed-strike Asian option for a writer (the bid) and for a holder "
        "(the ask) who each trade the underlying to move the average. This measures a risk. "
        "Trading in order to move a fixing is market manipulation.",
        request=QuoteRequest,
        result=Quote,
        function=pricing.quote_hjb,
        examples=examples.QUOTE,
        long=True,
    ),
    Pricer(
        name="geometric",
        summary="Geometric Asian price in closed form",
        description="The price to a holder who does not trade, in a market that other people's "
        "order flow moves. Without impact it is the Kemna-Vorst price.",
        request=GeometricRequest,
        result=PassivePrice,
        function=pricing.price_geometric,
        examples=examples.GEOMETRIC,
        long=False,
    ),
)
PRICERS = {pricer.name: pricer for pricer in _ALL}


def warm_up(*, long: bool) -> None:
    """Warm the short pricers, and the long ones too if asked."""
    for pricer in _ALL:
        if long or not pricer.long:
            pricer.warm_up()
