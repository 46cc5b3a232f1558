"""The strategic bid and ask: section 4 of Tiwari and Majumdar."""

from collections.abc import Callable

import numpy as np

from pricing._passive.geometric import price_geometric
from pricing._passive.overflow import check_exponents
from pricing._strategic.policies import NO_TRADING
from pricing._strategic.problem import BUYER, BYSTANDER, SELLER, Problem, Trader, pose, trader_for
from pricing._strategic.simulation import (
    MOST_PATH_STEPS,
    Simulation,
    simulate_side,
    unshocked_path,
)
from pricing._strategic.valuation import Valuation, value_side
from pricing._values import checks
from pricing._values.contracts import Option, StrikeStyle
from pricing._values.errors import InvalidInputError
from pricing._values.markets import NO_IMPACT, Execution, Impact, Market
from pricing._values.results import (
    PricingWarning,
    Quote,
    QuoteErrors,
    Schedule,
    SimulatedPolicies,
)

SCHEDULE_POINTS = 51
MOST_SCHEDULE_POINTS = 10_001

_Report = Callable[[float], None]


def check_quote(
    option: Option,
    market: Market,
    impact: Impact | None,
    execution: Execution,
    *,
    tolerance: float | None = None,
    schedule_points: int = SCHEDULE_POINTS,
    simulate: Simulation | None = None,
) -> float:
    """Run `quote_hjb`'s checks without solving, and return the tolerance that it would use."""
    checks.instance("option", option, Option)
    checks.instance("market", market, Market)
    checks.instance("execution", execution, Execution)
    impact = NO_IMPACT if impact is None else checks.instance("impact", impact, Impact)
    if option.average is None:
        raise InvalidInputError(
            "option.average", "A quote needs the kind of average.", "Use arithmetic or geometric."
        )
    if option.strike_style != StrikeStyle.FIXED:
        raise InvalidInputError(
            "option.strike_style",
            "A strategic quote needs a fixed strike.",
            "Use fixed; the geometric closed form gives passive prices for floating strikes.",
        )
    check_exponents(option.maturity, market, impact)
    points = checks.integer("schedule_points", schedule_points, 2, MOST_SCHEDULE_POINTS)
    if simulate is not None:
        checks.instance("simulate", simulate, Simulation)
        steps = simulate.steps + points + (option.fixing_count or len(option.fixing_times or ()))
        if simulate.paths * steps > MOST_PATH_STEPS:
            raise InvalidInputError(
                "simulate.paths",
                f"Paths times steps, fixings and schedule points is over {MOST_PATH_STEPS:,}.",
                f"Use at most {MOST_PATH_STEPS // steps:,} paths, or fewer steps.",
            )
    if tolerance is None:
        # Rounded so that it equals the same figure typed out.
        return float(f"{market.spot * 1e-5:.15g}")
    return checks.number("tolerance", tolerance, 1e-30, hint="It is absolute, in price units.")


def quote_hjb(
    option: Option,
    market: Market,
    impact: Impact | None,
    execution: Execution,
    *,
    tolerance: float | None = None,
    schedule_points: int = SCHEDULE_POINTS,
    simulate: Simulation | None = None,
    progress: Callable[[float], object] | None = None,
) -> Quote:
    """Value a fixed-strike Asian option for a writer (bid) and a holder (ask) who trade to move it.

    Grids are refined until each price is within `tolerance` (absolute; spot × 1e-5 by default), or
    the result warns `tolerance_not_met`. `simulate` also runs both policies on random paths.
    `progress` is called with a rising fraction from 0 to 1; raising from it abandons the quote.
    """
    tolerance = check_quote(
        *(option, market, impact, execution),
        tolerance=tolerance,
        schedule_points=schedule_points,
        simulate=simulate,
    )
    impact = impact or NO_IMPACT
    problem = pose(option, market, impact)
    unit, phases = market.spot * problem.discount, _Phases(progress, simulate is not None)
    goal = tolerance / unit

    moves_average = problem.horizon > 0 and impact.transient + impact.permanent > 0
    traders = [trader_for(side, option, market, execution) for side in (SELLER, BUYER)]
    idle = [not moves_average or trader.limit == 0 for trader in traders]
    passive, frictionless = _passive(problem, option, market, impact, goal, phases.next(0.1))
    if simulate is not None and any(idle) and not problem.arithmetic:
        # The passive surface's gradient takes most of the noise out of the simulation.
        policy = value_side(problem, BYSTANDER, goal, lambda _: None).policy
        passive = passive._replace(policy=policy)
    sides = [
        passive if rests else _ordered(value_side(problem, trader, goal, report), trader, passive)
        for trader, rests, report in zip(
            traders, idle, (phases.next(0.45), phases.next(0.45)), strict=True
        )
    ]

    times = np.linspace(0.0, option.maturity, int(schedule_points))
    paths, warnings = [], []
    for trader, side, rests in zip(traders, sides, idle, strict=True):
        policy = NO_TRADING if rests else side.policy
        path, fastest = unshocked_path(problem, trader, policy, times, market.spot)
        paths.append(path)
        if moves_average and fastest >= trader.limit * (1 - 1e-9):
            warnings.append(_limit_warning(trader))

    simulation = None
    if simulate is not None:
        seller, buyer = (
            simulate_side(
                problem, trader, side.policy, times, market.spot, simulate, phases.next(2)
            )
            for trader, side in zip(traders, sides, strict=True)
        )
        simulation = SimulatedPolicies(
            paths=simulate.paths,
            seed=simulate.seed,
            steps=simulate.steps,
            times=tuple(times.tolist()),
            seller=seller,
            buyer=buyer,
        )

    errors = QuoteErrors(
        bid=unit * sides[0].error,
        ask=unit * sides[1].error,
        passive_price=unit * passive.error,
        frictionless_price=unit * frictionless.error,
    )
    bid, ask = unit * sides[0].value, unit * sides[1].value
    phases.finish()
    return Quote(
        bid=bid,
        ask=ask,
        mid=0.5 * (bid + ask),
        spread=ask - bid,
        passive_price=unit * passive.value,
        frictionless_price=unit * frictionless.value,
        error_estimate=max(vars(errors).values()),
        error_estimates=errors,
        schedule=Schedule(times=tuple(times.tolist()), seller=paths[0], buyer=paths[1]),
        simulation=simulation,
        method="finite-difference",
        warnings=(*_tolerance_warnings(errors, tolerance), *warnings),
    )


class _Phases:
    """Turns the progress of successive phases into one rising fraction."""

    def __init__(self, progress: Callable[[float], object] | None, simulating: bool) -> None:
        self._progress = progress or (lambda _: None)
        self._total, self._given, self._shown = 5.0 if simulating else 1.0, 0.0, 0.0

    def next(self, weight: float) -> _Report:
        start, self._given = self._given, self._given + weight

        def report(fraction: float) -> None:
            self._shown = max(self._shown, min((start + weight * fraction) / self._total, 1.0))
            self._progress(self._shown)

        return report

    def finish(self) -> None:
        self._progress(1.0)


def _passive(
    problem: Problem, option: Option, market: Market, impact: Impact, goal: float, report: _Report
) -> tuple[Valuation, Valuation]:
    """The values with no trading: under the given impact, and under none."""
    if not problem.arithmetic:
        result, unit = price_geometric(option, market, impact), market.spot * problem.discount
        error = result.error_estimate / unit
        return (
            Valuation(result.price / unit, error, NO_TRADING),
            Valuation(result.frictionless_price / unit, error, NO_TRADING),
        )

    def solve(posed: Problem) -> Valuation:
        valuation = value_side(posed, BYSTANDER, goal, report)
        return valuation._replace(value=max(valuation.value, 0.0))

    passive = solve(problem)
    if impact.transient == 0 or (impact.noise == 0 and impact.initial_state == 0):
        return passive, passive
    return passive, solve(pose(option, market, NO_IMPACT))


def _ordered(side: Valuation, trader: Trader, passive: Valuation) -> Valuation:
    """Not trading is always allowed, so 0 ≤ bid ≤ passive ≤ ask; hold the estimates to that too.

    Crossing by more than the two errors would mean that one of them is too small, so it counts.
    """
    crossing = trader.side * (passive.value - side.value)
    if crossing > 0:
        return Valuation(passive.value, max(side.error, passive.error, crossing), side.policy)
    return Valuation(max(side.value, 0.0), max(side.error, -side.value), side.policy)


def _limit_warning(trader: Trader) -> PricingWarning:
    who, price = ("buyer", "ask") if trader.side == BUYER else ("seller", "bid")
    field = "execution.max_rate" if trader.direction > 0 else "execution.min_rate"
    return PricingWarning(
        code="rate_limit_binds",
        message=f"The {who} trades at {field}, so the {price} depends on that limit.",
    )


def _tolerance_warnings(errors: QuoteErrors, tolerance: float) -> list[PricingWarning]:
    missed = [f"{name} {error:.2g}" for name, error in vars(errors).items() if error > tolerance]
    if not missed:
        return []
    message = (
        f"Refining stopped, at the limit of work or of precision, short of the tolerance of "
        f"{tolerance:g}. Estimated errors: {', '.join(missed)}."
    )
    return [PricingWarning(code="tolerance_not_met", message=message)]
