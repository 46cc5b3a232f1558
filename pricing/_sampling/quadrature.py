"""The mean over a basket's factors by an adaptive sparse grid, in place of random paths.

Once the geometric factor is integrated exactly, what is left is small and smooth in each principal
component, and nearly a sum over them. A grid takes a few components, each on a Gauss-Hermite rule,
and leaves the others out with their variance. Grids are combined as in Smolyak's rule, and refined
where the last refinement changed the price most (Gerstner and Griebel, 2003).
"""

import math
from collections import Counter
from collections.abc import Container
from functools import cache
from itertools import product

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from pricing._gaussian.basket import Basket
from pricing._numerics.compiled import Floats
from pricing._sampling.accumulation import Sums, accumulate_grids, empty_sums, side_by_side
from pricing._sampling.conditioning import Centre
from pricing._sampling.factors import Factors, groups_of, principal_factors
from pricing._values.progress import Report

_TRIALS = (24, 48, 96, 192, 384)  # Sums of neighbouring terms, among which components are sought.
_HIGHEST_LEVEL = 12  # Level n has 2n + 1 nodes.
_MOST_WORK = 60_000_000  # Nodes times terms: about a second.
_MOST_GRIDS = 20_000
# The last gains are only a sample of those still to come. See docs/trades/futures.md for the check.
_SAFETY = 2.0
_NO_LAWS = side_by_side([])
Index = tuple[tuple[int, int], ...]  # A grid: each of its components, in order, with its level.


@cache
def _grid(levels: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Nodes as rows, and their weights."""
    rules = [hermegauss(2 * level + 1) for level in levels]
    nodes = np.array(list(product(*(x for x, _ in rules))))
    return nodes, np.array([math.prod(each) for each in product(*(w / w.sum() for _, w in rules))])


def _moved(index: Index, component: int, step: int) -> Index:
    levels = dict(index)
    levels[component] = levels.get(component, 0) + step
    return tuple(sorted(pair for pair in levels.items() if pair[1]))


def _corners(index: Index) -> list[tuple[Index, int]]:
    """The grids, with signs, whose sum is what this one adds to all coarser ones."""
    return [
        (
            tuple((k, n - down) for (k, n), down in zip(index, downs, strict=True) if n > down),
            (-1) ** sum(downs),
        )
        for downs in product((0, 1), repeat=len(index))
    ]


def _evaluate(
    basket: Basket,
    centre: Centre,
    loadings: Floats,
    grids: dict[Index, float],
    laws: Floats,
    merged: bool,
) -> Sums:
    """Each grid's sums times its coefficient: in a row of its own, or all in one."""
    rules = [_grid(tuple(level for _, level in index)) for index in grids]
    sizes, width = [weights.size for _, weights in rules], max(map(len, grids))
    components, points = np.full((sum(sizes), width), -1), np.zeros((sum(sizes), width))
    first = 0
    for index, (nodes, _) in zip(grids, rules, strict=True):
        place = np.s_[first : first + len(nodes), : len(index)]
        components[place], points[place], first = [k for k, _ in index], nodes, first + len(nodes)
    weights = np.concatenate([c * w for c, (_, w) in zip(grids.values(), rules, strict=True)])
    rows = np.repeat(np.arange(len(grids)) * (not merged), sizes)
    sums = empty_sums(1 if merged else len(grids), basket, laws)
    accumulate_grids(basket, centre, loadings, components, points, weights, rows, laws, sums)
    return sums


def _components(
    basket: Basket, first: Factors, shares: Floats, centre: Centre, tolerance: float
) -> tuple[Floats, float]:
    """Enough components' loadings, and an estimate of what the price loses without the others.

    Those act within a group of terms. They have no first-order effect at the strike, so a group
    whose terms have the variance r left, weighted by their shares, adds about r²/2 to the sum's.
    """
    z, slope = min(centre.interval, key=abs), max(abs(float(shares @ centre.a)), 1e-100)
    density = basket.strike * math.exp(-0.5 * z * z) / (math.sqrt(2 * math.pi) * slope)
    for trials in _TRIALS:
        groups = groups_of(basket, shares, trials)
        loadings = principal_factors(first, shares, basket, groups, trials, groups.size).loadings[
            1:
        ]
        left = np.maximum(basket.variances - centre.a**2 - (loadings**2).sum(axis=0), 0.0)
        spread = float((np.bincount(groups, shares * np.expm1(np.minimum(left, 50.0))) ** 2).sum())
        lost = min(0.5 * density * spread, basket.strike * math.sqrt(spread))
        if lost <= tolerance or trials >= 2 * np.count_nonzero(shares):
            break
    return np.ascontiguousarray(loadings), lost


def integrate_factors(
    basket: Basket,
    first: Factors,
    shares: Floats,
    centre: Centre,
    laws: Floats,
    tolerance: float,
    report: Report,
) -> tuple[Sums, float]:
    """One row of sums, and its price's error: `tolerance`, or as near as the work limit allows."""
    loadings, lost, tolerance = np.empty((0, 0)), 0.0, tolerance / _SAFETY
    if centre.a.any():
        loadings, lost = _components(basket, first, shares, centre, 0.25 * tolerance)
    values: dict[Index, float] = {(): 0.0}  # With no component, the price is the centre's.
    gains: dict[Index, float] = {}  # Of the grids that have not been refined.
    large: set[int] = set()  # The components of those that have.
    chosen: list[Index] = [()] if len(loadings) else []
    work = 0
    while chosen:
        large.update(k for index in chosen for k, _ in index)
        fresh = _finer(chosen, large, len(loadings), values)
        work += basket.values.size * sum(math.prod(2 * n + 1 for _, n in each) for each in fresh)
        if gains and (work > _MOST_WORK or len(values) + len(fresh) > _MOST_GRIDS):
            break
        report(min(work / _MOST_WORK, 1.0))
        for index in chosen:
            gains.pop(index, None)
        if fresh:
            sums = _evaluate(basket, centre, loadings, dict.fromkeys(fresh, 1.0), _NO_LAWS, False)
            values.update(zip(fresh, sums.value.tolist(), strict=True))
        for index in fresh:
            gains[index] = abs(math.fsum(sign * values[each] for each, sign in _corners(index)))
        chosen = _worth_refining(gains, max(tolerance - lost, 0.5 * tolerance))

    counts: Counter[Index] = Counter()
    for index in values:
        for corner, sign in _corners(index):
            counts[corner] += sign
    grids = {index: float(count) for index, count in counts.items() if count}
    if len(laws):
        sums = _evaluate(basket, centre, loadings, grids, laws, merged=True)
    else:
        sums = empty_sums(1, basket, laws)
    # The same to the last digit, with Greeks or without.
    sums.value[0] = math.fsum(count * values[index] for index, count in grids.items())
    return sums, _SAFETY * (math.fsum(gains.values()) + lost)


def _worth_refining(gains: dict[Index, float], allowed: float) -> list[Index]:
    """The grids that gained most, until the rest are well below what is allowed."""
    total, chosen = math.fsum(gains.values()), []
    if total <= allowed:
        return []
    # Only those near the largest in one round, so that the work limit is spent where it counts.
    least = 0.003 * max(gains.values())
    for index in sorted(gains, key=gains.__getitem__, reverse=True):
        if total <= 0.3 * allowed or gains[index] < least:
            break
        if all(level < _HIGHEST_LEVEL for _, level in index):
            total -= gains[index]
            chosen.append(index)
    return chosen


def _finer(
    chosen: list[Index], large: set[int], count: int, known: Container[Index]
) -> list[Index]:
    """Each chosen grid, one level finer in one component, if all the grids just below are known.

    The usual rule waits until those have been refined too. But principal components cancel in
    pairs, so a triple often gains more than two of its pairs did.
    """
    finer = {_moved(index, k, 1) for index in chosen for k in (large if index else range(count))}
    return sorted(
        index
        for index in finer
        if index not in known and all(_moved(index, k, -1) in known for k, _ in index)
    )
