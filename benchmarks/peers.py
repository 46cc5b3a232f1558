"""Median CPU times against QuantLib and PyFENG, and of large binomial trees."""

import statistics
import time
from collections.abc import Callable

import numpy as np
import pyfeng
import QuantLib as ql

from pricing import (
    BinomialTree,
    Market,
    Option,
    price_arithmetic,
    price_arithmetic_mc,
    price_binomial,
)

_FIXINGS = 252
_OPTION = Option(strike=100, maturity=1, fixing_count=_FIXINGS)
_MARKET = Market(spot=100, rate=0.05, volatility=0.2)


def _timed(price: Callable[[int], float], runs: int) -> tuple[float, list[float]]:
    price(runs)
    seconds, prices = [], []
    for seed in range(runs):
        began = time.process_time()
        prices.append(price(seed))
        seconds.append(time.process_time() - began)
    return statistics.median(seconds), prices


def _quantlib(_: int) -> float:
    """Its fixings fall on dates, so our year becomes 252 days, with rate and variance scaled."""
    today, calendar = ql.Date(4, 1, 2027), ql.NullCalendar()
    ql.Settings.instance().evaluationDate = today
    days, years = ql.Actual360(), _FIXINGS / 360
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.05 / years, days)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, calendar, 0.2 / years**0.5, days)
        ),
    )
    dates = [today + day for day in range(1, _FIXINGS + 1)]
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, 100), ql.EuropeanExercise(dates[-1])
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, dates, payoff, exercise)
    option.setPricingEngine(
        ql.MCDiscreteArithmeticAPEngine(
            process,
            "lowdiscrepancy",
            brownianBridge=True,
            controlVariate=True,
            requiredSamples=8191,
            seed=1,
        )
    )
    return float(option.NPV())


def _against_choi(fixings: int) -> None:
    """Each call builds its contract and its model. The errors are from Večeř's equation."""
    times = np.arange(1, fixings + 1) / fixings

    def ours(_: int, method: str = "auto", tolerance: float = 1e-6) -> float:
        option = Option(strike=100, maturity=1, fixing_count=fixings)
        market = Market(spot=100, rate=0.05, volatility=0.2)
        return price_arithmetic(option, market, method=method, tolerance=tolerance).price

    def choi(_: int) -> float:
        covariance = 0.04 * np.minimum.outer(times, times)
        sigma = np.sqrt(covariance.diagonal())
        model = pyfeng.BsmBasketChoi2018(
            sigma, cor_m=covariance / np.outer(sigma, sigma), intr=0.05, is_fwd=True, n_quad=[3]
        )
        return float(model.price(100, 100 * np.exp(0.05 * times), 1.0))

    truth = ours(0, "vecer", 1e-8)
    (theirs, [their_price, *_]), (seconds, [price, *_]) = _timed(choi, 101), _timed(ours, 101)
    verdict = "met" if theirs / seconds >= 3 and abs(price - truth) <= 1e-6 else "MISSED"
    print(f"PyFENG, {fixings} fixings: {1e3 * theirs:.2f} ms, error {abs(their_price - truth):.1e}")
    print(f"  ours: {1e3 * seconds:.2f} ms, error {abs(price - truth):.1e},", end=" ")
    print(f"{theirs / seconds:.1f}× (target 3× at 1e-6: {verdict})")


def main() -> None:
    for fixings in (12, 52, 252):
        _against_choi(fixings)
    truth = price_arithmetic(_OPTION, _MARKET).price
    theirs, [their_price, *_] = _timed(_quantlib, 7)
    ours, prices = _timed(
        lambda seed: price_arithmetic_mc(_OPTION, _MARKET, tolerance=3e-4, seed=seed).price, 50
    )
    worst = max(abs(price - truth) for price in prices)
    verdict = "met" if theirs / ours >= 30 and worst <= 3e-4 else "MISSED"
    print(f"QuantLib {ql.__version__}: {1e3 * theirs:.0f} ms, error {abs(their_price - truth):.1e}")
    print(f"  ours: {1e3 * ours:.1f} ms, worst error of 50 seeds {worst:.1e},", end=" ")
    print(f"{theirs / ours:.0f}× (target 30× at 3e-4: {verdict})")

    def gap(steps: int) -> float:
        tree = BinomialTree(
            spot=100, strike=100, steps=steps, volatility=0.2, rate=0.05, maturity=1
        )
        result = price_binomial(tree)
        return result.arithmetic_upper - result.arithmetic_lower

    for steps in (40, 250, 1000):
        seconds, gaps = _timed(lambda _, steps=steps: gap(steps), 3)  # type: ignore[misc]
        print(f"binomial, {steps} steps: {seconds:.2f} s, arithmetic bounds {gaps[0]:.1e} apart")


if __name__ == "__main__":
    main()
