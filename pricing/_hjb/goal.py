"""How exact a value must be, and how much work it may take."""

from typing import NamedTuple


class Goal(NamedTuple):
    """An error of at most `tolerance`, or of `share` of the value if that is more."""

    tolerance: float
    share: float = 0.0
    patient: bool = True  # Whether to use all the work allowed, however slow the progress.
    greeks: bool = False  # Whether delta and gamma are wanted too.
    single: bool = False  # Whether single precision is allowed. Not for values to be differenced.

    def at(self, value: float) -> float:
        return max(self.tolerance, self.share * abs(value))

    def times(self, factor: float) -> "Goal":
        return self._replace(tolerance=factor * self.tolerance, share=factor * self.share)
