"""A desk's real trades over HTTP."""

import copy
import json
from dataclasses import asdict
from datetime import date
from functools import reduce

import pytest

import pricing
from app.endpoints.hjb_quote import QUOTE
from tests.support import reference_cases

CRUDE = QUOTE["crude"]["value"]
TRADE = {name: CRUDE[name] for name in ("option", "market")}


def changed(request, path, value):
    request, (*blocks, name) = copy.deepcopy(request), path.split(".")
    reduce(dict.get, blocks, request)[name] = value
    return request


@reference_cases("desk")
def test_real_terms_and_markets(client, case):
    answer = client.post(case["route"], json=case["request"]).json()
    parts = (int(part) if part.isdigit() else part for part in case["field"].split("."))
    found = reduce(lambda value, part: value[part], parts, answer)
    assert found == pytest.approx(case["right"], abs=case["tolerance"])
    assert answer["warnings"] == []


@reference_cases("depth")
def test_depth_quotes_as_its_twin_does(client, case):
    quote, twin = (client.post("/hjb-quote", json=case[k]).json() for k in ("request", "twin"))
    assert (quote["bid"], quote["ask"]) == pytest.approx((twin["bid"], twin["ask"]), abs=1e-9)
    assumed = quote["assumed"]
    assert assumed["lot_size"] == case["request"]["depth"]["daily_volume"]
    blocks = {name: assumed[name] for name in ("impact", "execution")}
    again = client.post("/hjb-quote", json=case["twin"] | blocks).json()
    assert (again["bid"], again["ask"], "assumed" in again) == (quote["bid"], quote["ask"], False)


def test_a_dated_trade_in_the_library_is_the_same_over_http(service):
    history = {date(2027, 2, 27): 1, **CRUDE["option"]["fixing_history"]}
    window = pricing.FixingWindow(start=date(2027, 3, 1), end=date(2027, 3, 31), calendar="NYMEX")
    option = pricing.Option(
        **CRUDE["option"] | {"fixing_window": window, "fixing_history": history}
    )
    market = pricing.Market(
        rate=0.04,
        forward_curve=pricing.ForwardCurve(**CRUDE["market"]["forward_curve"]),
        implied_volatility=pricing.QuotedVolatility(**CRUDE["market"]["implied_volatility"]),
    )
    results = {
        "hjb-quote": pricing.quote_hjb(option, market, depth=pricing.Depth(**CRUDE["depth"])),
        "arithmetic": pricing.price_arithmetic(option, market, greeks=True),
    }

    def plain(fields):
        return {name: value for name, value in fields if value is not None}

    for route, request in (("hjb-quote", CRUDE), ("arithmetic", {**TRADE, "greeks": True})):
        service.client.post(
            f"/{route}", json=request
        )  # Its result must not be served for this one.
        request = changed(request, "option.fixing_history", {str(k): v for k, v in history.items()})
        answer = service.client.post(f"/{route}", json=request).json()
        expected = json.loads(json.dumps(asdict(results[route], dict_factory=plain), default=str))
        assert answer == {**expected, "cached": False}
        assert [warning["code"] for warning in answer["warnings"]] == ["unused_fixings"]


def test_an_expired_contract_keeps_its_place_among_the_deltas(client):
    request = {**TRADE, "greeks": True}
    curve = request["market"]["forward_curve"]
    longer = curve | {"dates": ["2027-02-22", *curve["dates"]], "prices": [70, *curve["prices"]]}
    live, with_expired = (
        client.post("/arithmetic", json=each).json()["greeks"]["forward_deltas"]
        for each in (request, changed(request, "market.forward_curve", longer))
    )
    assert with_expired == [0, *live]


def test_the_new_terms_in_a_sweep(client):
    vary = [{"field": "market.forward_curve.correlation_decay", "values": [0, 5]}]
    answer = client.post("/sweep", json={"route": "arithmetic", "request": TRADE, "vary": vary})
    together, apart = (each["result"]["price"] for each in answer.json()["results"])
    assert apart < together


FALLING = {"dates": ["2027-03-17", "2027-04-15"], "values": [0.6, 0.3]}


@pytest.mark.parametrize(
    ("path", "value", "field", "words"),
    [
        ("impact", {}, "depth", "impact is given too"),
        ("depth", None, "execution", "required"),
        ("depth.participation", 10, "depth.participation", "out of range"),
        ("market.volatility", 0.3, "market.implied_volatility", "both"),
        ("market.implied_volatility", None, "market.volatility", "required"),
        ("market.implied_volatility.values", [34, 32], "market.implied_volatility.values[0]", "34"),
        ("market.implied_volatility.values", [0.3], "market.implied_volatility.values", "2 dates"),
        (
            "market.implied_volatility.strikes",
            [70],
            "market.implied_volatility.values[0]",
            "strikes",
        ),
        (
            "market",
            {"spot": 75, "rate": 0, "implied_volatility": FALLING},
            "market.implied_volatility.values[1]",
            "2027-04-15",
        ),
        ("market.forward_curve.prices", [75, -1], "market.forward_curve.prices[1]", "-1"),
        (
            "market.forward_curve.correlation_decay",
            -1,
            "market.forward_curve.correlation_decay",
            "-1",
        ),
        (
            "market.forward_curve",
            {"dates": ["2027-04-20"], "prices": [75], "roll": "on-expiry"},
            "market.forward_curve.roll",
            "futures",
        ),
        ("option.fixing_window.calendar", "NYSE-FOO", "option.fixing_window.calendar", "NYSE-FOO"),
        ("option.fixing_window.start", "2027-03-01T09:00", "option.fixing_window.start", "no time"),
        ("option.fixing_time_of_day", "2:30pm", "option.fixing_time_of_day", "time of day"),
        ("option.payment_date", "2027-03-30", "option.payment_date", "before expiry"),
        ("option.strike", -1, "option.strike", "-1"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_bad_input_is_refused_by_field(client, path, value, field, words):
    response = client.post("/hjb-quote", json=changed(CRUDE, path, value))
    [fault] = response.json()["errors"]
    assert (response.status_code, fault["field"]) == (422, field)
    assert words in fault["message"]
