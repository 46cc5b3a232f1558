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
    z_stencils,
)
from pricing._strategic.frame import frame_at
from pricing._strategic.problem import Problem, Trader
from pricing._strategic.remainder import new_lines
from pricing._strategic.spans import first_piece, smoothing

_STABLE = 2.7  # The method is stable for eigenvalue × step up to about this size.
_OVERSHOOT = 1.1  # A step that turns out longer than that by this factor is taken again.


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

    index, now, after = piece_after(timeline, t), VALUE + 0, TOTAL + 0
    rate, trend, sign = -1.0, 0.0, 1.0  # `rate` is in steps a year, and unknown if negative.
    frame = frame_at(problem, trader, grids, n, index, t, 0.0, lines)
    while t > start:
        if timeline.pieces[index]["start"] >= t or rate < 0.0:
            while timeline.pieces[index]["start"] >= t:
                index -= 1
                piece, later = timeline.pieces[index], timeline.pieces[index + 1]
                if piece["fixing"] > 0.1 * later["w"] or piece["sigma"] != later["sigma"]:
                    rate = -1.0
            frame = frame_at(problem, trader, grids, n, index, t, 0.0, lines)
        if rate < 0.0:
            planes = (now, now, TRIAL_A + 0, now, after)
            fastest, growth = accumulate(
                work, stencils, frame, lines, trader, planes, 0.0, 0.0, n >= 0
            )
            rate, trend = fastest / _STABLE + growth / spacing, 0.0
        if not steps + (t - start) * rate <= most_steps:
            return times[:count], saved[:count], math.inf

        # The longest step that will still be stable at its far end, where the rate is higher.
        h = min(2.0 / (rate + math.sqrt(rate * rate + 4.0 * trend)), longest)
        if trader.limit > 0.0 and timeline.pieces[index]["density"] > 0.0:
            # As a continuous average ends, cheap trading falls from its limit to nothing at once.
            h = min(h, max(2.0 * (problem.horizon - t), 0.5 * longest * spacing**2))
        until, first = max(timeline.pieces[index]["start"], start), index
        extras = (0.0, 0.0, 0.0, 0.0)
        if t == timeline.pieces[index]["end"]:
            first = first_piece(problem, index, max(t - h, start))
        if first < index:
            until, extras, sign = (
                timeline.pieces[first]["start"],
                smoothing(problem, first, index),
                -sign,
            )
        elif t - until > h:
            until = t - (t - until) / math.ceil((t - until) / h)
        h, middle, steps = t - until, until + 0.5 * (t - until), steps + 1.0
        for stage, (planes, trial, total) in enumerate(
            (
                ((now, now, TRIAL_A + 0, now, after), 0.5, 1 / 6),
                ((TRIAL_A + 0, now, TRIAL_B + 0, after, after), 0.5, 1 / 3),
                ((TRIAL_B + 0, now, TRIAL_A + 0, after, after), 1.0, 1 / 3),
                ((TRIAL_A + 0, now, TRIAL_B + 0, after, after), 0.0, 1 / 6),
            )
        ):
            if stage % 2 or first < index:
                time = t if stage == 0 else until if stage == 3 else middle
                at = index if stage == 0 else first
                at = piece_after(timeline, middle) if first < index and 0 < stage < 3 else at
                extra = extras[3 - stage if sign < 0.0 and 0 < stage < 3 else stage]
                frame = frame_at(problem, trader, grids, n, at, time, extra, lines)
            fastest, growth = accumulate(
                work, stencils, frame, lines, trader, planes, trial * h, total * h, stage == 3
            )
        reached = fastest / _STABLE + growth / spacing
        if not reached * h <= _OVERSHOOT:
            rate, trend = min(reached, 4.0 / h) if reached > 0.0 else math.inf, 0.0
            frame = frame_at(problem, trader, grids, n, index, t, 0.0, lines)
            continue
        rate, trend = reached, max(reached - rate, 0.0) / h
        t, index, now, after = until, first, after, now
        if t == start or (count <= snapshots and t <= times[0] - count * interval):
            times[count] = t
            _copy(work[now], saved[count])
            count += 1
    return times[:count], saved[:count], steps
