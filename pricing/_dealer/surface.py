"""One side's loss on one grid, stepped back from maturity.

With j the impact that has not yet faded, a trade leaves m = q − j as it is. So a step alternates
two moves: hold, while m fades towards q and the market moves; and trade, along q alone. Half a
trade at each end makes it of second order in time.
"""

from typing import NamedTuple

import numpy as np

from pricing._dealer import scheme
from pricing._dealer.hedger import Hedger
from pricing._dealer.lattice import Lattice
from pricing._numerics.compiled import Floats
from pricing._numerics.lanes import WIDTH
from pricing._values.progress import Report

_BLOCK = 16  # Steps whose fading is worked out together, and between two reports.


class Positions(NamedTuple):
    q: Floats
    m: Floats

    @property
    def spacing(self) -> float:
        return float(self.q[-1] - self.q[0]) / (self.q.size - 1)


def positions_for(hedger: Hedger, low: float, high: float, q_nodes: int, m_nodes: int) -> Positions:
    """m is a mean of earlier positions, so its Chebyshev nodes span those of q."""
    if low < 0 and (below := round((q_nodes - 1) * low / (low - high))) < q_nodes - 1:
        # The cost of closing a position has a kink at zero, which needs a node.
        spacing = high / (q_nodes - 1 - below)
        low = -below * spacing
    q = np.linspace(low, high, q_nodes)
    if not hedger.needs_m:
        return Positions(q, np.array([hedger.start]))
    return Positions(q, low + (high - low) * np.sin(np.linspace(0, np.pi / 2, m_nodes)) ** 2)


class Surface(NamedTuple):
    lattice: Lattice
    positions: Positions
    losses: Floats  # Today's, at the spot and at the spot bumped down and up.
    highest: float  # The most that the dealer would come to hold, on any path.
    # At each time, the loss just after its trade: along the path without shocks, and everywhere.
    along: Floats
    everywhere: Floats | None


def solve(
    lattice: Lattice, hedger: Hedger, positions: Positions, report: Report, *, keep: bool = False
) -> Surface:
    steps, (q, m), y_nodes = lattice.steps, positions, lattice.y_nodes
    count, spacing = steps.weight.size, positions.spacing
    lengths = np.diff(steps.times, prepend=0.0, append=steps.times[-1])
    durations, growth = (0.5 * (lengths[1:] + lengths[:-1])).tolist(), steps.growth.tolist()
    g, faded = np.empty((2, lattice.moves.shape[1], m.size, q.size))
    g[:] = _final_costs(hedger, positions)
    along, farthest = np.empty((count + 1, 1, m.size, q.size)), np.zeros((count + 1, q.size))
    everywhere = np.empty((count + 1, *g.shape)) if keep else None
    places, ys = (
        each.tolist()
        for each in lattice.locate(np.arange(count + 1), *lattice.law.unshocked(steps))
    )
    held, work = hedger.direction * q, np.zeros((scheme.ROWS, q.size + WIDTH))
    weights = np.zeros((3, scheme.X_POINTS * scheme.MOST_NODES))

    for step in range(count, 0, -1):
        scheme.blend(g, places[step], ys[step], y_nodes, along[step, 0], weights[0])
        if everywhere is not None:
            everywhere[step] = g
        tariff = hedger.tariff(spacing, durations[step], growth[step])
        scheme.trade(g, tariff, farthest[step], work)
        if step == count or step % _BLOCK == 0:
            first = (step - 1) // _BLOCK * _BLOCK
            mixes, costs = _fading(lattice, hedger, positions, first, step)
            report(1 - step / count)
        scheme.fade(g, faded, mixes[step - 1 - first], costs[step - 1 - first])
        moves = lattice.moves[step - 1] if step > 1 else lattice.moves[0, :3]
        scheme.hold(faded, g, moves, y_nodes, held, hedger.side, hedger.aversion, weights)

    along[0] = g[0]
    if everywhere is not None:
        everywhere[0] = g[0]
    scheme.trade(g[:3], hedger.tariff(spacing, durations[0], growth[0]), farthest[0], work)
    losses = _at_start(g[:3], hedger.start, positions)
    return Surface(
        lattice, positions, losses, _highest(hedger.start, positions, farthest), along, everywhere
    )


def _final_costs(hedger: Hedger, positions: Positions) -> Floats:
    """Closing the position, and the impact paid for that no later trade can earn back."""
    q, j = positions.q, positions.q - positions.m[:, None]
    closing = hedger.spread * abs(q) + hedger.on_position * q**2 + hedger.on_impact * j**2
    return closing + 0.5 * (hedger.fading * j**2 + hedger.lasting * (q - hedger.start) ** 2)


def _fading(
    lattice: Lattice, hedger: Hedger, positions: Positions, first: int, end: int
) -> tuple[Floats, Floats]:
    """For `scheme.fade`, in each of some steps: the weights, and the impact paid for and lost."""
    q, j = positions.q, positions.q - positions.m[:, None]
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
    mixes = _lagrange(positions.m, q - j * np.exp(-x))
    return np.ascontiguousarray(np.moveaxis(mixes, 0, 2)), costs


def _lagrange(nodes: Floats, points: Floats) -> Floats:
    """Each node's weight at the points, on a new first axis."""
    weights = np.ones((nodes.size, *points.shape))
    gaps = nodes[:, None] - nodes + np.eye(nodes.size)
    for other, node in enumerate(nodes.tolist()):
        factors = np.multiply.outer(1 / gaps[:, other], points - node)
        factors[other] = 1.0
        weights *= factors
    return weights


def _at_start(g: Floats, start: float, positions: Positions) -> Floats:
    q, point = positions.q, np.array([start])
    first = min(max(int(q.searchsorted(start)) - 2, 0), q.size - 4)
    by_q, by_m = _lagrange(q[first : first + 4], point), _lagrange(positions.m, point)
    return np.asarray(g[:, :, first : first + 4] @ by_q[:, 0] @ by_m[:, 0])


def _highest(start: float, positions: Positions, farthest: Floats) -> float:
    """Follow the highest end that any state gives, from each position to the next."""
    nodes = np.arange(positions.q.size)
    place = highest = (start - positions.q[0]) / positions.spacing
    for steps in farthest:
        place += float(np.interp(place, nodes, steps))
        highest = max(highest, place)
    return float(positions.q[0] + highest * positions.spacing)
