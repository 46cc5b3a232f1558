"""What runs inside a solver process."""

import ctypes
import multiprocessing
import os
import signal
import threading
from multiprocessing.connection import wait

from app.jobs import solving
from app.jobs.board import Outcome, Task
from app.logs import start_logging
from app.settings import Settings

_progress = ctypes.c_double()


def initialise(progress: ctypes.c_double, settings: Settings) -> None:
    """`progress` is memory shared with the service."""
    global _progress
    _progress = progress
    start_logging(settings)
    # pebble's handler is Python code, which cannot run while a kernel does.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """A service that is killed outright cannot stop its solvers, so they watch for it."""
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(1)


def _report(fraction: float) -> None:
    _progress.value = fraction


def solve(task: Task, request_id: str, express: bool) -> Outcome | None:
    """None if it took too long for the express solver."""
    _report(0.0)
    try:
        return solving.solve(task, request_id, _report, express=express)[1]
    except solving.InterruptedSolveError:
        return None
