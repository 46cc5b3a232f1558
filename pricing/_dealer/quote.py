"""The dealer's bid and ask: the frictionless price, less and plus each side's premium."""

import math
from typing import NamedTuple

import numpy as np

from pricing._arithmetic.price import price_arithmetic
from pricing._dealer import caveats
from pricing._dealer.greeks import bumped_problems, greeks_of
from pricing._dealer.hedger import BUYER, Hedger
from pricing._dealer.policy import frictionless_deltas, unshocked_hedge
from pricing._dealer.problem import Problem
from pricing._dealer.refinement import refine
from pricing._dealer.request import DealerRequest, read_dealer_quote
from pricing._dealer.results import (
    DealerGreeks,
    DealerOutcome,
    DealerPath,
    DealerQuote,
    DealerSchedule,
    DealerSimulation,
)
from pricing._dealer.settled import no_hedge, no_risk
from pricing._dealer.simulation import simulate_side
from pricing._dealer.solver import Solver
from pricing._geometric.price import price_geometric
from pricing._numerics.compiled import Floats
from pricing._smile.premiums import OnSmile
from pricing._strategic.caveats import one_factor_warnings
from pricing._values.progress import Phases, Report
from pricing._values.results import Greeks, PassivePrice, PricingWarning, shortfall
from pricing._values.signatures import takes

_MOST_DOUBT = (
    0.1  # Of a premium. With a larger error than this it may be anything, and is withheld.
)


@takes(read_dealer_quote)
def check_dealer_quote(request: DealerRequest) -> float:
    """Run `quote_dealer`'s checks without solving, and return the tolerance that it would use."""
    return request.tolerance


@takes(read_dealer_quote)
def quote_dealer(request: DealerRequest) -> DealerQuote:
    """The bid and ask at which a dealer who hedges at a cost is indifferent to an Asian option.

    Give `execution` and the costs in `dealer`, or the market's `depth` in their place.

    Grids are refined until each price is within `tolerance` (absolute; spot × 1e-4 by default), or
    the result warns `tolerance_not_met`. A dealer who cannot hedge enough has no finite ask: it is
    then None, with the warning `no_finite_ask`. `simulate` also runs both hedges on random paths.
    `progress` is called with a rising fraction from 0 to 1; raising from it abandons the quote.
    """
    phases = Phases(request.progress, 6.2 if request.simulate else 2.2)
    trade, report, smile = request.trade, phases.next(0.2), None
    if trade.smile:
        smile = OnSmile(trade, 0.25 * request.tolerance, request.greeks, report)
        frictionless = _Frictionless(smile.price, smile.error, smile.greeks())
    else:
        frictionless = _frictionless(request, report)
    if trade.terms.last_fixing:
        with np.errstate(over="ignore", invalid="ignore", under="ignore"):
            hedges = _solve(request, frictionless, phases)
    else:
        hedges = _settled(request, frictionless)
    quote = _assemble(request, frictionless, hedges)
    phases.finish()
    return trade.stamp(smile.finish(quote, premium=True) if smile else quote)


class _Frictionless(NamedTuple):
    price: float
    error: float
    greeks: Greeks | None
    warnings: tuple[PricingWarning, ...] = ()


class _Side(NamedTuple):
    price: float | None = None
    error: float = 0.0
    path: DealerPath | None = None
    greeks: DealerGreeks | None = None
    outcome: DealerOutcome | None = None
    warnings: tuple[PricingWarning, ...] = ()


class _Hedges(NamedTuple):
    method: str
    seller: _Side
    buyer: _Side
    deltas: Floats  # Frictionless, at the schedule's times.
    warnings: tuple[PricingWarning, ...] = ()


def _frictionless(request: DealerRequest, report: Report) -> _Frictionless:
    """With only those warnings that the quote would not give anyway."""
    option, market, trade = request.option, request.market, request.trade
    found: PassivePrice
    if trade.terms.arithmetic:
        tolerance = max(min(0.05 * request.tolerance, 1e-6 * trade.spot), 1e-30)
        found = price_arithmetic(
            option, market, tolerance=tolerance, greeks=request.greeks, progress=report
        )
    else:
        found = price_geometric(option, market, greeks=request.greeks)
    own = [w for w in found.warnings if w not in trade.warnings and w.code != "tolerance_not_met"]
    return _Frictionless(found.price, found.error_estimate, found.greeks, tuple(own))


def _settled(request: DealerRequest, frictionless: _Frictionless) -> _Hedges:
    price, greeks = frictionless.price, frictionless.greeks
    side = _Side(
        price,
        path=no_hedge(request),
        greeks=DealerGreeks(delta=greeks.delta, gamma=greeks.gamma) if greeks else None,
        outcome=no_risk(request, price) if request.simulate else None,
    )
    return _Hedges("closed-form", side, side, np.zeros(request.times.size))


def _solve(request: DealerRequest, frictionless: _Frictionless, phases: Phases) -> _Hedges:
    tolerance = max(request.tolerance - frictionless.error, 0.5 * request.tolerance)
    problem = Problem(request.hedged, request.dealer, request.execution, tolerance)
    deltas = frictionless_deltas(problem, request.times)
    bumped = bumped_problems(request, problem) if request.greeks else []
    seller, buyer = (
        _solve_side(request, problem, hedger, frictionless, deltas, bumped, phases)
        for hedger in (problem.seller, problem.buyer)
    )
    if not request.trade.contracts:
        return _Hedges("splitting", seller, buyer, deltas)
    price = frictionless.price
    premium = max(abs(side.price - price) if side.price else 0.0 for side in (seller, buyer))
    warnings = one_factor_warnings(request.tolerance, "frictionless", price, problem.price, premium)
    return _Hedges("basket+one-factor-splitting", seller, buyer, deltas, tuple(warnings))


def _solve_side(
    request: DealerRequest,
    problem: Problem,
    hedger: Hedger,
    frictionless: _Frictionless,
    deltas: Floats,
    bumped: list[Problem],
    phases: Phases,
) -> _Side:
    solver, side = Solver(problem, hedger, phases.next(1)), hedger.side
    premium = refine(solver)
    if premium.on_edge:
        return _Side(warnings=(caveats.no_finite_price(request, side),))
    # A basket or a smile is worth more or less than the one lognormal factor that was solved.
    stood_in = request.trade.contracts or request.trade.smile
    gap = frictionless.price - problem.price if stood_in else 0.0
    # A hedge never pays for itself. And unless it is handed a hedge, a buyer can always do nothing.
    free = side == BUYER and not hedger.start
    found = problem.unit * premium.value
    charged = min(max(found, 0.0), frictionless.price - gap if free else math.inf)
    error = max(problem.unit * premium.error, abs(found - charged))
    if not error <= max(_MOST_DOUBT * charged, 1e-3 * request.trade.spot, request.tolerance):
        return _Side(warnings=(caveats.unsettled_price(request, side),))
    price = max(frictionless.price + side * charged, 0.0 if free else -math.inf)

    path, rates = unshocked_hedge(
        premium.surface, hedger, premium.first_rate, request.times, deltas, problem.trade.spot
    )
    warnings, greeks, outcome = caveats.limit_warnings(request, side, rates), None, None
    if frictionless.greeks:
        greeks = greeks_of(solver, premium, bumped, frictionless.greeks)
    if request.simulate:
        outcome, effective = simulate_side(
            request, solver, premium.grid, price, gap, phases.next(2)
        )
        warnings += caveats.sample_warnings(side, effective)
    return _Side(price, error, path, greeks, outcome, tuple(warnings))


def _assemble(request: DealerRequest, frictionless: _Frictionless, hedges: _Hedges) -> DealerQuote:
    seller, buyer, times = hedges.seller, hedges.buyer, tuple(request.times.tolist())
    bid, ask = buyer.price, seller.price
    error = frictionless.error + max(seller.error, buyer.error)
    warnings = [*seller.warnings, *buyer.warnings, *hedges.warnings, *frictionless.warnings]
    if error > request.tolerance:
        warnings.insert(0, shortfall(error, request.tolerance))
    if request.assumed and request.trade.terms.quantity == 1:
        warnings.append(caveats.ONE_UNIT)
    simulation = None
    if request.simulate:
        simulation = DealerSimulation(
            **vars(request.simulate), times=times, seller=seller.outcome, buyer=buyer.outcome
        )
    deltas = tuple(hedges.deltas.tolist())
    return DealerQuote(
        bid=bid,
        ask=ask,
        mid=None if bid is None or ask is None else 0.5 * (bid + ask),
        spread=None if bid is None or ask is None else ask - bid,
        frictionless_price=frictionless.price,
        frictionless_delta=deltas[0],
        error_estimate=error,
        lot_size=request.dealer.lot_size,
        schedule=DealerSchedule(
            times=times, frictionless_delta=deltas, seller=seller.path, buyer=buyer.path
        ),
        bid_greeks=buyer.greeks,
        ask_greeks=seller.greeks,
        simulation=simulation,
        assumed=request.assumed,
        method=hedges.method,
        warnings=tuple(warnings),
    )
