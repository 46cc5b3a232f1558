"""The geometric closed form over arrays of fixed-strike contracts."""

import numpy as np
from numpy.typing import ArrayLike

from pricing._gaussian.law import integrate
from pricing._gaussian.timeline import PIECE, Timeline
from pricing._markets.impact import Impact
from pricing._markets.market import Market
from pricing._markets.trade import read_trade
from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, interruptible, kernel
from pricing._numerics.lanes import WIDTH, load, store
from pricing._numerics.normal import normal_lanes
from pricing._terms.option import MOST_FIXINGS, SHORTEST_TIME, Option
from pricing._values import checks
from pricing._values.checks import (
    HIGHEST_RATE,
    HIGHEST_VOLATILITY,
    LARGEST,
    LARGEST_EXPONENT,
    LONGEST_MATURITY,
    SMALLEST,
)
from pricing._values.errors import InvalidInputError, UnpriceableError


def _checked(name: str, given: ArrayLike, low: float, high: float) -> Floats:
    values = np.asarray(given)
    if values.dtype.kind not in "fiu":
        raise InvalidInputError(name, "Expected numbers.", "Pass a number or an array of them.")
    if values.size and not low <= values.min() <= values.max() <= high:
        at = tuple(np.argwhere(~((values >= low) & (values <= high)))[0].tolist())
        checks.number(f"{name}{list(at) or ''}", float(values[at]), low, high)
    return values.astype(np.float64, copy=False)


@interruptible
def price_geometric_array(
    *,
    strike: ArrayLike,
    maturity: ArrayLike,
    spot: ArrayLike,
    rate: ArrayLike,
    volatility: ArrayLike,
    dividend_yield: ArrayLike = 0.0,
    is_call: ArrayLike = True,
    fixing_count: ArrayLike = 0,
    impact: Impact | None = None,
) -> Floats:
    """`price_geometric`'s prices for arrays that broadcast together, to about 1e-12 of the spot.

    The contracts are unseasoned, with a fixed strike. A `fixing_count` of 0 means a continuous
    average. Impact, which they share, makes the work for each proportional to its fixings.
    """
    calls = np.asarray(is_call)
    if calls.dtype != np.bool_:
        raise InvalidInputError("is_call", "Expected booleans.", "Pass True for a call.")
    given = (
        _checked("strike", strike, 0.0, LARGEST),
        _checked("maturity", maturity, SHORTEST_TIME, LONGEST_MATURITY),
        _checked("spot", spot, SMALLEST, LARGEST),
        _checked("rate", rate, -HIGHEST_RATE, HIGHEST_RATE),
        _checked("volatility", volatility, 0.0, HIGHEST_VOLATILITY),
        _checked("dividend_yield", dividend_yield, -HIGHEST_RATE, HIGHEST_RATE),
        2.0 * calls - 1.0,
        counts := _checked("fixing_count", fixing_count, 0, MOST_FIXINGS),
    )
    if (counts != np.floor(counts)).any():
        raise InvalidInputError("fixing_count", "Expected whole numbers.", "Round them.")
    try:
        shape = np.broadcast_shapes(*(each.shape for each in given))
    except ValueError:
        raise InvalidInputError(
            "strike", "The arrays do not broadcast.", "Check their shapes."
        ) from None
    size = int(np.prod(shape))
    table = np.empty((len(given) + 2, size + WIDTH))
    table[:, size:], table[-2:] = 1.0, 0.0
    for row, values in zip(table, given, strict=False):
        row[:size].reshape(shape)[...] = values
    if impact is not None and size:
        longest = Option(strike=1, maturity=float(given[1].max()))
        read_trade(longest, Market(spot=1, rate=0, volatility=0), impact)
        if not isinstance(impact.noise, float):
            raise InvalidInputError("impact.noise", "Arrays take no curve.", "Use price_geometric.")
        memory = (impact.transient, 0.0, impact.decay, impact.correlation, impact.initial_state)
        _add_impact(
            table, Timeline(np.zeros(int(counts.max()) + 1, PIECE), *memory, 0.0, 0.0), impact.noise
        )
    if _price(table) > LARGEST_EXPONENT:
        raise UnpriceableError(
            "maturity",
            f"A forward or a discount factor passes the limit of e^{LARGEST_EXPONENT:g}.",
            "Check the units of the rates and volatilities.",
        )
    return table[0, :size].reshape(shape).copy()


@kernel
def _add_impact(table: Floats, room: Timeline, noise: float) -> None:
    """Fill the last two rows with what impact adds to the mean and variance of the log average."""
    for n in range(table.shape[1] - WIDTH):
        maturity, sigma, count = table[1, n], table[4, n], int(table[7, n])
        pieces = room.pieces[: max(count, 1)]
        for k in range(pieces.size):
            piece = pieces[k]
            piece["start"], piece["end"] = (
                maturity * k / pieces.size,
                maturity * (k + 1) / pieces.size,
            )
            piece["sigma"], piece["eta"], piece["rate"] = sigma, noise, 0.5 * sigma**2
            piece["density"], piece["fixing"] = (0.0, 1 / count) if count else (1 / maturity, 0.0)
        mean, variance, _ = integrate(Timeline(pieces, *room[1:]))
        share = 1 / count if count else 0.0
        table[8, n] = mean
        table[9, n] = variance - sigma**2 * maturity * (1 + share) * (2 + share) / 6


@kernel
def _price(table: Floats) -> float:
    """Equation (46), over the strikes in the first row. Returns the largest exponent met."""
    stride, largest = table.shape[1], lanes.spread(0.0)
    for at in range(0, stride - WIDTH, WIDTH):
        strike, maturity, spot = (
            load(table, at),
            load(table, stride + at),
            load(table, 2 * stride + at),
        )
        rate, sigma = load(table, 3 * stride + at), load(table, 4 * stride + at)
        sign, count = load(table, 6 * stride + at), load(table, 7 * stride + at)
        share = lanes.if_less(count, 0.5, 0.0, 1.0 / count)
        drift = rate - load(table, 5 * stride + at) - 0.5 * sigma * sigma
        variance = sigma * sigma * maturity * (1.0 + share) * (2.0 + share) * (1 / 6)
        variance = lanes.larger(variance + load(table, 9 * stride + at), 1e-40)
        growth = 0.5 * (drift * maturity * (1.0 + share) + variance) + load(table, 8 * stride + at)
        deviation = lanes.root(variance)
        d = (lanes.log(spot / lanes.larger(strike, 1e-250)) + growth) / deviation + 0.5 * deviation
        received = spot * lanes.exp(growth) * normal_lanes(sign * d)
        price = sign * (received - strike * normal_lanes(sign * (d - deviation)))
        store(table, at, lanes.larger(price, 0.0) * lanes.exp(0.0 - rate * maturity))
        largest = lanes.larger(largest, lanes.magnitude(growth) + lanes.magnitude(rate * maturity))
    return float(lanes.largest(largest))
