"""A basket option's value on one path, with the geometric factor Z integrated exactly.

Given everything but Z, the basket is Σ e^(level_j + a_j·Z). That is convex in Z, so it is below the
strike on one interval, and the price is a sum of normal probabilities.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing._gaussian.basket import Basket
from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, kernel, leaf
from pricing._numerics.lanes import WIDTH, Lanes, load, store
from pricing._numerics.normal import normal, normal_lanes

_FAR = 70.0  # Beyond every a_j that the limits on growth allow, by more than 34 deviations.


class Interval(NamedTuple):
    """The values of Z at which the basket is below the strike. If there are none, low = high."""

    low: float
    high: float


class Centre(NamedTuple):
    """The basket's mean given Z alone. Its option is Curran's lower bound on the price."""

    levels: Floats
    a: Floats
    interval: Interval
    below: bool  # Whether `chances` are of ending below the strike. The rarer side is more exact.
    chances: Floats  # With each term as numeraire.
    strike_chance: float
    call: float
    put: float


@leaf
def log_sum(levels: Floats, a: Floats, z: float) -> tuple[float, float]:
    """The log of the basket at Z = z, and its slope."""
    top = lanes.spread(-math.inf)
    for at in range(0, a.size, WIDTH):
        top = lanes.larger(top, load(levels, at) + load(a, at) * z)
    shift, total, slope = lanes.largest(top), lanes.spread(0.0), lanes.spread(0.0)
    for at in range(0, a.size, WIDTH):
        term = lanes.exp(load(levels, at) + load(a, at) * z - shift)
        total, slope = total + term, slope + term * load(a, at)
    return shift + math.log(lanes.total(total)), lanes.total(slope) / lanes.total(total)


@leaf
def _crossing(levels: Floats, a: Floats, log_strike: float, side: float, z: float) -> float:
    """Where the basket rises through the strike towards `side`, searching from z.

    By convexity, Newton's method falls steadily onto the crossing from beyond it. NaN means that
    the basket is above the strike everywhere.
    """
    beyond = False
    for _ in range(200):
        level, slope = log_sum(levels, a, z)
        gap = level - log_strike
        if side * z >= _FAR and gap <= 0.0:
            return z
        if side * slope > 0.0 and (side * z > -_FAR or gap < 0.0):
            step, beyond = gap / slope, True
            z = min(max(z - step, -_FAR), _FAR)
            if abs(step) < 1e-6:  # The error left is about the square of this.
                return z
        elif beyond or side * z >= _FAR:
            return math.nan
        else:
            z = side * _FAR
    return z


@leaf
def below_strike(
    levels: Floats, a: Floats, strike: float, two_sided: bool, guess: Interval
) -> Interval:
    log_strike = math.log(max(strike, 1e-300))
    high = _crossing(levels, a, log_strike, 1.0, guess.high)
    low = _crossing(levels, a, log_strike, -1.0, guess.low) if two_sided else -_FAR
    return Interval(low, high) if low < high else Interval(-_FAR, -_FAR)


@leaf
def chance(interval: Interval, below: bool, a: Lanes) -> Lanes:
    """The chance that Z + a is inside the interval if `below`, and otherwise outside."""
    lower = lanes.spread(0.0) if interval.low == -_FAR else normal_lanes(interval.low - a)
    if below:
        return normal_lanes(interval.high - a) - lower
    return normal_lanes(a - interval.high) + lower


@leaf
def strike_chance(interval: Interval, below: bool) -> float:
    if below:
        return normal(interval.high) - normal(interval.low)
    return normal(-interval.high) + normal(interval.low)


@leaf
def falls_anywhere(basket: Basket, a: Floats) -> bool:
    """Whether some term falls as Z rises, which takes strong noise against the spot's shocks."""
    found = False
    for term in range(a.size):
        found = found or (a[term] < 0.0 and basket.values[term] > 0.0)
    return found


def centre_of(basket: Basket, a: Floats) -> Centre:
    levels, interval, below, chances, paid, call, put = _centre(basket, a)
    return Centre(levels, a, Interval(*interval), below, chances, paid, call, put)


@kernel
def time_value(basket: Basket, a: Floats) -> tuple[float, float]:
    """The cheaper of the centre's call and put, and the chance that the strike is paid in it."""
    paid, call, put = _centre(basket, a)[4:]
    return min(call, put), paid


@kernel
def _centre(
    basket: Basket, a: Floats
) -> tuple[Floats, tuple[float, ...], bool, Floats, float, float, float]:
    levels, chances, forward = np.empty(a.size), np.empty(a.size), 0.0
    for term in range(a.size):
        value = basket.values[term]
        levels[term] = math.log(value) - 0.5 * a[term] ** 2 if value > 0.0 else -1e5
        forward += value
    interval = below_strike(levels, a, basket.strike, falls_anywhere(basket, a), Interval(0.0, 0.0))
    below, taken = forward > basket.strike, lanes.spread(0.0)
    for at in range(0, a.size, WIDTH):
        store(chances, at, chance(interval, below, load(a, at)))
        taken += load(basket.values, at) * load(chances, at)
    paid = strike_chance(interval, below)
    cheaper = max((basket.strike * paid - lanes.total(taken)) * (1.0 if below else -1.0), 0.0)
    call = cheaper + max(forward - basket.strike, 0.0)
    put = cheaper + max(basket.strike - forward, 0.0)
    return levels, interval[:], below, chances, paid, call, put
