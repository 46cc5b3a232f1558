"""The error that a z axis leaves, from the values on coarser ones, each 1.3 times the next.

The factors were fitted to ten thousand drawn prices. `make accuracy` counts how often they hold.
"""

from itertools import pairwise

from pricing._hjb.solves import Solved

_SAFETY = 1.3


def from_three(first: Solved, third: Solved, fourth: Solved) -> float:
    """Without the second of four axes. It allows more for not seeing how the changes shrink."""
    return max(2.5 * third.distance(fourth), first.distance(third) / 35)


def from_four(solved: list[Solved]) -> float:
    first, earlier, last = (coarse.distance(fine) for coarse, fine in pairwise(solved))
    factor = 2.0 if _is_slow(first, earlier, last) else _SAFETY
    return max(factor * last, _despite_luck(first, earlier, turned=_has_turned(solved)))


def from_values(solved: list[Solved]) -> float:
    """From four axes and today's z alone, where the points to either side tell nothing more."""
    first, earlier, last = (abs(fine.value - coarse.value) for coarse, fine in pairwise(solved))
    turned = _has_turned(solved)
    # At first order, what is left is 1/(1.3 − 1) times the last change.
    factor = 3.3 if _is_slow(first, earlier, last) else 2.0 if turned else _SAFETY
    return max(factor * last, _despite_luck(first, earlier, turned=turned))


def _despite_luck(first: float, earlier: float, *, turned: bool) -> float:
    """A last change far below the one before may be luck, and so may two far below the first."""
    return max((0.6 if turned else 0.4) * earlier, first / 60)


def _has_turned(solved: list[Solved]) -> bool:
    """If the last two changes differ in sign, neither can be taken at its word."""
    _, low, middle, high = (each.value for each in solved)
    return (middle - low) * (high - middle) < 0


def _is_slow(first: float, earlier: float, last: float) -> bool:
    """Smooth convergence shrinks a change three times or more, which leaves half of the last one.

    Here the last did not even halve, or the shrinking is faltering.
    """
    return last > earlier / 1.9 or first * last > 2 * earlier * earlier
