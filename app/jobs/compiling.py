"""Compiling the kernels on every core, a route at a time.

That is done in processes of its own, since the compiler never gives its memory back. They leave the
kernels on disk, and wait for each other where two routes need the same one.
"""

import asyncio
import contextlib
import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import pricing
from app.jobs.embedded.process import SolverDiedError, SolverProcess
from app.logs import log
from app.pricers import PRICERS
from app.processors import usable_cores
from app.settings import WorkerSettings
from app.warming import warm_library, warm_route

_MOST_PROCESSES = 8
_NICENESS = 10


class _Step(NamedTuple):
    work: Callable[[], None]
    opens: str | None = None  # A route.
    urgent: bool = False  # Whether the first quote waits for it.


def _steps() -> list[_Step]:
    """First the quote, which is the longest. Then the closed forms, and last the rare kernels."""
    first, *others = PRICERS
    names = [first, *sorted(others, key=lambda name: PRICERS[name].long)]
    quote, *usual = (_Step(partial(warm_route, name, heavy=False), name) for name in names)
    parts = [_Step(work, urgent=True) for work in pricing.quote_compilers()]
    rare = [_Step(partial(warm_route, name)) for name in names]
    return [quote._replace(urgent=True), *parts, *usual, *rare, _Step(warm_library)]


def _step_aside() -> None:
    os.nice(max(_NICENESS - os.nice(0), 0))


class Compilation:
    """It is finished from the start if the kernels are on disk, or could not be kept there."""

    def __init__(self, *, again: bool = False) -> None:
        self._marker = pricing.kernel_marker()
        self._open = {name: asyncio.Event() for name in PRICERS}
        self.finished = asyncio.Event()
        if self._marker is None or (self._marker.exists() and not again):
            self._finish()

    async def wait_for(self, route: str, *, heavy: bool = False) -> None:
        """Until the kernels of such a request are on disk."""
        await (self.finished if heavy else self._open.get(route, self.finished)).wait()

    async def run(self, settings: WorkerSettings) -> bool:
        """False if it failed. Every route opens all the same, and compiles what it lacks."""
        if self.finished.is_set():
            return True
        cores, steps = usable_cores(), iter(_steps())
        log.info("Compiling kernels. Each route opens as its own are ready.", cores=cores)
        # One more than the cores, since one is often waiting for another's kernel.
        count = min(cores + (cores > 1), _MOST_PROCESSES)
        try:
            done = all(await asyncio.gather(*(self._work(steps, settings) for _ in range(count))))
            if done and self._marker:
                with contextlib.suppress(OSError):
                    self._marker.touch()
            return done
        finally:
            self._finish()

    async def _work(self, steps: Iterator[_Step], settings: WorkerSettings) -> bool:
        process = SolverProcess(express=False, on_death=lambda _: None)
        try:
            for taken, (work, route, urgent) in enumerate(steps):
                if not taken:
                    await process.start(settings.model_copy(update={"log_level": "error"}))
                if not urgent and hasattr(os, "nice"):  # The quote never waits for a core.
                    await process.call(_step_aside)
                await process.call(work)
                if route:
                    self._open[route].set()
                    log.info("Compiled.", route=f"/{route}")
        except (SolverDiedError, OSError):
            log.error("A process that was compiling kernels failed.")
            return False
        finally:
            await process.stop()
        return True

    def _finish(self) -> None:
        for event in (*self._open.values(), self.finished):
            event.set()
