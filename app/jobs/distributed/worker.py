"""`asianquote worker`: it loads the kernels once, and looks after two Celery workers.

One has the ordinary solvers. The other has the express solver, which takes only quick solves.
"""

import asyncio
import contextlib
import ctypes
import multiprocessing
import os
import signal
import socket
import time
from collections.abc import Callable
from multiprocessing.process import BaseProcess

from app.jobs.compiling import Compilation
from app.jobs.distributed.attempt import Store
from app.jobs.distributed.connection import DOWN
from app.jobs.distributed.consumer import consume
from app.jobs.distributed.cores import Cores
from app.jobs.distributed.pulse import Pulse
from app.logs import log, start_logging
from app.settings import WorkerSettings
from app.warming import warm_up

_STOPS = (signal.SIGTERM, signal.SIGINT)
_PRESENCE_MILLISECONDS = 5000
_HANDING_BACK_SECONDS = 4


def _load_kernels(settings: WorkerSettings) -> None:
    log.info("Preparing kernels.")
    asyncio.run(Compilation().run(settings))
    warm_up(long=True)


class _Worker:
    def __init__(self, settings: WorkerSettings) -> None:
        self._settings, self._store = settings, Store(settings.redis_url)
        self._name = f"{socket.gethostname()}:{os.getpid()}:{settings.workers + 1}"
        self._fork = multiprocessing.get_context("fork")
        self._handing_back = self._fork.RawValue(ctypes.c_bool)
        self._cores = Cores(settings.workers)
        self._consumers: dict[bool, BaseProcess] = {}
        self._pulses: dict[bool, Pulse] = {}
        self._stop_at: float | None = None
        self._last_said = ""

    def run(self) -> None:
        for stop in _STOPS:
            signal.signal(stop, self._on_signal)
        while self._stop_at is None:
            for express in (False, True):
                if express not in self._consumers or not self._consumers[express].is_alive():
                    self._pulses[express] = Pulse()
                    self._consumers[express] = self._fork.Process(
                        target=self._consume, args=[express]
                    )
                    self._consumers[express].start()
            time.sleep(0.5)
            self._report()
        self._drain()

    def _on_signal(self, number: int, _: object) -> None:
        patient = number == signal.SIGTERM and self._stop_at is None
        self._stop_at = time.monotonic() + patient * self._settings.drain_seconds

    def _consume(self, express: bool) -> None:
        for stop in _STOPS:
            signal.signal(stop, signal.SIG_DFL)
        os.setpgrp()  # A signal to the worker's group must drain the solvers, not kill them.
        url, pulse = self._settings.redis_url, self._pulses[express]
        consume(url, self._cores, express, pulse, lambda: self._handing_back.value)

    def _report(self) -> None:
        """Replicas count this worker only while both its halves are taking messages."""
        pulses = self._pulses.values()
        try:
            if all(pulse.is_taking() for pulse in pulses):
                self._store.step("attend", self._name, _PRESENCE_MILLISECONDS)
                self._say(log.info, "Ready to solve.")
            elif complaint := max(pulse.complaint() for pulse in pulses):
                self._store.step("complain", complaint, _PRESENCE_MILLISECONDS)
                self._say(log.error, "Not taking jobs.", cause=complaint)
        except DOWN as error:
            self._say(log.error, "Redis is unavailable.", cause=str(error))

    def _say(self, write: Callable[..., object], event: str, **fields: str) -> None:
        """Only when the state changes."""
        if event != self._last_said:
            write(event, **fields)
        self._last_said = event

    def _drain(self) -> None:
        log.info("Draining.")
        for consumer in self._consumers.values():
            consumer.terminate()
        with contextlib.suppress(*DOWN):
            self._store.step("attend", self._name, 0)
        while any(consumer.is_alive() for consumer in self._consumers.values()):
            overdue = time.monotonic() - (self._stop_at or 0)
            self._handing_back.value = overdue > 0
            if overdue > _HANDING_BACK_SECONDS:
                for consumer in self._consumers.values():
                    consumer.kill()
            time.sleep(0.05)


def work(settings: WorkerSettings) -> None:
    start_logging(settings)
    for stop in _STOPS:  # As a container's first process it would otherwise ignore them.
        signal.signal(stop, lambda *_: os._exit(0))
    _load_kernels(settings)
    _Worker(settings).run()
