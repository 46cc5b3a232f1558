"""The checks that every pricer of the diffusion model starts with."""

import math

from pricing._numerics.decay import decays
from pricing._values import checks
from pricing._values.contracts import Option
from pricing._values.curves import peak
from pricing._values.errors import InvalidInputError, UnpriceableError
from pricing._values.markets import NO_IMPACT, Impact, Market, most_carry

# Prices and Greeks multiply a few such factors, and floats end near e^709.
LARGEST_EXPONENT = 200.0


def checked_impact(option: Option, market: Market, impact: Impact | None) -> Impact:
    """Check the three together, and return the impact, which is `Impact()` for None."""
    checks.instance("option", option, Option)
    checks.instance("market", market, Market)
    impact = NO_IMPACT if impact is None else checks.instance("impact", impact, Impact)
    _check_exponents(option.maturity, market, impact)
    if market.forward_curve:
        listed = option.strike is not None and option.fixing_times is not None
        last = max(option.fixing_times or [0.0]) if listed else option.maturity
        if last > market.forward_curve.times[-1] + 1e-9:
            raise InvalidInputError(
                "market.forward_curve",
                f"It ends {365 * (last - market.forward_curve.times[-1]):.3g} days too soon.",
                "Add prices up to the last fixing.",
            )
    return impact


def checked_tolerance(tolerance: float | None, market: Market, share: float = 1e-5) -> float:
    if tolerance is None:
        return float(f"{market.spot * share:.15g}")  # Equal to the same figure typed out.
    return checks.number("tolerance", tolerance, 1e-30, hint="It is absolute, in price units.")


def _check_exponents(maturity: float, market: Market, impact: Impact) -> None:
    """Refuse if a forward or discount factor could pass e^200, naming the largest cause."""
    lam, kappa, eta = impact.transient, impact.decay, peak(impact.noise)
    memory, _, square = decays(kappa, maturity)
    noise_deviation = lam * eta * math.sqrt(square)
    spot_deviation = peak(market.volatility) * math.sqrt(maturity)

    causes = (
        peak(market.rate) * maturity,
        most_carry(market, maturity),
        0.5 * spot_deviation**2,
        noise_deviation * (0.5 * noise_deviation + spot_deviation),
        lam * abs(impact.initial_state) * memory,
    )
    if (exponent := sum(causes)) > LARGEST_EXPONENT:
        fields = (
            "market.rate",
            "market.forward_curve" if market.forward_curve else "market.dividend_yield",
            "market.volatility",
            "impact.noise" if eta > lam else "impact.transient",
            "impact.initial_state" if abs(impact.initial_state) > lam else "impact.transient",
        )
        raise UnpriceableError(
            fields[causes.index(max(causes))],
            f"Over this maturity prices change by a factor of up to e^{exponent:.3g}, "
            f"past the limit of e^{LARGEST_EXPONENT:g}.",
            "Check the value's unit, and lower it or option.maturity.",
        )
