"""The two halves of a step back in time, and the rate that a solved surface asks for.

A surface is g[state, m, q]: the dealer's loss beyond the option's frictionless value. q's nodes are
even, and fill whole lanes.
"""

import math

from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, leaf
from pricing._numerics.lanes import WIDTH, if_less, load, peek, poke, store

# For one trade, with distances in steps of q: ψ, and the spread on one step. Then for trading up
# and for trading down, the slippage on one step, and the most steps that the rate limit allows.
Tariff = tuple[float, float, float, float, float, float]
X_POINTS = 6
_SLOPE, _BEND, _REACH, _MOVE, _VALUE, ROWS = range(1, 7)  # Of the room that a trade works in.
MOST_NODES = 16  # In y or m.
_FARTHEST = 1e12  # In steps of q. It keeps free trading from overflowing.


@leaf
def _lagrange(nodes: Floats, count: int, at: float, weights: Floats, first: int) -> None:
    for i in range(count):
        above = below = 1.0
        for j in range(count):
            if j != i:
                above *= at - peek(nodes, j)
                below *= peek(nodes, i) - peek(nodes, j)
        poke(weights, first + i, above / below)


@leaf
def _stencil(place: float, y: float, y_nodes: Floats, x_count: int, weights: Floats) -> int:
    """Weights on successive states that interpolate at a point. Returns the first state."""
    points, y_count = min(X_POINTS, x_count), y_nodes.size
    first = min(max(int(place) - X_POINTS // 2 + 1, 0), x_count - points)
    _lagrange(y_nodes, y_count, y, weights, 0)
    for i in range(points - 1, -1, -1):  # Backwards, as the first row holds y's weights.
        above = below = 1.0
        for j in range(points):
            if j != i:
                above, below = above * (place - first - j), below * (i - j)
        for k in range(y_count):
            poke(weights, i * y_count + k, peek(weights, k) * (above / below))
    return first * y_count


@leaf
def fade(g: Floats, faded: Floats, weights: Floats, costs: Floats) -> None:
    """Mix m's nodes by `weights[to, from, q]`, and add the `costs[m, q]` of a step's impact."""
    states, m_count, size = g.shape
    for state in range(states):
        for m in range(m_count):
            for q in range(0, size, WIDTH):
                total = load(costs, m * size + q)
                for other in range(m_count):
                    weight = load(weights, (m * m_count + other) * size + q)
                    total += weight * load(g, (state * m_count + other) * size + q)
                store(faded, (state * m_count + m) * size + q, total)


@leaf
def hold(
    later: Floats,
    g: Floats,
    moves: Floats,
    y_nodes: Floats,
    held: Floats,
    side: float,
    gamma: float,
    weights: Floats,
) -> None:
    """g = (1/γ)·log E exp(γ·loss) over three shocks, for `side` options sold and `held` units."""
    size, count = held.size, X_POINTS * y_nodes.size
    block, x_count = g.shape[1] * size, g.shape[0] // y_nodes.size
    down, level, up = weights[0], weights[1], weights[2]
    for state in range(moves.shape[0]):
        move = moves[state]
        from_a = block * _stencil(move[0, 0], move[0, 1], y_nodes, x_count, down)
        from_b = block * _stencil(move[1, 0], move[1, 1], y_nodes, x_count, level)
        from_c = block * _stencil(move[2, 0], move[2, 1], y_nodes, x_count, up)
        for at in range(0, block, WIDTH):
            units = load(held, at % size)
            a = side * move[0, 2] - units * move[0, 3]
            b = side * move[1, 2] - units * move[1, 3]
            c = side * move[2, 2] - units * move[2, 3]
            for i in range(count):
                offset = at + i * block
                a += peek(down, i) * load(later, from_a + offset)
                b += peek(level, i) * load(later, from_b + offset)
                c += peek(up, i) * load(later, from_c + offset)
            mean = (a + c + 4.0 * b) * (1 / 6)
            a, b, c = gamma * (a - mean), gamma * (b - mean), gamma * (c - mean)
            # Small risks are summed by their cumulants, which is quicker and loses no digits.
            second = (a * a + c * c + 4.0 * b * b) * (1 / 6)
            third = (a * a * a + c * c * c + 4.0 * b * b * b) * (1 / 6)
            risk = 0.5 * second + third * (1 / 6)
            if lanes.any_positive(second - 1e-4):
                worst = lanes.larger(lanes.larger(a, b), c)
                total = lanes.exp(a - worst) + lanes.exp(c - worst) + 4.0 * lanes.exp(b - worst)
                risk = if_less(second, 1e-4, risk, worst + lanes.log(total * (1 / 6)))
            store(g, state * block + at, mean + risk * (1 / gamma))


@leaf
def trade(g: Floats, tariff: Tariff, farthest: Floats, work: Floats) -> None:
    """Replace g by its least value after one trade, plus the trade's cost, line by line in q.

    `farthest` gets the longest trade up from each position. `work` has `ROWS` rows, each a lane
    longer than a line.
    """
    psi, spread, up_cost, up_most, down_cost, down_most = tariff
    size, row = g.shape[2], work.shape[1]
    per_up, per_down = 1 / ((1 + psi) * up_cost), 1 / ((1 + psi) * down_cost)
    for start in range(0, g.size, size):
        # The first row is the line, between two nodes that carry its ends on as parabolas.
        for q in range(0, size, WIDTH):
            store(work, q + 1, load(g, start + q))
        end = start + size - 1
        poke(work, 0, 3 * (peek(g, start) - peek(g, start + 1)) + peek(g, start + 2))
        poke(work, size + 1, 3 * (peek(g, end) - peek(g, end - 1)) + peek(g, end - 2))
        for q in range(0, size, WIDTH):
            below, here, above = load(work, q), load(work, q + 1), load(work, q + 2)
            slope = 0.5 * (above - below)
            reach = (lanes.magnitude(slope) - spread) * if_less(slope, 0.0, per_up, per_down)
            if psi != 1.0:
                reach = lanes.exp(lanes.log(reach) * (1 / psi))
            store(work, _SLOPE * row + q, slope)
            store(work, _BEND * row + q, above + below - 2.0 * here)
            store(work, _REACH * row + q, lanes.smaller(reach, _FARTHEST))
            store(work, _MOVE * row + q, lanes.spread(0.0))
            store(work, _VALUE * row + q, here)
        for way in range(-1, 2, 2):
            _find_ends(work, size - 1, way, spread, up_most if way > 0 else down_most)
        for q in range(0, size, WIDTH):
            move = load(work, _MOVE * row + q)
            length = lanes.magnitude(move)
            power = length if psi == 1.0 else lanes.exp(psi * lanes.log(length))
            cost = length * (spread + if_less(move, 0.0, down_cost, up_cost) * power)
            traded = load(work, _VALUE * row + q) + cost
            store(g, start + q, lanes.smaller(traded, load(work, q + 1)))
            store(farthest, q, lanes.larger(load(farthest, q), move))


@leaf
def _find_ends(work: Floats, last: int, way: int, spread: float, most: float) -> None:
    """For each position worth leaving in one direction, the best move and the value at its end.

    The slope at each *end* gives the reach worth trading to get there, and so an origin. That map
    rises, and is inverted linearly. Positions are counted in the direction of the trade.
    """
    row, base = work.shape[1], 0 if way > 0 else last
    slopes, reaches, end = _SLOPE * row + base, _REACH * row + base, 0
    for origin in range(last):
        if -way * peek(work, slopes + way * origin) <= spread:
            continue
        end, distance = max(end, origin), float(last - origin)
        while end < last:
            near, far = peek(work, reaches + way * end), peek(work, reaches + way * (end + 1))
            gain = -way * peek(work, slopes + way * (end + 1)) - spread
            if gain <= 0.0:  # Past the last node worth reaching, carry the map on through zero.
                far = near * gain / (-way * peek(work, slopes + way * end) - spread)
            if end + 1 - far > origin:
                distance = end - origin + (origin - end + near) / (1 + near - far)
                break
            end += 1
        distance = min(distance, most, float(last - origin)) if distance > 0.0 else 0.0
        q = base + way * origin
        cell = min(int(q + way * distance), last - 1)
        t = q - cell + way * distance
        left, right = peek(work, _BEND * row + cell), peek(work, _BEND * row + cell + 1)
        # A cubic, held back where it would undershoot beside a kink.
        bend = min(left + (right - left) * (1 + t) * (1 / 3), 2 * max(min(left, right), 0.0))
        low, high = peek(work, cell + 1), peek(work, cell + 2)
        poke(work, _VALUE * row + q, low + t * (high - low - 0.5 * (1 - t) * bend))
        poke(work, _MOVE * row + q, way * distance)


@leaf
def blend(g: Floats, place: float, y: float, y_nodes: Floats, plane: Floats, work: Floats) -> None:
    """Interpolate a surface at one state of the market, into `plane[m, q]`."""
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
    paths: Floats,
    y_nodes: Floats,
    m_nodes: Floats,
    tariff: Tariff,
    plane: Floats,
    work: Floats,
) -> None:
    """Each column of `paths` has x, y, m and q. The fifth row gets the best trade, in q's steps."""
    psi, spread, up_cost, up_most, down_cost, down_most = tariff
    size = g.shape[2]
    for path in range(paths.shape[1]):
        blend(g, paths[0, path], paths[1, path], y_nodes, plane, work)
        _lagrange(m_nodes, m_nodes.size, paths[2, path], work, 0)
        for at in range(0, size, WIDTH):
            total = lanes.spread(0.0)
            for m in range(m_nodes.size):
                total += peek(work, m) * load(plane, m * size + at)
            store(plane, at, total)
        q = min(max(paths[3, path], 0.0), size - 1.0)
        way = 1.0 if _slope(plane, size, q) < 0.0 else -1.0
        cost, most = (up_cost, up_most) if way > 0 else (down_cost, down_most)
        # The distance at which the marginal cost meets the slope there, by false position.
        low, high = 0.0, min(most, size - 1.0 - q if way > 0 else q)
        at_low = -way * _slope(plane, size, q) - spread
        if at_low <= 0.0:
            high = 0.0
        elif math.log(at_low / ((1 + psi) * cost)) < psi * math.log(high):
            high = (at_low / ((1 + psi) * cost)) ** (1 / psi)
        at_high = -way * _slope(plane, size, q + way * high) - spread - (1 + psi) * cost * high**psi
        for _ in range(30 if high > 0.0 and at_high < 0.0 else 0):
            guess = low + (high - low) * at_low / (at_low - at_high)
            gain = -way * _slope(plane, size, q + way * guess) - spread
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
def _slope(line: Floats, size: int, place: float) -> float:
    """Of the cubic through the four nearest nodes."""
    node = min(max(int(place), 1), size - 3)
    a, b = peek(line, node - 1), peek(line, node)
    c, d = peek(line, node + 1), peek(line, node + 2)
    t, third = place - node, d - a + 3 * (b - c)
    return float(0.5 * (c - a) - third / 6 + t * (a - 2 * b + c + 0.5 * t * third))
