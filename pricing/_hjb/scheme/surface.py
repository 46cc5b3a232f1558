"""One side's value on one set of grids."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from pricing._hjb.equation.coefficients import Lattice
from pricing._hjb.equation.problem import BLANK, BYSTANDER, Problem, Trader
from pricing._hjb.grids.axis import PAD, STENCIL, Axis, lagrange, place_nodes, positions, weights_at
from pricing._hjb.grids.layout import Resolution, grid_axis, lay_grids
from pricing._hjb.grids.stages import STAGE
from pricing._hjb.scheme.boundaries import far_slope, payoff, regrid
from pricing._hjb.scheme.stencils import side_stencils
from pricing._hjb.scheme.time_marching import march
from pricing._numerics.compiled import Floats, Records, compile_for, kernel, leaf
from pricing._numerics.lanes import lane, load, spread, total

_SNAPSHOTS = 10  # Of each stage, between its ends, as memory allows.
_STORED_NODES = 2_500_000  # 20 MB, and at most twice that for the ends alone.
_STEP_OVERHEAD = 60  # What a time step costs besides its nodes, counted in nodes.
_side_stencils = cache(side_stencils)


# How much of a surface to keep. Handing arrays to Python is a fifth of a small solve.
NOTHING, TODAY, ALL_TIMES = range(3)
_Arrays = tuple[Records, Floats, Floats, Floats]


class Surface(NamedTuple):
    """The arrays run over the stages first, and have room for the longest z axis."""

    grids: Records
    nodes: Floats
    times: Floats  # Falling to the stage's start, and then zero.
    values: Floats  # Then by time, J, x and padded z.
    resolution: Resolution


class Solution(NamedTuple):
    value: float  # At maturity, in units of today's spot; NaN if the solve was given up.
    nearby: tuple[float, float]  # The values at a z to either side of today's.
    work: float  # Nodes times steps; infinite if the solve was given up.
    surface: Surface | None


class Layer(NamedTuple):
    """A surface's part for one stage."""

    axis: Axis
    nodes: Floats
    times: Floats
    values: Floats


def solve_surface(
    problem: Problem,
    trader: Trader,
    stages: Records,
    reach: float,
    resolution: Resolution,
    most_work: float,
    keep: int,
    single: bool = False,
) -> Solution:
    """Solve backwards through the stages."""
    _, x_nodes, j_nodes = resolution
    stencils = _side_stencils(x_nodes, single), _side_stencils(j_nodes, single)
    value, nearby, work, arrays = solver_for(single)(
        problem, trader, stages, reach, resolution, stencils, most_work, keep
    )
    return Solution(value, nearby, work, arrays and Surface(*arrays, resolution))


@cache
def solver_for(
    single: bool,
) -> Callable[..., tuple[float, tuple[float, float], float, _Arrays | None]]:
    """`solve_stages` in that precision."""
    stages, stencils = np.empty(0, STAGE), (_side_stencils(1, single),) * 2
    resolution = Resolution(0.0, 0, 0)
    return compile_for(solve_stages, BLANK, BYSTANDER, stages, 0.0, resolution, stencils, 0.0, 0)


@kernel
def solve_stages(
    problem: Problem,
    trader: Trader,
    stages: Records,
    reach: float,
    resolution: Resolution,
    stencils: tuple[Floats, Floats],
    most_work: float,
    keep: int,
) -> tuple[float, tuple[float, float], float, _Arrays | None]:
    spacing, x_nodes, j_nodes = resolution
    grids, count = lay_grids(problem, trader, stages, reach, resolution), stages.size - 1
    longest = 0
    for n in range(count):
        longest = max(longest, grid_axis(grids, n, spacing).size)
    room = _STORED_NODES // (longest * x_nodes * j_nodes * count)
    unknown = math.nan, math.nan
    if not room:
        return math.nan, unknown, math.inf, None
    snapshots = min(max(room, 2), _SNAPSHOTS + 2) if keep == ALL_TIMES else 2
    length = longest + 2 * PAD
    nodes, times = np.empty((count, length)), np.zeros((count, snapshots))
    values = np.empty((count if keep == ALL_TIMES else 1, snapshots, j_nodes, x_nodes, length))

    work, last, later = 0.0, 0, _layer(grids, nodes, times, values, spacing, count - 1)
    for n in range(count - 1, -1, -1):
        layer = _layer(grids, nodes, times, values, spacing, n)
        axis, z, when, saved = layer
        place_nodes(axis, z)
        if n == count - 1:
            payoff(problem, axis, z, saved[0])
        else:
            regrid(problem, later.axis, later.nodes, later.values[last], z, saved[0])
        step_work = axis.size * x_nodes * j_nodes + _STEP_OVERHEAD
        # Summing the fixings ahead costs about a node for every twelve, on each J line.
        step_work += problem.nodes.shape[1] * (1 + j_nodes) // 12
        most_steps = (most_work - work) / step_work
        last, steps = march(
            problem, trader, grids, n, spacing, z, stencils, when, saved, most_steps
        )
        work, later = work + steps * step_work, layer
        if math.isinf(work):
            return math.nan, unknown, work, None
    unit = 1.0 if problem.arithmetic else problem.floating
    found = np.empty(3)
    for n, z_now in enumerate(_around_today(problem, stages[0]["core"])):
        found[n] = unit * sample_today(problem, grids, later, z_now, 0.0)[0]
    return found[1], (found[0], found[2]), work, (grids, nodes, times, values) if keep else None


@leaf
def _around_today(problem: Problem, core: float) -> tuple[float, float, float]:
    """Today's z, between two others about half a cell of a usual axis away."""
    if problem.arithmetic:
        from_kink = problem.known + problem.floating - problem.strike
    else:
        from_kink = math.log(problem.floating / problem.strike)
    # Cells widen away from the kink. Six cores out, the value is as good as straight.
    step = 0.2 * core + 0.1 * min(abs(from_kink), 6.0 * core)
    if problem.arithmetic:
        return from_kink - step, from_kink, from_kink + step
    return math.exp(-step), 1.0, math.exp(step)


@kernel
def _layer(
    grids: Records, nodes: Floats, times: Floats, values: Floats, spacing: float, n: int
) -> Layer:
    axis = grid_axis(grids, n, spacing)
    return Layer(axis, nodes[n][: axis.size + 2 * PAD], times[n], values[n % values.shape[0]])


@kernel
def layer_of(surface: Surface, n: int) -> Layer:
    grids, nodes, times, values, resolution = surface
    return _layer(grids, nodes, times, values, resolution.spacing, n)


@leaf
def sample_today(
    problem: Problem, grids: Records, layer: Layer, z: float, x: float
) -> tuple[float, float, float]:
    """u, u_z and u_x at today's J."""
    along_x = Lattice(grids[0]["x_low"], grids[0]["x_step"], 0.0, 0.0)
    along_j = Lattice(grids[0]["j_low"], grids[0]["j_step"], 0.0, 0.0)
    return sample(problem, layer, 0.0, along_x, along_j, (z, x, 0.0))[:3]


@kernel
def slopes_today(problem: Problem, surface: Surface, z: Floats) -> Floats:
    """u_z at each z."""
    slopes, layer = np.empty(z.size), layer_of(surface, 0)
    for n in range(z.size):
        slopes[n] = sample_today(problem, surface.grids, layer, z[n], 0.0)[1]
    return slopes


@leaf
def sample(
    problem: Problem,
    layer: Layer,
    t: float,
    x: Lattice,
    j: Lattice,
    point: tuple[float, float, float],
) -> tuple[float, float, float, float]:
    """u, u_z, u_x and u_J at time t and (z, x, J)."""
    axis, nodes, times, values = layer
    snapshot = 0
    while snapshot < times.size - 2 and times[snapshot + 1] > t:
        snapshot += 1
    blend = (times[snapshot] - t) / (times[snapshot] - times[snapshot + 1])

    _, j_nodes, x_nodes, length = values.shape
    x_width, j_width = min(x_nodes, STENCIL), min(j_nodes, STENCIL)
    position = lane(positions(axis, nodes, spread(point[0])), 0)
    z_first, z_level, z_slope, beyond = weights_at(axis, nodes, point[0], position)
    x_first, x_level, x_slope = lagrange((point[1] - x.low) / x.step, x_nodes, x_width)
    j_first, j_level, j_slope = lagrange((point[2] - j.low) / j.step, j_nodes, j_width)
    level = by_x = by_j = spread(0.0)  # Along z.
    for c in range(j_width):
        row = row_by_x = spread(0.0)
        for b in range(x_width):
            at = ((snapshot * j_nodes + j_first + c) * x_nodes + x_first + b) * length + z_first
            later, earlier = load(values, at), load(values, at + j_nodes * x_nodes * length)
            value = later + blend * (earlier - later)
            row, row_by_x = row + lane(x_level, b) * value, row_by_x + lane(x_slope, b) * value
        level += lane(j_level, c) * row
        by_x += lane(j_level, c) * row_by_x
        by_j += lane(j_slope, c) * row
    u, u_z = total(z_level * level), total(z_slope * level)
    u_x, u_j = total(z_level * by_x), total(z_level * by_j)
    if beyond != 0.0 and problem.arithmetic:
        u_z = far_slope(problem, beyond > 0.0)
        if u_z == 0.0:
            return 0.0, 0.0, 0.0, 0.0
    return u + beyond * u_z, u_z, u_x / x.step, u_j / j.step
