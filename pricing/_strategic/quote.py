"""The strategic bid and ask: section 4 of Tiwari and Majumdar."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pricing._hjb import BUYER, SELLER, Goal, Problem, Trader, Valuation, can_leap, pose, trader_for
from pricing._hjb.policies.rules import NO_TRADING
from pricing._smile.premiums import OnSmile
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
from pricing._strategic.sides import (
    hedged,
    moves_average,
    passive_values,
    slopes_of,
    strategic_value,
)
from pricing._strategic.simulation import (
    simulate_side,
    unshocked_path,
)
from pricing._values.errors import UnpriceableError
from pricing._values.progress import Phases, Report
from pricing._values.results import PricingWarning
from pricing._values.signatures import takes
from pricing._values.threads import side_by_side


@takes(read_quote)
def check_quote(request: QuoteRequest) -> float:
    """Run `quote_hjb`'s checks without solving, and return its least tolerance."""
    return request.tolerance


@takes(read_quote)
def quote_hjb(request: QuoteRequest) -> Quote:
    """Value a fixed-strike Asian option for a writer (bid) and a holder (ask) who trade to move it.

    Give `impact` and `execution`, or the market's `depth` in their place.

    Grids are refined until each price is within `tolerance`, which is absolute, or the result warns
    `tolerance_not_met`. The default is 1e-5 of the spot or of that price, whichever is larger, and
    gives up sooner. `greeks` adds each side's delta and gamma, from the same solves.
    `simulate` also runs both policies on random paths.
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
    # The solver aims at half of the share, so prices up to twice the spot are as exact as any.
    share = 0.5 * request.share
    return Goal(request.tolerance / unit, share, not share, request.greeks, single=True)


class _Prices(NamedTuple):
    """At payment and in units of the spot."""

    bid: Valuation
    ask: Valuation
    passive_price: Valuation
    frictionless_price: Valuation


def _quote(request: QuoteRequest, phases: Phases) -> Quote:
    trade, problem = request.trade, pose(request.steered)
    unit, report = trade.spot * problem.discount, phases.next(0.1)
    # On a basket or a smile, a side's error is the sum of three: its own and two other prices'.
    goal = _goal(request, unit).times(0.4 if trade.contracts or trade.smile else 1.0)
    passive, frictionless, steered = _passive(request, problem, goal, report)
    sides = _solve_sides(request, problem, steered, goal, phases)
    schedule, warnings = _schedule(request, problem, sides)
    simulation = _simulation(request, problem, sides, goal, phases)

    seller, buyer = (side.valuation for side in sides)
    method = "bellman" if request.grid else "finite-difference"
    method += "+bellman" if sides[0].trader.penalty and not request.grid else ""
    smile, stand_in, real = None, steered, passive
    if trade.contracts:
        method = f"basket+one-factor-{method}"
        premium = unit * max(abs(side.value - steered.value) for side in (seller, buyer))
        warnings += one_factor_warnings(
            request.tolerance, "passive", unit * passive.value, unit * steered.value, premium
        )
    elif trade.smile:
        smile = OnSmile(trade, unit * goal.at(frictionless.value), goal.greeks, lambda _: report(1))
        slopes = slopes_of(greeks, problem, trade) if (greeks := smile.greeks()) else None
        real = Valuation(smile.price / unit, smile.error / unit, NO_TRADING, slopes)
        stand_in, passive, frictionless = frictionless, _moved(passive, frictionless, real), real
    if real is not stand_in:
        seller, buyer = (_moved(each, stand_in, real) for each in (seller, buyer))
        simulation = simulation and _shifted(simulation, unit * (real.value - stand_in.value))
    if request.assumed and trade.terms.quantity == 1:
        warnings.append(ONE_UNIT)

    buyer = buyer._replace(value=max(seller.value, buyer.value))
    prices = _Prices(seller, buyer, passive, frictionless)
    quote = _result(request, problem, prices, schedule, simulation, method, warnings)
    return smile.finish(quote, premium=True) if smile else quote


def _result(
    request: QuoteRequest,
    problem: Problem,
    prices: _Prices,
    schedule: Schedule,
    simulation: SimulatedPolicies | None,
    method: str,
    warnings: list[PricingWarning],
) -> Quote:
    spot, bid_greeks, ask_greeks = request.trade.spot, None, None
    unit = spot * problem.discount
    values = {name: unit * each.value for name, each in prices._asdict().items()}
    errors = {name: unit * each.error for name, each in prices._asdict().items()}
    allowed = {name: request.allowed(value) for name, value in values.items()}
    warnings = tolerance_warnings(errors, allowed) + warnings
    if request.greeks:
        bid_greeks, of_bid = side_greeks("bid", prices.bid, problem, spot)
        ask_greeks, of_ask = side_greeks("ask", prices.ask, problem, spot)
        warnings += of_bid + of_ask + [BY_DEFAULT_METHOD] * bool(request.grid)
    return Quote(
        bid=values["bid"],
        ask=values["ask"],
        mid=0.5 * (values["bid"] + values["ask"]),
        spread=values["ask"] - values["bid"],
        passive_price=values["passive_price"],
        frictionless_price=values["frictionless_price"],
        error_estimate=max(errors.values()),
        error_estimates=QuoteErrors(**errors),
        schedule=schedule,
        simulation=simulation,
        assumed=request.assumed,
        bid_greeks=bid_greeks,
        ask_greeks=ask_greeks,
        method=method,
        warnings=tuple(warnings),
    )


def _passive(
    request: QuoteRequest, problem: Problem, goal: Goal, report: Report
) -> tuple[Valuation, Valuation, Valuation]:
    """The passive value, the frictionless one, and the passive one of the trade that is steered."""
    trade, execution = request.trade, request.execution
    if trade.contracts or trade.smile:
        passive, frictionless = passive_values(problem, trade, goal.times(0.5), report)
        if trade.contracts:
            return passive, frictionless, passive_values(problem, request.steered, goal, report)[0]
        return passive, frictionless, passive
    if moves_average(problem) and execution.min_rate < 0 < execution.max_rate:
        goal = goal._replace(greeks=False)  # Both sides steer, and find their own.
    passive, frictionless = passive_values(problem, trade, goal, report)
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


def _moved(price: Valuation, stand_in: Valuation, real: Valuation) -> Valuation:
    """Its premium over the `stand_in`'s price, on the `real` one of a basket or a smile."""
    if price.value == stand_in.value and price.error == stand_in.error:  # There is none.
        return real
    value, slopes = max(real.value + (price.value - stand_in.value), min(price.value, 0.0)), None
    if price.slopes and stand_in.slopes and real.slopes:
        slopes = real.slopes.plus(price.slopes).plus(stand_in.slopes, -1.0)
    return Valuation(value, price.error + stand_in.error + real.error, price.policy, slopes)


def _shifted(simulation: SimulatedPolicies, gap: float) -> SimulatedPolicies:
    """By as much as the bid and ask were, so that they still compare."""
    seller, buyer = (
        replace(side, value=side.value + gap, payoff=side.payoff + gap)
        for side in (simulation.seller, simulation.buyer)
    )
    return replace(simulation, seller=seller, buyer=buyer)
