"""When single precision will do. It halves the work of the stencils.

The axes, the coefficients and the stored values are always found in double precision.
"""

from pricing._hjb.equation.problem import Problem
from pricing._hjb.goal import Goal

# Of a value, and of a tenth of the average's deviation. Solving drawn quotes both ways, the single
# one is within that 99 times in 100, and more shows as a change between grids.
_SINGLE, _DOUBLE = 1e-6, 1e-11
_MOST_ROUNDING = 0.2  # Of the tolerance.
_DEEPEST = 50.0  # Deviations in the money. Further in, rounding would show in gamma.


def rounding(problem: Problem, value: float, *, single: bool) -> float:
    """The error that it may leave in a value."""
    if not single:
        return _DOUBLE * abs(value)
    return _SINGLE * (abs(value) + 0.1 * problem.floating * min(problem.deviation, 1.0))


def most_for_single(problem: Problem, goal: Goal) -> float:
    """The largest value that may be found in single precision. If none may, it is not positive."""
    # A geometric grid is too small to gain, and a spot sure to be driven up multiplies rounding.
    if not (goal.single and problem.arithmetic) or problem.exercised:
        return 0.0
    room = _MOST_ROUNDING * goal.tolerance - rounding(problem, 0.0, single=True)
    return min(room / _SINGLE, _DEEPEST * problem.deviation)
