"""From a method's figures to the result, with its warnings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pricing._arithmetic.claim import Claim, Estimate
from pricing._arithmetic.methods import APPROXIMATIONS
from pricing._arithmetic.request import Request
from pricing._arithmetic.results import ArithmeticPrice
from pricing._arithmetic.sensitivities import deviation_of
from pricing._gaussian.bumps import KINK
from pricing._values.results import Greeks, Portfolio, PricingWarning, shortfall


class Figures(NamedTuple):
    """At one strike. All are present values, in units of the spot."""

    method: str
    strike: float
    estimate: Estimate
    bounds: tuple[float, float]
    frictionless: Estimate | None  # None where impact changes nothing.

    def settled(self) -> Estimate:
        """Within the bounds, unless it is an approximation, which is shown as it is."""
        (value, error), (lower, upper) = self.estimate, self.bounds
        if self.method not in APPROXIMATIONS:
            held = min(max(value, lower), upper)
            widest = max(upper - lower, 1e-15 * held)
            value, error = held, min(max(error, abs(held - value)), widest)
        return Estimate(max(value, 0.0), error)


def _at_kink(claim: Claim, strike: float) -> bool:
    if abs(claim.average - strike) >= 1e-6 * strike:
        return False
    return (claim.coarse.variances.max() ** 0.5 if claim.contracts else deviation_of(claim)) < 1e-7


def assemble(
    request: Request,
    claim: Claim,
    figures: Figures,
    hedged: tuple[Greeks, float] | None,
    warned: Sequence[PricingWarning] = (),
) -> ArithmeticPrice:
    """`hedged` is the Greeks and the shares to hold, if they were asked for."""
    spot, (value, error), warnings = request.trade.spot, figures.settled(), list(warned)
    without = value
    if frictionless := figures.frictionless:
        without, error = max(frictionless.value, 0.0), max(error, frictionless.error)
    if error > request.tolerance / spot:
        warnings.append(shortfall(error * spot, request.tolerance))
    greeks = hedge = None
    if hedged:
        greeks, shares = hedged
        hedge = Portfolio(shares=shares, cash=spot * (value - shares))
        if _at_kink(claim, figures.strike):
            warnings.append(KINK)
            greeks = replace(greeks, gamma=0.0)
    return ArithmeticPrice(
        price=value * spot,
        frictionless_price=without * spot,
        impact_premium=(value - without) * spot,
        error_estimate=error * spot,
        lower_bound=figures.bounds[0] * spot,
        upper_bound=figures.bounds[1] * spot,
        forward=spot * claim.average / claim.discount - request.trade.terms.deficit,
        call_less_put=(claim.average - figures.strike) * spot * (-1 if claim.strike is None else 1),
        greeks=greeks,
        hedge=hedge,
        method=figures.method,
        warnings=tuple(warnings),
    )
