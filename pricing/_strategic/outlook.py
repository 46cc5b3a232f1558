"""What is left of the average at a given time."""

import math
from typing import NamedTuple

from pricing._numerics.compiled import leaf
from pricing._passive.gaussian import exposures, later_integrals
from pricing._passive.timeline import piece_after
from pricing._strategic.problem import Problem


class Outlook(NamedTuple):
    w: float
    k: float
    later_w: float  # The integral of w.
    leverage: float  # How far trading at unit rate from now on moves the weighted log spot.
    deviation: float  # How far the shocks still to come move it.


@leaf
def outlook(problem: Problem, t: float) -> Outlook:
    """The outlook just after time t."""
    timeline = problem.timeline
    if t >= problem.horizon:
        return Outlook(0.0, 0.0, 0.0, 0.0, 0.0)
    index = piece_after(timeline, t)
    w, k = exposures(timeline, index, t)
    of_w, of_k, of_v = later_integrals(timeline, index, t)
    leverage = (timeline.transient + timeline.permanent) * of_w + of_k
    return Outlook(w, k, of_w, leverage, math.sqrt(of_v))


def outlook_today(problem: Problem) -> Outlook:
    """For callers that are not kernels."""
    return Outlook(*_today(problem))


@leaf
def _today(problem: Problem) -> tuple[float, ...]:
    return outlook(problem, 0.0)[:]
