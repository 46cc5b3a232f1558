"""The trading step of equation (18). It moves the position X, and leaves y = x − εwX alone."""

import math

import numpy as np
from numpy.typing import NDArray

from pricing._hedging.model import Model, bachelier, padded
from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, kernel, leaf
from pricing._numerics.lanes import (
    OFFSETS,
    WIDTH,
    Lanes,
    if_less,
    larger,
    load,
    peek,
    poke,
    smaller,
    store,
)

# The rows of a `line`, which describes one y. By position, they hold: the value on arriving, less
# the gains; the hedge gap before and after; the two factors of its risk; the least ARRIVING from
# here on; ∫εY dX if w stood still; and what leaving adds.
ARRIVING, BEFORE, AFTER, CROSS, LEVEL, LEAST_AHEAD, GAINS, LEAVING = range(8)
_NEAR = 3  # How many nodes on each side of the best `_between_nodes` may look at.
# In falling powers of y², for y below 0.1.
_LAG = (-31 / 362880, 17 / 20160, -1 / 120, 1 / 12)
_CROSS = (127 / 604800, -31 / 15120, 7 / 360, -1 / 6)


@leaf
def _closing(y: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """(y/sinh y − 1)/y², tanh(y/2)/y and (1 − 2·tanh(y/2)/y)/y², where y is speed times time."""
    square, fading = y * y, lanes.exp(0.0 - y)
    share = 1.0 / (square * y * (1.0 - fading * fading))
    cross = (2.0 * y * fading - (1.0 - fading * fading)) * y * share
    lag = (y * (1.0 + fading) - 2.0 * (1.0 - fading)) * (1.0 - fading) * share
    level = (1.0 - fading) * (1.0 - fading) * square * share
    small_lag = lanes.polynomial(_LAG, square)
    return (
        if_less(y, 0.1, lanes.polynomial(_CROSS, square), cross),
        if_less(y, 0.1, 0.5 - 0.5 * square * small_lag, level),
        if_less(y, 0.1, small_lag, lag),
    )


@leaf
def _describe(
    model: Model,
    y: float,
    positions: Floats,
    dt: float,
    deviation: float,
    weights: Floats,
    line: Floats,
) -> None:
    """Fill in a line whose ARRIVING holds the values."""
    w, fall, length = weights[1], weights[0] - weights[2], positions.size
    closing = math.sqrt(model.risk / model.eta) * dt
    for at in range(0, length, WIDTH):
        x = load(positions, at)
        g, slope, gamma = bachelier(model, y + model.epsilon * w * x, deviation)
        stretch = 1.0 + model.epsilon * w * w * gamma
        cross, level, lag = _closing(closing * lanes.magnitude(stretch))
        gains, before, after = (
            0.5 * model.epsilon * x * x + g,
            x + weights[0] * slope,
            x + weights[2] * slope,
        )
        # While the delta runs off, the trades that follow it make a standing gap profitable.
        pull = model.epsilon * fall * slope
        per_gap = 0.5 * closing * closing * pull * lag * stretch
        leaving = gains + per_gap * before - pull * pull * lag * (dt / (4 * model.eta))
        store(line, ARRIVING * length + at, load(line, at) - gains + per_gap * after)
        store(line, BEFORE * length + at, before)
        store(line, AFTER * length + at, after)
        store(line, CROSS * length + at, 0.5 * model.risk * dt * cross)
        store(line, LEVEL * length + at, 0.5 * model.risk * dt * level)
        store(line, GAINS * length + at, gains)
        store(line, LEAVING * length + at, leaving)


@leaf
def _bends(line: Floats, size: int, h: float) -> bool:
    """Whether the delta is so steep that there may be two valleys. If so, it fills LEAST_AHEAD."""
    before, steepest = line[BEFORE], 0.0
    for i in range(1, size):
        steepest = max(steepest, abs(peek(before, i) - peek(before, i - 1) - h))
    least = math.inf
    for i in range(size - 1 if steepest > 0.3 * h else -1, -1, -1):
        line[LEAST_AHEAD, i] = least = min(least, line[ARRIVING, i])
    return steepest > 0.3 * h


@leaf
def _search(
    line: Floats, size: int, at: int, first: int, slippage: float, bends: bool, costs: Floats
) -> tuple[Lanes, Lanes]:
    """For each of eight nodes, the best from `first` on, and its cost. `costs` gets all tried."""
    length, own = line.shape[1], load(OFFSETS, 0) + float(at)
    start = load(line, BEFORE * length + at)
    cross, level = load(line, CROSS * length + at), load(line, LEVEL * length + at)
    real = if_less(own, size, 1.0, 0.0)
    best, least, idle = lanes.spread(0.0), lanes.spread(math.inf), 0
    for j in range(max(first - _NEAR, 0), size):
        end, moved = peek(line, AFTER * length + j), j - own
        cost = peek(line, ARRIVING * length + j) + slippage * moved * moved
        cost += (cross + peek(line, CROSS * length + j)) * ((end - start) * (end - start))
        cost += (level + peek(line, LEVEL * length + j)) * (start * start + end * end)
        store(costs, j * WIDTH, cost)
        if j >= first:
            hope = cost
            if bends:
                ahead = larger(moved, lanes.spread(0.0))
                hope = smaller(
                    cost, peek(line, LEAST_AHEAD * length + j) + slippage * ahead * ahead
                )
            idle = 0 if lanes.any_positive((least - hope) * real) else idle + 1
            best, least = if_less(cost, least, float(j), best), smaller(cost, least)
            if idle == _NEAR:
                break
    return best, least


@leaf
def _between_nodes(costs: Floats, size: int, best: Lanes, least: Lanes, room: Floats) -> Lanes:
    """The least cost in the cells beside a node. The lesser curvature keeps kinks from ringing."""
    centre = smaller(larger(best, 1.0), size - 2.0)
    store(room, 0, centre)
    for n in range(WIDTH):
        at = int(peek(room, n))
        for k in range(5):
            poke(room, k * WIDTH + n, peek(costs, min(max(at + k - 2, 0), size - 1) * WIDTH + n))
    here = load(room, 2 * WIDTH)
    for way in (-1, 1):
        near, far = load(room, (2 + way) * WIDTH), load(room, (2 - way) * WIDTH)
        own, other = near - 2.0 * here + far, load(room, (2 + 2 * way) * WIDTH) - 2.0 * near + here
        lesser = smaller(0.5 * (own + other), 1.25 * smaller(own, other))
        to_edge = size - 1.0 - centre if way > 0 else centre
        curvature = if_less(to_edge, 2.0, own, lesser)
        fall = here - near + 0.5 * curvature
        lowest = if_less(fall, curvature, here - 0.5 * fall * fall / curvature, least)
        least = smaller(if_less(0.0, fall, lowest, least), least)
    return least


@kernel
def trade(
    model: Model,
    ys: Floats,
    positions: Floats,
    values: Floats,
    rates: NDArray[np.float32],
    dt: float,
    variance: float,
    weights: Floats,
) -> None:
    """Trade for a time dt while the price stands still, and fill `rates` with the first rate.

    The best way between two positions is known in closed form if the hedge gap Y is linear in X,
    so the step is stable and accurate however fast the gap closes. `values` are by y and X, and
    `weights` are w at the start, middle and end.
    """
    size, h, longer = positions.size, positions[1] - positions[0], padded(positions)
    length, slippage, per_lot = longer.size, model.eta * h * h / dt, -0.5 / (model.eta * h)
    line, costs, room = np.zeros((8, length)), np.zeros(size * WIDTH), np.zeros(5 * WIDTH)
    for row in range(ys.size):
        for i in range(size):
            poke(line, ARRIVING * length + i, peek(values, row * size + i))
        _describe(model, ys[row], longer, dt, math.sqrt(variance), weights, line)
        first, bends = 0, _bends(line, size, h)
        for at in range(0, size, WIDTH):
            best, least = _search(line, size, at, first, slippage, bends, costs)
            least = _between_nodes(costs, size, best, least, room)
            store(line, LEAVING * length + at, load(line, LEAVING * length + at) + least)
            first = max(int(lanes.lane(best, WIDTH - 1)) - 1, 0)  # It rises with the position.
        net = line[GAINS]
        for i in range(size):
            poke(values, row * size + i, peek(line, LEAVING * length + i))
            poke(net, i, peek(line, LEAVING * length + i) - peek(net, i))
        for i in range(1, size - 1):
            rates[row, i] = per_lot * 0.5 * (peek(net, i + 1) - peek(net, i - 1))
        rates[row, 0] = per_lot * (2.0 * net[1] - 1.5 * net[0] - 0.5 * net[2])
        rates[row, -1] = per_lot * (1.5 * net[size - 1] - 2.0 * net[size - 2] + 0.5 * net[size - 3])
