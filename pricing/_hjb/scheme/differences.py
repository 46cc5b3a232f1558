"""The right-hand side of the equation in `coefficients.py`, by finite differences in eight lanes.

z has seven-point stencils: sixth order, with the dissipation of fifth-order upwinding. They are
taken along the node index and divided by the same stencils of z, so a value that is linear in z is
treated exactly. x has seven points too, and J up to five.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing._hjb.equation.coefficients import Coefficients
from pricing._hjb.equation.problem import Trader
from pricing._hjb.grids.axis import PAD
from pricing._hjb.scheme.runge_kutta import squared_rate
from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, inlined, kernel, leaf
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
X_POINTS, J_POINTS = 7, 5
FIRST, SECOND, DAMPING = range(3)  # The kinds of stencil along x or J.
# Bounds on what the stencils multiply a wave by. The second difference reaches 6.04 and the first
# 1.59; the rest is room for the mixed derivatives and the damping.
DIFFUSION_BOUND, ADVECTION_BOUND = 6.6, 1.7
# Fifth-order upwinding adds speed × δ⁶u/60. By trial, half of that keeps z free of ripples.
_Z_DAMPING = 0.5 / 60


class Stencils(NamedTuple):
    z: Floats  # Rows: the nodes, 1/δz, δ²z, δ⁶z.
    x: Floats  # By node, then kind (first difference, second, damping), then point.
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


class _Line(NamedTuple):
    """The stencils along x or J at one node."""

    table: Floats
    node: int
    nodes: int
    offset: int  # From the node to the stencil's first point, in `work`.
    stride: int  # From one point to the next, in `work`.
    width: int


def side_stencils(nodes: int, most: int) -> Floats:
    """Differences along x or J, each on the nearest `most` of `nodes` evenly spaced nodes.

    Near an edge only five of those are used: wider one-sided differences are unstable. The
    damping is that of upwinding, per unit of speed, and needs a centred stencil.
    """
    table = np.zeros((nodes, 3, most))
    for node in range(nodes if nodes > 1 else 0):
        first, width = _span.py_func(node, nodes, most)  # type: ignore[attr-defined]
        taylor = np.linalg.inv(np.vander(np.arange(width) + first, increasing=True))
        # δ⁴u/12 and δ⁶u/60, from the highest Taylor coefficient.
        damping = {5: -24 / 12, 7: 720 / 60}.get(width, 0.0) if 2 <= node < nodes - 2 else 0.0
        table[node, :, :width] = taylor[1], 2 * taylor[2], damping * taylor[-1]
    return table


@inlined
def _span(node: int, nodes: int, most: int) -> tuple[int, int]:
    """A stencil's first node, counted from `node`, and its width."""
    width = most if most >> 1 <= node < nodes - (most >> 1) else min(nodes, 5)
    return min(max(node - (width >> 1), 0), nodes - width) - node, width


@leaf
def _first(line: Floats, at: int) -> Lanes:
    """The centred first difference of sixth order, as below is the second."""
    return (
        0.75 * (load(line, at + 1) - load(line, at - 1))
        - 0.15 * (load(line, at + 2) - load(line, at - 2))
        + (1 / 60) * (load(line, at + 3) - load(line, at - 3))
    )


@leaf
def _second_and_sixth(line: Floats, at: int) -> tuple[Lanes, Lanes]:
    twice = 2.0 * load(line, at)
    near = load(line, at + 1) + load(line, at - 1) - twice
    middle = load(line, at + 2) + load(line, at - 2) - twice
    far = load(line, at + 3) + load(line, at - 3) - twice
    return 1.5 * near - 0.15 * middle + (1 / 90) * far, 15.0 * near - 6.0 * middle + far


@kernel
def z_stencils(nodes: Floats) -> Floats:
    length = nodes.size
    table = np.zeros((4, length))
    for at in range(length):
        table[0, at] = nodes[at]
    for at in range(PAD, length - PAD, WIDTH):
        second, sixth = _second_and_sixth(nodes, at)
        store(table, length + at, 1.0 / _first(nodes, at))
        store(table, 2 * length + at, second)
        store(table, 3 * length + at, sixth)
    return table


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
def _line(table: Floats, node: int, nodes: int, stride: int, most: int) -> _Line:
    first, width = _span(node, nodes, most)
    return _Line(table, node, nodes, first * stride, stride, width)


@inlined
def _difference(work: Floats, at: int, line: _Line, kind: int, most: int) -> Lanes:
    """Per node, at the place `at` in `work`. A stencil has `most` points, or two fewer.

    `most` must be a constant at the call, and not a field of `line`: only then do the loops unroll.
    """
    table, start, least = line.table, at + line.offset, most - 2
    first = (3 * line.node + kind) * most
    total = peek(table, first) * load(work, start)
    for point in range(1, least):
        total += peek(table, first + point) * load(work, start + point * line.stride)
    if line.width > least:
        for point in range(least, least + 2):
            total += peek(table, first + point) * load(work, start + point * line.stride)
    return total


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
        f, b, along_j = lines[j, 1], lines[j, 2], _line(stencils.j, j, j_nodes, row, J_POINTS)
        for k in range(PAD, length - PAD, WIDTH):
            per_z = load(z, length + k)
            with_n = ((f - load(z, k)) * pde.nn + b * pde.nj) * per_x
            for i in range(x_nodes):
                at = opaque(j * row + i * length + k)
                u_z = _first(work, source * plane + at) * per_z
                store(work, SLOPE_Z * plane + at, u_z)
                if x_nodes > 1:
                    mixed = with_n * u_z
                    if j_nodes > 1:
                        u_j = _difference(work, source * plane + at, along_j, FIRST, J_POINTS)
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
    pde: Coefficients, trader: Trader, u: Lanes, p: Lanes, ease: float, mean_share: float, r: Lanes
) -> tuple[Lanes, Lanes]:
    """The best rate at the marginal gain p, and r with its cost and its effect on the numeraire.

    Its effects on z, x and J are left to their drifts, so that they are upwinded.
    """
    if not pde.cap > 0.0:
        return spread(0.0), r
    marginal = smaller(larger(p * ease, 0.0), 1.0)
    nu = trader.direction * pde.cap * _rate_share(marginal, trader.exponent)
    return nu, r + nu * (pde.gamma * u - marginal * (mean_share / ease))


@inlined
def _drift(
    work: Floats,
    at: int,
    line: _Line,
    most: int,
    speed: Lanes,
    slope: Lanes,
    diffusion: float,
    r: Lanes,
) -> tuple[Lanes, Lanes]:
    """r with the drift along x or J, and the size of that drift in nodes a year."""
    if line.nodes > 3 and line.node == 0:  # No path may leave by an edge: nothing lies there.
        speed = larger(speed, 0.0)
    elif line.nodes > 3 and line.node == line.nodes - 1:
        speed = smaller(speed, 0.0)
    r = r + speed * slope
    if 2 <= line.node < line.nodes - 2:  # Damp only what diffusion does not.
        excess = larger(magnitude(speed) - 2.0 * diffusion, 0.0)
        r += excess * _difference(work, at, line, DAMPING, most)
    return r, magnitude(speed)


@inlined
def _advance(work: Floats, plane: int, at: int, stage: Stage, u: Lanes, r: Lanes) -> None:
    start = load(work, stage.value * plane + at)
    trial = start + stage.source_share * (u - start) + stage.trial_step * r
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
        along_j = _line(stencils.j, j, j_nodes, row, J_POINTS)
        for k in range(PAD, length - PAD, WIDTH):
            z, per_z = load(table, k), load(table, length + k)
            a = f - z
            z_push, z_drift, with_j = pde.lever * a + b, -m * z, a * nj + b * jj
            z_diffusion = 0.5 * (a * (a * nn + b * nj) + b * with_j) * (per_z * per_z)
            # The axis's own differences, which a value that is linear in z must not be given.
            bend, ripple = z_diffusion * load(table, 2 * length + k), load(table, 3 * length + k)
            ease, x_drift = lowest_ease, (m + 0.5 * nn - pde.x.low_speed) * per_x
            for i in range(x_nodes):
                at = opaque(j * row + i * length + k)
                here, along_x = (
                    stage.source * plane + at,
                    _line(stencils.x, i, x_nodes, length, X_POINTS),
                )

                # Diffusion, and the marginal gain p from trading.
                u, u_z = load(work, here), load(work, SLOPE_Z * plane + at)
                u_zz, sixth = _second_and_sixth(work, here)
                r = z_diffusion * u_zz - bend * u_z + m * u
                p = pde.gamma * u + z_push * u_z
                u_x = u_j = spread(0.0)
                if x_nodes > 1:
                    u_x = _difference(work, here, along_x, FIRST, X_POINTS)
                    u_xx = _difference(work, here, along_x, SECOND, X_POINTS)
                    r += x_diffusion * u_xx + _difference(
                        work, MIXED * plane + at, along_x, FIRST, X_POINTS
                    )
                    p += (pde.gamma * per_x) * u_x
                if j_nodes > 1:
                    u_j = _difference(work, here, along_j, FIRST, J_POINTS)
                    u_jj = _difference(work, here, along_j, SECOND, J_POINTS)
                    u_zj = _difference(work, SLOPE_Z * plane + at, along_j, FIRST, J_POINTS)
                    r += j_diffusion * u_jj + (per_j * with_j) * u_zj
                    p += per_j * u_j

                # The best rate, and the drifts under it. `moving` is their size in nodes a year.
                nu, r = _trade(pde, trader, u, p, ease, mean_share, r)
                z_speed = nu * z_push + z_drift
                moving = magnitude(z_speed) * per_z
                damping = larger(moving - 2.0 * z_diffusion, 0.0) * _Z_DAMPING
                r += z_speed * u_z + damping * (sixth - u_z * ripple)
                if x_nodes > 1:
                    speed = x_drift + (pde.gamma * per_x) * nu
                    r, size = _drift(work, here, along_x, X_POINTS, speed, u_x, x_diffusion, r)
                    moving = moving + size
                if j_nodes > 1:
                    speed = j_drift + per_j * nu
                    r, size = _drift(work, here, along_j, J_POINTS, speed, u_j, j_diffusion, r)
                    moving = moving + size

                _advance(work, plane, at, stage, u, r)
                if measure:
                    real = DIFFUSION_BOUND * z_diffusion + spreading
                    stiffest = larger(stiffest, squared_rate(real, ADVECTION_BOUND * moving))
                    busiest = larger(busiest, magnitude(nu))
                ease, x_drift = ease * cheapening, x_drift - pde.x.step_speed * per_x
    if not measure:
        return 0.0, 0.0
    growth = most_drift + abs(pde.gamma) * lanes.largest(busiest)
    return math.sqrt(lanes.largest(stiffest)), growth
