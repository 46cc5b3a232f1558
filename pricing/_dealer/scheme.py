"""The half of a step in which the dealer holds, and the rate that a solved surface asks for.

A surface is g[state, row, q]: the dealer's loss beyond the option's frictionless value. q's nodes
are even, and fill whole lanes. `skew` is 0 if a trade stays on its row, and 1 if it is diagonal.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pricing._dealer.trading import Tariff
from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, leaf
from pricing._numerics.lanes import WIDTH, Lanes, if_less, load, peek, poke, store

X_POINTS = 6
MOST_NODES = 16  # In y or m.
_SMALL_RISK = 0.01  # A variance of γ·loss, up to which four cumulants give its cost to 1e-4.
_OVERSHOOT = 0.02


@leaf
def _lagrange(nodes: Floats, count: int, at: float, weights: Floats) -> None:
    for i in range(count):
        above = below = 1.0
        for j in range(count):
            if j != i:
                above *= at - peek(nodes, j)
                below *= peek(nodes, i) - peek(nodes, j)
        poke(weights, i, above / below)


@leaf
def _stencil(place: float, y: float, y_nodes: Floats, x_count: int, weights: Floats) -> int:
    """Weights on successive states that interpolate at a point. Returns the first state.

    In x they are Lagrange's on six even nodes, written out.
    """
    y_count = y_nodes.size
    _lagrange(y_nodes, y_count, y, weights)
    if x_count == 1:
        return 0
    first = min(max(int(place) - X_POINTS // 2 + 1, 0), x_count - X_POINTS)
    t = place - first
    low, middle, high = t * (t - 1), (t - 2) * (t - 3), (t - 4) * (t - 5)
    outer, inner, lower = middle * high * (1 / 120), low * high * (1 / 12), low * middle * (1 / 120)
    for k in range(y_count):
        weight = peek(weights, k)
        poke(weights, k, weight * outer * (1 - t))
        poke(weights, y_count + k, weight * outer * 5 * t)
        poke(weights, 2 * y_count + k, weight * inner * (3 - t))
        poke(weights, 3 * y_count + k, weight * inner * (t - 2))
        poke(weights, 4 * y_count + k, weight * lower * 5 * (5 - t))
        poke(weights, 5 * y_count + k, weight * lower * (t - 4))
    return first * y_count


@leaf
def fade(
    g: Floats, faded: Floats, firsts: NDArray[np.int64], weights: Floats, costs: Floats
) -> None:
    """Mix rows from `firsts[row]` on by `weights[row, tap, q]`, and add `costs[row, q]`."""
    states, rows, size = g.shape
    taps = weights.shape[1]
    for state in range(states):
        for row in range(rows):
            source = (state * rows + firsts[row]) * size
            for q in range(0, size, WIDTH):
                total = load(costs, row * size + q)
                for tap in range(taps):
                    weight = load(weights, (row * taps + tap) * size + q)
                    total += weight * load(g, source + tap * size + q)
                store(faded, (state * rows + row) * size + q, total)


@leaf
def flatten(g: Floats, flat: Floats, scale: float) -> None:
    """log(1 + g/scale), which a polynomial can follow where g grows as the spot does."""
    for at in range(0, g.size, WIDTH):
        store(flat, at, lanes.log(lanes.larger(1.0 + load(g, at) * (1 / scale), 0.5)))


@leaf
def _unflattened(
    found: Lanes, flat: Floats, first: int, count: int, block: int, scale: float
) -> Lanes:
    """Held near the nodes that it was found from: an overshoot in a logarithm feeds on itself."""
    highest = load(flat, first)
    for i in range(1, count):
        highest = lanes.larger(highest, load(flat, first + i * block))
    return scale * (lanes.exp(lanes.smaller(found, highest + _OVERSHOOT)) - 1.0)


@leaf
def hold(
    later: Floats,
    g: Floats,
    moves: Floats,
    y_nodes: Floats,
    held: Floats,
    side: float,
    gamma: float,
    scale: float,
    weights: Floats,
) -> None:
    """g = (1/γ)·log E exp(γ·loss) over three shocks, for `side` options sold and `held` units.

    `later` has been flattened by `scale`, unless that is 0.
    """
    size, count = held.size, X_POINTS * y_nodes.size
    block, x_count = g.shape[1] * size, g.shape[0] // y_nodes.size
    down, level, up = weights[0], weights[1], weights[2]
    for state in range(moves.shape[0]):
        move = moves[state]
        from_a = block * _stencil(move[0, 0], move[0, 1], y_nodes, x_count, down)
        from_b = block * _stencil(move[1, 0], move[1, 1], y_nodes, x_count, level)
        from_c = block * _stencil(move[2, 0], move[2, 1], y_nodes, x_count, up)
        for at in range(0, block, WIDTH):
            a = b = c = lanes.spread(0.0)
            for i in range(count):
                offset = at + i * block
                a += peek(down, i) * load(later, from_a + offset)
                b += peek(level, i) * load(later, from_b + offset)
                c += peek(up, i) * load(later, from_c + offset)
            if scale:
                a = _unflattened(a, later, from_a + at, count, block, scale)
                b = _unflattened(b, later, from_b + at, count, block, scale)
                c = _unflattened(c, later, from_c + at, count, block, scale)
            units = load(held, at % size)
            a += side * move[0, 2] - units * move[0, 3]
            b += side * move[1, 2] - units * move[1, 3]
            c += side * move[2, 2] - units * move[2, 3]
            mean = (a + c + 4.0 * b) * (1 / 6)
            a, b, c = gamma * (a - mean), gamma * (b - mean), gamma * (c - mean)
            # Small risks are summed by their cumulants, which is quicker and loses no digits.
            aa, bb, cc = a * a, b * b, c * c
            second = (aa + cc + 4.0 * bb) * (1 / 6)
            third = (aa * a + cc * c + 4.0 * bb * b) * (1 / 6)
            fourth = (aa * aa + cc * cc + 4.0 * bb * bb) * (1 / 6) - 3.0 * second * second
            risk = 0.5 * second + third * (1 / 6) + fourth * (1 / 24)
            if lanes.any_positive(second - _SMALL_RISK):
                worst = lanes.larger(lanes.larger(a, b), c)
                total = lanes.exp(a - worst) + lanes.exp(c - worst) + 4.0 * lanes.exp(b - worst)
                risk = if_less(second, _SMALL_RISK, risk, worst + lanes.log(total * (1 / 6)))
            store(g, state * block + at, mean + risk * (1 / gamma))


@leaf
def blend(g: Floats, place: float, y: float, y_nodes: Floats, plane: Floats, work: Floats) -> None:
    """Interpolate a surface at one state of the market, into `plane[row, q]`."""
    x_count, block = g.shape[0] // y_nodes.size, plane.size
    first = block * _stencil(place, y, y_nodes, x_count, work)
    for at in range(0, block, WIDTH):
        total = lanes.spread(0.0)
        for i in range(min(X_POINTS, x_count) * y_nodes.size):
            total += peek(work, i) * load(g, first + i * block + at)
        store(plane, at, total)


@leaf
def choose(
    g: Floats,
    scale: float,
    skew: int,
    paths: Floats,
    y_nodes: Floats,
    rows: Floats,
    tariff: Tariff,
    work: Floats,
) -> None:
    """Each column of `paths` has x, y, m and q. The fifth row gets the best trade.

    m, q, the trade and `rows` are in q's steps, from its first node. `work` has three rows.
    g has been flattened by `scale`, unless that is 0.
    """
    psi, spread, up_cost, up_most, down_cost, down_most = tariff
    size, x_count = g.shape[2], g.shape[0] // y_nodes.size
    by_state, by_row, line = work[0], work[1], work[2]
    states, taps = min(X_POINTS, x_count) * y_nodes.size, 4 if skew else rows.size
    for path in range(paths.shape[1]):
        state = _stencil(paths[0, path], paths[1, path], y_nodes, x_count, by_state)
        # The first row to read at q's first node. On a diagonal it lies outside the band.
        row = math.floor(-paths[2, path] - rows[0]) - 1 if skew else 0
        _lagrange(rows, taps, -paths[2, path] - row if skew else paths[2, path], by_row)
        source = (state, states, row, taps, skew, scale)
        q = min(max(paths[3, path], 0.0), size - 1.0)
        node = min(max(int(q), 1), size - 3)
        _fill(line, node - 1, node + 3, g, source, by_state, by_row)
        way = 1.0 if _slope(line, size, q) < 0.0 else -1.0
        cost, most = (up_cost, up_most) if way > 0 else (down_cost, down_most)
        # The distance at which the marginal cost meets the slope there, by false position.
        low, high = 0.0, min(most, size - 1.0 - q if way > 0 else q)
        at_low = -way * _slope(line, size, q) - spread
        if at_low <= 0.0:
            high = 0.0
        elif math.log(at_low / ((1 + psi) * cost)) < psi * math.log(high):
            high = (at_low / ((1 + psi) * cost)) ** (1 / psi)
        end = min(max(int(q + way * high), 1), size - 3)
        first, last = (node + 3, end + 3) if way > 0 else (end - 1, node - 1)
        _fill(line, first, last, g, source, by_state, by_row)
        at_high = -way * _slope(line, size, q + way * high) - spread - (1 + psi) * cost * high**psi
        for _ in range(30 if high > 0.0 and at_high < 0.0 else 0):
            guess = low + (high - low) * at_low / (at_low - at_high)
            gain = -way * _slope(line, size, q + way * guess) - spread
            gain -= (1 + psi) * cost * guess**psi
            close = abs(high - guess) < 1e-4 * guess
            if gain * at_high < 0.0:
                low, at_low = high, at_high
            else:
                at_low *= 0.5  # The Illinois rule, so that both ends move.
            high, at_high = guess, gain
            if close or gain == 0.0:
                break
        paths[4, path] = way * high


@leaf
def _fill(
    line: Floats,
    first: int,
    end: int,
    g: Floats,
    source: tuple[int, int, int, int, int, float],
    by_state: Floats,
    by_row: Floats,
) -> None:
    """Interpolate some nodes of the line along which one path can trade."""
    state, states, row, taps, skew, scale = source
    rows, size = g.shape[1:]
    for node in range(first, end):
        total = 0.0
        for tap in range(taps):
            at = (state * rows + min(max(row + skew * node + tap, 0), rows - 1)) * size + node
            part = 0.0
            for n in range(states):
                part += peek(by_state, n) * peek(g, at + n * rows * size)
            total += peek(by_row, tap) * (scale * math.expm1(part) if scale else part)
        poke(line, node, total)


@leaf
def _slope(line: Floats, size: int, place: float) -> float:
    """Of the cubic through the four nearest nodes."""
    node = min(max(int(place), 1), size - 3)
    a, b = peek(line, node - 1), peek(line, node)
    c, d = peek(line, node + 1), peek(line, node + 2)
    t, third = place - node, d - a + 3 * (b - c)
    return float(0.5 * (c - a) - third / 6 + t * (a - 2 * b + c + 0.5 * t * third))
