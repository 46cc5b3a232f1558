import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import ndtr
from scipy.stats import ncx2

from pricing import (
    Accrued,
    LocalVolatility,
    Market,
    Option,
    PricingError,
    StepCurve,
    Underlying,
    price_arithmetic,
    price_local_volatility,
)
from tests.support import both_types, codes, reference_cases

UNIT = Underlying(spot=1, rate=0)
FADING = {
    "4.1": LocalVolatility(model="cir", sigma=0.2, time_decay=1),
    "4.2": LocalVolatility(model="quadratic", sigma=0.2, psi=-0.5, gamma=0.1, time_decay=1),
}
LOGNORMAL = LocalVolatility(model="black-scholes", sigma=0.3)


def priced(model, strike=1, market=UNIT, maturity=1, options=None, **terms):
    option = Option(strike=strike, maturity=maturity, **terms)
    return price_local_volatility(option, market, model, **(options or {}))


def simulated(*arguments, seed=0, **terms):
    return priced(
        *arguments, options={"method": "monte-carlo", "paths": 4096, "seed": seed}, **terms
    )


@reference_cases("likely-paths")
def test_the_papers_tables_and_the_exact_prices(case):
    model = LocalVolatility(model=case["model"], sigma=case["sigma"])
    terms = (
        model,
        case["strike"],
        Underlying(spot=case["spot"], rate=case["rate"]),
        case["maturity"],
    )
    result, run = priced(*terms), simulated(*terms, seed=int(1e3 * case["exact"]))
    assert round(result.price, 6) == case["printed"]
    assert abs(result.price - case["exact"]) <= result.error_estimate < 0.03 * result.price
    assert codes(result) == ["approximation"]
    assert abs(run.price - case["exact"]) <= run.error_estimate < 0.01 * run.price


@pytest.mark.parametrize(
    ("section", "strike", "expected"),  # By shooting on (2.25), good to 2e-12.
    [
        ("4.1", 0.8, 0.1514083785),
        ("4.1", 1.0, 0.1610588138),
        ("4.1", 1.2, 0.1696807341),
        ("4.2", 0.8, 0.1701319198),
        ("4.2", 1.0, 0.1610588138),
        ("4.2", 1.2, 0.1519721584),
    ],
)
def test_time_dependent_normal_volatilities(section, strike, expected):
    assert priced(FADING[section], strike).normal_volatility == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("strike", [0.3, 0.8, 1.5, 5])
@pytest.mark.parametrize(("name", "beta"), [("black-scholes", 1), ("cir", 0.5)])
def test_the_closed_forms_equal_the_iteration(name, beta, strike):
    closed = priced(LocalVolatility(model=name, sigma=0.3), strike)
    iterated = priced(LocalVolatility(model="cev", sigma=0.3, beta=beta), strike)
    assert closed.normal_volatility == pytest.approx(iterated.normal_volatility, rel=1e-8)
    assert closed.path.spot == pytest.approx(iterated.path.spot, abs=2e-3 * strike)
    assert np.trapezoid(closed.path.spot, closed.path.times) == pytest.approx(strike, rel=1e-3)


def test_normal_volatility_is_smooth_through_the_money():
    smile = [priced(LOGNORMAL, 1 + n / 250).normal_volatility for n in range(-4, 5)]
    assert abs(np.diff(smile, 4)).max() < 1e-9
    assert smile[4] == pytest.approx(0.3, abs=1e-10)


def test_a_surface_follows_the_model_that_it_tabulates():
    times, spots = np.linspace(0, 1, 101), np.linspace(0.5, 2, 151)
    table = 0.2 * np.exp(-times)[:, None] / np.sqrt(spots)
    surface = LocalVolatility(model="surface", times=times, spots=spots, volatilities=table)
    assert priced(surface, 1.2).normal_volatility == pytest.approx(0.1696807341, rel=5e-5)
    both = simulated(surface, 1.1), simulated(FADING["4.1"], 1.1)
    assert both[0].price == pytest.approx(both[1].price, abs=both[1].error_estimate)


@pytest.mark.parametrize("day", [0, 9, 30.4, 100, 300])
@pytest.mark.parametrize("count", [1, 12, None])
def test_an_event_day_on_a_surface_is_black_scholes_in_total_variance(day, count):
    start, end, edge = day / 365 + 1e-7, (day + 1) / 365, 1e-8
    times = [start - edge, start, end, end + edge]
    surface = LocalVolatility(
        model="surface", times=times, spots=[1], volatilities=[[0.15], [1.5], [1.5], [0.15]]
    )
    steps = StepCurve(times=[start, end, 1], values=[0.15, 1.5, 0.15])
    option = Option(strike=1, maturity=1, fixing_count=count)
    exact = price_arithmetic(option, Market(spot=1, rate=0, volatility=steps)).price
    run, default = simulated(surface, fixing_count=count), priced(surface, fixing_count=count)
    assert abs(run.price - exact) <= run.error_estimate < 0.005 * exact
    assert abs(default.price - exact) <= min(default.error_estimate, 0.005 * exact)


@pytest.mark.parametrize(("beta", "sigma", "strike"), [(0, 0.6, 1), (0, 1.2, 0.3), (0.3, 1.2, 0.3)])
def test_absorption_at_zero_against_schroders_formula(beta, sigma, strike):
    scale, n = (sigma * (1 - beta)) ** -2, 1 / (1 - beta)
    x = strike ** (2 / n) * scale
    exact = ncx2.sf(x, n + 2, scale) - strike * ncx2.cdf(scale, n, x)
    model = LocalVolatility(model="cev", sigma=sigma, beta=beta)
    run = priced(model, strike, fixing_count=1, options={"method": "monte-carlo", "paths": 2**16})
    assert abs(run.price - exact) < 4 * run.standard_error < 0.002


def test_the_discrete_path_solves_the_papers_optimisation():
    n, model = 5, LocalVolatility(model="cir", sigma=0.3)
    best = minimize(
        lambda s: (np.diff(2 * np.sqrt([1, *s]) / 0.3) ** 2).sum(),  # (2.15)
        np.full(n, 1.3),
        constraints={"type": "eq", "fun": lambda s: s.mean() - 1.3},
        bounds=[(0.5, 3)] * n,
        tol=1e-14,
    )
    result, a_n = priced(model, 1.3, fixing_count=n), 6 * n * n / ((n + 1) * (2 * n + 1))
    assert result.normal_volatility == pytest.approx(
        0.3 * math.sqrt(a_n / (n * best.fun)), rel=1e-8
    )
    assert result.path.spot[1:] == pytest.approx(best.x, abs=1e-5)


def test_fixings_under_a_fading_diffusion_tend_to_the_continuous_value():
    """As printed, (2.71) tends to 0.111."""
    model = LocalVolatility(model="bachelier", sigma=0.2, time_decay=1)
    many = priced(model, 1.2, fixing_count=1000)
    assert (many.normal_volatility, many.warnings) == (pytest.approx(0.16104, abs=5e-6), ())
    one = priced(model, 1.2, fixing_count=1).normal_volatility
    assert one == pytest.approx(0.2 * math.sqrt(-math.expm1(-2) / 2), rel=1e-9)


@pytest.mark.parametrize(
    ("maturity", "exact", "ratio"),  # By 40-digit quadrature.
    [
        (0.1, 2.09812957e-4, 1.4216659),
        (0.01, 3.09608878e-17, 1.0495419),
        (0.001, 2.38279552e-133, 1.0050938),
    ],
)
def test_the_asymptotic_price(maturity, exact, ratio):
    result = priced(LOGNORMAL, 1.2, maturity=maturity, fixing_count=2)
    assert result.asymptotic_price / exact == pytest.approx(ratio, rel=1e-5)


def test_the_asymptotic_price_of_a_put_with_drift_and_uneven_fixings():
    maturity, strike = 0.0005, 0.87
    first, second = 0.4 * maturity, 0.6 * maturity
    z, step = np.linspace(-40, 0, 8001, retstep=True)  # Black's formula, given the first fixing.
    spot = np.exp((0.5 - 0.045) * first + 0.3 * math.sqrt(first) * z)
    forward, left, deviation = (
        2 / 3 * spot * math.exp(0.5 * second),
        strike - spot / 3,
        0.3 * second**0.5,
    )
    d = np.log(left / forward) / deviation
    puts = left * ndtr(d + deviation / 2) - forward * ndtr(d - deviation / 2)
    exact = puts @ np.exp(-z * z / 2 - 0.5 * maturity) * step / math.sqrt(2 * math.pi)
    terms = {"type": "put", "fixing_times": [first, maturity], "fixing_weights": [1, 2]}
    result = priced(LOGNORMAL, strike, Underlying(spot=1, rate=0.5), maturity, **terms)
    assert 1 < result.asymptotic_price / exact < 1.01
    assert priced(LOGNORMAL, 1, fixing_count=2).asymptotic_price is None


@both_types
@pytest.mark.parametrize(
    "terms",
    [
        {"fixing_times": [0, 0.2, 0.7], "fixing_weights": [1, 3, 2], "past_fixings": [0.9]},
        {"averaging_start": 0.6},
        {"accrued": Accrued(average=1.1, weight=0.5)},
    ],
    ids=["uneven", "later", "seasoned"],
)
def test_both_methods_against_the_exact_lognormal_price(kind, terms):
    rates = {
        "spot": 1,
        "rate": StepCurve(times=[0.4, 1], values=[0.02, 0.07]),
        "dividend_yield": 0.01,
    }
    option = Option(type=kind, strike=1.03, maturity=1, **terms)
    exact = price_arithmetic(option, Market(**rates, volatility=0.3), greeks=True)
    for result in (
        f(LOGNORMAL, 1.03, Underlying(**rates), type=kind, **terms) for f in (priced, simulated)
    ):
        assert abs(result.price - exact.price) <= result.error_estimate < 0.03 * exact.price
        assert result.greeks.delta == pytest.approx(exact.greeks.delta, abs=0.005)
        assert result.greeks.gamma == pytest.approx(exact.greeks.gamma, rel=0.05)


def test_the_standard_error_matches_the_scatter_between_seeds():
    runs = [simulated(FADING["4.2"], 1.05, seed=seed) for seed in range(20)]
    scatter = np.std([run.price for run in runs], ddof=1)
    assert 0.6 < scatter / np.mean([run.standard_error for run in runs]) < 1.5


def test_strikes_that_are_settled_or_out_of_reach():
    certain = priced(LOGNORMAL, 1, accrued=Accrued(average=3, weight=0.5))
    assert (certain.price, certain.greeks.delta, certain.path) == (1, 0.5, None)
    beyond = priced(FADING["4.2"], 5)  # The diffusion vanishes at 3.76.
    assert (beyond.price, codes(beyond)) == (0, ["simulated"])


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"model": "cev", "sigma": 1}, "beta"),
        ({"model": "cir", "sigma": 1, "beta": 1}, "beta"),
        ({"model": "cir", "sigma": -1}, "sigma"),
        (
            {"model": "surface", "times": [0], "spots": [1, 2], "volatilities": [[0.2]]},
            "volatilities",
        ),
        (
            {"model": "surface", "times": [0], "spots": [1], "volatilities": [[20]]},
            "volatilities[0][0]",
        ),
    ],
)
def test_a_bad_model_names_its_field(fields, named):
    with pytest.raises(PricingError) as refusal:
        LocalVolatility(**fields)
    assert refusal.value.field == f"local_volatility.{named}"


def test_a_market_of_the_wrong_type_is_named():
    with pytest.raises(PricingError) as raised:
        priced(FADING["4.2"], market=None)
    assert raised.value.field == "market"


def test_a_percentage_for_a_fraction_is_refused():
    with pytest.raises(PricingError, match="volatility is 20"):
        priced(replace(LOGNORMAL, sigma=20))
