"""Dupire's equation over one period, for a local volatility that depends on the strike alone.

With k the strike over the forward, calls obey ∂c/∂t = ½σ²k²·∂²c/∂k². What is solved for is the time
value, c − (1 − k)⁺, which keeps its digits in the wings.
"""

import math
from typing import Any

import numpy as np

from pricing._diffusion.shocks import Deviations, harmonic_variances
from pricing._numerics.compiled import Floats

# The period is one exact step: the Laplace transform is inverted on the contour of Trefethen,
# Weideman and Schmelzer (2006), to 4e-10 with these points and their mirror images.
_POINTS = 8
_ANGLES = (np.arange(_POINTS) + 0.5) * math.pi / _POINTS
_POLES = 2 * _POINTS * (0.5017 * _ANGLES / np.tan(0.6407 * _ANGLES) - 0.6122 + 0.2645j * _ANGLES)
_TANGENTS = 0.5017 * (
    1 / np.tan(0.6407 * _ANGLES) - 0.6407 * _ANGLES / np.sin(0.6407 * _ANGLES) ** 2
)
_WEIGHTS = -2j * np.exp(_POLES) * (_TANGENTS + 0.2645j)
_STENCIL = 6


def deviations_of(knots: Floats, logs: Floats, nodes: Floats) -> Deviations:
    """For each row of `logs`, the log deviation of log X at `knots` of log X. Flat beyond them."""
    x, places = np.log(nodes), np.exp(knots)
    at_nodes = nodes * np.exp([np.interp(x, knots, row) for row in logs])
    return Deviations(at_nodes, np.broadcast_to(places, logs.shape), places * np.exp(logs))


class StrikeGrid:
    """Nodes evenly spaced in asinh(log k/`scale`), with one at the money."""

    def __init__(self, scale: float, spacing: float, below: int, above: int) -> None:
        self._scale, self._spacing, self._middle = scale, spacing, below
        self.nodes = np.exp(scale * np.sinh(spacing * np.arange(-below, above + 1)))

    def reader(self, moneyness: Floats) -> Floats:
        """The matrix that takes time values from the nodes to these log strikes."""
        size, middle = self.nodes.size, self._middle
        places = np.arcsinh(moneyness / self._scale) / self._spacing + middle
        first = np.floor(places).astype(int) - _STENCIL // 2 + 1
        # The time value has a kink at the money, so each stencil keeps to its own side.
        first = np.where(moneyness < 0, first.clip(0, middle - _STENCIL + 1), first.clip(middle))
        first = first.clip(0, size - _STENCIL)
        gaps, order = (places - first)[:, None] - np.arange(_STENCIL), np.arange(_STENCIL)
        matrix, inside = np.zeros((moneyness.size, size)), (places > 0) & (places < size - 1)
        for n in range(_STENCIL):
            others = order != n
            weights = np.prod(gaps[:, others] / (n - order[others]), axis=1)
            matrix[np.arange(moneyness.size), first + n] = weights * inside
        return matrix

    def advance(self, values: Floats, knots: Floats, logs: Floats, slopes: bool = False) -> Floats:
        """Time values a period later, and with `slopes` a column by each of `logs`."""
        from scipy.linalg.lapack import zgttrf, zgttrs

        bump, nodes = 1e-6, self.nodes
        rows = logs + bump * np.eye(logs.size + 1 if slopes else 1, logs.size, -1)
        variances = harmonic_variances(nodes, deviations_of(knots, rows, nodes))[:, 1:-1]
        widths = np.diff(nodes)
        rates = variances[0] / (widths[1:] + widths[:-1])
        down, up = rates / widths[:-1], rates / widths[1:]
        # One tridiagonal system holds all the poles, with nothing to link their blocks.
        lower = np.tile(np.append(-down[1:], 0j), _POINTS)[:-1]
        upper = np.tile(np.append(-up[:-1], 0j), _POINTS)[:-1]
        factors = zgttrf(lower, (_POLES[:, None] + down + up).ravel(), upper)[:-1]

        def solve(sources: Any) -> Any:
            return zgttrs(*factors, sources.reshape(-1, lower.size + 1).T)[0].T.reshape(
                sources.shape
            )

        before = values[1:-1]
        sources = np.tile(before + 0j, (1, _POINTS, 1))
        sources[0, :, self._middle - 1] += rates[self._middle - 1] / _POLES  # The payoff's kink.
        found = solve(sources)
        if slopes:
            changes = np.log(variances[1:] / variances[0]) / bump
            growth = _POLES[:, None] * found[0] - before
            found = np.concatenate([found, solve(changes[:, None, :] * growth)])
        return np.pad((_WEIGHTS @ found).real.T, ((1, 1), (0, 0)))
