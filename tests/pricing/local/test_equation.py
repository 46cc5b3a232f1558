"""The pde method, against prices that share nothing with it."""

import math

import pytest

from benchmarks import diffusions, greeks, local
from pricing import (
    Accrued,
    ForwardCurve,
    LocalVolatility,
    Market,
    Option,
    PricingError,
    Underlying,
    price_arithmetic,
    price_local_volatility,
)
from tests.support import both_types, codes, reference_cases

MARKET = Underlying(spot=100, rate=0.04, dividend_yield=0.01)
LOGNORMAL = LocalVolatility(model="black-scholes", sigma=0.3)
NAMES = ("delta", "gamma", "vega", "theta", "rho")


def solved(model, market=MARKET, tolerance=None, **terms):
    option = Option(**{"strike": 100, "maturity": 1, **terms})
    return price_local_volatility(option, market, model, method="pde", tolerance=tolerance)


@pytest.mark.parametrize("kind", diffusions.KINDS)
def test_drawn_trades_are_within_their_estimates(kind):
    for seed in range(2 if kind in ("simulated", "smile") else 6):
        outcome = local.check(kind, seed)
        assert (outcome.error <= outcome.estimate <= 1, outcome.warned) == (True, False), seed


@reference_cases("likely-paths")
def test_the_exact_prices_of_the_papers_tables(case):
    market = Underlying(spot=case["spot"], rate=case["rate"])
    model = LocalVolatility(model=case["model"], sigma=case["sigma"])
    found = solved(model, market, 1e-6, strike=case["strike"], maturity=case["maturity"])
    assert found.price == pytest.approx(case["exact"], abs=1e-6)


@both_types
@pytest.mark.parametrize(
    "terms",
    [
        {"accrued": Accrued(average=104, weight=0.3)},
        {"fixing_times": [0, 0.2, 0.9], "fixing_weights": [1, 3, 2], "payment_time": 1.2},
        {"fixing_count": 4, "past_fixings": [600]},
        {"fixing_times": [0], "past_fixings": [103]},
    ],
    ids=["seasoned", "today's fixing", "exercise is certain", "nothing is left"],
)
def test_black_scholes_has_the_lognormal_pricers_greeks(terms, kind):
    option = Option(strike=100, maturity=1, type=kind, **terms)
    market = Market(**vars(MARKET), volatility=0.3)
    exact, found = (
        price_arithmetic(option, market, greeks=True),
        solved(LOGNORMAL, type=kind, **terms),
    )
    assert abs(found.price - exact.price) <= found.error_estimate + exact.error_estimate
    for name in NAMES:
        expected = pytest.approx(getattr(exact.greeks, name), rel=5e-4, abs=1e-6)
        assert getattr(found.greeks, name) == expected, name


@pytest.mark.parametrize("kind", greeks.KINDS["local-vol"][:-1])
@pytest.mark.parametrize("seed", [0, 2])
def test_greeks_against_bumps(kind, seed):
    assert max(greeks.errors("local-vol", kind, seed).values()) < greeks.ALLOWED


def test_a_negative_differential_on_a_curve_of_straight_lines():
    def at(days):
        t = days / 365
        curve = ForwardCurve(times=[0.5 - t, 1 - t], prices=[-1.5, 0.5])
        option = Option(strike=-1, maturity=1 - t, fixing_times=[0.25 - t, 0.75 - t])
        return option, Underlying(spot=-3, rate=0.04, forward_curve=curve)

    model = LocalVolatility(model="bachelier", sigma=2)
    earlier, exact, later = (price_local_volatility(*at(days), model) for days in (-1, 0, 1))
    found = price_local_volatility(*at(0), model, method="pde")
    assert abs(found.price - exact.price) <= found.error_estimate
    assert found.greeks.forward_deltas == pytest.approx(exact.greeks.forward_deltas, rel=1e-4)
    assert found.greeks.theta == pytest.approx((later.price - earlier.price) * 365 / 2, rel=1e-3)


def test_a_dip_in_the_surface_counts_however_narrow_it_is():
    """A narrow dip holds a path for a time ∫ds/a². Dips that match in it match in price."""

    def price(width, floor):
        spots, row = [105 - width, 105, 105 + width], [0.3, floor, 0.3]
        model = LocalVolatility(model="surface", times=[0], spots=spots, volatilities=[row])
        return solved(model, Underlying(spot=100, rate=0), fixing_count=2)

    plain, wide, narrow = price(1, 0.3), price(0.01, 0.003 / 1.01), price(0.001, 0.0003 / 1.001)
    assert plain.price - wide.price > 0.05
    assert abs(narrow.price - wide.price) < 0.002 + narrow.error_estimate + wide.error_estimate


@pytest.mark.parametrize("gamma", [4e-4, -4e-4])
def test_a_symmetric_diffusion_gives_mirrored_calls_and_puts(gamma):
    model = LocalVolatility(model="quadratic", sigma=25, psi=0, gamma=gamma)
    market = Underlying(spot=100, rate=0)
    call = solved(model, market, strike=115, fixing_count=3)
    put = solved(model, market, strike=85, fixing_count=3, type="put")
    option = Option(strike=115, maturity=1, fixing_count=3)
    run = price_local_volatility(option, market, model, method="monte-carlo")
    assert abs(call.price - put.price) <= call.error_estimate + put.error_estimate < 2e-3
    assert abs(call.price - run.price) <= run.error_estimate < 0.03 * call.price


def test_the_default_methods_estimate_is_its_gap_to_the_truth():
    option = Option(strike=80, maturity=3, fixing_count=12, type="put")
    exact = price_arithmetic(option, Market(**vars(MARKET), volatility=0.3)).price
    found = price_local_volatility(option, MARKET, LOGNORMAL)
    assert 0.02 < abs(found.price - exact) <= found.error_estimate < abs(found.price - exact) + 0.01


def test_a_tolerance_is_met_or_said_not_to_be():
    exact = 100 * math.erf(0.15 / math.sqrt(2))
    fine, beyond = (
        solved(LOGNORMAL, Underlying(spot=100, rate=0), each, fixing_count=1)
        for each in (1e-5, 1e-12)
    )
    assert abs(fine.price - exact) <= fine.error_estimate <= 1e-5
    assert (codes(fine), codes(beyond)) == ([], ["tolerance_not_met"])
    assert abs(beyond.price - exact) <= beyond.error_estimate


def test_the_equation_refuses_a_number_of_paths():
    option = Option(strike=100, maturity=1)
    with pytest.raises(PricingError) as refusal:
        price_local_volatility(option, MARKET, LOGNORMAL, method="pde", paths=512)
    assert refusal.value.field == "paths"


def test_the_approximation_says_when_it_is_outside_a_tolerance():
    option = Option(strike=100, maturity=1)
    loose, tight = (
        price_local_volatility(option, MARKET, LOGNORMAL, tolerance=t) for t in (1, 1e-3)
    )
    assert (codes(loose), codes(tight)) == (
        ["approximation"],
        ["approximation", "tolerance_not_met"],
    )
