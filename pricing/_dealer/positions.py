"""The dealer's own states: its position q, and the impact j that has not yet faded.

A trade leaves m = q − j as it is. So the loss is kept on rows, laid out in one of two ways.

`ByM` has a row for each of a few values of m, and a polynomial joins them. That is cheap. But the
loss bends at j = 0, and the polynomial's error there is made afresh each time the impact fades.
`ByJ` has no such error. It has a row for each j in a band, a step of q apart, and a trade runs
along its diagonals.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from pricing._numerics.compiled import Floats, leaf
from pricing._numerics.lanes import WIDTH, load, spread, store

Rows = NDArray[np.int64]
_TAPS = 4  # A cubic.


def q_nodes(low: float, high: float, count: int) -> Floats:
    if low < 0 and (below := round((count - 1) * low / (low - high))) < count - 1:
        # The cost of closing a position has a kink at zero, which needs a node.
        low = -below * high / (count - 1 - below)
    return np.linspace(low, high, count)


class Positions(ABC):
    """`rows` are each row's m or j, and `j[row, node]` is the impact at each node."""

    skew: int  # How many rows a trade crosses for each node of q.

    def __init__(self, q: Floats, rows: Floats) -> None:
        self.q, self.rows, self.spacing = q, rows, float(q[-1] - q[0]) / (q.size - 1)
        self.j = rows[:, None] + 0 * q if self.skew else q - rows[:, None]

    @abstractmethod
    def fading(self, kept: Floats) -> tuple[Rows, Floats]:
        """How to read the loss once j has shrunk, by each of the factors `kept`.

        For each factor and row: the first row to read, and weights[tap, q] on it and the next ones.
        """

    @abstractmethod
    def _without_impact(self, g: Floats, q: float) -> Floats:
        """The line of the loss along which to interpolate at q, for j = 0."""

    def read(self, g: Floats, q: float) -> Floats:
        """g[state, row, node] at one position, with no impact."""
        first = min(max(int(self.q.searchsorted(q)) - 2, 0), self.q.size - _TAPS)
        weights = _lagrange(self.q[first : first + _TAPS], np.array([q]))[:, 0]
        return np.asarray(self._without_impact(g, q)[:, first : first + _TAPS] @ weights)


class ByM(Positions):
    skew = 0

    @classmethod
    def spanning(cls, q: Floats, count: int) -> "ByM":
        """m is a mean of earlier positions, so its Chebyshev nodes span those of q."""
        return cls(q, q[0] + (q[-1] - q[0]) * np.sin(np.linspace(0, math.pi / 2, count)) ** 2)

    def fading(self, kept: Floats) -> tuple[Rows, Floats]:
        weights = np.empty((kept.size, self.rows.size, *self.j.shape))
        _weigh_rows(self.rows, self.q, kept, weights)
        return np.zeros((kept.size, self.rows.size), np.int64), weights

    def _without_impact(self, g: Floats, q: float) -> Floats:
        return np.asarray(_lagrange(self.rows, np.array([q]))[:, 0] @ g)


class ByJ(Positions):
    skew = 1

    def __init__(self, q: Floats, down: float, up: float) -> None:
        """The band holds j from −`down` to `up`, with room for a cubic beyond."""
        spacing = float(q[-1] - q[0]) / (q.size - 1)
        self._below, above = (math.ceil(min(end / spacing + 1.5, q.size - 1)) for end in (down, up))
        super().__init__(q, spacing * np.arange(-self._below, above + 1, dtype=np.float64))

    def fading(self, kept: Floats) -> tuple[Rows, Floats]:
        places = self._below + np.outer(kept, np.arange(self.rows.size) - self._below)
        firsts = (places.astype(np.int64) - 1).clip(0, self.rows.size - _TAPS)
        weights = np.moveaxis(_lagrange(np.arange(float(_TAPS)), places - firsts), 0, 2)
        return firsts, np.repeat(weights[..., None], self.q.size, axis=3)

    def _without_impact(self, g: Floats, q: float) -> Floats:
        return g[:, self._below]


@leaf
def _weigh_rows(rows: Floats, q: Floats, kept: Floats, weights: Floats) -> None:
    """Lagrange's `weights[factor, row, tap, node]` on the rows, at m = q − kept·(q − row's m)."""
    for tap in range(rows.size):
        scale = 1.0
        for other in range(rows.size):
            scale *= rows[tap] - rows[other] if other != tap else 1.0
        for line in range(kept.size * rows.size):
            share, start = kept[line // rows.size], rows[line % rows.size]
            for node in range(0, q.size, WIDTH):
                m, weight = load(q, node) - (load(q, node) - start) * share, spread(1.0)
                for other in range(rows.size):
                    if other != tap:
                        weight = weight * (m - rows[other])
                store(weights, (line * rows.size + tap) * q.size + node, weight * (1.0 / scale))


def _lagrange(nodes: Floats, points: Floats) -> Floats:
    """Each node's weight at the points, on a new first axis."""
    gaps = np.subtract.outer(nodes, points)
    before, after = np.ones((2, *gaps.shape))
    for n in range(1, nodes.size):
        before[n], after[-1 - n] = before[n - 1] * gaps[n - 1], after[-n] * gaps[-n]
    scales = (nodes - nodes[:, None] + np.eye(nodes.size)).prod(axis=1)
    return np.asarray(before * after / scales.reshape(-1, *[1] * points.ndim))
