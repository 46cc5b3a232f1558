"""The same model by simulation: Milstein steps, extrapolated, and stratified along the average."""

import math
from typing import NamedTuple

import numpy as np

from pricing._gaussian.normal_average import NormalAverage
from pricing._local.mesh import Mesh, make_mesh
from pricing._local.models import QUADRATIC, Diffusion, lane_levels, level
from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, kernel, leaf
from pricing._numerics.decay import decayed
from pricing._numerics.lanes import WIDTH, Lanes, lane, larger, load, smaller, store
from pricing._values.progress import Report

BATCHES = 16
_BLOCK_FLOATS = 2**19


class Simulated(NamedTuple):
    """Each array has one entry for each starting spot."""

    prices: Floats
    standard_error: float
    bias: float  # What the time steps leave, as far as halving them shows.
    paths: int


@leaf
def _share_kept(s: float, linear: float, square: float) -> float:
    """What keeps the mean of a step at s, when s + linear·Z + square·(Z² − 1) is cut off at 0.

    The cut alone adds to the mean, which biases prices by the square root of the time step.
    """
    discriminant = linear**2 - 4.0 * square * (s - square)
    if s > 6.0 * linear or discriminant <= 0.0:
        return 1.0
    # The step is negative for Z between these roots.
    far = linear + math.sqrt(discriminant)
    low, high = -far / max(2.0 * square, far / 40.0), -2.0 * (s - square) / far
    chance = 0.5 * (math.erfc(-high / math.sqrt(2.0)) - math.erfc(-low / math.sqrt(2.0)))
    at_low = (linear + square * low) * math.exp(-0.5 * low**2)
    at_high = (linear + square * high) * math.exp(-0.5 * high**2)
    return s / (s - s * chance + (at_high - at_low) / math.sqrt(2.0 * math.pi))


class _Step(NamedTuple):
    t: float  # Its middle.
    variance: float  # Of its shock, ...
    root: float  # ... and the square root of that, held above zero.


@leaf
def _bend(step: _Step, shock: Lanes) -> Lanes:
    """What Milstein's term multiplies a difference of two levels by."""
    return (shock * shock - step.variance) * (0.25 / step.root)


@leaf
def _step_in_logs(model: Diffusion, step: _Step, s: Lanes, shock: Lanes, room: Floats) -> Lanes:
    t, variance, root = step
    per_spot = 1.0 / larger(s, 1e-300)
    sigma = smaller(lane_levels(model, s, t, room) * per_spot, 2.0 / root)
    factor = lanes.exp(sigma * root)
    up, down = lane_levels(model, s * factor, t, room), lane_levels(model, s / factor, t, room)
    skew = smaller(larger((up / factor - down * factor) * per_spot, 0.0 - sigma), sigma)
    return s * lanes.exp(sigma * (shock - 0.5 * variance * sigma) + skew * _bend(step, shock))


@leaf
def _step_in_prices(
    model: Diffusion, step: _Step, start: float, s: Lanes, shock: Lanes, room: Floats
) -> Lanes:
    t, _, root = step
    # The cap acts only where a quadratic diffusion would make the steps explode.
    cap = (lanes.magnitude(s) + (abs(start) + 1e3 * model.sigma)) * (1.0 / root)
    a = smaller(lane_levels(model, s, t, room), cap)
    skew = lane_levels(model, s + a * root, t, room) - lane_levels(model, s - a * root, t, room)
    skew = smaller(larger(skew, -2.0 * a), 2.0 * a)
    moved = s + a * shock + skew * _bend(step, shock)
    if not model.positive:
        return moved
    if lanes.any_positive(6.0 * root * a - s):
        for n in range(WIDTH):
            room[n] = _share_kept(lane(s, n), lane(a, n) * root, 0.25 * lane(skew, n) * root)
        moved = load(room, 0) * moved
    return larger(moved, 0.0)


@kernel
def _averages(model: Diffusion, mesh: Mesh, start: float, shocks: Floats, stride: int) -> Floats:
    """The remaining part of the average on each path, taking `stride` steps of the mesh as one.

    `shocks` are by step and path, each summed over its stride, and `shocks[:, 0]` their variance.
    The paths fill whole lanes.
    """
    paths = shocks.shape[1] - 1
    spots, totals, room = np.full(paths, start), np.zeros(paths), np.empty(WIDTH)
    in_logs = model.kind != QUADRATIC and model.beta >= 1.0
    for n in range(shocks.shape[0]):
        first, last, variance = n * stride, (n + 1) * stride, shocks[n, 0]
        middle = 0.5 * (mesh.times[first] + mesh.times[last])
        step = _Step(middle, variance, max(math.sqrt(variance), 1e-150))
        growth, spread = math.exp(0.5 * mesh.carry[first] * stride), mesh.spread[first] * stride
        for at in range(0, paths, WIDTH):
            before, shock = load(spots, at), load(shocks[n], at + 1)
            if in_logs:
                s = growth * _step_in_logs(model, step, before * growth, shock, room)
            else:
                s = growth * _step_in_prices(model, step, start, before * growth, shock, room)
            added = 0.5 * spread * (before + s) + mesh.fixed[last - 1] * s
            store(totals, at, load(totals, at) + added)
            store(spots, at, s)
    return totals


def simulation_mesh(model: Diffusion, average: NormalAverage, volatility: float) -> Mesh:
    """`volatility` is a typical one, relative to the size of prices."""
    life = float(average.timeline.pieces["end"][-1])
    variance = volatility**2 * decayed(2 * model.time_decay, life)
    return make_mesh(average.timeline, model, int(min(12 + 12 * variance, 200)), 4)


def simulate(
    model: Diffusion,
    average: NormalAverage,
    mesh: Mesh,
    spots: Floats,
    strike: float,
    paths: int,
    seed: int,
    report: Report,
) -> Simulated:
    """Price from each of `spots` with the same shocks. The errors are those of the first."""
    from scipy.special import ndtri

    generator, each, steps = np.random.default_rng(seed), -(-paths // BATCHES), mesh.spread.size
    decay = 2 * model.time_decay
    variances = np.exp(-decay * mesh.times[:-1]) * [decayed(decay, h) for h in np.diff(mesh.times)]
    later = np.cumsum((mesh.spread + mesh.fixed)[::-1])[::-1] - mesh.spread / 2
    direction = later * np.sqrt(variances) * [level(model, spots[0], t) for t in mesh.times[1:]]
    direction /= np.linalg.norm(direction)
    # A bounded payoff is quieter, and parity gives the other. It fails where a grows faster than s.
    near = average.gap > -average.exposure * level(model, spots[0], 0.0)
    by_parity = model.positive and model.beta <= 1 and average.sign > 0 and near
    sign = -1.0 if by_parity else average.sign

    sums, block = np.zeros((BATCHES, spots.size, 3)), max(_BLOCK_FLOATS // steps, 1)
    for batch in range(BATCHES):
        for first in range(0, each, block):
            report((batch + first / each) / BATCHES)
            count = min(block, each - first)
            normals = generator.standard_normal((steps, count))
            strata = (first + np.arange(count) + generator.random(count)) / each
            normals += np.outer(direction, ndtri(strata.clip(1e-300)) - direction @ normals)
            padding = np.zeros((steps, -count % WIDTH))
            shocks = np.column_stack([variances, normals * np.sqrt(variances)[:, None], padding])
            for column, stride in enumerate((1, 2, 4)):
                for row, spot in enumerate(spots if stride < 4 else spots[:1]):
                    known = average.known + average.today * (spot - spots[0])
                    gaps = known + _averages(model, mesh, spot, shocks, stride)[:count] - strike
                    sums[batch, row, column] += np.maximum(sign * gaps, 0.0).sum()
                shocks = shocks[::2] + shocks[1::2] if stride < 4 else shocks
    fine, middle, coarse = np.moveaxis(sums * average.discount / each, 2, 0)
    prices = 2 * fine - middle
    if by_parity:
        prices += average.discount * (
            average.gap + (average.by_spot + average.today) * (spots - spots[0])
        )
    return Simulated(
        prices.mean(axis=0),
        float(prices[:, 0].std(ddof=1)) / math.sqrt(BATCHES),
        abs(float((2 * fine - 3 * middle + coarse)[:, 0].mean())),
        each * BATCHES,
    )
