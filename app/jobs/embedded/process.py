"""A solver process, as the service sees it: one call at a time, over a socket.

The event loop reads that socket itself. Process pools pass each call through two threads, which
doubles the time that it takes to get there and back.
"""

import asyncio
import ctypes
import multiprocessing
import pickle
import socket
from collections.abc import Callable
from typing import Any, TypeVar

from app.jobs.embedded import entry, solver
from app.settings import WorkerSettings

_SPAWN = multiprocessing.get_context("spawn")  # Forking a process that has threads is unsafe.
_Returned = TypeVar("_Returned")


class SolverDiedError(Exception):
    pass


class SolverProcess(asyncio.Protocol):
    def __init__(self, express: bool, on_death: Callable[["SolverProcess"], None]) -> None:
        self.express = express
        self.progress = _SPAWN.RawValue(ctypes.c_double)
        self._unwanted = _SPAWN.RawValue(ctypes.c_bool)
        self._on_death = on_death
        self._process: multiprocessing.process.BaseProcess | None = None
        self._transport: asyncio.Transport | None = None
        self._received = bytearray()
        self._reply: asyncio.Future[Any] | None = None

    async def start(self, settings: WorkerSettings) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            arguments = (theirs, self.progress, self._unwanted, settings)
            process = _SPAWN.Process(target=entry.main, args=arguments, daemon=True)
            process.start()
        self._process, loop = process, asyncio.get_running_loop()
        self._transport, _ = await loop.create_connection(lambda: self, sock=ours)

    async def call(self, function: Callable[[], _Returned]) -> _Returned:
        """After a call that is cancelled or fails, the process must be interrupted or stopped."""
        if not self._transport or self._transport.is_closing():
            raise SolverDiedError
        reply: asyncio.Future[_Returned] = asyncio.get_running_loop().create_future()
        self._reply, self._unwanted.value = reply, False
        self._transport.write(pickle.dumps(function))
        return await asyncio.shield(reply)

    async def interrupt(self, seconds: float) -> bool:
        """Ask it to leave its solve at a progress report. Returns whether it is free again."""
        self._unwanted.value = True
        try:
            async with asyncio.timeout(seconds):
                if self._reply:
                    await self._reply
        except (TimeoutError, SolverDiedError):
            return False
        return bool(self._transport and not self._transport.is_closing())

    async def stop(self) -> None:
        if self._reply:
            self._reply.cancel()
        if self._transport:
            self._transport.abort()
        process, self._process = self._process, None
        if process:
            process.kill()
            await asyncio.to_thread(process.join)
            process.close()

    def data_received(self, data: bytes) -> None:
        self._received += data
        length = int.from_bytes(self._received[: solver.LENGTH_BYTES])
        if len(self._received) >= solver.LENGTH_BYTES + length:
            message, self._received = self._received[solver.LENGTH_BYTES :], bytearray()
            if self._reply and not self._reply.done():
                self._reply.set_result(pickle.loads(message))

    def connection_lost(self, _: Exception | None) -> None:
        if self._reply and not self._reply.done():
            self._reply.set_exception(SolverDiedError())
        self._on_death(self)
