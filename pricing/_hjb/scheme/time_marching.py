"""One stage of the backward solve.

Explicit steps suit this equation. Where shocks dominate, the value is smooth and a coarse axis
with long steps is enough. Where trading dominates, accuracy limits the step as much as stability.
"""

import math
from typing import NamedTuple

from pricing._gaussian.timeline import piece_after
from pricing._hjb.equation.coefficients import Coefficients, coefficients_at
from pricing._hjb.equation.problem import Problem, Trader
from pricing._hjb.scheme.differences import Stage, advance, find_trades
from pricing._hjb.scheme.runge_kutta import (
    ALPHA,
    FOUR_STAGE_LOAD,
    MOST_FOUR_STAGE_LOAD,
    MOST_LOAD,
    next_step,
    starting_load,
    step_for,
)
from pricing._hjb.scheme.small_fixings import SMALL, first_piece, middle_exposure, smoothing
from pricing._hjb.scheme.stability import steps_a_year
from pricing._hjb.scheme.work import TOTAL, TRIAL_A, TRIAL_B, VALUE, Work, copy_lines, new_work
from pricing._numerics.compiled import Floats, Records, inlined, kernel

# A step's share of its stage, over the spacing: so refining z refines time too, where stability
# alone would allow a stage in one step.
_LONGEST = 1.3
_JOLT = 0.1  # A fixing of this share of the weight left changes the stable step too much to guess.
_FIFTH_STAGE_COST = 1.25  # In steps of four stages.
_LAYER = 2.0  # κ·h from which three samples miss the layer that k has before a fixing.


class _Span(NamedTuple):
    """A step back from time t, in piece `last`, to `until`, in piece `first`."""

    t: float
    until: float
    last: int
    first: int
    swapped: bool  # For `smoothing`.


class _Task(NamedTuple):
    """What is the same for every step of stage n."""

    problem: Problem
    trader: Trader
    grids: Records
    n: int
    work: Work


@inlined
def _take_step(
    task: _Task,
    pde: Coefficients,
    span: _Span,
    now: int,
    after: int,
    long: bool,
    begun: bool,
) -> Coefficients:
    """Step from plane `now`, at whose time `pde` is, into plane `after`.

    If `begun`, the trades at `now` have just been found. Returns the coefficients at the far end.
    """
    problem, trader, grids, n, work = task
    t, until, last, first, swapped = span
    h, a, b = t - until, TRIAL_A, TRIAL_B
    middle = until + 0.5 * h
    inside, extras, exposure = last, (0.0, 0.0, 0.0, 0.0), 0.0
    if first < last:
        inside = piece_after(problem.timeline, middle)
        extras = smoothing(problem, first, last, swapped)
    piece = problem.timeline.pieces[last]
    if first < last or (
        t == piece["end"] and piece["fixing"] > 0.0 and problem.timeline.decay * h > _LAYER
    ):
        exposure = middle_exposure(problem, first, last, until)
    # Slopes at the near end, twice in the middle, there again for a long step, and at the far end.
    for slope, stage in enumerate(
        (
            Stage(now, now, a, now, after, 0.0, 0.5 * h, h / 6),
            Stage(a, now, b, after, after, 0.0, 0.5 * h, h / 3),
            Stage(b, now, a, after, after, 0.0, 0.5 * h if long else h, h / 3),
            Stage(a, now, b, after, after, 2.0 * (1.0 - ALPHA), ALPHA * h, 0.0),
            Stage(b if long else a, now, a if long else b, after, after, 0.0, 0.0, h / 6),
        )
    ):
        if slope == 3 and not long:
            continue
        if slope == 1 or slope == 4 or (first < last and slope < 3):
            index, time = (
                (last, t) if slope == 0 else (first, until) if slope == 4 else (inside, middle)
            )
            extra = (extras[min(slope, 3)], exposure if 0 < slope < 3 else 0.0)
            pde = coefficients_at(problem, trader, grids, n, index, time, extra, work.lines)
        if slope > 0 or first < last or not begun:
            find_trades(work, pde, trader, stage.source, stage.trial)
        advance(work, pde, stage)
    return pde


@inlined
def _next_span(
    task: _Task,
    t: float,
    index: int,
    longest: float,
    allowed: float,
    rate: float,
    trend: float,
    swapped: bool,
) -> _Span:
    """The next step back from time t: over several whole pieces if it can be, or within one."""
    problem, start = task.problem, task.grids[task.n]["time"]
    piece, first = problem.timeline.pieces[index], index
    if t == piece["end"]:
        first = first_piece(
            problem, index, max(t - min(step_for(allowed, rate, trend), longest), start)
        )
    if first < index:
        return _Span(t, problem.timeline.pieces[first]["start"], index, first, not swapped)
    until = max(piece["start"], start)
    step = next_step(t - until, allowed, rate, trend, longest)
    return _Span(t, t - step if step < t - until else until, index, first, swapped)


@kernel
def march(
    problem: Problem,
    trader: Trader,
    grids: Records,
    n: int,
    spacing: float,
    nodes: Floats,
    side_stencils: tuple[Floats, Floats],
    times: Floats,
    saved: Floats,
    most_steps: float,
) -> tuple[int, float]:
    """Take the values in `saved[0]` from the end of stage n back to its start.

    On the way it fills `times` and `saved`, as far as it needs. Returns the index of the start in
    them, and the steps taken. Gives up, with infinite steps, rather than pass `most_steps`.
    """
    timeline, start, t = problem.timeline, grids[n]["time"], grids[n + 1]["time"]
    room, work = saved.shape[0], new_work(problem, nodes, *side_stencils)
    copy_lines(saved[0], work.planes[VALUE], nodes.size)
    times[0], last, steps = t, 0, 0.0
    interval, longest = (t - start) / (room - 1), _LONGEST * spacing * (t - start)

    task = _Task(problem, trader, grids, n, work)
    index, now, after = piece_after(timeline, t), VALUE, TOTAL
    rate, trend, swapped = -1.0, 0.0, False  # `rate` is in steps a year, and unknown if negative.
    loaded = 0.0 if t == problem.horizon else math.inf
    while t > start:
        moved = timeline.pieces[index]["start"] >= t
        while timeline.pieces[index]["start"] >= t:
            index -= 1
            piece, later = timeline.pieces[index], timeline.pieces[index + 1]
            if piece["fixing"] > _JOLT * later["w"] or piece["sigma"] != later["sigma"]:
                rate = -1.0
        piece = timeline.pieces[index]
        if moved or rate < 0.0:
            pde = coefficients_at(problem, trader, grids, n, index, t, (0.0, 0.0), work.lines)
        begun = rate < 0.0
        if begun:
            find_trades(work, pde, trader, now, TRIAL_A)
            rate, trend = steps_a_year(work, pde, spacing), 0.0
            if t < problem.horizon and piece["fixing"] <= SMALL * piece["w"]:
                # The rate grows with the weight still to fix: as its square where shocks set it,
                # and in proportion where trading does.
                trend = 1.5 * rate / (problem.horizon - t)
        if not steps + (t - start) * rate <= most_steps:
            return last, math.inf

        most = longest
        if trader.limit > 0.0 and piece["density"] > 0.0:
            # As a continuous average ends, cheap trading falls from its limit to nothing at once.
            # So steps start short, and may then triple the time gone.
            most = min(most, max(2.0 * (problem.horizon - t), 0.75 * longest * spacing**2))
        span = _next_span(task, t, index, most, starting_load(loaded), rate, trend, swapped)
        until, first, swapped = span.until, span.first, span.swapped
        h = t - until
        long = (rate + trend * h) * h > FOUR_STAGE_LOAD
        steps += _FIFTH_STAGE_COST if long else 1.0
        pde = _take_step(task, pde, span, now, after, long, begun)
        reached = steps_a_year(work, pde, spacing)
        if not reached * h <= (MOST_LOAD if long else MOST_FOUR_STAGE_LOAD):
            # Too heavy, so take it again. An unstable step may have measured anything at all.
            trend = (min(reached, 4.0 / h) - rate) / h
            rate = rate if reached > 0.0 else math.inf
            pde = coefficients_at(problem, trader, grids, n, index, t, (0.0, 0.0), work.lines)
            continue
        loaded += 0.5 * (rate + reached) * h
        rate, trend = reached, max(reached - rate, 0.0) / h
        t, index, now, after = until, first, after, now
        if t == start or (last < room - 2 and t <= times[0] - (last + 1) * interval):
            last += 1
            times[last] = t
            copy_lines(work.planes[now], saved[last], nodes.size)
    return last, steps
