"""The strategic bid and ask: section 4 of Tiwari and Majumdar."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pricing._hjb import BUYER, SELLER, Goal, Problem, Trader, Valuation, can_leap, pose, trader_for
from pricing._hjb.policies.rules import NO_TRADING
from pricing._strategic.caveats import (
    LIMITS,
    ONE_UNIT,
    PARTICIPATION,
    limit_warnings,
    one_factor_warnings,
    rise_warnings,
    tolerance_warnings,
)
from pricing._strategic.greeks import BY_DEFAULT_METHOD, side_greeks
from pricing._strategic.request import QuoteRequest, read_quote
from pricing._strategic.results import Quote, QuoteErrors, Schedule, SimulatedPolicies
from pricing._strategic.sides import hedged, moves_average, passive_values, strategic_value
from pricing._strategic.simulation import (
    simulate_side,
    unshocked_path,
)
from pricing._values.errors import UnpriceableError
from pricing._values.progress import Phases, Report
from pricing._values.results import PricingWarning
from pricing._values.signatures import takes
from pricing._values.threads import side_by_side

# Of the work limit, where no tolerance is given: about a second for each side.
_DEFAULT_EFFORT = 0.15


@takes(read_quote)
def check_quote(request: QuoteRequest) -> float:
    """Run `quote_hjb`'s checks without solving, and return a price's tightest tolerance."""
    return request.tolerance


@takes(read_quote)
def quote_hjb(request: QuoteRequest) -> Quote:
    """Value a fixed-strike Asian option for a writer (bid) and a holder (ask) who trade to move it.

    Give `impact` and `execution`, or the market's `depth` in their place.

    Grids are refined until each price is within `tolerance`, which is absolute, or the result warns
    `tolerance_not_met`. The default is 1e-5 of the spot or of that price, whichever is larger, and
    gives up sooner. `greeks` adds each side's delta and gamma, from the same solves. `simulate` also
    runs both policies on random paths.
    `progress` is called with a rising fraction from 0 to 1; raising from it abandons the quote.
    With `threads=2` an arithmetic quote solves its two sides at once, for the same result.

    `method="bellman"` runs the paper's Algorithm 1 on `grid`, or on the paper's own grid. It is not
    refined, and its error is measured against the default method.
    """
    phases = Phases(request.progress, 5.0 if request.simulate else 1.0)
    try:
        quote = _quote(request, phases)
    except UnpriceableError as error:
        if request.assumed is None or error.field not in LIMITS.values():
            raise
        remedy = "Lower it, or depth.peak_impact, or shorten the option."
        raise UnpriceableError(PARTICIPATION, error.message, remedy) from None
    phases.finish()
    return request.trade.stamp(quote)


class _Side(NamedTuple):
    trader: Trader
    valuation: Valuation


def _goal(request: QuoteRequest, unit: float) -> Goal:
    if not request.share:
        return Goal(request.tolerance / unit, greeks=request.greeks)
    # The solver aims at half of the share, so prices up to twice the spot are as exact as any.
    return Goal(request.tolerance / unit, 0.5 * request.share, _DEFAULT_EFFORT, request.greeks)


def _quote(request: QuoteRequest, phases: Phases) -> Quote:
    """Values are at payment and in units of the spot, until `unit` turns them into prices."""
    trade, problem = request.trade, pose(request.steered)
    unit, report = trade.spot * problem.discount, phases.next(0.1)
    goal = _goal(request, unit)
    # On a basket a side's error is the sum of three: its own and the two passive prices'.
    goal = goal.times(0.4) if trade.contracts else goal
    passive, frictionless, steered = _passive(request, problem, goal, report)
    sides = _solve_sides(request, problem, steered, goal, phases)
    schedule, warnings = _schedule(request, problem, sides)
    simulation = _simulation(request, problem, sides, goal, phases)

    seller, buyer = (side.valuation for side in sides)
    method = "bellman" if request.grid else "finite-difference"
    method += "+bellman" if sides[0].trader.penalty and not request.grid else ""
    if trade.contracts:
        method = f"basket+one-factor-{method}"
        warnings += one_factor_warnings(request.tolerance, passive, steered, (seller, buyer), unit)
        seller, buyer = (_on_basket(each, steered, passive) for each in (seller, buyer))
        simulation = simulation and _moved(simulation, unit * (passive.value - steered.value))
    if request.assumed and trade.terms.quantity == 1:
        warnings.append(ONE_UNIT)
    errors = QuoteErrors(
        bid=unit * seller.error,
        ask=unit * buyer.error,
        passive_price=unit * passive.error,
        frictionless_price=unit * frictionless.error,
    )
    bid, ask = unit * seller.value, unit * max(seller.value, buyer.value)
    quote = Quote(
        bid=bid,
        ask=ask,
        mid=0.5 * (bid + ask),
        spread=ask - bid,
        passive_price=unit * passive.value,
        frictionless_price=unit * frictionless.value,
        error_estimate=max(vars(errors).values()),
        error_estimates=errors,
        schedule=schedule,
        simulation=simulation,
        assumed=request.assumed,
        method=method,
    )
    if request.greeks:
        bid_greeks, of_bid = side_greeks("bid", seller, problem, trade.spot)
        ask_greeks, of_ask = side_greeks("ask", buyer, problem, trade.spot)
        quote = replace(quote, bid_greeks=bid_greeks, ask_greeks=ask_greeks)
        warnings += of_bid + of_ask + [BY_DEFAULT_METHOD] * bool(request.grid)
    return replace(quote, warnings=(*tolerance_warnings(quote, request.allowed), *warnings))


def _passive(
    request: QuoteRequest, problem: Problem, goal: Goal, report: Report
) -> tuple[Valuation, Valuation, Valuation]:
    """The passive value, the frictionless one, and the passive one of the trade that is steered."""
    trade, execution = request.trade, request.execution
    # A side's Greeks rest on the passive value's only on a basket, or if it does not steer.
    if (
        not trade.contracts
        and moves_average(problem)
        and execution.min_rate < 0 < execution.max_rate
    ):
        goal = goal._replace(greeks=False)
    passive_goal = goal.times(0.5) if trade.contracts else goal
    passive, frictionless = passive_values(problem, trade, passive_goal, report)
    if trade.contracts:
        return passive, frictionless, passive_values(problem, request.steered, goal, report)[0]
    return passive, frictionless, passive


def _solve_sides(
    request: QuoteRequest,
    problem: Problem,
    passive: Valuation,
    goal: Goal,
    phases: Phases,
) -> list[_Side]:
    """The seller, and then the buyer."""
    execution, grid = request.execution, request.grid
    traders = [trader_for(side, request.trade, execution) for side in (SELLER, BUYER)]
    bidding, asking = (
        partial(strategic_value, problem, each, passive, goal, grid) for each in traders
    )
    reports = phases.next(0.45), phases.next(0.45)
    # A geometric side is over before a thread has started, and Bellman tables need the memory.
    if request.threads > 1 and problem.arithmetic and not (grid or execution.terminal_penalty):
        values = side_by_side(bidding, asking, reports)
    else:
        values = [bidding(reports[0]), asking(reports[1])]
    return list(map(_Side, traders, values))


def _schedule(
    request: QuoteRequest, problem: Problem, sides: list[_Side]
) -> tuple[Schedule, list[PricingWarning]]:
    paths, warnings = [], []
    for trader, valuation in sides:
        path, *extremes = unshocked_path(
            problem, trader, valuation.policy, request.times, request.trade.spot
        )
        paths.append(path)
        if moves_average(problem) or trader.penalty:
            warnings += limit_warnings(trader, *extremes, by_depth=bool(request.assumed))
        if moves_average(problem) and can_leap(problem, trader):
            idle = unshocked_path(problem, trader, NO_TRADING, request.times, request.trade.spot)[0]
            warnings += rise_warnings(problem, trader, path, idle, request.assumed)
    return Schedule(times=tuple(request.times.tolist()), seller=paths[0], buyer=paths[1]), warnings


def _simulation(
    request: QuoteRequest, problem: Problem, sides: list[_Side], goal: Goal, phases: Phases
) -> SimulatedPolicies | None:
    if (simulate := request.simulate) is None:
        return None
    seller, buyer = (
        simulate_side(
            problem,
            trader,
            hedged(problem, valuation.policy, goal),
            request.times,
            request.trade.spot,
            simulate,
            phases.next(2),
        )
        for trader, valuation in sides
    )
    times = tuple(request.times.tolist())
    return SimulatedPolicies(**vars(simulate), times=times, seller=seller, buyer=buyer)


def _on_basket(side: Valuation, steered: Valuation, passive: Valuation) -> Valuation:
    """The one-factor premium, on the basket's own passive price."""
    if side.value == steered.value and side.error == steered.error:  # It does not trade.
        return passive
    value = max(passive.value + (side.value - steered.value), min(side.value, 0.0))
    slopes = None
    if side.slopes and steered.slopes and passive.slopes:
        slopes = passive.slopes.plus(side.slopes).plus(steered.slopes, -1.0)
    return Valuation(value, side.error + steered.error + passive.error, side.policy, slopes)


def _moved(simulation: SimulatedPolicies, gap: float) -> SimulatedPolicies:
    """By as much as the bid and ask were, so that they still compare."""
    seller, buyer = (
        replace(side, value=side.value + gap, payoff=side.payoff + gap)
        for side in (simulation.seller, simulation.buyer)
    )
    return replace(simulation, seller=seller, buyer=buyer)
