"""The z axis of a stage: fine at the payoff's kink, and logarithmic far from it.

    z = anchor + (anchor − pole)·(e^(±ℓ) − 1),    ξ = asinh(ℓ/core) + ℓ/2,    nodes evenly in ξ.

ℓ is the coordinate in which shocks have a nearly constant size. The ℓ/2 term stops cells from
growing without end.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing._numerics.compiled import Floats, kernel, leaf
from pricing._numerics.lanes import WIDTH

PAD = 4  # Entries before and after the nodes of a line; three of them are ghost nodes.
STENCIL = 6


class Axis(NamedTuple):
    anchor: float
    pole: float
    core: float
    spacing: float
    below: int  # The number of nodes below the anchor, which is a node itself.
    size: int  # A multiple of the lane width.


@leaf
def _xi(core: float, ell: float) -> float:
    return math.asinh(ell / core) + 0.5 * ell


@leaf
def _z(axis: Axis, ell: float) -> float:
    """Measured from whichever of the anchor and the pole is nearer, to keep every digit."""
    radius = axis.anchor - axis.pole
    power = ell if radius > 0.0 else -ell
    if power < -0.7:
        return axis.pole + radius * math.exp(power)
    return axis.anchor + radius * math.expm1(power)


@leaf
def _count(cells: float) -> int:
    """An absurd or undefined count becomes one that the solver will refuse."""
    return max(math.ceil(cells), 3) if cells < 1e8 else 10**8


@leaf
def make_axis(
    anchor: float, pole: float, core: float, spacing: float, low: float, high: float
) -> Axis:
    """An axis from ℓ = `low` to `high` at least. Spare nodes go below."""
    above, below = _count(_xi(core, high) / spacing), _count(_xi(core, -low) / spacing)
    size = (above + below + WIDTH) // WIDTH * WIDTH
    return Axis(anchor, pole, core, spacing, size - above - 1, size)


@kernel
def axis_nodes(axis: Axis) -> Floats:
    """The padded nodes."""
    z = np.full(axis.size + 2 * PAD, axis.anchor)
    centre, half, theta = PAD + axis.below, 0.5 * axis.core, 0.0
    sinh, cosh = 0.0, 1.0
    for n in range(1, max(centre + 1, z.size - centre)):
        # Newton's method on θ + (core/2)·sinh θ = ξ, where ℓ = core·sinh θ.
        for _ in range(50):
            step = (n * axis.spacing - theta - half * sinh) / (1.0 + half * cosh)
            if abs(step) < 1e-13:
                break
            theta += step
            grown = math.exp(theta)
            sinh, cosh = 0.5 * (grown - 1.0 / grown), 0.5 * (grown + 1.0 / grown)
        if centre + n < z.size:
            z[centre + n] = _z(axis, axis.core * sinh)
        if centre - n >= 0:
            z[centre - n] = _z(axis, -axis.core * sinh)
    return z


@leaf
def lagrange(position: float, size: int, width: int, weights: Floats, row: int) -> int:
    """Weights for a value and its slope at `position` among `size` evenly spaced nodes.

    They go in `weights[row]` and `weights[row + 1]`, and apply to the `width` nodes from the index
    returned. Positions beyond either end are moved to it.
    """
    position = min(position, size - 1.0) if position > 0.0 else 0.0
    first = min(max(int(position + 1.0 - 0.5 * width), 0), size - width)
    for a in range(width):
        value, slope, scale = 1.0, 0.0, 1.0
        for b in range(width):
            if b != a:
                distance = position - (first + b)
                value, slope, scale = value * distance, slope * distance + value, scale * (a - b)
        scale = 1.0 / scale
        weights[row, a], weights[row + 1, a] = value * scale, slope * scale
    return first


@leaf
def locate(axis: Axis, nodes: Floats, z: float, weights: Floats) -> tuple[int, float]:
    """Put weights for a value and its z-derivative in rows 0 and 1, both exact for lines.

    Returns the padded index from which they apply, and how far z lies beyond the axis.
    """
    inside = min(max(z, nodes[PAD]), nodes[PAD + axis.size - 1])
    radius = axis.anchor - axis.pole
    ell = math.copysign(1.0, radius) * math.log((inside - axis.pole) / radius)
    position = axis.below + _xi(axis.core, ell) / axis.spacing
    first = PAD + lagrange(position, axis.size, STENCIL, weights, 0)
    missed = stretch = 0.0
    for a in range(STENCIL):
        missed += weights[0, a] * (inside - nodes[first + a])
        stretch += weights[1, a] * (nodes[first + a] - inside)
    for a in range(STENCIL):
        weights[1, a] /= stretch
        weights[0, a] += missed * weights[1, a]
    return first, z - inside
