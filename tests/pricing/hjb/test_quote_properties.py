import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.draws import draw, draw_generous, widened
from pricing import Impact, StepCurve, UnpriceableError, price_arithmetic, quote_hjb
from pricing._hjb import refinement
from tests.support import (
    arguments,
    body,
    both_averages,
    both_types,
    closed_form,
    codes,
    quote,
)

PRICES = ("bid", "ask", "passive_price", "frictionless_price")
drawn = pytest.mark.parametrize("seed", range(1000, 1020))


def assert_same_prices(result, expected, factor=1.0):
    allowed = result.error_estimate + factor * expected.error_estimate
    for price in PRICES:
        assert getattr(result, price) == pytest.approx(
            factor * getattr(expected, price), abs=allowed
        )


@drawn
def test_the_spread_brackets_the_passive_price(seed):
    result = quote_hjb(*draw(seed, wide=False))
    assert 0 <= result.bid <= result.passive_price <= result.ask
    # The solver enforces that order, so only the strict one tests it. Some draws are worthless.
    if result.passive_price > 100 * result.error_estimate:
        assert result.bid < result.passive_price < result.ask
    assert (result.mid, result.spread) == ((result.bid + result.ask) / 2, result.ask - result.bid)


@drawn
def test_no_impact_gives_no_spread_and_no_trading(seed):
    result = quote_hjb(*draw(seed, wide=False)._replace(impact=Impact(noise=1, decay=2)))
    assert result.bid == result.ask == result.passive_price == result.frictionless_price
    assert not any(result.schedule.seller.rate + result.schedule.buyer.rate)
    assert not result.warnings


@drawn
def test_cheaper_trading_and_wider_limits_widen_the_spread(seed):
    contract = draw(seed, wide=False)
    terms, base = contract.execution, quote_hjb(*contract)
    cheaper = replace(terms, buy_cost=terms.buy_cost / 3, sell_cost=terms.sell_cost / 3)
    wider = replace(terms, min_rate=terms.min_rate * 1.5, max_rate=terms.max_rate * 1.5)
    for execution in (cheaper, wider):
        result = quote_hjb(*contract._replace(execution=execution))
        noise = result.error_estimate + base.error_estimate
        assert result.bid < base.bid + noise
        assert result.ask > base.ask - noise
        if base.spread > 100 * noise and (
            execution is cheaper or "rate_limit_binds" in codes(base)
        ):
            assert result.spread > base.spread


@drawn
def test_scaling_spot_strike_and_costs_scales_the_prices(seed):
    option, market, impact, terms = contract = draw(seed, wide=False)
    factor = 1e4 if seed % 4 < 2 else 1e-4
    accrued = option.accrued and replace(option.accrued, average=option.accrued.average * factor)
    scaled = quote_hjb(
        replace(option, strike=option.strike * factor, accrued=accrued),
        replace(market, spot=market.spot * factor),
        impact,
        replace(terms, buy_cost=terms.buy_cost * factor, sell_cost=terms.sell_cost * factor),
    )
    assert_same_prices(scaled, quote_hjb(*contract), factor)


@drawn
def test_the_size_of_a_lot_does_not_matter(seed):
    option, market, impact, terms = contract = draw(seed, wide=False)
    lots, noise = 1e6, impact.noise
    if isinstance(noise, StepCurve):
        noise = replace(noise, values=[value * lots for value in noise.values])
    else:
        noise *= lots
    cheaper = lots ** -(1 + terms.cost_exponent)
    in_shares = quote_hjb(
        option,
        market,
        replace(
            impact,
            transient=impact.transient / lots,
            permanent=impact.permanent / lots,
            noise=noise,
            initial_state=impact.initial_state * lots,
        ),
        replace(
            terms,
            buy_cost=terms.buy_cost * cheaper,
            sell_cost=terms.sell_cost * cheaper,
            min_rate=terms.min_rate * lots,
            max_rate=terms.max_rate * lots,
        ),
    )
    assert_same_prices(in_shares, quote_hjb(*contract))


def test_the_error_estimate_covers_the_true_error_on_drawn_contracts(monkeypatch):
    """A small part of `make accuracy`, with less work allowed for the hardest draws."""
    monkeypatch.setattr(refinement, "MOST_WORK", refinement.MOST_WORK / 5)
    covered = []
    for seed in range(2000, 2060):
        contract = draw(seed, wide=seed >= 2040)
        tolerance = contract.market.spot * 1e-5
        result, finer = quote_hjb(*contract), quote_hjb(*contract, tolerance=tolerance / 20)
        for price in PRICES:
            error = abs(getattr(result, price) - getattr(finer, price))
            covered.append(error <= getattr(result.error_estimates, price))
            assert error <= 3 * tolerance or "tolerance_not_met" in codes(result), (seed, price)
    assert np.mean(covered) >= 0.95


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(20422, id="ripples from the kink, with one fixing"),
        pytest.param(40066, id="steps that pass over fixings"),
        pytest.param(40648, id="a fast decay before each fixing"),
        pytest.param(60261, id="three z axes that agree by luck"),
        pytest.param(40637, id="two x grids that agree by luck"),
    ],
)
def test_the_estimate_covers_the_ask_where_refining_can_hide_an_error(seed):
    contract = draw(seed, wide=True)
    result = quote_hjb(*contract)
    goal = contract.market.spot * (3e-6 if seed % 2 else 1e-7)
    finer = quote_hjb(*contract, tolerance=goal)
    assert abs(result.ask - finer.ask) <= result.error_estimates.ask


@pytest.mark.parametrize("seed", [51175, 51359])
def test_the_estimate_covers_a_bid_whose_x_grids_agree_by_luck_at_todays_z(seed):
    contract = widened(draw_generous(seed), 2)
    result, finer = (
        quote_hjb(*contract),
        quote_hjb(*contract, tolerance=contract.market.spot * 1e-6),
    )
    assert abs(result.bid - finer.bid) <= result.error_estimates.bid <= contract.market.spot * 1e-5


@pytest.mark.parametrize(("seed", "wide"), [(91473, True), (102515, False), (115687, False)])
def test_the_estimate_holds_where_little_variance_is_left_for_the_last_stage(seed, wide):
    """A change of axis there would spoil the kink. The reference is another method's."""
    contract = draw(seed, wide=wide)
    result = quote_hjb(*contract)
    exact = price_arithmetic(contract.option, contract.market).price
    assert abs(result.frictionless_price - exact) <= result.error_estimates.frictionless_price


@both_averages
def test_a_position_is_one_option_with_costs_divided(average):
    many = quote(average=average, quantity=4)
    assert_same_prices(many, quote(average=average, buy_cost=0.125, sell_cost=0.125))
    assert many.spread > quote(average=average).spread + 1


@both_averages
def test_a_tight_tolerance_is_met_and_an_impossible_one_is_not_hidden(average):
    tight = quote(average=average, tolerance=2e-5)
    assert tight.error_estimate <= 2e-5
    assert "tolerance_not_met" not in codes(tight)
    impossible = quote(average=average, tolerance=1e-14, impact=None)
    assert codes(impossible) == ["tolerance_not_met"]
    assert 1e-14 < impossible.error_estimate < 1e-6


def test_progress_rises_to_one_and_can_abandon_the_quote():
    seen, inputs = [], arguments(body(simulate={"paths": 50, "steps": 10}))
    quote_hjb(**inputs, progress=seen.append)
    assert seen == sorted(seen)
    assert 0 <= seen[0] < 0.1 < seen[-2] < seen[-1] == 1
    with pytest.raises(ZeroDivisionError):
        quote_hjb(**inputs, progress=lambda _: 1 / 0)


class TestExtremes:
    @both_averages
    def test_zero_limits_leave_the_passive_price(self, average):
        result = quote(average=average, min_rate=0, max_rate=0)
        assert result.bid == result.passive_price == result.ask
        assert codes(result) == ["rate_limit_binds"] * 2
        one_way = quote(average=average, min_rate=0)
        assert (one_way.bid, one_way.ask) == (result.bid, quote(average=average).ask)

    @both_averages
    def test_zero_decay_is_the_limit_of_slow_decay(self, average):
        assert_same_prices(quote(average=average, decay=0), quote(average=average, decay=1e-7))

    @both_averages
    def test_instant_decay_leaves_permanent_impact(self, average):
        instant = quote(average=average, decay=1e9)
        assert_same_prices(instant, quote(average=average, impact={"permanent": 0.075}))

    def test_dropping_the_impact_state_at_fast_decay_is_within_the_estimate(self):
        inputs = {"decay": 40, "transient": 0.1, "permanent": 0, "noise": 3, "fixing_count": 6}
        assert_same_prices(quote(**inputs, tolerance=0.05), quote(**inputs, tolerance=1e-4))

    @pytest.mark.parametrize(("average", "mean"), [("geometric", 120), ("arithmetic", 122)])
    def test_every_fixing_known(self, average, mean):
        result = quote(average=average, fixing_times=[], past_fixings=[100, 144])
        assert result.bid == result.ask == pytest.approx((mean - 100) * math.exp(-0.05), abs=1e-12)
        assert not result.warnings

    @both_averages
    @both_types
    @pytest.mark.parametrize(
        "changes",
        [
            {"maturity": 1 / 365},
            {"maturity": 30, "max_rate": 0.5},
            {"volatility": 0},
            {"volatility": 1},
            {"spot": 0.001, "strike": 0.001},
            {"spot": 1e6, "strike": 1e6},
            {"spot": 0.001},
            {"spot": 1e6},
            {"strike": 0},
            {"correlation": -1, "noise": 5},
            {"cost_exponent": 0.05},
            {"averaging_start": 0.999},
        ],
        ids=str,
    )
    def test_each_policy_earns_its_price(self, average, kind, changes):
        result = quote(average=average, type=kind, simulate={"paths": 400}, **changes)
        assert "tolerance_not_met" not in codes(result)
        sides = {result.bid: result.simulation.seller, result.ask: result.simulation.buyer}
        for price, side in sides.items():
            # Holding the rate over 400 steps loses up to a thousandth of what trading gains.
            allowed = 4 * side.standard_error + 1e-3 * abs(price - result.passive_price)
            assert side.value == pytest.approx(price, abs=allowed + result.error_estimate)

    def test_thirty_years_at_the_limit_matches_buying_flat_out(self):
        """The buyer pushes the spot up e^18-fold, buying flat out until the very end."""
        result = quote(maturity=30, fixing_count=30, min_rate=0, tolerance=1e4)
        times = np.arange(1, 31)
        forwards = [
            closed_form(strike=0, maturity=30, fixing_times=[t]).price for t in range(1, 31)
        ]
        pushes = np.exp(5 * (0.125 * times + 0.05 * np.expm1(-times)))
        expected = np.mean(forwards * pushes) - 100 * math.exp(-1.5) + 250 * math.expm1(-1.5)
        assert result.ask == pytest.approx(expected, abs=result.error_estimates.ask)
        assert result.error_estimates.ask < 1e-5 * result.ask

    def test_an_unbounded_buyer_is_refused_by_the_limit_to_blame(self):
        with pytest.raises(UnpriceableError) as caught:
            quote(max_rate=1e6)
        assert caught.value.field == "execution.max_rate"


@both_averages
@pytest.mark.parametrize("cost_exponent", [1, 0.4])
def test_steps_that_span_fixings_agree_with_steps_that_stop_at_each(average, cost_exponent):
    """A volatility that differs by a rounding error between fixings forbids the spanning."""
    days = [day / 140 for day in range(1, 141) if day % 7 < 5]
    ripple = {"times": days, "values": [0.2 + 1e-12 * (n % 2) for n in range(len(days))]}
    terms = {"average": average, "fixing_times": days, "cost_exponent": cost_exponent}
    spanned, stopped = quote(**terms), quote(**terms, volatility=ripple, tolerance=2e-4)
    for name in ("bid", "ask", "passive_price"):
        allowed = getattr(spanned.error_estimates, name) + getattr(stopped.error_estimates, name)
        assert abs(getattr(spanned, name) - getattr(stopped, name)) <= allowed
