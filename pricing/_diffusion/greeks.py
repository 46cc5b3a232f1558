"""The parts of the Greeks that do not depend on where the local volatility came from."""

from collections.abc import Callable

import numpy as np

from pricing._diffusion.shocks import Shocks
from pricing._diffusion.solver import Solver
from pricing._markets.curves import StepCurve, derived_steps
from pricing._markets.forwards import SPOT
from pricing._markets.trade import Trade
from pricing._numerics.compiled import Floats

Change = Callable[[Trade], float]  # In the price, for a nearby trade.
_MOMENT = 1e-12  # In years.


def theta(solver: Solver, shocks: Shocks, held_delta: float) -> float:
    """From the pricing equation, with the spot, the carry and the local volatility held."""
    course, figures = solver.course, solver.figures
    spot, first = course.unit * course.start, float(course.times[1])
    moment, now = min(_MOMENT, first), np.array([course.start])
    found = shocks.deviations(np.array([0.0, moment]), np.array([course.unit]), now)
    variance = (float(found.at_nodes[0, 0]) * course.unit) ** 2 / moment
    drift = course.carries[0] / first * spot * held_delta
    return float(course.rate * figures.value - drift - 0.5 * variance * figures.held_gamma)


def rho(trade: Trade, solver: Solver, change: Change, share: float) -> float:
    """`share` is the size of the bump, against one that moves the average by its deviation."""
    if trade.forwards:  # The rate then only discounts.
        return -trade.terms.payment_time * solver.figures.value
    step = (
        share * min(solver.move / (abs(trade.spot) + solver.move), 1.0) / trade.terms.payment_time
    )
    rate = trade.rate
    if isinstance(rate, StepCurve):
        rate = derived_steps(rate.times, [each + step for each in rate.values])
    else:
        rate += step
    return change(trade._replace(rate=rate)) / step


def forward_deltas(trade: Trade, delta: float, slope: Callable[[Floats], float]) -> Floats:
    """For a curve that moves in proportion. `slope` is along a change in its logarithms."""
    forwards = trade.forwards
    assert forwards
    slopes = np.zeros(forwards.prices.size)
    horizon = trade.smile.horizon if trade.smile else trade.terms.last_observed
    reached = forwards.times.searchsorted(horizon) + 1
    today, *later = dict.fromkeys(forwards.sources[:reached].tolist())
    for source in later:
        slopes[source] = slope(1.0 * (forwards.sources == source))
    if today != SPOT:  # Delta moves them all in proportion.
        slopes[today] = trade.spot * delta - slopes.sum()
    return forwards.per_unit(slopes)


def with_levels(trade: Trade, moves: Floats | float) -> Trade:
    """With `moves` added to the levels of its forward curve, if it has one."""
    forwards = trade.forwards
    return trade._replace(forwards=forwards and forwards._replace(levels=forwards.levels + moves))
