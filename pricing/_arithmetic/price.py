"""The arithmetic Asian option for a holder who does not trade, by a deterministic method."""

import math
from dataclasses import replace
from typing import NamedTuple

from pricing._arithmetic.bounds import bounds
from pricing._arithmetic.claim import Claim, Estimate
from pricing._arithmetic.density import average_density
from pricing._arithmetic.methods import APPROXIMATIONS, METHODS, solve
from pricing._arithmetic.results import ArithmeticPrice
from pricing._arithmetic.sensitivities import Pricer, Sensitivities, deviation_of
from pricing._arithmetic.smile import on_smile
from pricing._arithmetic.yor import beyond
from pricing._gaussian.bumps import KINK, by_volatilities
from pricing._gaussian.law import integrate
from pricing._gaussian.quoted import against_quotes, as_greeks
from pricing._hjb import PassiveSolver
from pricing._markets.impact import Impact
from pricing._markets.market import Market
from pricing._markets.trade import Trade, read_trade
from pricing._numerics.extrapolation import OutOfWorkError
from pricing._sampling.estimate import Contract, greek_names
from pricing._sampling.futures import BasketPrice, basket_greeks, price_basket, simulated
from pricing._smile.premiums import OnSmile
from pricing._terms.option import Option
from pricing._values.errors import InvalidInputError, UnpriceableError
from pricing._values.progress import Phases, Progress, Report
from pricing._values.results import Greeks, Portfolio, PricingWarning, shortfall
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


class _Request(NamedTuple):
    trade: Trade
    method: str
    tolerance: float
    greeks: bool
    with_impact: bool  # Whether an impact was given, even one of zero.
    density: bool
    progress: Progress


def _read(
    option: Option,
    market: Market,
    impact: Impact | None = None,
    *,
    method: str = "auto",
    tolerance: float | None = None,
    greeks: bool = False,
    density: bool = False,
    progress: Progress = None,
) -> _Request:
    trade = read_trade(option, market, impact, smiles=True)
    if not trade.terms.arithmetic:
        raise InvalidInputError(
            "option.average",
            "These methods price arithmetic averages only.",
            "Use arithmetic; a geometric average has a closed form.",
        )
    if method != "auto" and not (isinstance(method, str) and method in METHODS):
        raise InvalidInputError("method", "Not a known method.", f"Use auto, {', '.join(METHODS)}.")
    if trade.has_passive_impact and method != "auto":
        raise beyond(f"{method} has no market impact in its model.")
    if trade.contracts and method != "auto":
        raise beyond(f"{method} has one factor, and these contracts do not move as one.")
    share = 1e-6 if trade.has_passive_impact or trade.contracts else 1e-8
    if trade.smile and method != "auto":
        raise beyond(f"{method} has one lognormal volatility, and cannot follow a smile.")
    if trade.smile and density:
        raise InvalidInputError("density", "It is not given on a smile.", "Leave it out.")
    tolerance = trade.tolerance(tolerance, 1e-5 if trade.smile else share)
    return _Request(trade, method, tolerance, greeks, impact is not None, density, progress)


@takes(_read)
def check_arithmetic(request: _Request) -> float:
    """Run `price_arithmetic`'s quick checks alone, and return the tolerance that it would use."""
    return request.tolerance


@takes(_read)
def price_arithmetic(request: _Request) -> ArithmeticPrice:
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


def _lognormal(request: _Request) -> ArithmeticPrice:
    trade, method, tolerance, greeks, with_impact, density, progress = request
    spot, phases = trade.spot, Phases(progress, 2.0)
    goal, report = tolerance / spot, phases.next(1)
    wanted = greek_names(with_impact) if greeks else ()
    best = _best(trade, min(goal, 1e-6) if greeks else goal, wanted, report)
    chosen = best if method == "auto" else _named(method, best, goal, greeks)
    (value, error), claim = chosen.estimate, chosen.claim

    lower, upper = _bounds(claim)
    if chosen.method not in APPROXIMATIONS:
        held = min(max(value, lower), upper)
        value, error = held, min(max(error, abs(held - value)), max(upper - lower, 1e-15 * held))
    value, without = max(value, 0.0), max(value, 0.0)
    if trade.has_passive_impact:
        frictionless = _best(trade.frictionless, goal, (), report).estimate
        without, error = max(frictionless.value, 0.0), max(error, frictionless.error)

    warnings = []
    if chosen.basket and chosen.basket.simulated:
        warnings.append(_SIMULATED if chosen.method == chosen.basket.method else _GREEKS_SIMULATED)
    if chosen.method in APPROXIMATIONS:
        message = f"{method} is an approximation. Its error was measured against {best.method}."
        warnings.append(PricingWarning(code="approximation", message=message))
    if error > goal:
        warnings.append(shortfall(error * spot, tolerance))
    discount = math.exp(-integrate(claim.timeline)[2])
    forward = spot * float(claim.coarse.values.sum()) / discount - trade.terms.deficit
    slopes = hedge = law = None
    if greeks:
        slopes, shares = _greeks(chosen, best, trade, with_impact, value * spot)
        hedge = Portfolio(shares=shares, cash=spot * (value - shares))
        if _at_kink(claim):
            warnings.append(KINK)
            slopes = replace(slopes, gamma=0.0)
    if density and not (law := average_density(trade, forward, phases.next(1))):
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
        call_less_put=claim.forward_gap * spot * (-1 if claim.strike is None else 1),
        greeks=slopes,
        hedge=hedge,
        density=law,
        method=chosen.method,
        warnings=tuple(warnings),
    )


def _at_kink(claim: Claim) -> bool:
    if abs(claim.forward_gap) >= 1e-6 * claim.coarse.strike:
        return False
    return (claim.coarse.variances.max() ** 0.5 if claim.contracts else deviation_of(claim)) < 1e-7


def _bounds(claim: Claim) -> tuple[float, float]:
    try:
        return bounds(claim)
    except OutOfWorkError:  # Exercise for certain, and Proposition 13.4.
        gap, strike = claim.forward_gap, claim.coarse.strike
        return (max(gap, 0.0), gap + strike) if claim.calls_basket else (max(-gap, 0.0), strike)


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
    claim, spot = chosen.claim, trade.spot
    if chosen.nearby is None or best.nearby is None:
        assert best.basket
        assert best.basket.greeks
        return best.basket.greeks, best.basket.shares
    of = Sensitivities(claim, chosen.nearby)
    held = of.by_spot(today_moves=False)
    delta, gamma = of.by_spot(today_moves=True) if claim.today else held
    slopes = {"vega": of.vega(), "rho": of.rho(), "theta": of.theta(*held)}
    if with_impact:
        slopes.update((of if chosen is best else Sensitivities(claim, best.nearby)).by_impact())
    slopes = {name: slope * spot for name, slope in slopes.items()}
    slopes.update(delta=delta, gamma=gamma / spot)
    impact, forwards = trade.impact, trade.forwards
    if impact.correlation and bool(impact.transient) != bool(impact.noise):
        # A little of the missing one gives the spot a memory, which the recursion cannot follow.
        name = "noise" if impact.transient else "transient"
        sampled = Contract(trade).sample(2**14, 0, (name,), lambda _: None)
        slopes[name] = float(sampled.greeks[name].mean())
    deltas = forwards.per_unit(spot * of.by_forwards(forwards)) if forwards else None
    by_steps = [spot * of.along(bumps) for bumps in by_volatilities(trade, claim.timeline)]
    return as_greeks(against_quotes(trade, slopes, price, deltas, by_steps)), held[0]
