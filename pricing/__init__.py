"""Asian options when trading moves the market.

The names in `__all__` are the public interface. Modules that start with an underscore are not.
"""

from pricing._passive.geometric import price_geometric
from pricing._strategic.quote import check_quote, quote_hjb
from pricing._strategic.simulation import Simulation
from pricing._values.contracts import Accrued, Average, Option, OptionType, StrikeStyle
from pricing._values.curves import StepCurve
from pricing._values.errors import InvalidInputError, PricingError, UnpriceableError
from pricing._values.markets import Execution, Impact, Market
from pricing._values.results import (
    ENGINE_VERSION,
    Band,
    Greeks,
    PassivePrice,
    PricingWarning,
    Quote,
    QuoteErrors,
    Schedule,
    SimulatedPolicies,
    SimulatedSide,
    TradingPath,
)

__all__ = [
    "ENGINE_VERSION",
    "Accrued",
    "Average",
    "Band",
    "Execution",
    "Greeks",
    "Impact",
    "InvalidInputError",
    "Market",
    "Option",
    "OptionType",
    "PassivePrice",
    "PricingError",
    "PricingWarning",
    "Quote",
    "QuoteErrors",
    "Schedule",
    "SimulatedPolicies",
    "SimulatedSide",
    "Simulation",
    "StepCurve",
    "StrikeStyle",
    "TradingPath",
    "UnpriceableError",
    "check_quote",
    "price_geometric",
    "quote_hjb",
]
