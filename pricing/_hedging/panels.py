"""Time cut into panels, with Radau collocation on each: exact to high order, however stiff."""

import math
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from pricing._hedging.problem import Problem
from pricing._numerics.compiled import Floats

_LAYER = np.array([1.5, 4.5, 12.0, 30.0])  # In units of the time that the hedge gap takes to close.
_TAIL = 1e-5  # Of the variance in the last layer: the rest is summed as a power law.


@cache
def radau(order: int) -> tuple[Floats, Floats]:
    """Nodes in (0, 1], and the matrix that integrates from 0 to each."""
    roots = np.sort(legendre.legroots([0] * (order - 1) + [-1, 1]).real)
    basis = np.linalg.inv(legendre.legvander(roots, order - 1))
    return (roots + 1) / 2, legendre.legval(roots, legendre.legint(basis, lbnd=-1)).T / 2


def layer_time(problem: Problem) -> float:
    """The shortest time over which the policy changes near the last fixing."""
    return min(problem.horizon, 1 / max(problem.speed, problem.b2 / problem.eta))


def panel_edges(problem: Problem) -> tuple[Floats, float]:
    """Falling values of u, and the one from which the variance left is negligible."""
    edges, lengths = problem.edges, -np.diff(problem.edges)
    # The variance left may at most halve in a panel, as gamma's powers are singular where it ends.
    power = 3 if problem.slopes.any() else 1
    last = float(edges[edges > 0][-1])
    quiet = min(layer_time(problem) if power == 1 else last, last) * _TAIL ** (1 / power)
    ladder = quiet * 2 ** (
        np.arange(math.ceil(4 * power * math.log2(edges[0] / quiet))) / (4 * power)
    )
    levels = np.floor(np.log2(problem.variance_left(ladder, problem.piece(ladder))) * 1.2 + 1e-6)
    cuts = [edges, ladder[np.append(True, np.diff(levels) > 0)]]
    layer = _LAYER / max(problem.speed, 1e-300)
    for side, ends in ((1, edges[1:]), (-1, edges[:-1])):
        cuts.append((ends[:, None] + side * layer)[layer < lengths[:, None] / 2])
    closing = problem.eta / problem.b2  # B is singular this long after maturity.
    if closing < edges[0] - edges[-1]:
        count = math.log2((edges[0] - edges[-1]) / closing)
        near = edges[-1] + closing * 2 ** np.arange(-1, count)
        cuts.append(near[(near < quiet) | (edges[-1] < 0) | (power > 1)])
    return np.unique(np.concatenate(cuts))[::-1], quiet


class Panels:
    """Arrays are by panel and node."""

    def __init__(self, edges: Floats, order: int) -> None:
        nodes, integral = radau(order)
        h = -np.diff(edges)
        self.u = edges[1:, None] + h[:, None] * (1 - nodes)
        self.integral = h[:, None, None] * integral
        self.weights = self.integral[:, -1]

    def relaxation(self, rate: Floats) -> Floats:
        """With y' = −rate·y + f, y at the nodes is this times (its start + ∫f)."""
        system = np.eye(rate.shape[1]) + self.integral * rate[:, None, :]
        return np.asarray(np.linalg.inv(system), np.float64)

    def solve(self, start: float, source: Floats, relaxation: Floats | None = None) -> Floats:
        gained = np.einsum("pij,pj->pi", self.integral, source)
        if relaxation is None:
            return np.asarray(gained + (start + np.cumsum(gained[:, -1]) - gained[:, -1])[:, None])
        kept, gained = relaxation.sum(axis=2), np.einsum("pij,pj->pi", relaxation, gained)
        starts = [start]
        for share, more in zip(kept[:-1, -1].tolist(), gained[:-1, -1].tolist(), strict=True):
            starts.append(share * starts[-1] + more)
        return np.asarray(gained + kept * np.array(starts)[:, None])

    def total(self, values: Floats) -> float:
        return float(np.vdot(self.weights, values))
