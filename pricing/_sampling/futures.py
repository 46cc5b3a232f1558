"""An arithmetic option on a basket of futures: on a sparse grid, or failing that by simulation."""

from typing import NamedTuple

import numpy as np

from pricing._gaussian.quoted import as_greeks
from pricing._markets.trade import Trade
from pricing._numerics.compiled import Floats
from pricing._numerics.extrapolation import OutOfWorkError
from pricing._sampling.arithmetic import sample_price
from pricing._sampling.estimate import Contract
from pricing._values.progress import Report
from pricing._values.results import Greeks

QUADRATURE = "basket-quadrature"
_FOR_GREEKS = 0.1  # They converge more slowly than the price, so it is refined this much further.
_MOST_DENSITY_TERMS = 1_000


class BasketPrice(NamedTuple):
    method: str
    price: float
    error: float
    greeks: Greeks | None
    shares: float

    @property
    def simulated(self) -> bool:
        return self.method != QUADRATURE


def _integrated(
    trade: Trade, goal: float, wanted: tuple[str, ...], report: Report, *, priced: bool = True
) -> BasketPrice:
    found = Contract(trade).integrate(goal, wanted, report, priced=priced)
    greeks = as_greeks(found.greeks, lambda rows: rows[0]) if wanted else None
    price = max(float(found.prices[0]), 0.0)
    return BasketPrice(QUADRATURE, price, found.bias, greeks, found.shares)


def basket_greeks(trade: Trade, wanted: tuple[str, ...], report: Report) -> BasketPrice:
    """For a price that another method gives. Simulated only where the grid falls well short."""
    exact = _integrated(trade, 1e-7, wanted, report, priced=False)
    return exact if exact.error <= 1e-5 * trade.spot else simulated(trade, 5e-4, wanted, report)


def price_basket(trade: Trade, goal: float, wanted: tuple[str, ...], report: Report) -> BasketPrice:
    """`goal` is the error allowed, in units of the spot, and `wanted` names the Greeks."""
    exact = _integrated(trade, goal * (_FOR_GREEKS if wanted else 1.0), wanted, report)
    # No simulation within the work limit would do better than 1e-7 of the spot.
    if exact.error <= max(goal, 1e-7) * trade.spot:
        return exact
    sampled = simulated(trade, goal, wanted, report)
    return sampled if not exact.error <= sampled.error else exact


def simulated(trade: Trade, goal: float, wanted: tuple[str, ...], report: Report) -> BasketPrice:
    """Its error is three standard errors."""
    tolerance = max(goal * trade.spot / 3, 1e-30)
    found, shares = sample_price(trade, None, tolerance, 0, wanted, report)
    return BasketPrice(found.method, found.price, 3 * found.standard_error, found.greeks, shares)


def basket_density(
    trade: Trade, levels: Floats, discount: float, report: Report
) -> tuple[Floats, float]:
    """Of the average's present value in units of the spot, at `levels`, and its largest error.

    It is gamma but for a factor, at each level as the strike. The error is the gap to a coarser
    grid at every tenth level.
    """
    terms, spot = trade.terms, trade.spot
    if terms.weights.times.size > _MOST_DENSITY_TERMS:
        raise OutOfWorkError
    past = terms.past.weight * terms.past.average * discount / spot

    def at(level: float, tolerance: float) -> float:
        struck = trade._replace(terms=terms._replace(strike=level * spot / discount))
        found = Contract(struck).integrate(tolerance, ("rho",), lambda _: report(0.0))
        if not found.bias <= 100 * tolerance * spot:
            raise OutOfWorkError
        return float(found.greeks["gamma"][0]) * spot / (level - past) ** 2

    values = np.array([at(level, 1e-7) for level in levels.tolist()])
    coarser = [at(level, 1e-5) for level in levels[::10].tolist()]
    return values, float(abs(values[::10] - coarser).max()) + 1e-5 * float(values.max())
