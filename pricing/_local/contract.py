"""A trade under one diffusion, as both methods take it."""

import math
from dataclasses import replace

import numpy as np

from pricing._gaussian.normal_average import NormalAverage
from pricing._local.closed_forms import CLOSED_FORMS
from pricing._local.likely import Path, likely_path
from pricing._local.mesh import make_mesh
from pricing._local.models import SURFACE, LocalVolatility, diffusion_of, level
from pricing._local.simulation import BATCHES, Simulated, simulate, simulation_mesh
from pricing._markets.trade import Trade
from pricing._numerics.decay import decayed
from pricing._values.checks import SMALLEST
from pricing._values.progress import Report

_CHECK_WORK = 150_000  # For a simulation that stands in where another method cannot.


class Contract:
    def __init__(self, trade: Trade, volatility: LocalVolatility) -> None:
        self.terms, self.spot, self.name = trade.terms, trade.spot, volatility.model
        self.given, self.average = volatility, NormalAverage.of(trade)
        self.model = diffusion_of(volatility, trade.spot)
        pieces = self.average.timeline.pieces
        self.weight = float(
            pieces["fixing"].sum() + pieces["density"] @ (pieces["end"] - pieces["start"])
        )
        self.local = level(self.model, self.spot, 0.0)
        self.typical = self._typical_level()
        self.variance_time = decayed(2 * volatility.time_decay, trade.terms.maturity)
        # The size of prices. A normal spot may be zero or less, and then does not show it.
        self.scale = self.spot if self.spot > SMALLEST else max(-self.spot, self.local, SMALLEST)

    def _typical_level(self) -> float:
        """The root mean square of a(today's spot, t) without its decay, up to the last fixing."""
        if self.model.kind != SURFACE or self.weight == 0:
            return self.local
        times = make_mesh(self.average.timeline, self.model, 4, 1).times
        levels = np.array([level(self.model, self.spot, t) for t in (times[1:] + times[:-1]) / 2])
        return math.sqrt(levels**2 @ np.diff(times) / times[-1])

    def moved(self, spot: float) -> NormalAverage:
        average, move = self.average, spot - self.spot
        gap = average.gap + (average.by_spot + average.today) * move
        return replace(average, gap=gap, known=average.known + average.today * move)

    def strike_left(self, spot: float) -> float:
        """What the fixings to come must average."""
        return ((self.terms.strike or 0.0) - self.moved(spot).known) / self.weight

    def is_settled(self, spot: float) -> bool:
        return self.weight == 0 or (self.model.positive and self.strike_left(spot) <= 0)

    def path(self, spot: float) -> Path | None:
        timeline, strike = self.average.timeline, self.strike_left(spot)
        plain = not (self.model.time_decay or self.terms.weights.start)
        plain = plain and abs(spot) > 1e-30 * abs(strike)  # The closed forms divide by the spot.
        if plain and timeline.pieces["density"].all() and self.name in CLOSED_FORMS:
            # Near the money two of the closed forms cancel, and the iteration does not.
            ratio = strike / spot
            if self.name == "bachelier" or (abs(ratio - 1) > 0.01 and 0.002 < ratio < 1e6):
                mesh = make_mesh(timeline, self.model, 200, 1)
                relative, spots = CLOSED_FORMS[self.name](ratio, mesh.times / mesh.times[-1])
                volatility = relative * level(self.model, spot, 0.0)
                action = 3 * ((strike - spot) / volatility) ** 2 / mesh.times[-1]
                return Path(volatility, 1e-11 * volatility, action, mesh, spots * spot)
        return likely_path(self.model, timeline, spot, strike)

    def step(self, share: float) -> float:
        """A move of the spot, as a share of the average's deviation."""
        if self.weight == 0:
            return 1e-6 * self.scale
        fade = math.sqrt(self.variance_time / self.terms.maturity)
        deviation = self.typical * fade * self.average.exposure / self.weight
        return share * max(
            min(deviation, self.spot if self.model.positive else math.inf), 1e-6 * self.scale
        )

    def simulate(
        self, spots: list[float], paths: int | None, seed: int, report: Report
    ) -> Simulated:
        mesh = simulation_mesh(self.model, self.average, self.typical / self.scale)
        paths = paths or max(_CHECK_WORK // mesh.spread.size, 8 * BATCHES)
        strike = self.terms.strike or 0.0
        return simulate(
            self.model, self.average, mesh, np.array(spots), strike, paths, seed, report
        )
