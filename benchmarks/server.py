"""A real service on a loopback port, for benchmarks and tests."""

import contextlib
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import httpx
import psutil

_Found = TypeVar("_Found")
_COMMAND = (str(Path(sys.executable).with_name("asianquote")),)


def wait_until(find: Callable[[], _Found], seconds: float = 60) -> _Found:
    """Poll until `find` returns something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (found := find()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Still waiting after {seconds} s.")
        time.sleep(0.02)
    return found


@dataclass(frozen=True)
class Server:
    process: subprocess.Popen[bytes]
    client: httpx.Client

    def answers(self, path: str) -> bool:
        if self.process.poll() is not None:
            raise RuntimeError(f"The service exited with status {self.process.returncode}.")
        try:
            return self.client.get(path).is_success
        except httpx.TransportError:
            return False

    def workers(self) -> list[psutil.Process]:
        found = []
        for child in psutil.Process(self.process.pid).children():
            with contextlib.suppress(psutil.Error):
                if "spawn_main" in " ".join(child.cmdline()):
                    found.append(child)
        return found


@contextlib.contextmanager
def running_server(
    *flags: str, command: Sequence[str] = _COMMAND, until: str = "/readyz", cwd: Path | None = None
) -> Iterator[Server]:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    ignored = ("ASIANQUOTE_", "PYTHONPATH")
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(ignored)
    }
    process = subprocess.Popen(
        [*command, "serve", "--port", str(port), *flags],
        env=environment,
        cwd=cwd,
        stdout=subprocess.DEVNULL,
    )
    try:
        with httpx.Client(
            base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False
        ) as client:
            server = Server(process, client)
            wait_until(lambda: server.answers(until), 300)
            yield server
    finally:
        process.terminate()
        try:
            process.wait(20)
        finally:
            process.kill()
