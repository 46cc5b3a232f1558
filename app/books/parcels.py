"""A book's requests priced on every core, in parcels, while the rest of it is still being read."""

import gc
import multiprocessing
import signal
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Self

from app.jobs.children import exit_with_parent
from app.jobs.ladders import Item, groups
from app.jobs.solving import priced_group
from app.processors import usable_cores

_QUICK = ("arithmetic", "geometric")
_PARCEL_SIZE = 50  # Of quick requests: handing a parcel over then costs nothing.
_WINDOW = 500  # Requests among which ladders are sought, before they are sent off.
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
    gc.freeze()  # What it inherits then costs it neither time nor memory.


def _executor(count: int) -> Executor:
    """A forked process needs no imports, but only on Linux is it safe.

    Threads speed only the quotes, which spend their time in kernels.
    """
    if sys.platform == "linux" and count > 1:
        return ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _join)
    return ThreadPoolExecutor(count)


class Parcels:
    """Leaving its `with` block ends the work."""

    def __init__(self) -> None:
        self.count = 0  # Of the requests that have been sent off.
        self._held: list[Item] = []
        self._sent: deque[tuple[list[int], Future[list[bytes]]]] = deque()
        self._executor: Executor | None = None
        self._others = set(multiprocessing.active_children())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._executor:
            for child in set(multiprocessing.active_children()) - self._others:
                child.kill()
            forked = isinstance(self._executor, ProcessPoolExecutor)
            self._executor.shutdown(wait=forked, cancel_futures=True)

    def add(self, requests: Sequence[Item]) -> None:
        self._held += requests
        if len(self._held) >= _WINDOW:
            self._send(_MOST_PROCESSES)

    def entries(self) -> Iterator[bytes]:
        """That of each request, in order, once all have been added."""
        self._send(None)
        return self._in_order()

    def _send(self, most: int | None) -> None:
        """Unless more may come, there is no use in more processes than parcels."""
        held, self._held = self._held, []
        parcels = list(_parcels(held))
        if self._executor is None:
            wanted = most or min(len(parcels), _MOST_PROCESSES)
            self._executor = _executor(max(min(usable_cores(), wanted), 1))
        for parcel in parcels:
            places = [self.count + place for group in parcel for place in group]
            work = [[held[place] for place in group] for group in parcel]
            self._sent.append((places, self._executor.submit(_price, work)))
        self.count += len(held)

    def _in_order(self) -> Iterator[bytes]:
        ready: dict[int, bytes] = {}
        for wanted in range(self.count):
            while wanted not in ready:
                places, future = self._sent.popleft()
                ready.update(zip(places, future.result(), strict=True))
            yield ready.pop(wanted)
