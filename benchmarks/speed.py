"""CPU time of the base quotes, with both schedules, against the paper's algorithm in one run."""

import argparse
import json
import statistics
import subprocess
import sys
import time
from pathlib import Path

from pricing import Execution, Impact, Market, Option, quote_hjb

# The right bid and ask, from tests/data/quotes.json, and the least ratio to the baseline.
_CASES = {"arithmetic": (2.57536, 17.565335, 300), "geometric": (2.513562, 16.127699, 3000)}


def _time_quote(average: str) -> tuple[float, float]:
    """The median CPU seconds, and the larger error of the bid and the ask."""
    seconds = []
    for _ in range(31):
        began = time.process_time()
        quote = quote_hjb(
            Option(average=average, strike=100, maturity=1),
            Market(spot=100, rate=0.05, volatility=0.2),
            Impact(transient=0.05, permanent=0.025, decay=1, noise=0.5),
            Execution(buy_cost=0.5, sell_cost=0.5, min_rate=-5, max_rate=5),
        )
        seconds.append(time.process_time() - began)
    bid, ask, _ = _CASES[average]
    return statistics.median(seconds[1:]), max(abs(quote.bid - bid), abs(quote.ask - ask))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "baselines",
        nargs="*",
        type=Path,
        default=[Path(__file__).with_name("bellman.py")],
        help="scripts that print bid, ask and cpu_seconds as JSON",
    )
    scripts = parser.parse_args().baselines
    timings = {average: _time_quote(average) for average in _CASES}
    for script in scripts:
        baseline = json.loads(subprocess.check_output([sys.executable, script]))
        print(f"{script.name}: {baseline['cpu_seconds']:.1f} s,", end=" ")
        print(f"bid {baseline['bid']:.3f}, ask {baseline['ask']:.3f}")
        for average, (seconds, error) in timings.items():
            ratio, target = baseline["cpu_seconds"] / seconds, _CASES[average][2]
            print(f"  {average}: {1e3 * seconds:.1f} ms, error {error:.1e}, {ratio:,.0f}×", end=" ")
            print(f"(target {target:,}×: {'met' if ratio >= target else 'MISSED'})")


if __name__ == "__main__":
    main()
