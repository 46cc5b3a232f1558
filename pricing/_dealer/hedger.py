"""One side's costs and limits, for one option and in units of today's spot."""

from typing import NamedTuple

from pricing._dealer.inputs import Dealer
from pricing._dealer.trading import Tariff
from pricing._markets.impact import Execution
from pricing._markets.trade import Trade

SELLER, BUYER = 1.0, -1.0


class Hedger(NamedTuple):
    """A position q is in units an option, and counts *up* towards the hedge, long or short."""

    side: float  # Options sold.
    direction: float  # 1 if the hedge is long.
    lots: float  # Bought for each unit of q.
    start: float  # q₀.
    aversion: float
    spread: float
    exponent: float
    up_cost: float
    down_cost: float
    up_limit: float
    down_limit: float
    fading: float
    lasting: float
    decay: float
    on_position: float  # The costs at maturity of q², and of j².
    on_impact: float

    @property
    def needs_m(self) -> bool:
        """Without trades or decay m stays at q₀, and without a price on j it does not matter."""
        trades = self.up_limit or self.down_limit
        return bool(trades and self.decay and (self.fading or self.on_impact))

    def tariff(self, spacing: float, duration: float, growth: float) -> Tariff:
        """For a steady trade over `duration`, whose costs earn interest by the factor `growth`."""
        duration = max(duration, 1e-100)
        slippage = growth * spacing * (spacing / duration) ** self.exponent
        return (
            self.exponent,
            growth * spacing * self.spread,
            max(slippage * self.up_cost, 1e-250),
            self.up_limit * duration / spacing,
            max(slippage * self.down_cost, 1e-250),
            self.down_limit * duration / spacing,
        )


def hedger_for(
    side: float, trade: Trade, dealer: Dealer, execution: Execution, start: float
) -> Hedger:
    size, lots = trade.terms.quantity * trade.spot, trade.terms.quantity / dealer.lot_size
    way = 1 if (side == SELLER) == trade.terms.is_call else -1
    costs = (execution.buy_cost, execution.sell_cost)[::way]
    limits = (execution.max_rate, abs(execution.min_rate))[::way]
    up_cost, down_cost = (cost * lots ** (1 + execution.cost_exponent) / size for cost in costs)
    return Hedger(
        side=side,
        direction=float(way),
        lots=way * lots,
        start=start,
        aversion=dealer.risk_aversion * size,
        spread=dealer.half_spread / trade.spot,
        exponent=execution.cost_exponent,
        up_cost=up_cost,
        down_cost=down_cost,
        up_limit=limits[0] / lots,
        down_limit=limits[1] / lots,
        fading=dealer.fading_impact * lots,
        lasting=dealer.lasting_impact * lots,
        decay=dealer.decay,
        on_position=dealer.liquidation_cost * lots**2 / size,
        on_impact=0.5 * execution.terminal_penalty * lots**2 / size,
    )
