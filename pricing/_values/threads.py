"""Two computations at once. Kernels release the interpreter's lock, so each can have a core."""

from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from queue import SimpleQueue
from typing import TypeVar

from pricing._values.progress import Report

_Returned = TypeVar("_Returned")


def side_by_side(
    first: Callable[[Report], _Returned],
    second: Callable[[Report], _Returned],
    reports: tuple[Report, Report],
) -> list[_Returned]:
    """Results, errors and reports reach the calling thread as if the two had run in turn."""
    fractions: SimpleQueue[float | None] = SimpleQueue()
    abandoned = False

    def pass_on(fraction: float) -> None:
        if abandoned:
            raise CancelledError
        fractions.put(fraction)

    with ThreadPoolExecutor(1) as helper:
        try:
            other = helper.submit(second, pass_on)
            other.add_done_callback(lambda _: fractions.put(None))
            own = first(reports[0])
            while (fraction := fractions.get()) is not None:
                reports[1](fraction)
            return [own, other.result()]
        finally:
            abandoned = True
