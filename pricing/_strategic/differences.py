"""The right-hand side of the equation in `frame`, by finite differences, eight nodes at a time.

z has seven-point stencils: sixth order, with the dissipation of fifth-order upwinding. They are
taken along the node index and divided by the same stencils of z, so a value that is linear in z is
treated exactly. x has seven points too, and J up to five.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, inlined, kernel, leaf
from pricing._numerics.lanes import (
    WIDTH,
    Lanes,
    larger,
    load,
    magnitude,
    peek,
    poke,
    smaller,
    spread,
    store,
)
from pricing._strategic.axis import PAD
from pricing._strategic.frame import Frame
from pricing._strategic.problem import Trader

# `work` has the shape (6, J nodes, x nodes, padded z nodes). Its first index is one of these.
VALUE, TOTAL, TRIAL_A, TRIAL_B, SLOPE_Z, MIXED = range(6)


class Stencils(NamedTuple):
    z: Floats  # Rows: the nodes, 1/δz, δ²z, δ⁶z.
    x: Floats  # By node, then kind (first difference, second, damping), then point.
    j: Floats
    low_slope: float  # u_z beyond each end of the axis; NaN to continue the last cell's.
    high_slope: float


def side_stencils(nodes: int, most: int) -> Floats:
    """Differences along x or J, each on the nearest `most` of `nodes` evenly spaced nodes.

    Near an edge only five of those are used: wider one-sided differences are unstable. The
    damping is that of upwinding, per unit of speed, and needs a centred stencil.
    """
    width = min(nodes, most) if nodes > 1 else 0
    table = np.zeros((nodes, 3, width))
    for node in range(nodes if width else 0):
        room = min(node, nodes - 1 - node)
        used = width if room >= width // 2 else min(width, 5)
        first, start = (min(max(node - size // 2, 0), nodes - size) for size in (width, used))
        taylor = np.linalg.inv(np.vander(np.arange(used) + start - node, increasing=True))
        damping = {5: -24 / 12, 7: 720 / 60}.get(used, 0.0) if room >= 2 else 0.0
        table[node, :, start - first :][:, :used] = taylor[1], 2 * taylor[2], damping * taylor[-1]
    return table


@leaf
def _first(line: Floats, at: int) -> Lanes:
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
def _sum(
    work: Floats, at: int, stride: int, table: Floats, first: int, width: int, least: int
) -> Lanes:
    """A stencil of `least` points, or two more, across lines. Both loops have constant lengths."""
    total = peek(table, first) * load(work, at)
    for point in range(1, least):
        total += peek(table, first + point) * load(work, at + point * stride)
    if width > least:
        for point in range(least, least + 2):
            total += peek(table, first + point) * load(work, at + point * stride)
    return total


@inlined
def _first_line(node: int, nodes: int, width: int) -> int:
    return min(max(node - (width >> 1), 0), nodes - width) - node


@inlined
def _prepare(work: Floats, source: int, stencils: Stencils, frame: Frame, lines: Floats) -> None:
    """Fill the ghost nodes of `source`, and store what the mixed derivatives differentiate."""
    _, j_nodes, x_nodes, length = work.shape
    row, z, width = x_nodes * length, stencils.z, stencils.j.shape[2]
    plane, last = j_nodes * row, length - PAD - 1
    for line in range(j_nodes * x_nodes):
        start = source * plane + line * length
        _fill_ghosts(work, start + PAD, z, PAD + 0, -1, stencils.low_slope)
        _fill_ghosts(work, start + last, z, last, 1, stencils.high_slope)
    per_x, per_j = 1.0 / frame.x.step, 1.0 / frame.j.step
    for j in range(j_nodes):
        f, b, j_first = lines[j, 1], lines[j, 2], _first_line(j, j_nodes, width) * row
        for k in range(PAD, length - PAD, WIDTH):
            per_z = load(z, length + k)
            with_n = ((f - load(z, k)) * frame.nn + b * frame.nj) * per_x
            for i in range(x_nodes):
                at = j * row + i * length + k
                u_z = _first(work, source * plane + at) * per_z
                store(work, SLOPE_Z * plane + at, u_z)
                if x_nodes > 1:
                    mixed = with_n * u_z
                    if width:
                        there = source * plane + at + j_first
                        u_j = _sum(work, there, row, stencils.j, 3 * j * width, width, 3)
                        mixed += (frame.nj * per_x * per_j) * u_j
                    store(work, MIXED * plane + at, mixed)


@inlined
def _rate_share(marginal: Lanes, exponent: float) -> Lanes:
    """The rate of Corollary 4.1.1 over the cap, given the gain over that which reaches the cap."""
    if exponent == 1.0:
        return marginal
    if exponent == 0.5:
        return marginal * marginal
    return lanes.exp(larger(lanes.log(marginal) * (1.0 / exponent), -100.0))


@inlined
def _within(speed: Lanes, node: int, nodes: int) -> Lanes:
    """The drift along x or J, per node. No path may leave by an edge: nothing lies there."""
    if nodes > 3 and node == 0:
        return larger(speed, 0.0)
    return smaller(speed, 0.0) if nodes > 3 and node == nodes - 1 else speed


@leaf
def accumulate(
    work: Floats,
    stencils: Stencils,
    frame: Frame,
    lines: Floats,
    trader: Trader,
    planes: tuple[int, int, int, int, int],
    trial_step: float,
    total_step: float,
    measure: bool,
) -> tuple[float, float]:
    """One Runge-Kutta stage. With `planes` = (source, value, trial, base, total) and r = −u_t:

        trial = value + trial_step·r,    total = base + total_step·r.

    If asked to `measure`, it returns bounds on the eigenvalues and on the value's rate of growth,
    at the rates that the side is really trading.
    """
    source, value, trial, base, total = planes
    _prepare(work, source, stencils, frame, lines)
    _, j_nodes, x_nodes, length = work.shape
    row = x_nodes * length
    plane, table, along_x, along_j = j_nodes * row, stencils.z, stencils.x, stencils.j
    x_width, j_width = along_x.shape[2], along_j.shape[2]
    per_x, per_j, nn, nj, jj = 1.0 / frame.x.step, 1.0 / frame.j.step, frame.nn, frame.nj, frame.jj
    x_diffusion, j_diffusion = 0.5 * nn * per_x**2, 0.5 * jj * per_j**2
    # The share of the cap at which the side trades is (its gain × `ease`)^(1/ψ).
    lowest_ease, cheapening = trader.side * trader.direction / frame.threshold, 1.0
    if x_nodes > 1:
        lowest_ease, cheapening = lowest_ease * math.exp(frame.x.low), math.exp(frame.x.step)
    fastest, kept = trader.direction * frame.cap, 1.0 / (1.0 + trader.exponent)
    stiffest, busiest, most_drift = spread(0.0), spread(0.0), 0.0

    for j in range(j_nodes):
        state, f, b = lines[j, 0], lines[j, 1], lines[j, 2]
        m = frame.drift + frame.drift_slope * state
        most_drift = max(most_drift, abs(m))
        j_drift = (nj - frame.decay * state - frame.j.low_speed - j * frame.j.step_speed) * per_j
        j_first, j_at = _first_line(j, j_nodes, j_width) * row, 3 * j * j_width
        for k in range(PAD, length - PAD, WIDTH):
            z, per_z = load(table, k), load(table, length + k)
            a = f - z
            z_push, z_drift, with_j = frame.lever * a + b, -m * z, a * nj + b * jj
            z_diffusion = 0.5 * (a * (a * nn + b * nj) + b * with_j) * (per_z * per_z)
            bend, ripple = z_diffusion * load(table, 2 * length + k), load(table, 3 * length + k)
            ease, x_drift = lowest_ease, (m + 0.5 * nn - frame.x.low_speed) * per_x
            for i in range(x_nodes):
                at = j * row + i * length + k
                here = source * plane + at
                u, u_z = load(work, here), load(work, SLOPE_Z * plane + at)
                second, sixth = _second_and_sixth(work, here)
                r = z_diffusion * second - bend * u_z + m * u
                p = frame.gamma * u + z_push * u_z

                # Along x and J, differences are per node.
                x_first, x_at = _first_line(i, x_nodes, x_width) * length, 3 * i * x_width
                u_x = u_j = spread(0.0)
                if x_width:
                    mixed = MIXED * plane + at + x_first
                    u_x = _sum(work, here + x_first, length, along_x, x_at, x_width, 5)
                    u_xx = _sum(work, here + x_first, length, along_x, x_at + x_width, x_width, 5)
                    r += x_diffusion * u_xx + _sum(work, mixed, length, along_x, x_at, x_width, 5)
                    p += (frame.gamma * per_x) * u_x
                if j_width:
                    slopes = SLOPE_Z * plane + at + j_first
                    u_j = _sum(work, here + j_first, row, along_j, j_at, j_width, 3)
                    u_jj = _sum(work, here + j_first, row, along_j, j_at + j_width, j_width, 3)
                    u_zj = _sum(work, slopes, row, along_j, j_at, j_width, 3)
                    r += j_diffusion * u_jj + (per_j * with_j) * u_zj
                    p += per_j * u_j

                nu = spread(0.0)
                if frame.cap > 0.0:
                    marginal = smaller(larger(p * ease, 0.0), 1.0)
                    nu = fastest * _rate_share(marginal, trader.exponent)
                    r += nu * (frame.gamma * u - marginal * (kept / ease))
                z_speed = nu * z_push + z_drift
                carried = magnitude(z_speed) * per_z
                damping = larger(carried - 2.0 * z_diffusion, 0.0) * (0.5 / 60)
                r += z_speed * u_z + damping * (sixth - u_z * ripple)
                if x_width:
                    speed = _within(x_drift + (frame.gamma * per_x) * nu, i, x_nodes)
                    r, carried = r + speed * u_x, carried + magnitude(speed)
                    if 2 <= i < x_nodes - 2:
                        damping = _sum(
                            work, here + x_first, length, along_x, x_at + 2 * x_width, x_width, 5
                        )
                        r += larger(magnitude(speed) - 2.0 * x_diffusion, 0.0) * damping
                if j_width:
                    speed = _within(j_drift + per_j * nu, j, j_nodes)
                    r, carried = r + speed * u_j, carried + magnitude(speed)
                    if 2 <= j < j_nodes - 2:
                        damping = _sum(
                            work, here + j_first, row, along_j, j_at + 2 * j_width, j_width, 3
                        )
                        r += larger(magnitude(speed) - 2.0 * j_diffusion, 0.0) * damping
                store(work, trial * plane + at, load(work, value * plane + at) + trial_step * r)
                store(work, total * plane + at, load(work, base * plane + at) + total_step * r)
                if measure:
                    stiffest = larger(stiffest, 6.6 * z_diffusion + 1.7 * carried)
                    busiest = larger(busiest, magnitude(nu))
                ease, x_drift = ease * cheapening, x_drift - frame.x.step_speed * per_x
    spreading = 6.6 * (x_diffusion * (x_width > 0) + j_diffusion * (j_width > 0))
    return lanes.largest(stiffest) + spreading, most_drift + abs(frame.gamma) * lanes.largest(
        busiest
    )
