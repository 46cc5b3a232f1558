"""The right-hand side of the equation in `coefficients.py`, by finite differences in eight lanes.

z has seven-point stencils: sixth order, with the dissipation of fifth-order upwinding. They are
taken along the node index and divided by the same stencils of z, so a value that is linear in z is
treated exactly. x has seven points too, but five near its edges, and J has up to five.

r = −u_t is summed in three passes over the nodes. One long pass would run out of registers.
"""

import math
from typing import NamedTuple

from pricing._hjb.equation.coefficients import Coefficients
from pricing._hjb.equation.problem import Trader
from pricing._hjb.grids.axis import PAD
from pricing._hjb.scheme.stencils import (
    DAMPING,
    FIRST,
    FIRST_SCALE,
    SECOND,
    SECOND_SCALE,
    Line,
    first,
    line_at,
    nearest,
    second,
    sixth,
)
from pricing._hjb.scheme.terms import j_terms, x_drift, z_terms
from pricing._hjb.scheme.work import MIXED, SLOPE_Z, TRADE, Work, fill_ghosts
from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, inlined, leaf
from pricing._numerics.lanes import WIDTH, Lanes, larger, load, magnitude, opaque, smaller, store

# Fifth-order upwinding adds speed × δ⁶u/60. By trial, half of that keeps z free of ripples.
_Z_DAMPING = 0.5 / 60
_Shape = tuple[int, int]  # The numbers of J and x nodes.


class Stage(NamedTuple):
    """One Runge-Kutta stage, on planes of `Work`. With r at `source`, it sets

    trial = value + source_share·(source − value) + trial_step·r,    total = base + total_step·r.
    """

    source: int
    value: int
    trial: int
    base: int
    total: int
    source_share: float
    trial_step: float
    total_step: float


@leaf
def find_trades(work: Work, pde: Coefficients, trader: Trader, source: int, trial: int) -> None:
    """Put the best rates at `source` in the plane `TRADE`, and most of r in the plane `trial`."""
    lanes.align_stack()
    fill_ghosts(work, source)
    j_nodes, x_nodes = work.planes.shape[1:3]
    # The commonest shapes are compiled on their own, without the branches that they never take.
    if lanes.is_single(work.planes) and j_nodes == 3 and x_nodes >= 5:
        _along_z_and_j(work, (3, x_nodes), pde, source, trial)
        _along_x_and_trade(work, (3, x_nodes), pde, trader, source, trial)
    elif not lanes.is_single(work.planes) and j_nodes == x_nodes == 1:
        _along_z_and_j(work, (1, 1), pde, source, trial)
        _along_x_and_trade(work, (1, 1), pde, trader, source, trial)
    else:
        _along_z_and_j(work, (j_nodes, x_nodes), pde, source, trial)
        _along_x_and_trade(work, (j_nodes, x_nodes), pde, trader, source, trial)


@leaf
def advance(work: Work, pde: Coefficients, stage: Stage) -> None:
    """Finish the r that `find_trades` began, and take the stage."""
    lanes.align_stack()
    j_nodes, x_nodes = work.planes.shape[1:3]
    if lanes.is_single(work.planes) and j_nodes == 3:
        _damp_and_advance(work, (3, x_nodes), pde, stage)
    elif not lanes.is_single(work.planes) and j_nodes == x_nodes == 1:
        _damp_and_advance(work, (1, 1), pde, stage)
    else:
        _damp_and_advance(work, (j_nodes, x_nodes), pde, stage)


@inlined
def _along_z_and_j(work: Work, shape: _Shape, pde: Coefficients, source: int, trial: int) -> None:
    """Begin r and the marginal gain p, and store what the mixed derivatives differentiate."""
    (j_nodes, x_nodes), planes, length = shape, work.planes, work.planes.shape[3]
    row, per_x, per_j = x_nodes * length, 1.0 / pde.x.step, 1.0 / pde.j.step
    plane = j_nodes * row
    for j in range(j_nodes):
        along_j = line_at(work.j_stencils, j, j_nodes, row)
        m, j_drift, j_diffusion = j_terms(work, pde, j)
        for k in range(PAD, length - PAD, WIDTH):
            z = z_terms(work, pde, j, k)
            # The axis's own second difference, which a value that is linear in z must not be given.
            by_slope = z.drift - z.diffusion * load(work.z_stencils, 2 * length + k)
            for i in range(x_nodes):
                at = opaque(j * row + i * length + k)
                here = source * plane + at
                u, u_z = load(planes, here), first(planes, here, 1) * (FIRST_SCALE * z.per_node)
                r = by_slope * u_z + m * u + (SECOND_SCALE * z.diffusion) * second(planes, here, 1)
                p, mixed = pde.gamma * u + z.push * u_z, (z.with_n * per_x) * u_z
                if j_nodes > 1:
                    u_j = nearest(planes, here, along_j, FIRST)
                    r = r + j_diffusion * nearest(planes, here, along_j, SECOND) + j_drift * u_j
                    p += per_j * u_j
                    mixed += (pde.nj * per_x * per_j) * u_j
                store(planes, SLOPE_Z * plane + at, u_z)
                store(planes, MIXED * plane + at, mixed)
                store(planes, TRADE * plane + at, p)
                store(planes, trial * plane + at, r)


@inlined
def _along_x_and_trade(
    work: Work, shape: _Shape, pde: Coefficients, trader: Trader, source: int, trial: int
) -> None:
    """Add the terms in x, which completes p, and replace p by the best rate."""
    (j_nodes, x_nodes), planes, length = shape, work.planes, work.planes.shape[3]
    row, per_x = x_nodes * length, 1.0 / pde.x.step
    plane, diffusion = j_nodes * row, 0.5 * pde.nn * per_x**2
    # The share of the cap at which the side trades is (its gain × `ease`)^(1/ψ). Costs are in
    # units of the numeraire e^x, so `ease` grows by the factor `cheapening` with each x node.
    ease, cheapening = trader.side * trader.direction / pde.threshold, 1.0
    if x_nodes > 1:
        ease, cheapening = ease * math.exp(pde.x.low), math.exp(pde.x.step)
    for i in range(x_nodes):
        line = line_at(work.x_stencils, i, x_nodes, length)
        for j in range(j_nodes):
            drift = x_drift(work, pde, j, i)
            for k in range(PAD, length - PAD, WIDTH):
                at = opaque(j * row + i * length + k)
                here = source * plane + at
                r, p = load(planes, trial * plane + at), load(planes, TRADE * plane + at)
                if x_nodes > 1:
                    u_x, bend = _along_x(planes, here, MIXED * plane + at, line, diffusion)
                    r, p = r + drift * u_x + bend, p + (pde.gamma * per_x) * u_x
                nu = lanes.spread_for(planes, 0.0)
                if pde.cap > 0.0:
                    nu, r = _trade(pde, trader, p, ease, r)
                if x_nodes > 1:
                    speed = drift + (pde.gamma * per_x) * nu
                    r = _upwind(planes, here, line, 7, speed, u_x, diffusion, r)
                store(planes, trial * plane + at, r)
                store(planes, TRADE * plane + at, nu)
        ease *= cheapening


@inlined
def _damp_and_advance(work: Work, shape: _Shape, pde: Coefficients, stage: Stage) -> None:
    """Add u_zJ, and the damping of the drifts in z and J, which are in nodes a year."""
    (j_nodes, x_nodes), planes, length = shape, work.planes, work.planes.shape[3]
    row, per_j = x_nodes * length, 1.0 / pde.j.step
    plane = j_nodes * row
    for j in range(j_nodes):
        line = line_at(work.j_stencils, j, j_nodes, row)
        _, j_drift, j_diffusion = j_terms(work, pde, j)
        for k in range(PAD, length - PAD, WIDTH):
            z = z_terms(work, pde, j, k)
            for i in range(x_nodes):
                at = opaque(j * row + i * length + k)
                here, slope = stage.source * plane + at, SLOPE_Z * plane + at
                r, nu = load(planes, stage.trial * plane + at), load(planes, TRADE * plane + at)
                speed = nu * (z.push * z.per_node) + z.drift * z.per_node
                excess = magnitude(speed) - 2.0 * z.diffusion
                if lanes.any_positive(excess):
                    of_axis = load(planes, slope) * load(work.z_stencils, 3 * length + k)
                    r += larger(excess, 0.0) * _Z_DAMPING * (sixth(planes, here, 1) - of_axis)
                if j_nodes > 1:
                    r += (per_j * z.with_j) * nearest(planes, slope, line, FIRST)
                if j_nodes > 3:
                    u_j = nearest(planes, here, line, FIRST)
                    r = _upwind(planes, here, line, 5, j_drift + per_j * nu, u_j, j_diffusion, r)
                _take(planes, plane, at, stage, r)


@inlined
def _take(planes: Floats, plane: int, at: int, stage: Stage, r: Lanes) -> None:
    start = load(planes, stage.value * plane + at)
    trial = start + stage.trial_step * r
    if stage.source_share:
        trial += stage.source_share * (load(planes, stage.source * plane + at) - start)
    total = load(planes, stage.base * plane + at) + stage.total_step * r
    store(planes, stage.trial * plane + at, trial)
    store(planes, stage.total * plane + at, total)


@inlined
def _along_x(
    planes: Floats, here: int, mixed: int, line: Line, diffusion: float
) -> tuple[Lanes, Lanes]:
    """u_x per node, and the terms of second order in x."""
    if 3 <= line.node < line.nodes - 3:
        bend = (SECOND_SCALE * diffusion) * second(planes, here, line.stride)
        slope = FIRST_SCALE * first(planes, here, line.stride)
        return slope, bend + FIRST_SCALE * first(planes, mixed, line.stride)
    bend = diffusion * nearest(planes, here, line, SECOND)
    return nearest(planes, here, line, FIRST), bend + nearest(planes, mixed, line, FIRST)


@inlined
def _rate_share(marginal: Lanes, exponent: float) -> Lanes:
    """The rate of Corollary 4.1.1 over the cap, given the gain over that which reaches the cap."""
    if exponent == 1.0:
        return marginal
    if exponent == 0.5:
        return marginal * marginal
    if not lanes.any_positive(marginal * (1.0 - marginal)):  # Each node is idle or at the cap.
        return marginal
    least = -40.0 if lanes.is_single(marginal) else -100.0  # Subnormal products would be slow.
    return lanes.exp(larger(lanes.log(marginal) * (1.0 / exponent), least))


@inlined
def _trade(
    pde: Coefficients, trader: Trader, p: Lanes, ease: float, r: Lanes
) -> tuple[Lanes, Lanes]:
    """The best rate at the marginal gain p, and r with that gain less its cost."""
    marginal = smaller(larger(p * ease, 0.0), 1.0)
    nu = trader.direction * pde.cap * _rate_share(marginal, trader.exponent)
    # Under a power cost, the mean cost of a lot is 1/(1 + ψ) of the marginal one.
    return nu, r + nu * (p - marginal * (1.0 / ((1.0 + trader.exponent) * ease)))


@inlined
def _upwind(
    planes: Floats,
    at: int,
    line: Line,
    widest: int,
    speed: Lanes,
    slope: Lanes,
    diffusion: float,
    r: Lanes,
) -> Lanes:
    """r with what a drift along x or J needs besides speed × slope."""
    if line.node == 0:  # No path may leave by an edge: nothing lies there.
        return r - smaller(speed, 0.0) * slope
    if line.node == line.nodes - 1:
        return r - larger(speed, 0.0) * slope
    if 2 <= line.node < line.nodes - 2:
        excess = magnitude(speed) - 2.0 * diffusion  # Damp only what diffusion does not.
        if lanes.any_positive(excess):
            if widest == 7 and 3 <= line.node < line.nodes - 3:
                return r + larger(excess, 0.0) * (1 / 60) * sixth(planes, at, line.stride)
            return r + larger(excess, 0.0) * nearest(planes, at, line, DAMPING)
    return r
