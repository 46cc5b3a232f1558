"""The expected remaining part of an arithmetic average, given the state and no more trading.

With J = I − E[I], B = B(t_j − t), and M(t) = E[S_t]/S₀, it is S/M(t) times

    Σ w_j M(t_j) exp(λ_T B (J − Cov(x, I)) − ½ (λ_T B)² Var(I)),

the moments being those of time t seen from today. A continuous average is summed by quadrature.
"""

import math

import numpy as np

from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, kernel, leaf
from pricing._numerics.lanes import WIDTH, Lanes, if_less, load
from pricing._numerics.quadrature import GAUSS_NODES, GAUSS_WEIGHTS
from pricing._passive.gaussian import log_growth, state_at
from pricing._passive.timeline import Timeline


@kernel
def forward_nodes(timeline: Timeline) -> Floats:
    """Rows t_j and w_j M(t_j), as many for each piece, then zeros to fill out the last lanes."""
    pieces = timeline.pieces
    each = _nodes_per_piece(timeline)
    nodes = np.zeros((2, each * pieces.size + WIDTH))
    for index in range(pieces.size):
        piece = pieces[index]
        for n in range(each):
            if each == 1:
                time, weight = piece["end"], piece["fixing"]
                weight *= math.exp(log_growth(state_at(timeline, index, time)))
            else:
                time, weight = _gauss_node(timeline, index, piece["start"], n)
            nodes[0, each * index + n], nodes[1, each * index + n] = time, weight
    return nodes


@leaf
def _nodes_per_piece(timeline: Timeline) -> int:
    return GAUSS_NODES.size if timeline.pieces[-1]["density"] > 0.0 else 1


@leaf
def _gauss_node(timeline: Timeline, index: int, t: float, n: int) -> tuple[float, float]:
    """Node n of the panel from t to the end of its piece."""
    piece = timeline.pieces[index]
    h = piece["end"] - t
    time = t + h * GAUSS_NODES[n]
    growth = math.exp(log_growth(state_at(timeline, index, time)))
    return time, piece["density"] * h * GAUSS_WEIGHTS[n] * growth


@leaf
def _decayed(kappa: float, h: Lanes) -> Lanes:
    y = h * kappa
    series = h * (1.0 - y * (1 / 2 - y * (1 / 6 - y * (1 / 24 - y * (1 / 120)))))
    return if_less(y, 0.01, series, (1.0 - lanes.exp(0.0 - y)) * (1.0 / max(kappa, 1e-300)))


@kernel
def new_lines(count: int) -> Floats:
    """Room for `remainder` to work on `count` values of J."""
    return np.zeros((count, 3 + 2 * WIDTH))


@leaf
def remainder(
    timeline: Timeline, nodes: Floats, index: int, t: float, beta: float, lines: Floats
) -> None:
    """For each J in `lines[:, 0]`, put f = (the sum above)·e^(−βJ) and ∂f/∂J in the next columns.

    Time t lies in the piece `index`, its closing fixing still ahead.
    """
    each, columns, stride = _nodes_per_piece(timeline), nodes.shape[1], lines.shape[1]
    state = state_at(timeline, index, t)
    for j in range(lines.shape[0]):
        lanes.store(lines, j * stride + 3, lanes.spread(0.0))
        lanes.store(lines, j * stride + 3 + WIDTH, lanes.spread(0.0))
    for first in range(each * index, columns - WIDTH, WIDTH):
        times, weights = load(nodes, first), load(nodes, columns + first)
        if each > 1 and first == each * index:
            for n in range(WIDTH):  # Only the part of this piece that is still ahead counts.
                time, weight = _gauss_node(timeline, index, t, n)
                times, weights = lanes.replace(times, n, time), lanes.replace(weights, n, weight)
        carried = timeline.transient * _decayed(timeline.decay, lanes.larger(times - t, 0.0))
        centre = carried * (state.xi + 0.5 * state.ii * carried)
        for j in range(lines.shape[0]):
            term = weights * lanes.exp((carried - beta) * lines[j, 0] - centre)
            at = j * stride + 3
            lanes.store(lines, at, load(lines, at) + term)
            lanes.store(lines, at + WIDTH, load(lines, at + WIDTH) + term * (carried - beta))
    for j in range(lines.shape[0]):
        lines[j, 1] = lanes.total(load(lines, j * stride + 3))
        lines[j, 2] = lanes.total(load(lines, j * stride + 3 + WIDTH))
