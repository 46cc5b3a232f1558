"""Median CPU times of the simulation against QuantLib's, and of large binomial trees."""

import statistics
import time
from collections.abc import Callable

import QuantLib as ql

from pricing import BinomialTree, Market, Option, price_arithmetic_mc, price_binomial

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


def main() -> None:
    truth = price_arithmetic_mc(_OPTION, _MARKET, paths=2**18, seed=10**6).price
    theirs, [their_price, *_] = _timed(_quantlib, 7)
    ours, prices = _timed(
        lambda seed: price_arithmetic_mc(_OPTION, _MARKET, tolerance=3e-4, seed=seed).price, 50
    )
    worst = max(abs(price - truth) for price in prices)
    verdict = "met" if theirs / ours >= 10 and worst <= 3e-4 else "MISSED"
    print(f"QuantLib {ql.__version__}: {1e3 * theirs:.0f} ms, error {abs(their_price - truth):.1e}")
    print(f"  ours: {1e3 * ours:.1f} ms, worst error of 50 seeds {worst:.1e},", end=" ")
    print(f"{theirs / ours:.0f}× (target 10× at 3e-4: {verdict})")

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
