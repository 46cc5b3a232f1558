"""The strategic bid and ask: section 4 of Tiwari and Majumdar."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pricing._numerics.compiled import interruptible
from pricing._passive.inputs import checked_impact, checked_tolerance
from pricing._strategic.bellman.grid import BellmanGrid, check_size
from pricing._strategic.bellman.valuation import LADDER
from pricing._strategic.problem import BUYER, SELLER, Trader, count_pieces, pose, trader_for
from pricing._strategic.sides import hedged, moves_average, passive_values, strategic_value
from pricing._strategic.simulation import (
    MOST_PATH_STEPS,
    Simulation,
    simulate_side,
    unshocked_path,
)
from pricing._values import checks
from pricing._values.contracts import Option, StrikeStyle
from pricing._values.errors import InvalidInputError
from pricing._values.markets import NO_IMPACT, Execution, Impact, Market
from pricing._values.progress import Phases
from pricing._values.results import (
    PricingWarning,
    Quote,
    QuoteErrors,
    Schedule,
    SimulatedPolicies,
)
from pricing._values.threads import side_by_side

SCHEDULE_POINTS = 51
MOST_SCHEDULE_POINTS = 10_001


def check_quote(
    option: Option,
    market: Market,
    impact: Impact | None,
    execution: Execution,
    *,
    tolerance: float | None = None,
    schedule_points: int = SCHEDULE_POINTS,
    simulate: Simulation | None = None,
    method: str = "auto",
    grid: BellmanGrid | None = None,
) -> float:
    """Run `quote_hjb`'s checks without solving, and return the tolerance that it would use."""
    impact = checked_impact(option, market, impact)
    checks.instance("execution", execution, Execution)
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
    _check_method(option, market, impact, execution, method, grid)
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
    return checked_tolerance(tolerance, market)


def _check_method(
    option: Option,
    market: Market,
    impact: Impact,
    execution: Execution,
    method: str,
    grid: BellmanGrid | None,
) -> None:
    if method not in ("auto", "bellman"):
        raise InvalidInputError("method", "Not a known method.", "Use auto or bellman.")
    if grid is not None and method != "bellman":
        raise InvalidInputError(
            "grid",
            "Only the Bellman method takes a grid.",
            "Set method to bellman, or leave it out.",
        )
    if method == "bellman" or execution.terminal_penalty:
        pieces = count_pieces(option, market, impact)
        if method == "bellman":
            check_size(checks.instance("grid", grid or BellmanGrid(), BellmanGrid), pieces, "grid")
        if execution.terminal_penalty:
            check_size(LADDER[-1], pieces, "execution.terminal_penalty")


@interruptible
def quote_hjb(
    option: Option,
    market: Market,
    impact: Impact | None,
    execution: Execution,
    *,
    tolerance: float | None = None,
    schedule_points: int = SCHEDULE_POINTS,
    simulate: Simulation | None = None,
    method: str = "auto",
    grid: BellmanGrid | None = None,
    threads: int = 1,
    progress: Callable[[float], object] | None = None,
) -> Quote:
    """Value a fixed-strike Asian option for a writer (bid) and a holder (ask) who trade to move it.

    Grids are refined until each price is within `tolerance` (absolute; spot × 1e-5 by default), or
    the result warns `tolerance_not_met`. `simulate` also runs both policies on random paths.
    `progress` is called with a rising fraction from 0 to 1; raising from it abandons the quote.
    With `threads=2` an arithmetic quote solves its two sides at once, for the same result.

    `method="bellman"` runs the paper's Algorithm 1 on `grid`, or on the paper's own grid. It is not
    refined, and its error is measured against the default method.
    """
    tolerance = check_quote(
        *(option, market, impact, execution),
        tolerance=tolerance,
        schedule_points=schedule_points,
        simulate=simulate,
        method=method,
        grid=grid,
    )
    threads = checks.integer("threads", threads, 1, 2)
    problem = pose(option, market, impact or NO_IMPACT)
    unit, phases = market.spot * problem.discount, Phases(progress, 5.0 if simulate else 1.0)
    goal, grid = tolerance / unit, grid or (BellmanGrid() if method == "bellman" else None)
    passive, frictionless = passive_values(
        problem, option, market, impact or NO_IMPACT, goal, phases.next(0.1)
    )
    traders = [trader_for(side, option, market, execution) for side in (SELLER, BUYER)]
    bidding, asking = (
        partial(strategic_value, problem, each, passive, goal, grid) for each in traders
    )
    reports = phases.next(0.45), phases.next(0.45)
    # A geometric side is over before a thread has started, and Bellman tables need the memory.
    if threads > 1 and problem.arithmetic and not (grid or execution.terminal_penalty):
        sides = side_by_side(bidding, asking, reports)
    else:
        sides = [bidding(reports[0]), asking(reports[1])]

    times = np.linspace(0.0, option.maturity, int(schedule_points))
    paths, warnings = [], []
    for trader, side in zip(traders, sides, strict=True):
        path, *extremes = unshocked_path(problem, trader, side.policy, times, market.spot)
        paths.append(path)
        if moves_average(problem) or trader.penalty:
            warnings += _limit_warnings(trader, *extremes)

    simulation = None
    if simulate is not None:
        seller, buyer = (
            simulate_side(
                problem,
                trader,
                hedged(problem, side.policy, goal),
                times,
                market.spot,
                simulate,
                phases.next(2),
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
    bid, ask = unit * sides[0].value, unit * max(sides[0].value, sides[1].value)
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
        method="bellman" if grid else "finite-difference" + "+bellman" * bool(traders[0].penalty),
        warnings=(*_tolerance_warnings(errors, tolerance), *warnings),
    )


def _limit_warnings(trader: Trader, lowest: float, highest: float) -> list[PricingWarning]:
    who, price = ("buyer", "ask") if trader.side == BUYER else ("seller", "bid")
    limits = {trader.direction: trader.limit}
    if trader.penalty and trader.reverse_limit:
        limits[-trader.direction] = trader.reverse_limit
    fields = {1.0: "execution.max_rate", -1.0: "execution.min_rate"}
    return [
        PricingWarning(
            code="rate_limit_binds",
            message=f"The {who} trades at {fields[direction]}, so the {price} depends on it.",
        )
        for direction, limit in limits.items()
        if max(direction * lowest, direction * highest) >= limit * (1 - 1e-9)
    ]


def _tolerance_warnings(errors: QuoteErrors, tolerance: float) -> list[PricingWarning]:
    missed = [f"{name} {error:.2g}" for name, error in vars(errors).items() if error > tolerance]
    if not missed:
        return []
    message = f"The finest grid used misses the tolerance of {tolerance:g}. Estimated errors: "
    message += f"{', '.join(missed)}."
    return [PricingWarning(code="tolerance_not_met", message=message)]
