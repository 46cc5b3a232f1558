"""A smile as the pricers take it, and the arbitrages that its quotes may hold."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing._markets.curves import QuotedVolatility, StepCurve, mean_between
from pricing._markets.forwards import Forwards
from pricing._markets.timing import label
from pricing._numerics.compiled import Floats
from pricing._numerics.normal import black_put

_SLACK = 1e-7  # Of the forward: a smaller arbitrage is the quotes' rounding.


class Carry(NamedTuple):
    """What sets the forward price of one underlying."""

    spot: float
    rate: float | StepCurve
    dividend_yield: float | StepCurve
    forwards: Forwards | None

    def forward(self, time: float) -> float:
        """Beyond a curve's end, its last carry holds."""
        if (curve := self.forwards) is None:
            carry = mean_between(self.rate, 0.0, time) - mean_between(
                self.dividend_yield, 0.0, time
            )
            return self.spot * float(np.exp(np.clip(carry * time, -200, 200)))
        level = np.interp(time, curve.times, curve.levels)
        if time > curve.times[-1] > 0:
            slope = (curve.levels[-1] - curve.levels[-2]) / (curve.times[-1] - curve.times[-2])
            level += np.clip(slope * (time - curve.times[-1]), -200, 200)
        return float(np.exp(level))


class Expiry(NamedTuple):
    """One row of a smile, without its gaps."""

    row: int
    name: str
    time: float
    columns: NDArray[np.int64]
    places: Floats  # Each quote's strike, or its delta.
    by_delta: bool
    volatilities: Floats

    def moneyness(self, forward: float) -> Floats:
        """log(strike/forward) of each quote."""
        if not self.by_delta:
            return np.log(self.places / forward)
        d1 = np.array([NormalDist().inv_cdf(delta % 1.0) for delta in self.places.tolist()])
        deviations = self.volatilities * self.time**0.5
        return np.asarray(deviations * (0.5 * deviations - d1)).clip(-300, 300)

    def quote(self, n: int) -> str:
        return f"{'delta' if self.by_delta else 'strike'} {self.places[n]:g} of {self.name}"


class Smile(NamedTuple):
    expiries: tuple[Expiry, ...]  # Those still to come.
    rows: int  # As given.
    needed: int  # How many of `expiries` the option depends on.
    horizon: float  # The last time whose forward matters.


def expiry_of(quotes: QuotedVolatility, row: int, time: float) -> Expiry:
    values = np.array(quotes.values[row], dtype=float)  # None becomes NaN.
    columns, places = np.flatnonzero(values > 0), np.array(quotes.strikes or quotes.deltas)
    by_delta = quotes.strikes is None
    return Expiry(
        row, label(quotes, row), time, columns, places[columns], by_delta, values[columns]
    )


def time_values(moneyness: Floats, variances: Floats) -> Floats:
    """Black's prices of the options that are out of the money, for a forward of 1."""
    pairs = zip(np.exp(moneyness).tolist(), variances.tolist(), strict=True)
    return np.array([black_put(max(k, 1.0), min(k, 1.0), v) for k, v in pairs])


def arbitrages(expiries: list[tuple[Expiry, float]], calendar: bool) -> list[str]:
    """In words. Each expiry comes with its forward. These hold whatever lies between the quotes."""
    found, earlier = [], None
    for expiry, forward in expiries:
        x = expiry.moneyness(forward)
        order = np.argsort(x)
        values = time_values(x[order], expiry.volatilities[order] ** 2 * expiry.time)
        # A call struck at 0 is worth the forward.
        k = np.append(0.0, np.exp(x[order]))
        calls = np.append(0.0, values) + np.maximum(1 - k, 0.0)
        share = (k[1:-1] - k[:-2]) / np.maximum(k[2:] - k[:-2], 1e-300)
        bulges = calls[1:-1] - calls[:-2] - share * (calls[2:] - calls[:-2])
        for kind, gaps, first in (("butterfly", bulges, 0), ("call spread", np.diff(calls[1:]), 1)):
            found += [
                f"a {kind} at {expiry.quote(n)}" for n in order[first:][: gaps.size][gaps > _SLACK]
            ]
        if calendar and earlier:
            before, its_order, its_k, its_calls = earlier
            # Calls are convex and falling, so this line is the most that they can be worth.
            dearer = (its_calls - np.interp(its_k, k, calls))[1:] > _SLACK
            found += [
                f"a calendar spread from {before.quote(n)} to {expiry.name}"
                for n in its_order[dearer]
            ]
        earlier = expiry, order, k, calls
    return found
