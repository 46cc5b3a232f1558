"""Timing two things in turn, so that a machine's changing speed affects both alike."""

import statistics
import time
from collections.abc import Callable


def in_turn(
    *works: Callable[[], object], rounds: int, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """The median seconds of each, after one run to warm it."""
    seconds: list[list[float]] = [[] for _ in works]
    for _ in range(rounds + 1):
        for work, times in zip(works, seconds, strict=True):
            began = clock()
            work()
            times.append(clock() - began)
    return [statistics.median(times[1:]) for times in seconds]


def report(work: str, ours: str, theirs: str, figure: str, target: str, met: bool | None) -> None:
    """A row of the table in docs/mathematics/performance.md."""
    verdict = "" if met is None else ": met" if met else ": MISSED"
    print(f"| {work} | {ours} | {theirs} | {figure} | {target}{verdict} |", flush=True)


def shown(seconds: float, error: float | None = None) -> str:
    time = f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"
    return time if error is None else f"{time}, error {error:.0e}"
