"""CPU time of quotes against the paper's algorithm, and of slow requests against the base quote."""

import argparse
import json
import statistics
import subprocess
import sys
import time
from functools import partial
from heapq import nlargest
from pathlib import Path
from typing import Any

from app.endpoints.hjb_quote import QUOTE
from app.pricers import PRICERS
from benchmarks.draws import SEEDS, draw
from benchmarks.timing import in_turn, report, shown
from pricing import quote_hjb

_CASES = json.loads((Path(__file__).parents[1] / "tests/data/quotes.json").read_text())["cases"]
_SLOW = json.loads(Path(__file__).with_name("slow.json").read_text(encoding="utf-8"))["cases"]
# The right bid and ask, from those cases, and the least ratio to a plain Algorithm 1.
BASE = {"arithmetic": (2.57536, 17.565335, 5000), "geometric": (2.513562, 16.127699, 15000)}


def quoting(average: str = "arithmetic", fixings: int | None = None, **options: Any) -> Any:
    base = QUOTE["base"]["value"]
    option = {**base["option"], "average": average, "fixing_count": fixings}
    return _call({**base, "option": option, **options})


def _call(request: dict[str, Any], route: str = "/hjb-quote") -> Any:
    pricer = PRICERS[route.removeprefix("/")]
    return partial(pricer.function, **pricer.read(request)[0].arguments())


def error_of(average: str, bid: float, ask: float) -> float:
    return max(abs(bid - BASE[average][0]), abs(ask - BASE[average][1]))


def _against_script(script: Path) -> None:
    """Our quotes are timed all through the script's run, which is paused meanwhile."""
    import psutil

    process = subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE)
    samples: dict[str, list[float]] = {average: [] for average in BASE}
    while process.poll() is None:
        psutil.Process(process.pid).suspend()
        for average, times in samples.items():
            times += in_turn(quoting(average), rounds=10 if average == "arithmetic" else 75)
        psutil.Process(process.pid).resume()
        time.sleep(0.5)
    result = json.loads(process.communicate()[0])
    theirs = shown(result["cpu_seconds"], error_of("arithmetic", result["bid"], result["ask"]))
    for average, times in samples.items():
        quote, seconds, target = quoting(average)(), statistics.median(times), BASE[average][2]
        ours, ratio = (
            shown(seconds, error_of(average, quote.bid, quote.ask)),
            result["cpu_seconds"] / seconds,
        )
        report(
            f"Quote, {average}",
            ours,
            f"{script.name}: {theirs}",
            f"{ratio:,.0f}×",
            f"{target:,}×",
            ratio >= target,
        )


def _in_base_quotes(name: str, call: Any, target: int) -> None:
    """Ten base quotes take turns with the call, as one is too short to be timed beside it."""
    base, result = quoting(), call()
    ours, ten = in_turn(call, lambda: [base() for _ in range(10)], rounds=3)
    codes = [warning.code for warning in result.warnings]
    report(
        name,
        shown(ours) + ", tolerance not met" * ("tolerance_not_met" in codes),
        f"base quote: {shown(ten / 10)}",
        f"{10 * ours / ten:.3g}× as long",
        f"at most {target}×",
        10 * ours <= target * ten,
    )


def _slow_requests(route: str = "") -> None:
    for case in _SLOW:
        if case["route"].startswith(route):
            call = _call(case["request"], case["route"])
            _in_base_quotes(f"`{case['route']}`, {case['name']}", call, 50)


def _slowest_drawn() -> None:
    seconds = {}
    for seed in SEEDS:
        began = time.process_time()
        quote_hjb(*draw(seed, wide=True))
        seconds[seed] = time.process_time() - began
    # The very slowest may only have been the first to load a kernel.
    calls = {
        seed: partial(quote_hjb, *draw(seed, wide=True))
        for seed in nlargest(4, seconds, seconds.__getitem__)
    }
    seed = max(calls, key=lambda seed: in_turn(calls[seed], rounds=1)[0])
    _in_base_quotes(f"Slowest of {len(SEEDS)} drawn quotes (seed {seed})", calls[seed], 200)
    for parity, name in enumerate(("geometric", "arithmetic")):
        cuts = statistics.quantiles([seconds[seed] for seed in SEEDS if seed % 2 == parity], n=10)
        figures = f"median {shown(cuts[4])}, 90 % {shown(cuts[8])}"
        report(f"Drawn {name} quotes", figures, "", "", "", None)


def _greeks() -> None:
    for name, request in (
        ("arithmetic", quoting()),
        ("geometric", quoting("geometric")),
        ("a basket of futures", _call(QUOTE["crude"]["value"])),
    ):
        ours, plain = in_turn(partial(request, greeks=True), request, rounds=41)
        figure = f"{ours / plain:.2f}× as long"
        against = f"without: {shown(plain)}"
        work = f"Quote with Greeks, {name}"
        report(work, shown(ours), against, figure, "at most 1.33×", 3 * ours <= 4 * plain)


def _against_bellman() -> None:
    for average in BASE:
        calls = quoting(average), quoting(average, method="bellman")
        [ours], [theirs] = in_turn(calls[0], rounds=101), in_turn(calls[1], rounds=1)
        errors = [error_of(average, quote.bid, quote.ask) for quote in (call() for call in calls)]
        report(
            f"Quote, {average}",
            shown(ours, errors[0]),
            f"`bellman`: {shown(theirs, errors[1])}",
            f"{theirs / ours:,.0f}×",
            "",
            None,
        )


def _against_base() -> None:
    case = max(_CASES, key=lambda case: in_turn(_call(case["request"]), rounds=1)[0])
    slowest, many = _call(case["request"]), quoting(fixings=252)
    finer = quoting(fixings=252, tolerance=1e-5)()
    for name, call, truth, target in (
        (f"Slowest reference quote ({case['name']})", slowest, (case["bid"], case["ask"]), 10),
        ("Quote with 252 fixings", many, (finer.bid, finer.ask), 3),
    ):
        (ours, base), quote = in_turn(call, quoting(), rounds=21), call()
        error = max(abs(quote.bid - truth[0]), abs(quote.ask - truth[1]))
        report(
            name,
            shown(ours, error),
            f"base quote: {shown(base)}",
            f"{ours / base:.1f}× as long",
            f"at most {target}×",
            ours <= target * base,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "scripts",
        nargs="*",
        type=Path,
        help="baselines that print bid, ask and cpu_seconds as JSON",
    )
    parser.add_argument("--slow", metavar="ROUTE", help="time only the slow requests of this route")
    options = parser.parse_args()
    if options.slow is not None:
        _slow_requests(options.slow)
        return
    _against_bellman()
    for script in options.scripts:
        _against_script(script)
    _against_base()
    _greeks()
    _slow_requests()
    _slowest_drawn()


if __name__ == "__main__":
    main()
