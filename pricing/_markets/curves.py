"""Figures that change over time. Each curve has `times`, in years from now, or `dates`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time

from pricing._markets.smile_table import check_no_rows, checked_smile
from pricing._terms.moments import in_order, moments, time_of
from pricing._values import checks
from pricing._values.checks import FRACTION, HIGHEST_VOLATILITY, LARGEST, SMALLEST
from pricing._values.errors import InvalidInputError

MOST_STEPS = 2_000
MOST_QUOTES = 500


def _check_axis(
    curve: "Curve", prefix: str, levels: str, most: int, soonest: float, latest: float
) -> None:
    """Check the times or dates, and that the field named `levels` has one value for each."""
    times, dates = (() if given is None else given for given in (curve.times, curve.dates))
    times = checks.numbers(f"{prefix}times", times, most, soonest, latest, checks.YEARS)
    checks.increasing(f"{prefix}times", times)
    dates = moments(f"{prefix}dates", dates, most)
    in_order(f"{prefix}dates", dates, [datetime.combine(d, time_of(d) or time()) for d in dates])
    if bool(times) == bool(dates):
        raise InvalidInputError(
            prefix + ("dates" if dates else "times"),
            "A curve needs either times or dates.",
            "Give one of them, with at least one entry. Dates need option.valuation_date.",
        )
    if (count := len(getattr(curve, levels))) != len(times or dates):
        axis = "times" if times else "dates"
        raise InvalidInputError(
            prefix + levels,
            f"There are {count} {levels} for {len(times or dates)} {axis}.",
            "Give one for each.",
        )
    checks.store(curve, times=times, dates=dates)


@dataclass(frozen=True, kw_only=True)
class StepCurve:
    """Each value holds from the time before up to its own; the last one holds beyond it too.

    As a volatility these are forward volatilities. Those quoted to each expiry, as on a screen, go
    in a `QuotedVolatility`.
    """

    times: Sequence[float] = ()
    values: Sequence[float]
    dates: Sequence[date | str] = ()

    def __post_init__(self) -> None:
        checks.store(self, values=checks.numbers("values", self.values, MOST_STEPS, -LARGEST))
        _check_axis(self, "", "values", MOST_STEPS, SMALLEST, LARGEST)


def derived_steps(times: Sequence[float], values: Sequence[float]) -> float | StepCurve:
    """A curve that we worked out, to which the limits on a caller's do not apply."""
    if len(set(values)) == 1:
        return values[0]
    curve = object.__new__(StepCurve)
    checks.store(curve, times=tuple(times), values=tuple(values), dates=())
    return curve


def number_or_curve(
    field: str, value: object, low: float, high: float, hint: str = ""
) -> float | StepCurve:
    """Check every level of a parameter. A flat curve becomes its number, so equal inputs match."""
    if not isinstance(value, StepCurve):
        return checks.number(field, value, low, high, hint)
    if value.dates:  # It is checked once the levels that have passed are known, and left out.
        return value
    levels = checks.numbers(f"{field}.values", value.values, MOST_STEPS, low, high, hint)
    return levels[0] if len(set(levels)) == 1 else value


def peak(parameter: float | StepCurve) -> float:
    """The largest magnitude that a parameter takes."""
    return max(map(abs, parameter.values)) if isinstance(parameter, StepCurve) else abs(parameter)


def mean_between(parameter: float | StepCurve, start: float, end: float, power: int = 1) -> float:
    """The mean of a power of the parameter from `start` to `end`, which may be equal."""
    if not isinstance(parameter, StepCurve):
        return parameter**power
    total, reached = 0.0, start
    for until, level in zip((*parameter.times[:-1], LARGEST), parameter.values, strict=True):
        if until > reached:
            if end == start:
                return level**power
            total, reached = total + level**power * (min(until, end) - reached), min(until, end)
    return total / (end - start)


@dataclass(frozen=True, kw_only=True)
class QuotedVolatility:
    """Black volatilities from now to each expiry, as a screen quotes them.

    For one underlying, the total variance is linear between expiries. On a `step` forward curve,
    each expiry stands for the contract that is then the front one.

    With `strikes` or `deltas` it is a smile: `values` has a row for each expiry, with None where
    there is no quote. A delta is Black's forward delta N(d₁), not discounted and not adjusted for
    the premium. A negative one is a put's, so −0.25 is the same as 0.75.
    """

    times: Sequence[float] = ()
    values: Sequence[float] | Sequence[Sequence[float | None]]
    dates: Sequence[date | str] = ()
    strikes: Sequence[float] | None = None
    deltas: Sequence[float] | None = None

    def __post_init__(self) -> None:
        prefix, limits = "market.implied_volatility.", (0.0, HIGHEST_VOLATILITY, FRACTION)
        if self.strikes is None and self.deltas is None:
            check_no_rows(self.values)
            values = checks.numbers(f"{prefix}values", self.values, MOST_QUOTES, *limits)
            checks.store(self, values=values)
        else:
            checks.store(self, **checked_smile(self.strikes, self.deltas, self.values))
        _check_axis(self, prefix, "values", MOST_QUOTES, 1e-9, 1e3)


@dataclass(frozen=True, kw_only=True)
class ForwardCurve:
    """Forward `prices` for delivery at each time or date.

    `log-linear` joins today's spot and the prices by constant carry. `step` is for averaging the
    front futures contract, and takes the last trading days. On that day the contract itself fixes,
    or with `roll="on-expiry"` the next one does. Two contracts are correlated by
    e^(−`correlation_decay` × the years between their last trading days).
    """

    times: Sequence[float] = ()
    prices: Sequence[float]
    interpolation: str = "log-linear"
    dates: Sequence[date | str] = ()
    roll: str = "after-expiry"
    correlation_decay: float = 0.0

    def __post_init__(self) -> None:
        prefix = "market.forward_curve."
        checks.store(
            self,
            prices=checks.numbers(f"{prefix}prices", self.prices, MOST_QUOTES, -LARGEST),
            correlation_decay=checks.number(
                f"{prefix}correlation_decay", self.correlation_decay, 0.0, 1e6, "It is per year."
            ),
        )
        _check_axis(self, prefix, "prices", MOST_QUOTES, 0.0, 1e3)
        checks.one_of(f"{prefix}interpolation", self.interpolation, ("log-linear", "step"))
        checks.one_of(f"{prefix}roll", self.roll, ("after-expiry", "on-expiry"))
        for name in ("roll", "correlation_decay"):
            if self.interpolation != "step" and getattr(self, name) != getattr(ForwardCurve, name):
                raise InvalidInputError(
                    prefix + name,
                    "Only a curve of futures contracts has it.",
                    "Set interpolation to step, or leave it out.",
                )


Curve = StepCurve | QuotedVolatility | ForwardCurve
