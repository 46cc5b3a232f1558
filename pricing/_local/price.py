"""An arithmetic Asian option under local volatility."""

import math
from dataclasses import replace

import numpy as np

from pricing._diffusion.greeks import forward_deltas, with_levels
from pricing._gaussian.normal_average import NormalAverage
from pricing._local.asymptotic import time_value
from pricing._local.contract import Contract
from pricing._local.equation import Equation
from pricing._local.likely import Path
from pricing._local.models import SURFACE
from pricing._local.request import EQUATION, LIKELY, SIMULATION, Request, read
from pricing._local.results import LikelyPath, LocalVolatilityPrice, SpotGreeks
from pricing._local.simulation import BATCHES
from pricing._markets.trade import Trade
from pricing._numerics.compiled import Floats
from pricing._smile.premiums import OnSmile
from pricing._values.errors import UnpriceableError
from pricing._values.progress import Phases, Report
from pricing._values.results import Greeks, PricingWarning, shortfall
from pricing._values.signatures import takes

_CHECK_TOLERANCE = 1e-4  # Of the spot, for the solve that measures the approximation's error.
_APPROXIMATION = PricingWarning(
    code="approximation",
    message="The most likely path is exact only as the maturity shrinks. The error estimate is "
    "its gap to the pde method, plus that method's own error.",
)
_SIMULATED = PricingWarning(
    code="simulated", message="No likely path to this strike was found, so the price was simulated."
)


class _NoPathError(Exception):
    pass


@takes(read)
def check_local_volatility(request: Request) -> int | None:
    """Run `price_local_volatility`'s checks alone, and return the paths that it would simulate."""
    return request.paths


@takes(read)
def price_local_volatility(request: Request) -> LocalVolatilityPrice:
    """Price by the most-likely-path approximation, (2.74) and (4.15), or by `pde` or `monte-carlo`.

    As in the paper, the path runs from the spot to the strike with no drift, and the drift enters
    through the Bachelier price alone. Greeks hold the diffusion a(s, t) as it is.

    `pde` gives the model's own price to `tolerance` (absolute; spot × 1e-5 by default), with every
    Greek. A market's `implied_volatility` takes the place of `local_volatility`, and is always
    priced so.
    """
    trade, contract, method = request.trade, request.contract, request.method
    phases = Phases(request.progress, 1.3 if trade.forwards else 1.0)
    if not trade.terms.last_fixing:
        result = _settled(trade, every_greek=method == EQUATION)
    elif contract is None:
        result = _on_smile(trade, request.tolerance, phases.next(1))
    elif method == EQUATION:
        result = _solved(trade, contract, request.tolerance, phases.next(1))
    elif contract.is_settled(trade.spot):
        result = _settled(trade, every_greek=False, average=contract.average)
    elif method == SIMULATION:
        result = _simulated(contract, request.paths, request.seed, phases.next(1))
    else:
        try:
            result = _approximated(trade, contract, request.seed, phases.next(0.5))
        except _NoPathError:
            result = _simulated(contract, None, request.seed, phases.next(0.5))
            result = replace(result, warnings=(_SIMULATED,))
    if not math.isfinite(result.price + result.error_estimate + result.greeks.gamma):
        raise UnpriceableError("local_volatility", "The spot explodes.", "Use a gentler diffusion.")
    reached = result.standard_error or result.error_estimate
    if method != EQUATION and reached > request.tolerance:
        result = replace(result, warnings=(*result.warnings, shortfall(reached, request.tolerance)))
    if contract and trade.forwards and result.greeks.forward_deltas is None:
        deltas = _forward_deltas(request, contract, result, phases.next(0.3))
        greeks = replace(result.greeks, forward_deltas=tuple((deltas + 0.0).tolist()))
        result = replace(result, greeks=greeks)
    phases.finish()
    return trade.stamp(result)


def _forward_deltas(
    request: Request, contract: Contract, result: LocalVolatilityPrice, report: Report
) -> Floats:
    """By the method that gave `result`, with a(s, t) held."""
    trade, delta = request.trade, result.greeks.delta
    if (weights := contract.average.by_forward) is not None:
        # A normal price depends on a parallel curve only through the expected average.
        return weights * delta / (contract.weight + contract.average.today or 1.0)

    def price(moves: Floats) -> float:
        moved = Contract(with_levels(trade, moves), contract.given)
        if result.paths is None:  # The likely path has no drift, so the curve does not move it.
            report(0.0)
            return moved.average.price(result.normal_volatility)
        # The same shocks on both sides leave a difference little noise, so fewer paths will do.
        paths = max(result.paths // 8, 32 * BATCHES)
        return float(moved.simulate([trade.spot], paths, request.seed, report).prices[0])

    step = contract.step(0.1 if result.paths else 1e-3) / trade.spot
    return forward_deltas(trade, delta, lambda m: (price(step * m) - price(-step * m)) / (2 * step))


def _settled(
    trade: Trade, every_greek: bool, average: NormalAverage | None = None
) -> LocalVolatilityPrice:
    """With `every_greek`, no fixing may be left after today's."""
    average = average or NormalAverage.of(trade)
    price = average.price(0.0)
    delta = average.discount * average.sign * (average.by_spot + average.today) * (price > 0)
    greeks = SpotGreeks(delta=delta + 0.0, gamma=0.0)
    if every_greek:
        theta = float(average.timeline.pieces["rate"][0]) * price
        greeks = replace(greeks, vega=0.0, theta=theta, rho=0.0 - trade.terms.payment_time * price)
    return LocalVolatilityPrice(
        price=price,
        error_estimate=1e-15 * (price + abs(trade.terms.strike or 0.0) * average.discount),
        normal_volatility=0.0,
        path=None,
        greeks=greeks,
        method="closed-form",
    )


def _from_equation(
    average: NormalAverage, price: float, error: float, greeks: Greeks | None
) -> LocalVolatilityPrice:
    given = {name: each for name, each in vars(greeks).items() if each is not None}
    return LocalVolatilityPrice(
        price=price,
        error_estimate=error,
        normal_volatility=average.volatility(price) or 0.0,
        path=None,
        greeks=SpotGreeks(**given),
        method=EQUATION,
    )


def _on_smile(trade: Trade, tolerance: float, report: Report) -> LocalVolatilityPrice:
    smile = OnSmile(trade, tolerance, True, report)
    result = _from_equation(NormalAverage.of(trade), smile.price, smile.error, smile.greeks())
    return smile.finish(result, premium=False)


def _solved(
    trade: Trade, contract: Contract, tolerance: float, report: Report
) -> LocalVolatilityPrice:
    equation = Equation(trade, contract, tolerance, report)
    result = _from_equation(contract.average, equation.price, equation.error, equation.greeks())
    warnings = (shortfall(equation.error, tolerance),) if equation.error > tolerance else ()
    path = None if contract.is_settled(trade.spot) else _shown(contract.path(trade.spot))
    return replace(result, path=path, warnings=warnings)


def _shown(path: Path | None) -> LikelyPath | None:
    if path is None:
        return None
    times = np.linspace(0.0, path.mesh.times[-1], 101)
    fixings = path.mesh.times[1:][path.mesh.fixed > 0]
    if fixings.size:
        times = np.append(0.0, fixings)
    spots = np.interp(times, path.mesh.times, path.spots)
    return LikelyPath(times=tuple(times.tolist()), spot=tuple(spots.tolist()))


def _approximated(
    trade: Trade, contract: Contract, seed: int, report: Report
) -> LocalVolatilityPrice:
    def found(spot: float) -> Path:
        if path := contract.path(spot):
            return path
        raise _NoPathError

    def volatility_at(spot: float) -> float:
        return 0.0 if contract.is_settled(spot) else found(spot).normal_volatility

    spot, average, step = contract.spot, contract.average, contract.step(0.02)
    path = found(spot)
    price = average.price(path.normal_volatility)
    error = average.price(path.normal_volatility + path.error) - price + 1e-14 * price
    pieces, equation = average.timeline.pieces, None
    drifts = (pieces["rate"] != pieces["dividend_yield"]).any()
    exact = contract.name == "bachelier" and not (contract.model.time_decay and drifts)
    if not exact:
        try:
            equation = Equation(trade, contract, _CHECK_TOLERANCE * contract.scale, report)
            error = abs(price - equation.price) + equation.error
        except UnpriceableError:  # Too narrow a law for a grid, or too much work.
            check = _simulated(contract, None, seed, report)
            error = abs(price - check.price) + check.error_estimate
    if equation and contract.model.kind == SURFACE:
        # The path feels each kink of the table, which the diffusion smooths out.
        greeks = equation.spot_greeks()
    else:
        up, down, far_up, far_down = (
            contract.moved(spot + move).price(volatility_at(spot + move))
            for move in (step, -step, 2 * step, -2 * step)
        )
        greeks = SpotGreeks(
            delta=(8 * (up - down) - (far_up - far_down)) / (12 * step),
            gamma=(16 * (up + down) - (far_up + far_down) - 30 * price) / (12 * step**2),
        )
    limit = time_value(contract.model, path)
    in_the_money = average.sign * (spot - contract.strike_left(spot)) > 0
    if limit is not None:
        limit = average.discount * (limit + average.sign * average.gap * in_the_money)
    return LocalVolatilityPrice(
        price=price,
        error_estimate=error,
        normal_volatility=path.normal_volatility,
        path=_shown(path),
        asymptotic_price=limit,
        greeks=greeks,
        method=LIKELY,
        warnings=() if exact else (_APPROXIMATION,),
    )


def _simulated(
    contract: Contract, paths: int | None, seed: int, report: Report
) -> LocalVolatilityPrice:
    spot, step = contract.spot, contract.step(0.15)
    run = contract.simulate([spot, spot + step, spot - step], paths, seed, report)
    centre, up, down = run.prices.tolist()
    # A tail that no path reached shows in no standard error.
    unseen = contract.average.discount * contract.weight * contract.step(1.0) / run.paths
    return LocalVolatilityPrice(
        price=max(centre, 0.0),
        error_estimate=3 * run.standard_error + run.bias + unseen,
        standard_error=run.standard_error,
        paths=run.paths,
        seed=seed,
        normal_volatility=contract.average.volatility(centre) or 0.0,
        path=_shown(contract.path(spot)),
        greeks=SpotGreeks(delta=(up - down) / (2 * step), gamma=(up - 2 * centre + down) / step**2),
        method=SIMULATION,
    )
