"""How often `/local-vol`'s estimates cover the truth, which is never `pde` on a finer grid."""

import argparse
import time
from typing import NamedTuple

import numpy as np

from benchmarks.diffusions import KINDS, draw
from pricing import price_local_volatility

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100, help="of each kind")
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--kinds", nargs="+", default=list(KINDS), choices=list(KINDS))
    parser.add_argument("--method", default="pde")
    given = parser.parse_args()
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
