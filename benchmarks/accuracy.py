"""How often the error estimate covers the true error, on contracts drawn from the whole range.

The truth is the same quote at a tolerance 20 to 200 times tighter. A price counts as checked only
if that finer quote's own estimate is under half of the one being tested. That cannot see what all
of the solver's grids leave out, so samples are also put to checks that do not share them: the
policies' simulated values, a twin, and those of `quote_checks`.
"""

import argparse
import multiprocessing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.draws import SEEDS, draw
from benchmarks.quote_checks import (
    Gap,
    against_bumps,
    against_second_solver,
    as_limits_widen,
    tolerance_of,
    warns,
)
from pricing import Average, Simulation, UnpriceableError, quote_hjb

_PRICES = ("bid", "ask", "passive_price")
_COVERED, _MOST_SILENT = 0.99, 2  # The targets. The second is in tolerances.


class Outcome(NamedTuple):
    """Errors are in units of the tolerance."""

    seed: int
    warned: bool
    errors: list[float]
    estimates: list[float]
    finer_estimates: list[float]


def check(seed: int) -> Outcome | None:
    contract = draw(seed, wide=True)
    try:
        quote = quote_hjb(*contract)
        units = [tolerance_of(contract, getattr(quote, name)) for name in _PRICES]
        reached = min(quote.error_estimates.bid, quote.error_estimates.ask)
        goal = max(min(units[0] / 20, reached / 4), units[0] / 200)
        finer = quote_hjb(*contract, tolerance=goal)
    except UnpriceableError:
        return None
    named = list(zip(_PRICES, units, strict=True))
    return Outcome(
        seed,
        warns(quote, "tolerance_not_met"),
        [abs(getattr(quote, name) - getattr(finer, name)) / unit for name, unit in named],
        [getattr(quote.error_estimates, name) / unit for name, unit in named],
        [getattr(finer.error_estimates, name) / unit for name, unit in named],
    )


def simulated(seed: int) -> list[float]:
    """Each side's simulated value less its quote, as a share of what chance and steps allow.

    A policy reset at steps loses in proportion to their length, so two step counts show that loss.
    """
    contract = draw(seed, wide=False)
    coarse, fine = (
        quote_hjb(*contract, simulate=Simulation(paths=4000, steps=steps, seed=seed))
        for steps in (100, 400)
    )
    assert coarse.simulation
    assert fine.simulation
    return [
        abs(b.value - price)
        / (4 * b.standard_error + abs(b.value - a.value) + fine.error_estimate + 1e-300)
        for price, a, b in (
            (fine.bid, coarse.simulation.seller, fine.simulation.seller),
            (fine.ask, coarse.simulation.buyer, fine.simulation.buyer),
        )
    ]


def twinned(seed: int) -> list[float]:
    """With one fixing the two averages are one payoff, solved in different variables.

    Returns the gap in each price, as a share of the two estimates together.
    """
    option, *rest = draw(seed, wide=True)
    single = {"fixing_times": None, "fixing_weights": None, "averaging_start": 0, "accrued": None}
    option = replace(option, fixing_count=1, **single)  # type: ignore[arg-type]
    try:
        one, other = (
            quote_hjb(replace(option, average=average), *rest)  # type: ignore[arg-type]
            for average in Average
        )
    except UnpriceableError:
        return []
    return [
        abs(getattr(one, name) - getattr(other, name))
        / (getattr(one.error_estimates, name) + getattr(other.error_estimates, name) + 1e-300)
        for name in _PRICES
    ]


def _report_gaps(name: str, gaps: list[Gap]) -> bool:
    within = sum(gap.size <= gap.allowed for gap in gaps)
    worst = max(gap for gap in gaps if not gap.warned)
    print(f"{name}: {within} of {len(gaps)} within their estimate", end=", ")
    print(f"{sum(gap.warned for gap in gaps)} warned", end=", ")
    print(f"worst with no warning {worst.size:.2f} tolerances ({worst.where})", flush=True)
    return within >= _COVERED * len(gaps) and worst.size <= _MOST_SILENT


def _report_outcomes(outcomes: list[Outcome], count: int) -> bool:
    errors = np.array([outcome.errors for outcome in outcomes])
    estimates = np.array([outcome.estimates for outcome in outcomes])
    checked = np.array([outcome.finer_estimates for outcome in outcomes]) < 0.5 * estimates
    warned = np.array([outcome.warned for outcome in outcomes])
    worst, covered = np.where(warned, 0, errors.max(axis=1)), (errors <= estimates)[checked]
    print(f"contracts: {count}, refused: {count - len(outcomes)}")
    print(f"warned tolerance_not_met: {warned.sum()}")
    print(f"prices checked: {checked.sum()}, of which within their estimate: {covered.sum()}")
    print(f"worst error with no warning: {worst.max():.2f} tolerances", end=" ")
    print(f"(seed {outcomes[int(worst.argmax())].seed})", flush=True)
    return bool(covered.mean() >= _COVERED and worst.max() <= _MOST_SILENT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=SEEDS.start)
    parser.add_argument("--count", type=int, default=len(SEEDS))
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.count)
    sample = seeds[: options.count // 10]
    check(0), check(1)  # Compiles the kernels once, rather than in each process.
    with multiprocessing.get_context("spawn").Pool(options.processes) as pool:
        outcomes = [outcome for outcome in pool.imap_unordered(check, seeds) if outcome]
        met = [_report_outcomes(outcomes, options.count)]
        for second_check in (simulated, twinned):
            shares = np.concatenate(list(pool.imap_unordered(second_check, sample)))
            print(
                f"{second_check.__name__}: {(shares <= 1).sum()} of {shares.size} agree", end=", "
            )
            print(f"worst {shares.max():.2f} of what is allowed", flush=True)
        for gaps_of in (as_limits_widen, against_second_solver, against_bumps):
            gaps = [gap for each in pool.imap_unordered(gaps_of, sample) for gap in each]
            met.append(_report_gaps(gaps_of.__name__.replace("_", " "), gaps))
    if not all(met):
        raise SystemExit(f"MISSED: {_COVERED:.0%} within estimate, none silent past {_MOST_SILENT}")


if __name__ == "__main__":
    main()
