"""Warm solver processes, and the queue for them."""

import asyncio
import ctypes
import multiprocessing
import os
import time
from collections import Counter, deque
from collections.abc import Callable, Coroutine
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from pebble import ProcessExpired, ProcessPool

from app.jobs import failures
from app.jobs.board import Outcome, Task
from app.jobs.embedded import solver
from app.jobs.solving import COMPILING_SECONDS
from app.logs import log
from app.pricers import warm_up
from app.settings import Settings

_SPAWN = multiprocessing.get_context("spawn")  # Forking a process that has threads is unsafe.
_Returned = TypeVar("_Returned")


class _Solver:
    """A pool of one. Solves then wait in our own queue, and go only to a process that is warm."""

    def __init__(self, settings: Settings, express: bool) -> None:
        self.express = express
        self.progress = _SPAWN.RawValue(ctypes.c_double)
        self._pool = ProcessPool(
            max_workers=1,
            context=_SPAWN,
            initializer=solver.initialise,
            initargs=[self.progress, settings],
        )

    async def call(self, function: Callable[[], _Returned], timeout: float | None) -> _Returned:
        future = self._pool.schedule(function, timeout=timeout)
        return await asyncio.wrap_future(future)

    async def stop(self) -> None:
        self._pool.stop()  # type: ignore[no-untyped-call]
        await asyncio.to_thread(self._pool.join)


@dataclass
class Run:
    task: Task
    request_id: str
    solver: _Solver | None = None
    reached: float = -1.0  # Negative until the solve has begun.

    def progress(self) -> float:
        if self.solver:
            self.reached = max(self.reached, self.solver.progress.value)
        return self.reached


class Pool:
    def __init__(self, settings: Settings, counts: Counter[str]) -> None:
        self._settings, self._counts = settings, counts
        self._solvers: set[_Solver] = set()
        self.warm: set[_Solver] = set()
        self._idle: list[_Solver] = []
        # Those who wait for a solver, by whether their task is heavy.
        self._waiting: dict[bool, deque[asyncio.Future[_Solver]]] = {False: deque(), True: deque()}
        self._heavy_first = False
        self._chores: set[asyncio.Task[None]] = set()
        self._first_turn = asyncio.Lock()
        self._compiled = self._stopping = False

    async def start(self) -> None:
        await asyncio.gather(*(self._add(express=False) for _ in range(self._settings.workers)))
        self._in_background(self._add(express=True))

    async def stop(self) -> None:
        self._stopping = True
        for chore in self._chores:
            chore.cancel()
        await asyncio.gather(*(self._retire(each) for each in list(self._solvers)))

    async def run(self, run: Run) -> Outcome:
        """Cancelling the call ends the solve."""
        heavy = run.task.heavy
        while True:
            chosen = await self._take(heavy)
            try:
                if (outcome := await self._run_on(chosen, run)) is not None:
                    return outcome
                heavy = True
            except TimeoutError:
                return failures.overran(self._settings.time_limit_seconds)
            except (ProcessExpired, BrokenExecutor):
                if chosen.progress.value >= 0:  # Otherwise it died idle, and another can try.
                    self._counts["crashes"] += 1
                    log.error("A solver died.", request_id=run.request_id, key=run.task.key)
                    return failures.crashed(1)

    async def _take(self, heavy: bool) -> _Solver:
        for each in sorted(self._idle, key=lambda each: each.express):
            if not (heavy and each.express):
                self._idle.remove(each)
                return each
        turn: asyncio.Future[_Solver] = asyncio.get_running_loop().create_future()
        self._waiting[heavy].append(turn)
        try:
            return await turn
        except asyncio.CancelledError:
            if not turn.cancelled():
                self._offer(turn.result())
            elif turn in self._waiting[heavy]:
                self._waiting[heavy].remove(turn)
            raise

    def _offer(self, free: _Solver) -> None:
        """An ordinary solver serves the two queues in turn, so that neither starves."""
        self._heavy_first ^= not free.express
        for heavy in (False,) if free.express else (self._heavy_first, not self._heavy_first):
            while self._waiting[heavy]:
                if not (turn := self._waiting[heavy].popleft()).done():
                    turn.set_result(free)
                    return
        self._idle.append(free)

    async def _run_on(self, chosen: _Solver, run: Run) -> Outcome | None:
        chosen.progress.value, run.solver, healthy = -1.0, chosen, False
        try:
            solve = partial(solver.solve, run.task, run.request_id, chosen.express)
            outcome = await chosen.call(solve, self._settings.time_limit_seconds)
            healthy = True
            return outcome
        finally:
            run.progress()
            run.solver = None
            if healthy:
                self._offer(chosen)
            elif not self._stopping:
                self.warm.discard(chosen)
                self._in_background(self._retire(chosen))
                self._in_background(self._add(chosen.express))

    async def _add(self, express: bool) -> None:
        while True:
            self._solvers.add(new := _Solver(self._settings, express))
            try:
                if await self._warm_up(new):
                    self.warm.add(new)
                    self._offer(new)
                    return
            except Exception:
                log.exception("A solver process failed to start; trying another.")
                await asyncio.sleep(1)
            await self._retire(new)

    async def _warm_up(self, new: _Solver) -> bool:
        """Load the kernels. False if the process had to compile them, as it keeps that memory."""
        load = partial(warm_up, long=True)
        await new.call(os.getpid, None)  # Imports need not wait their turn.
        async with self._first_turn:  # The kernels are compiled and written only once.
            if not self._compiled:
                began = time.monotonic()
                await new.call(load, None)
                self._compiled = True
                return time.monotonic() - began < COMPILING_SECONDS
        await new.call(load, None)
        return True

    async def _retire(self, old: _Solver) -> None:
        await old.stop()
        self._solvers.discard(old)

    def _in_background(self, work: Coroutine[None, None, None]) -> None:
        self._chores.add(chore := asyncio.create_task(work))
        chore.add_done_callback(self._chores.discard)
