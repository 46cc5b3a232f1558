"""What the solver needs to know of a local volatility.

The state is X, the spot over its growth so far, which has no drift. Where the spot must stay
positive, X is also scaled to start at 1.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from pricing._numerics.compiled import Floats, leaf


class Deviations(NamedTuple):
    """The deviation of X over each step, by step and place. It has kinks at `knots` alone."""

    at_nodes: Floats
    knots: Floats
    at_knots: Floats


class Shocks(Protocol):
    times: Floats  # Steps must end at each of these.
    positive: bool
    power: float  # Far from today's spot, the diffusion grows as this power of it.

    def deviations(self, times: Floats, forwards: Floats, nodes: Floats) -> Deviations:
        """Over the steps between `times`, in each of which the spot is X times its `forwards`."""
        ...


def cell_variances(shocks: Shocks, times: Floats, forwards: Floats, nodes: Floats) -> Floats:
    """By step and node. `forwards` are at `times`."""
    middles = np.sqrt(forwards[1:]) * np.sqrt(forwards[:-1])
    return harmonic_variances(nodes, shocks.deviations(times, middles, nodes))


def harmonic_variances(nodes: Floats, deviations: Deviations) -> Floats:
    variances = np.zeros(deviations.at_nodes.shape)
    at_nodes, knots, at_knots = (np.array(each, order="C") for each in deviations)
    _average(nodes, at_nodes, knots, at_knots, variances)
    return variances


@leaf
def _crossing(a: float, b: float) -> tuple[float, float]:
    """The integral of 1/line² from 0 to 1, and its centroid, for a straight line from a to b."""
    if not a * b > 1e-100:
        return 1.0 / max(0.25 * (a + b) ** 2, 1e-100), 0.5
    if abs(b - a) < 0.05 * a:
        return 1.0 / (a * b), (5.0 * a + b) / (6.0 * (a + b))
    return 1.0 / (a * b), a * b * (math.log(b / a) - 1.0 + a / b) / (b - a) ** 2


@leaf
def _average(
    nodes: Floats, at_nodes: Floats, knots: Floats, at_knots: Floats, variances: Floats
) -> None:
    """The harmonic mean of the variance under each node's hat function.

    It gives a walk on the nodes the diffusion's own mean time between them. So a feature of the
    volatility counts in full, however much narrower than a cell it is.
    """
    for step in range(variances.shape[0]):
        knot, carried, behind = 0, 0.0, 0.0
        for j in range(nodes.size - 1):
            width, x, a = nodes[j + 1] - nodes[j], nodes[j], at_nodes[step, j]
            while knot < knots.shape[1] and knots[step, knot] <= x:
                knot += 1
            left, right, done, per_width = 0.0, 0.0, False, 1.0 / width
            while not done:
                done = knot == knots.shape[1] or knots[step, knot] >= nodes[j + 1]
                y = nodes[j + 1] if done else knots[step, knot]
                b = at_nodes[step, j + 1] if done else at_knots[step, knot]
                knot += not done
                time, lean = _crossing(a * per_width, b * per_width)
                time *= (y - x) * per_width * per_width
                share = (x - nodes[j] + lean * (y - x)) * per_width
                left, right, x, a = left + time * (1.0 - share), right + time * share, y, b
            variances[step, j] = 0.5 * (behind + width) / (carried + left)
            carried, behind = right, width
        variances[step, nodes.size - 1] = 0.5 * behind / carried
