"""What runs inside a solver process."""

import contextlib
import ctypes
import pickle
import signal
import socket

from app.jobs import solving
from app.jobs.board import Outcome, Task
from app.jobs.children import exit_with_parent
from app.logs import log, start_logging
from app.settings import WorkerSettings

LENGTH_BYTES = 8  # Each reply starts with its length.
_progress, _unwanted = ctypes.c_double(), ctypes.c_bool()


def serve(
    service: socket.socket,
    progress: ctypes.c_double,
    unwanted: ctypes.c_bool,
    settings: WorkerSettings,
) -> None:
    """Answer the service's calls until it hangs up. The two values are memory shared with it."""
    global _progress, _unwanted
    _progress, _unwanted = progress, unwanted
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the service, which then ends us.
    start_logging(settings)
    exit_with_parent()
    service.setblocking(True)
    calls = service.makefile("rb")
    try:
        with contextlib.suppress(EOFError, ConnectionError):
            while True:
                reply = pickle.dumps(pickle.load(calls)())
                service.sendall(len(reply).to_bytes(LENGTH_BYTES) + reply)
    except Exception:
        log.exception("A solver failed.")


def _report(fraction: float) -> None:
    if _unwanted.value:
        raise solving.InterruptedSolveError
    _progress.value = fraction


def solve(task: Task, request_id: str, express: bool, threads: int) -> Outcome | None:
    """None if it took too long for the express solver, or is no longer wanted."""
    try:
        _report(0.0)
        return solving.solve(task, request_id, _report, express=express, threads=threads)[1]
    except solving.InterruptedSolveError:
        return None
