"""CPU times against QuantLib and PyFENG, and of large binomial trees.

Each is a one-year option at the money, with spot 100, rate 5 % and volatility 20 %.
"""

from functools import partial

import numpy as np
import pyfeng
import QuantLib as ql

from benchmarks.timing import in_turn, report, shown
from pricing import (
    BinomialTree,
    Market,
    Option,
    price_arithmetic,
    price_arithmetic_mc,
    price_binomial,
    price_geometric_array,
)

_TODAY, _DAYS = ql.Date(4, 1, 2027), ql.Actual360()
ql.Settings.instance().evaluationDate = _TODAY


def _contract(fixings: int) -> tuple[Option, Market]:
    option = Option(strike=100, maturity=1, fixing_count=fixings)
    return option, Market(spot=100, rate=0.05, volatility=0.2)


def exact(fixings: int, method: str = "auto", tolerance: float = 1e-6) -> float:
    return price_arithmetic(*_contract(fixings), method=method, tolerance=tolerance).price


def sampled(paths: int | None = None, seed: int = 0) -> float:
    tolerance = None if paths else 3e-4
    return price_arithmetic_mc(*_contract(252), paths=paths, tolerance=tolerance, seed=seed).price


def choi(fixings: int, nodes: tuple[int, ...] = (3,)) -> float:
    times = np.arange(1, fixings + 1) / fixings
    sigma = 0.2 * np.sqrt(times)
    correlation = 0.04 * np.minimum.outer(times, times) / np.outer(sigma, sigma)
    model = pyfeng.BsmBasketChoi2018(
        sigma, cor_m=correlation, intr=0.05, is_fwd=True, n_quad=list(nodes)
    )
    return float(model.price(100, 100 * np.exp(0.05 * times), 1.0))


def _process(years: float) -> ql.BlackScholesMertonProcess:
    """Our year lasts `years` of QuantLib's, with rate and variance scaled to match."""
    volatility = ql.BlackConstantVol(_TODAY, ql.NullCalendar(), 0.2 / years**0.5, _DAYS)
    return ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        # Left out, this curve would count days its own way, which shifts the geometric price.
        ql.YieldTermStructureHandle(ql.FlatForward(_TODAY, 0.0, _DAYS)),
        ql.YieldTermStructureHandle(ql.FlatForward(_TODAY, 0.05 / years, _DAYS)),
        ql.BlackVolTermStructureHandle(volatility),
    )


def quantlib_sampled(paths: int = 8191) -> float:
    """Its fixings fall on dates, so our year becomes 252 days."""
    dates = [_TODAY + day for day in range(1, 253)]
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, 100), ql.EuropeanExercise(dates[-1])
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, dates, payoff, exercise)
    settings = {"brownianBridge": True, "controlVariate": True, "requiredSamples": paths, "seed": 1}
    option.setPricingEngine(
        ql.MCDiscreteArithmeticAPEngine(_process(252 / 360), "lowdiscrepancy", **settings)
    )
    return float(option.NPV())


def _geometric() -> None:
    generator = np.random.default_rng(0)
    strikes, days = generator.uniform(70, 130, 100_000), generator.integers(30, 720, 100_000)
    engine = ql.AnalyticContinuousGeometricAveragePriceAsianEngine(_process(1.0))

    def loop() -> list[float]:
        prices = []
        for strike, day in zip(strikes.tolist(), days.tolist(), strict=True):
            payoff = ql.PlainVanillaPayoff(ql.Option.Call, strike)
            option = ql.ContinuousAveragingAsianOption(
                ql.Average.Geometric, payoff, ql.EuropeanExercise(_TODAY + day)
            )
            option.setPricingEngine(engine)
            prices.append(option.NPV())
        return prices

    at_once = partial(
        price_geometric_array,
        strike=strikes,
        maturity=days / 360,
        spot=100,
        rate=0.05,
        volatility=0.2,
    )
    ours, theirs = in_turn(at_once, loop, rounds=3)
    error = float(abs(at_once() - loop()).max())
    report(
        "100,000 geometric prices",
        shown(ours, error),
        f"QuantLib loop: {shown(theirs)}",
        f"{theirs / ours:.0f}×",
        "50×",
        theirs >= 50 * ours,
    )


def _tree(steps: int) -> float:
    tree = BinomialTree(spot=100, strike=100, steps=steps, volatility=0.2, rate=0.05, maturity=1)
    return price_binomial(tree).error_estimate


def main() -> None:
    truth = exact(252)
    ours, theirs = in_turn(sampled, quantlib_sampled, rounds=7)
    worst = max(abs(sampled(seed=seed) - truth) for seed in range(50))
    against = f"QuantLib, Sobol: {shown(theirs, abs(quantlib_sampled() - truth))}"
    met = theirs >= 30 * ours and worst <= 3e-4
    report(
        "`/arithmetic-mc`, 252 fixings",
        shown(ours, worst),
        against,
        f"{theirs / ours:.0f}×",
        "30×",
        met,
    )

    for fixings in (12, 52, 252):
        truth = exact(fixings, "vecer", 1e-8)
        [ours], [theirs] = (in_turn(partial(f, fixings), rounds=101) for f in (exact, choi))
        error, against = abs(exact(fixings) - truth), shown(theirs, abs(choi(fixings) - truth))
        met = theirs >= 3 * ours and error <= 1e-6
        report(
            f"`/arithmetic`, {fixings} fixings",
            shown(ours, error),
            f"PyFENG, Choi: {against}",
            f"{theirs / ours:.1f}×",
            "3×",
            met,
        )
    _geometric()
    for steps in (40, 250, 1000):
        [seconds] = in_turn(partial(_tree, steps), rounds=3)
        report(
            f"`/binomial-impact`, {steps:,} steps", shown(seconds, _tree(steps)), "", "", "", None
        )


if __name__ == "__main__":
    main()
