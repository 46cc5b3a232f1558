"""/dealer-quote over HTTP."""

import pytest

from tests.dealers import CRUDE, MONTHLY, changed, quoted


def test_it_is_the_librarys_quote_and_is_cached(service):
    request = changed(CRUDE, schedule_points=7)
    first, again = (service.client.post("/dealer-quote", json=request).json() for _ in range(2))
    quote = quoted(request)
    assert (first["bid"], first["ask"]) == (quote.bid, quote.ask)
    assert first["ask_greeks"] == vars(quote.ask_greeks)
    assert first["fixing_schedule"]["expiry_date"] == "2027-03-31"
    assert (first["cached"], again) == (False, {**first, "cached": True})
    other = changed(request, dealer={"delta_exchange": True})
    assert service.client.post("/dealer-quote", json=other).json()["spread"] < first["spread"]


def test_what_depth_stood_for_gives_the_same_quote(client):
    quote = client.post("/dealer-quote", json=CRUDE).json()
    blocks = {name: quote["assumed"][name] for name in ("dealer", "execution")}
    twin = client.post("/dealer-quote", json=changed(CRUDE, depth=None, **blocks)).json()
    assert (twin["bid"], twin["ask"], "assumed" in twin) == (quote["bid"], quote["ask"], False)


def test_it_runs_as_a_job(client):
    request = changed(option={"strike": 101})
    job = client.post("/dealer-quote", json=request, headers={"Prefer": "respond-async"})
    assert job.status_code == 202
    quote = client.post("/dealer-quote", json=request).json()
    assert client.get(job.headers["Location"]).json()["result"]["ask"] == quote["ask"]


def test_a_sweep_over_size_ends_with_no_ask(client):
    request = changed(execution={"min_rate": -5, "max_rate": 5}, schedule_points=2)
    vary = [{"field": "option.quantity", "values": [0.5, 1, 10]}]
    sweep = client.post("/sweep", json={"route": "dealer-quote", "request": request, "vary": vary})
    small, usual, large = (each["result"] for each in sweep.json()["results"])
    assert large["bid"] < usual["bid"] < small["bid"] < small["ask"] < usual["ask"]
    assert (large["ask"], large["schedule"]["seller"]) == (None, None)
    assert large["warnings"][0]["code"] == "no_finite_ask"


@pytest.mark.parametrize(
    ("request_", "field"),
    [
        (changed(dealer=None), "dealer"),
        (changed(dealer={"risk_aversion": 0}), "dealer.risk_aversion"),
        (changed(dealer={"half_spread": -1}), "dealer.half_spread"),
        (changed(dealer={"delta_exchange": 1}), "dealer.delta_exchange"),
        (changed(impact={"permanent": 0.01}), "impact"),
        (changed(execution=None), "execution"),
        (changed(option={"average": None}), "option.average"),
        (changed(option={"strike": None, "strike_style": "floating"}), "option.strike_style"),
        (changed(market={"volatility": 4}), "market.volatility"),
        (changed(market={"rate": -0.01}, dealer={"risk_aversion": 1e-6}), "market.rate"),
        (changed(simulate={"paths": 200_000}), "simulate.paths"),
        (changed(CRUDE, execution=MONTHLY["execution"]), "depth"),
        (changed(CRUDE, dealer={"half_spread": 0}), "dealer.half_spread"),
    ],
)
def test_bad_input_names_its_field_and_a_remedy(client, request_, field):
    response = client.post("/dealer-quote", json=request_)
    [fault] = response.json()["errors"]
    assert (response.status_code, fault["field"]) == (422, field)
    assert fault["remedy"]
