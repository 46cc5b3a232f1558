"""The price of a trade on one underlying's smile, with no impact."""

import math
from typing import NamedTuple

import numpy as np

from pricing._diffusion import greeks
from pricing._diffusion.solver import Solver
from pricing._gaussian.quoted import against_quotes, as_greeks
from pricing._markets.trade import Trade
from pricing._markets.volatilities import FIELD
from pricing._numerics.compiled import Floats
from pricing._smile.fit import Surface, fit
from pricing._smile.misses import MATCHED, report_fit
from pricing._smile.period import Quotes
from pricing._values.progress import Phases, Report
from pricing._values.results import Greeks, PricingWarning, SmileReading

METHOD = "smile-pde"
_FIT_ERROR = 3e-6  # Of the fit's own grids, in deviations of the spot.
_SMALL = 1e-4  # A bump that is taken one way only, as a share of the deviation that it moves.
_WIDE = 0.08  # The same for gamma's, which is taken both ways.


class SmilePrice(NamedTuple):
    price: float
    error: float
    reading: SmileReading
    warnings: tuple[PricingWarning, ...]
    greeks: Greeks | None
    shares: float  # Delta, without a fixing at today's spot. Given with the Greeks.


def _quotes(
    trade: Trade, older: float = 0.0, row: int = -1, rise: float = 0.0
) -> tuple[Quotes, ...]:
    """With every expiry `older`, and the volatilities of one `row` higher by `rise`."""
    smile, horizon, found = trade.smile, trade.terms.last_observed, []
    assert smile
    for expiry in smile.expiries[: smile.needed]:
        sigmas = expiry.volatilities + rise * (expiry.row == row)
        moved = expiry._replace(time=expiry.time + older, volatilities=sigmas)
        x = moved.moneyness(trade.carry.forward(expiry.time))
        found.append(Quotes(moved.time, tuple(x.tolist()), tuple(sigmas.tolist())))
    if horizon > expiry.time + 1e-6:  # The last smile holds, as many deviations from the money.
        x *= math.sqrt((horizon + older) / moved.time)
        found.append(found[-1]._replace(time=horizon + older, moneyness=tuple(x.tolist())))
    return tuple(found)


def price_on_smile(trade: Trade, tolerance: float, with_greeks: bool, report: Report) -> SmilePrice:
    """Its Greeks hold the quotes as they were given, by strike or by delta."""
    phases = Phases(report, 5.0 if with_greeks else 1.0)
    surface = fit(_quotes(trade))
    reading, warnings = report_fit(trade, surface)
    deviation = max(period.layout.deviation for period in surface.periods)
    # A larger miss is the fit's answer to an arbitrage, which has its own warning.
    doubt = min(reading.fit_error or 0.0, 0.25 * MATCHED * trade.spot)
    doubt += _FIT_ERROR * min(deviation, 1.0) * trade.spot
    solver = Solver(trade, surface, max(tolerance - doubt, doubt / 4), phases.next(1), FIELD)
    slopes, shares = _greeks(trade, surface, solver, phases.next(4)) if with_greeks else (None, 0.0)
    price = max(solver.figures.value, 0.0)
    return SmilePrice(price, solver.error + doubt, reading, warnings, slopes, shares)


def _greeks(trade: Trade, surface: Surface, solver: Solver, report: Report) -> tuple[Greeks, float]:
    smile, spot, figures = trade.smile, trade.spot, solver.figures
    assert smile

    def change(moved: Trade, older: float = 0.0, row: int = -1, rise: float = 0.0) -> float:
        report(max(row, 0) / smile.rows)
        return solver.change(moved, Surface(_quotes(moved, older, row, rise), surface))

    def at_spot(move: float) -> float:
        moved = greeks.with_levels(trade, math.log1p(move / spot))._replace(spot=spot + move)
        return solver.change(moved, Surface(_quotes(moved), surface), finest=True)

    def along(moves: Floats) -> float:
        step = _SMALL * min(solver.move / spot, 1.0)
        return change(greeks.with_levels(trade, step * moves)) / step

    step = _WIDE * min(solver.move, spot)
    up, down = at_spot(step), at_spot(-step)
    delta = (up - down) / (2 * step)
    shares = delta - (figures.delta - figures.held_delta)
    # As time passes the expiries draw nearer, and the same quotes stand for another surface.
    older = _SMALL * smile.expiries[0].time
    slopes = {
        "delta": delta,
        "gamma": (up + down) / step**2,
        "theta": greeks.theta(solver, surface, shares) - change(trade, older) / older,
        "rho": greeks.rho(trade, solver, change, _SMALL),
    }
    deltas = greeks.forward_deltas(trade, delta, along) if trade.forwards else None
    vegas = np.zeros(smile.rows)
    for expiry in smile.expiries[: smile.needed]:
        rise = _SMALL * float(expiry.volatilities.min())
        vegas[expiry.row] = change(trade, row=expiry.row, rise=rise) / rise
    slopes = against_quotes(trade, slopes, figures.value, deltas, ())
    return as_greeks({**slopes, "vegas": vegas, "vega": vegas.sum()}), shares
