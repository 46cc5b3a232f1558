"""Each side's delta and gamma, against bumps and against the passive routes."""

import copy

import pytest

from app.endpoints.arithmetic import ArithmeticRequest
from app.endpoints.geometric import GeometricRequest
from app.schemas.examples import CRUDE
from benchmarks.quote_checks import against_bumps
from pricing import price_arithmetic, price_geometric, quote_hjb
from tests.support import BASE, arguments, body, both_averages, both_types, codes, quote

CURVE = {"times": [0.4, 1], "prices": [103, 99]}
SKEW = {
    "times": [0.5, 1],
    "strikes": [70, 100, 130],
    "values": [[0.27, 0.21, 0.19], [0.25, 0.2, 0.18]],
}


def moved(request, factor):
    """With the spot and any forward curve moved in proportion."""
    request = copy.deepcopy(request)
    market = request["market"]
    if "spot" in market:
        market["spot"] *= factor
    if curve := market.get("forward_curve"):
        curve["prices"] = [price * factor for price in curve["prices"]]
    return request


def assert_as_bumped(request, step=0.01, spot=100, **finer):
    result = quote_hjb(**arguments({**request, "greeks": True}))
    quotes = [quote_hjb(**arguments(moved(request, 1 + n * step) | finer)) for n in (-1, 0, 1)]
    for side in ("bid", "ask"):
        low, middle, high = (getattr(each, side) for each in quotes)
        greeks, h = getattr(result, f"{side}_greeks"), step * spot
        assert greeks.delta == pytest.approx((high - low) / (2 * h), rel=1e-3, abs=1e-3)
        bent, least = (high + low - 2 * middle) / h**2, 2e-5 * max(greeks.delta, 1)
        assert greeks.gamma == pytest.approx(bent, rel=0.015, abs=least)
    return result


def passive(request):
    blocks = {name: request[name] for name in ("option", "market", "impact") if name in request}
    kind, price = ArithmeticRequest, price_arithmetic
    if request["option"]["average"] == "geometric":
        kind, price = GeometricRequest, price_geometric
    return price(**kind.model_validate({**blocks, "greeks": True}).arguments())


@pytest.mark.parametrize("seed", range(3000, 3008))
def test_drawn_contracts_against_bumps(seed):
    assert [gap for gap in against_bumps(seed) if gap.size > gap.allowed or gap.warned] == []


@both_averages
@both_types
def test_a_seasoned_option_that_fixes_today_on_a_curve(average, kind):
    request = body(average=average, type=kind, fixing_times=[0, 0.5, 1], past_fixings=[104])
    request["market"]["forward_curve"] = CURVE
    assert_as_bumped(request, step=0.005, tolerance=5e-5)


def test_a_dated_basket_holds_still_what_its_depth_stood_for():
    request = {**CRUDE, "depth": {"daily_volume": 1_000_000, "bid_ask_spread": 0.01}}
    by_depth = quote_hjb(**arguments({**request, "greeks": True}))
    blocks = {name: vars(getattr(by_depth.assumed, name)) for name in ("impact", "execution")}
    result = assert_as_bumped(CRUDE | blocks, step=0.004, spot=75.2, tolerance=2e-5)
    assert (result.bid_greeks, result.ask_greeks) == (by_depth.bid_greeks, by_depth.ask_greeks)
    assert result.ask_greeks.delta > result.bid_greeks.delta + 0.05


@pytest.mark.parametrize("tolerance", [None, 0.01])
def test_asking_for_a_baskets_greeks_moves_no_price(tolerance):
    depth = {"daily_volume": 1_000_000, "bid_ask_spread": 0.01}
    request = {**CRUDE, "depth": depth, "tolerance": tolerance}
    plain, hedged = (quote_hjb(**arguments({**request, "greeks": each})) for each in (False, True))
    for name in ("bid", "ask", "passive_price", "frictionless_price", "error_estimates"):
        assert getattr(plain, name) == getattr(hedged, name)


@both_averages
def test_a_side_that_cannot_trade_has_the_passive_greeks(average):
    request = body(average=average, min_rate=0, fixing_times=[0, 0.3, 1], past_fixings=[97])
    result, expected = quote_hjb(**arguments(request | {"greeks": True})), passive(request).greeks
    assert result.bid_greeks.delta == pytest.approx(expected.delta, abs=5e-4)
    assert result.bid_greeks.gamma == pytest.approx(expected.gamma, rel=0.01)


@both_averages
def test_past_the_leap(average):
    assert_as_bumped(body(average=average, max_rate=100, min_rate=0), step=0.015)


@both_averages
def test_with_no_shocks(average):
    assert_as_bumped(body(average=average, volatility=0, noise=0), step=0.004, tolerance=1e-6)


def test_a_certain_payoff_at_the_money_has_no_settled_greeks():
    result = quote(volatility=0, rate=0, impact=None, greeks=True)
    assert result.bid_greeks.delta == pytest.approx(0.5, abs=1e-3)
    assert codes(result) == ["greeks_not_settled"] * 2


def test_with_every_fixing_known_the_greeks_are_zero():
    result = quote(fixing_times=[], past_fixings=[100, 144], greeks=True)
    assert [*vars(result.ask_greeks).values()] == pytest.approx([0, 0], abs=1e-9)
    assert not result.warnings


@both_averages
def test_asking_for_greeks_changes_nothing_else(average):
    plain, result = quote(average=average), quote(average=average, greeks=True)
    assert plain.bid_greeks is plain.ask_greeks is None
    assert vars(result) | {"bid_greeks": None, "ask_greeks": None} == vars(plain)


def test_a_bellman_quote_says_whose_greeks_it_gives():
    grid = {"steps": 8, "spot_points": 5, "impact_points": 5, "average_points": 11, "controls": 5}
    result = quote(method="bellman", grid=grid, greeks=True)
    assert result.ask_greeks == quote(greeks=True).ask_greeks
    assert "approximation" in codes(result)


def test_a_terminal_penalty_moves_the_greeks():
    request = body(average="geometric", terminal_penalty=1, tolerance=1)
    result, free = (
        quote_hjb(**arguments(request | {"greeks": True})),
        quote(average="geometric", greeks=True),
    )
    low, high = (quote_hjb(**arguments(moved(request, factor))) for factor in (0.98, 1.02))
    bumped = (high.ask - low.ask) / 4
    assert abs(result.ask_greeks.delta - bumped) < 0.25 * abs(free.ask_greeks.delta - bumped)


class TestOnASmile:
    def request(self, average, smile, **changes):
        market = {"spot": 100, "rate": 0.05, "implied_volatility": smile}
        return {**body(average=average, fixing_count=4, greeks=True, **changes), "market": market}

    @both_averages
    def test_a_flat_one_changes_nothing(self, average):
        flat = self.request(average, SKEW | {"values": [[0.2] * 3] * 2})
        result = quote_hjb(**arguments(flat))
        plain = quote_hjb(**arguments({**flat, "market": BASE["market"]}))
        for name in ("bid", "ask", "passive_price", "frictionless_price"):
            allowed = getattr(result.error_estimates, name) + getattr(plain.error_estimates, name)
            assert getattr(result, name) == pytest.approx(getattr(plain, name), abs=allowed)
        assert result.ask_greeks.delta == pytest.approx(plain.ask_greeks.delta, abs=1e-3)
        assert result.bid_greeks.gamma == pytest.approx(plain.bid_greeks.gamma, rel=0.01)
        assert codes(result) == ["rate_limit_binds", "premium_on_smile"]

    @both_averages
    def test_the_premiums_are_added_to_its_price(self, average):
        request = self.request(average, SKEW, type="put", strike=90, max_rate=0)
        result, expected = quote_hjb(**arguments(request)), passive(request)
        allowed = result.error_estimate + expected.error_estimate
        assert result.frictionless_price == pytest.approx(expected.frictionless_price, abs=allowed)
        assert result.bid == result.passive_price == pytest.approx(expected.price, abs=allowed)
        assert result.bid_greeks.delta == pytest.approx(expected.greeks.delta, abs=1e-3)
        assert result.ask > result.passive_price + 0.5
        assert result.smile == expected.smile
