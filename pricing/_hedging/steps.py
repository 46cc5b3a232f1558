"""The three operators of equation (18), on a grid of y = x − εwX and the position X.

Trading moves X and leaves y alone, and shocks to the price do the reverse. `values` are by y and X.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing._numerics.compiled import Floats, kernel, leaf
from pricing._numerics.normal import normal


class Model(NamedTuple):
    side: float
    is_variance: bool
    put: float
    epsilon: float
    eta: float
    risk: float  # λσ².
    # y = centre + core·sinh(ξ), with ξ evenly spaced.
    centre: float
    core: float
    first: float
    spacing: float


@leaf
def _bachelier(model: Model, x: float, variance: float) -> tuple[float, float, float]:
    """The side's g, N and G, but for a constant in g."""
    if model.is_variance:
        return model.side * x * x, model.side * 2.0 * x, model.side * 2.0
    deviation = math.sqrt(variance)
    if abs(x) >= 8.0 * deviation:
        slope = model.side * ((x > 0.0) - model.put)
        return slope * x, slope, 0.0
    density = math.exp(-0.5 * x * x / variance) / (math.sqrt(2.0 * math.pi) * deviation)
    slope = normal(x / deviation) - model.put
    return model.side * (slope * x + variance * density), model.side * slope, model.side * density


@leaf
def _total(line: Floats, i: int, j: int, slippage: float) -> float:
    """The cost from node i of going to node j. The rows of `line` are those that `trade` fills."""
    start, end = line[1, i], line[2, j]
    tracking = (line[3, i] + line[3, j]) * (end - start) ** 2
    tracking += (line[4, i] + line[4, j]) * (start * start + end * end)
    return float(line[0, j] + slippage * (j - i) ** 2 + 0.5 * tracking)


@kernel
def trade(
    model: Model,
    ys: Floats,
    positions: Floats,
    values: Floats,
    rates: Floats,
    dt: float,
    variance: float,
    weights: Floats,
) -> None:
    """Trade for a time dt while the price stands still, and fill `rates` with the first rate.

    The best way between two positions is known in closed form if the hedge gap Y is linear in X,
    so the step is stable and accurate however fast the gap closes. `weights` are w at the start,
    middle and end.
    """
    size, h = positions.size, positions[1] - positions[0]
    line, gains, leaving = np.empty((6, size)), np.empty(size), np.empty(size)
    slippage, closing = model.eta * h * h / dt, math.sqrt(model.risk / model.eta) * dt
    w, fall = weights[1], weights[0] - weights[2]
    for row in range(ys.size):
        bends, last, cross, level, lag = False, math.nan, 0.0, 0.0, 0.0
        for i in range(size):
            x = positions[i]
            g, slope, gamma = _bachelier(model, ys[row] + model.epsilon * w * x, variance)
            gains[i] = 0.5 * model.epsilon * x * x + g  # ∫εY dX, if w stood still.
            stretch = 1.0 + model.epsilon * w * w * gamma
            if stretch != last:
                y, last = max(closing * abs(stretch), 1e-3), stretch
                fading = math.expm1(-y)
                level = -fading / ((2.0 + fading) * y)
                cross = (-2.0 * y * (1.0 + fading) / (fading * (2.0 + fading)) - 1.0) / (y * y)
                lag = (1.0 - 2.0 * level) / (y * y)
            line[1, i], line[2, i] = x + weights[0] * slope, x + weights[2] * slope
            line[3, i], line[4, i] = model.risk * dt * cross, model.risk * dt * level
            # While the delta runs off, the trades that follow it make a standing gap profitable.
            pull = model.epsilon * fall * slope
            per_gap = 0.5 * pull * lag * closing * closing * stretch
            line[0, i] = values[row, i] - gains[i] + per_gap * line[2, i]
            leaving[i] = gains[i] + per_gap * line[1, i] - pull * pull * lag * dt / (4 * model.eta)
            bends = bends or (i > 0 and abs(line[1, i] - line[1, i - 1] - h) > 0.3 * h)
        line[5, -1] = line[0, -1]
        for i in range(size - 2, -1, -1):
            line[5, i] = min(line[5, i + 1], line[0, i])
        best = 0
        for i in range(size):
            # The best node rises with i. Where the delta is steep there may be two valleys.
            best = max(best - 1, 0)
            least = _total(line, i, best, slippage)
            for j in range(best + 1, size):
                cost = _total(line, i, j, slippage)
                if cost < least:
                    best, least = j, cost
                elif not bends or line[5, j] + slippage * max(j - i, 0) ** 2 >= least:
                    break
            values[row, i] = leaving[i] + _between_nodes(line, i, best, least, slippage)
        for i in range(size):
            at = min(max(i, 1), size - 2)
            up, here, down = (
                values[row, at + 1] - gains[at + 1],
                values[row, at] - gains[at],
                values[row, at - 1] - gains[at - 1],
            )
            rates[row, i] = -(0.5 * (up - down) + (i - at) * (up - 2 * here + down)) / (
                2 * model.eta * h
            )


@leaf
def _between_nodes(line: Floats, i: int, best: int, least: float, slippage: float) -> float:
    """The least cost in the cells beside a node. The lesser curvature keeps kinks from ringing."""
    size = line.shape[1]
    at = min(max(best, 1), size - 2)
    below, here, above = (
        _total(line, i, at - 1, slippage),
        _total(line, i, at, slippage),
        _total(line, i, at + 1, slippage),
    )
    result = least
    for way in (-1, 1):
        near, far = (above, below) if way > 0 else (below, above)
        curvature = near - 2.0 * here + far
        if 0 <= at + 2 * way < size:
            other = _total(line, i, at + 2 * way, slippage) - 2.0 * near + here
            curvature = min(0.5 * (curvature + other), 1.25 * min(curvature, other))
        slope = near - here - 0.5 * curvature
        if 0.0 < -slope < curvature:
            result = min(result, here - 0.5 * slope * slope / curvature)
    return result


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
def _cubic(a: float, b: float, c: float, d: float, t: float) -> float:
    """Through values at −1, 0, 1 and 2."""
    return b + t * (
        c - b + (t - 1.0) * (0.5 * (a - 2.0 * b + c) + (t + 1.0) * (d - a + 3.0 * (b - c)) / 6.0)
    )


@leaf
def value_at(model: Model, values: Floats, y: float, column: float) -> float:
    rows, columns = values.shape
    row = (math.asinh((y - model.centre) / model.core) - model.first) / model.spacing
    row = min(max(row, 0.0), rows - 1.0)
    i, j = min(max(int(row), 1), rows - 3), min(max(int(column), 1), columns - 3)
    if column == int(column) and 0.0 <= column < columns:
        j = int(column)
        return _cubic(values[i - 1, j], values[i, j], values[i + 1, j], values[i + 2, j], row - i)
    a = b = c = d = 0.0
    for n in range(j - 1, j + 3):
        along = _cubic(values[i - 1, n], values[i, n], values[i + 1, n], values[i + 2, n], row - i)
        a, b, c, d = b, c, d, along
    return _cubic(a, b, c, d, column - j)


@kernel
def shear(model: Model, ys: Floats, positions: Floats, values: Floats, fall: float) -> Floats:
    """The values before w falls: x stays, so y moves."""
    result = np.empty(values.shape)
    for i in range(ys.size):
        for j in range(positions.size):
            result[i, j] = value_at(
                model, values, ys[i] + model.epsilon * fall * positions[j], float(j)
            )
    return result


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
    result, h = np.empty(values.shape), positions[1] - positions[0]
    for i in range(ys.size):
        for j in range(positions.size):
            x = ys[i] + model.epsilon * w * positions[j]
            spread = noise * _bachelier(model, x, variance)[2] ** 2
            result[i, j] = values[i, j] + spread * (price[0] + x * (price[1] + x * price[2]))
            if spread > 1e-14 * h * h:
                move = math.sqrt(spread)
                for way in (-1.0, 1.0):
                    y, column = ys[i] - way * model.epsilon * w * move, j + way * move / h
                    result[i, j] += 0.5 * (value_at(model, values, y, column) - values[i, j])
    return result
