"""The blocks that requests share. These check shapes, and `pricing` checks values."""

import datetime
import re
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag
from pydantic_core import PydanticCustomError

import pricing

# Pydantic puts these in error paths, where users should not see them.
UNION_TAGS = ("<plain>", "<object>")


class Strict(BaseModel):
    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


Whole = Annotated[int, BeforeValidator(_whole)]
# Failing at the first bad item keeps the answer to a long, wrong list short.
Numbers = Annotated[list[float], Field(fail_fast=True)]


def _day(value: object) -> object:
    if isinstance(value, str) and re.fullmatch(r"[12][0-9]{3}-[0-9]{2}-[0-9]{2}", value):
        try:
            return datetime.date.fromisoformat(value)
        except ValueError:
            raise PydanticCustomError("date", "There is no such day") from None
    raise PydanticCustomError("date", "Expected a date")


Day = Annotated[datetime.date, BeforeValidator(_day)]
Days = Annotated[list[Day], Field(fail_fast=True, max_length=40_000)]


def _times(field: str, curve: "StepCurve | ForwardCurve") -> list[float]:
    if curve.times is None or curve.dates is not None:
        raise pricing.InvalidInputError(
            f"{field}.times" if curve.dates is None else f"{field}.dates",
            "A curve needs either times or dates.",
            "Give one of them. Dates need option.valuation_date.",
        )
    return curve.times


class StepCurve(Strict):
    """A parameter that changes in steps."""

    times: Numbers | None = None
    """When each value ends, in years from now, increasing. At most 2,000."""
    dates: Days | None = None
    """Or the same as dates, for an option that has a `valuation_date`."""
    values: Numbers
    """One for each time, in the parameter's unit. The last also holds beyond its time."""


class ForwardCurve(Strict):
    """Forward or futures prices, in place of a dividend yield."""

    times: Numbers | None = None
    """Delivery, or each contract's last trading time, in years from now. At most 500."""
    dates: Days | None = None
    """Or the same as dates, for an option that has a `valuation_date`."""
    prices: Numbers
    """One for each time, in price units."""
    interpolation: Literal["log-linear", "step"] = "log-linear"
    """With `step` each fixing is the front contract's price. `log-linear` joins spot and prices."""

    def build(self) -> pricing.ForwardCurve:
        times = _times("market.forward_curve", self)
        return pricing.ForwardCurve(
            times=times, prices=self.prices, interpolation=self.interpolation
        )


PLAIN, OBJECT = map(Tag, UNION_TAGS)
BY_SHAPE = Discriminator(lambda value: UNION_TAGS[isinstance(value, dict | Strict)])
NumberOrCurve = Annotated[Annotated[float, PLAIN] | Annotated[StepCurve, OBJECT], BY_SHAPE]


def _with_curves(name: str, block: Strict) -> dict[str, Any]:
    fields = vars(block).copy()
    for field, value in fields.items():
        if type(value) is StepCurve:
            times = _times(f"{name}.{field}", value)
            try:
                fields[field] = pricing.StepCurve(times=times, values=value.values)
            except pricing.PricingError as error:
                path = f"{name}.{field}.{error.field}"
                raise pricing.InvalidInputError(path, error.message, error.remedy) from error
    return fields


class Accrued(Strict):
    """The part of the average that is already fixed."""

    average: float
    """The average so far, of the option's own kind, in price units."""
    weight: float
    """Its share of the whole average, from 0 to 1."""


class FixingWindow(Strict):
    """Fixings at a frequency between two dates, on business days."""

    start: Day
    """The first day of the window, which may be in the past."""
    end: Day
    """The last day of the window."""
    frequency: Literal["daily", "weekly", "monthly", "quarterly"] = "daily"
    """`daily` is every business day. The others count from `start`, and keep to a month's end."""
    calendar: str | None = Field(default=None, max_length=80)
    """Holidays of an exchange or a country, such as NYSE, IFEU, GB-ENG or NYSE+LSE. Or none."""
    holidays: Days = Field(default_factory=list)
    """Further days with no fixing."""
    roll: Literal["modified-following", "following", "preceding"] = "modified-following"
    """Where a weekly, monthly or quarterly fixing goes if its day is not a business day."""


class Option(Strict):
    """A European option on an average, by times or by dates. With no fixings it is continuous."""

    type: Literal["call", "put"] = "call"
    """A call pays (average − strike)⁺ and a put (strike − average)⁺."""
    average: Literal["arithmetic", "geometric"] | None = None
    """Required on /hjb-quote. Elsewhere the route implies it, and a contradiction is refused."""
    strike_style: Literal["fixed", "floating"] = "fixed"
    """A floating call pays (spot at maturity − average)⁺ and has no `strike`."""
    strike: float | None = None
    """In price units. Required for a fixed strike."""
    maturity: float | None = None
    """Exercise and payment time, in years from now, up to 100. The last fixing may be earlier."""
    fixing_count: Whole | None = None
    """The number of fixings to come, evenly spaced, the last at maturity. At most 20,000."""
    fixing_times: Numbers | None = None
    """Or their times, in years from now, increasing. 0 is today's spot; [] means none is left."""
    fixing_weights: Numbers | None = None
    """One relative weight for each fixing to come. Equal if left out."""
    averaging_start: float = 0
    """Start of the remaining averaging window, in years from now."""
    past_fixings: Numbers = Field(default_factory=list)
    """Prices already fixed, in price units. Each weighs as much as an average remaining fixing."""
    accrued: Accrued | None = None
    """Or the average so far and its share of the whole."""
    quantity: float = 1
    """Number of options held. They share one bill for trading, so the unit price depends on it."""
    valuation_date: Day | None = None
    """Today, for an option given by dates. It never defaults to the clock."""
    expiry_date: Day | None = None
    """The day of exercise and payment, in place of `maturity`."""
    fixing_dates: Days | None = None
    """Every fixing, past and to come, in order. `fixing_weights` then has one for each."""
    fixing_window: FixingWindow | None = None
    """Or a rule that gives those dates."""
    fixing_history: dict[Day, float] | None = Field(default=None, max_length=40_000)
    """Published prices by date. Every past fixing needs one; today's is the spot if it has none."""
    averaging_start_date: Day | None = None
    """When a continuous average starts. If that is in the past, give `accrued` too."""
    day_count: Literal["ACT/365F", "ACT/360", "ACT/ACT", "30/360", "30E/360"] | None = None
    """How dates become years. ACT/365F by default."""

    def fixings(self) -> int:
        return self.fixing_count or len(self.fixing_times or ())

    def build(self) -> pricing.Option:
        """Any dates must have been resolved."""
        if self.maturity is None:
            remedy = "Add it, or give valuation_date and expiry_date."
            raise pricing.InvalidInputError("option.maturity", "Field required.", remedy)
        given = vars(self)
        fields = {name: given[name] for name in self.model_fields_set - DATE_FIELDS}
        if self.accrued:
            fields["accrued"] = pricing.Accrued(**vars(self.accrued))
        return pricing.Option(**fields)


DATE_FIELDS = frozenset(Option.model_fields.keys() - pricing.Option.__dataclass_fields__)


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
            fields["forward_curve"] = curve = self.forward_curve.build()
            fields["spot"] = curve.prices[0] if self.spot is None else self.spot
        elif self.spot is None:
            raise pricing.InvalidInputError("market.spot", "Field required.", "Add it.")
        return fields


class Underlying(_Rates):
    """The underlying and the interest rate, with no volatility."""

    def build(self) -> pricing.Underlying:
        return pricing.Underlying(**self._fields())


class Market(_Rates):
    """The underlying and the interest rate."""

    volatility: NumberOrCurve
    """Lognormal volatility per √year: 0.2 is 20 %. From 0 to 5."""

    def build(self) -> pricing.Market:
        return pricing.Market(**self._fields())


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


class Simulation(Strict):
    """How to run both policies on random paths, as an independent check."""

    paths: Whole = pricing.Simulation.paths
    """Number of paths, from 2 to 200,000."""
    seed: Whole = pricing.Simulation.seed
    """Seed of the random numbers, 0 or more. The same seed gives the same answer."""
    steps: Whole = pricing.Simulation.steps
    """Even time steps to the last fixing, up to 10,000. Fixings and schedule times add to them."""

    def build(self) -> pricing.Simulation:
        return pricing.Simulation(**vars(self))


class BellmanGrid(Strict):
    """The size of the Bellman method's grid. The defaults are the paper's."""

    steps: Whole = pricing.BellmanGrid.steps
    """Number of time steps, up to 5,000. Fixings and curve steps add to them."""
    spot_points: Whole = pricing.BellmanGrid.spot_points
    """Number of points in the log spot, from 3 to 2,001."""
    impact_points: Whole = pricing.BellmanGrid.impact_points
    """Number of points in the impact state, from 3 to 2,001."""
    average_points: Whole = pricing.BellmanGrid.average_points
    """Number of points in the average, from 3 to 2,001."""
    controls: Whole = pricing.BellmanGrid.controls
    """Number of evenly spaced rates from `min_rate` to `max_rate`, from 2 to 255. Zero is added."""

    def build(self) -> pricing.BellmanGrid:
        return pricing.BellmanGrid(**vars(self))
