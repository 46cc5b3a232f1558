"""Asian options when trading moves the market.

The names in `__all__` are the public interface. Modules that start with an underscore are not.
"""

from pricing._arithmetic.implied import check_implied_volatility, implied_volatility
from pricing._arithmetic.price import check_arithmetic, price_arithmetic
from pricing._arithmetic.results import ArithmeticPrice, Density, ImpliedVolatility
from pricing._arithmetic.strikes import price_arithmetic_strikes
from pricing._binomial.price import price_binomial
from pricing._binomial.results import BinomialPrices, Replication
from pricing._binomial.tree import BinomialTree
from pricing._dealer.inputs import Dealer, DealerAssumed
from pricing._dealer.quote import check_dealer_quote, quote_dealer
from pricing._dealer.results import (
    DealerCosts,
    DealerGreeks,
    DealerOutcome,
    DealerPath,
    DealerProfit,
    DealerQuote,
    DealerSchedule,
    DealerSimulation,
)
from pricing._geometric.arrays import price_geometric_array
from pricing._geometric.price import price_geometric
from pricing._hedging.inputs import Liquidity, NormalMarket, Payoff
from pricing._hedging.price import check_hedging_cost, price_hedging_cost
from pricing._hedging.results import HedgingCost, HedgingPath, HedgingSchedule, HedgingSide
from pricing._hjb.ahead import quote_compilers
from pricing._local.models import LocalVolatility
from pricing._local.price import check_local_volatility, price_local_volatility
from pricing._local.results import LikelyPath, LocalVolatilityPrice, SpotGreeks
from pricing._markets.curves import ForwardCurve, QuotedVolatility, StepCurve
from pricing._markets.depth import Assumed, Depth
from pricing._markets.impact import Execution, Impact
from pricing._markets.market import Market, Underlying
from pricing._markets.trade import trade_identity
from pricing._numerics.compiler.marker import kernel_marker
from pricing._order_flow.paths import QuoteModel, RandomTrades, follow_order_flow
from pricing._order_flow.results import AsianPayoffs, QuotePaths
from pricing._sampling.arithmetic import check_arithmetic_mc, price_arithmetic_mc
from pricing._sampling.results import SampledPrice
from pricing._strategic.bellman.grid import BellmanGrid
from pricing._strategic.quote import check_quote, quote_hjb
from pricing._strategic.results import (
    Band,
    Quote,
    QuoteErrors,
    Schedule,
    SideGreeks,
    SimulatedPolicies,
    SimulatedSide,
    TradingPath,
)
from pricing._strategic.simulation import Simulation
from pricing._terms.dated import fixing_schedule
from pricing._terms.option import Accrued, Average, Option, OptionType, StrikeStyle
from pricing._terms.window import FixingWindow
from pricing._values.errors import InvalidInputError, PricingError, UnpriceableError
from pricing._values.results import (
    ENGINE_VERSION,
    Fixing,
    FixingSchedule,
    Greeks,
    MissedQuote,
    PassivePrice,
    Portfolio,
    PricingWarning,
    SmileReading,
)

__all__ = [
    "ENGINE_VERSION",
    "Accrued",
    "ArithmeticPrice",
    "AsianPayoffs",
    "Assumed",
    "Average",
    "Band",
    "BellmanGrid",
    "BinomialPrices",
    "BinomialTree",
    "Dealer",
    "DealerAssumed",
    "DealerCosts",
    "DealerGreeks",
    "DealerOutcome",
    "DealerPath",
    "DealerProfit",
    "DealerQuote",
    "DealerSchedule",
    "DealerSimulation",
    "Density",
    "Depth",
    "Execution",
    "Fixing",
    "FixingSchedule",
    "FixingWindow",
    "ForwardCurve",
    "Greeks",
    "HedgingCost",
    "HedgingPath",
    "HedgingSchedule",
    "HedgingSide",
    "Impact",
    "ImpliedVolatility",
    "InvalidInputError",
    "LikelyPath",
    "Liquidity",
    "LocalVolatility",
    "LocalVolatilityPrice",
    "Market",
    "MissedQuote",
    "NormalMarket",
    "Option",
    "OptionType",
    "PassivePrice",
    "Payoff",
    "Portfolio",
    "PricingError",
    "PricingWarning",
    "Quote",
    "QuoteErrors",
    "QuoteModel",
    "QuotePaths",
    "QuotedVolatility",
    "RandomTrades",
    "Replication",
    "SampledPrice",
    "Schedule",
    "SideGreeks",
    "SimulatedPolicies",
    "SimulatedSide",
    "Simulation",
    "SmileReading",
    "SpotGreeks",
    "StepCurve",
    "StrikeStyle",
    "TradingPath",
    "Underlying",
    "UnpriceableError",
    "check_arithmetic",
    "check_arithmetic_mc",
    "check_dealer_quote",
    "check_hedging_cost",
    "check_implied_volatility",
    "check_local_volatility",
    "check_quote",
    "fixing_schedule",
    "follow_order_flow",
    "implied_volatility",
    "kernel_marker",
    "price_arithmetic",
    "price_arithmetic_mc",
    "price_arithmetic_strikes",
    "price_binomial",
    "price_geometric",
    "price_geometric_array",
    "price_hedging_cost",
    "price_local_volatility",
    "quote_compilers",
    "quote_dealer",
    "quote_hjb",
    "trade_identity",
]
