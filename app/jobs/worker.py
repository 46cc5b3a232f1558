"""What runs inside a solver process."""

import ctypes
import multiprocessing
import os
import signal
import threading
from multiprocessing.connection import wait

from app.pricers import PRICERS

_progress = ctypes.c_double()


def initialise(progress: ctypes.c_double) -> None:
    """`progress` is memory shared with the service."""
    global _progress
    _progress = progress
    # pebble's handler is Python code, which cannot run while a kernel does.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """A service that is killed outright cannot stop its workers, so they watch for it."""
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(1)


def _report(fraction: float) -> None:
    _progress.value = fraction


def solve(name: str, request: str) -> bytes:
    _report(0.0)
    pricer = PRICERS[name]
    arguments = pricer.request.model_validate_json(request).arguments()
    return pricer.price({**arguments, "progress": _report})
