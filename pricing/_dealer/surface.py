"""One side's loss on one grid, stepped back from maturity.

A step alternates two moves: hold, while the impact fades and the market moves; and trade, which is
a problem in q alone. Half a trade at each end makes it of second order in time.
"""

from typing import NamedTuple

import numpy as np

from pricing._dealer import scheme, trading
from pricing._dealer.hedger import Hedger
from pricing._dealer.lattice import Lattice
from pricing._dealer.positions import Positions, Rows
from pricing._numerics.alignment import aligned_zeros
from pricing._numerics.compiled import Floats
from pricing._numerics.lanes import WIDTH
from pricing._values.progress import Report

_TRIAL_STEPS = 24
_BLOCK = 16  # Steps whose fading is worked out together, and between two reports.


class Surface(NamedTuple):
    lattice: Lattice
    positions: Positions
    losses: Floats  # Today's, at the spot and at the spot bumped down and up.
    farthest: Floats  # At each time and position, the longest trade up along a row, in q's steps.
    # At each time, the loss just after its trade: along the path without shocks, and everywhere.
    # Both are flattened by the lattice's `tail_scale`.
    along: Floats
    everywhere: Floats | None


def solve(
    lattice: Lattice, hedger: Hedger, positions: Positions, report: Report, *, keep: bool = False
) -> Surface:
    steps, q, y_nodes, skew = lattice.steps, positions.q, lattice.y_nodes, positions.skew
    count, spacing = steps.weight.size, positions.spacing
    lengths = np.diff(steps.times, prepend=0.0, append=steps.times[-1])
    durations, growth = (0.5 * (lengths[1:] + lengths[:-1])).tolist(), steps.growth.tolist()
    g, faded = aligned_zeros(2, lattice.moves.shape[1], *positions.j.shape)
    g[:] = _final_costs(hedger, positions)
    along, farthest = np.empty((count + 1, 1, *positions.j.shape)), np.zeros((count + 1, q.size))
    everywhere = np.empty((count + 1, *g.shape)) if keep else None
    places, ys = (
        each.tolist()
        for each in lattice.locate(np.arange(count + 1), *lattice.law.unshocked(steps))
    )
    held, work = hedger.direction * q, aligned_zeros(trading.ROWS, q.size + 2 * WIDTH)
    scale = lattice.tail_scale
    weights = np.zeros((3, scheme.X_POINTS * scheme.MOST_NODES))

    for step in range(count, 0, -1):
        if scale:
            scheme.flatten(g, faded, scale)
        shown = faded if scale else g
        scheme.blend(shown, places[step], ys[step], y_nodes, along[step, 0], weights[0])
        if everywhere is not None:
            everywhere[step] = shown
        tariff = hedger.tariff(spacing, durations[step], growth[step])
        trading.trade(g, skew, tariff, farthest[step], work)
        if step == count or step % _BLOCK == 0:
            first = (step - 1) // _BLOCK * _BLOCK
            firsts, mixes, costs = _fading(lattice, hedger, positions, first, step)
            report(1 - step / count)
        n = step - 1 - first
        scheme.fade(g, faded, firsts[n], mixes[n], costs[n])
        if scale:
            scheme.flatten(faded, faded, scale)
        moves = lattice.moves[step - 1] if step > 1 else lattice.moves[0, :3]
        scheme.hold(faded, g, moves, y_nodes, held, hedger.side, hedger.aversion, scale, weights)

    along[0] = g[0]
    if scale:
        scheme.flatten(along[0], along[0], scale)
    if everywhere is not None:
        everywhere[0] = along[0]
    trading.trade(g[:3], skew, hedger.tariff(spacing, durations[0], growth[0]), farthest[0], work)
    losses = positions.read(g[:3], hedger.start)
    return Surface(lattice, positions, losses, farthest, along, everywhere)


def _final_costs(hedger: Hedger, positions: Positions) -> Floats:
    """Closing the position, and the impact paid for that no later trade can earn back."""
    q, j = positions.q, positions.j
    closing = hedger.spread * abs(q) + hedger.on_position * q**2 + hedger.on_impact * j**2
    return closing + 0.5 * (hedger.fading * j**2 + hedger.lasting * (q - hedger.start) ** 2)


def _fading(
    lattice: Lattice, hedger: Hedger, positions: Positions, first: int, end: int
) -> tuple[Rows, Floats, Floats]:
    """For `scheme.fade`, in each of some steps: the weights, and the impact paid for and lost."""
    q, j = positions.q, positions.j
    growth = lattice.steps.growth[first : end + 1, None, None]
    lengths = np.diff(lattice.steps.times[first : end + 1])[:, None, None]
    x, interest = np.maximum(hedger.decay * lengths, 1e-30), growth[:-1] - growth[1:]
    # The scheme trades in bursts, which cost more than steady trading when impact fades within a
    # step. The factor in tanh makes the two agree.
    lost = -np.expm1(-2 * x) * np.tanh(0.5 * x) / (0.5 * x)
    on_j = lost * (0.5 * (growth[:-1] + growth[1:]) + interest / (2 * x))
    costs = 0.5 * (
        hedger.fading * on_j * j**2 + hedger.lasting * interest * (q - hedger.start) ** 2
    )
    return *positions.fading(np.exp(-x[:, 0, 0])), costs


def highest_position(surface: Surface, start: float) -> float:
    """The most that the dealer would come to hold, on any path."""
    positions, farthest = surface.positions, surface.farthest
    nodes = np.arange(positions.q.size)
    place = highest = (start - positions.q[0]) / positions.spacing
    for steps in farthest:
        place += float(np.interp(place, nodes, steps))
        highest = max(highest, place)
    return float(positions.q[0] + highest * positions.spacing)


def false_loss(hedger: Hedger, positions: Positions, maturity: float) -> float:
    """About the error that these rows make by maturity.

    With no risk, no interest and nothing to close, a dealer who has no impact to earn back loses
    nothing. So whatever a few such steps find is error, and it grows in proportion to time.
    """
    length = min(maturity / _TRIAL_STEPS, 0.5 / hedger.decay)
    kept, booked = np.exp([-hedger.decay * length]), 0.5 * hedger.fading * positions.j**2
    (firsts,), (mixes,) = positions.fading(kept)
    costs, tariff = booked * (1 - kept**2), hedger.tariff(positions.spacing, length, 1.0)
    g, other = booked[None].copy(), np.empty((1, *booked.shape))
    work = np.zeros((trading.ROWS + 1, positions.q.size + 2 * WIDTH))
    for _ in range(_TRIAL_STEPS):
        trading.trade(g, positions.skew, tariff, work[-1], work)
        scheme.fade(g, other, firsts, mixes, costs)
        g, other = other, g
    (firsts,), (mixes,) = positions.fading(np.zeros(1))
    scheme.fade(g, other, firsts, mixes, 0 * costs)
    return float(abs(other).mean()) * maturity / (_TRIAL_STEPS * length)
