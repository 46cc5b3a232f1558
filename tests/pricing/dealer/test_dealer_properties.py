"""What must hold of any dealer's quote, and what it says when it cannot give one."""

from itertools import pairwise

import numpy as np
import pytest

import pricing
from app.endpoints.dealer_quote import DealerRequest
from benchmarks.dealer import check, draw_dealer
from pricing._dealer.problem import Problem
from pricing._dealer.request import read_dealer_quote
from pricing._dealer.solver import Grid, Solver
from tests.dealers import CRUDE, MONTHLY, changed, codes, quoted

NO_IMPACT = changed(dealer={"fading_impact": 0, "lasting_impact": 0})


def limits(size):
    return {"min_rate": -size, "max_rate": size}


@pytest.mark.parametrize(
    ("block", "field", "values"),
    [
        ("option", "quantity", (0.1, 1, 3)),
        ("dealer", "risk_aversion", (0.005, 0.05, 0.2)),
        ("dealer", "half_spread", (0, 0.1, 1)),
        ("dealer", "lasting_impact", (0, 0.01, 0.1)),
        ("dealer", "fading_impact", (0, 0.005, 0.02)),
        ("execution", "buy_cost", (0.01, 0.05, 1)),
    ],
)
def test_the_quote_widens_about_the_frictionless_price(block, field, values):
    quotes = [quoted(NO_IMPACT, **{block: {field: value}}) for value in values]
    for narrow, wide in pairwise(quotes):
        assert wide.bid < narrow.bid < narrow.frictionless_price < narrow.ask < wide.ask


@pytest.mark.parametrize("seed", [2, 10, 14, 19, 29, 46, 59, 77])
def test_a_drawn_contract_is_within_its_estimate(seed):
    """`python -m benchmarks.dealer accuracy` takes 300. These are quick ones, of every kind."""
    found = check(seed)
    assert found.error <= found.estimate <= 1
    assert found.quote.bid < found.quote.frictionless_price < found.quote.ask


def test_a_wide_range_of_spots_is_no_false_edge():
    """Fifteen years at 30 %. A polynomial in the loss itself undershoots until it is negative."""
    quote = pricing.quote_dealer(
        **draw_dealer(66), simulate=pricing.Simulation(paths=500, steps=50)
    )
    assert not codes(quote)
    for outcome in quote.simulation.seller, quote.simulation.buyer:
        assert abs(outcome.certainty_equivalent) < 3 * outcome.standard_error + quote.error_estimate


def test_the_two_layouts_of_the_impact_agree():
    request = read_dealer_quote(**DealerRequest.model_validate(MONTHLY).arguments())
    problem = Problem(request.hedged, request.dealer, request.execution, request.tolerance)
    by_m, by_j = (Solver(problem, problem.seller, lambda _: None) for _ in range(2))
    by_j.banded = True
    loss = by_m.losses(Grid(m=3))[0]
    assert by_j.losses(Grid(m=2))[0] == pytest.approx(loss, abs=0.02 * problem.goal)


def test_one_fixing_is_one_payoff_under_either_average():
    one, other = (
        quoted(option={"fixing_count": 1, "maturity": 0.25, "average": average})
        for average in ("arithmetic", "geometric")
    )
    assert (one.bid, one.ask) == pytest.approx((other.bid, other.ask), abs=1e-5)


def test_the_size_of_a_lot_is_only_a_unit():
    dealer = {
        "lot_size": 10,
        "liquidation_cost": 50,
        "fading_impact": 0.05,
        "lasting_impact": 0.025,
    }
    one, ten = (
        quoted(),
        quoted(dealer=dealer, execution={"buy_cost": 5, "sell_cost": 5, **limits(5)}),
    )
    assert (ten.bid, ten.ask) == pytest.approx((one.bid, one.ask), abs=1e-9)
    assert ten.schedule.buyer.position == pytest.approx(np.array(one.schedule.buyer.position) / 10)


def test_many_fixings_tend_to_the_continuous_average():
    many, endless = (quoted(option={"fixing_count": count}) for count in (1000, None))
    assert many.spread == pytest.approx(endless.spread, rel=2e-3)


def test_a_schedule_adds_up():
    quote = quoted(dealer={"delta_exchange": True}, option={"quantity": 2}, schedule_points=1001)
    for path, sign in (quote.schedule.seller, 1), (quote.schedule.buyer, -1):
        assert path.position[0] == pytest.approx(2 * sign * quote.frictionless_delta)
        assert path.frictionless_position[0] == pytest.approx(path.position[0])
        traded = np.trapezoid(path.rate, quote.schedule.times)
        assert path.position[-1] - path.position[0] == pytest.approx(traded, abs=2e-3)
        assert path.frictionless_position[-1] == 0


def with_spot(request, factor):
    market = request["market"]
    if curve := market.get("forward_curve"):
        moved = {"forward_curve": curve | {"prices": [factor * each for each in curve["prices"]]}}
    else:
        moved = {"spot": factor * market["spot"]}
    return changed(request, market=moved)


@pytest.mark.parametrize(
    "request_",
    [
        changed(NO_IMPACT, option={"quantity": 3}, tolerance=1e-3),
        changed(
            option={
                "type": "put",
                "average": "geometric",
                "accrued": {"average": 99, "weight": 0.3},
            },
            dealer={"delta_exchange": True},
        ),
        changed(NO_IMPACT, option={"fixing_count": None, "fixing_times": [0, 1]}),
        changed(CRUDE, dealer={"risk_aversion": 3e-7}, tolerance=1e-3),
    ],
    ids=["call", "seasoned put with its hedge", "a fixing today", "futures by depth"],
)
def test_greeks_agree_with_bumps(request_):
    """Those of the premium, as the frictionless price's own are tested with it."""
    spot, bump = (100, 0.02) if "spot" in request_["market"] else (75.2, 0.01)
    down, level, up = (quoted(with_spot(request_, 1 + n * bump), greeks=n == 0) for n in (-1, 0, 1))
    arguments = DealerRequest.model_validate(request_).arguments()
    option, market = arguments["option"], arguments["market"]
    pricer = pricing.price_geometric if option.average == "geometric" else pricing.price_arithmetic
    frictionless = pricer(option, market, greeks=True).greeks
    for side in "bid", "ask":
        a, b, c = (getattr(each, side) - each.frictionless_price for each in (down, level, up))
        greeks, step = getattr(level, f"{side}_greeks"), bump * spot
        delta, gamma = (c - a) / (2 * step), (a + c - 2 * b) / step**2
        assert greeks.delta - frictionless.delta == pytest.approx(delta, rel=0.03, abs=1e-4)
        assert greeks.gamma - frictionless.gamma == pytest.approx(gamma, abs=0.01 * greeks.gamma)


def test_a_dealer_who_cannot_hedge_enough_has_no_ask():
    large = changed(NO_IMPACT, option={"quantity": 10, "fixing_count": None}, greeks=True)
    assert not codes(quoted(large, tolerance=0.05))
    quote = quoted(large, execution=limits(5), simulate={"paths": 200, "steps": 10})
    assert "no_finite_ask" in codes(quote)
    assert "option.quantity" in quote.warnings[0].message
    withheld = (quote.ask, quote.mid, quote.spread, quote.ask_greeks)
    assert (*withheld, quote.schedule.seller, quote.simulation.seller) == (None,) * 6
    assert 0 < quote.bid < quote.frictionless_price
    assert quote.bid_greeks


def test_a_price_that_does_not_settle_is_withheld(monkeypatch):
    """With this much aversion, three shocks give the cost of hedging the worst of them."""
    monkeypatch.setattr("pricing._dealer.solver._MOST_WORK", 3e6)
    free = {"buy_cost": 1e-12, "sell_cost": 1e-12, **limits(1e9)}
    dealer = {"risk_aversion": 500, "half_spread": 0, "liquidation_cost": 0}
    quote = quoted(NO_IMPACT, dealer=dealer, execution=free)
    assert (quote.bid, quote.ask, codes(quote)) == (None, None, {"unsettled_bid", "unsettled_ask"})


def test_a_tolerance_out_of_reach_is_a_warning(monkeypatch):
    monkeypatch.setattr("pricing._dealer.solver._MOST_WORK", 3e6)
    quote = quoted(NO_IMPACT, tolerance=1e-9)
    assert codes(quote) == {"tolerance_not_met"}
    assert quote.ask == pytest.approx(quoted(NO_IMPACT).ask, abs=2e-3)


def test_free_hedging_costs_nothing():
    free = {"buy_cost": 1e-12, "sell_cost": 1e-12, **limits(1e9)}
    quote = quoted(NO_IMPACT, dealer={"half_spread": 0, "liquidation_cost": 0}, execution=free)
    assert 0 <= quote.spread < 2 * quote.error_estimate < 0.02


@pytest.mark.parametrize(
    "blocks",
    [
        {"option": {"fixing_count": 0, "past_fixings": [104, 108]}},
        {"option": {"fixing_count": None, "fixing_times": [0], "maturity": 0, "strike": 90}},
        {"market": {"volatility": 0}},
    ],
    ids=["all fixed", "at maturity", "no volatility"],
)
def test_with_no_risk_there_is_no_spread(blocks):
    quote = quoted(**blocks, greeks=True, simulate={"paths": 200, "steps": 5})
    assert quote.frictionless_price > 1
    prices = (quote.bid, quote.ask, quote.simulation.seller.price)
    assert prices == pytest.approx([quote.frictionless_price] * 3, abs=1e-3)
    assert not any(quote.schedule.buyer.position)


def test_on_a_smile_the_premiums_are_added_to_its_price():
    smile = {"times": [1], "strikes": [80, 100, 120], "values": [[0.24, 0.2, 0.19]]}
    request = changed(market={"volatility": None, "implied_volatility": smile})
    quote, flat = quoted(request), quoted()
    arguments = DealerRequest.model_validate(request).arguments()
    price = pricing.price_arithmetic(arguments["option"], arguments["market"]).price
    assert quote.frictionless_price == pytest.approx(price, abs=quote.error_estimate)
    assert abs(price - flat.frictionless_price) > 2 * quote.error_estimate
    assert quote.spread == pytest.approx(flat.spread, rel=0.02)
    assert "premium_on_smile" in codes(quote)


def test_progress_rises_to_one_and_can_abandon_the_quote():
    arguments, seen = DealerRequest.model_validate(NO_IMPACT).arguments(), []
    pricing.quote_dealer(**arguments, progress=seen.append)
    assert seen == sorted(seen)
    assert (len(seen) > 10, seen[-1]) == (True, 1)
    with pytest.raises(ZeroDivisionError):
        pricing.quote_dealer(**arguments, progress=lambda _: 1 / 0)


def test_the_library_refuses_a_cost_that_depth_stands_for():
    arguments = DealerRequest.model_validate(CRUDE).arguments()
    arguments["dealer"] = pricing.Dealer(risk_aversion=1e-6, half_spread=0.1)
    with pytest.raises(pricing.InvalidInputError, match=r"dealer\.half_spread: depth stands"):
        pricing.check_dealer_quote(**arguments)
