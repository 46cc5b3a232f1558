"""A trade and its costs, posed for the solver. The two sides share its lattices."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing._dealer.frictionless import Frictionless
from pricing._dealer.hedger import BUYER, SELLER, hedger_for
from pricing._dealer.inputs import Dealer
from pricing._dealer.lattice import Lattice, Moments
from pricing._dealer.law import Law
from pricing._dealer.mesh import Mesh
from pricing._markets.impact import Execution
from pricing._markets.trade import Trade

_FINE_LEVEL, _FINE_SPACING = 3, 0.04  # For today's frictionless hedge, to about 1e-4.
_LARGEST_KEPT = 20_000  # States times steps.


class Sizes(NamedTuple):
    """A lattice's level in time, its nodes, and the deviations that it spans."""

    level: int
    x: int
    y: int
    reach: float


class Problem:
    """Losses are at maturity and in units of the spot, until `unit` turns them into prices."""

    def __init__(
        self,
        trade: Trade,
        dealer: Dealer,
        execution: Execution,
        tolerance: float,
        mesh: Mesh | None = None,
    ) -> None:
        """The trade has one volatility, and a fixing ahead. A bumped one keeps its `mesh`."""
        self.trade, self.law = trade, (law := Law(trade))
        self.unit = trade.spot * law.discount
        self.goal = tolerance / self.unit
        self._on_variance = 0.5 * dealer.risk_aversion * trade.terms.quantity * trade.spot
        self._on_variance *= law.paid**2
        self.mesh = mesh or Mesh(law, 0.1 * self.goal / self._on_variance)
        self._lattices: dict[Sizes, Lattice] = {}

        level = _FINE_LEVEL if self.mesh.count(0) < 100 else 1
        self.fine_steps = steps = law.over(self.mesh.times(level))
        start = abs(self.delta) if dealer.delta_exchange else 0.0
        self.seller, self.buyer = (
            hedger_for(side, trade, dealer, execution, start) for side in (SELLER, BUYER)
        )

        moments = Moments(law, steps)
        self.needs_y = moments.needs_y
        self.deviation = law.paid * law.start * math.sqrt(moments.xx[-1])  # Of the average.
        self.spot_deviation = math.sqrt(moments.mm[-1])  # Of its logarithm, at maturity.
        self.far_move = law.paid * law.start * math.expm1(8 * math.sqrt(moments.xx[-1]))
        hedges = law.paid * steps.weight / steps.gain
        if not law.arithmetic:  # The hedge is in proportion to F/M, which wanders.
            spread = np.sqrt(np.maximum(moments.xx + moments.mm - 2 * moments.xm, 0.0))
            hedges *= law.start * np.exp(np.minimum(2 * spread[:-1], math.log(100)))
        self.largest_hedge = float(hedges.max())

    @cached_property
    def frictionless(self) -> Frictionless:
        return Frictionless(self.law, self.fine_steps, _FINE_SPACING)

    @property
    def price(self) -> float:
        """Frictionless. It is only to measure a basket or a smile against."""
        value = self.frictionless.value(0, np.array([self.law.start]), np.ones(1))
        return self.unit * self.law.paid * float(value[0])

    @property
    def delta(self) -> float:
        law, today = self.law, np.zeros(1)
        found = self.frictionless.exposure(0, today + law.start, today + 1, law.ahead(today))
        return law.paid * law.discount * float(found[0])

    @property
    def unseen(self) -> float:
        """At most the cost of the risk that the mesh steps over."""
        return self._on_variance * self.mesh.staircase

    def lattice(self, sizes: Sizes) -> Lattice:
        if (lattice := self._lattices.get(sizes)) is None:
            steps = self.law.over(self.mesh.times(sizes.level))
            lattice = Lattice(self.law, steps, sizes.x, sizes.y, sizes.reach)
            if steps.weight.size * sizes.x * sizes.y <= _LARGEST_KEPT:
                self._lattices[sizes] = lattice
        return lattice
