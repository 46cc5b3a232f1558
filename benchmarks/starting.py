"""A new install's first answers, and a large book, against the release 4654e72.

`python -m benchmarks.starting [CHECKOUT]` takes that release from git, unless given a checkout of
it. Times are elapsed ones, so it needs a quiet machine. Every first answer starts with no kernels.
"""

import compileall
import random
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from app.schemas.examples import BASE_QUOTE
from benchmarks.server import Program, Server
from benchmarks.timing import report, shown

_RELEASE, _ROOT = "4654e72", Path(__file__).parents[1]
_BLOCKS = """from pricing import *
option = Option(average="arithmetic", strike=100, maturity=1)
market = Market(spot=100, rate=0.05, volatility=0.2)
impact = Impact(transient=0.05, permanent=0.025, decay=1, noise=0.5)
execution = Execution(buy_cost=0.5, sell_cost=0.5, min_rate=-5, max_rate=5)
"""
_CALLS = {
    "quote_hjb": "quote_hjb(option, market, impact, execution)",
    "price_arithmetic": "price_arithmetic(option, market)",
}


class _Install(NamedTuple):
    source: Path
    kernels: Path

    def seconds(self, *arguments: str) -> float:
        """To run Python with these arguments."""
        began, environment = time.perf_counter(), {"NUMBA_CACHE_DIR": str(self.kernels)}
        with Program([sys.executable, *arguments], environment, self.source) as program:
            if program.process.wait():
                program.check_alive()
        return time.perf_counter() - began

    def serving(self) -> tuple[float, float]:
        """The seconds until its first quote, and until it is ready for every route."""
        began, environment = time.perf_counter(), {"NUMBA_CACHE_DIR": str(self.kernels)}
        command = (sys.executable, "-m", "app", "serve", "--wait-seconds", "600")
        with Server(command=command, environment=environment, cwd=self.source) as server:
            client = server.ready("/healthz").client
            client.post("/hjb-quote", json=BASE_QUOTE, timeout=600).raise_for_status()
            first = time.perf_counter() - began
            server.ready()
            return first, time.perf_counter() - began


def _book(rows: int) -> str:
    """No two rows have the same market, so none can share another's work."""
    dice, lines = random.Random(0), ["type,strike,maturity,fixing_count,spot,rate,volatility"]
    for _ in range(rows):
        terms = (
            f"{dice.uniform(80, 120):.2f},{dice.uniform(0.25, 2):.4f},{dice.choice([12, 21, 52])}"
        )
        market = f"{dice.uniform(90, 110):.2f},0.05,{dice.uniform(0.15, 0.5):.3f}"
        lines.append(f"{dice.choice(['call', 'put'])},{terms},{market}")
    return "\n".join(lines)


def _compare(work: str, ours: float, released: float, target: int | None) -> None:
    cells = shown(ours), f"{_RELEASE}: {shown(released)}", f"{released / ours:.1f}× sooner"
    report(
        work, *cells, f"{target}×" if target else "", released >= target * ours if target else None
    )


def _side_by_side(script: str, ours: _Install, theirs: _Install) -> tuple[float, float]:
    """Each uses one core. Ours starts afresh until theirs ends, so both meet the same machine."""
    times: list[float] = []
    with ThreadPoolExecutor(1) as thread:
        released = thread.submit(theirs.seconds, "-c", script)
        while not released.done():
            times.append(
                ours._replace(kernels=ours.kernels / str(len(times))).seconds("-c", script)
            )
    return statistics.mean(times[:-1] or times), released.result()


def _checkout(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", _RELEASE], cwd=_ROOT)
    folder.mkdir()
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


def main(folder: Path, released: Path) -> None:
    def installs(name: str) -> list[_Install]:
        return [_Install(each, folder / name / str(n)) for n, each in enumerate((_ROOT, released))]

    for source in (_ROOT, released):  # As pip would have.
        for package in ("app", "pricing"):
            compileall.compile_dir(source / package, quiet=2)
    for name, call in _CALLS.items():
        ours, theirs = _side_by_side(_BLOCKS + call, *installs(name))
        _compare(f"A new install's first `{name}`", ours, theirs, 2)
    (ours, ready), (theirs, also) = (each.serving() for each in installs("serve"))
    _compare("`asianquote serve`, from a new install to its first quote", ours, theirs, 3)
    _compare("The same, until every route is ready", ready, also, None)

    (book := folder / "book.csv").write_text(_book(5_000))
    command = ("-m", "app", "price", str(book), "-o", str(folder / "priced.csv"))
    rounds = [[each.seconds(*command) for each in installs("serve")] for _ in range(3)]
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    _compare("Book of 5,000 arithmetic rows, command line", ours, theirs, 3)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        given = Path(sys.argv[1]).resolve() if sys.argv[1:] else _checkout(Path(name, "released"))
        main(Path(name), given)
