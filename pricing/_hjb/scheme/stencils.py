"""Finite differences of eight neighbouring values at once, per node of an even axis.

Each takes a flat index `at` into an array, and a `stride` from one point to the next.
"""

from typing import NamedTuple

import numpy as np

from pricing._hjb.grids.axis import PAD
from pricing._numerics.compiled import Floats, inlined, kernel
from pricing._numerics.lanes import WIDTH, Lanes, load, store

# `first` and `second` leave out these factors, which a caller can fold into one of its own.
FIRST_SCALE, SECOND_SCALE = 0.75, 1 / 90
FIRST, SECOND, DAMPING = range(3)  # The kinds of `side_stencils`.
_POINTS = 5  # Of those: wider one-sided differences are unstable.


@inlined
def first(values: Floats, at: int, stride: int) -> Lanes:
    """The centred first difference of sixth order."""
    return (
        (load(values, at + stride) - load(values, at - stride))
        - 0.2 * (load(values, at + 2 * stride) - load(values, at - 2 * stride))
        + (1 / 45) * (load(values, at + 3 * stride) - load(values, at - 3 * stride))
    )


@inlined
def _pairs(values: Floats, at: int, stride: int) -> tuple[Lanes, Lanes, Lanes]:
    return (
        load(values, at + stride) + load(values, at - stride),
        load(values, at + 2 * stride) + load(values, at - 2 * stride),
        load(values, at + 3 * stride) + load(values, at - 3 * stride),
    )


@inlined
def second(values: Floats, at: int, stride: int) -> Lanes:
    """The centred second difference of sixth order. Rounded weights would not sum to zero."""
    near, middle, far = _pairs(values, at, stride)
    return (far - 13.5 * middle) + 135.0 * near - 245.0 * load(values, at)


@inlined
def sixth(values: Floats, at: int, stride: int) -> Lanes:
    near, middle, far = _pairs(values, at, stride)
    return (far + 15.0 * near) - 6.0 * middle - 20.0 * load(values, at)


@kernel
def z_stencils(nodes: Floats, like: Floats) -> Floats:
    """Rows: the padded nodes, 1/δz, δ²z and δ⁶z. They are rounded to the precision of `like`.

    The last row's first lanes hold how far the ghost nodes are from the ends: above, then below.
    """
    length = nodes.size
    table = np.zeros((5, length), like.dtype)
    for at in range(PAD, length - PAD, WIDTH):
        store(table, at, load(nodes, at))
        store(table, length + at, (1.0 / FIRST_SCALE) / first(nodes, at, 1))
        store(table, 2 * length + at, SECOND_SCALE * second(nodes, at, 1))
        store(table, 3 * length + at, sixth(nodes, at, 1))
    for ghost in range(PAD):
        table[4, ghost] = nodes[length - PAD + ghost] - nodes[length - PAD - 1]
        table[4, PAD + ghost] = nodes[ghost] - nodes[PAD]
    table[4, WIDTH] = nodes[length - PAD - 1] - nodes[length - PAD - 2]
    table[4, WIDTH + 1] = nodes[PAD + 1] - nodes[PAD]
    return table


def side_stencils(nodes: int, single: bool) -> Floats:
    """Weights on the nearest five of so many nodes, or on all three: by node, kind, point and lane.

    The damping is that of upwinding, per unit of speed, and needs a centred stencil.
    """
    table, width = np.zeros((nodes, 3, _POINTS)), min(nodes, _POINTS)
    for node in range(nodes if nodes > 1 else 0):
        points = np.arange(width) + _lead.py_func(node, nodes)  # type: ignore[attr-defined]
        taylor = np.linalg.inv(np.vander(points, increasing=True))
        # −δ⁴u/12, from the highest Taylor coefficient.
        damping = -24 / 12 if 2 <= node < nodes - 2 else 0.0
        table[node, :, :width] = taylor[1], 2 * taylor[2], damping * taylor[-1]
    return table.repeat(WIDTH, axis=2).astype(np.float32 if single else np.float64)


@inlined
def _lead(node: int, nodes: int) -> int:
    """A side stencil's first node, counted from `node`."""
    return max(min(node - 2, nodes - _POINTS), 0) - node


class Line(NamedTuple):
    """The side stencils along x or J at one node."""

    table: Floats
    node: int
    nodes: int
    offset: int  # From the node to the stencil's first point.
    stride: int


@inlined
def line_at(table: Floats, node: int, nodes: int, stride: int) -> Line:
    return Line(table, node, nodes, _lead(node, nodes) * stride, stride)


@inlined
def nearest(values: Floats, at: int, line: Line, kind: int) -> Lanes:
    """The side stencil of that kind."""
    table, start, row = line.table, at + line.offset, (3 * line.node + kind) * _POINTS
    total = load(table, row * WIDTH) * load(values, start)
    for point in range(1, 3):
        total += load(table, (row + point) * WIDTH) * load(values, start + point * line.stride)
    if line.nodes > 3:
        for point in range(3, _POINTS):
            total += load(table, (row + point) * WIDTH) * load(values, start + point * line.stride)
    return total
