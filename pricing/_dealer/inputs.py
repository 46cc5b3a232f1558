"""Who the dealer is, and what a market's depth says of its costs."""

import math
from dataclasses import dataclass, fields, replace

from pricing._markets.depth import Depth, with_volatility
from pricing._markets.impact import Execution
from pricing._markets.trade import Trade
from pricing._values import checks
from pricing._values.checks import SMALLEST
from pricing._values.errors import InvalidInputError, UnpriceableError

_IN_MONEY = "It is per unit of money: try 1 over the loss on this trade that would really hurt."
_PER_LOT = "It is a relative move for each lot: write 0.1 % as 0.001."
_NOT_FROM_DEPTH = ("risk_aversion", "delta_exchange")


@dataclass(frozen=True, kw_only=True)
class Dealer:
    """A dealer with exponential utility, who holds Q lots of `lot_size` units as a hedge.

    `risk_aversion` is γ, per unit of money at maturity on the whole position: a normal risk of
    deviation s costs the dealer γs²/2. With S₀ today's spot, each unit bought or sold costs

        S + S₀·(lasting_impact·(Q − Q₀) + fading_impact·J) ± half_spread,   dJ = dQ − decay·J dt.

    What is left at maturity is marked at S, less the half spread and `liquidation_cost`·Q². With
    `delta_exchange` the client hands over the frictionless hedge Q₀ at S₀. Otherwise Q₀ is 0.
    """

    risk_aversion: float
    lot_size: float = 1.0
    half_spread: float = 0.0
    liquidation_cost: float = 0.0
    delta_exchange: bool = False
    fading_impact: float = 0.0
    lasting_impact: float = 0.0
    decay: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.delta_exchange, bool):
            raise InvalidInputError(
                "dealer.delta_exchange", "Expected true or false.", "Use one of them."
            )
        ranges = {
            "risk_aversion": (1e-30, checks.LARGEST, _IN_MONEY),
            "lot_size": (SMALLEST, checks.LARGEST, "It is in units of the underlying."),
            "half_spread": (0.0, checks.LARGEST, "It is in price units."),
            "liquidation_cost": (0.0, 1e30, "It is in money per lot squared."),
            "fading_impact": (0.0, 1e6, _PER_LOT),
            "lasting_impact": (0.0, 1e6, _PER_LOT),
            "decay": (0.0, 1e9, "It is per year."),
        }
        for name, limits in ranges.items():
            value = checks.number(f"dealer.{name}", getattr(self, name), *limits)
            checks.store(self, **{name: value})


@dataclass(frozen=True, kw_only=True)
class DealerAssumed:
    """What a `Depth` stood for, with its own defaults filled in. A lot is `lot_size` units."""

    dealer: Dealer
    execution: Execution
    lot_size: float
    depth: Depth


def assume(depth: Depth, dealer: Dealer, trade: Trade) -> DealerAssumed:
    """`trade` has one volatility. docs/trades/depth.md has the reasons."""
    for field in fields(dealer):
        if field.name not in _NOT_FROM_DEPTH and getattr(dealer, field.name) != field.default:
            remedy = "Leave it out, or give execution in place of depth."
            raise InvalidInputError(f"dealer.{field.name}", "depth stands for it.", remedy)
    depth, sigma = with_volatility(depth, trade)
    days, beta = depth.days_a_year, depth.slippage_exponent
    third = depth.peak_impact * sigma / (3 * math.sqrt(depth.reference_size))
    slippage = trade.spot * depth.daily_volume * depth.slippage * sigma
    cost, liquidation = slippage * days**-beta, slippage * depth.participation ** (beta - 1)
    if max(cost, liquidation) > 1e30:
        message = f"Trading a day's volume would cost {slippage:.3g}, which is no market."
        raise UnpriceableError("depth.daily_volume", message, "Check the units.")
    cost = max(cost, 1e-30)  # The least that `Execution` takes.
    return DealerAssumed(
        dealer=replace(
            dealer,
            lot_size=depth.daily_volume,
            half_spread=0.5 * depth.bid_ask_spread,
            liquidation_cost=liquidation,
            fading_impact=third,
            lasting_impact=third,
            decay=days * math.log(2) / depth.half_life_days,
        ),
        execution=Execution(
            buy_cost=cost,
            sell_cost=cost,
            cost_exponent=beta,
            min_rate=-depth.participation * days,
            max_rate=depth.participation * days,
        ),
        lot_size=depth.daily_volume,
        depth=depth,
    )
