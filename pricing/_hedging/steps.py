"""The other steps of equation (18), on a grid of y = x − εwX and the position X.

Shocks to the price move y and leave X alone. `values` are by y and X.
"""

import math

import numpy as np

from pricing._hedging.model import Model, gamma_of, padded
from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, inlined, kernel, leaf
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

_WHOLE = 1.5 * 2.0**52  # Adding this and taking it away rounds to a whole number.


@kernel
def diffuse(ys: Floats, values: Floats, variance: float) -> None:
    """Two implicit solves in y, with the ends held. Crank-Nicolson would leave the kink ringing."""
    rows, columns = values.shape
    share = 1.0 - math.sqrt(0.5)
    solved, carried = np.empty((rows, columns)), np.zeros(rows)
    for stage in range(2):
        for j in range(columns):
            solved[0, j], solved[-1, j] = values[0, j], values[-1, j]
        for i in range(1, rows - 1):
            rate = share * variance / (ys[i + 1] - ys[i - 1])
            down, up = rate / (ys[i] - ys[i - 1]), rate / (ys[i + 1] - ys[i])
            pivot = 1.0 / (1.0 + down + up - down * carried[i - 1])
            carried[i] = up * pivot
            for j in range(columns):
                solved[i, j] = (values[i, j] + down * solved[i - 1, j]) * pivot
        onwards = 1.0 if stage else (1.0 - share) / share
        for i in range(rows - 2, 0, -1):
            for j in range(columns):
                solved[i, j] += carried[i] * solved[i + 1, j]
                values[i, j] += onwards * (solved[i, j] - values[i, j])


@leaf
def _cubic(a: Lanes, b: Lanes, c: Lanes, d: Lanes, t: Lanes) -> Lanes:
    """Through values at −1, 0, 1 and 2."""
    return b + t * (
        c
        - b
        + (t - 1.0) * (0.5 * (a - 2.0 * b + c) + (t + 1.0) * (d - a + 3.0 * (b - c)) * (1 / 6))
    )


@leaf
def _cell(place: Lanes, nodes: int) -> Lanes:
    """The second of the four nodes around a place."""
    return smaller(larger((place - 0.5 + _WHOLE) - _WHOLE, 1.0), nodes - 3.0)


@inlined
def _along_y(
    model: Model, values: Floats, y: Lanes, column: Lanes, count: int, room: Floats
) -> None:
    """Leave in `room` the values at y in `count` columns from each whole `column` on."""
    rows, columns = values.shape
    sinh = (y - model.centre) * (1.0 / model.core)
    angle = lanes.log(lanes.magnitude(sinh) + lanes.root(sinh * sinh + 1.0))
    row = (if_less(sinh, 0.0, 0.0 - angle, angle) - model.first) * (1.0 / model.spacing)
    row = smaller(larger(row, 0.0), rows - 1.0)
    i = _cell(row, rows)
    corners = (i - 1.0) * float(columns) + column
    for n in range(WIDTH):
        corner = int(lanes.lane(corners, n))
        for k in range(4):
            for j in range(count):
                poke(room, (4 * j + k) * WIDTH + n, peek(values, corner + k * columns + j))
    for j in range(count):
        at = 4 * j * WIDTH
        a, b = load(room, at), load(room, at + WIDTH)
        c, d = load(room, at + 2 * WIDTH), load(room, at + 3 * WIDTH)
        store(room, j * WIDTH, _cubic(a, b, c, d, row - i))


@leaf
def _values_at(model: Model, values: Floats, y: Lanes, column: Lanes, room: Floats) -> Lanes:
    j = _cell(column, values.shape[1])
    _along_y(model, values, y, j - 1.0, 4, room)
    a, b, c, d = load(room, 0), load(room, WIDTH), load(room, 2 * WIDTH), load(room, 3 * WIDTH)
    return _cubic(a, b, c, d, column - j)


@kernel
def value_at(model: Model, values: Floats, y: float, column: float) -> float:
    found = _values_at(model, values, lanes.spread(y), lanes.spread(column), np.empty(16 * WIDTH))
    return float(lanes.lane(found, 0))


@kernel
def shear(model: Model, ys: Floats, positions: Floats, values: Floats, fall: float) -> Floats:
    """The values before w falls: x stays, so y moves."""
    size, longer, room = positions.size, padded(positions), np.empty(4 * WIDTH)
    result = np.empty(values.size + WIDTH)  # Each row's last lanes spill over, and are replaced.
    for i in range(ys.size):
        for at in range(0, size, WIDTH):
            y = ys[i] + model.epsilon * fall * load(longer, at)
            _along_y(model, values, y, smaller(load(OFFSETS, 0) + float(at), size - 1.0), 1, room)
            store(result, i * size + at, load(room, 0))
    return result[: values.size].reshape(values.shape)


@kernel
def miss(
    model: Model,
    ys: Floats,
    positions: Floats,
    values: Floats,
    variance: float,
    w: float,
    noise: float,
    price: Floats,
) -> Floats:
    """Volume noise adds `noise`·G² to the variance of X, at a fixed x.

    Its risk is λP² times as much, where λP² = price[0] + x·(price[1] + x·price[2]).
    """
    size, h, longer = positions.size, positions[1] - positions[0], padded(positions)
    result, room, row = np.empty(values.size + WIDTH), np.empty(16 * WIDTH), np.zeros(longer.size)
    for i in range(ys.size):
        for j in range(size):
            poke(row, j, peek(values, i * size + j))
        for at in range(0, size, WIDTH):
            x, value = ys[i] + model.epsilon * w * load(longer, at), load(row, at)
            move = math.sqrt(noise) * lanes.magnitude(gamma_of(model, x, math.sqrt(variance)))
            if lanes.any_positive(move - 1e-7 * h):
                value, column = lanes.spread(0.0), load(OFFSETS, 0) + float(at)
                for way in (-1.0, 1.0):
                    y = ys[i] - way * model.epsilon * w * move
                    value += 0.5 * _values_at(model, values, y, column + move * (way / h), room)
            risk = move * move * (price[0] + x * (price[1] + x * price[2]))
            store(result, i * size + at, value + risk)
    return result[: values.size].reshape(values.shape)
