"""Bounds on the price, under impact too.

The lower one is the option on the average's mean given a geometric mean G of the same fixings. By
Jensen's inequality that is at least the geometric call, Proposition 13.1 of Privault.

The upper one is the lesser of two. One adds to the lower what the variance left given G can add
(Rogers and Shi, as Nielsen and Sandmann sharpened it). The other moves all the fixings in step,
the worst that their separate laws allow, and so is within Propositions 13.2 to 13.4.
"""

import math

import numpy as np

from pricing._arithmetic.claim import LADDER, Claim
from pricing._arithmetic.limits import limits
from pricing._gaussian.basket import Basket, covariances
from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, kernel, leaf
from pricing._numerics.extrapolation import OutOfWorkError
from pricing._numerics.lanes import WIDTH, load, store
from pricing._numerics.normal import normal, normal_lanes
from pricing._sampling.conditioning import time_value

_MOST_TERMS = 1_100  # For the bound that needs every covariance.


@leaf
def _weigh_pairs(values: Floats, a: Floats, pairs: Floats) -> None:
    """Turn covariances into each pair's part of the variance. The upper half counts twice."""
    size = values.size
    for i in range(pairs.shape[0]):
        for at in range(i // WIDTH * WIDTH, size, WIDTH):
            gap = lanes.exp(load(pairs, i * size + at)) - lanes.exp(load(a, at) * a[i])
            weight = load(values, at) * values[i] * (1.0 if at <= i else 2.0)
            store(pairs, i * size + at, weight * gap)


@leaf
def _variance_left(values: Floats, a: Floats, pairs: Floats, edge: float) -> float:
    """E[Var(average | Z)], over the Z below `edge`."""
    total, size = lanes.spread(0.0), a.size
    for i in range(size):
        for at in range(i // WIDTH * WIDTH, size if values[i] else 0, WIDTH):
            total += load(pairs, i * size + at) * normal_lanes((edge - a[i]) - load(a, at))
    return float(lanes.total(total))


@kernel
def _puts(basket: Basket, strikes: Floats, sharpen: bool) -> Floats:
    """Of the cheaper of the call and the put: the lower bound, both upper ones, and rounding.

    A row for each strike.
    """
    values, size, found = basket.values, basket.values.size, np.zeros((strikes.size, 4))
    shares, in_step = np.zeros((1, size)), np.zeros(size)
    known = forward = spread = 0.0
    for i in range(size):
        if basket.variances[i] > 0.0:
            shares[0, i], in_step[i] = values[i], math.sqrt(basket.variances[i])
            forward += values[i]
        else:
            known += values[i]
    a, variance = covariances(basket, shares)[0], 0.0
    for i in range(size):
        variance += shares[0, i] * a[i]
        spread += shares[0, i] * basket.variances[i]
    identity = np.zeros((size if sharpen else 0, size))
    for i in range(size):
        a[i] /= math.sqrt(variance)
    for i in range(identity.shape[0]):
        identity[i, i] = 1.0
    pairs = covariances(basket, identity)
    _weigh_pairs(shares[0], a, pairs)
    for n, strike in enumerate(strikes):
        if not (variance > 0.0 and strike > known):
            found[n, 3] = 1e-15 * strike
            continue
        struck = Basket(values, basket.variances, strike, basket.steps, basket.floating)
        together, strike_chance = time_value(struck, in_step)
        found[n, 0] = time_value(struck, a)[0]
        found[n, 1] = found[n, 2] = together
        found[n, 3] = 1e-11 * strike * strike_chance
        if sharpen:
            # Above this Z the geometric mean passes the strike, and the bound below is exact.
            edge = forward * math.log((strike - known) / forward) + 0.5 * spread
            edge /= math.sqrt(variance)
            left = abs(_variance_left(shares[0], a, pairs, edge)) + 1e-13 * forward**2
            found[n, 2] = found[n, 0] + 0.5 * math.sqrt(left * normal(edge))
    return found


def _time_values(claim: Claim, strikes: Floats) -> list[tuple[float, float]]:
    coarse = claim.coarse
    tame = float(coarse.variances.max()) < 100  # Beyond, the variance overflows and bounds nothing.
    if not claim.continuous:
        rows = _puts(coarse, strikes, tame and coarse.values.size <= _MOST_TERMS).tolist()
        return [(lower - slack, min(uppers) + slack) for lower, *uppers, slack in rows]
    sharpen, sizes = tame and 2 * coarse.values.size <= _MOST_TERMS, LADDER[2:7]
    found = {size: _puts(claim.basket(size), strikes, sharpen) for size in sizes}
    values, errors = limits(lambda size: found[size].ravel(), sizes, 0.0)
    slack = 4 * found[sizes[-1]][:, 3]
    lower = (values - errors)[::4] - slack
    upper = (values + errors).reshape(-1, 4)[:, 1:3].min(axis=1) + slack
    return list(zip(lower.tolist(), upper.tolist(), strict=True))


def bounds(claim: Claim, strikes: list[float]) -> list[tuple[float, float]]:
    """At each strike, which is a present value."""
    total, found = claim.average, []
    try:
        time_values = _time_values(claim, np.array(strikes))
    except OutOfWorkError:  # Exercise for certain, and Proposition 13.4.
        time_values = [(0.0, min(total, strike)) for strike in strikes]
    for strike, (lower, upper) in zip(strikes, time_values, strict=True):
        gap = total - strike
        intrinsic = max(gap if claim.calls_basket else -gap, 0.0)
        slack = 4e-15 * (abs(gap) + strike) * (intrinsic > 0)
        lowest = max(intrinsic + max(lower, 0.0) - slack, 0.0)
        found.append((lowest, intrinsic + max(upper, 0.0) + slack))
    return found
