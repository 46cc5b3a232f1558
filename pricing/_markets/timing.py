"""A curve's dates, as times on an option's clock."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time
from typing import TypeVar, cast

from pricing._markets.curves import Curve, StepCurve
from pricing._terms.dated import Dated
from pricing._terms.moments import shown
from pricing._values.errors import InvalidInputError

_Block = TypeVar("_Block")


def dates_of(curve: Curve) -> Sequence[date]:
    return cast(Sequence[date], curve.dates)


def label(curve: Curve, index: int) -> str:
    """An entry as its caller knows it, for a message."""
    return shown(dates_of(curve)[index]) if curve.dates else f"time {curve.times[index]:.6g}"


def instants_of(field: str, curve: Curve, dated: Dated | None, roll: str = "") -> list[datetime]:
    """With a `roll`, a date is a last trading day, and all of that day is on one contract."""
    if dated is None:
        raise InvalidInputError(
            f"{field}.dates", "Dates need option.valuation_date.", "Add it, or give times."
        )
    observed = [dated.clock.now, *dated.ahead]

    def instant(day: date) -> datetime:
        if isinstance(day, datetime):
            return day
        if not roll:
            return dated.clock.now if day == dated.clock.now.date() else dated.clock.instant(day)
        first = bisect_left(observed, datetime.combine(day, time.min))
        that_day = observed[first : bisect_right(observed, datetime.combine(day, time.max))]
        return (min if roll == "on-expiry" else max)(that_day, default=dated.clock.instant(day))

    return list(map(instant, dates_of(curve)))


def times_of(field: str, curve: Curve, dated: Dated | None, roll: str = "") -> list[float]:
    """Negative for an entry that has passed, even where the day count makes it today."""
    if not curve.dates:
        return list(curve.times)
    instants = instants_of(field, curve, dated, roll)
    assert dated
    now, years = dated.clock.now, dated.clock.years
    return [years(at) if at >= now else min(years(at), -1e-12) for at in instants]


def all_passed(field: str) -> InvalidInputError:
    return InvalidInputError(
        f"{field}.dates", "Every date is before the valuation date.", "Add a later one."
    )


def with_times(name: str, block: _Block, dated: Dated | None) -> _Block:
    """The market or impact, with times for its step curves' dates, less the steps that are over."""
    changed = {}
    for field, curve in vars(block).items():
        if type(curve) is StepCurve and curve.dates:
            steps: dict[float, float] = {}
            for t, value in zip(
                times_of(f"{name}.{field}", curve, dated), curve.values, strict=True
            ):
                if t > 0:
                    steps.setdefault(t, value)  # 30/360 and BUS/252 can give two days one time.
            if not steps:
                raise all_passed(f"{name}.{field}")
            changed[field] = StepCurve(
                times=sorted(steps), values=[steps[t] for t in sorted(steps)]
            )
    return replace(block, **changed) if changed else block  # type: ignore[type-var]
