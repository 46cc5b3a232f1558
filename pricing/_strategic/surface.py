"""One side's value on one set of grids."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pricing._numerics.compiled import Floats, Records, kernel, leaf
from pricing._strategic.axis import STENCIL, Axis, axis_nodes, lagrange, locate
from pricing._strategic.differences import side_stencils
from pricing._strategic.frame import Lattice
from pricing._strategic.grids import Resolution, grid_axis, lay_grids
from pricing._strategic.march import far_slope, march, payoff, regrid
from pricing._strategic.problem import Problem, Trader

_SNAPSHOTS = 10  # Of each stage, between its ends, as memory allows.
_STORED_NODES = 2_500_000  # 20 MB, and at most twice that for the ends alone.
_STEP_OVERHEAD = 60  # What a time step costs besides its nodes, counted in nodes.
_side_stencils = cache(side_stencils)


class Layer(NamedTuple):
    """The value through one stage."""

    axis: Axis
    nodes: Floats
    times: Floats  # Falling.
    values: Floats  # By time, J, x and padded z.


class Surface(NamedTuple):
    value: float  # At maturity, in units of today's spot; NaN if the solve was given up.
    work: float  # Nodes times steps; infinite if the solve was given up.
    grids: Records
    layers: list[Layer]  # The last stage first.


def solve_surface(
    problem: Problem,
    trader: Trader,
    stages: Records,
    reach: float,
    resolution: Resolution,
    most_work: float,
    keep: bool,
) -> Surface:
    """Solve backwards through the stages. Unless told to `keep` them, the result has no layers."""
    stencils = _side_stencils(resolution.x_nodes, 7), _side_stencils(resolution.j_nodes, 5)
    try:
        value, work, grids, layers = _solve(
            problem, trader, stages, reach, resolution, stencils, most_work, keep
        )
    except SystemError as error:  # numba wraps Ctrl-C in one for each array that it returns.
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        raise cause from None
    return Surface(value, work, grids, [Layer(Axis(*axis), *rest) for axis, *rest in layers])


@kernel
def _solve(
    problem: Problem,
    trader: Trader,
    stages: Records,
    reach: float,
    resolution: Resolution,
    stencils: tuple[Floats, Floats],
    most_work: float,
    keep: bool,
) -> tuple[float, float, Records, list[Any]]:
    """Layers come as plain tuples: numba crashes if Ctrl-C lands while it returns a named one."""
    spacing, x_nodes, j_nodes = resolution
    grids = lay_grids(problem, trader, stages, reach, resolution)
    work, count = 0.0, stages.size - 1
    axes = [grid_axis(grids, n, spacing) for n in range(count)]
    layers: list[Any] = []
    for axis in axes:
        if axis.size * x_nodes * j_nodes * count > _STORED_NODES:
            return math.nan, math.inf, grids, layers
    nodes = axis_nodes(axes[-1])
    values = payoff(problem, axes[-1], nodes, j_nodes, x_nodes)
    for n in range(count - 1, -1, -1):
        axis = axes[n]
        size = axis.size * x_nodes * j_nodes
        snapshots = min(max(_STORED_NODES // (size * count) - 2, 0), _SNAPSHOTS) if keep else 0
        step_work = size + _STEP_OVERHEAD + problem.nodes.shape[1] * (1 + j_nodes) // 12
        most_steps = (most_work - work) / step_work
        times, saved, steps = march(
            problem, trader, grids, n, spacing, nodes, stencils, values, snapshots, most_steps
        )
        work += steps * step_work
        if math.isinf(work):
            break
        layer = Layer(axis, nodes, times, saved)
        if keep:
            layers.append((axis[:], nodes, times, saved))
        if n == 0:
            return _value_today(problem, grids, layer), work, grids, layers
        nodes = axis_nodes(axes[n - 1])
        values = regrid(problem, layer.axis, layer.nodes, saved[-1], nodes)
    return math.nan, work, grids, layers


@kernel
def _today(problem: Problem, grids: Records, layer: Layer, z: float) -> tuple[float, float]:
    """u and u_z at today's x and J."""
    grid, weights = grids[0], new_weights()
    x = Lattice(grid["x_low"], grid["x_step"], 0.0, 0.0)
    j = Lattice(grid["j_low"], grid["j_step"], 0.0, 0.0)
    return sample(problem, layer, layer.times.size - 2, 1.0, x, j, (z, 0.0, 0.0), weights)[:2]


@kernel
def _value_today(problem: Problem, grids: Records, layer: Layer) -> float:
    z = problem.known + problem.floating - problem.strike if problem.arithmetic else 1.0
    u = _today(problem, grids, layer, z)[0]
    return u if problem.arithmetic else u * problem.floating


def slope_today(problem: Problem, surface: Surface, z: Floats) -> Floats:
    """u_z of a surface that kept its layers."""
    return np.array([_today(problem, surface.grids, surface.layers[-1], each)[1] for each in z])


@kernel
def new_weights() -> Floats:
    """Room for `sample` to work in."""
    return np.empty((6, STENCIL))


@leaf
def sample(
    problem: Problem,
    layer: Layer,
    snapshot: int,
    blend: float,
    x: Lattice,
    j: Lattice,
    point: tuple[float, float, float],
    weights: Floats,
) -> tuple[float, float, float, float]:
    """u, u_z, u_x and u_J at (z, x, J), `blend` of the way from a snapshot to the next."""
    values = layer.values
    _, j_nodes, x_nodes, _ = values.shape
    x_width, j_width = min(x_nodes, STENCIL), min(j_nodes, STENCIL)
    z_first, beyond = locate(layer.axis, layer.nodes, point[0], weights)
    x_first = lagrange((point[1] - x.low) / x.step, x_nodes, x_width, weights, 2)
    j_first = lagrange((point[2] - j.low) / j.step, j_nodes, j_width, weights, 4)
    u = u_z = u_x = u_j = 0.0
    for c in range(j_width):
        for b in range(x_width):
            level = slope = 0.0
            for a in range(STENCIL):
                later = values[snapshot, j_first + c, x_first + b, z_first + a]
                earlier = values[snapshot + 1, j_first + c, x_first + b, z_first + a]
                value = later + blend * (earlier - later)
                level += weights[0, a] * value
                slope += weights[1, a] * value
            u += weights[4, c] * weights[2, b] * level
            u_z += weights[4, c] * weights[2, b] * slope
            u_x += weights[4, c] * weights[3, b] * level
            u_j += weights[5, c] * weights[2, b] * level
    if beyond != 0.0 and problem.arithmetic:
        u_z = far_slope(problem, beyond > 0.0)
        if u_z == 0.0:
            return 0.0, 0.0, 0.0, 0.0
    return u + beyond * u_z, u_z, u_x / x.step, u_j / j.step
