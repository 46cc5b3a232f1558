"""The dealer's quote against a separate solver, closed forms, one integral and simulation."""

import math

import numpy as np
import pytest

from tests.dealers import CRUDE, MONTHLY, changed, codes, quoted
from tests.support import reference_cases

# A spot this large, at this volatility, is Bachelier's with a normal volatility of 20.
BACHELIER = {
    "option": {"average": "arithmetic", "strike": 1e6, "maturity": 1},
    "market": {"spot": 1e6, "rate": 0, "volatility": 2e-5},
    "execution": {"buy_cost": 0.05, "sell_cost": 0.05, "min_rate": -50, "max_rate": 50},
    "dealer": {"risk_aversion": 0.05, "liquidation_cost": 0.5},
}


@reference_cases("dealer")
def test_reference_quotes(case):
    quote, spot = quoted(case["request"]), case["request"]["market"]["spot"]
    assert not codes(quote)
    assert quote.error_estimate <= 1e-4 * spot
    allowed = quote.error_estimate + case["uncertainty"]
    assert (quote.bid, quote.ask) == pytest.approx((case["bid"], case["ask"]), abs=allowed)
    assert quote.frictionless_price == pytest.approx(case["frictionless_price"], abs=1e-6 * spot)
    if "twin" in case:
        twin = quoted(case["twin"])
        assert (twin.bid, twin.ask) == pytest.approx((quote.bid, quote.ask), abs=1e-9)
        return
    assert quote.frictionless_delta == pytest.approx(case["frictionless_delta"], abs=2e-4)
    for side, rate in case["first_hedge_rate"].items():
        # The tolerance is on prices. A rate is a slope of the surface, and is less sure.
        allowed = case["first_hedge_rate_uncertainty"] + 0.005 * abs(rate)
        assert getattr(quote.schedule, side).rate[0] == pytest.approx(rate, abs=allowed)


def test_certain_exercise_is_a_linear_quadratic_problem():
    quote = quoted(BACHELIER, option={"strike": 999_000}, tolerance=1e-4)
    k, b, a = 0.05, 0.5, math.sqrt(200)
    premium = (
        k * a / math.tanh(a) - k - (k - k * a / math.sinh(a)) ** 2 / (k * a / math.tanh(a) + b)
    )
    assert premium == pytest.approx(0.655036, abs=1e-6)
    assert (quote.bid, quote.ask) == pytest.approx((1000 - premium, 1000 + premium), abs=1e-4)
    assert quote.schedule.seller.rate[0] == pytest.approx(13.1421, rel=1e-3)
    # Away from the end the position is 1 − t − e^(−at), which catches up with the delta.
    times, position = np.array(quote.schedule.times[:30]), quote.schedule.seller.position[:30]
    assert position == pytest.approx(1 - times - np.exp(-a * times), abs=2e-3)
    assert quote.schedule.frictionless_delta[:30] == pytest.approx(1 - times, abs=1e-3)


@pytest.mark.parametrize(("fixings", "limit"), [(None, 0.236440), (1, 0.442742)])
def test_small_frictions_tend_to_quadratic_tracking(fixings, limit):
    """As in Bank, Soner and Voß (2017). The next term is about 3 % of δ."""
    delta = 1e-3
    quote = quoted(
        BACHELIER,
        option={"fixing_count": fixings},
        execution={"buy_cost": 0.05 * delta, "sell_cost": 0.05 * delta},
        dealer={"risk_aversion": 0.05 * delta, "liquidation_cost": 0.5 * delta},
        tolerance=5e-4 * delta,
    )
    assert 0.5 * quote.spread / delta == pytest.approx(limit, abs=5e-4)


def test_a_dealer_who_cannot_trade_prices_by_one_integral():
    z = np.linspace(-10, 10, 200_001)
    weights = np.exp(-0.5 * z**2) / np.exp(-0.5 * z**2).sum()
    payoffs = np.maximum(100 - 100 * np.exp(0.015 + 0.2 / math.sqrt(3) * z), 0)
    prices = [math.exp(-0.05) * math.log(weights @ np.exp(g * payoffs)) / g for g in (-0.05, 0.05)]
    assert prices == pytest.approx([2.808650, 4.362009], abs=1e-6)
    option = {"type": "put", "average": "geometric", "fixing_count": None}
    quote = quoted(option=option, execution={"min_rate": 0, "max_rate": 0}, tolerance=5e-4)
    assert [quote.bid, quote.ask] == pytest.approx(prices, abs=quote.error_estimate)
    assert not codes(quote)
    assert not any(quote.schedule.seller.position)


def steps(*values):
    return {"times": [0.3, 0.6, 2], "values": list(values)}


UNREFERENCED = {
    "step curves, paid later": changed(
        option={"type": "put", "payment_time": 1.5},
        market={
            "rate": steps(0.1, -0.01, 0.2),
            "dividend_yield": steps(0.2, 0, 0.1),
            "volatility": steps(0.15, 0.35, 0.2),
        },
    ),
    "forward curve, seasoned, with a penalty": changed(
        option={"average": "geometric", "fixing_count": 6, "past_fixings": [97, 104]},
        market={"forward_curve": {"times": [0.5, 1], "prices": [115, 90]}},
        dealer={"delta_exchange": True},
        execution={"terminal_penalty": 5},
    ),
    "dated futures, by depth": changed(CRUDE, dealer={"risk_aversion": 1e-6}, greeks=None),
    "impact that fades at once": changed(
        option={"fixing_count": None, "averaging_start": 0.5},
        dealer={"fading_impact": 0.1, "decay": 200},
    ),
}


@pytest.mark.parametrize("request_", UNREFERENCED.values(), ids=UNREFERENCED)
def test_simulation_bears_out_the_price(request_):
    quote = quoted(request_, simulate={"paths": 2000, "steps": 180, "seed": 1}, schedule_points=3)
    assert not codes(quote)
    for outcome in quote.simulation.seller, quote.simulation.buyer:
        assert outcome.standard_error < 0.03 * quote.spread
        # A hedge that is reset at steps is slightly worse than the best, and never better.
        chance = 3 * outcome.standard_error + quote.error_estimate
        assert -chance - 0.01 * quote.spread < outcome.certainty_equivalent < chance


def test_a_simulation_accounts_for_the_premium():
    quote = quoted(MONTHLY, simulate={"paths": 4000, "steps": 100})
    premiums = quote.ask - quote.frictionless_price, quote.frictionless_price - quote.bid
    sides = quote.simulation.seller, quote.simulation.buyer
    # The same trade in tests/data/dealer.json, where the standard errors are far smaller.
    for outcome, premium, moved in zip(sides, premiums, (0.0476, 0.0474), strict=True):
        profit, costs = outcome.profit, sum(vars(outcome.costs).values())
        assert profit.mean + costs == pytest.approx(premium, abs=4 * outcome.standard_error)
        # What the costs leave of the premium pays for the risk: γ·variance/2 at maturity.
        risk = 0.025 * math.exp(0.05) * profit.standard_deviation**2
        assert premium - costs == pytest.approx(risk, rel=0.15)
        assert outcome.impact_on_fixings == pytest.approx(moved, abs=0.003)
        assert list(profit.quantiles) == sorted(profit.quantiles)
    band = quote.simulation.seller.position
    assert band.lower[10] < quote.schedule.seller.position[10] < band.upper[10]
