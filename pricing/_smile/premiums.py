"""A lognormal model's result, moved onto the smile's price.

The model runs at the volatility of the option's effective strike. What impact or hedging adds to
its frictionless price is then added to the smile's.
"""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from pricing._gaussian.quoted import as_greeks
from pricing._markets.trade import Trade
from pricing._smile.price import METHOD, price_on_smile
from pricing._values.progress import Report
from pricing._values.results import Greeks, OptionResult, PricingWarning, shortfall

_Result = TypeVar("_Result", bound=OptionResult)
_PREMIUM = PricingWarning(
    code="premium_on_smile",
    message="What impact or trading adds was found at the volatility of the effective strike, and "
    "added to the smile's price. The error estimate does not cover that stand-in.",
)


class OnSmile:
    """`price` is the smile's own, with no impact."""

    def __init__(self, trade: Trade, tolerance: float, greeks: bool, report: Report) -> None:
        self._found = found = price_on_smile(trade, tolerance, greeks, report)
        self.price, self.error, self.shares = found.price, found.error, found.shares
        self._tolerance = tolerance

    def moved(self, price: float, frictionless: float) -> float:
        """A price of the lognormal model, whose own frictionless price is given."""
        return max(self.price + (price - frictionless), min(price, 0.0))

    def greeks(
        self, lognormal: Greeks | None = None, frictionless: Greeks | None = None
    ) -> Greeks | None:
        """The smile's, and those of the premium: the `lognormal` less the `frictionless`."""
        own = self._found.greeks
        if own is None or lognormal is None:
            return own
        slopes: dict[str, Any] = {k: v for k, v in vars(lognormal).items() if v is not None}
        without = vars(frictionless)
        for name, slope in vars(own).items():
            if slope is not None:
                slopes[name] = np.add(slope, np.subtract(slopes[name], without[name]))
        return as_greeks(slopes)

    def finish(self, result: _Result, premium: bool, **changes: Any) -> _Result:
        """With `changes` made. `premium` is whether the lognormal model added anything."""
        warnings = [*self._found.warnings, *(result.warnings if premium else ())]
        if self.error > self._tolerance:
            warnings.append(shortfall(self.error, self._tolerance))
        return replace(
            result,
            **changes,
            method=f"{METHOD}+{result.method}" if premium else METHOD,
            warnings=(*warnings, *[_PREMIUM] * premium),
            smile=self._found.reading,
        )
