"""How often `/local-vol`'s estimates cover the truth, which is never `pde` on a finer grid."""

import argparse
import time
from typing import NamedTuple

import numpy as np

from benchmarks.diffusions import KINDS, draw
from benchmarks.timing import in_turn, report, shown
from pricing import LocalVolatility, Option, Underlying, price_local_volatility

_TOLERANCE = 1e-5  # Of the spot.


class Outcome(NamedTuple):
    """In tolerances. `error` is what the reference's own doubt does not explain."""

    error: float
    estimate: float
    warned: bool
    seconds: float


def check(kind: str, seed: int, method: str = "pde") -> Outcome:
    option, market, model, spot, right, doubt = draw(kind, seed)
    began = time.process_time()
    found = price_local_volatility(option, market, model, method=method)
    return Outcome(
        max(abs(found.price - right) - doubt, 0.0) / (_TOLERANCE * spot),
        found.error_estimate / (_TOLERANCE * spot),
        any(warning.code in ("tolerance_not_met", "smile_misfit") for warning in found.warnings),
        time.process_time() - began,
    )


def speed() -> None:
    """`pde` with all its Greeks, against the simulation with delta and gamma."""
    option, market = (
        Option(strike=100, maturity=1, fixing_count=252),
        Underlying(spot=100, rate=0.04),
    )
    event = LocalVolatility(
        model="surface",
        times=[33 / 365, 34 / 365, 35 / 365],
        spots=[50, 200],
        volatilities=[[0.25, 0.25], [1.2, 1.2], [0.25, 0.25]],
    )
    errors = {}

    def run(method: str) -> None:
        errors[method] = price_local_volatility(option, market, event, method=method).error_estimate

    ours, theirs = in_turn(lambda: run("pde"), lambda: run("monte-carlo"), rounds=1)
    report(
        "`/local-vol` by `pde`, a surface and 252 fixings",
        shown(ours, errors["pde"]),
        f"`monte-carlo`: {shown(theirs, errors['monte-carlo'])}",
        f"{theirs / ours:.0f}×",
        "50×",
        theirs > 50 * ours,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100, help="of each kind")
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--kinds", nargs="+", default=list(KINDS), choices=list(KINDS))
    parser.add_argument("--method", default="pde")
    parser.add_argument("--speed", action="store_true", help="time pde instead")
    given = parser.parse_args()
    if given.speed:
        return speed()
    print("| Kind | Within estimate | Worst unwarned, in tolerances | Warned | Median | Slowest |")
    print("|---|---|---|---|---|---|")
    for kind in given.kinds:
        seeds = np.arange(given.first, given.first + given.count)
        outcomes = [check(kind, seed, given.method) for seed in seeds.tolist()]
        errors, estimates, warned, seconds = np.array(outcomes).T
        missed = seeds[errors > estimates].tolist()
        print(
            f"| {kind} | {seeds.size - len(missed)} of {seeds.size} {missed or ''}"
            f"| {(errors * (1 - warned)).max():.2f} | {seeds[warned > 0].tolist() or 0} "
            f"| {1e3 * np.median(seconds):.0f} ms | "
            f"{seconds.max():.2f} s (seed {seeds[seconds.argmax()]}) |",
            flush=True,
        )


if __name__ == "__main__":
    main()
