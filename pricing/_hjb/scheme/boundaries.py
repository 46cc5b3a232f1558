"""The values from which a stage starts: the payoff, or the later stage's on a new axis."""

import math

from pricing._hjb.equation.problem import Problem
from pricing._hjb.grids.axis import PAD, Axis, positions, weights_at
from pricing._numerics.compiled import Floats, leaf
from pricing._numerics.lanes import WIDTH, lane, load, poke, spread, store, total


@leaf
def far_slope(problem: Problem, above: bool) -> float:
    """u_z of an arithmetic value beyond one end of the axis; NaN for a geometric one."""
    if not problem.arithmetic:
        return math.nan
    return problem.payoff_sign if problem.exercised or above == (problem.payoff_sign > 0.0) else 0.0


@leaf
def payoff(problem: Problem, axis: Axis, nodes: Floats, values: Floats) -> None:
    kink = 0.0 if problem.arithmetic else problem.strike / problem.floating
    centre, least = PAD + axis.below, -math.inf if problem.exercised else 0.0
    for j in range(values.shape[0]):
        for i in range(values.shape[1]):
            for k in range(nodes.size):
                values[j, i, k] = max(problem.payoff_sign * (nodes[k] - kink), least)
            if axis.anchor == kink and not problem.exercised:
                # Euler-Maclaurin: with this term, sums over the kink are of fourth order.
                values[j, i, centre] += (nodes[centre + 1] - nodes[centre - 1]) / 24.0


@leaf
def regrid(
    problem: Problem, axis: Axis, nodes: Floats, values: Floats, new_nodes: Floats, result: Floats
) -> None:
    """Interpolate `values` at `new_nodes`, into `result`, which has the same shape."""
    length = values.shape[2]
    for line in range(0, values.size, length):
        store(result, line, spread(0.0))
        store(result, line + new_nodes.size - WIDTH, spread(0.0))
    for block in range(PAD, new_nodes.size - PAD, WIDTH):
        places = positions(axis, nodes, load(new_nodes, block))
        for k in range(block, block + WIDTH):
            place = lane(places, k - block)
            first, weights, slopes, beyond = weights_at(axis, nodes, new_nodes[k], place)
            extra = 0.0
            if beyond != 0.0 and problem.arithmetic:
                extra = beyond * far_slope(problem, beyond > 0.0)
                weights = weights if extra else spread(0.0)
            elif beyond != 0.0:
                weights += beyond * slopes
            for line in range(0, values.size, length):
                poke(result, line + k, extra + total(weights * load(values, line + first)))
