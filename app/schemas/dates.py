"""From a request's dates to the times that `pricing` takes, with past split from future."""

import math
from collections import defaultdict
from collections.abc import Callable
from datetime import date
from itertools import pairwise
from typing import Any

from app.schemas.blocks import DATE_FIELDS, Accrued, ForwardCurve, Option, StepCurve
from app.schemas.calendars import window_dates, year_fraction
from app.schemas.responses.common import Fixing, FixingSchedule
from pricing import InvalidInputError

_MOST_FIXINGS = 20_000
_IN_YEARS = {
    "maturity": "expiry_date",
    "fixing_count": "fixing_dates or fixing_window",
    "fixing_times": "fixing_dates",
    "averaging_start": "averaging_start_date",
    "past_fixings": "fixing_history",
}
_Clock = Callable[[date], float]


def _fault(field: str, message: str, remedy: str) -> InvalidInputError:
    return InvalidInputError(f"option.{field}", message, remedy)


def resolve(blocks: dict[str, Any], average: str) -> tuple[dict[str, Any], FixingSchedule]:
    """The blocks that change, and the schedule to show."""
    option: Option = blocks["option"]
    today, expiry, day_count = (
        option.valuation_date,
        option.expiry_date,
        option.day_count or "ACT/365F",
    )
    if today is None:
        raise _fault("valuation_date", "Dates need it.", "Add it: it never defaults to the clock.")
    for name, instead in _IN_YEARS.items():
        if getattr(option, name) not in (None, 0, []):
            raise _fault(name, "This option is given by dates.", f"Use {instead} instead.")
    if expiry is None:
        raise _fault("expiry_date", "An option given by dates needs it.", "Add it.")

    def clock(day: date) -> float:
        return year_fraction(today, day, day_count)

    days = _fixing_dates(option, expiry)
    if expiry < today or clock(expiry) > 100 or not (days or clock(expiry)):
        raise _fault(
            "expiry_date",
            f"It is {expiry}, and today is {today}.",
            "Use a day in the next 100 years.",
        )
    history = option.fixing_history or {}
    terms = (
        _discrete(option, days, today, clock, average)
        if days
        else _continuous(option, today, clock)
    )
    kept = {name: getattr(option, name) for name in option.model_fields_set - DATE_FIELDS}
    changed = {"option": Option.model_construct(**{**kept, **terms, "maturity": clock(expiry)})}
    for name in ("market", "impact"):
        if block := blocks.get(name):
            curves = {
                field: _timed(f"{name}.{field}", curve, today, clock)
                for field, curve in vars(block).items()
                if isinstance(curve, StepCurve | ForwardCurve)
                and curve.dates
                and curve.times is None
            }
            changed[name] = block.model_copy(update=curves)
    unused = history.keys() - set(days)
    return changed, FixingSchedule(
        valuation_date=today,
        expiry_date=expiry,
        day_count=day_count,
        maturity=clock(expiry),
        fixings=[Fixing(date=day, time=clock(day), price=history.get(day)) for day in days],
        unused_history=sorted(day for day in unused if days[0] <= day <= days[-1]),
    )


def _in_order(field: str, days: list[date]) -> None:
    for earlier, later in pairwise(days):
        if later <= earlier:
            message = f"{later} does not come after {earlier}."
            raise InvalidInputError(field, message, "Sort the dates and remove repeats.")


def _fixing_dates(option: Option, expiry: date) -> list[date]:
    """Empty for a continuous average."""
    if option.fixing_window is None and option.fixing_dates is None:
        return []
    name = "fixing_window" if option.fixing_window else "fixing_dates"
    for other in ("fixing_dates", "averaging_start_date", "accrued"):
        if other != name and getattr(option, other) is not None:
            instead = "Give fixing_history." if other == "accrued" else "Keep one of the two."
            raise _fault(other, f"It does not go with {name}.", instead)
    days = window_dates(option.fixing_window) if option.fixing_window else option.fixing_dates or []
    if not 0 < len(days) <= _MOST_FIXINGS:
        raise _fault(name, f"It has {len(days):,} fixings.", f"Give from 1 to {_MOST_FIXINGS:,}.")
    _in_order(f"option.{name}", days)
    if days[-1] > expiry:
        raise _fault(
            name, f"The fixing of {days[-1]} is after expiry.", "Move one of the two dates."
        )
    return days


def _continuous(option: Option, today: date, clock: _Clock) -> dict[str, Any]:
    start = option.averaging_start_date or today
    if option.fixing_history:
        raise _fault(
            "fixing_history", "There are no fixings.", "Add fixing_dates or fixing_window."
        )
    if start < today and option.accrued is None:
        raise _fault("accrued", f"Averaging began on {start}.", "Give the average so far.")
    if option.expiry_date and clock(start) >= clock(option.expiry_date):
        raise _fault("averaging_start_date", "It is not before expiry.", "Use an earlier day.")
    return {"averaging_start": max(clock(start), 0.0)}


def _discrete(
    option: Option, days: list[date], today: date, clock: _Clock, average: str
) -> dict[str, Any]:
    history = option.fixing_history or {}
    for day, price in history.items():
        if day > today or not 1e-15 <= price <= 1e15:
            wrong = "It is after the valuation date." if day > today else f"{price:g} is no price."
            raise _fault(f"fixing_history.{day}", wrong, "Correct it, or leave it out.")
    if missing := [str(day) for day in days if day < today and day not in history]:
        more = f" and {len(missing) - 5:,} more" if len(missing) > 5 else ""
        raise _fault(
            "fixing_history",
            f"There is no price for the fixing of {', '.join(missing[:5])}{more}.",
            "Add it, or if that day had no fixing, correct the dates or the calendar.",
        )
    # Today's fixing is past once it is published, and until then is today's spot.
    past = [history[day] for day in days if day in history]
    times = [clock(day) for day in days[len(past) :]]
    if option.fixing_weights is None and len(set(times)) == len(times):
        return {"fixing_times": times, "past_fixings": past}

    weights = [1.0] * len(days) if option.fixing_weights is None else option.fixing_weights
    if len(weights) != len(days) or min(weights) < 0 or not 1e-15 < max(weights) <= 1e15:
        remedy = f"Give {len(days)}, one for each date, past ones too, and none negative."
        raise _fault("fixing_weights", "They do not fit the fixing dates.", remedy)
    later: dict[float, float] = defaultdict(float)
    for time, weight in zip(times, weights[len(past) :], strict=True):
        if weight:
            later[time] += weight  # A 30/360 count can give two days one time.
    terms: dict[str, Any] = {"fixing_times": list(later), "fixing_weights": list(later.values())}
    if fixed := math.fsum(weights[: len(past)]):
        values = map(math.log, past) if average == "geometric" else past
        mean = (
            math.fsum(weight * value for weight, value in zip(weights, values, strict=False))
            / fixed
        )
        level = math.exp(mean) if average == "geometric" else mean
        terms["accrued"] = Accrued(average=level, weight=fixed / math.fsum(weights))
    return terms


def _timed(
    field: str, curve: StepCurve | ForwardCurve, today: date, clock: _Clock
) -> StepCurve | ForwardCurve:
    """Without the part that has passed. A futures contract still counts on its last day."""
    forward, days = isinstance(curve, ForwardCurve), curve.dates or []
    name = "prices" if forward else "values"
    levels = getattr(curve, name)
    _in_order(f"{field}.dates", days)
    if len(levels) != len(days):
        message = f"There are {len(levels)} {name} for {len(days)} dates."
        raise InvalidInputError(f"{field}.{name}", message, "Give one for each date.")
    live = [n for n, day in enumerate(days) if (day >= today if forward else clock(day) > 0)]
    if not live:
        raise InvalidInputError(f"{field}.dates", "They have all passed.", "Add a later one.")
    times = [clock(days[n]) for n in live]
    return curve.model_copy(update={"dates": None, "times": times, name: levels[live[0] :]})
