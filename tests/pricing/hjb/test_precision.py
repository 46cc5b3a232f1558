"""Single precision is used only where its rounding is counted, and small."""

from dataclasses import replace

import pytest

from benchmarks.draws import draw
from pricing import quote_hjb
from pricing._hjb import precision
from pricing._hjb.scheme.surface import NOTHING, solve_surface
from tests.support import quote


def test_single_precision_stays_within_the_rounding_that_is_counted(solved):
    for seed in range(3001, 3041, 2):
        quote_hjb(*draw(seed, wide=False))
    shares = [
        abs(single.value - solve_surface(*arguments[:6], NOTHING, False).value)
        / precision.rounding(arguments[0], single.value, single=True)
        for arguments, single in solved
        if arguments[-1]
    ]
    assert len(shares) > 300
    assert min(shares) < max(shares) < 3
    assert sum(share > 1 for share in shares) <= 0.01 * len(shares)


def test_the_default_tolerance_is_met_in_single_precision_and_a_tight_one_in_double(solved):
    quote()
    assert {arguments[-1] for arguments, _ in solved} == {True}
    solved.clear()
    quote(tolerance=1e-5)
    assert {arguments[-1] for arguments, _ in solved if arguments[-2]} == {False}


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param({"type": "put", "strike": 400}, id="a value of several spots"),
        pytest.param({"strike": 70, "volatility": 0.002, "noise": 0}, id="far in the money"),
    ],
)
def test_a_value_too_large_for_single_precision_is_found_again_in_double(solved, changes):
    quote(**changes)
    assert solved[0][0][-1]
    assert {arguments[-1] for arguments, result in solved if result.surface} == {False}


def test_costs_beyond_the_range_of_single_precision_give_the_passive_price(solved):
    option, market, impact, execution = draw(3001, wide=False)
    dear = replace(execution, buy_cost=1e30, sell_cost=1e30, cost_exponent=1.0)
    small = replace(option, quantity=1e-12)
    result = quote_hjb(small, market, impact, dear)
    assert result.spread <= result.error_estimates.bid + result.error_estimates.ask
    assert result.error_estimate <= 1e-5 * market.spot
    assert any(arguments[-1] for arguments, _ in solved)


@pytest.mark.parametrize("lots", [1e-14, 1e14])
def test_extreme_units_neither_overflow_nor_underflow(lots):
    """The references are the base case's, from tests/data/quotes.json."""
    scaled = quote(
        transient=0.05 / lots,
        permanent=0.025 / lots,
        noise=0.5 * lots,
        buy_cost=0.5 / lots**2,
        sell_cost=0.5 / lots**2,
        min_rate=-5 * lots,
        max_rate=5 * lots,
    )
    assert abs(scaled.bid - 2.57536) <= scaled.error_estimates.bid <= 1e-3
    assert abs(scaled.ask - 17.565335) <= scaled.error_estimates.ask <= 1e-3
