"""Requests to /arithmetic that differ only in their strike, and so can share one solve."""

import json
from collections.abc import Callable, Sequence
from typing import Any

import pricing
from app.endpoints.arithmetic import PRICER, ArithmeticRequest
from app.schemas.pricer import with_schedule

Item = tuple[str, Any]  # A route, and a request as it was sent.
_LONGEST = 128  # Longer ladders are cut, so that several cores can share them.


def _is_plain(number: object) -> bool:
    """Whether any strike or quantity could be this. Others are left to be checked one by one."""
    return isinstance(number, float | int) and number is not True and 1e-9 <= number <= 1e12


def ladder_of(route: str, data: Any) -> str | None:
    """What the requests of one ladder have in common. None if this one must be priced alone."""
    if route.removeprefix("/") != PRICER.name or not isinstance(data, dict):
        return None
    option = data.get("option")
    if not isinstance(option, dict) or data.get("method", "auto") != "auto" or data.get("density"):
        return None
    if not (_is_plain(option.get("strike")) and _is_plain(option.get("quantity", 1))):
        return None
    # The price to a holder who does not trade is the same for any quantity.
    return json.dumps({**data, "option": {**option, "strike": None, "quantity": None}})


def groups(items: Sequence[Item]) -> list[list[int]]:
    """The places of the items: a list for each ladder, and one for each other item."""
    found: dict[str | int, list[int]] = {}
    for place, item in enumerate(items):
        found.setdefault(ladder_of(*item) or place, []).append(place)
    return [
        places[start : start + _LONGEST]
        for places in found.values()
        for start in range(0, len(places), _LONGEST)
    ]


def answer_ladder(requests: Sequence[Any], progress: Callable[[float], None]) -> list[bytes]:
    """As `PRICER.answer` of each. It raises if any would."""
    first, schedule = PRICER.read(requests[0])
    assert isinstance(first, ArithmeticRequest)
    options = {"tolerance": first.tolerance, "greeks": first.greeks, **first.blocks()}
    if len(requests) == 1:
        results: Sequence[object] = [pricing.price_arithmetic(**options)]
    else:
        strikes = [each["option"]["strike"] for each in requests]
        results = pricing.price_arithmetic_strikes(**options, strikes=strikes, progress=progress)
    return [with_schedule(PRICER.written(each), schedule) for each in results]
