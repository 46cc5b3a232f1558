"""Restart time, latency and worker memory of a real service on loopback. Memory needs Linux."""

import statistics
import time
from pathlib import Path
from typing import Any

from app.schemas.examples import QUOTE
from benchmarks.server import Server, running_server


def _request(**changes: Any) -> dict[str, Any]:
    return {**QUOTE["base"]["value"], **changes}


def _milliseconds(server: Server, request: dict[str, Any]) -> float:
    began = time.perf_counter()
    server.client.post("/hjb-quote", json=request).raise_for_status()
    return 1e3 * (time.perf_counter() - began)


def _peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def _report(name: str, figure: float, unit: str, target: float) -> None:
    verdict = "met" if figure < target else "MISSED"
    print(f"{name}: {figure:.1f} {unit} (target under {target:g}: {verdict})")


def main() -> None:
    with running_server("--workers", "1"):
        pass  # Leaves compiled kernels on disk.
    began = time.perf_counter()
    with running_server("--workers", "2") as server:
        _report("restart until ready", time.perf_counter() - began, "s", 10)
        _report("first quote", _milliseconds(server, _request()), "ms", 1000)
        fresh = [_milliseconds(server, _request(tolerance=1e-3 + n * 1e-9)) for n in range(1, 31)]
        print(f"uncached quote: {statistics.median(fresh):.1f} ms")
        cached = [_milliseconds(server, _request()) for _ in range(200)]
        print(f"cached quote: {statistics.median(cached):.1f} ms")
        # The finest grids that the work limit allows, then the most paths.
        _milliseconds(server, _request(tolerance=1e-12, simulate={"paths": 200_000, "steps": 1}))
        long = {"average": "arithmetic", "strike": 100, "maturity": 30}
        _milliseconds(server, _request(option=long, tolerance=1e-12))
        peak = max(_peak_megabytes(worker.pid) for worker in server.descendants())
        _report("peak memory of a worker", peak, "MB", 500)


if __name__ == "__main__":
    main()
