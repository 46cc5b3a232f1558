"""The requests offered in Swagger UI. Tests post every one."""

from typing import Any, TypedDict


class Example(TypedDict):
    """FastAPI's own type would make every worker import FastAPI."""

    summary: str
    value: dict[str, Any]


_MARKET = {"spot": 100, "rate": 0.05, "dividend_yield": 0, "volatility": 0.2}
_IMPACT = {
    "transient": 0.05,
    "permanent": 0.025,
    "decay": 1,
    "noise": 0.5,
    "correlation": 0,
    "initial_state": 0,
}
_CALL = {"type": "call", "strike": 100, "maturity": 1}
_SEASONED = {"strike": 100, "maturity": 0.5, "fixing_count": 6, "past_fixings": [101, 104, 103]}
_BASE: dict[str, Any] = {
    "option": {**_CALL, "average": "arithmetic"},
    "market": _MARKET,
    "impact": _IMPACT,
    "execution": {
        "buy_cost": 0.5,
        "sell_cost": 0.5,
        "cost_exponent": 1,
        "min_rate": -5,
        "max_rate": 5,
    },
}

GEOMETRIC = {
    "base": Example(
        summary="A continuous average under impact, with Greeks",
        value={"option": _CALL, "market": _MARKET, "impact": _IMPACT, "greeks": True},
    ),
    "seasoned": Example(
        summary="Three fixings known, six to come, and a volatility curve",
        value={
            "option": _SEASONED,
            "market": {**_MARKET, "volatility": {"times": [0.25, 0.5], "values": [0.2, 0.25]}},
        },
    ),
    "floating": Example(
        summary="A floating strike",
        value={
            "option": {"strike_style": "floating", "maturity": 1, "fixing_count": 12},
            "market": _MARKET,
        },
    ),
}

QUOTE = {
    "base": Example(summary="The base case: bid 2.575, ask 17.565", value=_BASE),
    "seasoned": Example(
        summary="A seasoned put with discrete fixings",
        value={**_BASE, "option": {**_SEASONED, "type": "put", "average": "arithmetic"}},
    ),
    "no-shocks": Example(
        summary="No volatility and no order-flow noise",
        value={**_BASE, "market": {**_MARKET, "volatility": 0}, "impact": {**_IMPACT, "noise": 0}},
    ),
    "simulated": Example(
        summary="A geometric quote, checked by simulation",
        value={
            **_BASE,
            "option": {**_CALL, "average": "geometric"},
            "schedule_points": 11,
            "simulate": {"paths": 2000, "seed": 1},
        },
    ),
}
