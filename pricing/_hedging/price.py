"""The bid and ask of a dealer who delta-hedges in a thin order book."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricing._hedging.equation import solve_equation
from pricing._hedging.expansion import Expansion, expand
from pricing._hedging.inputs import Liquidity, NormalMarket, Payoff
from pricing._hedging.policies import TrackingPolicy, follow
from pricing._hedging.problem import BUYER, GAMMA, SELLER, Problem, pose
from pricing._hedging.results import HedgingCost, HedgingSchedule, HedgingSide
from pricing._hedging.variance import solve_variance
from pricing._values import checks
from pricing._values.errors import InvalidInputError, UnpriceableError
from pricing._values.progress import Phases, Progress, Report
from pricing._values.results import PricingWarning, shortfall
from pricing._values.signatures import takes

_METHODS = ("auto", "expansion", "pde")
_FASTEST = 1e9  # The times that the hedge gap can close before maturity.
_NAMES = {BUYER: "buyer", SELLER: "seller"}


class _IllPosedError(Exception):
    """Holds the reason."""


class _Task(NamedTuple):
    problem: Problem
    method: str
    order: int
    tolerance: float


class _Request(NamedTuple):
    payoff: Payoff
    market: NormalMarket
    liquidity: Liquidity
    risk_aversion: float
    delta_exchange: bool
    method: str
    order: int
    tolerance: float
    schedule_points: int
    progress: Progress


def _read(
    payoff: Payoff,
    market: NormalMarket,
    liquidity: Liquidity,
    *,
    risk_aversion: float,
    delta_exchange: bool = True,
    method: str = "auto",
    order: int = 1,
    tolerance: float | None = None,
    schedule_points: int = 51,
    progress: Progress = None,
) -> _Request:
    checks.instance("payoff", payoff, Payoff)
    checks.instance("market", market, NormalMarket)
    checks.instance("liquidity", liquidity, Liquidity)
    checks.instance("delta_exchange", delta_exchange, bool)
    points = checks.integer("schedule_points", schedule_points, 2, 10_001)
    order = checks.integer("order", order, 0, 2 if payoff.kind == "variance" else 1)
    if method not in _METHODS:
        raise InvalidInputError("method", "Not a known method.", f"Use {', '.join(_METHODS)}.")
    risk_aversion = checks.number("risk_aversion", risk_aversion)
    risk = risk_aversion * market.normal_volatility**2
    closing = liquidity.liquidation_cost / liquidity.slippage
    if max(math.sqrt(risk / liquidity.slippage), closing) * payoff.maturity > _FASTEST:
        raise UnpriceableError(
            "liquidity.slippage",
            f"It is so small that the hedge gap could close over {_FASTEST:g} times by maturity.",
            "Check its unit, or raise it: the cost has all but reached its limit.",
        )
    if closing * payoff.maturity < 1 / _FASTEST and payoff.maturity:
        raise UnpriceableError(
            "liquidity.liquidation_cost",
            "It is too small against the slippage for a hedge to be defined.",
            "Check its unit, or raise it.",
        )
    if tolerance is None:
        scale = market.normal_volatility * math.sqrt(payoff.maturity or 1.0)
        tolerance = 5e-5 * scale ** (2 if payoff.kind == "variance" else 1)
    else:
        tolerance = checks.number("tolerance", tolerance, 1e-30, hint=checks.ABSOLUTE)
    blocks = payoff, market, liquidity
    return _Request(
        *blocks, risk_aversion, delta_exchange, method, order, tolerance, points, progress
    )


@takes(_read)
def check_hedging_cost(request: _Request) -> float:
    """Run `price_hedging_cost`'s checks alone, and return the tolerance that it would use."""
    return request.tolerance


@takes(_read)
def price_hedging_cost(request: _Request) -> HedgingCost:
    """The Bachelier price, less the buyer's least cost of hedging (13) and plus the seller's.

    `expansion` sums the cost's series in the permanent impact to `order`, and `pde` solves (18).
    `auto` is exact for a variance payoff, and otherwise uses the expansion only where its error is
    within `tolerance`: by default 5e-5 of σ√T, or of σ²T for a variance payoff.
    """
    payoff, tolerance, phases = request.payoff, request.tolerance, Phases(request.progress, 2.0)
    problem = pose(
        payoff, request.market, request.liquidity, request.risk_aversion, request.delta_exchange
    )
    task = _Task(problem, request.method, request.order, tolerance)
    if problem.variance < 1e-200:
        raise UnpriceableError(
            "payoff",
            "Every fixing is known, so there is nothing to hedge.",
            "Give fixings to come.",
        )
    series = None if problem.is_variance else expand(problem)
    times = np.linspace(0.0, payoff.maturity, request.schedule_points)
    sides, paths, warnings = {}, {}, []
    for side, name in _NAMES.items():
        try:
            _check_well_posed(problem, side)
            found = (
                _option(task, side, *series, phases.next(1))
                if series
                else _variance(task, side, phases.next(1))
            )
        except _IllPosedError as reason:
            message = f"The {name}'s problem is ill-posed. {reason}"
            warnings.append(PricingWarning(code="ill_posed", message=message))
            continue
        sides[name], paths[name] = found, follow(problem, side, found.policy, times)
        if found.cost < -found.error_estimate:
            message = f"The {name} gains more by moving the price than hedging costs."
            warnings.append(PricingWarning(code="negative_cost", message=message))
    error = max((side.error_estimate for side in sides.values()), default=0.0)
    if error > tolerance:
        warnings.append(shortfall(error, tolerance))
    phases.finish()
    price, buyer, seller = problem.bachelier_price, sides.get("buyer"), sides.get("seller")
    used = {side.method for side in sides.values()}
    return HedgingCost(
        bachelier_price=price,
        bid=price - buyer.cost if buyer else None,
        ask=price + seller.cost if seller else None,
        spread=buyer.cost + seller.cost if buyer and seller else None,
        error_estimate=error,
        buyer=buyer,
        seller=seller,
        schedule=HedgingSchedule(
            times=tuple(times.tolist()), buyer=paths.get("buyer"), seller=paths.get("seller")
        ),
        method="pde" if "pde" in used else next(iter(used), "none"),
        warnings=tuple(warnings),
    )


def _peak_density(problem: Problem) -> float:
    """The greatest G today within three deviations."""
    beyond = max(abs(problem.x0) / math.sqrt(problem.variance) - 3, 0.0)
    return math.exp(-0.5 * min(beyond, 30) ** 2) / math.sqrt(2 * math.pi * problem.variance)


def _check_well_posed(problem: Problem, side: float) -> None:
    """The conditions of a constant gamma, which are exact for the variance payoff.

    An option has none far from its strike, so 0 is tested. A sold one is also tested with today's
    gamma at the strike. Its gamma in the last moments would fail any test, yet does no harm.
    """
    epsilon, maturity = problem.epsilon, problem.payoff.maturity
    density = GAMMA if problem.is_variance else _peak_density(problem) * (side == SELLER)
    if 1 + epsilon * side * density * problem.first_weight**2 <= 0:
        raise _IllPosedError(
            "Trading moves the delta by more than the position, so it widens the gap."
        )
    final = side * density * float(problem.end_weights[-1]) ** 2
    for gamma in (final,) if problem.is_variance else (0.0, final):
        s = 1 + epsilon * gamma
        pull = (epsilon * s / 2 - problem.b2 * (s * s if problem.delivered else 1)) / problem.eta
        speed = math.hypot(s, problem.delta * gamma * epsilon) * problem.speed
        if pull > speed and maturity * pull >= (
            math.atanh(speed / pull) * pull / speed if speed else 1
        ):
            raise _IllPosedError(
                "Pushing the price just before maturity gains more than liquidation costs. "
                "Lower liquidity.permanent_impact, or raise liquidity.liquidation_cost."
            )


def _variance(task: _Task, side: float, report: Report) -> HedgingSide:
    problem, method, order, tolerance = task
    if (exact := solve_variance(problem, side)) is None:
        raise _IllPosedError("The cost has no lower limit.")
    cost, error, policy = exact.cost, exact.error, exact.policy
    if method == "expansion":
        terms = enumerate(exact.orders[: order + 1])
        cost = sum(term * problem.epsilon**n / math.factorial(n) for n, term in terms)
    elif method == "pde":
        cost, error = solve_equation(problem, side, tolerance, report, thorough=True)[:2]
    return HedgingSide(
        cost=cost,
        error_estimate=max(error, abs(cost - exact.cost) + exact.error),
        zeroth_order=exact.orders[0],
        first_order=exact.orders[1],
        second_order=exact.orders[2],
        method="exact" if method == "auto" else method,
        policy=policy,
    )


def _truncation(problem: Problem, series: Expansion) -> float:
    """What the first order leaves, from the three ways in which ε acts a second time.

    It changes the delta by gamma, rewards timing the trades that are certain to come, and rewards
    leaving a gap at maturity. The factors are fitted, as docs/mathematics/hedging.md says.
    """
    w, risk = problem.first_weight, problem.lam * problem.sigma**2
    maturity, steady = problem.payoff.maturity, problem.eta * problem.speed
    terms = abs(series.even) + abs(series.odd)
    timing = (w - problem.delivered) ** 2 * maturity / problem.eta
    if risk:
        between, last = problem.falls[:-1], float(problem.falls[-1])
        run_off = float(problem.slopes**2 @ -np.diff(problem.edges))
        run_off += float(between @ between) * between.size / problem.horizon
        jumps = float(between @ between) / (2 * steady) + last**2 / (steady + problem.b2)
        timing = min(timing, jumps + run_off / risk)
    exercise = abs(problem.slope(problem.x0, problem.variance))
    stiffness = max(problem.b2 + steady - problem.epsilon / 2, problem.eta / maturity)
    by_gamma = terms * _peak_density(problem) * w * w
    return problem.epsilon**2 * (2 * by_gamma + exercise * timing / 2 + terms / stiffness)


def _option(
    task: _Task, side: float, series: Expansion, doubt: Expansion, report: Report
) -> HedgingSide:
    problem, method, order, tolerance = task
    epsilon, first = problem.epsilon, series.even + side * series.odd
    cost = series.zeroth + order * epsilon * first
    error = doubt.zeroth + epsilon * (doubt.even + doubt.odd) + _truncation(problem, series)
    error += (1 - order) * epsilon * abs(first) + 1e-11 * series.zeroth
    policy: Callable[..., np.ndarray] = TrackingPolicy(problem, side)
    if method == "pde" or (method == "auto" and error > tolerance and epsilon):
        solved = solve_equation(problem, side, tolerance, report, thorough=method == "pde")
        method = "pde"
        cost, policy = solved.cost, solved.policy
        error = max(solved.error, error) if solved.confined else solved.error
        # Volume noise is risky in proportion to the price, which the grid knows only through x.
        unseen = epsilon * side * series.unseen
        cost, error = cost + unseen, error + 0.2 * abs(unseen)
    if not math.isfinite(cost + error + first):
        raise _IllPosedError("The cost has no lower limit that could be found.")
    return HedgingSide(
        cost=cost,
        error_estimate=error,
        zeroth_order=series.zeroth,
        first_order=first,
        method="pde" if method == "pde" else "expansion",
        policy=policy,
    )
