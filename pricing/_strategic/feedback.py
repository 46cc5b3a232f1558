"""Reading the optimal rate off a solved surface, equation (67)."""

import math

import numpy as np

from pricing._numerics.compiled import Floats, Records, kernel, leaf
from pricing._passive.gaussian import exposures, later_drift, later_integrals, log_growth, state_at
from pricing._passive.timeline import piece_after
from pricing._strategic.frame import Lattice, frame_at
from pricing._strategic.paths import (
    BY_IMPACT,
    BY_LOG_SPOT,
    RATE,
    move,
    step_coefficients,
    stepped,
)
from pricing._strategic.problem import Problem, Trader
from pricing._strategic.remainder import new_lines
from pricing._strategic.surface import Layer, new_weights, sample


@leaf
def _remainder_at(lines: Floats, lattice: Lattice, state: float) -> tuple[float, float]:
    """f and b between or beyond the J nodes. log f is close to linear, so a parabola is ample."""
    last = lines.shape[0] - 1
    position = min(max((state - lattice.low) / lattice.step, 0.0), float(last))
    line = max(min(int(position), last - 1), 0)
    slope, curve = lines[line, 2] / lines[line, 1], 0.0
    if last:
        curve = (lines[line + 1, 2] / lines[line + 1, 1] - slope) / lattice.step
    distance = state - lines[line, 0]
    f = lines[line, 1] * math.exp(distance * (slope + 0.5 * curve * distance))
    return f, f * (slope + curve * distance)


@kernel
def decide(
    problem: Problem,
    trader: Trader,
    grids: Records,
    n: int,
    layer: Layer,
    t: float,
    ahead: float,
    paths: Floats,
) -> None:
    """Set each path's rate and gradient at time t, in stage n.

    They are those of the state expected a time `ahead` later. Looking half a step ahead removes
    most of the loss from holding the rate over the step, and uses nothing unknown at t.
    """
    timeline, weights, lines = problem.timeline, new_weights(), new_lines(layer.values.shape[1])
    index, then = piece_after(timeline, t), t + ahead
    frame = frame_at(problem, trader, grids, n, index, then, 0.0, lines)
    coefficients, law = step_coefficients(problem, index, ahead), state_at(timeline, index, then)
    snapshot = 0
    while snapshot < layer.times.size - 2 and layer.times[snapshot + 1] > then:
        snapshot += 1
    blend = (layer.times[snapshot] - then) / (layer.times[snapshot] - layer.times[snapshot + 1])

    w = k = rest = 0.0
    if not problem.arithmetic:
        w, k = exposures(timeline, index, then)
        of_w, _, variance = later_integrals(timeline, index, then)
        rest = later_drift(timeline, index, of_w)
        rest += problem.known + 0.5 * variance - math.log(problem.floating)

    for path in range(paths.shape[0]):
        x, impact, accrued = stepped(problem.arithmetic, coefficients, paths, path, (0.0, 0.0, 0.0))
        if problem.arithmetic:
            state = impact - law.mean_i
            x += frame.beta * state - log_growth(law)
            unit, (f, b) = math.exp(x), _remainder_at(lines, frame.j, state)
            a = (problem.strike - problem.known - accrued) / unit
            point = (f - a, x, state)
        else:
            unit, a, b = problem.floating, 0.0, 0.0
            point = (math.exp(accrued + w * x + k * impact + rest), 0.0, 0.0)
        u, u_z, u_x, u_j = sample(problem, layer, snapshot, blend, frame.x, frame.j, point, weights)
        if problem.arithmetic:
            by_spot = u + u_x + a * u_z
            by_impact, threshold = frame.beta * by_spot + u_j + b * u_z, frame.threshold / unit
        else:
            by_spot, by_impact, threshold = w * point[0] * u_z, k * point[0] * u_z, frame.threshold
        rate = 0.0
        if frame.cap > 0.0:
            p = (timeline.transient + timeline.permanent) * by_spot + by_impact
            share = min(max(trader.side * trader.direction * p / threshold, 0.0), 1.0)
            rate = frame.cap * (share if trader.exponent == 1.0 else share ** (1 / trader.exponent))
        paths[path, RATE] = trader.direction * rate + 0.0
        paths[path, BY_LOG_SPOT], paths[path, BY_IMPACT] = unit * by_spot, unit * by_impact


@kernel
def follow_stage(
    problem: Problem,
    trader: Trader,
    grids: Records,
    n: int,
    layer: Layer,
    mesh: Floats,
    wanted: Floats,
    path: Floats,
    rates: Floats,
) -> None:
    """Take one path through stage n without shocks.

    `rates[0]` gets the rate over each step, and `rates[1]` that at its start, where `wanted`.
    """
    calm = np.empty((0, 2))
    for step in range(mesh.size - 1):
        t, end = mesh[step], mesh[step + 1]
        if grids[n]["time"] <= t < grids[n + 1]["time"]:
            if wanted[step]:
                decide(problem, trader, grids, n, layer, t, 0.0, path)
                rates[1, step] = path[0, RATE]
            decide(problem, trader, grids, n, layer, t, 0.5 * (end - t), path)
            rates[0, step] = path[0, RATE]
            move(problem, trader, t, end, path, calm)
