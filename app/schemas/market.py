"""The blocks that describe a market. These check shapes, and `pricing` checks values."""

from typing import Annotated, Any, Literal

from pydantic import Field

import pricing
from app.schemas.fields import BY_DEPTH, BY_SHAPE, OBJECT, PLAIN, Moments, Numbers, Strict


def _given(block: Strict) -> dict[str, Any]:
    return {name: value for name, value in vars(block).items() if value is not None}


class StepCurve(Strict):
    """A parameter that changes in steps. Each value holds from the time before up to its own."""

    times: Numbers | None = None
    """When each value ends, in years from now, increasing. At most 2,000."""
    dates: Moments | None = None
    """Or the same as dates, for an option that has a `valuation_date`."""
    values: Numbers
    """One for each time, in the parameter's unit. The last also holds beyond its time."""


_Row = Annotated[list[float | None], Field(fail_fast=True)]
NumberOrRow = Annotated[Annotated[float, PLAIN] | Annotated[_Row, OBJECT], BY_DEPTH]


class QuotedVolatility(Strict):
    """Black volatilities from now to each expiry, as a screen quotes them: not forward ones.

    On a `step` forward curve, each expiry stands for the contract that is then the front one.
    """

    times: Numbers | None = None
    """Each expiry, in years from now, increasing. At most 500."""
    dates: Moments | None = None
    """Or the same as dates, for an option that has a `valuation_date`."""
    values: Annotated[list[NumberOrRow], Field(fail_fast=True)]
    """One for each expiry, per √year: 0.2 is 20 %. From 0 to 5. For a smile, a row for each of up
    to 120 expiries, with one for each strike or delta, or null where there is no quote."""
    strikes: Numbers | None = None
    """The columns of a smile, in price units. At most 200."""
    deltas: Numbers | None = None
    """Or its columns as Black's forward deltas N(d₁), not discounted and not adjusted for the
    premium: 0.25 is the 25-delta call, 0.5 is at the money, and the 25-delta put is −0.25."""


class ForwardCurve(Strict):
    """Forward or futures prices, in place of a dividend yield."""

    times: Numbers | None = None
    """Delivery, or each contract's last trading time, in years from now. At most 500."""
    dates: Moments | None = None
    """Or the same as dates, for an option that has a `valuation_date`."""
    prices: Numbers
    """One for each time, in price units. Only a normal model takes negative ones."""
    interpolation: Literal["log-linear", "step"] = "log-linear"
    """With `step` each fixing is the front contract's price. `log-linear` joins spot and prices."""
    roll: Literal["after-expiry", "on-expiry"] = "after-expiry"
    """For `step`. With `on-expiry` the next contract fixes on a last trading day, as for Brent."""
    correlation_decay: float = 0
    """For `step`: contracts are correlated by e^(−this × years between their last trading days)."""


NumberOrCurve = Annotated[Annotated[float, PLAIN] | Annotated[StepCurve, OBJECT], BY_SHAPE]


def _with_curves(name: str, block: Strict) -> dict[str, Any]:
    fields = vars(block).copy()
    for field, value in fields.items():
        if type(value) is StepCurve:
            try:
                fields[field] = pricing.StepCurve(**_given(value))
            except pricing.PricingError as error:
                path = f"{name}.{field}.{error.field}"
                raise pricing.InvalidInputError(path, error.message, error.remedy) from error
    return fields


class _Rates(Strict):
    spot: float | None = None
    """Today's price of the underlying, which sets the price unit. Or a forward curve's first."""
    rate: NumberOrCurve
    """Interest rate a year, continuously compounded: 0.05 is 5 %. From −3 to 3."""
    dividend_yield: NumberOrCurve = 0
    """Yield a year, continuously compounded: 0.02 is 2 %. From −3 to 3."""
    forward_curve: ForwardCurve | None = None
    """In place of `dividend_yield`."""

    def _fields(self) -> dict[str, Any]:
        fields = _with_curves("market", self)
        if self.forward_curve:
            fields["forward_curve"] = pricing.ForwardCurve(**_given(self.forward_curve))
        if quotes := fields["implied_volatility"]:
            fields["implied_volatility"] = pricing.QuotedVolatility(**_given(quotes))
        return fields


class Underlying(_Rates):
    """The underlying and the interest rate, for a route that has its own kind of volatility."""

    implied_volatility: QuotedVolatility | None = None
    """For `/local-vol` alone: in place of `local_volatility`, which is fitted to these quotes."""

    def build(self) -> pricing.Underlying:
        return pricing.Underlying(**self._fields())


class Market(_Rates):
    """The underlying and the interest rate."""

    volatility: NumberOrCurve | None = None
    """Lognormal, per √year: 0.2 is 20 %. From 0 to 5. A curve holds forward volatilities, each from
    the time before to its own. Those quoted to each expiry go in `implied_volatility`."""
    implied_volatility: QuotedVolatility | None = None
    """In place of `volatility`: quoted Black volatilities, from now to each expiry."""

    def build(self) -> pricing.Market:
        return pricing.Market(**self._fields())

    def buckets(self) -> int:
        """The most Greeks that are given one to a quote."""
        curve, quotes = self.forward_curve, self.implied_volatility
        return (len(curve.prices) if curve else 0) + (len(quotes.values) if quotes else 0)

    def needs_fit(self) -> bool:
        """Whether it has one underlying's smile, which takes a fit and a solve."""
        curve, quotes = self.forward_curve, self.implied_volatility
        stepped = curve is not None and curve.interpolation == "step"
        return bool(quotes and (quotes.strikes or quotes.deltas) and not stepped)

    def is_basket(self) -> bool:
        """Whether its futures may not move as one."""
        curve = self.forward_curve
        stepped = curve is not None and curve.interpolation == "step"
        return bool(curve and stepped and (curve.correlation_decay or self.implied_volatility))


class Impact(Strict):
    """How trading at ν lots a year moves the spot S and the impact state I, which is in lots.

    dS/S = (r − q + λ_T·I + (λ_T + λ_P)·ν) dt + σ dW, and dI = (ν − κ·I) dt + η dW′.
    """

    transient: float = 0
    """λ_T: relative price move per lot traded, and drift a year per lot of I. 0 or more."""
    permanent: float = 0
    """λ_P: further relative price move per lot traded. 0 or more."""
    decay: float = 0
    """κ: the rate a year at which I fades. 0 means that it never does."""
    noise: NumberOrCurve = 0
    """η: the volatility of other people's order flow, in lots per √year. 0 or more."""
    correlation: float = 0
    """ρ: the correlation of price shocks with order-flow shocks, from −1 to 1."""
    initial_state: float = 0
    """I₀: today's impact state, in lots. Positive after net buying."""

    def build(self) -> pricing.Impact:
        return pricing.Impact(**_with_curves("impact", self))


class Execution(Strict):
    """What trading costs, and how fast it may be."""

    buy_cost: float
    """Buying ν lots a year costs buy_cost·ν^(1 + cost_exponent) price units a year. Above 0."""
    sell_cost: float
    """The same for selling, in price units a year at one lot a year. Above 0."""
    cost_exponent: float = 1
    """ψ, a pure number above 0 and at most 1. 1 makes costs quadratic."""
    min_rate: float
    """The fastest selling, in lots a year. 0 or less."""
    max_rate: float
    """The fastest buying, in lots a year. 0 or more."""
    terminal_penalty: float = 0
    """Γ, in price units per lot²: the trader also pays Γ·I²/2 at maturity. Slow to solve."""

    def build(self) -> pricing.Execution:
        return pricing.Execution(**vars(self))


class Depth(Strict):
    """A market's volume and spread, in place of `impact` and `execution`.

    The defaults come from studies of shares and are an order of magnitude: give your own if known.
    """

    daily_volume: float
    """Units of the underlying traded a day, in the unit of `option.quantity`. It is one lot."""
    bid_ask_spread: float
    """The whole spread, in price units."""
    daily_volatility: float | None = None
    """σ for one day: 0.02 is 2 %. By default the market's to the last fixing, over √days_a_year."""
    days_a_year: float = pricing.Depth.days_a_year
    """Trading days in a year."""
    participation: float = pricing.Depth.participation
    """The largest share of the volume that one may trade: 0.1 is 10 %."""
    peak_impact: float = pricing.Depth.peak_impact
    """Y: trading Q days' volume moves the price by Y·σ·√Q at the peak."""
    reference_size: float = pricing.Depth.reference_size
    """The Q, in days' volume, at which that square root is taken for a straight line."""
    half_life_days: float = pricing.Depth.half_life_days
    """Of the third of that move which fades over weeks, in trading days."""
    slippage: float = pricing.Depth.slippage
    """c: trading a share u of the volume costs c·σ·u^β of the price."""
    slippage_exponent: float = pricing.Depth.slippage_exponent
    """β, above 0 and at most 1."""

    def build(self) -> pricing.Depth:
        return pricing.Depth(**vars(self))
