"""Interpolation and tridiagonal systems along one line of a grid."""

import math

from pricing._numerics.compiled import Floats, leaf

_BINOMIALS = (1.0, -7.0, 21.0, -35.0, 35.0, -21.0, 7.0, -1.0)


@leaf
def interpolate(values: Floats, position: float) -> float:
    """The polynomial through the eight nearest of evenly spaced values, in barycentric form."""
    first = min(max(math.floor(position) - 3, 0), values.size - 8)
    above = below = 0.0
    for n in range(8):
        gap = position - (first + n)
        if abs(gap) < 1e-200:
            return float(values[first + n])
        weight = _BINOMIALS[n] / gap
        above, below = above + weight * values[first + n], below + weight
    return above / below


@leaf
def solve_tridiagonal(lower: Floats, diagonal: Floats, upper: Floats, values: Floats) -> None:
    """Replace `values` by the solution. This overwrites `diagonal`, and does not pivot."""
    diagonal[0] = 1.0 / diagonal[0]
    for n in range(1, values.size):
        factor = lower[n] * diagonal[n - 1]
        diagonal[n] = 1.0 / (diagonal[n] - factor * upper[n - 1])
        values[n] -= factor * values[n - 1]
    values[-1] *= diagonal[-1]
    for n in range(values.size - 2, -1, -1):
        values[n] = (values[n] - upper[n] * values[n + 1]) * diagonal[n]
