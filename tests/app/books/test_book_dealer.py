"""Rows that ask for a dealer's quote."""

import pytest

from tests.books import codes, plus, priced

OPTION = {"type": "put", "average": "arithmetic", "strike": 75, "maturity": 1, "quantity": 1000}
TRADE = {"option": OPTION, "market": {"spot": 80, "rate": 0.04, "volatility": 0.25}}
DEPTH = "quantity,daily_volume,bid_ask_spread", "-1000,500,0.02"


def test_a_risk_aversion_turns_a_row_with_depth_into_a_dealers_quote(client):
    request = {
        **TRADE,
        "depth": {"daily_volume": 500, "bid_ask_spread": 0.02},
        "dealer": {"risk_aversion": 2e-5, "delta_exchange": True},
    }
    quote = client.post("/dealer-quote", json=request).json()
    book = plus(f"{DEPTH[0]},Risk Aversion,Delta Exchange", f"{DEPTH[1]},2e-5,Y")
    settings = ["risk_aversion=2e-5", "delta_exchange=true"]
    for [row] in priced(client, book), priced(client, plus(*DEPTH), set=settings):
        assert (row["bid"], row["ask"], row["warnings"]) == (quote["bid"], quote["ask"], None)
        assert row["position_value"] == pytest.approx(-1000 * quote["frictionless_price"], rel=1e-6)
        assert "dealer's quote at a risk aversion of 2e-05, delta exchanged" in row["terms"]
        assert "assumed for a lot of 500: lasting and fading impact 0.00441 each" in row["terms"]


def test_costs_that_are_spelled_out_share_the_books_lot_and_decay(client):
    dealer = {"risk_aversion": 2e-5, "lot_size": 100, "fading_impact": 0.001, "decay": 12}
    execution = {"buy_cost": 0.5, "sell_cost": 0.5, "min_rate": -500, "max_rate": 500}
    quote = client.post("/dealer-quote", json={**TRADE, "dealer": dealer, "execution": execution})
    cells = {"lots": 10, **dealer, **execution}
    [row] = priced(client, plus(",".join(cells), ",".join(map(str, cells.values()))))
    assert (row["bid"], row["ask"]) == (quote.json()["bid"], quote.json()["ask"])
    assert "with costs for a lot of 100" in row["terms"]


@pytest.mark.parametrize(
    ("headings", "cells", "reason"),
    [
        ("risk_aversion", "0.1", "needs daily_volume and bid_ask_spread"),
        ("half_spread", "0.1", "needs risk_aversion"),
        ("risk_aversion,transient", "0.1,0.05", "transient belongs to the steering quote"),
        (f"risk_aversion,route,{DEPTH[0]}", f"0.1,hjb-quote,{DEPTH[1]}", "route is hjb-quote"),
    ],
)
def test_a_dealers_column_that_is_not_used_is_named(client, headings, cells, reason):
    [row] = priced(client, plus(headings, cells))
    assert row["price"]
    assert "unread_column" in codes(row)
    assert reason in row["warnings"]
    assert "dealer" not in row["terms"]


@pytest.mark.parametrize(
    ("headings", "cells", "named"),
    [
        (f"route,{DEPTH[0]}", f"dealer-quote,{DEPTH[1]}", "risk_aversion"),
        ("route,risk_aversion", "dealer-quote,0.1", "buy_cost"),
        ("route,risk_aversion,permanent", "dealer-quote,0.1,0.01", "permanent"),
        (f"risk_aversion,half_spread,{DEPTH[0]}", f"0.1,0.01,{DEPTH[1]}", "half_spread"),
    ],
)
def test_a_dealers_row_that_cannot_be_quoted_names_the_column(client, headings, cells, named):
    [row] = priced(client, plus(headings, cells))
    assert named in row["error"]


def test_a_row_with_no_finite_ask_keeps_its_price_and_its_bid(client):
    book = plus("risk_aversion,buy_cost,sell_cost,min_rate,max_rate", "0.5,1,1,0,0")
    [row] = priced(client, book.replace("put", "call"))
    assert (row["ask"], row["spread"], codes(row)) == (None, None, ["no_finite_ask"])
    assert 0 < row["bid"] < row["price"]
