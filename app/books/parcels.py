"""A book's requests priced on every core, in parcels."""

import multiprocessing
import signal
import sys
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

from app.jobs.children import exit_with_parent
from app.jobs.ladders import Item, groups
from app.jobs.solving import priced_group
from app.processors import usable_cores

_QUICK = ("arithmetic", "geometric")
_PARCEL_SIZE = 100  # Of quick requests: handing a parcel over then costs nothing.
_MOST_PROCESSES = 8  # Each needs its own memory.
_Parcel = list[list[int]]  # Places among the requests, by ladder.


def _parcels(requests: Sequence[Item]) -> Iterator[_Parcel]:
    parcel, size = [], 0
    for group in groups(requests):
        if requests[group[0]][0] not in _QUICK:
            yield [group]
            continue
        parcel.append(group)
        if (size := size + len(group)) >= _PARCEL_SIZE:
            yield parcel
            parcel, size = [], 0
    if parcel:
        yield parcel


def _price(parcel: list[list[Item]]) -> list[bytes]:
    return [entry for group in parcel for entry in priced_group(group, "price", lambda _: None)]


def _join() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the command, which then ends us.
    exit_with_parent()


def _executor(count: int) -> Executor:
    """A forked process needs no imports, but only on Linux is it safe.

    Threads speed only the quotes, which spend their time in kernels.
    """
    if sys.platform == "linux" and count > 1:
        return ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _join)
    return ThreadPoolExecutor(count)


def priced(requests: Sequence[Item]) -> Generator[bytes, None, None]:
    """The entry of each request, in order. Closing it ends the work."""
    parcels, others = list(_parcels(requests)), set(multiprocessing.active_children())
    executor = _executor(max(min(usable_cores(), len(parcels), _MOST_PROCESSES), 1))
    try:
        work = ([[requests[place] for place in group] for group in each] for each in parcels)
        results, ready = zip(parcels, executor.map(_price, work), strict=True), dict[int, bytes]()
        for wanted in range(len(requests)):
            while wanted not in ready:
                parcel, entries = next(results)
                ready.update(zip((n for group in parcel for n in group), entries, strict=True))
            yield ready.pop(wanted)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
        for child in set(multiprocessing.active_children()) - others:
            child.kill()
