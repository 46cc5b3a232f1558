"""Limits far above what a side would trade, up to and past the leap of a call's ask."""

import re
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.draws import Contract, draw, draw_generous, widened
from benchmarks.one_fixing import one_fixing_price
from benchmarks.quote_checks import as_limits_widen
from pricing import (
    Depth,
    Execution,
    ForwardCurve,
    Impact,
    Market,
    Option,
    price_arithmetic,
    quote_hjb,
)
from pricing._hjb import refinement
from tests.support import both_averages, codes


def one_fixing(max_rate, average="arithmetic"):
    return Contract(
        Option(average=average, strike=50, maturity=1, fixing_count=1, quantity=10_000),
        Market(spot=50, rate=0.04, volatility=0.6),
        Impact(permanent=0.02),
        Execution(buy_cost=3000, sell_cost=3000, min_rate=-100, max_rate=max_rate),
    )


def worked_example(max_rate, cost=2000, cost_exponent=1):
    """That of docs/trades/steering.md."""
    return Contract(
        Option(average="arithmetic", strike=50, maturity=0.25, fixing_count=63, quantity=200_000),
        Market(spot=50, rate=0.04, volatility=0.3),
        Impact(transient=0.01, permanent=0.005, decay=50, noise=2),
        Execution(
            buy_cost=cost,
            sell_cost=cost,
            cost_exponent=cost_exponent,
            min_rate=0,
            max_rate=max_rate,
        ),
    )


def message(result, code):
    [found] = [warning.message for warning in result.warnings if warning.code == code]
    return found


@both_averages
@pytest.mark.parametrize("max_rate", [100, 150, 200, 240])
def test_a_slack_limit_does_not_move_the_ask(average, max_rate):
    """The right value is from a separate finite-difference solver, on a wide grid."""
    result = quote_hjb(*one_fixing(max_rate, average))
    assert result.ask == pytest.approx(13.251872, abs=result.error_estimates.ask)
    assert not result.warnings


def test_just_before_the_leap_the_ask_is_that_of_a_narrow_limit():
    narrow, wide = quote_hjb(*worked_example(150), tolerance=5e-5), quote_hjb(*worked_example(1800))
    assert wide.ask == pytest.approx(narrow.ask, abs=wide.error_estimates.ask)
    assert wide.error_estimate <= 5e-4


def test_the_chance_of_a_leap_adds_to_the_ask_before_the_schedule_shows_it():
    narrow, near = (quote_hjb(*worked_example(limit, 10_000, 0.5)) for limit in (400, 700))
    assert near.error_estimate <= 5e-4
    assert "spot_driven_up" not in codes(near)
    assert near.ask > narrow.ask + 5 * near.error_estimate


def test_just_before_the_leap_the_ask_is_close_to_the_modest_plans():
    result = quote_hjb(*worked_example(1830))
    assert 2.4937 < result.ask < 2.5 + result.error_estimates.ask < 2.6


def test_at_a_leap_too_sharp_for_the_grids_the_quote_warns_and_does_not_fall():
    result = quote_hjb(*worked_example(1848))
    assert "tolerance_not_met" in codes(result)
    assert 2.4941 < result.ask < 10


@both_averages
@pytest.mark.parametrize("max_rate", [290, 340, 420])
def test_through_the_leap_against_a_second_solver(average, max_rate):
    contract = one_fixing(max_rate, average)
    result, (right, doubt) = quote_hjb(*contract), one_fixing_price(contract, "ask", finest=60)
    assert doubt < 1e-3 * right
    assert result.ask == pytest.approx(right, abs=result.error_estimates.ask + doubt)


@pytest.mark.parametrize("seed", [7, 9, 13, 15, 22])
def test_drawn_bids_and_asks_against_a_second_solver(seed):
    contract = widened(draw_generous(seed, one_fixing=True), 7)
    result = quote_hjb(*contract)
    for side in ("bid", "ask"):
        right, doubt = one_fixing_price(contract, side)
        assert doubt < 1e-5 * max(contract.market.spot, right)
        allowed = getattr(result.error_estimates, side) + doubt
        assert getattr(result, side) == pytest.approx(right, abs=allowed)


@pytest.mark.parametrize("seed", [102, 105, 110, 113, 118])
def test_the_spread_never_narrows_as_limits_widen(seed):
    gaps = as_limits_widen(seed, closing=0)
    assert len(gaps) > 10
    assert [gap for gap in gaps if gap.size > gap.allowed] == []


def test_free_trading_far_out_of_the_money_is_a_change_of_the_forwards():
    """The buyer gains only on paths that also rise by over three deviations."""
    option, market, impact, execution = draw(10307, wide=True)
    result = quote_hjb(option, market, impact, replace(execution, buy_cost=1e-12))
    times = option.maturity * np.arange(1, 7) / 6
    pushes = times * (impact.permanent + impact.transient * (1 + times / 2))  # With no decay.
    drifts = (market.rate - market.dividend_yield) * times + execution.max_rate * pushes
    curve = ForwardCurve(times=times.tolist(), prices=(market.spot * np.exp(drifts)).tolist())
    pushed = replace(market, dividend_yield=0, forward_curve=curve)
    expected = price_arithmetic(option, pushed, impact)
    assert "tolerance_not_met" not in codes(result)
    allowed = result.error_estimates.ask + expected.error_estimate
    assert result.ask == pytest.approx(expected.price, abs=allowed)


def test_the_default_effort_refuses_no_contract_that_more_would_price(monkeypatch):
    expected = quote_hjb(*worked_example(50))
    monkeypatch.setattr(refinement, "_FURTHER_WORK", 1e3)
    result = quote_hjb(*worked_example(50))
    assert result.ask == pytest.approx(expected.ask, abs=result.error_estimates.ask)


def test_the_default_tolerance_follows_a_large_price_and_a_given_one_does_not():
    result = quote_hjb(*worked_example(5000))
    assert 1 < result.error_estimates.ask <= 1e-5 * result.ask
    assert "tolerance_not_met" not in codes(result)
    assert result.error_estimates.passive_price <= 5e-4
    finer = quote_hjb(*worked_example(5000), tolerance=1000)
    assert finer.error_estimates.ask <= 1000 < result.error_estimates.ask
    assert result.ask == pytest.approx(finer.ask, abs=result.error_estimates.ask)


@both_averages
def test_a_warning_names_the_limit_at_which_the_spot_is_driven_up(average):
    def at(max_rate):
        option, market, impact, execution = one_fixing(max_rate, average)
        option = replace(option, fixing_count=12, quantity=40_000)
        return quote_hjb(option, replace(market, volatility=0.2), impact, execution, tolerance=20)

    def named(result):
        said = message(result, "spot_driven_up")
        return float(re.search(r"execution.max_rate is about (\d+)", said)[1])

    limit = named(at(800))
    below, above = at(0.93 * limit), at(1.05 * limit)
    assert "spot_driven_up" not in codes(below)
    assert below.ask < 10 < 100 < above.ask
    assert named(above) == pytest.approx(limit, rel=0.005)


def test_with_depth_that_warning_names_the_participation():
    option = Option(average="geometric", strike=50, maturity=2, quantity=1e9)
    depth = Depth(daily_volume=1e6, bid_ask_spread=0.01, participation=1)
    result = quote_hjb(option, Market(spot=50, rate=0.04, volatility=0.5), depth=depth)
    assert re.search(r"depth.participation is about 0\.\d+", message(result, "spot_driven_up"))
