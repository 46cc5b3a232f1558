"""A side's trading rule: feedback from a solved surface, or a schedule fixed in advance."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pricing._numerics.compiled import Floats
from pricing._strategic.feedback import decide, follow_stage
from pricing._strategic.paths import BY_IMPACT, RATE, start_paths
from pricing._strategic.problem import Problem, Trader
from pricing._strategic.surface import Surface


class Policy(Protocol):
    @property
    def baseline(self) -> float:
        """V⁰, the least cost of a trader who has no option. Prices are net of it."""

    def knots(self) -> Floats:
        """Times that a mesh must include."""

    def decide(self, t: float, h: float, paths: Floats) -> None:
        """Set the paths' rates for the step from t to t + h; with h = 0, for the instant t."""

    def unshocked_rates(self, mesh: Floats, wanted: Floats) -> Floats:
        """Rows: the rate over the step from each time of `mesh`, and at each `wanted` one."""


@dataclass(frozen=True)
class Feedback:
    problem: Problem
    trader: Trader
    surface: Surface
    baseline = 0.0

    def knots(self) -> Floats:
        """The stages, in quarters, as they crowd towards the last fixing."""
        times = self.surface.grids["time"]
        quarters = np.arange(4 * times.size - 3) / 4
        return np.asarray(np.interp(quarters, np.arange(times.size), times))

    def decide(self, t: float, h: float, paths: Floats) -> None:
        grids, layers = self.surface.grids, self.surface.layers
        n = int(grids["time"].searchsorted(t, "right")) - 1
        if n < len(layers):
            decide(self.problem, self.trader, grids, n, layers[-1 - n], t, 0.5 * h, paths)
        else:
            paths[:, RATE : BY_IMPACT + 1] = 0.0

    def unshocked_rates(self, mesh: Floats, wanted: Floats) -> Floats:
        path, rates, grids = (
            start_paths(self.problem, 1),
            np.zeros((2, mesh.size)),
            self.surface.grids,
        )
        for n, layer in enumerate(reversed(self.surface.layers)):
            follow_stage(self.problem, self.trader, grids, n, layer, mesh, wanted, path, rates)
        return rates


@dataclass(frozen=True)
class Fixed:
    """Each of `rates` holds from its edge to the next; the last, which is zero, from there on."""

    edges: Floats
    rates: Floats
    baseline = 0.0

    def knots(self) -> Floats:
        return self.edges[:: 1 + self.edges.size // 256]

    def decide(self, t: float, h: float, paths: Floats) -> None:
        paths[:, RATE] = self._rates(np.array([t, t + h]))[0 if h else 1, 0]

    def unshocked_rates(self, mesh: Floats, wanted: Floats) -> Floats:
        return self._rates(mesh)

    def _rates(self, mesh: Floats) -> Floats:
        positions = np.cumsum([0.0, *(self.rates[:-1] * np.diff(self.edges))])
        cells = self.edges.searchsorted(mesh, "right") - 1
        rates = np.tile(self.rates[cells], (2, 1))
        spans = np.flatnonzero(np.diff(cells))  # Steps that reach into another cell.
        traded = np.diff(np.interp(mesh, self.edges, positions))[spans] / np.diff(mesh)[spans]
        rates[0, spans] = np.clip(traded, self.rates.min(), self.rates.max())
        return rates


NO_TRADING = Fixed(np.zeros(1), np.zeros(1))
