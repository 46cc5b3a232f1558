"""The coefficients of the reduced HJB equation at one time. docs/mathematics/solver.md derives it.

The value is N·u(t, z, x, J) at maturity. With a = f − z, b = ∂f/∂J and m the drift of N:

    0 = u_t + ½(a²·nn + 2ab·nj + b²·jj) u_zz + ½nn·u_xx + ½jj·u_JJ
        + (a·nn + b·nj) u_zx + (a·nj + b·jj) u_zJ + nj·u_xJ
        − mz·u_z + (m + ½nn) u_x + (nj − κJ) u_J + m·u + best of { νp ± C(ν)/N },
    p = γ(u + u_x) + u_J + (lever·a + b) u_z.

For an arithmetic average z = (E[average] − strike)/N. For a geometric one N is constant and z is
E[average]/N, which is the whole state: f, b, m and γ vanish, and the grid is one line.
"""

import math
from typing import NamedTuple

from pricing._gaussian.law import exposures, state_at, variance_rate
from pricing._hjb.equation.problem import Problem, Trader
from pricing._hjb.equation.remaining_average import remaining_average
from pricing._numerics.compiled import Floats, Records, leaf


class Lattice(NamedTuple):
    """Evenly spaced nodes that move: node i is at low + i·step."""

    low: float
    step: float
    low_speed: float
    step_speed: float


class Coefficients(NamedTuple):
    nn: float  # The covariance rates of log N and J.
    nj: float
    jj: float
    beta: float
    gamma: float
    lever: float
    drift: float  # m = drift + drift_slope·J.
    drift_slope: float
    decay: float
    cap: float
    threshold: float  # The |p| from which the rate is at the cap, where x = 0.
    x: Lattice
    j: Lattice


@leaf
def _lattice(
    low: float, next_low: float, step: float, next_step: float, elapsed: float, length: float
) -> Lattice:
    low_speed, step_speed = (next_low - low) / length, (next_step - step) / length
    return Lattice(low + low_speed * elapsed, step + step_speed * elapsed, low_speed, step_speed)


@leaf
def coefficients_at(
    problem: Problem,
    trader: Trader,
    grids: Records,
    n: int,
    index: int,
    t: float,
    extra: tuple[float, float],
    lines: Floats,
) -> Coefficients:
    """At time t, in stage n and piece `index`. Also fills `lines` with J, f and b.

    `extra` is added to w and k, for a step too long to see their every turn.
    """
    timeline, grid, following = problem.timeline, grids[n], grids[n + 1]
    piece, lam, kappa = timeline.pieces[index], timeline.transient, timeline.decay
    elapsed, length = t - grid["time"], following["time"] - grid["time"]
    x = _lattice(
        grid["x_low"], following["x_low"], grid["x_step"], following["x_step"], elapsed, length
    )
    j = _lattice(
        grid["j_low"], following["j_low"], grid["j_step"], following["j_step"], elapsed, length
    )

    cap, psi = grid["cap"], trader.exponent
    compounding = math.exp(-piece["interest"] - piece["rate"] * (t - piece["start"]))
    threshold = (1.0 + psi) * trader.cost * compounding / problem.discount
    threshold *= cap if psi == 1.0 else cap**psi
    if not problem.arithmetic:
        w, k = exposures(timeline, index, t)
        w, k = w + extra[0], k + extra[1]
        v, g = variance_rate(timeline, index, w, k), (lam + timeline.permanent) * w + k
        threshold /= problem.floating
        return Coefficients(v, 0.0, 0.0, 0.0, 0.0, -g, 0.0, 0.0, 0.0, cap, threshold, x, j)

    beta_speed = (following["beta"] - grid["beta"]) / length
    beta = grid["beta"] + beta_speed * elapsed
    for line in range(lines.shape[0]):
        lines[line, 0] = j.low + line * j.step
    remaining_average(timeline, problem.nodes, index, t, beta, lines)
    for line in range(lines.shape[0] if extra[0] or extra[1] else 0):
        tilt = math.exp(-beta * lines[line, 0])
        added = (extra[0] + extra[1] * lines[line, 0]) * tilt
        lines[line, 1] += added
        lines[line, 2] += extra[1] * tilt - beta * added
    jj, cross = piece["eta"] ** 2, timeline.correlation * piece["sigma"] * piece["eta"]
    gamma = lam + timeline.permanent + beta
    return Coefficients(
        variance_rate(timeline, index, 1.0, beta),
        cross + beta * jj,
        jj,
        beta,
        gamma,
        gamma,
        beta * (cross + 0.5 * beta * jj) - lam * state_at(timeline, index, t).xi,
        lam + beta_speed - kappa * beta,
        kappa,
        cap,
        threshold,
        x,
        j,
    )
