"""The right-hand side of the equation in `frame`, by finite differences, eight nodes at a time.

z has seven-point stencils: sixth order, with the dissipation of fifth-order upwinding. They are
taken along the node index and divided by the same stencils of z, so a value that is linear in z is
treated exactly. x has seven points too, and J up to five.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, kernel, leaf
from pricing._numerics.lanes import WIDTH, Lanes, larger, load, magnitude, smaller, spread, store
from pricing._strategic.axis import PAD
from pricing._strategic.frame import Frame
from pricing._strategic.problem import Trader

# `work` has the shape (6, J nodes, x nodes, padded z nodes). Its first index is one of these.
VALUE, TOTAL, TRIAL_A, TRIAL_B, SLOPE_Z, SLOPE_X = range(6)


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


@leaf
def _prepare(work: Floats, source: int, stencils: Stencils) -> None:
    """Fill the ghost nodes of `source`, and store its slopes for the mixed derivatives."""
    _, j_nodes, x_nodes, length = work.shape
    plane, z, width = j_nodes * x_nodes * length, stencils.z, stencils.x.shape[2]
    for j in range(j_nodes):
        for i in range(x_nodes):
            for edge, out, slope in (
                (PAD + 0, -1, stencils.low_slope),
                (length - PAD - 1, 1, stencils.high_slope),
            ):
                value = work[source, j, i, edge]
                if slope == 0.0:  # Out of the money, beyond reach: the value is zero too.
                    value = 0.0
                elif math.isnan(slope):
                    slope = (value - work[source, j, i, edge - out]) / (
                        z[0, edge] - z[0, edge - out]
                    )
                for ghost in range(1, 4):
                    at = edge + out * ghost
                    work[source, j, i, at] = value + slope * (z[0, at] - z[0, edge])
    for j in range(j_nodes):
        for i in range(x_nodes):
            line = (j * x_nodes + i) * length
            first = (min(max(i - width // 2, 0), x_nodes - width) - i) * length
            for k in range(PAD, length - PAD, WIDTH):
                at = source * plane + line + k
                store(work, SLOPE_Z * plane + line + k, _first(work, at) * load(z, length + k))
                u_x = spread(0.0)
                for point in range(width):
                    u_x += stencils.x[i, 0, point] * load(work, at + first + point * length)
                store(work, SLOPE_X * plane + line + k, u_x)


@leaf
def best_rate(gain: Lanes, threshold: float, cap: float, exponent: float) -> tuple[Lanes, Lanes]:
    """The unsigned rate of Corollary 4.1.1, within the cap, and its cost per unit traded."""
    marginal = smaller(larger(gain, 0.0), threshold)
    share = marginal * (1.0 / threshold)
    if exponent != 1.0:
        share = lanes.exp(larger(lanes.log(share) * (1.0 / exponent), -100.0))
    return cap * share, marginal * (1.0 / (1.0 + exponent))


@leaf
def _transport(speed: Lanes, diffusion: float, slope: Lanes, damping: Lanes, edge: int) -> Lanes:
    """The drift term along x or J, per node. No path may leave by an edge: nothing lies there."""
    if edge < 0:
        speed = larger(speed, 0.0)
    elif edge > 0:
        speed = smaller(speed, 0.0)
    return speed * slope + larger(magnitude(speed) - 2.0 * diffusion, 0.0) * damping


@leaf
def _edge(node: int, nodes: int) -> int:
    return 0 if nodes <= 3 else int(node == nodes - 1) - int(node == 0)


@leaf
def accumulate(
    work: Floats,
    stencils: Stencils,
    frame: Frame,
    lines: Floats,
    trader: Trader,
    planes: tuple[int, int, int, int],
    trial_step: float,
    total_step: float,
) -> None:
    """One Runge-Kutta stage. With `planes` = (source, trial, base, total) and r = −u_t of source:

    trial = VALUE + trial_step·r,    total = base + total_step·r.
    """
    source, trial, base, total = planes
    _prepare(work, source, stencils)
    _, j_nodes, x_nodes, length = work.shape
    row = x_nodes * length
    plane, table = j_nodes * row, stencils.z
    x_width, j_width = stencils.x.shape[2], stencils.j.shape[2]
    per_x, per_j, nn, nj, jj = 1.0 / frame.x.step, 1.0 / frame.j.step, frame.nn, frame.nj, frame.jj
    x_diffusion, j_diffusion = 0.5 * nn * per_x**2, 0.5 * jj * per_j**2
    lowest_threshold, cheapening = frame.threshold, 1.0
    if x_nodes > 1:
        lowest_threshold, cheapening = (
            frame.threshold * math.exp(-frame.x.low),
            math.exp(-frame.x.step),
        )

    for j in range(j_nodes):
        state, f, b = lines[j, 0], lines[j, 1], lines[j, 2]
        m = frame.drift + frame.drift_slope * state
        j_drift = nj - frame.decay * state - frame.j.low_speed - j * frame.j.step_speed
        j_first = (min(max(j - j_width // 2, 0), j_nodes - j_width) - j) * row
        threshold = lowest_threshold
        for i in range(x_nodes):
            x_drift = m + 0.5 * nn - frame.x.low_speed - i * frame.x.step_speed
            x_first = (min(max(i - x_width // 2, 0), x_nodes - x_width) - i) * length
            for k in range(PAD, length - PAD, WIDTH):
                at = j * row + i * length + k
                z, per_z = load(table, k), load(table, length + k)
                u, u_z = load(work, source * plane + at), load(work, SLOPE_Z * plane + at)
                second, sixth = _second_and_sixth(work, source * plane + at)
                u_zz = (second - u_z * load(table, 2 * length + k)) * (per_z * per_z)
                sixth = sixth - u_z * load(table, 3 * length + k)

                # Along x and J, differences are per node.
                u_x = load(work, SLOPE_X * plane + at)
                u_xx = x_damping = u_zx = u_j = u_jj = j_damping = u_zj = u_xj = spread(0.0)
                for point in range(x_width):
                    there = at + x_first + point * length
                    value = load(work, source * plane + there)
                    u_xx += stencils.x[i, 1, point] * value
                    x_damping += stencils.x[i, 2, point] * value
                    u_zx += stencils.x[i, 0, point] * load(work, SLOPE_Z * plane + there)
                for point in range(j_width):
                    there, weight = at + j_first + point * row, stencils.j[j, 0, point]
                    value = load(work, source * plane + there)
                    u_j += weight * value
                    u_jj += stencils.j[j, 1, point] * value
                    j_damping += stencils.j[j, 2, point] * value
                    u_zj += weight * load(work, SLOPE_Z * plane + there)
                    u_xj += weight * load(work, SLOPE_X * plane + there)

                a = f - z
                z_push = frame.lever * a + b
                nu = cost = spread(0.0)
                if frame.cap > 0.0:
                    p = frame.gamma * (u + u_x * per_x) + u_j * per_j + z_push * u_z
                    gain = (trader.side * trader.direction) * p
                    size, unit_cost = best_rate(gain, threshold, frame.cap, trader.exponent)
                    nu, cost = trader.direction * size, size * unit_cost

                with_n, with_j = a * nn + b * nj, a * nj + b * jj
                z_speed = nu * z_push - m * z
                r = (
                    0.5 * (a * with_n + b * with_j) * u_zz
                    + z_speed * u_z
                    + magnitude(z_speed) * per_z * (1 / 60) * sixth
                    + (m + frame.gamma * nu) * u
                    - trader.side * cost
                )
                if x_width:
                    speed = (x_drift + frame.gamma * nu) * per_x
                    r += x_diffusion * u_xx + per_x * with_n * u_zx
                    r += _transport(speed, x_diffusion, u_x, x_damping, _edge(i, x_nodes))
                if j_width:
                    speed = (j_drift + nu) * per_j
                    r += j_diffusion * u_jj + per_j * (with_j * u_zj + (nj * per_x) * u_xj)
                    r += _transport(speed, j_diffusion, u_j, j_damping, _edge(j, j_nodes))
                store(work, trial * plane + at, load(work, VALUE * plane + at) + trial_step * r)
                store(work, total * plane + at, load(work, base * plane + at) + total_step * r)
            threshold *= cheapening


@leaf
def stiffness(
    work: Floats, stencils: Stencils, frame: Frame, lines: Floats, direction: float
) -> tuple[float, float]:
    """Bounds on the right-hand side's eigenvalues, and on the growth rate of the value."""
    _, j_nodes, x_nodes, length = work.shape
    nu, fastest, growth = direction * frame.cap, 0.0, 0.0
    for j in range(j_nodes):
        state, f, b = lines[j, 0], lines[j, 1], lines[j, 2]
        m = frame.drift + frame.drift_slope * state
        along_z = spread(0.0)
        for k in range(PAD, length - PAD, WIDTH):
            z, per_z = load(stencils.z, k), load(stencils.z, length + k)
            a = f - z
            variance = a * (a * frame.nn + 2.0 * b * frame.nj) + b * b * frame.jj
            speed = larger(magnitude(m * z), magnitude(nu * (frame.lever * a + b) - m * z))
            along_z = larger(along_z, (3.3 * variance * per_z + 1.7 * speed) * per_z)
        bound = lanes.largest(along_z)
        for lattice, nodes, variance_rate, drift, push in (
            (frame.x, x_nodes, frame.nn, m + 0.5 * frame.nn, frame.gamma * nu),
            (frame.j, j_nodes, frame.jj, frame.nj - frame.decay * state, nu),
        ):
            if nodes > 1:
                low = drift - lattice.low_speed
                high = low - (nodes - 1) * lattice.step_speed
                most = max(abs(low), abs(high), abs(low + push), abs(high + push))
                bound += (3.3 * variance_rate / lattice.step + 1.7 * most) / lattice.step
        fastest, growth = max(fastest, bound), max(growth, abs(m), abs(m + frame.gamma * nu))
    return fastest, growth
