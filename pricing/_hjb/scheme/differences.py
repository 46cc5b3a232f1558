"""The right-hand side of the equation in `coefficients.py`, by finite differences in eight lanes.

z has seven-point stencils: sixth order, with the dissipation of fifth-order upwinding. They are
taken along the node index and divided by the same stencils of z, so a value that is linear in z is
treated exactly. x has seven points too, but five near its edges, and J has up to five.
"""

import math
from typing import NamedTuple

from pricing._hjb.equation.coefficients import Coefficients
from pricing._hjb.equation.problem import Trader
from pricing._hjb.grids.axis import PAD
from pricing._hjb.scheme.runge_kutta import squared_rate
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
from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, inlined, leaf
from pricing._numerics.lanes import (
    WIDTH,
    Lanes,
    larger,
    load,
    magnitude,
    opaque,
    peek,
    poke,
    smaller,
    spread,
    store,
)

# `work` has the shape (6, J nodes, x nodes, padded z nodes). Its first index is one of these.
VALUE, TOTAL, TRIAL_A, TRIAL_B, SLOPE_Z, MIXED = range(6)
# Bounds on what the stencils multiply a wave by. The second difference reaches 6.04 and the first
# 1.59; the rest is room for the mixed derivatives and the damping.
DIFFUSION_BOUND, ADVECTION_BOUND = 6.6, 1.7
# Fifth-order upwinding adds speed × δ⁶u/60. By trial, half of that keeps z free of ripples.
_Z_DAMPING = 0.5 / 60


class Stencils(NamedTuple):
    z: Floats  # From `z_stencils`.
    x: Floats  # From `side_stencils`.
    j: Floats
    low_slope: float  # u_z beyond each end of the axis; NaN to continue the last cell's.
    high_slope: float


class Stage(NamedTuple):
    """One Runge-Kutta stage, on planes of `work`. With r = −u_t at `source`, it sets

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


@inlined
def _fill_ghosts(work: Floats, edge: int, z: Floats, node: int, out: int, slope: float) -> None:
    """Continue a line beyond its end, which is at `edge` in `work` and at `node` in z."""
    value = 0.0 if slope == 0.0 else peek(work, edge)  # Out of the money, the value is zero too.
    if math.isnan(slope):
        slope = (value - peek(work, edge - out)) / (peek(z, node) - peek(z, node - out))
    for ghost in range(1, 4):
        poke(
            work, edge + out * ghost, value + slope * (peek(z, node + out * ghost) - peek(z, node))
        )


@inlined
def _prepare(
    work: Floats,
    shape: tuple[int, int],
    source: int,
    stencils: Stencils,
    pde: Coefficients,
    lines: Floats,
) -> None:
    """Fill the ghost nodes of `source`, and store what the mixed derivatives differentiate."""
    (j_nodes, x_nodes), length = shape, work.shape[3]
    row, z = x_nodes * length, stencils.z
    plane, last = j_nodes * row, length - PAD - 1
    for line in range(j_nodes * x_nodes):
        start = source * plane + line * length
        _fill_ghosts(work, start + PAD, z, PAD, -1, stencils.low_slope)
        _fill_ghosts(work, start + last, z, last, 1, stencils.high_slope)
    per_x, per_j = 1.0 / pde.x.step, 1.0 / pde.j.step
    for j in range(j_nodes):
        f, b, along_j = lines[j, 1], lines[j, 2], line_at(stencils.j, j, j_nodes, row)
        for k in range(PAD, length - PAD, WIDTH):
            per_z = FIRST_SCALE * load(z, length + k)
            with_n = ((f - load(z, k)) * pde.nn + b * pde.nj) * per_x
            for i in range(x_nodes):
                at = opaque(j * row + i * length + k)
                u_z = first(work, source * plane + at, 1) * per_z
                store(work, SLOPE_Z * plane + at, u_z)
                if x_nodes > 1:
                    mixed = with_n * u_z
                    if j_nodes > 1:
                        u_j = nearest(work, source * plane + at, along_j, FIRST)
                        mixed += (pde.nj * per_x * per_j) * u_j
                    store(work, MIXED * plane + at, mixed)


@inlined
def _rate_share(marginal: Lanes, exponent: float) -> Lanes:
    """The rate of Corollary 4.1.1 over the cap, given the gain over that which reaches the cap."""
    if exponent == 1.0:
        return marginal
    if exponent == 0.5:
        return marginal * marginal
    if not lanes.any_positive(marginal * (1.0 - marginal)):  # Each node is idle or at the cap.
        return marginal
    return lanes.exp(larger(lanes.log(marginal) * (1.0 / exponent), -100.0))


@inlined
def _trade(
    pde: Coefficients, trader: Trader, p: Lanes, ease: float, mean_share: float, r: Lanes
) -> tuple[Lanes, Lanes]:
    """The best rate at the marginal gain p, and r with that gain less its cost."""
    if not pde.cap > 0.0:
        return spread(0.0), r
    marginal = smaller(larger(p * ease, 0.0), 1.0)
    nu = trader.direction * pde.cap * _rate_share(marginal, trader.exponent)
    return nu, r + nu * (p - marginal * (mean_share / ease))


@inlined
def _along_x(
    work: Floats, here: int, mixed: int, line: Line, diffusion: float
) -> tuple[Lanes, Lanes]:
    """u_x per node, and the terms of second order in x."""
    if 3 <= line.node < line.nodes - 3:
        bend = (SECOND_SCALE * diffusion) * second(work, here, line.stride)
        slope = FIRST_SCALE * first(work, here, line.stride)
        return slope, bend + FIRST_SCALE * first(work, mixed, line.stride)
    bend = diffusion * nearest(work, here, line, SECOND)
    return nearest(work, here, line, FIRST), bend + nearest(work, mixed, line, FIRST)


@inlined
def _upwind(
    work: Floats,
    at: int,
    line: Line,
    widest: int,
    speed: Lanes,
    slope: Lanes,
    diffusion: float,
    r: Lanes,
) -> tuple[Lanes, Lanes]:
    """r with what a drift along x or J needs besides speed × slope, and the size of that drift."""
    if line.nodes > 3 and line.node == 0:  # No path may leave by an edge: nothing lies there.
        return r - smaller(speed, 0.0) * slope, larger(speed, 0.0)
    if line.nodes > 3 and line.node == line.nodes - 1:
        return r - larger(speed, 0.0) * slope, larger(0.0 - speed, 0.0)
    if 2 <= line.node < line.nodes - 2:
        excess = magnitude(speed) - 2.0 * diffusion  # Damp only what diffusion does not.
        if lanes.any_positive(excess):
            if widest == 7 and 3 <= line.node < line.nodes - 3:
                r += larger(excess, 0.0) * (1 / 60) * sixth(work, at, line.stride)
            else:
                r += larger(excess, 0.0) * nearest(work, at, line, DAMPING)
    return r, magnitude(speed)


@inlined
def _advance(work: Floats, plane: int, at: int, stage: Stage, r: Lanes) -> None:
    start = load(work, stage.value * plane + at)
    trial = start + stage.trial_step * r
    if stage.source_share:
        trial += stage.source_share * (load(work, stage.source * plane + at) - start)
    store(work, stage.trial * plane + at, trial)
    store(
        work, stage.total * plane + at, load(work, stage.base * plane + at) + stage.total_step * r
    )


@leaf
def accumulate(
    work: Floats,
    stencils: Stencils,
    pde: Coefficients,
    lines: Floats,
    trader: Trader,
    stage: Stage,
    measure: bool,
) -> tuple[float, float]:
    """Take one `Stage`.

    If asked to `measure`, it returns the stable steps a year and a bound on the value's rate of
    growth, at the rates that the side is really trading.
    """
    lanes.align_stack()
    shape = work.shape[1:3]
    # The commonest shapes are compiled on their own, with their loops unrolled.
    if shape == (1, 1):
        return _accumulate(work, (1, 1), stencils, pde, lines, trader, stage, measure)
    if shape == (3, 7):
        return _accumulate(work, (3, 7), stencils, pde, lines, trader, stage, measure)
    return _accumulate(work, shape, stencils, pde, lines, trader, stage, measure)


@inlined
def _accumulate(
    work: Floats,
    shape: tuple[int, int],
    stencils: Stencils,
    pde: Coefficients,
    lines: Floats,
    trader: Trader,
    stage: Stage,
    measure: bool,
) -> tuple[float, float]:
    _prepare(work, shape, stage.source, stencils, pde, lines)
    (j_nodes, x_nodes), length, table = shape, work.shape[3], stencils.z
    row = x_nodes * length
    plane = j_nodes * row
    per_x, per_j, nn, nj, jj = 1.0 / pde.x.step, 1.0 / pde.j.step, pde.nn, pde.nj, pde.jj
    x_diffusion, j_diffusion = 0.5 * nn * per_x**2, 0.5 * jj * per_j**2
    # The share of the cap at which the side trades is (its gain × `ease`)^(1/ψ). Costs are in
    # units of the numeraire e^x, so `ease` grows by the factor `cheapening` with each x node.
    lowest_ease, cheapening = trader.side * trader.direction / pde.threshold, 1.0
    if x_nodes > 1:
        lowest_ease, cheapening = lowest_ease * math.exp(pde.x.low), math.exp(pde.x.step)
    # Under a power cost, the mean cost of a lot is this share of the marginal one.
    mean_share = 1.0 / (1.0 + trader.exponent)
    spreading = DIFFUSION_BOUND * (x_diffusion * (x_nodes > 1) + j_diffusion * (j_nodes > 1))
    stiffest, busiest, most_drift = spread(0.0), spread(0.0), 0.0

    for j in range(j_nodes):
        state, f, b = lines[j, 0], lines[j, 1], lines[j, 2]
        m = pde.drift + pde.drift_slope * state
        most_drift = max(most_drift, abs(m))
        j_drift = (nj - pde.decay * state - pde.j.low_speed - j * pde.j.step_speed) * per_j
        along_j = line_at(stencils.j, j, j_nodes, row)
        for k in range(PAD, length - PAD, WIDTH):
            z, per_z = load(table, k), load(table, length + k)
            a = f - z
            z_push, z_drift, with_j = pde.lever * a + b, -m * z, a * nj + b * jj
            z_diffusion = 0.5 * (a * (a * nn + b * nj) + b * with_j) * (per_z * per_z)
            # The axis's own second difference, which a value that is linear in z must not be given.
            by_slope = z_drift - z_diffusion * load(table, 2 * length + k)
            ease, x_drift = lowest_ease, (m + 0.5 * nn - pde.x.low_speed) * per_x
            for i in range(x_nodes):
                at = opaque(j * row + i * length + k)
                here, along_x = stage.source * plane + at, line_at(stencils.x, i, x_nodes, length)

                # The terms without trading, and the marginal gain p from it.
                u, u_z = load(work, here), load(work, SLOPE_Z * plane + at)
                r = (SECOND_SCALE * z_diffusion) * second(work, here, 1) + (by_slope * u_z + m * u)
                p = pde.gamma * u + z_push * u_z
                u_x = u_j = spread(0.0)
                if j_nodes > 1:
                    u_j = nearest(work, here, along_j, FIRST)
                    u_jj = nearest(work, here, along_j, SECOND)
                    u_zj = nearest(work, SLOPE_Z * plane + at, along_j, FIRST)
                    r += j_diffusion * u_jj + (per_j * with_j) * u_zj + j_drift * u_j
                    p += per_j * u_j
                if x_nodes > 1:
                    u_x, bend = _along_x(work, here, MIXED * plane + at, along_x, x_diffusion)
                    r += bend + x_drift * u_x
                    p += (pde.gamma * per_x) * u_x

                # The best rate, and the damping of the drifts under it, which are in nodes a year.
                nu, r = _trade(pde, trader, p, ease, mean_share, r)
                moving = magnitude(nu * (z_push * per_z) + z_drift * per_z)
                excess = moving - 2.0 * z_diffusion
                if lanes.any_positive(excess):
                    ripple = sixth(work, here, 1) - u_z * load(table, 3 * length + k)
                    r += larger(excess, 0.0) * _Z_DAMPING * ripple
                if x_nodes > 1:
                    speed = x_drift + (pde.gamma * per_x) * nu
                    r, size = _upwind(work, here, along_x, 7, speed, u_x, x_diffusion, r)
                    moving = moving + size
                if j_nodes > 1:
                    speed = j_drift + per_j * nu
                    r, size = _upwind(work, here, along_j, 5, speed, u_j, j_diffusion, r)
                    moving = moving + size

                _advance(work, plane, at, stage, r)
                if measure:
                    real = DIFFUSION_BOUND * z_diffusion + spreading
                    stiffest = larger(stiffest, squared_rate(real, ADVECTION_BOUND * moving))
                    busiest = larger(busiest, magnitude(nu))
                ease, x_drift = ease * cheapening, x_drift - pde.x.step_speed * per_x
    if not measure:
        return 0.0, 0.0
    growth = most_drift + abs(pde.gamma) * lanes.largest(busiest)
    return math.sqrt(lanes.largest(stiffest)), growth
