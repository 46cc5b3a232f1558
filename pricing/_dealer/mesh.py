"""The times at which the solver steps. Each level halves every step of the one before."""

import numpy as np

from pricing._dealer.law import Law
from pricing._numerics.compiled import Floats

_STEPS = 12  # At the first level, before rounding up between knots.
_LARGE_FIXING = 1 / 32  # Of the weight ahead. Smaller ones may share a step.
_MOST_VOLATILITY_KNOTS = 24
_MOST_FIXING_KNOTS = 400


class Mesh:
    """Steps are even on a clock that runs with time, variance and fixings, and fast at the start.

    `staircase` is the variance of F's small jumps in exposure, at fixings that are no knots. A mesh
    that steps over them cannot see that risk.
    """

    def __init__(self, law: Law, negligible: float) -> None:
        """Every fixing is a knot, unless the small ones' `staircase` is `negligible`."""
        self._law = law
        knots = [[0.0, law.first_fixing, law.horizon, law.maturity]]
        self.staircase = 0.0
        if not law.continuous:
            small = law.amounts < _LARGE_FIXING * law.amounts.sum()
            between = np.diff(law.variance(law.fixings), prepend=law.variance(law.fixings[:1]))
            sizes = law.amounts * (1.0 if law.arithmetic else law.start)
            self.staircase = float((sizes**2 * between)[small].sum()) / 12
            if self.staircase > negligible and small.size <= _MOST_FIXING_KNOTS:
                small[:], self.staircase = False, 0.0
            knots.append(law.fixings[~small].tolist())
        if law.volatility_steps.size <= _MOST_VOLATILITY_KNOTS:
            knots.append(law.volatility_steps.tolist())
        self._knots = np.unique(np.concatenate(knots))
        # The clock is smooth in the root of time, so it is inverted in that.
        self._roots = np.union1d(np.linspace(0, law.horizon**0.5, 1025), np.sqrt(self._knots))
        if law.maturity > law.horizon:
            later = law.horizon + (law.maturity - law.horizon) * np.linspace(0, 1, 65)[1:-1] ** 2
            self._roots = np.union1d(self._roots, np.sqrt(later))
        self._clock = self._read_clock(self._roots**2)
        self._marks = np.interp(np.sqrt(self._knots), self._roots, self._clock)
        self._counts = np.maximum(np.ceil(_STEPS * np.diff(self._marks) - 0.25), 1).astype(int)

    def _read_clock(self, times: Floats) -> Floats:
        law = self._law
        share = np.minimum(times / law.horizon, 1.0)
        variance = law.variance(law.horizon * share)
        fixed = np.interp(times, law.fixings, law.amounts.cumsum() - law.amounts[0])
        # A hedge is put on at the start, often within days, and taken off after the last fixing.
        clock = 0.4 * np.sqrt(share) + 0.15 * share + 0.3 * variance / variance[-1]
        clock += 0.15 * fixed / fixed[-1] if fixed[-1] else 0.15 * share
        after = np.maximum(times - law.horizon, 0.0) / law.maturity
        return np.asarray(clock + 0.5 * np.sqrt(after * (after > 1e-12)))

    def count(self, level: int) -> int:
        return int(self._counts.sum()) << level

    def times(self, level: int) -> Floats:
        places = np.append(0, (self._counts << level).cumsum())
        clock = np.interp(np.arange(places[-1] + 1), places, self._marks)
        times = np.interp(clock, self._clock, self._roots) ** 2
        times[places] = self._knots
        return np.unique(times.clip(0.0, self._law.maturity))
