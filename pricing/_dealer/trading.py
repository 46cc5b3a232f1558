"""The half of a step in which the dealer trades. `scheme.py` describes the surface g."""

from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, leaf
from pricing._numerics.lanes import OFFSETS, WIDTH, Lanes, if_less, load, peek, poke, store

# For one trade, with distances in steps of q: ψ, and the spread on one step. Then for trading up
# and for trading down, the slippage on one step, and the most steps that the rate limit allows.
Tariff = tuple[float, float, float, float, float, float]
# The rows that a trade works in. Lanes read past the ends of the four in the middle.
_UP, _BEFORE, _SLOPE, _BEND, _REACH, _AFTER, ROWS = range(7)
_FARTHEST = 1e12  # In steps of q. It keeps free trading from overflowing.


@leaf
def trade(g: Floats, skew: int, tariff: Tariff, farthest: Floats, work: Floats) -> None:
    """Replace g by its least value after one trade, plus the trade's cost, line by line.

    Without `skew`, `farthest` gets the longest trade up from each position. `work` has `ROWS` rows,
    each two lanes longer than those of g.
    """
    states, rows, size = g.shape
    stride, length = 1 + skew * size, work.shape[1]
    before, after, up = _BEFORE * length, _AFTER * length, _UP * length
    for state in range(states):
        for line in range(skew * (1 - size), rows):
            row, first = max(line, 0), max(-line, 0)
            count = min(size - first, rows - row) if skew else size
            start = (state * rows + row) * size + first
            if count < 2:
                continue
            if skew:
                for n in range(count):
                    poke(work, before + n, peek(g, start + n * stride))
            else:
                for n in range(0, count, WIDTH):
                    store(work, before + n, load(g, start + n))
            _describe(work, count, tariff)
            for way in range(-1, 2, 2):
                _trade_one_way(work, count - 1, way, tariff)
            if skew:
                for n in range(count):
                    poke(g, start + n * stride, peek(work, after + n))
            else:
                for n in range(0, count, WIDTH):
                    store(g, start + n, load(work, after + n))
                    store(farthest, n, lanes.larger(load(farthest, n), load(work, up + n)))


@leaf
def _describe(work: Floats, count: int, tariff: Tariff) -> None:
    """Fill the other rows from a line's values, as if there were no trade."""
    psi, spread, up_cost, _, down_cost, _ = tariff
    row, per_up, per_down = work.shape[1], 1 / ((1 + psi) * up_cost), 1 / ((1 + psi) * down_cost)
    for way in range(-1, 2, 2):  # One more node carries each end on as a parabola.
        end = _BEFORE * row + (count - 1 if way > 0 else 0)
        rise = peek(work, end) - peek(work, end - way)
        if count > 2:
            rise += rise - peek(work, end - way) + peek(work, end - 2 * way)
        poke(work, end + way, peek(work, end) + rise)
    for q in range(0, count, WIDTH):
        at = _BEFORE * row + q
        below, here, above = load(work, at - 1), load(work, at), load(work, at + 1)
        slope = 0.5 * (above - below)
        reach = (lanes.magnitude(slope) - spread) * if_less(slope, 0.0, per_up, per_down)
        if psi != 1.0:
            reach = lanes.exp(lanes.log(reach) * (1 / psi))
        store(work, _SLOPE * row + q, slope)
        store(work, _BEND * row + q, above + below - 2.0 * here)
        store(work, _REACH * row + q, lanes.smaller(reach, _FARTHEST))
        store(work, _UP * row + q, lanes.spread(0.0))
        store(work, _AFTER * row + q, here)


@leaf
def _trade_one_way(work: Floats, last: int, way: int, tariff: Tariff) -> None:
    """From each position worth leaving in this direction, the best move and the value after it.

    The slope at each *end* gives the reach worth trading to get there, and so an origin. That map
    rises, and is inverted linearly. Each lane walks on until it is in the cell where it ends.
    """
    psi, spread, row, cells = tariff[0], tariff[1], work.shape[1], 0
    cost, most = (tariff[2], tariff[3]) if way > 0 else (tariff[4], tariff[5])
    for block in range(last // WIDTH + 1):
        q = WIDTH * (block if way > 0 else last // WIDTH - block)
        own, zero = load(OFFSETS, 0) + float(q), lanes.spread(0.0)
        room = if_less(own, last + 1, lanes.smaller(last - own if way > 0 else own, most), 0.0)
        room = if_less(spread, -way * load(work, _SLOPE * row + q), room, 0.0)
        if not lanes.any_positive(room):
            cells = 0
            continue
        # These origins end no sooner than those of the block before.
        cells, walking = max(cells - 2 * WIDTH, 0), room
        walked = near = far = slope = next_slope = low = high = left = right = zero
        while lanes.any_positive(walking):
            at = q + way * cells
            walked = if_less(0.0, walking, float(cells), walked)
            near, far = _pair(work, _REACH * row + at, way, walking, near, far)
            slope, next_slope = _pair(work, _SLOPE * row + at, way, walking, slope, next_slope)
            low, high = _pair(work, _BEFORE * row + at, way, walking, low, high)
            left, right = _pair(work, _BEND * row + at, way, walking, left, right)
            cells += 1
            # Loaded again: waiting for `next_slope` and `far` would slow a quote by a tenth.
            on = if_less(spread, -way * load(work, _SLOPE * row + at + way), room - cells, 0.0)
            on = if_less(load(work, _REACH * row + at + way), cells, 0.0, on)
            walking = lanes.smaller(walking, on)
        gain, next_gain = -way * slope - spread, -way * next_slope - spread
        # Past the last node worth reaching, carry the map on through zero.
        far = if_less(0.0, next_gain, far, near * next_gain / gain)
        t = if_less(far, walked + 1.0, (near - walked) / (1.0 + near - far), 1.0)
        t = lanes.smaller(lanes.larger(t, 0.0), room - walked)
        # A cubic, held back where it would undershoot beside a kink.
        bend = left + (right - left) * (1.0 + t) * (1 / 3)
        bend = lanes.smaller(bend, 2.0 * lanes.larger(lanes.smaller(left, right), 0.0))
        length = walked + t
        power = length if psi == 1.0 else lanes.exp(psi * lanes.log(length))
        value = low + t * (high - low - 0.5 * (1.0 - t) * bend) + length * (spread + cost * power)
        so_far = load(work, _AFTER * row + q)
        store(work, _AFTER * row + q, if_less(0.0, room, lanes.smaller(value, so_far), so_far))
        if way > 0:
            store(work, _UP * row + q, if_less(0.0, room, length, 0.0))


@leaf
def _pair(
    work: Floats, at: int, way: int, walking: Lanes, here: Lanes, next_one: Lanes
) -> tuple[Lanes, Lanes]:
    """A row at both ends of a cell. Lanes that have stopped keep what they had."""
    return (
        if_less(0.0, walking, load(work, at), here),
        if_less(0.0, walking, load(work, at + way), next_one),
    )
