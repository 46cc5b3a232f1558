"""The nonlinear equation (18) itself, by dynamic programming.

The price takes its shocks at the ends of time steps, and the hedger trades between them. Without
impact that splitting is exact but for the quadrature of gamma², at any speed of trading.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing._hedging.model import Model
from pricing._hedging.panels import layer_time
from pricing._hedging.policies import GridPolicy
from pricing._hedging.problem import GAMMA, Problem
from pricing._hedging.steps import diffuse, miss, shear, value_at
from pricing._hedging.trading import trade
from pricing._numerics.compiled import Floats, compile_for
from pricing._numerics.extrapolation import OutOfWorkError
from pricing._values.progress import Phases, Report

_SIZES = (1, 2, 3, 4, 6, 8, 12)
_ALWAYS = 4  # The sizes up to this are solved whatever they cost.
_MOST_WORK = 16_000_000  # Nodes times steps, for one solve: a second or two, and 64 MB.
_SPACING = 0.22


class Solution(NamedTuple):
    cost: float
    error: float
    policy: GridPolicy
    confined: bool  # The hedger would go beyond the widest range of positions.


def _roots(problem: Problem) -> Floats:
    """Signed square roots of the times u that bound the steps: gamma² is smooth in those."""
    first, layer = math.sqrt(problem.horizon), math.sqrt(layer_time(problem))
    cuts = [first * np.arange(1, 9) / 8]
    if not problem.slopes.any():
        cuts.append(first / 8 * 0.6 ** np.arange(1, min(math.log(4 * layer / first, 0.6) + 1, 12)))
    early = problem.horizon - np.array([1.0, 3.0]) / max(problem.speed, 1e-300)
    cuts.append(np.sqrt(early[early > 0.85 * problem.horizon]))
    edges = np.sign(problem.edges) * np.sqrt(abs(problem.edges))
    extra = np.concatenate(cuts)
    apart = abs(extra[:, None] - edges).min(axis=1) > 1e-6 * first
    return np.unique(np.append(edges, extra[apart]))[::-1]


def _parts(roots: Floats, size: int) -> int:
    """Steps between two roots. Many fixings make them short already."""
    return size if roots.size < 60 else -(-size * 60 // roots.size)


def _grid(problem: Problem, side: float, size: int, margin: float) -> tuple[Model, Floats, Floats]:
    deviation, w, epsilon = math.sqrt(problem.variance), problem.first_weight, problem.epsilon
    start = side * problem.first_position
    if problem.is_variance:
        centre, core = problem.x0 - epsilon * start, 3 * deviation
        reach = GAMMA * (abs(centre) + 6.5 * deviation) / min(1 + epsilon * side * GAMMA, 1)
        positions = np.linspace(-1, 1, 9) * (reach + abs(start)) * (1 + margin)
        low, high = centre - 6.5 * deviation, centre + 6.5 * deviation
    else:
        middle, cells = -side * w * (0.5 - problem.is_put), math.ceil(2 + 4 * margin) * size
        positions = middle + w * np.arange(-cells, cells + 1) / (4 * size)
        reach = 6.5 * deviation + 3 * epsilon * w * w
        low, high = problem.x0 - reach, problem.x0 + reach
        # Near the last fixing, gamma lies along x = 0, which is a band in y.
        last = np.array([layer_time(problem)])
        band = epsilon * float(problem.end_weights[problem.edges[1:] == 0][0]) ** 2
        layer = math.sqrt(float(problem.variance_left(last, problem.piece(last))[0]))
        centre = min(max(-band * middle / w, low), high)
        core = min(
            max(
                0.4 * band,
                0.2 * layer,
                deviation * (0.05 if problem.slopes.size > 1 or problem.slopes.any() else 0.001),
            ),
            deviation,
        )
    first, end = (math.asinh((edge - centre) / core) for edge in (low, high))
    count = math.ceil((end - first) / _SPACING) * size
    risk = problem.lam * problem.sigma**2
    model = Model(
        side,
        problem.is_variance,
        float(problem.is_put),
        epsilon,
        problem.eta,
        risk,
        centre,
        core,
        first,
        (end - first) / count,
    )
    return model, centre + core * np.sinh(np.linspace(first, end, count + 1)), positions


def _at_maturity(
    problem: Problem, side: float, x: Floats, positions: Floats, variance: float
) -> Floats:
    """The expected cost of liquidation, before the last shock."""
    from scipy.special import ndtr

    if problem.is_variance:
        slope, spread = GAMMA * x, np.full(x.shape, GAMMA**2 * variance)
    else:
        chance = ndtr(x / math.sqrt(max(variance, 1e-300)))
        slope, spread = chance - problem.is_put, chance * (1 - chance)
    w = problem.delivered
    return np.asarray(problem.b2 * ((positions + side * w * slope) ** 2 + w * w * spread))


def _solve(
    problem: Problem, side: float, size: int, margin: float, report: Report, splits: int = 1
) -> tuple[float, GridPolicy]:
    roots = _roots(problem)
    parts = _parts(roots, size) * splits
    roots = np.interp(np.arange((roots.size - 1) * parts + 1) / parts, np.arange(roots.size), roots)
    model, ys, positions = _grid(problem, side, size, margin)
    if (
        roots.size * ys.size * positions.size * (3 if problem.delta else 1) > _MOST_WORK
        and size > _ALWAYS
    ):
        raise OutOfWorkError
    roots = np.stack([roots[:-1], (roots[:-1] + roots[1:]) / 2, roots[1:]])
    u = roots * abs(roots)
    piece = problem.piece(u[1])
    weights, left = problem.weight(u, piece).T.copy(), problem.variance_left(u, piece).clip(0)
    # The price, as far as x tells of it.
    covariance = problem.covariance(u[1], piece)
    ratio = covariance / (problem.variance - left[1])
    level: Floats = problem.spot - ratio * problem.x0
    unknown = problem.sigma**2 * (problem.horizon - u[1]) - ratio * covariance
    prices = problem.lam * np.column_stack([level**2 + unknown, 2 * level * ratio, ratio**2])

    rates = np.empty((piece.size, ys.size, positions.size), np.float32)
    x = ys[:, None] + problem.epsilon * weights[-1, 1] * positions
    values = _at_maturity(problem, side, x, positions, left[1, -1])
    # Steps are many and small, so plain floats and unchecked calls save a fifth of the time.
    traded = compile_for(trade, model, ys, positions, values, rates[0], 0.0, 0.0, weights[0])
    sheared = compile_for(shear, model, ys, positions, values, 0.0)
    middles, variances, lengths = weights[:, 1].tolist(), left[1].tolist(), (u[0] - u[2]).tolist()
    noises = ((problem.delta * weights[:, 1]) ** 2 * (left[0] - left[2]) / 2).tolist()
    for n in range(piece.size - 1, -1, -1):
        report(1 - n / piece.size)
        w, variance, noise = middles[n], variances[n], noises[n]
        if noise:
            values = miss(model, ys, positions, values, variance, w, noise, prices[n])
        traded(model, ys, positions, values, rates[n], lengths[n], variance, weights[n])
        if noise:
            values = miss(model, ys, positions, values, variance, w, noise, prices[n])
        diffuse(ys, values, (variances[n - 1] if n else problem.variance) - variance)
        if n and problem.epsilon and middles[n - 1] != w:
            values = sheared(model, ys, positions, values, middles[n - 1] - w)
    start = side * problem.first_position
    column = (start - positions[0]) / (positions[1] - positions[0])
    cost = value_at(model, values, problem.x0 - problem.epsilon * weights[0, 1] * start, column)
    return cost, GridPolicy(
        problem, ys, positions, problem.horizon - u[0], piece, weights[:, 1], rates
    )


def _margin(
    cost: Callable[..., float], least: float, tolerance: float
) -> tuple[float, float, bool]:
    """Widen the range of positions until its ends no longer matter.

    Also what they may still cost, and whether that is little enough.
    """
    margin = least
    if (gap := abs(cost(1, margin) - cost(1, 2 * margin + 0.5))) <= tolerance / 100:
        return margin, gap, True  # The coarsest grid can only show that they are far away.
    for _ in range(4):
        wider = cost(2, 2 * margin + 0.5)
        gap = abs(cost(2, margin) - wider)
        if gap <= max(tolerance / 4, abs(wider - cost(2, least)) / 100):
            return margin, gap, True
        margin = 2 * margin + 0.5
    return margin, gap, False


def solve_equation(
    problem: Problem, side: float, tolerance: float, report: Report, *, thorough: bool
) -> Solution:
    """If `thorough`, as for a second opinion, it takes five grids even where three would do."""

    @cache
    def coarse(size: int, margin: float, splits: int = 1) -> float:
        return _solve(problem, side, size, margin, lambda _: None, splits)[0]

    margin, confined, settled = _margin(coarse, 0.25 + 3 * problem.delta, tolerance)
    costs, roots = [coarse(size, margin) for size in _SIZES[:2]], _roots(problem)
    phases = Phases(report, sum(size**3 for size in _SIZES[2:]))
    for previous, size in pairwise(_SIZES[1:]):
        try:
            cost, policy = _solve(problem, side, size, margin, phases.next(size**3))
        except OutOfWorkError:
            break
        last, before = cost - costs[-1], costs[-1] - costs[-2]
        costs.append(cost)
        limit = cost + last / ((size / previous) ** 2 - 1)
        # Where the hedger fights the kink at the strike, convergence is slow and uneven. This
        # covers that, and is several times too large elsewhere. The first three grids get more
        # room, though their first change is five times the second even where all is smooth.
        of_last, of_before = (4.5, 0.75) if len(costs) == 3 else (3.0, 1.5)
        error = max(of_last * abs(last), of_before * abs(before)) + confined
        if _parts(roots, size) == 1:  # Every grid has had the same steps, from fixing to fixing.
            halved = coarse(1, margin, 2) - costs[0]
            limit, error = limit + halved * 4 / 3, error + of_last * abs(halved)
        if error <= tolerance and (len(costs) >= 5 or not thorough):
            break
    return Solution(limit, error, policy, not settled)
