"""The life of an option, cut into pieces within which no parameter changes and nothing fixes."""

import math
from typing import NamedTuple

import numpy as np

from pricing._numerics.compiled import Floats, Records, leaf, record
from pricing._passive.averaging import Weights
from pricing._values.curves import StepCurve, forward_knots
from pricing._values.markets import Impact, Market

PIECE = record(
    *("start", "end", "rate", "dividend_yield", "sigma", "eta"),
    # The average's weight: spread over the piece, per year, and fixed at its end.
    *("density", "fixing"),
    # Filled by `gaussian.integrate`: the exposures just before `end`, and their integrals beyond.
    *("w", "k", "later_w", "later_k", "later_variance", "later_drift"),
    # Filled by `gaussian.integrate`: the state at `start`, seen from today.
    *("mean_x", "mean_i", "xx", "xi", "ii", "interest"),
)


class Timeline(NamedTuple):
    pieces: Records
    transient: float
    permanent: float
    decay: float
    correlation: float
    initial_state: float


def cut_timeline(
    maturity: float, weights: Weights, market: Market, impact: Impact, panels: int = 1
) -> Timeline:
    """Cut at fixings and curve steps, and the averaging window into at least `panels` pieces."""
    parameters = (market.rate, market.dividend_yield, market.volatility, impact.noise)
    window = maturity - weights.start
    cuts = {weights.start + window * panel / panels for panel in range(panels)}
    cuts.update(weights.times.tolist())
    for parameter in parameters:
        if isinstance(parameter, StepCurve):
            cuts.update(parameter.times[:-1])
    knots = forward_knots(market.forward_curve, market.spot) if market.forward_curve else None
    if knots:
        cuts.update(knots[0])
    ends = np.array([*sorted(cut for cut in cuts if 0 < cut < maturity), maturity])

    # The kernel fills in the constants, which NumPy would take longer to do.
    constants = tuple([0.0 if isinstance(each, StepCurve) else each for each in parameters])
    pieces = np.zeros(ends.size, PIECE)
    _place(pieces, ends, constants, weights.times, weights.sizes, weights.start, weights.density)
    for name, curve in zip(("rate", "dividend_yield", "sigma", "eta"), parameters, strict=True):
        if isinstance(curve, StepCurve):
            pieces[name] = np.array(curve.values)[np.searchsorted(curve.times[:-1], ends)]
    if knots and maturity:
        times, logs = map(np.array, knots)
        slopes = np.append(np.diff(logs) / np.diff(times), 0.0)
        pieces["dividend_yield"] = pieces["rate"] - slopes[times.searchsorted(ends) - 1]
    return Timeline(
        pieces,
        impact.transient,
        impact.permanent,
        impact.decay,
        impact.correlation,
        impact.initial_state,
    )


@leaf
def _place(
    pieces: Records,
    ends: Floats,
    constants: tuple[float, ...],
    times: Floats,
    sizes: Floats,
    start: float,
    density: float,
) -> None:
    fixing = 0
    for index in range(ends.size):
        piece = pieces[index]
        piece["start"], piece["end"] = ends[index - 1] if index else 0.0, ends[index]
        piece["rate"], piece["dividend_yield"], piece["sigma"], piece["eta"] = constants
        piece["density"] = density if ends[index] > start else 0.0
        while fixing < times.size and times[fixing] <= ends[index]:
            piece["fixing"] += sizes[fixing]
            fixing += 1


@leaf
def piece_after(timeline: Timeline, t: float) -> int:
    """The index of the piece that runs on from time t; the last one at maturity."""
    low, high = 0, timeline.pieces.size - 1
    while low < high:
        middle = (low + high) // 2
        if timeline.pieces[middle]["end"] > t:
            high = middle
        else:
            low = middle + 1
    return low


@leaf
def discount(timeline: Timeline, t: float) -> float:
    """Today's value of one unit paid at time t."""
    piece = timeline.pieces[piece_after(timeline, t)]
    return math.exp(-piece["interest"] - piece["rate"] * (t - piece["start"]))
