import json
import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest

from benchmarks.diffusions import black, shifted_volatility
from pricing import (
    ForwardCurve,
    Impact,
    Market,
    Option,
    PricingError,
    QuotedVolatility,
    price_arithmetic,
    price_arithmetic_mc,
    price_geometric,
    price_local_volatility,
)
from tests.support import ROOT, both_types, codes, reference_cases

SKEW = json.loads((ROOT / "tests" / "data" / "skew.json").read_text())["market"]
FLOATING = {"strike": None, "strike_style": "floating"}
STRIKES = [45, 55, 65, 70, 75, 80, 90, 110]
# Steep, and turning up on both sides, as crude's does.
CRUDE = [
    [0.56, 0.47, 0.395, 0.37, 0.35, 0.34, 0.345, 0.39],
    [0.49, 0.42, 0.365, 0.345, 0.33, 0.32, 0.32, 0.345],
]
MONTHLY = Option(strike=72, maturity=1, fixing_count=12, type="put")


def market(values=CRUDE, times=(0.5, 1), rate=0.0, **columns):
    quotes = QuotedVolatility(times=times, values=values, **(columns or {"strikes": STRIKES}))
    return Market(spot=75, rate=rate, implied_volatility=quotes)


@reference_cases("skew")
def test_a_shifted_lognormals_smile_gives_its_exact_prices(case):
    quotes = QuotedVolatility(**SKEW["implied_volatility"])
    found = price_arithmetic(
        Option(**case["option"]), Market(**SKEW | {"implied_volatility": quotes})
    )
    assert abs(found.price - case["right"]) <= found.error_estimate <= 1e-3
    assert found.lower_bound <= found.price <= found.upper_bound
    assert (found.method, found.warnings, found.smile.missed) == ("smile-pde", (), ())


@pytest.mark.parametrize("pricer", [price_arithmetic, price_geometric])
@pytest.mark.parametrize(("row", "column"), [(0, 0), (0, 4), (1, 1), (1, 7)])
def test_one_fixing_reprices_its_quote(pricer, row, column):
    time, strike = (0.5, 1)[row], STRIKES[column]
    option = Option(
        strike=strike, maturity=time, fixing_count=1, type="put" if strike < 75 else "call"
    )
    found = pricer(option, market())
    quoted = 75 * black(strike / 75, CRUDE[row][column] * time**0.5)
    assert abs(found.price - quoted) <= found.error_estimate <= 75e-5
    assert found.warnings == ()


@pytest.mark.parametrize(("delta", "sigma"), [(-0.1, 0.4), (0.75, 0.36), (0.25, 0.31)])
def test_a_delta_is_the_forward_delta_of_its_own_volatility(delta, sigma):
    smile = market([[0.4, 0.36, 0.33, 0.31]], [2], 0.05, deltas=[-0.1, 0.75, 0.5, 0.25])
    forward, deviation = 75 * math.exp(0.1), sigma * 2**0.5
    strike = forward * math.exp(deviation**2 / 2 - deviation * NormalDist().inv_cdf(delta % 1))
    option = Option(strike=strike, maturity=2, fixing_count=1)
    exact = price_arithmetic(option, Market(spot=75, rate=0.05, volatility=sigma))
    assert price_arithmetic(option, smile).price == pytest.approx(exact.price, abs=75e-5)


@both_types
@pytest.mark.parametrize("style", [{"strike": 78}, FLOATING], ids=["fixed", "floating"])
@pytest.mark.parametrize("pricer", [price_arithmetic, price_geometric])
def test_a_flat_smile_is_the_lognormal_model_even_past_its_last_expiry(pricer, style, kind):
    option = Option(maturity=1.2, fixing_count=5, past_fixings=[70], type=kind, **style)
    flat = market([[0.4, 0.4], [0.32, None]], rate=0.03, strikes=[60, 90])
    plain = replace(flat, implied_volatility=QuotedVolatility(times=[0.5, 1], values=[0.4, 0.32]))
    found, exact = pricer(option, flat, greeks=True), pricer(option, plain, greeks=True)
    assert abs(found.price - exact.price) <= found.error_estimate <= 75e-5
    assert codes(found) == ["volatility_extrapolated"]
    for name in ("delta", "vega", "theta", "rho", "vegas"):
        assert getattr(found.greeks, name) == pytest.approx(
            getattr(exact.greeks, name), rel=3e-3, abs=1e-3
        )


def test_a_geometric_call_with_no_strike_is_the_expected_average():
    option, flat = Option(strike=0, maturity=1), market([[0.3, 0.3]], [1], strikes=[60, 90])
    exact = price_geometric(option, Market(spot=75, rate=0, volatility=0.3))
    assert price_geometric(option, flat).price == pytest.approx(exact.price, abs=75e-5)


def test_a_floating_strike_on_a_shifted_lognormal_does_not_feel_the_shift():
    times, strikes = [0.25, 0.5, 1], np.arange(35, 140, 5.0)
    values = [[shifted_volatility(k / 75, t, 0.5, 0.15) for k in strikes] for t in times]
    option = Option(maturity=1, fixing_count=4, **FLOATING)
    exact = price_arithmetic(option, Market(spot=75 * 1.5, rate=0, volatility=0.15))
    found = price_arithmetic(option, market(values, times, strikes=strikes))
    assert abs(found.price - exact.price) <= found.error_estimate


def test_a_butterfly_is_named_with_the_fits_distance_and_prices_stay_convex():
    values = np.array(CRUDE)
    values[1, 4] += 0.03
    found = [
        price_arithmetic(Option(strike=k, maturity=1, fixing_count=1), market(values))
        for k in (70, 75, 80)
    ]
    assert found[0].price - 2 * found[1].price + found[2].price > 0
    (warning,), worst = found[1].warnings, found[1].smile.missed[0]
    assert (warning.code, worst.row, worst.column, worst.strike) == ("smile_arbitrage", 1, 4, 75)
    assert "a butterfly at strike 75 of time 1." in warning.message
    assert found[1].price == pytest.approx(75 * black(1, worst.fitted), abs=75e-5)
    assert found[1].smile.fit_error == pytest.approx(
        75 * black(1, 0.36) - found[1].price, abs=75e-5
    )


def test_a_calendar_spread_is_named_and_prices_still_rise_with_time():
    smile = market(np.array(CRUDE) * [[1], [0.7]])
    early, late = (
        price_arithmetic(Option(strike=75, maturity=t, fixing_count=1), smile) for t in (0.5, 1)
    )
    assert late.price > early.price
    assert "a calendar spread from strike 75 of time 0.5 to time 1" in late.warnings[0].message
    assert (early.smile.missed, late.smile.fit_error > 0.1) == ((), True)


@pytest.mark.parametrize("pricer", [price_arithmetic, price_geometric])
def test_the_premium_of_impact_is_added_to_the_smiles_price(pricer):
    impact = Impact(transient=0.05, decay=2, noise=3, initial_state=1)
    found, without = pricer(MONTHLY, market(), impact), pricer(MONTHLY, market())
    quotes = QuotedVolatility(times=[0.5, 1], values=found.smile.volatilities)
    lognormal = pricer(MONTHLY, Market(spot=75, rate=0, implied_volatility=quotes), impact)
    assert found.frictionless_price == pytest.approx(without.price, abs=75e-5)
    assert found.impact_premium == pytest.approx(lognormal.impact_premium, abs=1e-4)
    assert abs(found.impact_premium) > 0.1
    assert (found.method.split("+")[0], codes(found)) == ("smile-pde", ["premium_on_smile"])


@pytest.mark.parametrize("pricer", [price_arithmetic, price_arithmetic_mc])
def test_each_future_is_read_at_the_effective_strike(pricer):
    curve = ForwardCurve(times=[0.55, 1.05], prices=[75, 73], interpolation="step")
    option = Option(strike=72, maturity=1, fixing_count=3, past_fixings=[93])
    plain = QuotedVolatility(times=[0.5, 1], values=[row[2] for row in CRUDE])
    found, twin = (
        pricer(
            option, Market(rate=0.03, forward_curve=curve, implied_volatility=quotes), greeks=True
        )
        for quotes in (market().implied_volatility, plain)
    )
    assert found.smile.effective_strike == pytest.approx(65)  # (4 × 72 − 93)/3
    assert found.price == pytest.approx(twin.price, rel=1e-9)
    assert found.greeks.vegas == pytest.approx(twin.greeks.vegas, rel=1e-6)
    assert (found.method, found.warnings) == (f"{twin.method}+effective-strike", ())


def test_futures_say_where_their_greeks_hold_a_volatility_that_a_bump_would_move():
    curve = ForwardCurve(times=[0.55, 1.05], prices=[75, 73], interpolation="step")
    by_delta = market([[0.37, 0.34], [0.35, 0.32]], deltas=[-0.25, 0.25])
    floating = replace(MONTHLY, **FLOATING)
    found = [
        codes(price_geometric(option, replace(smile, forward_curve=curve)))
        for option, smile in ((MONTHLY, by_delta), (floating, market()), (floating, by_delta))
    ]
    assert found == [["deltas_read_as_strikes"], ["smile_read_at_the_money"], []]


def test_a_strike_beyond_the_quotes_is_warned_of():
    assert codes(price_arithmetic(replace(MONTHLY, strike=40), market())) == ["smile_extrapolated"]


def test_the_local_volatility_route_takes_quotes_with_or_without_a_smile():
    found = price_local_volatility(MONTHLY, market())
    assert found.price == price_arithmetic(MONTHLY, market()).price
    plain = Market(
        spot=75, rate=0, implied_volatility=QuotedVolatility(times=[0.5, 1], values=[0.4, 0.32])
    )
    found, exact = price_local_volatility(MONTHLY, plain), price_arithmetic(MONTHLY, plain)
    assert abs(found.price - exact.price) <= found.error_estimate


@pytest.mark.parametrize(
    ("price", "field", "remedy"),
    [
        (
            lambda: price_arithmetic_mc(MONTHLY, market()),
            "market.implied_volatility",
            "/arithmetic",
        ),
        (lambda: price_arithmetic(MONTHLY, market(), method="curran"), "method", "auto"),
        (lambda: price_arithmetic(MONTHLY, market(), density=True), "density", "Leave"),
        (lambda: price_local_volatility(MONTHLY, market(), method="monte-carlo"), "method", "pde"),
        (
            lambda: price_arithmetic(MONTHLY, market([[0.1, 0.1]], [0.1], strikes=[0.9, 1.1])),
            "market.implied_volatility.strikes",
            "unit",
        ),
    ],
)
def test_what_cannot_follow_a_smile_refuses_it(price, field, remedy):
    with pytest.raises(PricingError) as refusal:
        price()
    assert (refusal.value.field, remedy in refusal.value.remedy) == (field, True)


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"values": [[0.2, 0.2]]}, "values"),
        ({"values": [0.2], "strikes": [1]}, "values[0]"),
        ({"values": [[0.2]], "strikes": [1, 2]}, "values[0]"),
        ({"values": [[None]], "strikes": [1]}, "values[0]"),
        ({"values": [[0.2, 20]], "strikes": [1, 2]}, "values[0][1]"),
        ({"values": [[0.2], [0.2]], "strikes": [1]}, "values"),
        ({"values": [[0.2]], "strikes": [1], "deltas": [0.5]}, "deltas"),
        ({"values": [[0.2]], "deltas": [25]}, "deltas[0]"),
        ({"values": [[0.2]], "deltas": [0]}, "deltas[0]"),
        ({"values": [[0.2, 0.2]], "deltas": [-0.25, 0.75]}, "deltas[1]"),
    ],
)
def test_a_bad_table_names_its_field(fields, named):
    with pytest.raises(PricingError) as refusal:
        QuotedVolatility(times=[1], **fields)
    assert refusal.value.field == f"market.implied_volatility.{named}"
