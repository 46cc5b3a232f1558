"""The caller's grid, and where its points are put."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing._gaussian.law import (
    State,
    exposures,
    later_drift,
    later_integrals,
    log_growth,
    shock_factors,
    state_at,
    unit_push,
)
from pricing._gaussian.timeline import Timeline, discount, piece_after
from pricing._hjb.equation.exposure import exposure_today
from pricing._hjb.equation.problem import Problem, Trader
from pricing._hjb.policies.dynamics import step_coefficients
from pricing._numerics.compiled import Floats, Records, leaf, record
from pricing._numerics.decay import decayed
from pricing._numerics.lanes import WIDTH
from pricing._values import checks
from pricing._values.checks import LARGEST_EXPONENT
from pricing._values.errors import InvalidInputError, UnpriceableError

_DEVIATIONS = 4.5


@dataclass(frozen=True, kw_only=True)
class BellmanGrid:
    """The numbers of time steps, points along each state, and rates; by default the paper's.

    Fixings and curve steps add to the time steps, and zero is always among the rates.
    """

    steps: int = 30
    spot_points: int = 61
    impact_points: int = 41
    average_points: int = 41
    controls: int = 51

    def __post_init__(self) -> None:
        checks.store(self, steps=checks.integer("grid.steps", self.steps, 1, 5_000))
        for name in ("spot_points", "impact_points", "average_points"):
            checks.store(
                self, **{name: checks.integer(f"grid.{name}", getattr(self, name), 3, 2_001)}
            )
        checks.store(self, controls=checks.integer("grid.controls", self.controls, 2, 255))


def check_size(grid: BellmanGrid, extra_steps: int, field: str) -> None:
    """Refuse a grid that needs too much memory or time. The contract adds `extra_steps`."""
    points = grid.spot_points * grid.impact_points * max(grid.average_points, WIDTH)
    stored = points * (grid.steps + extra_steps)
    for size, limit, what in (
        (points, 4_000_000, "The product of the three numbers of points"),
        (stored, 80_000_000, "Points times steps, fixings included,"),
        (stored * grid.controls, 10_000_000_000, "Points times steps times controls"),
    ):
        if size > limit:
            raise InvalidInputError(
                field,
                f"{what} is {size:,} on the Bellman grid, over the limit of {limit:,}.",
                "Use a coarser grid, or fewer fixings.",
            )


# One row for each time, with the step that starts there.
LEVEL = record(
    *("time", "x_low", "x_step", "i_low", "i_step"),
    # The third state is y = accrued + level·S + by_x·x + by_i·I + offset, which is close to the
    # expected average, or its log. Unlike the accrued part alone, it keeps the kink in one place.
    *("level", "by_x", "by_i", "offset"),
    *("drift", "carried", "pushed", "kept", "added", "weight", "fixing"),
    *("x_shock", "i_shock", "correlation", "charge", "forward", "next_forward"),
)


class Layout(NamedTuple):
    levels: Records
    y_low: float
    y_step: float
    y_today: float


def step_times(problem: Problem, steps: int, end: float) -> Floats:
    """Even steps of at most end/steps within each piece of the timeline."""
    pieces = problem.timeline.pieces[problem.timeline.pieces["start"] < end]
    parts = np.maximum(np.ceil((pieces["end"] - pieces["start"]) * steps / end - 1e-9), 1)
    edges = np.append(0.0, pieces["end"])
    return np.asarray(np.interp(np.arange(parts.sum() + 1), np.append(0, parts.cumsum()), edges))


def lay_out(
    problem: Problem, trader: Trader, rates: Floats, grid: BellmanGrid, times: Floats
) -> Layout:
    """Cover what shocks and the side's trading can reach, at each time."""
    timeline, levels = problem.timeline, np.zeros(times.size, LEVEL)
    levels["time"] = times
    means, deviations = np.empty((2, 2, times.size))
    for n, (row, t) in enumerate(zip(levels, times.tolist(), strict=True)):
        index = piece_after(timeline, t)
        law = State(*_law(timeline, index, t)[0])
        means[:, n], deviations[:, n] = (law.mean_x, law.mean_i), np.sqrt(np.abs([law.xx, law.ii]))
        if n + 1 < times.size:
            _describe_step(problem, row, index, t, times[n + 1])
    if problem.arithmetic:
        steps = levels[:-1]
        start, end = steps["forward"], steps["next_forward"]
        values = 0.5 * steps["weight"] * (start + end) + steps["fixing"] * end
        steps["level"] = values[::-1].cumsum()[::-1] / start

    # Against its own direction, a side trades only to undo the impact state for the penalty.
    memory = np.array([decayed(timeline.decay, t) for t in times])
    moved = np.array([unit_push(timeline, t) for t in times])
    if rates[-1] * moved[-1] > LARGEST_EXPONENT:
        raise UnpriceableError(
            "execution.max_rate",
            f"The Bellman grid would have to reach past e^{LARGEST_EXPONENT:g} times the spot.",
            "Lower it to about the fastest rate that is ever worth trading at.",
        )
    against = -(trader.direction * rates).min()
    undone = min(against, (abs(timeline.initial_state) + 2 * deviations[1, -1]) / times[-1])
    low, high = sorted((trader.direction * trader.limit, -trader.direction * undone))
    for name, size, mean, deviation, pushes in (
        ("x", grid.spot_points, means[0], deviations[0], (low * moved, high * moved)),
        ("i", grid.impact_points, means[1], deviations[1], (rates[0] * memory, rates[-1] * memory)),
    ):
        margin = _DEVIATIONS * deviation + 0.05 * (pushes[1] - pushes[0])
        margin += 0.05 * margin[-1] + 1e-9 * (1 + np.abs(mean).max())
        levels[f"{name}_low"] = mean + pushes[0] - margin
        levels[f"{name}_step"] = (pushes[1] - pushes[0] + 2 * margin) / (size - 1)

    now = exposure_today(problem)
    share = now.w if problem.arithmetic and now.w else 1.0
    ends = (
        np.array([low, high]) * now.leverage + np.array([-1, 1]) * _DEVIATIONS * now.deviation
    ) / share
    ends += np.array([-1e-6, 1e-6])
    if problem.arithmetic:
        today = problem.known + levels[0]["level"]
        ends = max(problem.floating, 1e-6 * today) * np.expm1(np.minimum(ends, 200.0))
    else:
        today = math.log(problem.floating) - 0.5 * problem.deviation**2
    return Layout(levels, today + ends[0], (ends[1] - ends[0]) / (grid.average_points - 1), today)


@leaf
def _law(timeline: Timeline, index: int, t: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The `State`, and the terms of a geometric y. One kernel, so that either average loads it."""
    by_x, by_i = exposures(timeline, index, t)
    offset = later_drift(timeline, index, later_integrals(timeline, index, t)[0])
    return state_at(timeline, index, t)[:], (by_x, by_i, offset)


def _describe_step(problem: Problem, row: np.void, index: int, t: float, end: float) -> None:
    timeline, h = problem.timeline, end - t
    names = ("drift", "carried", "pushed", "kept", "added", "weight")
    for name, value in zip(names, step_coefficients(problem, index, h), strict=False):
        row[name] = value
    piece, (a, b, c) = timeline.pieces[index], shock_factors(timeline, index, h)
    row["fixing"] = piece["fixing"] if end == piece["end"] else 0.0
    row["x_shock"], row["i_shock"] = a, math.hypot(b, c)
    row["correlation"] = b / row["i_shock"] if b else 0.0
    row["charge"] = discount(timeline, t) * decayed(piece["rate"], h) / problem.discount
    if problem.arithmetic:
        for name, time in (("forward", t), ("next_forward", end)):
            row[name] = math.exp(log_growth(State(*_law(timeline, index, time)[0])))
    else:
        row["by_x"], row["by_i"], row["offset"] = _law(timeline, index, t)[1]
