"""The put's derivative by every value and variance of a strip, from one more pass over its law.

Let W_k(B) be the put given that what is fixed from k on is worth B at fixing k. Going forwards,

    W_k(B) = E W_(k−1)(c_(k−1) + B·e^(X_k)).

So B·W′ and B²·W″ are each a Gaussian average of their values at the fixing before, times one or two
factors of the share that was still to be fixed. Weighed by the law of B, the first gives the
derivative by c_k and the second that by the variance of X_k. No difference is ever taken.
"""

import math

import numpy as np

from pricing._arithmetic.recursion import DEVIATIONS
from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, Records, kernel, leaf
from pricing._numerics.lanes import OFFSETS, WIDTH, load, peek, store
from pricing._numerics.normal import normal

_SECOND = OFFSETS % 2  # 1 in the lanes that hold B²·W″.


@leaf
def _first_step(
    points: Floats, variance: float, strikes: Floats, slopes: Floats, by_strike: Floats
) -> None:
    """Black's. `slopes` has a row for each point, with B·W′ and B²·W″ for each strike in turn."""
    deviation = math.sqrt(variance)
    for n, strike in enumerate(strikes):
        for i in range(points.shape[0] if strike > 0.0 else 0):
            d = (math.log(strike) - points[i, 0]) / deviation + 0.5 * deviation
            slopes[i, 2 * n] = -math.exp(points[i, 0]) * normal(d - deviation)
            density = math.exp(-0.5 * d * d) / math.sqrt(2.0 * math.pi)
            slopes[i, 2 * n + 1] = strike * density / deviation
            by_strike[n] += points[i, 1] * normal(d)


@leaf
def _average(
    earlier: Floats,
    low: float,
    h: float,
    variance: float,
    points: Floats,
    into: Floats,
    room: Floats,
) -> None:
    """Over a Gaussian step from each point. `low` is the first node, less the step's mean."""
    reach, (nodes, width) = DEVIATIONS * math.sqrt(variance), earlier.shape
    scale = h / math.sqrt(2.0 * math.pi * variance)
    for i in range(points.shape[0]):
        start = points[i, 0] - low
        first = max(int((start - reach) / h), 0)
        count = min(int((start + reach) / h) + 1, nodes) - first
        for at in range(0, count, WIDTH):
            gap = (load(OFFSETS, 0) + float(first + at)) * h - start
            store(room, at, scale * lanes.exp(gap * gap * (-0.5 / variance)))
        for column in range(0, width, WIDTH):
            total = lanes.spread(0.0)
            for node in range(count):
                total += peek(room, node) * load(earlier, (first + node) * width + column)
            store(into, i * width + column, total)


@leaf
def _fix(points: Floats, value: float, slopes: Floats, sums: Floats) -> None:
    """Weigh the slopes by the law into `sums`, and leave them as slopes by what is fixed later."""
    width, second = slopes.shape[1], load(_SECOND, 0)
    for i in range(points.shape[0]):
        share = min(value * math.exp(-points[i, 0]), 1.0)
        weight = points[i, 1] * (share + (0.5 - share) * second)
        later = (1.0 - share) * (1.0 - share * second)
        for column in range(0, width, WIDTH):
            slope = load(slopes, i * width + column)
            store(sums, column, load(sums, column) + weight * slope)
            store(slopes, i * width + column, later * slope)


@kernel
def derivatives(
    variances: Floats, values: Floats, grids: Records, kept: Floats, strikes: Floats
) -> tuple[Floats, Floats]:
    """By the strike; and for each fixing, by the log of its value and by its step's variance.

    Those two take turns along the columns, a pair for each strike, and padding follows.
    """
    width = (2 * strikes.size + WIDTH - 1) // WIDTH * WIDTH
    by_strike, sums = np.zeros(strikes.size), np.zeros((values.size, width))
    slopes = np.zeros((0, width))
    for k in range(values.size):
        points = kept[int(grids[k]["at"]) : int(grids[k]["at"] + grids[k]["count"])]
        earlier, slopes = slopes, np.zeros((points.shape[0], width))
        if k:
            grid, room = grids[k - 1], np.empty(earlier.shape[0] + WIDTH)
            _average(earlier, grid["low"], grid["spacing"], variances[k], points, slopes, room)
        else:
            _first_step(points, variances[0], strikes, slopes, by_strike)
        _fix(points, values[k], slopes, sums[k])
    return by_strike, sums
