"""The parts that models' results share. Prices are present values per unit of the option."""

import datetime
from dataclasses import dataclass, field

# Raise this with any change that can alter a result: cached results are keyed on it.
ENGINE_VERSION = "7"


@dataclass(frozen=True, kw_only=True)
class PricingWarning:
    """Something to know before using a result. `code` is stable; `message` is for people."""

    code: str
    message: str


def shortfall(error: float, tolerance: float) -> PricingWarning:
    message = f"The error estimate is {error:.2g}, above the tolerance of {tolerance:g}."
    return PricingWarning(code="tolerance_not_met", message=message)


@dataclass(frozen=True, kw_only=True)
class Greeks:
    """Derivatives per unit change; a curve moves in parallel.

    `theta` is per year of time passing, with the spot, the impact state and any quoted forwards and
    volatilities held, and the average accruing at that spot. `transient` to `initial_state` are by
    the `Impact` field of that name, and are None when no impact was given. `forward_deltas` has one
    for each price of a forward curve, and `vegas` one for each implied volatility.
    """

    delta: float
    gamma: float
    vega: float
    theta: float
    rho: float
    transient: float | None = None
    permanent: float | None = None
    decay: float | None = None
    noise: float | None = None
    correlation: float | None = None
    initial_state: float | None = None
    forward_deltas: tuple[float, ...] | None = None
    vegas: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        # Programs loop over vars() and expect numbers, so with no curve the class's None serves.
        for name in ("forward_deltas", "vegas"):
            if getattr(self, name) is None:
                del vars(self)[name]


@dataclass(frozen=True, kw_only=True)
class Fixing:
    """`time` is in years from the valuation, and `price` is the published one, if it was given."""

    date: datetime.date
    time: float
    price: float | None = None
    time_of_day: datetime.time | None = None


@dataclass(frozen=True, kw_only=True)
class FixingSchedule:
    """How an option's dates were read. Times of day are None if the option has none."""

    valuation_date: datetime.date
    expiry_date: datetime.date
    day_count: str
    maturity: float
    fixings: tuple[Fixing, ...] = field(repr=False)
    unused_history: tuple[datetime.date, ...]
    payment_date: datetime.date | None = None
    payment_time: float | None = None
    accrued_weight: float | None = None
    valuation_time_of_day: datetime.time | None = None
    expiry_time_of_day: datetime.time | None = None


@dataclass(frozen=True, kw_only=True)
class MissedQuote:
    """`values[row][column]` of a smile, and the arbitrage-free volatility that took its place."""

    row: int
    column: int
    strike: float
    quoted: float
    fitted: float


@dataclass(frozen=True, kw_only=True)
class SmileReading:
    """`volatilities` are each expiry's at `effective_strike`, or at the money if that is None.

    Where a surface was fitted, `fit_error` is its largest gap from a quote, in price units.
    """

    effective_strike: float | None
    volatilities: tuple[float, ...]
    fit_error: float | None = None
    missed: tuple[MissedQuote, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class Result:
    method: str
    warnings: tuple[PricingWarning, ...] = ()
    engine_version: str = ENGINE_VERSION


@dataclass(frozen=True, kw_only=True)
class OptionResult(Result):
    """`fixing_schedule` is given for an option that has dates, and `smile` if the market has."""

    fixing_schedule: FixingSchedule | None = field(default=None, repr=False)
    smile: SmileReading | None = field(default=None, repr=False)


@dataclass(frozen=True, kw_only=True)
class PassivePrice(OptionResult):
    """The price to a holder who does not trade, with impact and without."""

    price: float
    frictionless_price: float
    impact_premium: float
    error_estimate: float
    greeks: Greeks | None = None


@dataclass(frozen=True, kw_only=True)
class Portfolio:
    """Shares and lent cash that replicate an option over the first step."""

    shares: float
    cash: float
