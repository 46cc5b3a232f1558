"""The underlying, its rates and its volatility."""

from dataclasses import dataclass

from pricing._markets.curves import (
    ForwardCurve,
    QuotedVolatility,
    StepCurve,
    number_or_curve,
)
from pricing._markets.forwards import NEEDS_NORMAL, check_gaps, check_positive, todays_price
from pricing._values import checks
from pricing._values.checks import FRACTION, HIGHEST_RATE, HIGHEST_VOLATILITY, LARGEST, SMALLEST
from pricing._values.errors import InvalidInputError


@dataclass(frozen=True, kw_only=True)
class Market:
    """Today's spot, with yearly, continuously compounded rates and a lognormal volatility.

    `volatility` is a number or a curve of forward volatilities. Those quoted to each expiry go in
    `implied_volatility` instead.

    A `forward_curve` takes the place of the dividend yield, and its first price may stand for the
    spot. It moves in proportion with the spot, and does not move with the rate.
    """

    spot: float | None = None
    rate: float | StepCurve
    volatility: float | StepCurve | None = None
    dividend_yield: float | StepCurve = 0.0
    forward_curve: ForwardCurve | None = None
    implied_volatility: QuotedVolatility | None = None

    def __post_init__(self) -> None:
        _check_underlying(self, SMALLEST)
        field = "market.volatility"
        if self.volatility is not None:
            limits = (0.0, HIGHEST_VOLATILITY, FRACTION)
            checks.store(self, volatility=number_or_curve(field, self.volatility, *limits))
            if self.implied_volatility is not None:
                message = "The volatility is given both by volatility and by implied_volatility."
                raise InvalidInputError(
                    "market.implied_volatility", message, "Keep one of the two."
                )
        elif self.implied_volatility is None:
            raise InvalidInputError(field, "Field required.", "Add it, or implied_volatility.")
        if self.forward_curve and self.forward_curve.times:
            check_positive(self.forward_curve, 0)


@dataclass(frozen=True, kw_only=True)
class Underlying:
    """A market without its volatility, for pricers that take another kind or look for it.

    Its prices may be negative, for a normal model. `implied_volatility` is for
    `price_local_volatility` alone, which fits its model to those quotes.
    """

    spot: float | None = None
    rate: float | StepCurve
    dividend_yield: float | StepCurve = 0.0
    forward_curve: ForwardCurve | None = None
    implied_volatility: QuotedVolatility | None = None

    def __post_init__(self) -> None:
        _check_underlying(self, -LARGEST)


def _check_underlying(market: Market | Underlying, lowest_spot: float) -> None:
    if market.spot is not None:
        spot = checks.number("market.spot", market.spot, lowest_spot, hint=NEEDS_NORMAL)
        checks.store(market, spot=spot)
    elif market.forward_curve is None:
        raise InvalidInputError("market.spot", "Field required.", "Add it.")
    rates = (-HIGHEST_RATE, HIGHEST_RATE, FRACTION)
    checks.store(
        market,
        rate=number_or_curve("market.rate", market.rate, *rates),
        dividend_yield=number_or_curve("market.dividend_yield", market.dividend_yield, *rates),
    )
    if market.implied_volatility is not None:
        checks.instance("market.implied_volatility", market.implied_volatility, QuotedVolatility)
    if market.forward_curve is None:
        return
    curve = checks.instance("market.forward_curve", market.forward_curve, ForwardCurve)
    if market.dividend_yield:
        message = "The forward curve already sets it."
        raise InvalidInputError("market.dividend_yield", message, "Keep one of the two.")
    if curve.times:
        check_gaps(curve, curve.times, 0)
        if curve.roll != "on-expiry":  # Otherwise the first contract may already have rolled.
            todays_price(curve, market.spot, 0, curve.times[0])
