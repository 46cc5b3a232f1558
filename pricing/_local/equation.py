"""The `pde` method: a model of this route, given to the deterministic solver."""

import numpy as np

from pricing._diffusion import greeks
from pricing._diffusion.shocks import Deviations
from pricing._diffusion.solver import Solver
from pricing._gaussian.cutting import observations
from pricing._gaussian.quoted import against_quotes, as_greeks
from pricing._local.contract import Contract
from pricing._local.mesh import make_mesh
from pricing._local.models import QUADRATIC, SURFACE, Diffusion, fill_levels
from pricing._local.results import SpotGreeks
from pricing._markets.trade import Trade
from pricing._numerics.compiled import Floats
from pricing._values.progress import Report
from pricing._values.results import Greeks

_BUMP = 1e-5  # As a share of the deviation that it moves. The grids are held, so it can be small.


class ModelShocks:
    def __init__(self, model: Diffusion, times: Floats) -> None:
        self.model, self.times, self.positive = model, times, model.positive
        self.power = model.beta
        if model.kind == QUADRATIC:
            self.power = 2.0 if model.gamma > 0 else 0.0

    def deviations(self, times: Floats, forwards: Floats, nodes: Floats) -> Deviations:
        model, lengths, growth = self.model, np.diff(times), forwards[:, None]
        if decay := 2 * model.time_decay:
            fades = np.exp(-decay * times[:-1]) * -np.expm1(-decay * lengths) / decay
        shares = np.sqrt(fades if decay else lengths)[:, None] / growth

        def at(spots: Floats) -> Floats:
            levels = np.empty(spots.shape)
            fill_levels(model, times[1:] - 0.5 * lengths, spots, levels)
            return np.asarray(levels * shares)

        knots = np.tile(model.spots if model.kind == SURFACE else np.empty(0), (lengths.size, 1))
        return Deviations(at(nodes * growth), knots / growth, at(knots))


class Equation:
    """A fixing must be left."""

    def __init__(self, trade: Trade, contract: Contract, tolerance: float, report: Report) -> None:
        model, timeline = contract.model, contract.average.timeline
        steady = not (model.time_decay or np.diff(model.volatilities, axis=0).any())
        times = np.empty(0) if steady else make_mesh(timeline, model, 4, 1).times
        self._trade, self._contract, self._shocks = trade, contract, ModelShocks(model, times)
        self.solver = Solver(trade, self._shocks, tolerance, report, "local_volatility")
        self.price, self.error = max(self.solver.figures.value, 0.0), self.solver.error

    def greeks(self) -> Greeks:
        """With a(s, t) held, but for vega."""
        trade, solver, figures = self._trade, self.solver, self.solver.figures
        slopes = {
            "delta": figures.delta,
            "gamma": figures.gamma,
            "vega": self._vega(),
            "theta": greeks.theta(solver, self._shocks, figures.held_delta),
            "rho": greeks.rho(trade, solver, self._change, _BUMP),
        }
        if self._contract.average.by_forward is None:
            return as_greeks(against_quotes(trade, slopes, figures.value, self._deltas(), ()))
        # A parallel curve adds its shape to the average, and has no carry.
        slopes["theta"] += self._drift_of_shape() * figures.by_known
        deltas = self._contract.average.by_forward * figures.by_known
        return as_greeks({**slopes, "forward_deltas": deltas})

    def spot_greeks(self) -> SpotGreeks:
        """For a positive spot."""
        figures, deltas = self.solver.figures, self._deltas()
        by_price = None if deltas is None else tuple((deltas + 0.0).tolist())
        return SpotGreeks(delta=figures.delta, gamma=figures.gamma, forward_deltas=by_price)

    def _deltas(self) -> Floats | None:
        trade, delta = self._trade, self.solver.figures.delta
        return greeks.forward_deltas(trade, delta, self._along) if trade.forwards else None

    def _drift_of_shape(self) -> float:
        """How fast the mean of the average rises as time passes, on a curve of straight lines.

        Its prices are held, so only the line from the spot to the first of them turns.
        """
        forwards, terms = self._trade.forwards, self._trade.terms
        assert forwards
        if forwards.expiries is not None or forwards.times.size < 2:
            return 0.0
        times, weights = observations(self._contract.average.timeline, terms.weights.today)
        slope = (forwards.levels[1] - forwards.levels[0]) / forwards.times[1]
        return float(
            -slope * weights @ (np.maximum(1 - times / forwards.times[1], 0.0) * (times > 0))
        )

    def _change(self, trade: Trade) -> float:
        return self.solver.change(trade, self._shocks)

    def _along(self, moves: Floats) -> float:
        step = _BUMP * min(self.solver.move / self._trade.spot, 1.0)
        return self._change(greeks.with_levels(self._trade, step * moves)) / step

    def _vega(self) -> float:
        model = self._shocks.model
        if model.kind == SURFACE:
            step = _BUMP * self._contract.typical / self._trade.spot
            bumped = model._replace(volatilities=model.volatilities + step)
        else:
            step = _BUMP * model.sigma
            bumped = model._replace(sigma=model.sigma + step)
        return self.solver.change(self._trade, ModelShocks(bumped, self._shocks.times)) / step
