"""/arithmetic: an arithmetic price without simulation."""

from typing import Any, Literal

import pricing
from app.schemas.examples import CALL, CRUDE, IMPACT, MARKET, MONTHLY, Example
from app.schemas.market import Impact
from app.schemas.pricer import Pricer
from app.schemas.requests import PassiveRequest, build_blocks
from app.schemas.responses import Body, JobResult, PassivePrice


class ArithmeticRequest(PassiveRequest):
    method: Literal[
        "auto",
        "recursion",
        "vecer",
        "rogers-shi",
        "two-variable-pde",
        "laplace",
        "hartman-watson",
        "lognormal",
        "stratified",
        "curran",
    ] = "auto"
    """`auto` is the fastest that meets the tolerance. The last three are approximations."""
    tolerance: float | None = None
    """The error allowed, in price units: spot × 1e-8; 1e-6 under impact or on a basket; 1e-5 on
    one underlying's smile."""
    density: bool = False
    """Whether to return the density of the average."""

    def blocks(self) -> dict[str, Any]:
        impact = self.impact or (None if self.greeks else Impact())
        return build_blocks(option=self.option, market=self.market, impact=impact)

    def arguments(self) -> dict[str, Any]:
        arguments = {**self.blocks(), "method": self.method}
        tolerance = pricing.check_arithmetic(**arguments, tolerance=self.tolerance)
        return {**arguments, "tolerance": tolerance, "greeks": self.greeks, "density": self.density}

    def is_heavy(self) -> bool:
        return self.method in ("two-variable-pde", "laplace") or self.option.fixings() > 5000

    def is_instant(self) -> bool:
        noisy = self.impact and self.impact.transient and self.impact.noise
        most = 70 if self.market.is_basket() else 1000
        return (
            self.method == "auto"
            and not (noisy or self.market.needs_fit())
            and self.option.fixings() <= most
        )

    def numbers_returned(self) -> int:
        return 30 + 402 * self.density


class Hedge(Body):
    shares: float
    """Units of the underlying to hold for each option written."""
    cash: float
    """Lent today, in price units. Negative is borrowed."""


class Density(Body):
    levels: list[float]
    """Values of the average at maturity, in price units."""
    values: list[float]
    """The density at each, per price unit."""
    error_estimate: float
    """The largest estimated error of `values`."""


class ArithmeticPrice(JobResult, PassivePrice):
    error_estimate: float
    """The larger estimated absolute error of the two prices, in price units."""
    lower_bound: float
    """The true price is at least this, in price units."""
    upper_bound: float
    """The true price is at most this, in price units."""
    forward: float
    """The expected average, not discounted, in price units."""
    call_less_put: float
    """The call's price less the put's, in price units."""
    hedge: Hedge | None = None
    """The replicating portfolio, given with `greeks`."""
    density: Density | None = None
    """Given when asked for, unless a warning says why not."""


ARITHMETIC = {
    "monthly": Example(
        summary="Twelve fixings, with Greeks and the hedge",
        value={"option": MONTHLY, "market": MARKET, "greeks": True},
    ),
    "impact": Example(
        summary="A continuous average under impact, with its density",
        value={"option": CALL, "market": MARKET, "impact": IMPACT, "density": True},
    ),
    **{
        method: Example(
            summary=f"A second opinion, by {method}",
            value={"option": MONTHLY, "market": MARKET, "method": method, "tolerance": 1e-3},
        )
        for method in ("vecer", "rogers-shi", "curran")
    },
    "dated": Example(
        summary="A month's average of crude futures, with the hedge by contract",
        value={**CRUDE, "greeks": True},
    ),
    "basket": Example(
        summary="Four gas futures that are only partly correlated",
        value={
            "option": {"strike": 4.4, "maturity": 1, "fixing_count": 12},
            "market": {
                "rate": 0.04,
                "forward_curve": {
                    "times": [0.25, 0.5, 0.75, 1],
                    "prices": [4.2, 4.6, 4.8, 4.0],
                    "interpolation": "step",
                    "correlation_decay": 0.5,
                },
                "implied_volatility": {
                    "times": [0.25, 0.5, 0.75, 1],
                    "values": [0.4, 0.44, 0.48, 0.34],
                },
            },
            "greeks": True,
        },
    ),
}

PRICER = Pricer(
    name="arithmetic",
    summary="Arithmetic Asian price without simulation",
    description="The price to a holder who does not trade, with smooth Greeks, the hedge, "
    "bounds and the density of the average. Name a `method` for a second opinion.",
    request=ArithmeticRequest,
    result=ArithmeticPrice,
    function=pricing.price_arithmetic,
    examples=ARITHMETIC,
)
