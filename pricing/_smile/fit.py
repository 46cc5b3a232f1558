"""The local volatility that reprices a smile, found one expiry after another.

Any positive local volatility gives prices that are free of butterfly and calendar arbitrage, so the
fit is made in it, as by Andreasen and Huge (2011). It is then the fitted surface's own Dupire
volatility, and no quote is ever differentiated.
"""

import math
from functools import lru_cache

import numpy as np

from pricing._diffusion.shocks import Deviations
from pricing._numerics.compiled import Floats
from pricing._smile.dupire import StrikeGrid, deviations_of
from pricing._smile.period import Period, Quotes, at_the_money, fit_period

_SPACING = 0.05  # Of the coarser grid, in deviations.
_REACH = 12.0  # Of the grids, in deviations at the highest volatility.


class Surface:
    """The fit, as the solver's shocks. With `base`, the quotes are a bump of that fit's."""

    positive, power = True, 1.0

    def __init__(self, quotes: tuple[Quotes, ...], base: "Surface | None" = None) -> None:
        self.quotes, self.periods = quotes, list[Period]()
        self._grids: list[StrikeGrid] = base._grids if base else _grids(quotes)
        self.times: Floats = base.times if base else np.array([each.time for each in quotes])
        values = [np.zeros(grid.nodes.size) for grid in self._grids]
        for n, each in enumerate(quotes):
            if base and quotes[: n + 1] == base.quotes[: n + 1]:
                period = base.periods[n]
            else:
                earlier, near = quotes[n - 1] if n else None, base.periods[n] if base else None
                period = fit_period(self._grids, values, each, earlier, near)
            self.periods.append(period)
            values = period.values
        self._lengths = np.diff([0.0, *(each.time for each in quotes)])

    def deviations(self, times: Floats, forwards: Floats, nodes: Floats) -> Deviations:
        owners = self.times[:-1].searchsorted(0.5 * (times[1:] + times[:-1]))
        first, last = int(owners[0]), int(owners[-1])
        most = max(period.knots.size for period in self.periods[first : last + 1])
        tables = []
        for period in self.periods[first : last + 1]:
            spare = np.minimum(np.arange(most), period.knots.size - 1)
            tables.append(deviations_of(period.knots[spare], period.logs[None, spare], nodes))
        at_nodes, knots, at_knots = (
            np.vstack(each)[owners - first] for each in zip(*tables, strict=True)
        )
        shares = np.sqrt(np.diff(times) / self._lengths[owners])[:, None]
        return Deviations(at_nodes * shares, knots, at_knots * shares)


def _grids(quotes: tuple[Quotes, ...]) -> list[StrikeGrid]:
    scale = min(min(map(at_the_money, quotes)), 1.0)
    widest = max(max(each.volatilities) * math.sqrt(each.time) for each in quotes)
    count = math.ceil(math.asinh(min(widest * (_REACH + widest), 100.0) / scale) / _SPACING)
    return [StrikeGrid(scale, _SPACING / n, n * count, n * count) for n in (1, 2)]


@lru_cache(maxsize=16)
def fit(quotes: tuple[Quotes, ...]) -> Surface:
    """Remembered, since the trades of a book share their markets."""
    return Surface(quotes)
