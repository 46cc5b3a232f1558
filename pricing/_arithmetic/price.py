"""The arithmetic Asian option for a holder who does not trade, by a deterministic method."""

import contextlib
from dataclasses import replace
from typing import Any, NamedTuple

from pricing._arithmetic.assembly import Figures, assemble
from pricing._arithmetic.bounds import bounds
from pricing._arithmetic.claim import Claim, Estimate
from pricing._arithmetic.density import average_density
from pricing._arithmetic.exact_greeks import exact_greeks
from pricing._arithmetic.last_fixing import last_fixing_greeks
from pricing._arithmetic.methods import APPROXIMATIONS, solve
from pricing._arithmetic.request import Request, read_request
from pricing._arithmetic.results import ArithmeticPrice
from pricing._arithmetic.sensitivities import Pricer, by_differences
from pricing._arithmetic.smile import on_smile
from pricing._arithmetic.yor import beyond
from pricing._gaussian.quoted import as_greeks, each_greeks
from pricing._hjb import PassiveSolver
from pricing._markets.impact import Impact
from pricing._markets.trade import Trade
from pricing._numerics.extrapolation import OutOfWorkError
from pricing._sampling.estimate import Contract, greek_names
from pricing._sampling.futures import BasketPrice, basket_greeks, price_basket, simulated
from pricing._smile.premiums import OnSmile
from pricing._values.errors import UnpriceableError
from pricing._values.progress import Phases, Report
from pricing._values.results import Greeks, PricingWarning
from pricing._values.signatures import takes

_SIMULATED = PricingWarning(
    code="simulated",
    message="No deterministic method reaches this contract, so it was simulated. "
    "The error estimate is three standard errors.",
)
_GREEKS_SIMULATED = PricingWarning(
    code="simulated",
    message="No deterministic method reaches this contract's Greeks, so they were simulated.",
)
_NO_DENSITY = PricingWarning(
    code="density_unavailable",
    message="The average is all but certain, or its density is beyond the work limit.",
)


class _Solution(NamedTuple):
    """In units of the spot."""

    method: str
    estimate: Estimate
    claim: Claim
    nearby: Pricer | None  # For Greeks. None where `basket` brings them.
    basket: BasketPrice | None = None


@takes(read_request)
def check_arithmetic(request: Request) -> float:
    """Run `price_arithmetic`'s quick checks alone, and return the tolerance that it would use."""
    return request.tolerance


@takes(read_request)
def price_arithmetic(request: Request) -> ArithmeticPrice:
    """Price an arithmetic Asian option without simulation, wherever that can be done.

    `tolerance` is absolute: by default spot × 1e-8, or spot × 1e-6 under impact or for a basket of
    futures. A `method` other than `auto` is checked against `auto`, and its error estimate covers
    the difference. On one underlying's smile the default is spot × 1e-5.
    """
    trade = request.trade
    if not trade.smile:
        return trade.stamp(_lognormal(request))
    phases, tolerance = Phases(request.progress, 2.0), request.tolerance
    smile = OnSmile(
        trade, tolerance * (0.8 if trade.has_passive_impact else 1), request.greeks, phases.next(1)
    )
    standing_in = request._replace(tolerance=tolerance / 10, progress=phases.next(1))
    result = on_smile(trade, smile, lambda each: _lognormal(standing_in._replace(trade=each)))
    phases.finish()
    return trade.stamp(result)


def _lognormal(request: Request) -> ArithmeticPrice:
    trade, method, tolerance, greeks, with_impact, density, progress = request
    spot, phases = trade.spot, Phases(progress, 2.0)
    goal, report = tolerance / spot, phases.next(1)
    wanted = greek_names(with_impact) if greeks else ()
    best = _best(trade, min(goal, 1e-6) if greeks else goal, wanted, report)
    chosen = best if method == "auto" else _named(method, best, goal, greeks)
    claim, strike = chosen.claim, chosen.claim.coarse.strike
    [limits] = bounds(claim, [strike])
    without = _best(trade.frictionless, goal, (), report) if trade.has_passive_impact else None
    figures = Figures(chosen.method, strike, chosen.estimate, limits, without and without.estimate)

    warnings = []
    if chosen.basket and chosen.basket.simulated:
        warnings.append(_SIMULATED if chosen.method == chosen.basket.method else _GREEKS_SIMULATED)
    if chosen.method in APPROXIMATIONS:
        message = f"{method} is an approximation. Its error was measured against {best.method}."
        warnings.append(PricingWarning(code="approximation", message=message))
    price = spot * figures.settled().value
    hedged = _greeks(chosen, best, trade, with_impact, price) if greeks else None
    result = assemble(request, claim, figures, hedged, warnings)
    if density:
        law = average_density(trade, result.forward, phases.next(1))
        result = replace(result, density=law, warnings=result.warnings + (_NO_DENSITY,) * (not law))
    phases.finish()
    return result


def _best(trade: Trade, goal: float, wanted: tuple[str, ...], report: Report) -> _Solution:
    claim = Claim.of(trade)

    def from_basket(found: BasketPrice) -> _Solution:
        estimate = Estimate(found.price / trade.spot, found.error / trade.spot)
        return _Solution(found.method, estimate, claim, None, found)

    if trade.contracts:
        return from_basket(price_basket(trade, goal, wanted, report))
    try:
        if not claim.noisy or _is_certain(claim):
            method, estimate = solve("auto", claim, goal)
            return _Solution(method, estimate, claim, lambda near: solve("auto", near, 0.0)[1][0])
        if claim.strike is not None:
            return _by_equation(trade, claim, goal, wanted, report)
    except (OutOfWorkError, UnpriceableError):
        pass
    return from_basket(simulated(trade, goal, wanted, report))


def _by_equation(
    trade: Trade, claim: Claim, goal: float, wanted: tuple[str, ...], report: Report
) -> _Solution:
    """Its Greeks come from a sparse grid: the equation's own are per cents off in the wings."""
    phases = Phases(report, 2.0 if wanted else 1.0)
    solver = PassiveSolver(trade, goal, phases.next(1))
    estimate = Estimate(solver.value, solver.error)
    basket = basket_greeks(trade, wanted, phases.next(1)) if wanted else None
    return _Solution(
        "passive-pde", estimate, replace(claim, timeline=solver.timeline), None, basket
    )


def _is_certain(claim: Claim) -> bool:
    """Whether only the forward matters, so that the spot's memory does not."""
    strip = claim.strip(8)
    return claim.strike is not None and (strip.strike < 0 or strip.values.size <= 1)


def _named(method: str, best: _Solution, goal: float, greeks: bool) -> _Solution:
    goal = min(goal, 1e-8) if greeks else goal

    def run(claim: Claim) -> tuple[str, Estimate]:
        try:
            return solve(method, claim, goal)
        except OutOfWorkError:
            raise beyond(f"This contract is beyond the work limit of {method}.") from None

    name, (value, error) = run(best.claim)
    gap = abs(value - best.estimate.value)
    if not gap < 0.5 * best.claim.coarse.strike and name not in APPROXIMATIONS:
        raise beyond(f"{method} breaks down on this contract.")
    error = gap + best.estimate.error if name in APPROXIMATIONS or gap > error else error
    return _Solution(name, Estimate(value, error), best.claim, lambda near: run(near)[1].value)


def _greeks(
    chosen: _Solution, best: _Solution, trade: Trade, with_impact: bool, price: float
) -> tuple[Greeks, float]:
    """The Greeks, and the shares to hold: a fixing at today's spot can no longer be hedged."""
    claim = chosen.claim
    if chosen.nearby is None or best.nearby is None:
        assert best.basket
        assert best.basket.greeks
        return best.basket.greeks, best.basket.shares
    greeks, shares = None, 0.0
    if chosen.method in ("recursion", "closed-form") and not claim.noisy:
        with contextlib.suppress(OutOfWorkError):
            table, held = exact_greeks(trade, claim, [claim.coarse.strike], [price], with_impact)
            greeks, shares = each_greeks(table)[0], float(held[0])
    elif chosen.method == "closed-form" and (greeks := last_fixing_greeks(trade, with_impact)):
        shares = greeks.delta
    if greeks is None:
        impact_by = best.nearby if with_impact else None
        slopes, shares = by_differences(trade, claim, price, chosen.nearby, impact_by)
        greeks = as_greeks(slopes)
    if name := remembering_greek(trade.impact):
        sampled = Contract(trade).sample(2**14, 0, (name,), lambda _: None)
        slope: Any = float(sampled.greeks[name].mean())
        greeks = replace(greeks, **{name: slope})
    return greeks, shares


def remembering_greek(impact: Impact) -> str | None:
    """The missing field, if a little of it gives the spot a memory that no recursion can follow."""
    if impact.correlation and bool(impact.transient) != bool(impact.noise):
        return "noise" if impact.transient else "transient"
    return None
