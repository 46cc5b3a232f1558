"""Greeks under impact noise, where the price comes from the passive equation."""

from dataclasses import replace

import numpy as np
import pytest

from pricing import (
    Accrued,
    ForwardCurve,
    Impact,
    Market,
    Option,
    QuotedVolatility,
    price_arithmetic,
    price_arithmetic_mc,
)
from tests.support import codes

IMPACT = Impact(transient=0.001, permanent=0.0005, decay=100, noise=10, correlation=0.3)
WING = Option(strike=1.0425023836374003, maturity=23 / 365, fixing_times=np.arange(1, 22) / 365)
LAST_DAY = Option(strike=75, maturity=1 / 120, fixing_times=[1 / 8760, 25 / 8760])


@pytest.mark.parametrize(
    ("option", "spot", "volatility", "gamma"),  # By differences of a separate Sobol price.
    [(WING, 1.08, 0.08, 0.19448472), (LAST_DAY, 75, 0.32, 0.58783591)],
)
def test_gamma_in_the_wing_and_near_expiry(option, spot, volatility, gamma):
    market = Market(spot=spot, rate=0.04, volatility=volatility)
    result = price_arithmetic(option, market, IMPACT, greeks=True)
    assert (result.method, codes(result)) == ("passive-pde", [])
    assert result.greeks.gamma == pytest.approx(gamma, rel=1e-4)


@pytest.mark.parametrize("strike", [80, 100, 125])
def test_against_bumps_of_a_simulated_price(strike):
    option = Option(strike=strike, maturity=0.5, fixing_count=6)
    blocks = {
        "market": Market(spot=100, rate=0.04, volatility=0.2),
        "impact": Impact(transient=0.05, permanent=0, decay=2, noise=5, correlation=-0.5),
    }
    greeks = price_arithmetic(option, **blocks, greeks=True).greeks
    for block, field, name in [
        ("market", "spot", "delta"),
        ("market", "volatility", "vega"),
        *(("impact", name, name) for name in ("transient", "decay", "noise", "correlation")),
    ]:
        value = getattr(blocks[block], field)
        up, down = (
            price_arithmetic_mc(
                option,
                **{**blocks, block: replace(blocks[block], **{field: value * x})},
                paths=4096,
            ).price
            for x in (1.0001, 0.9999)
        )
        assert getattr(greeks, name) == pytest.approx((up - down) / (2e-4 * value), rel=1e-3), name


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("quoted", [False, True])
def test_the_last_fixings_closed_form_against_differences_of_the_price(monkeypatch, kind, quoted):
    impact = Impact(
        transient=0.05, permanent=0.01, decay=2, noise=5, correlation=-0.5, initial_state=1
    )

    def priced(gone=0.0):
        terms = {"maturity": 0.5 - gone, "fixing_times": [0.4 - gone]}
        option = Option(type=kind, strike=99, accrued=Accrued(average=98, weight=0.75), **terms)
        times = [0.2 - gone, 0.6 - gone]
        quotes = {
            "forward_curve": ForwardCurve(times=times, prices=[101, 104]),
            "implied_volatility": QuotedVolatility(times=times, values=[0.35, 0.3]),
        }
        market = Market(spot=100, rate=0.04, **(quotes if quoted else {"volatility": 0.3}))
        return price_arithmetic(option, market, impact, greeks=True)

    exact = priced()
    monkeypatch.setattr("pricing._arithmetic.price.last_fixing_greeks", lambda *_: None)
    bumped = priced()
    assert exact.greeks != bumped.greeks
    assert exact.hedge.shares == pytest.approx(bumped.hedge.shares, rel=1e-6)
    theta = (priced(1e-5).price - priced(-1e-5).price) / 2e-5
    for name, value in {**vars(bumped.greeks), "theta": theta}.items():
        assert getattr(exact.greeks, name) == pytest.approx(value, rel=1e-5, abs=1e-9), name
