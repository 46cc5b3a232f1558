"""The local volatility over one period that best reprices the quotes at its end."""

import math
from typing import NamedTuple

import numpy as np

from pricing._markets.smiles import time_values
from pricing._numerics.compiled import Floats
from pricing._smile.dupire import StrikeGrid

# In deviations: the least gap between knots, the farthest quote that has one, and how far the last
# slope runs on before the wing is flat.
_CLOSEST, _FARTHEST, _WING = 0.1, 5.0, 1.5
# Against misses in units of the deviation. They settle what the quotes leave open, and are too weak
# to move a price by 1e-6 of the forward.
_BENDING, _SLOPING, _LEVEL = 3e-5, 5e-6, 1e-6
# The log volatility meets a wall this far from its guess, so that an arbitrage makes no spike.
_LEEWAY, _WALL = 1.3, 0.1
_STIFFNESS = 0.1  # Chosen by trial, on quotes with arbitrages.
_SETTLED, _MOST_ITERATIONS = 5e-5, 40  # The former is a step in the log volatility.


class Quotes(NamedTuple):
    """One expiry's. They are tuples so that a fit can be remembered."""

    time: float
    moneyness: tuple[float, ...]
    volatilities: tuple[float, ...]


class _Layout(NamedTuple):
    """What a period's fit keeps when its quotes are bumped."""

    chosen: list[int]  # The quotes that have a knot.
    deviation: float  # At the money, to this expiry.
    guess: Floats  # At each knot, of the log deviation over this period.
    weights: Floats  # Of each quote's miss.
    penalty: Floats

    def knots(self, moneyness: Floats) -> Floats:
        inner, wing = moneyness[self.chosen], _WING * self.deviation
        return np.concatenate([[inner[0] - wing], inner, [inner[-1] + wing]])


class Period(NamedTuple):
    """The local volatility up to one expiry. Prices are time values, for a forward of 1."""

    knots: Floats
    logs: Floats  # Of the deviation of log X over the whole period.
    fitted: Floats
    quoted: Floats
    values: list[Floats]  # On each grid, at the expiry.
    layout: _Layout
    residuals: Floats
    unsettled: Floats  # The step that the fit would have taken next.


class _Problem:
    """One period's least squares."""

    def __init__(
        self, grids: list[StrikeGrid], before: list[Floats], quotes: Quotes, layout: _Layout
    ) -> None:
        x = np.array(quotes.moneyness)
        self._grids, self._before, self.layout, self.knots = grids, before, layout, layout.knots(x)
        self._readers = [grid.reader(x) for grid in grids]
        self._quoted = time_values(x, np.square(quotes.volatilities) * quotes.time)

    def at(self, logs: Floats) -> Period:
        values = [
            grid.advance(before, self.knots, logs)[:, 0]
            for grid, before in zip(self._grids, self._before, strict=True)
        ]
        fitted = (4 * self._readers[1] @ values[1] - self._readers[0] @ values[0]) / 3
        layout = self.layout
        misses = layout.weights * (fitted - self._quoted)
        excess = np.maximum(abs(logs - layout.guess) - _LEEWAY, 0.0)
        residuals = np.concatenate(
            [misses, layout.penalty @ (logs - layout.guess.mean()), _WALL * excess**2]
        )
        return Period(self.knots, logs, fitted, self._quoted, values, layout, residuals, 0 * logs)

    def step(self, period: Period) -> Floats:
        """Gauss and Newton's, to be taken off `logs`."""
        layout, misses = self.layout, period.residuals[: period.quoted.size]
        found = self._grids[0].advance(self._before[0], self.knots, period.logs, slopes=True)
        by_logs = layout.weights[:, None] * (self._readers[0] @ found[:, 1:])
        strayed = period.logs - layout.guess
        walls = 2 * _WALL * (strayed - strayed.clip(-_LEEWAY, _LEEWAY))
        slopes = np.vstack([by_logs, layout.penalty, np.diag(walls)])
        # A miss that cannot be mended, as at an arbitrage, adds a curvature of about this size.
        stiffness = _STIFFNESS * np.maximum(abs(misses) - 1e-4, 0.0) @ abs(by_logs)
        normal = slopes.T @ slopes + np.diag(stiffness)
        return np.asarray(np.linalg.solve(normal, slopes.T @ period.residuals), float)

    def solve(self) -> Period:
        period, share, last = self.at(self.layout.guess), 1.0, np.zeros(self.knots.size)
        for _ in range(_MOST_ITERATIONS):
            step = self.step(period)
            size = float(abs(step).max())
            if size < _SETTLED:
                break
            # Shorten steps that swing to and fro.
            share = share / 2 if step @ last < -0.6 * (last @ last) else min(1.5 * share, 1.0)
            period, last = self.at(period.logs - share * step / max(size / 0.7, 1.0)), step
        else:
            step = self.step(period)
        return period._replace(unsettled=step)

    def follow(self, base: Period) -> Period:
        """For quotes near those of `base`. A fixed number of steps keeps it smooth in them."""
        period = self.at(base.logs)
        for _ in range(3):
            step = self.step(period) - base.unsettled
            period = self.at(period.logs - step.clip(-0.5, 0.5))
        return period


def at_the_money(quotes: Quotes) -> float:
    order = np.argsort(quotes.moneyness)
    return float(np.interp(0.0, *np.array(quotes[1:])[:, order])) * math.sqrt(quotes.time)


def _guess(quotes: Quotes, earlier: Quotes | None, chosen: list[int]) -> Floats:
    own, deviation = np.array(quotes.volatilities) * math.sqrt(quotes.time), at_the_money(quotes)
    gained, share = deviation**2, 1.0
    if earlier:
        gained, share = gained - at_the_money(earlier) ** 2, 1 - earlier.time / quotes.time
    # A local volatility's skew is steeper than the implied one: up to twice, at the money.
    skews = 1.5 * np.log(own[[chosen[0], *chosen, chosen[-1]]] / deviation)
    return np.asarray(0.5 * math.log(max(gained, 0.01 * share * deviation**2)) + skews)


def _lay_out(quotes: Quotes, earlier: Quotes | None) -> _Layout:
    x, deviation = np.array(quotes.moneyness), at_the_money(quotes)
    own = np.array(quotes.volatilities) * math.sqrt(quotes.time)
    chosen: list[int] = []
    for n in np.argsort(x).tolist():
        near = abs(x[n]) < own[n] * (_FARTHEST + 0.5 * own[n])
        if near and (not chosen or x[n] - x[chosen[-1]] > _CLOSEST * (deviation + 0.5 * abs(x[n]))):
            chosen.append(n)
    chosen = chosen or [int(abs(x).argmin())]
    guess = _guess(quotes, earlier, chosen)
    # Misses count as volatilities, but for the far wings, where a price says little of them.
    vegas = np.exp(0.5 * x - 0.5 * (x / own) ** 2 - (own**2 - deviation**2) / 8)
    layout = _Layout(chosen, deviation, guess, 2.5 / (deviation * (vegas + 0.1)), x)
    gaps = np.diff(layout.knots(x))[:, None] / deviation
    slopes = np.diff(np.eye(gaps.size + 1), axis=0) / gaps
    bends = np.diff(slopes, axis=0) / np.sqrt(0.5 * (gaps[1:] + gaps[:-1]))
    bends[[0, -1]] *= 100  # No quote says how a wing bends, so it runs straight on.
    parts = [_BENDING * bends, _SLOPING * slopes * np.sqrt(gaps), _LEVEL * np.eye(gaps.size + 1)]
    return layout._replace(penalty=np.vstack(parts))


def fit_period(
    grids: list[StrikeGrid],
    before: list[Floats],
    quotes: Quotes,
    earlier: Quotes | None,
    base: Period | None,
) -> Period:
    """From the time values `before` it. With `base`, the quotes are a bump of that period's."""
    if base is None:
        return _Problem(grids, before, quotes, _lay_out(quotes, earlier)).solve()
    layout = base.layout._replace(guess=_guess(quotes, earlier, base.layout.chosen))
    return _Problem(grids, before, quotes, layout).follow(base)
