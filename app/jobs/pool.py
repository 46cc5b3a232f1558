"""A runner of local worker processes, for a service with no Redis."""

import asyncio
import ctypes
import logging
import multiprocessing
import os
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import BrokenExecutor
from functools import partial
from http import HTTPStatus
from typing import TypeVar

from pebble import ProcessExpired, ProcessPool

from app.jobs import worker
from app.jobs.runner import Task
from app.pricers import warm_up
from app.problems import Fault, ProblemError, refusal
from pricing import PricingError

_log = logging.getLogger("uvicorn.error")
_SPAWN = multiprocessing.get_context("spawn")  # Forking a process that has threads is unsafe.
_COMPILING_SECONDS = 15  # Loading kernels takes far less than this, and compiling far more.
_Returned = TypeVar("_Returned")


class _Worker:
    """A pool of one. Jobs then wait in our own queue, and go only to a process that is warm."""

    def __init__(self) -> None:
        self.progress = _SPAWN.RawValue(ctypes.c_double)
        self._pool = ProcessPool(
            max_workers=1, context=_SPAWN, initializer=worker.initialise, initargs=[self.progress]
        )

    async def call(self, function: Callable[[], _Returned], timeout: float | None) -> _Returned:
        future = self._pool.schedule(function, timeout=timeout)
        return await asyncio.wrap_future(future)

    async def stop(self) -> None:
        self._pool.stop()  # type: ignore[no-untyped-call]
        await asyncio.to_thread(self._pool.join)


class ProcessRunner:
    def __init__(self, workers: int, time_limit: float) -> None:
        self._count, self._time_limit = workers, time_limit
        self._workers: set[_Worker] = set()
        self._warm: set[_Worker] = set()
        self._idle: asyncio.Queue[_Worker] = asyncio.Queue()
        self._chores: set[asyncio.Task[None]] = set()
        self._first_turn = asyncio.Lock()
        self._compiled = self._stopping = False

    async def start(self) -> None:
        await asyncio.gather(*(self._add_worker() for _ in range(self._count)))

    async def stop(self) -> None:
        self._stopping = True
        for chore in self._chores:
            chore.cancel()
        await asyncio.gather(*(self._retire(each) for each in list(self._workers)))

    def is_ready(self) -> bool:
        return bool(self._warm)

    async def run(self, task: Task) -> bytes:
        while True:
            try:
                return await self._run_on(await self._idle.get(), task)
            except PricingError as error:
                raise refusal(error) from error
            except TimeoutError as error:
                fault = Fault(
                    field="tolerance",
                    message=f"The solve passed the time limit of {self._time_limit:g} seconds.",
                    remedy="Loosen the tolerance, simulate fewer paths, or raise the time limit.",
                )
                raise ProblemError(HTTPStatus.UNPROCESSABLE_ENTITY, fault) from error
            except (ProcessExpired, BrokenExecutor) as error:
                if task.progress() is not None:  # Otherwise it died idle, and another can try.
                    detail = "The solver's process died. Send the request again."
                    raise ProblemError(HTTPStatus.SERVICE_UNAVAILABLE, detail=detail) from error

    async def _run_on(self, chosen: _Worker, task: Task) -> bytes:
        shared, healthy = chosen.progress, False
        shared.value = -1.0
        task.progress = lambda: shared.value if shared.value >= 0 else None
        try:
            solve = partial(worker.solve, task.pricer, task.request)
            result = await chosen.call(solve, self._time_limit)
            healthy = True
            return result
        except PricingError:
            healthy = True
            raise
        finally:
            reached = task.progress()
            task.progress = lambda: reached
            if healthy:
                self._idle.put_nowait(chosen)
            elif not self._stopping:
                self._warm.discard(chosen)
                self._in_background(self._retire(chosen))
                self._in_background(self._add_worker())

    async def _add_worker(self) -> None:
        while True:
            self._workers.add(new := _Worker())
            try:
                if await self._warm_up(new):
                    self._warm.add(new)
                    self._idle.put_nowait(new)
                    return
            except Exception:
                _log.exception("A solver process failed to start; trying another.")
                await asyncio.sleep(1)
            await self._retire(new)

    async def _warm_up(self, new: _Worker) -> bool:
        """Load the kernels. False if the process had to compile them, as it keeps that memory."""
        load = partial(warm_up, long=True)
        await new.call(os.getpid, None)  # Imports need not wait their turn.
        async with self._first_turn:  # The kernels are compiled and written only once.
            if not self._compiled:
                began = time.monotonic()
                await new.call(load, None)
                self._compiled = True
                return time.monotonic() - began < _COMPILING_SECONDS
        await new.call(load, None)
        return True

    async def _retire(self, old: _Worker) -> None:
        await old.stop()
        self._workers.discard(old)

    def _in_background(self, work: Coroutine[None, None, None]) -> None:
        self._chores.add(chore := asyncio.create_task(work))
        chore.add_done_callback(self._chores.discard)
