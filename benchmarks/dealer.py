"""The dealer's quote: its speed and memory or, with `accuracy`, how honest its error estimate is.

The truth is the same quote at a tolerance five times below its own estimate. A sample is
also simulated, which shares none of the solver's grids.
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from app.endpoints.dealer_quote import DealerRequest
from benchmarks.draws import draw
from benchmarks.speed import quoting
from benchmarks.timing import in_turn, report, shown
from pricing import (
    Dealer,
    DealerQuote,
    Depth,
    Execution,
    Simulation,
    StepCurve,
    UnpriceableError,
    quote_dealer,
)

_CASES = Path(__file__).parents[1] / "tests" / "data" / "dealer.json"


def draw_dealer(seed: int) -> dict[str, Any]:
    """Arguments of `quote_dealer`. Every third contract is from the far corners of the range."""
    option, market, *_ = draw(seed, wide=seed % 3 == 0)
    random = np.random.default_rng([seed, 1])

    def scale(low: float, high: float, chance: float = 1.0) -> float:
        return float(low * (high / low) ** random.random() * (random.random() < chance))

    assert market.spot
    assert option.maturity
    assert market.volatility
    spot, maturity, quantity, sigma = market.spot, option.maturity, scale(1, 1e7), market.volatility
    sigma = max(sigma.values) if isinstance(sigma, StepCurve) else sigma
    deviation = spot * min(sigma * math.sqrt(maturity), 1.0)
    # The aversion to the position's own risk, the speed of hedging and the costs are each drawn
    # without units, so that every regime comes up at every size.
    aversion, speed = scale(0.02, 3) / (quantity * deviation), scale(1, 300) / maturity
    arguments = {"option": replace(option, quantity=quantity), "market": market}
    exchange = bool(random.random() < 0.4)
    if random.random() < 0.3:
        volume = quantity * scale(1, 300) / (25 * maturity)
        return arguments | {
            "dealer": Dealer(risk_aversion=aversion, delta_exchange=exchange),
            "depth": Depth(daily_volume=volume, bid_ask_spread=spot * scale(1e-5, 2e-3)),
        }
    lots, psi = scale(0.1, 100), 1.0 if random.random() < 0.5 else random.uniform(0.3, 1)
    cost = aversion * (quantity * deviation) ** 2 / (2 * maturity) / (speed * lots) ** (1 + psi)
    limit = lots * scale(5, 1000) / maturity
    return arguments | {
        "dealer": Dealer(
            risk_aversion=aversion,
            delta_exchange=exchange,
            lot_size=quantity / lots,
            half_spread=deviation * scale(1e-4, 2e-2, 0.8),
            liquidation_cost=quantity * deviation * scale(1e-3, 0.3, 0.8) / lots**2,
            fading_impact=deviation / spot * scale(2e-3, 0.2, 0.8) / lots,
            lasting_impact=deviation / spot * scale(1e-3, 0.1, 0.8) / lots,
            decay=scale(0.3, 300, 0.9) / maturity,
        ),
        "execution": Execution(
            buy_cost=cost * scale(0.5, 2),
            sell_cost=cost * scale(0.5, 2),
            cost_exponent=psi,
            min_rate=-limit * scale(0.5, 2),
            max_rate=limit,
            terminal_penalty=quantity * deviation * scale(1e-3, 0.3, 0.15) / lots**2,
        ),
    }


class Check(NamedTuple):
    """`error` and the two estimates are in units of the default tolerance."""

    seed: int
    seconds: float
    quote: DealerQuote
    error: float
    estimate: float
    finer_estimate: float
    lost_side: bool  # Whether a side has a price at one tolerance, and none at the other.

    def warns(self, code: str) -> bool:
        return any(each.code.startswith(code) for each in self.quote.warnings)


def check(seed: int) -> Check | None:
    arguments, began = draw_dealer(seed), time.process_time()
    tolerance = 1e-4 * arguments["market"].spot
    try:
        quote = quote_dealer(**arguments, schedule_points=2)
    except UnpriceableError:
        return None
    seconds = time.process_time() - began
    goal = min(quote.error_estimate, tolerance) / 5
    finer = quote_dealer(**arguments, schedule_points=2, tolerance=goal)
    pairs = ((quote.bid, finer.bid), (quote.ask, finer.ask))
    error = max((abs(a - b) for a, b in pairs if a is not None and b is not None), default=0.0)
    figures = (each / tolerance for each in (error, quote.error_estimate, finer.error_estimate))
    lost = any((a is None) != (b is None) for a, b in pairs)
    return Check(seed, seconds, quote, *figures, lost_side=lost)  # type: ignore[misc]


def simulated(seed: int) -> list[float]:
    """How far each simulated price is from its quote, as a share of what chance and steps allow.

    A hedge reset at steps loses in proportion to their length, so two step counts show that loss.
    """
    try:
        coarse, fine = (
            quote_dealer(**draw_dealer(seed), simulate=Simulation(paths=2000, steps=n, seed=seed))
            for n in (100, 400)
        )
    except UnpriceableError:
        return []
    assert coarse.simulation
    assert fine.simulation
    return [
        abs(b.certainty_equivalent)
        / (4 * b.standard_error + abs(b.price - a.price) + fine.error_estimate + 1e-300)
        for a, b in (
            (coarse.simulation.seller, fine.simulation.seller),
            (coarse.simulation.buyer, fine.simulation.buyer),
        )
        if a and b
    ]


def accuracy(seeds: range) -> None:
    checks = [each for each in map(check, seeds) if each]
    sure = [each for each in checks if each.finer_estimate <= 0.5 * each.estimate]
    print(f"contracts: {len(seeds)}, refused: {len(seeds) - len(checks)}")
    for code in ("no_finite", "tolerance_not_met"):
        print(f"warned {code}: {sum(each.warns(code) for each in checks)}")
    print(f"a side has a price at one tolerance only: {sum(each.lost_side for each in checks)}")
    for name, some in (("all", checks), ("with a truth twice as sure", sure)):
        within = sum(each.error <= each.estimate for each in some)
        print(f"within their estimate, of {name}: {within} of {len(some)}")
    worst = max((c for c in checks if not c.warns("tolerance")), key=lambda each: each.error)
    print(f"worst error with no warning: {worst.error:.2f} tolerances (seed {worst.seed})")
    median, high, most = np.quantile([1e3 * each.seconds for each in checks], (0.5, 0.9, 1))
    print(f"CPU ms: median {median:.0f}, 90 % {high:.0f}, slowest {most:.0f}")
    gaps = np.concatenate([simulated(seed) for seed in seeds[: max(len(seeds) // 10, 1)]])
    print(f"simulated: {(gaps <= 1).sum()} of {gaps.size} agree, worst {gaps.max():.2f} of allowed")


def _calls() -> dict[str, partial[DealerQuote]]:
    return {
        case["name"]: partial(
            quote_dealer, **DealerRequest.model_validate(case["request"]).arguments()
        )
        for case in json.loads(_CASES.read_text())["cases"]
    }


def speed() -> None:
    rows = []
    for name, call in _calls().items():
        ours, greeks, base = in_turn(call, partial(call, greeks=True), quoting(), rounds=5)
        rows.append((ours / base, name, ours, base, greeks / ours))
    rows.sort()
    for work, row, target in (("Median", rows[len(rows) // 2], 20), ("Slowest", rows[-1], 100)):
        ratio, name, ours, base, _ = row
        work, figure = f"{work} dealer's quote ({name})", f"{ratio:.1f}× as long"
        theirs = f"base quote: {shown(base)}"
        report(work, shown(ours), theirs, figure, f"at most {target}×", ratio <= target)
    extras = [100 * (row[-1] - 1) for row in rows]
    figure = f"median {statistics.median(extras):.0f} % more, at most {max(extras):.0f} %"
    report("Dealer's quote with Greeks", "", "", figure, "a third more", max(extras) <= 100 / 3)
    command = [sys.executable, "-m", "benchmarks.dealer", "memory"]
    peak = float(subprocess.run(command, capture_output=True, check=True).stdout)
    report("Dealer's quotes, peak memory", f"{peak:.0f} MB", "", "", "under 500 MB", peak < 500)


def memory() -> None:
    """In a process of its own, whose peak is then that of these quotes."""
    import resource

    for call in _calls().values():
        call()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(peak / (1e6 if sys.platform == "darwin" else 1e3))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", nargs="?", choices=("speed", "memory", "accuracy"), default="speed")
    parser.add_argument("--first-seed", type=int, default=10_000)
    parser.add_argument("--count", type=int, default=300)
    options = parser.parse_args()
    if options.mode == "accuracy":
        accuracy(range(options.first_seed, options.first_seed + options.count))
    else:
        (speed if options.mode == "speed" else memory)()


if __name__ == "__main__":
    main()
