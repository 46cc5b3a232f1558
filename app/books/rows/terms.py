"""What was priced, in words."""

from typing import Any

from app.books.columns import COSTS
from app.books.rows.drafts import Draft
from app.books.spelling.dates import in_words


def _number(value: float) -> str:
    return f"{value:,.10g}"


def _percent(value: float) -> str:
    return f"{100 * value:.10g} %" if value else "0"


def _years(value: float) -> str:
    return f"{value:.6g} year{'' if value == 1 else 's'}"


def _count(number: float, thing: str) -> str:
    return f"{number:,.0f} {thing}{'' if number == 1 else 's'}"


def fixings_in_words(schedule: dict[str, Any] | None) -> str:
    """From the schedule that pricing worked out, and so after holidays."""
    fixings = schedule["fixings"] if schedule else []
    if not fixings:
        return ""
    first, last = (
        f"{each['date']}T{each['time_of_day']}" if each.get("time_of_day") else each["date"]
        for each in (fixings[0], fixings[-1])
    )
    start = in_words(first)
    if "T" not in first + last and first[:4] == last[:4]:
        start = start.rsplit(" ", 2 if first[:7] == last[:7] else 1)[0]
    span = f"on {in_words(last)}" if len(fixings) == 1 else f"from {start} to {in_words(last)}"
    fixed = sum(each.get("price") is not None for each in fixings)
    return f"{_count(len(fixings), 'fixing')} {span}" + (f" ({fixed:,} fixed)" if fixed else "")


def assumed_in_words(assumed: dict[str, Any] | None) -> str:
    """The impact and costs that a quote took its depth to stand for."""
    if not assumed:
        return ""
    execution = assumed["execution"]
    if dealer := assumed.get("dealer"):
        impact = f"lasting and fading impact {dealer['lasting_impact']:.3g} each"
    else:
        impact = f"permanent impact {assumed['impact']['permanent']:.3g}"
    return (
        f"assumed for a lot of {_number(assumed['lot_size'])}: {impact}, "
        f"cost {execution['buy_cost']:.3g} with exponent {execution['cost_exponent']:.3g}, "
        f"at most {execution['max_rate']:.3g} lots a year"
    )


def _average(values: dict[str, Any]) -> list[str]:
    parts = []
    if "fixing_start" in values:
        calendar = values.get("calendar")
        parts.append(values.get("frequency", "daily"))
        if calendar or values.get("frequency") != "every-day":
            parts.append(f"calendar {calendar}" if calendar else "no calendar (default)")
        if "holidays" in values:
            parts.append(_count(len(values["holidays"]), "extra holiday"))
    elif "fixing_count" in values or "fixing_times" in values:
        count = values.get("fixing_count", len(values.get("fixing_times", ())))
        start = values.get("averaging_start")
        parts.append(
            f"{_count(count, 'fixing')} to come{f' after {_years(start)}' if start else ''}"
        )
    elif "fixing_dates" not in values:
        start = values.get("averaging_start_date")
        later = in_words(start) if start else None
        later = _years(values["averaging_start"]) if values.get("averaging_start") else later
        parts.append(f"continuous from {later}" if later else "continuous from today (default)")
    if "fixing_time_of_day" in values:
        parts.append(f"fixing at {values['fixing_time_of_day']}")
    if "fixing_weights" in values:
        parts.append("weighted")
    if "past_fixings" in values:
        parts.append(_count(len(values["past_fixings"]), "past fixing"))
    if "accrued_average" in values:
        share = values.get("accrued_weight")
        accrued = f"average so far {_number(values['accrued_average'])}"
        parts.append(accrued if share is None else f"{accrued} with weight {_percent(share)}")
    return parts


def _dates(values: dict[str, Any]) -> list[str]:
    named = {"expiry_date": "expiry", "payment_date": "paid", "valuation_date": "valued"}
    parts = [f"{word} {in_words(values[name])}" for name, word in named.items() if name in values]
    for name, word in (("maturity", "expiry"), ("payment_time", "paid")):
        if name in values:
            parts.append(f"{word} in {_years(values[name])}")
    return parts + ([values["day_count"]] if "day_count" in values else [])


def _market(values: dict[str, Any]) -> list[str]:
    parts = [f"spot {_number(values['spot'])}"] if "spot" in values else []
    if len(prices := values.get("forward_prices", ())) == 1:
        parts.append(f"forward {_number(prices[0])}")
    elif prices:
        joined = values.get("forward_interpolation", "log-linear (default)")
        roll = f" rolling {values['forward_roll']}" if "forward_roll" in values else ""
        parts.append(f"{joined} curve of {len(prices)} prices{roll}")
    if "correlation_decay" in values:
        parts.append(f"correlation decay {_number(values['correlation_decay'])}")
    parts.append(f"rate {_percent(values['rate'])}")
    if "volatility" in values:
        parts.append(f"volatility {_percent(values['volatility'])}")
    elif quotes := values.get("implied_volatilities"):
        quotes = [each for each in quotes if each is not None]
        ends = dict.fromkeys(map(_percent, (min(quotes), max(quotes))))
        by = [f" by {n[:-1]}" for n in ("strikes", "deltas") if f"implied_volatility_{n}" in values]
        parts.append(f"quoted volatility {' to '.join(ends)}{''.join(by)}")
    if "dividend_yield" in values:
        parts.append(f"yield {_percent(values['dividend_yield'])}")
    elif not prices:
        parts.append("yield 0 (default)")
    if "daily_volume" in values and "bid_ask_spread" in values:
        volume, spread = _number(values["daily_volume"]), _number(values["bid_ask_spread"])
        parts.append(f"daily volume {volume} at a spread of {spread}")
    elif "risk_aversion" in values:
        lot = _number(values["lot_size"]) if "lot_size" in values else "1 (default)"
        parts.append(f"with costs for a lot of {lot}")
    elif COSTS.intersection(values):
        parts.append("with impact")
    if "risk_aversion" in values:
        parts.append(f"dealer's quote at a risk aversion of {values['risk_aversion']:.10g}")
        parts += ["delta exchanged"] * (values.get("delta_exchange") == "yes")
    return parts


def terms_of(draft: Draft, size: float | None) -> list[str]:
    """The words before and after those of a dated schedule, which only pricing knows."""
    values = draft.values
    average = values.get("average", "geometric" if values.get("route") == "geometric" else None)
    strike = f"strike {_number(values['strike'])}" if "strike" in values else "floating strike"
    held = "no position"
    if size is not None:
        held = f"{'short' if size < 0 else 'long'} {_number(abs(size))}"
        held += "" if "quantity" in values else " (default)"
    rest = [*_average(values), strike, *_dates(values), *_market(values), held, *draft.remarks]
    return [f"{values.get('type', 'call (default)')}, {average or 'arithmetic'}", ", ".join(rest)]
