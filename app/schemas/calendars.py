"""Day counts, and the dates of a window of fixings."""

import calendar
from collections.abc import Callable
from datetime import date, timedelta
from functools import lru_cache

from dateutil.relativedelta import relativedelta

from app.schemas.blocks import FixingWindow
from pricing import InvalidInputError

_FIELD = "option.fixing_window"
_LONGEST_YEARS = 100
_DAY = timedelta(days=1)


def _in_years(day: date) -> float:
    return (day - date(day.year, 1, 1)).days / (365 + calendar.isleap(day.year))


def year_fraction(start: date, end: date, day_count: str) -> float:
    """ACT/ACT is ISDA's, and 30/360 its bond basis."""
    if end < start:
        return 0.0 - year_fraction(end, start, day_count)
    if day_count in ("ACT/365F", "ACT/360"):
        return (end - start).days / (365 if day_count == "ACT/365F" else 360)
    if day_count == "ACT/ACT":
        return end.year - start.year + _in_years(end) - _in_years(start)
    first = min(start.day, 30)
    last = min(end.day, 30) if day_count == "30E/360" or first == 30 else end.day
    return (360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first) / 360


@lru_cache(maxsize=512)
def _closed_days(name: str, year: int) -> frozenset[date]:
    import holidays

    code, _, region = name.partition("-")
    exchanges = holidays.list_supported_financial()
    if code not in exchanges and region not in (
        "",
        *holidays.list_supported_countries().get(code, ()),
    ):
        code = ""
    if code not in exchanges and code not in holidays.list_supported_countries():
        raise InvalidInputError(
            f"{_FIELD}.calendar",
            f"{name!a} is not a known calendar.",
            "Use an exchange's code, such as NYSE, IFEU or LSE, or a country's, such as GB-ENG.",
        )
    known = (
        holidays.financial_holidays(code)
        if code in exchanges
        else holidays.country_holidays(code, region or None)
    )
    if not known.start_year <= year <= known.end_year:
        raise InvalidInputError(
            f"{_FIELD}.calendar",
            f"{name} is known only from {known.start_year} to {known.end_year}.",
            "List the holidays, or give fixing_dates.",
        )
    days = (date(year, 1, 1) + n * _DAY for n in range(365 + calendar.isleap(year)))
    return frozenset(day for day in days if not known.is_working_day(day))


def _business_days(window: FixingWindow) -> Callable[[date], bool]:
    names = {name.strip().upper() for name in window.calendar.split("+")} if window.calendar else ()
    extra = set(window.holidays)

    def is_open(day: date) -> bool:
        if names:
            return day not in extra and not any(day in _closed_days(n, day.year) for n in names)
        return day not in extra and day.weekday() < 5

    return is_open


def _rolled(day: date, roll: str, is_open: Callable[[date], bool]) -> date:
    moved = day
    while not is_open(moved):
        moved += -_DAY if roll == "preceding" else _DAY
    if roll == "modified-following" and moved.month != day.month:
        return _rolled(day, "preceding", is_open)
    return moved


def window_dates(window: FixingWindow) -> list[date]:
    start, end, is_open = window.start, window.end, _business_days(window)
    if not start <= end <= start + relativedelta(years=_LONGEST_YEARS):
        remedy = f"End it on or after its start, and within {_LONGEST_YEARS} years."
        raise InvalidInputError(f"{_FIELD}.end", f"The window runs from {start} to {end}.", remedy)
    if window.frequency in ("daily", "weekly"):
        step = 1 if window.frequency == "daily" else 7
        days = [start + n * _DAY for n in range(0, (end - start).days + 1, step)]
    else:
        step, months = 1 if window.frequency == "monthly" else 3, 12 * (end.year - start.year + 1)
        last = 31 if (start + _DAY).day == 1 else None
        days = [start + relativedelta(months=n, day=last) for n in range(0, months, step)]
    if window.frequency == "daily":
        return list(filter(is_open, days))
    return sorted({_rolled(day, window.roll, is_open) for day in days if day <= end})
