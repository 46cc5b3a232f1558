"""The arithmetic Asian option for a holder who does not trade, by a deterministic method."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from pricing._arithmetic.bounds import bounds
from pricing._arithmetic.claim import Claim, Estimate
from pricing._arithmetic.density import average_density
from pricing._arithmetic.impact import PassiveEquation
from pricing._arithmetic.methods import APPROXIMATIONS, METHODS, solve
from pricing._arithmetic.sensitivities import Pricer, Sensitivities, deviation_of
from pricing._arithmetic.yor import beyond
from pricing._numerics.compiled import interruptible
from pricing._numerics.extrapolation import OutOfWorkError
from pricing._passive.bumps import KINK, with_forwards_held
from pricing._passive.gaussian import integrate
from pricing._passive.inputs import checked_impact, checked_tolerance
from pricing._sampling.arithmetic import price_arithmetic_mc
from pricing._values.contracts import Average, Option
from pricing._values.errors import InvalidInputError, UnpriceableError
from pricing._values.markets import Impact, Market
from pricing._values.progress import Phases, Report
from pricing._values.results import (
    ArithmeticPrice,
    Greeks,
    Portfolio,
    PricingWarning,
    SampledPrice,
    shortfall,
)

_SIMULATED = PricingWarning(
    code="simulated",
    message="No deterministic method reaches this contract, so it was simulated. "
    "The error estimate is three standard errors.",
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
    nearby: Pricer | None  # For Greeks. None for a simulation, which brings its own.
    sampled: SampledPrice | None = None


def check_arithmetic(
    option: Option,
    market: Market,
    impact: Impact | None = None,
    *,
    method: str = "auto",
    tolerance: float | None = None,
) -> float:
    """Run `price_arithmetic`'s quick checks alone, and return the tolerance that it would use."""
    given = checked_impact(option, market, impact)
    if option.average == Average.GEOMETRIC:
        raise InvalidInputError(
            "option.average",
            "These methods price arithmetic averages only.",
            "Use arithmetic; a geometric average has a closed form.",
        )
    if method != "auto" and not (isinstance(method, str) and method in METHODS):
        raise InvalidInputError("method", "Not a known method.", f"Use auto, {', '.join(METHODS)}.")
    moves = bool(given.transient and (given.noise or given.initial_state))
    if moves and method != "auto":
        raise beyond(f"{method} has no market impact in its model.")
    return checked_tolerance(tolerance, market, 1e-6 if moves else 1e-8)


@interruptible
def price_arithmetic(
    option: Option,
    market: Market,
    impact: Impact | None = None,
    *,
    method: str = "auto",
    tolerance: float | None = None,
    greeks: bool = False,
    density: bool = False,
    progress: Callable[[float], object] | None = None,
) -> ArithmeticPrice:
    """Price an arithmetic Asian option without simulation, wherever that can be done.

    `tolerance` is absolute: by default spot × 1e-8, or spot × 1e-6 under impact. A `method` other
    than `auto` is checked against `auto`, and its error estimate covers the difference.
    """
    tolerance = check_arithmetic(option, market, impact, method=method, tolerance=tolerance)
    given, spot, phases = impact or Impact(), market.spot, Phases(progress, 2.0)
    goal, report = tolerance / spot, phases.next(1)
    best = _best(option, market, given, min(goal, 1e-6) if greeks else goal, greeks, report)
    chosen = best if method == "auto" else _named(method, best, goal, greeks)
    (value, error), claim = chosen.estimate, chosen.claim

    lower, upper = _bounds(claim)
    if chosen.method not in APPROXIMATIONS:
        held = min(max(value, lower), upper)
        value, error = held, min(max(error, abs(held - value)), max(upper - lower, 1e-15 * held))
    value, without = max(value, 0.0), max(value, 0.0)
    if given.transient and (given.noise or given.initial_state):
        frictionless = _best(option, market, Impact(), goal, False, report).estimate
        without, error = max(frictionless.value, 0.0), max(error, frictionless.error)

    warnings = [_SIMULATED] if chosen.sampled else []
    if chosen.method in APPROXIMATIONS:
        message = f"{method} is an approximation. Its error was measured against {best.method}."
        warnings.append(PricingWarning(code="approximation", message=message))
    if error > goal:
        warnings.append(shortfall(error * spot, tolerance))
    discount = math.exp(-integrate(claim.timeline)[2])
    forward = spot * float(claim.coarse.values.sum()) / discount
    slopes = hedge = law = None
    if greeks:
        slopes, shares = _greeks(chosen, best, option, market, impact)
        hedge = Portfolio(shares=shares, cash=spot * (value - shares))
        if deviation_of(claim) < 1e-7 and abs(claim.forward_gap) < 1e-6 * claim.coarse.strike:
            warnings.append(KINK)
            slopes = replace(slopes, gamma=0.0)
    if density and not (law := average_density(option, market, given, forward, phases.next(1))):
        warnings.append(_NO_DENSITY)
    phases.finish()
    return ArithmeticPrice(
        price=value * spot,
        frictionless_price=without * spot,
        impact_premium=(value - without) * spot,
        error_estimate=error * spot,
        lower_bound=lower * spot,
        upper_bound=upper * spot,
        forward=forward,
        call_less_put=claim.forward_gap * spot * (-1 if option.strike is None else 1),
        greeks=with_forwards_held(slopes, option, market, value * spot),
        hedge=hedge,
        density=law,
        method=chosen.method,
        warnings=tuple(warnings),
    )


def _bounds(claim: Claim) -> tuple[float, float]:
    try:
        return bounds(claim)
    except OutOfWorkError:  # Exercise for certain, and Proposition 13.4.
        gap, strike = claim.forward_gap, claim.coarse.strike
        return (max(gap, 0.0), gap + strike) if claim.calls_basket else (max(-gap, 0.0), strike)


def _best(
    option: Option, market: Market, impact: Impact, goal: float, greeks: bool, report: Report
) -> _Solution:
    claim = Claim.of(option, market, impact)
    try:
        if not claim.noisy or _is_certain(claim):
            method, estimate = solve("auto", claim, goal)
            return _Solution(method, estimate, claim, lambda near: solve("auto", near, 0.0)[1][0])
        if option.strike is not None:
            equation = PassiveEquation(option, market, impact, goal, report)
            return _Solution("passive-pde", equation.estimate, equation.claim, equation.nearby)
    except (OutOfWorkError, UnpriceableError):
        pass
    tolerance = max(goal * market.spot / 3, 1e-30)
    sampled = price_arithmetic_mc(
        option, market, impact, tolerance=tolerance, greeks=greeks, progress=report
    )
    estimate = Estimate(sampled.price / market.spot, 3 * sampled.standard_error / market.spot)
    return _Solution(sampled.method, estimate, claim, None, sampled)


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
    chosen: _Solution, best: _Solution, option: Option, market: Market, impact: Impact | None
) -> tuple[Greeks, float]:
    """The Greeks, and the shares to hold: a fixing at today's spot can no longer be hedged."""
    claim, spot = chosen.claim, market.spot
    if chosen.nearby is None or best.nearby is None:
        assert best.sampled
        assert best.sampled.greeks
        return best.sampled.greeks, best.sampled.greeks.delta
    of = Sensitivities(claim, chosen.nearby)
    held = of.by_spot(today_moves=False)
    delta, gamma = of.by_spot(today_moves=True) if claim.today else held
    slopes = {"vega": of.vega(), "rho": of.rho(), "theta": of.theta(*held)}
    if impact:
        slopes.update((of if chosen is best else Sensitivities(claim, best.nearby)).by_impact())
    slopes = {name: slope * spot for name, slope in slopes.items()}
    if impact and impact.correlation and bool(impact.transient) != bool(impact.noise):
        # A little of the missing one gives the spot a memory, which the recursion cannot follow.
        sampled = price_arithmetic_mc(option, market, impact, paths=2**14, greeks=True).greeks
        name = "noise" if impact.transient else "transient"
        slopes[name] = getattr(sampled, name)
    return Greeks(delta=delta, gamma=gamma / spot, **slopes), held[0]
