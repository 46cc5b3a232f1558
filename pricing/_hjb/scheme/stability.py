"""How short a time step must be, at the rates that the side is really trading."""

import math

from pricing._hjb.equation.coefficients import Coefficients
from pricing._hjb.grids.axis import PAD
from pricing._hjb.scheme.runge_kutta import squared_rate
from pricing._hjb.scheme.terms import j_terms, x_drift, z_terms
from pricing._hjb.scheme.work import TRADE, Work
from pricing._numerics.compiled import inlined, leaf
from pricing._numerics.lanes import (
    WIDTH,
    Lanes,
    larger,
    largest,
    load,
    magnitude,
    smaller,
    spread_for,
)

# Bounds on what the stencils multiply a wave by. The second difference reaches 6.04 and the first
# 1.59; the rest is room for the mixed derivatives and the damping.
_DIFFUSION_BOUND, _ADVECTION_BOUND = 6.6, 1.7
# One shock moves both z and x. Where it spreads each as fast, the mixed derivative takes the bound
# to 6.75, and `SLACK` to 7.02. So this much of the lesser diffusion is added.
_MIXED_BOUND = 1.2


@inlined
def _size(speed: Lanes, node: int, nodes: int) -> Lanes:
    """Of a drift along x or J. One that would leave by an edge is dropped."""
    up = 1.0 if nodes == 3 or node < nodes - 1 else 0.0
    down = -1.0 if nodes == 3 or node > 0 else 0.0
    return larger(up * speed, down * speed)


@leaf
def steps_a_year(work: Work, pde: Coefficients, spacing: float) -> float:
    """After `find_trades`: enough for stability, and to follow the value's growth."""
    planes, per_x, per_j = work.planes, 1.0 / pde.x.step, 1.0 / pde.j.step
    _, j_nodes, x_nodes, length = planes.shape
    squared = busiest = spread_for(planes, 0.0)
    most_drift = 0.0
    for j in range(j_nodes):
        m, j_drift, j_diffusion = j_terms(work, pde, j)
        across = 0.5 * pde.nn * per_x**2 * (x_nodes > 1) + j_diffusion * (j_nodes > 1)
        most_drift = max(most_drift, abs(m))
        for k in range(PAD, length - PAD, WIDTH):
            z, fastest = z_terms(work, pde, j, k), spread_for(planes, 0.0)
            for i in range(x_nodes):
                nu = load(planes, ((TRADE * j_nodes + j) * x_nodes + i) * length + k)
                moving = magnitude(nu * (z.push * z.per_node) + z.drift * z.per_node)
                moving += _size(x_drift(work, pde, j, i) + (pde.gamma * per_x) * nu, i, x_nodes)
                moving += _size(j_drift + per_j * nu, j, j_nodes)
                fastest, busiest = larger(fastest, moving), larger(busiest, magnitude(nu))
            real = _DIFFUSION_BOUND * (z.diffusion + across)
            real += _MIXED_BOUND * smaller(z.diffusion, across)
            squared = larger(squared, squared_rate(real, _ADVECTION_BOUND * fastest))
    growth = most_drift + abs(pde.gamma) * float(largest(busiest))
    return math.sqrt(largest(squared)) + growth / spacing
