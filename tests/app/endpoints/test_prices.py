import dataclasses
import json
import subprocess
import sys
from textwrap import dedent

import pytest

import pricing
from app.endpoints.order_flow import ORDER_FLOW
from tests.support import body, closed_form, geometric_body, quote, sampled


def as_json(result):
    def without_nulls(pairs):
        return {name: value for name, value in pairs if value is not None}

    return json.loads(json.dumps(dataclasses.asdict(result, dict_factory=without_nulls)))


def test_the_base_quote(client):
    response = client.post("/hjb-quote", json=body())
    assert response.status_code == 200
    result = response.json()
    expected = {
        "bid": 2.5754,
        "ask": 17.5653,
        "passive_price": 5.7671,
        "frictionless_price": 5.7631,
    }
    assert {name: result[name] for name in expected} == pytest.approx(expected, abs=1e-3)
    assert result["schedule"]["seller"]["rate"][0] == pytest.approx(-2.43, abs=0.01)
    assert result["schedule"]["buyer"]["rate"][0] == 5
    assert [warning["code"] for warning in result["warnings"]] == ["rate_limit_binds"]


def test_a_quote_carries_all_that_the_library_returns(client):
    changes = {
        "volatility": {"times": [0.5, 1], "values": [0.2, 0.3]},
        "accrued": {"average": 103, "weight": 0.25},
        "tolerance": 0.01,
        "greeks": True,
        "schedule_points": 7,
        "simulate": {"paths": 100, "seed": 2**63},
    }
    result = client.post("/hjb-quote", json=body(**changes)).json()
    assert result == {**as_json(quote(**changes)), "cached": False}


@pytest.mark.parametrize(
    "changes", [{}, {"greeks": True}, {"greeks": True, "impact": None}], ids=str
)
def test_a_geometric_price_carries_all_that_the_library_returns(client, changes):
    result = client.post("/geometric", json=geometric_body(**changes)).json()
    assert result == as_json(closed_form(**changes))


def test_a_simulated_price_carries_all_that_the_library_returns_and_is_cached(client):
    changes = {"average": "arithmetic", "fixing_count": 5, "greeks": True}
    expected = as_json(sampled(**changes))
    for cached, extra in ((False, {}), (True, {"seed": 0, "tolerance": 0.001})):
        result = client.post("/arithmetic-mc", json=geometric_body(**changes, **extra)).json()
        assert result == {**expected, "cached": cached}


def test_binomial_prices_keep_their_nulls(client):
    tree = {"spot": 100, "strike": 90, "steps": 60, "up": 1.2, "down": 0.8, "gross_return": 1.001}
    nulls = dict.fromkeys(("pathwise_bound", "global_bound", "min_up_volume", "min_down_volume"))
    expected = as_json(pricing.price_binomial(pricing.BinomialTree(**tree)))
    assert client.post("/binomial-impact", json=tree).json() == {
        **expected,
        **nulls,
        "cached": False,
    }


def test_order_flow_carries_all_that_the_library_returns(client):
    request = ORDER_FLOW["random"]["value"]
    model, trades = (
        pricing.QuoteModel(**request["model"]),
        pricing.RandomTrades(**request["trades"]),
    )
    expected = as_json(pricing.follow_order_flow(model, trades))
    assert client.post("/order-flow", json=request).json() == expected


def test_requests_that_mean_the_same_share_a_cached_result(client):
    plain = body(spot=70, strike=71, fixing_count=12)
    spelled_out = body(
        spot=70.0,
        strike=71.0,
        fixing_count=12.0,
        type="call",
        strike_style="fixed",
        quantity=1,
        past_fixings=[],
        accrued=None,
        averaging_start=-0.0,
        dividend_yield=0,
        rate={"times": [1], "values": [0.05]},
        correlation=0.0,
        cost_exponent=1,
        method="auto",
        tolerance=None,
        greeks=False,
        schedule_points=51,
    )
    reordered = {name: dict(reversed(block.items())) for name, block in reversed(plain.items())}
    first = client.post("/hjb-quote", json=plain).json()
    assert first["cached"] is False
    for request in (plain, spelled_out, reordered):
        assert client.post("/hjb-quote", json=request).json() == {**first, "cached": True}


@pytest.mark.parametrize(
    "change",
    [
        {"strike": 72 + 1e-13},
        {"type": "put"},
        {"quantity": 2},
        {"noise": {"times": [0.5, 1], "values": [0.5, 0.6]}},
        {"sell_cost": 0.6},
        {"tolerance": 0.0007},  # The default for small prices, but absolute.
        {"greeks": True},
        {"schedule_points": 5},
        {"simulate": {"paths": 10}},
    ],
    ids=str,
)
def test_any_other_request_is_solved_afresh(client, change):
    base = {"average": "geometric", "spot": 70, "strike": 72}
    client.post("/hjb-quote", json=body(**base)).raise_for_status()
    assert client.post("/hjb-quote", json=body(**base | change)).json()["cached"] is False


def test_warming_up_loads_every_kernel_that_the_examples_use():
    script = """
        import gc
        from numba.core.dispatcher import Dispatcher
        from app.pricers import PRICERS
        from app.warming import warm_up
        def loaded():
            gc.unfreeze()
            return sum(len(f.overloads) for f in gc.get_objects() if isinstance(f, Dispatcher))
        warm_up(long=True)
        print(loaded())
        for pricer in PRICERS.values():
            for example in pricer.examples.values():
                pricer.answer(example["value"])
        quotes = PRICERS["hjb-quote"]
        paper = quotes.examples["bellman"]["value"]
        quotes.answer({**paper, "option": {**paper["option"], "average": "geometric"}})
        print(loaded())
    """
    warm, used = map(int, subprocess.check_output([sys.executable, "-c", dedent(script)]).split())
    assert warm == used > 0
