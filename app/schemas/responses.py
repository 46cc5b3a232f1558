"""What responses share. Each reads its fields from the `pricing` result of the same shape."""

import datetime

from pydantic import BaseModel, ConfigDict


class Body(BaseModel):
    model_config = ConfigDict(
        from_attributes=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class PricingWarning(Body):
    code: str
    """A stable name, such as `rate_limit_binds` or `tolerance_not_met`. More may be added."""
    message: str
    """The same in words, with what it affects."""


class Result(Body):
    method: str
    """How the result was computed."""
    warnings: list[PricingWarning]
    """What to know before using the result."""
    engine_version: str
    """Changes whenever the same request could give another result."""


class JobResult(Result):
    cached: bool = False
    """True if an earlier identical request, finished or not, paid for the solve."""


class Fixing(Body):
    date: datetime.date
    """The day of the fixing."""
    time: float
    """In years from the valuation date. Negative in the past."""
    price: float | None = None
    """The published price, if it is fixed. Otherwise a fixing at time 0 is today's spot."""
    time_of_day: datetime.time | None = None
    """Given if the option has any time of day."""


class FixingSchedule(Body):
    valuation_date: datetime.date
    """Time 0."""
    expiry_date: datetime.date
    """The day of exercise."""
    day_count: str
    """How dates became times."""
    maturity: float
    """The expiry date, in years from the valuation date."""
    fixings: list[Fixing]
    """Every fixing, past and to come. Empty for a continuous average."""
    unused_history: list[datetime.date]
    """Dates in the averaging period that have a price but are no fixing. Is the calendar right?"""
    payment_date: datetime.date | None = None
    """The day of payment, if one was given."""
    payment_time: float | None = None
    """The same, in years from the valuation date."""
    accrued_weight: float | None = None
    """The share of the average that `accrued` was taken to cover."""
    valuation_time_of_day: datetime.time | None = None
    """Given if the option has any time of day."""
    expiry_time_of_day: datetime.time | None = None
    """Given if the option has any time of day."""


class MissedQuote(Body):
    row: int
    """Its row in `implied_volatility.values`, counted from 0."""
    column: int
    """Its place in that row."""
    strike: float
    """In price units."""
    quoted: float
    """The volatility that was given."""
    fitted: float
    """The fit's volatility there, which is free of arbitrage."""


class SmileReading(Body):
    effective_strike: float | None
    """What the fixings to come must average. Null for a floating strike, which is at the money."""
    volatilities: list[float]
    """Each expiry's quoted volatility at that strike."""
    fit_error: float | None = None
    """The fitted surface's largest gap from a quote, in price units. Futures need no fit."""
    missed: list[MissedQuote] | None = None
    """The quotes that it misses by over spot × 1e-5, worst first. At most 50."""


class Dated(Body):
    fixing_schedule: FixingSchedule | None = None
    """How the option's dates were read, if it had any."""
    smile: SmileReading | None = None
    """How the market's smile was read, if it had one."""


class Greeks(Body):
    """Change in price per unit change. A step curve moves in parallel."""

    delta: float
    """Per price unit of spot. A fixing at time 0 moves with the spot."""
    gamma: float
    """Change in delta per price unit of spot."""
    vega: float
    """Per 1.00 of volatility, or of every implied volatility at once."""
    theta: float
    """Per year of time passing, with the spot, impact state and quoted curves held."""
    rho: float
    """Per 1.00 of interest rate."""
    transient: float | None = None
    """Per 1.00 of `impact.transient`. This and the rest are given only with an `impact` block."""
    permanent: float | None = None
    """Per 1.00 of `impact.permanent`: zero, as a passive holder does not trade."""
    decay: float | None = None
    """Per 1.00 of `impact.decay`."""
    noise: float | None = None
    """Per 1.00 of `impact.noise`."""
    correlation: float | None = None
    """Per 1.00 of `impact.correlation`."""
    initial_state: float | None = None
    """Per lot of `impact.initial_state`."""
    forward_deltas: list[float] | None = None
    """Per price unit of each price of `forward_curve`, in order: the hedge by contract month."""
    vegas: list[float] | None = None
    """Per 1.00 of each value of `implied_volatility`, in order."""


class Passive(Dated, Result):
    price: float
    """Present value of one option to a holder who does not trade, in price units."""
    frictionless_price: float
    """The same with no impact, in price units."""
    impact_premium: float
    """`price` less `frictionless_price`, in price units."""
    greeks: Greeks | None = None
    """Given when asked for."""


class PassivePrice(Passive):
    error_estimate: float
    """Absolute error of the prices, in price units. For a closed form this is rounding alone."""
