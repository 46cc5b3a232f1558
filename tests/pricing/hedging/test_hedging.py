"""Hedging costs against references, each other, and a simulation of the hedger's own books."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

from benchmarks.draws import draw_hedge
from pricing import Accrued, Liquidity, NormalMarket, Payoff, PricingError, price_hedging_cost
from pricing._hedging import expansion
from pricing._hedging.panels import panel_edges
from pricing._hedging.problem import pose
from tests.support import codes, reference_cases

BOOK = {"permanent_impact": 0.01, "slippage": 1.6e-5, "liquidation_cost": 0.05, "volume_noise": 0}
OPTIONS = ("risk_aversion", "delta_exchange", "method", "order", "tolerance")


def arguments(volatility=0.2, **terms):
    """Section 6.1 of the paper, with less impact."""
    book = {name: terms.pop(name, value) for name, value in BOOK.items()}
    options = {name: terms.pop(name) for name in OPTIONS if name in terms}
    return {
        "payoff": Payoff(**{"kind": "call", "strike": 1, "maturity": 0.5, **terms}),
        "market": NormalMarket(spot=1, normal_volatility=volatility),
        "liquidity": Liquidity(**book),
        "risk_aversion": 10,
        **options,
    }


def hedged(**terms):
    return price_hedging_cost(**arguments(**terms))


def named(start):
    return reference_cases("hedging", lambda case: case["name"].startswith(start))


@named("variance")
def test_variance_references(case):
    scale = case["gamma"] / 2  # Ours pays (P − K)², and a multiple of it is a change of units.
    terms = {**case["terms"], "kind": "variance"}
    for name, power in (
        ("permanent_impact", 1),
        ("slippage", 1),
        ("liquidation_cost", 1),
        ("risk_aversion", 1),
    ):
        terms[name] *= abs(scale) ** power
    result = hedged(**terms)
    side = result.buyer if scale > 0 else result.seller
    found = side.cost, side.zeroth_order, side.first_order, side.second_order
    for name, value, power in zip(("u", "u0", "u1", "u2"), found, (1, 1, 2, 3), strict=True):
        if name in case:
            assert value * abs(scale) ** power == pytest.approx(case[name], rel=1e-9)


def test_each_order_of_the_variance_expansion_is_closer_and_knows_its_error():
    exact = hedged(kind="variance").buyer.cost
    sides = [hedged(kind="variance", method="expansion", order=n).buyer for n in range(3)]
    assert [side.cost for side in sides] == pytest.approx([2.083764e-4, 6.038941e-4, 5.959826e-4])
    assert [side.error_estimate for side in sides] == pytest.approx(
        [abs(s.cost - exact) for s in sides]
    )


@named("call")
@pytest.mark.parametrize("kind", ["call", "put"])
def test_call_references_and_the_puts_that_equal_them(case, kind):
    result = hedged(**case["terms"], kind=kind, method="expansion")
    assert (
        result.buyer.zeroth_order
        == result.seller.zeroth_order
        == pytest.approx(case["u0"], rel=1e-7)
    )
    assert result.buyer.first_order == pytest.approx(case["buyer"], rel=2e-5)
    assert result.seller.first_order == pytest.approx(case["seller"], abs=2e-5 * case["buyer"])


@named("cash")
def test_cash_settlement_references(case):
    for exchange, expected in ((True, case["u0"]), (False, case["without_exchange"])):
        result = hedged(
            **case["terms"], settlement="cash", delta_exchange=exchange, method="expansion"
        )
        assert result.buyer.zeroth_order == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("method", "ask", "used"), [("expansion", 2.1229, "expansion"), ("auto", 2.1213, "pde")]
)
def test_the_seller_of_section_7(method, ask, used):
    book = {"permanent_impact": 0.01333, "slippage": 4.2e-5, "liquidation_cost": 0.02284}
    result = hedged(volatility=0.215, maturity=0.2423, risk_aversion=90, method=method, **book)
    assert (45 * result.ask, result.method) == (pytest.approx(ask, abs=1e-4), used)
    assert abs(result.seller.cost - 0.004919) <= result.seller.error_estimate + 2e-6
    assert result.spread == pytest.approx(result.ask - result.bid)


def test_auto_takes_the_expansion_where_it_is_within_the_tolerance():
    result = hedged(permanent_impact=5e-4)
    assert (result.method, result.warnings) == ("expansion", ())


@pytest.mark.parametrize(
    "terms",
    [{}, {"settlement": "cash", "volume_noise": 0.05, "delta_exchange": False, "strike": 0.9}],
    ids=str,
)
def test_the_equation_gives_the_exact_variance_solution(terms):
    exact, solved = (
        hedged(kind="variance", permanent_impact=0.05, method=m, tolerance=1e-9, **terms)
        for m in ("auto", "pde")
    )
    assert solved.buyer.cost == pytest.approx(exact.buyer.cost, rel=1e-5)
    assert solved.seller.cost == pytest.approx(exact.seller.cost, rel=1e-5)


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"kind": "put", "settlement": "cash", "delta_exchange": False, "strike": 1.05},
        {"kind": "asian-call"},
        {"kind": "asian-put", "fixing_times": [0.1, 0.3, 0.4], "past_fixings": [1.1]},
        {"kind": "asian-call", "fixing_count": 3, "volume_noise": 0.05, "slippage": 1e-3},
    ],
    ids=str,
)
def test_the_equations_slope_in_impact_is_the_first_order(terms):
    step = 2e-5
    flat, tilted = (
        hedged(**terms, permanent_impact=e, method="pde", tolerance=1) for e in (0, step)
    )
    for before, after in ((flat.buyer, tilted.buyer), (flat.seller, tilted.seller)):
        assert before.cost == pytest.approx(before.zeroth_order, rel=2e-3)
        assert abs(before.cost - before.zeroth_order) <= before.error_estimate
        assert (after.cost - before.cost) / step == pytest.approx(before.first_order, rel=0.01)


def test_an_asian_with_one_fixing_is_the_vanilla():
    asian, vanilla = (
        hedged(kind="asian-put", fixing_count=1, method="expansion"),
        hedged(kind="put", method="expansion"),
    )
    assert asian == vanilla


def test_many_fixings_tend_to_the_continuous_average():
    many, continuous = (
        hedged(kind="asian-call", fixing_count=n, method="expansion") for n in (400, None)
    )
    assert many.buyer.zeroth_order == pytest.approx(continuous.buyer.zeroth_order, rel=0.005)
    assert many.seller.first_order == pytest.approx(continuous.seller.first_order, rel=0.005)


def books(given, side, policy, paths=3000, steps=600):
    """The mean cost in (13) and its standard error, from definitions (1) to (9) alone."""
    payoff, book, sigma = given["payoff"], given["liquidity"], given["market"].normal_volatility
    share = 1 - payoff.accrued.weight if payoff.accrued else 1
    times = payoff.maturity * (1 - np.linspace(1, 0, steps + 1) ** 2)
    if payoff.kind.startswith("asian") and not payoff.fixing_times:
        weights = share * np.diff(times) / payoff.maturity  # Each on the price that ends its step.
    else:
        fixings = payoff.fixing_times or [payoff.maturity]
        times = np.union1d(times, fixings)
        weights = share * np.isin(times[1:], fixings) / len(fixings)
    ahead, dts = np.cumsum(weights[::-1])[::-1], np.diff(times)
    left = sigma**2 * np.cumsum((ahead**2 * dts)[::-1])[::-1] + 1e-300

    def bachelier(x, variance):
        if payoff.kind == "variance":
            return side * (x * x + variance), side * 2 * x, side * 2
        d, put = np.clip(x / math.sqrt(variance), -30, 30), payoff.kind.endswith("put")
        density = np.exp(-d * d / 2) / math.sqrt(2 * math.pi * variance)
        return (
            side * (x * (ndtr(d) - put) + variance * density),
            side * (ndtr(d) - put),
            side * density,
        )

    generator, price = np.random.default_rng(1), np.ones(paths)
    fixed = payoff.accrued.weight * payoff.accrued.average if payoff.accrued else 0.0
    premium, slope, _ = bachelier(fixed + share - payoff.strike, left[0])
    position = np.full(paths, -share * slope * given.get("delta_exchange", True))
    cash, risk, luck = -premium - position * price, 0.0, 0.0
    for t, dt, weight, w, variance in zip(times, dts, weights, ahead, left, strict=False):
        trade = policy(t, dt, fixed + w * price, position)
        cash = cash - trade * (
            price + book.permanent_impact * trade / 2 + book.slippage * trade / dt
        )
        _, slope, gamma = bachelier(
            fixed + w * (price + book.permanent_impact * trade) - payoff.strike, variance
        )
        shock, miss = sigma * math.sqrt(dt) * generator.standard_normal((2, paths))
        noise = book.volume_noise * w * w * gamma
        gap = position + trade / 2 + w * slope
        risk = risk + sigma**2 * dt * (gap**2 + trade**2 / 12 + (noise * price) ** 2)
        # Each of these has mean zero whatever the policy, so taking them out only quietens.
        luck = luck + (gap + trade / 2) * shock + price * noise * miss
        luck = luck + w * w * gamma * (shock**2 - sigma**2 * dt) / 2
        position, price = (
            position + trade + noise * miss,
            price + book.permanent_impact * trade + shock,
        )
        fixed = fixed + weight * price
    paid, slope, _ = bachelier(fixed - payoff.strike, 1e-300)
    discrete = payoff.fixing_times or not payoff.kind.startswith("asian")
    delivered = weights[-1] * slope if discrete and payoff.settlement == "physical" else 0
    value = paid + position * price + cash - book.liquidation_cost * (position + delivered) ** 2
    costs = given["risk_aversion"] * risk - (value - luck)
    return costs.mean(), costs.std() / math.sqrt(paths)


@pytest.mark.parametrize(
    "terms",
    [
        {"kind": "variance", "settlement": "cash", "volume_noise": 0.03},
        {"kind": "call", "method": "pde"},
        {"kind": "put", "settlement": "cash", "delta_exchange": False, "method": "pde"},
        {"kind": "asian-call", "method": "pde"},
        {"kind": "asian-put", "accrued": Accrued(average=0.95, weight=0.4), "method": "pde"},
        {
            "kind": "asian-call",
            "fixing_times": [0.1, 0.2, 0.4],
            "volume_noise": 0.05,
            "method": "pde",
        },
        {
            "kind": "asian-put",
            "fixing_times": [0.25, 0.5],
            "permanent_impact": 0.003,
            "method": "expansion",
        },
    ],
    ids=str,
)
def test_the_hedgers_books_show_the_cost(terms):
    given = arguments(**{"slippage": 2e-3, "permanent_impact": 0.02, "tolerance": 1, **terms})
    result = price_hedging_cost(**given)
    for sign, side in ((1, result.buyer), (-1, result.seller)):
        cost, error = books(given, sign, side.policy)
        assert error < 0.04 * side.zeroth_order
        assert abs(cost - side.cost) <= 3 * error


@pytest.mark.parametrize("seed", [3, 17, 20, 28, 32, 34, 39, 42, 44, 63])
def test_the_expansions_error_estimate_covers_its_gap_to_the_equation(seed):
    quick, solved = (price_hedging_cost(**draw_hedge(seed), method=m) for m in ("expansion", "pde"))
    for a, b in ((quick.buyer, solved.buyer), (quick.seller, solved.seller)):
        assert abs(a.cost - b.cost) <= a.error_estimate + b.error_estimate


@pytest.mark.parametrize("seed", range(20))
def test_the_quadrature_is_as_good_as_it_claims(seed):
    problem = pose(*draw_hedge(seed).values())
    found, doubt = expansion.expand(problem)
    finer = expansion._Moments(problem, *panel_edges(problem), 9).expansion()
    assert abs(found.zeroth - finer.zeroth) <= doubt.zeroth
    assert abs(found.even - finer.even) + abs(found.odd - finer.odd) <= doubt.even


@pytest.mark.parametrize(
    "terms", [{"kind": "call", "maturity": 0.25}, {"kind": "asian-put", "fixing_count": 252}]
)
def test_autos_three_grids_are_within_their_estimate_of_finer_ones(terms):
    blocks = (
        Payoff(**{"strike": 75, "maturity": 1, "settlement": "cash", **terms}),
        NormalMarket(spot=75, normal_volatility=24),
        Liquidity(permanent_impact=0.1, slippage=2e-4, liquidation_cost=0.2),
    )
    quick, fine = (
        price_hedging_cost(*blocks, risk_aversion=0.1, method=m) for m in ("auto", "pde")
    )
    assert (quick.method, quick.warnings) == ("pde", ())
    assert fine.error_estimate < quick.error_estimate
    assert (quick.bid, quick.ask) == pytest.approx((fine.bid, fine.ask), abs=quick.error_estimate)


@pytest.mark.parametrize("method", ["expansion", "pde"])
def test_the_schedule_follows_an_asians_delta_as_it_runs_off(method):
    result = hedged(
        kind="asian-call", strike=0.5, method=method, permanent_impact=1e-3, tolerance=1
    )
    times, seller = np.array(result.schedule.times), result.schedule.seller
    assert seller.position == pytest.approx(1 - 2 * times, abs=0.02)
    assert seller.rate[25] == pytest.approx(-2, rel=0.02)
    assert np.cumsum(seller.rate[:-1]) / 100 == pytest.approx(np.array(seller.position[1:]) - 1)
    assert seller.spot[-1] == pytest.approx(1 + 1e-3 * (seller.position[-1] - 1))
    assert max(map(abs, seller.hedge_gap)) < 0.02


@pytest.mark.parametrize(
    ("terms", "posed"),
    [
        ({"kind": "variance", "permanent_impact": 0.0875}, (True, True)),
        ({"kind": "variance", "permanent_impact": 0.0876}, (True, False)),
        ({"kind": "variance", "permanent_impact": 0.088, "maturity": 0.005}, (True, True)),
        ({"kind": "variance", "permanent_impact": 0.1314}, (False, False)),
        ({"kind": "variance", "permanent_impact": 0.5, "liquidation_cost": 9}, (True, False)),
        ({"permanent_impact": 0.1, "method": "expansion"}, (True, False)),
        ({"kind": "asian-call", "permanent_impact": 0.2}, (False, False)),
    ],
    ids=str,
)
def test_an_ill_posed_side_is_null_with_its_reason(terms, posed):
    result = hedged(**terms)
    for parts in ((result.bid, result.ask), (result.buyer, result.seller)):
        assert tuple(part is not None for part in parts) == posed
    assert (result.schedule.seller is not None, result.spread is not None) == (posed[1], all(posed))
    assert codes(result).count("ill_posed") == posed.count(False)


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({"fixing_count": 3}, "payoff.fixing_count"),
        ({"kind": "asian-call", "fixing_times": [0.7]}, "payoff.fixing_times[0]"),
        ({"kind": "asian-call", "fixing_times": [], "past_fixings": [1]}, "payoff"),
        ({"slippage": 0}, "liquidity.slippage"),
        ({"slippage": 1e-20}, "liquidity.slippage"),
        ({"order": 2}, "order"),
    ],
)
def test_bad_input_names_its_field(terms, field):
    with pytest.raises(PricingError) as refusal:
        hedged(**terms)
    assert refusal.value.field == field
