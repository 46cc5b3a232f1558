"""One stage of the backward solve, by the classical Runge-Kutta method.

Explicit steps suit this equation. Where shocks dominate, the value is smooth and a coarse axis
with long steps is enough. Where trading dominates, accuracy limits the step as much as stability.
"""

import math

import numpy as np

from pricing._numerics.compiled import Floats, Records, kernel, leaf
from pricing._numerics.lanes import WIDTH
from pricing._passive.timeline import piece_after
from pricing._strategic.axis import PAD, STENCIL, Axis, locate
from pricing._strategic.differences import (
    TOTAL,
    TRIAL_A,
    TRIAL_B,
    VALUE,
    Stencils,
    accumulate,
    stiffness,
    z_stencils,
)
from pricing._strategic.frame import frame_at
from pricing._strategic.problem import Problem, Trader
from pricing._strategic.remainder import new_lines

_STABLE = 2.7  # The method is stable for eigenvalue × step up to about this size.


@leaf
def far_slope(problem: Problem, above: bool) -> float:
    """u_z of an arithmetic value beyond one end of the axis; NaN for a geometric one."""
    if not problem.arithmetic:
        return math.nan
    return problem.payoff_sign if above == (problem.payoff_sign > 0.0) else 0.0


@kernel
def payoff(problem: Problem, axis: Axis, nodes: Floats, j_nodes: int, x_nodes: int) -> Floats:
    kink = 0.0 if problem.arithmetic else problem.strike / problem.floating
    values, centre = np.empty((j_nodes, x_nodes, nodes.size)), PAD + axis.below
    for j in range(j_nodes):
        for i in range(x_nodes):
            for k in range(nodes.size):
                values[j, i, k] = max(problem.payoff_sign * (nodes[k] - kink), 0.0)
            if axis.anchor == kink:
                # Euler-Maclaurin: with this term, sums over the kink are of fourth order.
                values[j, i, centre] += (nodes[centre + 1] - nodes[centre - 1]) / 24.0
    return values


@kernel
def regrid(
    problem: Problem, axis: Axis, nodes: Floats, values: Floats, new_nodes: Floats
) -> Floats:
    j_nodes, x_nodes, _ = values.shape
    result, weights = np.zeros((j_nodes, x_nodes, new_nodes.size)), np.empty((2, STENCIL))
    for k in range(PAD, new_nodes.size - PAD):
        first, beyond = locate(axis, nodes, new_nodes[k], weights)
        extra = 0.0
        if problem.arithmetic:
            extra = beyond * far_slope(problem, beyond > 0.0)
            if beyond != 0.0 and extra == 0.0:
                continue
        elif beyond != 0.0:
            for a in range(STENCIL):
                weights[0, a] += beyond * weights[1, a]
        for j in range(j_nodes):
            for i in range(x_nodes):
                value = extra
                for a in range(STENCIL):
                    value += weights[0, a] * values[j, i, first + a]
                result[j, i, k] = value
    return result


@leaf
def _copy(source: Floats, target: Floats) -> None:
    for j in range(source.shape[0]):
        for i in range(source.shape[1]):
            for k in range(source.shape[2]):
                target[j, i, k] = source[j, i, k]


@kernel
def _new_work(j_nodes: int, x_nodes: int, length: int) -> Floats:
    """Zeros, placed so that each line's first node starts a cache line."""
    size = 6 * j_nodes * x_nodes * length
    room = np.zeros(size + WIDTH)
    skip = -(np.intp(room.ctypes.data) // 8 + PAD) % WIDTH
    return room[skip : skip + size].reshape((6, j_nodes, x_nodes, length))


@kernel
def march(
    problem: Problem,
    trader: Trader,
    grids: Records,
    n: int,
    spacing: float,
    nodes: Floats,
    side_stencils: tuple[Floats, Floats],
    values: Floats,
    snapshots: int,
    most_steps: float,
) -> tuple[Floats, Floats, float]:
    """Take `values` from the end of stage n back to its start.

    Returns falling times, the values at each, and the steps taken. The times are the two ends and
    up to `snapshots` between. Gives up, with infinite steps, rather than pass `most_steps`.
    """
    timeline, start, t = problem.timeline, grids[n]["time"], grids[n + 1]["time"]
    stencils = Stencils(
        z_stencils(nodes),
        side_stencils[0],
        side_stencils[1],
        far_slope(problem, False),
        far_slope(problem, True),
    )
    j_nodes, x_nodes, length = values.shape
    work, lines = _new_work(j_nodes, x_nodes, length), new_lines(j_nodes)
    times, saved = np.empty(snapshots + 2), np.empty((snapshots + 2, j_nodes, x_nodes, length))
    _copy(values, work[VALUE])
    _copy(values, saved[0])
    times[0], count, steps = t, 1, 0.0
    interval, longest = (t - start) / (snapshots + 1), 2.0 * spacing * (t - start)

    index = piece_after(timeline, t)
    while t > start:
        while timeline.pieces[index]["start"] >= t:
            index -= 1
        end, until = t, max(timeline.pieces[index]["start"], start)
        frame = frame_at(problem, trader, grids, n, index, until, lines)
        fastest, growth = stiffness(work, stencils, frame, lines, trader.direction)
        frame = frame_at(problem, trader, grids, n, index, end, lines)
        also_fastest, also_growth = stiffness(work, stencils, frame, lines, trader.direction)
        rate = max(fastest, also_fastest) / _STABLE + max(growth, also_growth) / spacing
        needed = (end - until) * max(rate, 1.0 / longest)
        if not steps + needed <= most_steps:
            return times[:count], saved[:count], math.inf
        parts = max(math.ceil(needed), 1)
        h, steps = (end - until) / parts, steps + parts
        for part in range(parts - 1, -1, -1):
            t = until + part * h
            for stage, (planes, trial, total) in enumerate(
                (
                    ((VALUE + 0, TRIAL_A + 0, VALUE + 0, TOTAL + 0), 0.5, 1 / 6),
                    ((TRIAL_A + 0, TRIAL_B + 0, TOTAL + 0, TOTAL + 0), 0.5, 1 / 3),
                    ((TRIAL_B + 0, TRIAL_A + 0, TOTAL + 0, TOTAL + 0), 1.0, 1 / 3),
                    ((TRIAL_A + 0, TRIAL_B + 0, TOTAL + 0, VALUE + 0), 0.0, 1 / 6),
                )
            ):
                if stage % 2:
                    time = t + 0.5 * h if stage == 1 else t
                    frame = frame_at(problem, trader, grids, n, index, time, lines)
                accumulate(work, stencils, frame, lines, trader, planes, trial * h, total * h)
            if t == start or (count <= snapshots and t <= times[0] - count * interval):
                times[count] = t
                _copy(work[VALUE], saved[count])
                count += 1
    return times[:count], saved[:count], steps
