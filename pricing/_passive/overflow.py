"""Refusal of parameters that are each valid but together leave the range of floats."""

import math

from pricing._numerics.decay import decayed, decayed_square_integral
from pricing._values.curves import peak
from pricing._values.errors import UnpriceableError
from pricing._values.markets import Impact, Market

# Prices and Greeks multiply a few such factors, and floats end near e^709.
LARGEST_EXPONENT = 200.0


def check_exponents(maturity: float, market: Market, impact: Impact) -> None:
    """Refuse if a forward or discount factor could pass e^200, naming the largest cause."""
    lam, kappa, eta = impact.transient, impact.decay, peak(impact.noise)
    noise_deviation = lam * eta * math.sqrt(decayed_square_integral(kappa, maturity))
    spot_deviation = peak(market.volatility) * math.sqrt(maturity)

    def blame(name: str, value: float) -> str:
        return f"impact.{name}" if value > lam else "impact.transient"

    causes = [
        (peak(market.rate) * maturity, "market.rate"),
        (peak(market.dividend_yield) * maturity, "market.dividend_yield"),
        (0.5 * spot_deviation**2, "market.volatility"),
        (noise_deviation * (0.5 * noise_deviation + spot_deviation), blame("noise", eta)),
        (
            lam * abs(impact.initial_state) * decayed(kappa, maturity),
            blame("initial_state", abs(impact.initial_state)),
        ),
    ]
    exponent = sum(size for size, _ in causes)
    if exponent > LARGEST_EXPONENT:
        raise UnpriceableError(
            max(causes)[1],
            f"Over this maturity prices change by a factor of up to e^{exponent:.3g}, "
            f"past the limit of e^{LARGEST_EXPONENT:g}.",
            "Check the value's unit, and lower it or option.maturity.",
        )
