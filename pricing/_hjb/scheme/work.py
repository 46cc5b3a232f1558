"""The arrays in which a stage is solved, in single or double precision."""

import math
from typing import NamedTuple

import numpy as np

from pricing._hjb.equation.problem import Problem
from pricing._hjb.equation.remaining_average import new_lines
from pricing._hjb.grids.axis import PAD
from pricing._hjb.scheme.boundaries import far_slope
from pricing._hjb.scheme.stencils import z_stencils
from pricing._numerics.compiled import Floats, inlined, kernel, leaf
from pricing._numerics.lanes import OFFSETS, WIDTH, if_less, load, peek, spread, spread_for, store

VALUE, TOTAL, TRIAL_A, TRIAL_B, SLOPE_Z, MIXED, TRADE = range(7)
_PLANES = 7


class Work(NamedTuple):
    planes: Floats  # By the names above, and then by J, x and padded z.
    z_stencils: Floats
    x_stencils: Floats
    j_stencils: Floats
    lines: Floats  # From `coefficients_at`.
    low_slope: float  # u_z beyond each end of the axis; NaN to continue the last cell's.
    high_slope: float


@kernel
def new_work(problem: Problem, nodes: Floats, x_stencils: Floats, j_stencils: Floats) -> Work:
    """It has the precision of those `side_stencils`."""
    j_nodes, x_nodes = j_stencils.shape[0], x_stencils.shape[0]
    size = _PLANES * j_nodes * x_nodes * nodes.size
    # There is room to keep lanes of nodes within cache lines, and for `fill_ghosts` at each end.
    room = np.zeros(size + 3 * WIDTH, x_stencils.dtype)
    skip = WIDTH + -(np.intp(room.ctypes.data) // room.itemsize + PAD) % WIDTH
    return Work(
        room[skip : skip + size].reshape((_PLANES, j_nodes, x_nodes, nodes.size)),
        z_stencils(nodes, x_stencils),
        x_stencils,
        j_stencils,
        new_lines(j_nodes),
        far_slope(problem, False),
        far_slope(problem, True),
    )


@inlined
def fill_ghosts(work: Work, plane: int) -> None:
    """Continue each line of a plane beyond both its ends.

    The ghosts above one line lie next to those below the next, and make one set of lanes with them.
    """
    planes, table, above, below = work.planes, work.z_stencils, work.high_slope, work.low_slope
    _, j_nodes, x_nodes, length = planes.shape
    start, lane = plane * j_nodes * x_nodes * length, spread_for(planes, load(OFFSETS, 0))
    # Out of the money the slope is zero, and so is the value.
    kept = if_less(lane, PAD, above != 0.0, below != 0.0)
    if math.isnan(above):  # There is then only one line.
        low, high, cells = start + PAD, start + length - PAD - 1, 4 * length + WIDTH
        above = (peek(planes, high) - peek(planes, high - 1)) / peek(table, cells)
        below = (peek(planes, low + 1) - peek(planes, low)) / peek(table, cells + 1)
    beyond = if_less(lane, PAD, above, below) * load(table, 4 * length)
    for line in range(j_nodes * x_nodes + 1):
        gap = start + line * length - PAD
        ends = if_less(lane, PAD, peek(planes, gap - 1), peek(planes, gap + WIDTH))
        store(planes, gap, beyond + kept * ends)


@leaf
def copy_lines(source: Floats, target: Floats, length: int) -> None:
    """The first `length` entries of each line, with zeros for its ghosts."""
    for line in range(source.shape[0] * source.shape[1]):
        start, to = line * source.shape[2], line * target.shape[2]
        store(target, to, spread(0.0))
        store(target, to + length - WIDTH, spread(0.0))
        for k in range(PAD, length - PAD, WIDTH):
            store(target, to + k, load(source, start + k))
