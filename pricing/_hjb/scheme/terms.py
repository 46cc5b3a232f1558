"""The equation's coefficients at the nodes. Those of x and J are in nodes a year."""

from typing import NamedTuple

from pricing._hjb.equation.coefficients import Coefficients
from pricing._hjb.scheme.work import Work
from pricing._numerics.compiled import inlined
from pricing._numerics.lanes import Lanes, load, peek


class ZTerms(NamedTuple):
    """At eight nodes of z."""

    per_node: Lanes  # 1/δz.
    drift: Lanes  # Of z, without trading ...
    push: Lanes  # ... and for each unit of the rate.
    diffusion: Lanes  # In squared nodes a year.
    with_n: Lanes  # The covariance rates of z with log N and with J.
    with_j: Lanes


@inlined
def _numeraire_drift(work: Work, pde: Coefficients, j: int) -> float:
    return float(pde.drift + pde.drift_slope * peek(work.lines, j * work.lines.shape[1]))


@inlined
def z_terms(work: Work, pde: Coefficients, j: int, k: int) -> ZTerms:
    """On J's node j, from the padded index k."""
    table, line = work.z_stencils, j * work.lines.shape[1]
    z, per_node = load(table, k), load(table, table.shape[1] + k)
    a, b = peek(work.lines, line + 1) - z, peek(work.lines, line + 2)
    with_n, with_j = a * pde.nn + b * pde.nj, a * pde.nj + b * pde.jj
    diffusion = (a * with_n + b * with_j) * (0.5 * per_node * per_node)
    drift = -_numeraire_drift(work, pde, j) * z
    return ZTerms(per_node, drift, pde.lever * a + b, diffusion, with_n, with_j)


@inlined
def j_terms(work: Work, pde: Coefficients, j: int) -> tuple[float, float, float]:
    """The drift m of the numeraire, and J's drift without trading and its diffusion."""
    state, per_j = peek(work.lines, j * work.lines.shape[1]), 1.0 / pde.j.step
    drift = pde.nj - pde.decay * state - pde.j.low_speed - j * pde.j.step_speed
    return _numeraire_drift(work, pde, j), drift * per_j, 0.5 * pde.jj * per_j**2


@inlined
def x_drift(work: Work, pde: Coefficients, j: int, i: int) -> float:
    """Without trading, at x's node i."""
    of_grid = 0.5 * pde.nn - pde.x.low_speed - i * pde.x.step_speed
    return (_numeraire_drift(work, pde, j) + of_grid) * (1.0 / pde.x.step)
