"""A hedging quote against the paper's recipe, and how often the error estimates hold."""

import math
import resource
import sys
from functools import partial
from typing import Any

import numpy as np

from app.pricers import PRICERS
from app.schemas.examples import BASE_QUOTE
from benchmarks.draws import draw_hedge
from benchmarks.timing import in_turn, report, shown
from pricing import Liquidity, NormalMarket, Payoff, price_hedging_cost

_SIGMA, _MATURITY, _ETA, _B2, _LAMBDA = 0.2, 0.5, 1.6e-5, 0.05, 10
_FIRST_ORDER = 0.13316812218994145  # From tests/data/hedging.json.


def _recipe(steps: int = 10_000, paths: int = 1_000) -> tuple[float, float]:
    """Section 6.3: Euler steps on (41), without its costly B₀,ₓ. Both sides from one run."""
    generator, dt = np.random.default_rng(0), _MATURITY / steps
    steady, speed = _SIGMA * math.sqrt(_LAMBDA * _ETA), _SIGMA * math.sqrt(_LAMBDA / _ETA)
    x, gap, even, odd = np.zeros(paths), np.zeros(paths), 0.0, 0.0
    for step in range(steps):
        left = _MATURITY - step * dt
        b = steady / math.tanh(speed * left + math.atanh(steady / _B2))
        gamma = np.exp(-x * x / (2 * _SIGMA**2 * left)) / (_SIGMA * math.sqrt(2 * math.pi * left))
        even += b / _ETA * float(np.mean(gap * gap)) * dt
        odd -= 2 * b * b / _ETA * float(np.mean(gap * gap * gamma)) * dt
        shock = _SIGMA * math.sqrt(dt) * generator.standard_normal(paths)
        x, gap = x + shock, gap + gamma * shock - b / _ETA * gap * dt
    return even + odd, even - odd


def _quote(method: str, kind: str = "call", impact: float = 0.01) -> Any:
    return price_hedging_cost(
        Payoff(kind=kind, strike=1, maturity=_MATURITY),
        NormalMarket(spot=1, normal_volatility=_SIGMA),
        Liquidity(permanent_impact=impact, slippage=_ETA, liquidation_cost=_B2),
        risk_aversion=_LAMBDA,
        method=method,
    )


def speed() -> None:
    [theirs], [ours] = in_turn(_recipe, rounds=5), in_turn(partial(_quote, "expansion"), rounds=101)
    errors = (
        abs(u1 - _FIRST_ORDER) for u1 in (_quote("expansion").buyer.first_order, _recipe()[0])
    )
    cells = shown(ours, next(errors)), f"the paper's recipe: {shown(theirs, next(errors))}"
    report(
        "`/hedging-cost`, expansion (u₁)",
        *cells,
        f"{theirs / ours:.0f}×",
        "100×",
        theirs >= 100 * ours,
    )
    for kind, impact in (("call", 0.01), ("asian-call", 0.01), ("call", 0.05)):
        quote = partial(_quote, "pde", kind, impact)
        [seconds], error = in_turn(quote, rounds=1), quote().error_estimate
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        work, cell = (
            f"`/hedging-cost`, `pde`, {kind}, ε = {impact}",
            f"{shown(seconds, error)}, peak {peak:.0f} MB",
        )
        report(work, cell, "", "", "seconds, 500 MB", seconds < 8 and peak < 500)


def slow_requests() -> None:
    """Three on which the expansion is not accurate enough, so that `auto` solves the equation."""
    days = [day / 365 for day in range(1, 30) if day % 7 not in (5, 6)]
    noisy = Liquidity(permanent_impact=0.1, slippage=1e-4, liquidation_cost=0.2, volume_noise=0.05)
    thin = Liquidity(permanent_impact=1, slippage=0.002, liquidation_cost=1)
    payoff = partial(Payoff, kind="asian-call", strike=75, settlement="cash")
    market, base = NormalMarket(spot=75, normal_volatility=24), PRICERS["hjb-quote"]
    quote = partial(base.function, **base.read(BASE_QUOTE)[0].arguments())
    for name, option, liquidity, aversion in (
        ("21 fixings, volume noise", payoff(maturity=days[-1], fixing_times=days), noisy, 0.1),
        ("252 fixings", payoff(maturity=1, fixing_count=252), thin, 0.2),
        ("call, volume noise", payoff(kind="call", maturity=0.25), noisy, 0.1),
    ):
        cost = partial(price_hedging_cost, option, market, liquidity, risk_aversion=aversion)
        ours, unit = in_turn(cost, quote, rounds=7)
        cells = shown(ours, cost().error_estimate), f"base quote: {shown(unit)}"
        ratio = f"{ours / unit:.0f}× as long"
        report(f"`/hedging-cost`, `auto`, {name}", *cells, ratio, "at most 50×", ours <= 50 * unit)


def accuracy(seeds: range = range(1000, 1100)) -> None:
    """The expansion against the equation, wherever the equation is the more certain."""
    ratios, early, warned = [], [], 0
    for seed in seeds:
        quick, usual, solved = (
            price_hedging_cost(**draw_hedge(seed), method=m) for m in ("expansion", "auto", "pde")
        )
        warned += any(warning.code == "tolerance_not_met" for warning in solved.warnings)
        for a, b in ((quick.buyer, solved.buyer), (quick.seller, solved.seller)):
            if a and b and b.error_estimate < a.error_estimate:
                ratios.append(abs(a.cost - b.cost) / a.error_estimate)
        for a, b in ((usual.buyer, solved.buyer), (usual.seller, solved.seller)):
            if a and b and a.method == "pde" and b.error_estimate < a.error_estimate:
                early.append(abs(a.cost - b.cost) / a.error_estimate)
    for name, found in (("expansion", ratios), ("auto's coarser grids", early)):
        within = sum(ratio <= 1 for ratio in found)
        print(f"{name} within its estimate: {within} of {len(found)}, worst {max(found):.2f}")
    print(f"pde warned tolerance_not_met: {warned} of {len(seeds)}")


if __name__ == "__main__":
    for part in (accuracy,) if "accuracy" in sys.argv else (speed, slow_requests):
        part()
