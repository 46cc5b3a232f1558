"""The sums over paths from which a price and its Greeks follow."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing._gaussian.basket import (
    CARRIED,
    I_FIRST,
    I_SECOND,
    KEPT,
    OWN_FIRST,
    OWN_KEPT,
    OWN_SCALE,
    OWN_SECOND,
    OWN_THIRD,
    X_FIRST,
    Basket,
    build_path,
)
from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, kernel, leaf
from pricing._numerics.lanes import WIDTH, Lanes, load, store
from pricing._sampling.conditioning import (
    Centre,
    Interval,
    below_strike,
    chance,
    falls_anywhere,
    log_sum,
    strike_chance,
)
from pricing._sampling.factors import Factors


class Sums(NamedTuple):
    """One row for each scrambling. The first three are excesses over the `Centre`, for a call."""

    value: Floats
    by_value: Floats  # The derivative by each log c_j ...
    by_strike: Floats  # ... and by log K.
    # At the strike, with density δ and terms g_j: δ·g_0², δ, then δ·Var(g·y) under each of `laws`.
    at_strike: Floats


def side_by_side(laws: list[Floats]) -> Floats:
    """Tables of steps, by group of eight, step, column and lane. Zeros fill the last group."""
    if not laws:
        return np.empty((0, 0, 0, WIDTH))
    padded = np.zeros((-(-len(laws) // WIDTH) * WIDTH, *laws[0].shape))
    padded[: len(laws)] = laws
    return np.ascontiguousarray(padded.reshape(-1, WIDTH, *laws[0].shape).transpose(0, 2, 3, 1))


def empty_sums(rows: int, basket: Basket, laws: Floats) -> Sums:
    by_value = np.zeros((rows, basket.values.size if len(laws) else 0))
    return Sums(np.zeros(rows), by_value, np.zeros(rows), np.zeros((rows, 2 + WIDTH * len(laws))))


@leaf
def _impose(factors: Factors, sobol: Floats, path: Floats) -> None:
    """Give the first factor the value 0 and the others their quasi-random values.

    The factors are independent of the rest of the path, so its law stays exact.
    """
    size = path.size
    for k in range(factors.weights.shape[0]):
        drawn = lanes.spread(0.0)
        for at in range(0, size, WIDTH):
            drawn += load(factors.weights, k * size + at) * load(path, at)
        change = (sobol[k - 1] if k else 0.0) - lanes.total(drawn)
        for at in range(0, size, WIDTH):
            store(path, at, load(path, at) + change * load(factors.loadings, k * size + at))


@kernel
def accumulate(
    basket: Basket,
    factors: Factors,
    centre: Centre,
    sobol: Floats,
    likelihoods: Floats,
    normals: Floats,
    laws: Floats,
    sums: Sums,
) -> None:
    """Add a block of paths, which take the scramblings in turn. Greeks need some `laws`."""
    a, size, greeks = centre.a, centre.a.size, laws.shape[0] > 0
    path, levels, terms = np.zeros(size), np.empty(size), np.empty(size)
    central = np.zeros(sums.at_strike.shape[1])
    if greeks:
        _add_at_strike(basket, laws, centre.levels, a, centre.interval, 1.0, terms, central)
    two_sided = falls_anywhere(basket, a)
    for n in range(normals.shape[0]):
        row = n % sums.value.size
        build_path(basket.steps, basket.floating, normals[n], path)
        _impose(factors, sobol[n], path)
        for at in range(0, size, WIDTH):
            left = load(basket.variances, at) - load(a, at) * load(a, at)
            store(path, at, load(path, at) - 0.5 * left)
        if greeks:
            # The centre is a control here too, or the likelihoods' own noise would come through.
            for column in range(central.size):
                sums.at_strike[row, column] += (1.0 - likelihoods[n]) * central[column]
        _add_path(basket, centre, two_sided, path, likelihoods[n], laws, levels, terms, sums, row)


@kernel
def accumulate_grids(
    basket: Basket,
    centre: Centre,
    loadings: Floats,
    components: NDArray[np.int64],
    points: Floats,
    weights: Floats,
    rows: NDArray[np.int64],
    laws: Floats,
    sums: Sums,
) -> None:
    """Add nodes of a quadrature. Each sets its `components` to its `points`, and lacks the rest."""
    size, two_sided = centre.a.size, falls_anywhere(basket, centre.a)
    path, levels, terms = np.empty(size), np.empty(size), np.empty(size)
    for n in range(weights.size):
        for at in range(0, size, WIDTH):
            shock = lanes.spread(0.0)
            for k in range(components.shape[1]):
                if components[n, k] >= 0:
                    loading = load(loadings, components[n, k] * size + at)
                    shock += loading * (points[n, k] - 0.5 * loading)
            store(path, at, shock)
        _add_path(basket, centre, two_sided, path, weights[n], laws, levels, terms, sums, rows[n])


@leaf
def _add_path(
    basket: Basket,
    centre: Centre,
    two_sided: bool,
    shocks: Floats,
    likelihood: float,
    laws: Floats,
    levels: Floats,
    terms: Floats,
    sums: Sums,
    row: int,
) -> None:
    """Each term is e^shock times its value at the centre. `levels` and `terms` are room to work."""
    a, size, greeks = centre.a, centre.a.size, laws.shape[0] > 0
    for at in range(0, size, WIDTH):
        store(levels, at, load(centre.levels, at) + load(shocks, at))
        store(terms, at, load(basket.values, at) * lanes.exp(load(shocks, at)))
    interval = below_strike(levels, a, basket.strike, two_sided, centre.interval)

    # The control exercises on the centre's interval, whatever the path: its mean is known.
    gained, weight = lanes.spread(0.0), -likelihood if centre.below else likelihood
    for at in range(0, size, WIDTH):
        extra = chance(interval, centre.below, load(a, at)) - load(centre.chances, at)
        part = weight * load(terms, at) * extra
        gained += part
        if greeks:
            store(sums.by_value, row * size + at, load(sums.by_value, row * size + at) + part)
    paid = weight * basket.strike * (strike_chance(interval, centre.below) - centre.strike_chance)
    sums.value[row] += lanes.total(gained) - paid
    sums.by_strike[row] -= paid
    if greeks:
        _add_at_strike(basket, laws, levels, a, interval, likelihood, terms, sums.at_strike[row])


@leaf
def _variances(laws: Floats, floating: bool, weights: Floats) -> Lanes:
    """`basket.variance_of` under one group of laws at once."""
    count, columns, _ = laws.shape
    w, k = 0.0, lanes.spread(0.0)
    own = variance = k
    for term in range(count + 1 if floating else 0):
        w -= weights[term]
    if columns > OWN_KEPT:
        own = w * load(laws[count - 1, OWN_SCALE], 0)
    for index in range(count - 1, -1, -1):
        step, w = laws[index], w + weights[index + 1]
        first = load(step[X_FIRST], 0) * w + load(step[I_FIRST], 0) * k
        second = load(step[I_SECOND], 0) * k
        k = load(step[CARRIED], 0) * w + load(step[KEPT], 0) * k
        if columns > OWN_KEPT:
            own += load(step[OWN_SCALE], 0) * weights[index + 1]
            first += load(step[OWN_FIRST], 0) * own
            second += load(step[OWN_SECOND], 0) * own
            third, own = load(step[OWN_THIRD], 0) * own, load(step[OWN_KEPT], 0) * own
            variance += third * third
        variance += first * first + second * second
    return variance


@leaf
def _add_at_strike(
    basket: Basket,
    laws: Floats,
    levels: Floats,
    a: Floats,
    interval: Interval,
    weight: float,
    terms: Floats,
    sums: Floats,
) -> None:
    """Add to one row of `Sums.at_strike`. `terms` is room to work in."""
    for z in (interval.low, interval.high):
        if abs(z) < 37.0:
            slope = basket.strike * abs(log_sum(levels, a, z)[1])
            density = weight * math.exp(-0.5 * z * z) / (math.sqrt(2.0 * math.pi) * slope)
            for at in range(0, a.size, WIDTH):
                store(terms, at, lanes.exp(load(levels, at) + load(a, at) * z))
            sums[0] += density * terms[0] ** 2
            sums[1] += density
            for group in range(laws.shape[0]):
                variances, at = _variances(laws[group], basket.floating, terms), 2 + WIDTH * group
                store(sums, at, load(sums, at) + density * variances)
