"""One step of the Bellman recursion, equation (69).

Linear interpolation would add variance at every step, so values off the grid are cubic. Along the
average, in which the value is monotone, they are also held between their two neighbours. A move in
x or I shifts y by the same amount at every point, so whole lines are interpolated at once.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, Records, kernel, leaf
from pricing._numerics.lanes import WIDTH, if_less, load, store


@leaf
def cubic(t: float) -> tuple[float, float, float, float]:
    """Lagrange's weights for the points −1, 0, 1 and 2."""
    a, c, d = t + 1.0, t - 1.0, t - 2.0
    return -t * c * d / 6.0, a * c * d / 2.0, -a * t * d / 2.0, a * t * c / 6.0


@leaf
def _blend(source: Floats, stride: int, size: int, place: float, target: Floats, at: int) -> None:
    """Interpolate between the `size` rows of `source`, into `target` from flat index `at`."""
    place = min(place, size + 1.0) if place > -2.0 else -2.0
    if not 0.0 <= place <= size - 1.0:  # Straight on from the edge, for two cells at most.
        first, third, last = 0 if place < 0.0 else size - 2, 1, 1
        a, b, c, d = first + 1.0 - place, place - first, 0.0, 0.0
    elif size > 3:
        first, third, last = min(max(int(place) - 1, 0), size - 4), 2, 3
        a, b, c, d = cubic(place - first - 1.0)
    else:  # A parabola.
        t, first, third, last = place - 1.0, 0, 2, 2
        a, b, c, d = 0.5 * t * (t - 1.0), 1.0 - t * t, 0.5 * t * (t + 1.0), 0.0
    start = first * stride
    for k in range(0, stride, WIDTH):
        near = a * load(source, start + k) + b * load(source, start + stride + k)
        far = c * load(source, start + third * stride + k) + d * load(
            source, start + last * stride + k
        )
        store(target, at + k, near + far)


@leaf
def _add_shifted(line: Floats, size: int, shift: float, chance: float, total: Floats) -> None:
    """Add the values `shift` points along `line`, which continues straight beyond its ends."""
    length = total.size
    pad = length + WIDTH
    whole = math.floor(min(shift, length + 1.0) if shift > -length - 2.0 else -length - 2.0)
    low, high = line[pad], line[pad + size - 1]
    low_slope, high_slope = line[pad + 1] - low, high - line[pad + size - 2]
    for k in range(whole - 1, 0):
        line[pad + k] = low + k * low_slope
    for k in range(size, size + whole + 2):
        line[pad + k] = high + (k - size + 1) * high_slope
    part = min(max(shift - whole, 0.0), 1.0)
    beyond = (shift - whole - part) * (high_slope if shift > 0.0 else low_slope)
    a, b, c, d = cubic(part)
    for k in range(0, length, WIDTH):
        at = pad + whole + k
        left, right = load(line, at), load(line, at + 1)
        value = a * load(line, at - 1) + b * left + c * right + d * load(line, at + 2)
        value = lanes.larger(value, lanes.smaller(left, right))
        value = lanes.smaller(value, lanes.larger(left, right))
        store(total, k, load(total, k) + chance * (value + beyond))


@kernel
def step_back(
    levels: Records,
    n: int,
    arithmetic: bool,
    y_step: float,
    y_points: int,
    rates: Floats,
    costs: Floats,
    later: Floats,
) -> tuple[Floats, NDArray[np.uint8]]:
    """The least cost at level n, and the index of its rate, by I, x and y padded to whole lanes."""
    now, then = levels[n], levels[n + 1]
    i_points, x_points, length = later.shape
    values, choices = np.full(later.shape, np.inf), np.zeros(later.shape, np.uint8)
    planes, best = np.empty((2, x_points, length)), np.zeros((x_points, length))
    line, total = np.zeros(3 * length + 3 * WIDTH), np.empty(length)
    xs = now["x_low"] + now["x_step"] * np.arange(x_points)
    spots = np.exp(xs)
    for i in range(i_points):
        state = now["i_low"] + i * now["i_step"]
        for control in range(rates.size):
            rate = rates[control]
            new_state = now["kept"] * state + now["added"] * rate
            rise = now["drift"] + now["carried"] * state + now["pushed"] * rate
            growths = (math.exp(rise - now["x_shock"]), math.exp(rise + now["x_shock"]))
            for branch in range(2):
                place = (new_state + (2 * branch - 1) * now["i_shock"] - then["i_low"]) / then[
                    "i_step"
                ]
                _blend(later, x_points * length, i_points, place, planes[branch], 0)
            for j in range(x_points):
                for k in range(0, length, WIDTH):
                    store(total, k, lanes.spread(now["charge"] * costs[control]))
                for branch in range(4):
                    xi, zeta = 2 * (branch % 2) - 1, 2 * (branch // 2) - 1
                    x = xs[j] + rise + xi * now["x_shock"]
                    before, after = (
                        (spots[j], spots[j] * growths[branch % 2]) if arithmetic else (xs[j], x)
                    )
                    shift = (
                        0.5 * now["weight"] * (before + after)
                        + now["fixing"] * after
                        + (then["level"] + then["by_x"]) * after
                        - (now["level"] + now["by_x"]) * before
                        + then["by_i"] * (new_state + zeta * now["i_shock"])
                        - now["by_i"] * state
                        + (then["offset"] - now["offset"])
                    )
                    place = (x - then["x_low"]) / then["x_step"]
                    _blend(planes[branch // 2], length, x_points, place, line, length + WIDTH)
                    chance = 0.25 * (1.0 + now["correlation"] * xi * zeta)
                    _add_shifted(line, y_points, shift / y_step, chance, total)
                for k in range(0, length, WIDTH):
                    at, found = (i * x_points + j) * length + k, load(total, k)
                    so_far, chosen = load(values, at), load(best, j * length + k)
                    store(best, j * length + k, if_less(found, so_far, control, chosen))
                    store(values, at, lanes.smaller(so_far, found))
        for j in range(x_points):
            for k in range(length):
                choices[i, j, k] = best[j, k]
    return values, choices
