"""The four values in a quote, each by the method that it needs."""

from pricing._geometric.price import closed_form
from pricing._hjb import (
    BUYER,
    BYSTANDER,
    Goal,
    Problem,
    Slopes,
    Trader,
    Valuation,
    pose,
    value_side,
)
from pricing._hjb.policies.rules import NO_TRADING, Policy
from pricing._markets.trade import Trade
from pricing._sampling.estimate import Contract, greek_names
from pricing._sampling.futures import basket_greeks, price_basket
from pricing._strategic.bellman.grid import BellmanGrid
from pricing._strategic.bellman.valuation import add_penalty, on_grid, penalty_slopes
from pricing._strategic.results import SideGreeks
from pricing._values.progress import Phases, Report
from pricing._values.results import Greeks

_FOR_GREEKS = 3e-6  # The error allowed in a basket's price, in units of the spot.


def moves_average(problem: Problem) -> bool:
    return problem.horizon > 0 and problem.timeline.transient + problem.timeline.permanent > 0


def strategic_value(
    problem: Problem,
    trader: Trader,
    passive: Valuation,
    goal: Goal,
    grid: BellmanGrid | None,
    report: Report,
) -> Valuation:
    """One side's value by the default method, or on `grid` and measured against that."""
    phases = Phases(report, 1 + 10 * bool(trader.penalty) + 30 * bool(grid))
    side = passive._replace(policy=NO_TRADING)
    steers = moves_average(problem) and trader.limit > 0
    if steers:
        side = _ordered(value_side(problem, trader, goal, phases.next(1)), trader, passive)
    if trader.penalty:
        slopes = side.slopes if goal.greeks else None
        slopes = slopes and slopes.plus(penalty_slopes(problem, trader, phases.next(0)))
        side = add_penalty(problem, trader, side, goal.at(side.value), phases.next(10))
        side = side._replace(slopes=slopes)
    if grid and (steers or trader.penalty):
        value, policy = on_grid(problem, trader, grid, phases.next(30))
        if not trader.penalty:
            value = (max if trader.side == BUYER else min)(value, passive.value)
        return Valuation(value, abs(value - side.value) + side.error, policy, side.slopes)
    return side


def hedged(problem: Problem, policy: Policy, goal: Goal) -> Policy:
    """For a side that never trades, the passive surface's gradient quietens a simulation."""
    if policy is NO_TRADING:
        return value_side(problem, BYSTANDER, goal._replace(greeks=False), lambda _: None).policy
    return policy


def passive_values(
    problem: Problem, trade: Trade, goal: Goal, report: Report
) -> tuple[Valuation, Valuation]:
    """The values with no trading: under the given impact, and under none."""
    unit = trade.spot * problem.discount
    # Only on a smile do the frictionless value's Greeks count.
    plain_goal = goal if trade.smile else goal._replace(greeks=False)
    if not (problem.arithmetic or goal.greeks):  # One closed form gives both.
        result = closed_form(trade)
        error = result.error_estimate / unit
        return (
            Valuation(result.price / unit, error, NO_TRADING),
            Valuation(result.frictionless_price / unit, error, NO_TRADING),
        )

    def solve(market: Trade, goal: Goal) -> Valuation:
        if not problem.arithmetic:
            result = closed_form(market, greeks=goal.greeks)
            slopes = slopes_of(result.greeks, problem, trade) if result.greeks else None
            return Valuation(result.price / unit, result.error_estimate / unit, NO_TRADING, slopes)
        if market.contracts:
            return _basket_value(problem, market, goal, report)
        valuation = value_side(
            problem if market is trade else pose(market), BYSTANDER, goal, report
        )
        return valuation._replace(value=max(valuation.value, 0.0))

    passive = solve(trade, goal)
    return passive, solve(trade.frictionless, plain_goal) if trade.has_passive_impact else passive


def slopes_of(greeks: Greeks | SideGreeks, problem: Problem, trade: Trade) -> Slopes:
    return Slopes(greeks.delta / problem.discount, greeks.gamma * trade.spot / problem.discount)


def _basket_value(problem: Problem, trade: Trade, goal: Goal, report: Report) -> Valuation:
    unit, tolerance, slopes = trade.spot * problem.discount, goal.tolerance * problem.discount, None
    if goal.greeks:
        # Delta and gamma come with any other Greek. Rho is the cheapest, and no vegas are wanted.
        assert trade.contracts
        unquoted = trade._replace(contracts=trade.contracts._replace(by_quote=None))
        found = Contract(unquoted).integrate(min(tolerance, _FOR_GREEKS), ("rho",), report)
        greeks: Greeks | SideGreeks | None
        if found.bias <= 10 * _FOR_GREEKS * trade.spot:
            delta, gamma = (float(found.greeks[name][0]) for name in ("delta", "gamma"))
            greeks = SideGreeks(delta=delta, gamma=gamma)
        else:
            greeks = basket_greeks(trade, greek_names(False), report).greeks
        assert greeks
        slopes = slopes_of(greeks, problem, trade)
        # Asking for Greeks must move no price, so this one serves only if it is `price_basket`'s.
        if found.bias / trade.spot <= tolerance <= _FOR_GREEKS:
            price = max(float(found.prices[0]), 0.0)
            return Valuation(price / unit, found.bias / unit, NO_TRADING, slopes)
    basket = price_basket(trade, tolerance, (), report)
    return Valuation(basket.price / unit, basket.error / unit, NO_TRADING, slopes)


def _ordered(side: Valuation, trader: Trader, passive: Valuation) -> Valuation:
    """Not trading is always allowed, so 0 ≤ bid ≤ passive ≤ ask; hold the estimates to that too.

    Crossing by more than the two errors would mean that one of them is too small, so it counts.
    """
    crossing = trader.side * (passive.value - side.value)
    if crossing > 0:
        return side._replace(value=passive.value, error=max(side.error, passive.error, crossing))
    return side._replace(value=max(side.value, 0.0), error=max(side.error, -side.value))
