"""The recursion's Greeks against bumps of its price, and many strikes against each alone."""

from dataclasses import replace

import numpy as np
import pytest

from pricing import (
    Accrued,
    ForwardCurve,
    Impact,
    InvalidInputError,
    Market,
    Option,
    QuotedVolatility,
    StepCurve,
    price_arithmetic,
    price_arithmetic_strikes,
)
from pricing._arithmetic.claim import Claim
from pricing._arithmetic.exact_greeks import exact_greeks
from pricing._arithmetic.methods import solve
from pricing._arithmetic.sensitivities import by_differences
from pricing._markets.trade import read_trade

CALL = Option(strike=100, maturity=1, fixing_count=12)
MARKET = Market(spot=100, rate=0.05, volatility=0.2)


def drawn(seed):
    """A week to ten years, with every kind of schedule, curve and noiseless impact."""
    dice = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[dice.integers(len(choices))]

    life, sigma = 10 ** dice.uniform(-1.7, 1), 10 ** dice.uniform(-1.5, -0.1)
    times = life * np.sort(dice.uniform(0.05, 1, 5))
    schedule = one_of(
        {},
        {"averaging_start": life / 3},
        {"fixing_count": one_of(1, 2, 12, 60)},
        {"fixing_times": times, "fixing_weights": dice.uniform(0.1, 1, 5)},
        {"fixing_times": [0, *times, life]},
    )
    strike = 100 * np.exp(dice.uniform(-1.5, 1.5) * sigma * life**0.5)
    option = Option(
        type=one_of("call", "put"),
        maturity=life,
        payment_time=one_of(None, 1.2 * life),
        accrued=one_of(None, Accrued(average=97, weight=0.3)),
        **one_of({"strike": strike}, {"strike": strike}, {"strike_style": "floating"}),
        **schedule,
    )
    knots, prices = life * np.array([0.3, 0.55, 1.1]), 100 * dice.uniform(0.97, 1.03, 3)
    carry = one_of(
        {"spot": 100, "dividend_yield": 0.02},
        {"spot": 100, "forward_curve": ForwardCurve(times=knots, prices=prices)},
        {"forward_curve": ForwardCurve(times=knots, prices=prices, interpolation="step")},
    )
    levels = sigma * dice.uniform(0.93, 1.07, 3)
    volatility = one_of(
        {"volatility": sigma},
        {"volatility": StepCurve(times=knots, values=levels)},
        {"implied_volatility": QuotedVolatility(times=knots, values=levels)}
        if "spot" in carry
        else {"volatility": sigma},
    )
    rate = one_of(0.04, StepCurve(times=[life / 2, life], values=[0.01, 0.06]))
    state = Impact(transient=0.05 / life, decay=one_of(0, 2, 40) / life, initial_state=0.7)
    impact = one_of(None, state, replace(state, transient=0, noise=0.3))
    return option, Market(rate=rate, **carry, **volatility), impact


@pytest.mark.parametrize("seed", range(60))
def test_every_greek_agrees_with_differences_of_the_price(seed):
    option, market, impact = drawn(seed)
    result, trade = price_arithmetic(option, market, impact, greeks=True), read_trade(*drawn(seed))
    claim = Claim.of(trade)

    def nearby(each):
        return solve("auto", each, 0.0)[1].value

    if claim.strip(8).values.size:  # It would raise if the result came from differences too.
        exact_greeks(trade, claim, [claim.coarse.strike], [result.price], False)
    bumped, shares = by_differences(trade, claim, result.price, nearby, impact and nearby)
    assert set(bumped) == {name for name, value in vars(result.greeks).items() if value is not None}
    # The differences' own error: 3e-8 times a fifth derivative, and a one-sided step for `vegas`.
    for name, expected in {**bumped, "shares": shares}.items():
        found = result.hedge.shares if name == "shares" else getattr(result.greeks, name)
        slack = 3e-5 if name.startswith(("vega", "theta")) else 3e-6
        size = np.abs(expected).max()
        assert found == pytest.approx(np.asarray(expected), abs=slack * size + 1e-7), name


def test_greeks_survive_a_spell_with_no_volatility():
    """Fixings with no variance between them are joined, and then differences take over."""
    option = replace(CALL, fixing_count=4)
    still, nearly = (
        replace(MARKET, volatility=StepCurve(times=[0.25, 0.5, 1], values=[0.2, level, 0.3]))
        for level in (0.0, 1e-3)
    )
    greeks, near = (price_arithmetic(option, each, greeks=True).greeks for each in (still, nearly))
    assert (greeks.delta, greeks.gamma, greeks.rho) == pytest.approx(
        (near.delta, near.gamma, near.rho), rel=1e-4
    )


def figures(result):
    greeks = [np.ravel(each) for each in vars(result.greeks).values()] if result.greeks else []
    hedge = [result.hedge.shares, result.hedge.cash] if result.hedge else []
    plain = [v for k, v in vars(result).items() if isinstance(v, float) and k != "error_estimate"]
    return [*plain, *hedge, *(value for each in greeks for value in each if value is not None)]


def assert_as_alone(option, market, impact, strikes, **options):
    together = price_arithmetic_strikes(option, market, impact, strikes=strikes, **options)
    for strike, result in zip(strikes, together, strict=True):
        alone = price_arithmetic(replace(option, strike=strike), market, impact, **options)
        assert (result.method, result.warnings) == (alone.method, alone.warnings)
        assert figures(result) == pytest.approx(figures(alone), rel=1e-10, abs=1e-10)
        # The allowance for rounding is that of the finest grid that any of the strikes needed.
        assert -1e-10 <= result.error_estimate - alone.error_estimate <= 1e-10 + 1e-11 * strike


@pytest.mark.parametrize("seed", [seed for seed in range(60) if drawn(seed)[0].strike])
def test_strikes_together_get_what_each_gets_alone(seed):
    strikes = [0, 20, 85, 99.5, 100, 104, 130, 1e4]  # From certain exercise to none.
    assert_as_alone(*drawn(seed), strikes, greeks=bool(seed % 3), tolerance=(None, 1e-3)[seed % 2])


TIMES, PRICES = [0.5, 1], [100, 103]
SMILE = QuotedVolatility(times=TIMES, strikes=[80, 100, 120], values=[[0.3, 0.25, 0.23]] * 2)
FUTURES = ForwardCurve(times=TIMES, prices=PRICES, interpolation="step")


@pytest.mark.parametrize(
    ("option", "market", "impact"),
    [
        (CALL, MARKET, Impact(transient=0.05, decay=1, noise=0.5)),
        (CALL, MARKET, Impact(noise=0.5, correlation=0.5)),
        (CALL, Market(rate=0, forward_curve=FUTURES, implied_volatility=SMILE), None),
        (
            CALL,
            Market(rate=0, forward_curve=replace(FUTURES, correlation_decay=1), volatility=0.3),
            None,
        ),
        (CALL, replace(MARKET, volatility=0), None),
        (replace(CALL, accrued=Accrued(average=-20, weight=0.1)), MARKET, None),
        (Option(strike=1, maturity=1, fixing_times=[0.5, 0.5 + 1e-9, 0.5 + 2e-9, 1]), MARKET, None),
    ],
    ids=["noise", "correlation", "smile", "basket", "certain", "negative past", "cluster"],
)
def test_so_do_those_that_are_out_of_the_ordinary(option, market, impact):
    assert_as_alone(option, market, impact, [90, 110], greeks=True)


def test_more_strikes_than_are_solved_at_once_keep_their_order():
    strikes, seen = np.linspace(130, 70, 300), []
    results = price_arithmetic_strikes(CALL, MARKET, strikes=strikes, progress=seen.append)
    assert (np.diff([each.price for each in results]) > 0).all()
    assert (len(results), seen[-1], seen) == (300, 1, sorted(seen))
    assert price_arithmetic_strikes(CALL, MARKET, strikes=[]) == ()


def test_bad_strikes_are_named():
    with pytest.raises(InvalidInputError, match=r"strikes\[1\]"):
        price_arithmetic_strikes(CALL, MARKET, strikes=[100, -1])
    with pytest.raises(InvalidInputError, match="floats"):
        price_arithmetic_strikes(Option(strike_style="floating", maturity=1), MARKET, strikes=[100])
