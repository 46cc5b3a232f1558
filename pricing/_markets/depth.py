"""Impact and costs from what a desk knows: a market's daily volume, and its spread."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pricing._markets.curves import mean_between
from pricing._markets.impact import Execution, Impact
from pricing._markets.trade import Trade
from pricing._numerics.decay import decays
from pricing._values import checks
from pricing._values.checks import LARGEST, SMALLEST
from pricing._values.errors import InvalidInputError, UnpriceableError

_RANGES = {
    "daily_volume": (SMALLEST, LARGEST, "It is in units of the underlying, not in contracts."),
    "bid_ask_spread": (0.0, LARGEST, "It is in price units."),
    "daily_volatility": (0.0, 0.5, "It is for one day: write 2 % as 0.02."),
    "days_a_year": (1.0, 366.0, ""),
    "participation": (1e-6, 1.0, "Write 10 % as 0.1."),
    "peak_impact": (0.0, 1e3, "It is in daily volatilities."),
    "reference_size": (1e-6, 1e6, "It is in days' volume."),
    "half_life_days": (1e-3, 1e6, ""),
    "slippage": (0.0, 1e3, "It is in daily volatilities."),
    "slippage_exponent": (1e-3, 1.0, ""),
}
_FITTED_AT = np.geomspace(0.1, 1.0, 9)  # Shares of the fastest trading allowed.


@dataclass(frozen=True, kw_only=True)
class Depth:
    """A market's `daily_volume`, in units of the underlying, and `bid_ask_spread`, in price units.

    The other defaults come from studies of shares. They are an order of magnitude, and a desk that
    has measured its own costs should give its own:

        daily_volatility    σ; by default the market's to the last fixing, over √days_a_year
        participation       the largest share of the volume that one may trade
        peak_impact         Y: trading Q days' volume moves the price by Y·σ·√Q at the peak
        reference_size      the Q at which that square root is taken for a straight line
        half_life_days      of the third of that move which fades over weeks
        slippage            c: trading a share u of the volume costs c·σ·u^β of the price
        slippage_exponent   β
    """

    daily_volume: float
    bid_ask_spread: float
    daily_volatility: float | None = None
    days_a_year: float = 252.0
    participation: float = 0.1
    peak_impact: float = 0.84
    reference_size: float = 1.0
    half_life_days: float = 10.0
    slippage: float = 0.142
    slippage_exponent: float = 0.6

    def __post_init__(self) -> None:
        for name, limits in _RANGES.items():
            if (value := getattr(self, name)) is not None or name != "daily_volatility":
                checks.store(self, **{name: checks.number(f"depth.{name}", value, *limits)})


@dataclass(frozen=True, kw_only=True)
class Assumed:
    """What a `Depth` stood for, with its own defaults filled in. A lot is `lot_size` units."""

    impact: Impact
    execution: Execution
    lot_size: float
    depth: Depth


def with_volatility(depth: Depth, trade: Trade) -> tuple[Depth, float]:
    """Checked against a trade of one volatility, and with its daily volatility filled in."""
    if (sigma := depth.daily_volatility) is None:
        yearly = mean_between(trade.volatility, 0.0, trade.terms.last_fixing, 2)
        sigma = math.sqrt(yearly / depth.days_a_year)
    if depth.bid_ask_spread > trade.spot:
        raise InvalidInputError(
            "depth.bid_ask_spread",
            f"It is more than today's price, {trade.spot:g}.",
            "Give it in the unit of the spot, not in ticks or basis points.",
        )
    return replace(depth, daily_volatility=sigma), sigma


def assume(depth: Depth, trade: Trade) -> Assumed:
    """The blocks of a steering quote. `trade` has one volatility. See docs/trades/depth.md."""
    depth, sigma = with_volatility(depth, trade)
    days, horizon = depth.days_a_year, trade.terms.last_fixing
    # Of the peak move, a third goes within the day, a third fades over weeks and a third stays.
    third = depth.peak_impact * sigma / (3 * math.sqrt(depth.reference_size))
    kappa = days * math.log(2) / depth.half_life_days
    rates = _FITTED_AT * depth.participation * days
    faded = decays(kappa, horizon)[1] / horizon if horizon else 0.0  # (1 − B(H)/H)/κ
    share_lost = (
        0.5 * depth.bid_ask_spread / trade.spot
        + depth.slippage * sigma * (rates / days) ** depth.slippage_exponent
        + third * rates * faded
    )
    costs = trade.spot * depth.daily_volume * share_lost
    if not 1e-20 < costs[0] <= costs[-1] < 1e20:
        raise UnpriceableError(
            "depth.daily_volume" if costs[0] else "depth.bid_ask_spread",
            f"Trading a day's volume would cost {costs[-1]:.3g}, which is no market.",
            "Check the units, and give a spread above zero.",
        )
    slope, intercept = np.polyfit(np.log(rates), np.log(costs), 1).tolist()
    cost = math.exp(intercept)
    return Assumed(
        impact=Impact(permanent=third * (1 + _share_kept(trade, kappa))),
        execution=Execution(
            buy_cost=cost,
            sell_cost=cost,
            cost_exponent=min(max(slope, 1e-6), 1.0),
            min_rate=-depth.participation * days,
            max_rate=depth.participation * days,
        ),
        lot_size=depth.daily_volume,
        depth=depth,
    )


def _share_kept(trade: Trade, kappa: float) -> float:
    """How far fading impact moves the average under steady trading, beside lasting impact."""
    weights, end = trade.terms.weights, trade.terms.maturity
    if weights.density:
        moved = decays(kappa, end)[1] - decays(kappa, weights.start)[1]
        return float(moved / (0.5 * (end - weights.start) * (end + weights.start)))
    if not weights.times.size:
        return 1.0
    moved = weights.sizes @ -np.expm1(-kappa * weights.times) / kappa
    return float(moved / (weights.sizes @ weights.times))
