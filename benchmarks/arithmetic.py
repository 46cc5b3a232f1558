"""What Greeks, and a hundred strikes, cost in single prices."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from app.books.options import Options
from app.books.reading.trades import read_trades
from app.jobs.plans import each_entry, plan
from app.jobs.solving import solve
from app.logs import start_logging
from app.pricers import PRICERS
from app.settings import WorkerSettings
from benchmarks.timing import in_turn, report, shown
from pricing import price_arithmetic, price_arithmetic_strikes

_ROUTE = PRICERS["arithmetic"]
_MONTHS = [month / 12 for month in range(1, 13)]
_CURVE = {"times": _MONTHS, "prices": [100 + month for month in range(12)]}
_QUOTES = {"times": _MONTHS, "values": [0.3 - 0.003 * month for month in range(12)]}
_FLAT = {"spot": 100, "rate": 0.05, "volatility": 0.2}
_QUOTED = {"spot": 100, "rate": 0.05, "forward_curve": _CURVE, "implied_volatility": _QUOTES}
_BASKET = {**_QUOTED, "forward_curve": {**_CURVE, "interpolation": "step"}}
_NOISE = {"transient": 0.05, "permanent": 0.025, "decay": 1, "noise": 0.5}
_SCHEDULES = {"12 fixings": 12, "52 fixings": 52, "252 fixings": 252, "continuous": None}
_STRIKES = np.linspace(75, 124.5, 100).tolist()


def _request(count: int | None, strike: float = 100, **blocks: Any) -> dict[str, Any]:
    fixings = {"fixing_count": count} if count else {}
    return {"option": {"strike": strike, "maturity": 1, **fixings}, "market": _FLAT, **blocks}


def _arguments(request: dict[str, Any]) -> dict[str, Any]:
    arguments = _ROUTE.read(request)[0].arguments()
    return {name: arguments[name] for name in ("option", "market", "impact", "greeks")}


def _row(work: str, many: Callable[[], object], one: Callable[[], object], most: int) -> None:
    # Several in a row, since one alone would find the processor's caches cold and flatter the rest.
    ours, unit = in_turn(many, lambda: [one() for _ in range(most)], rounds=9)
    unit /= most
    cells = shown(ours), f"one price: {shown(unit)}", f"{ours / unit:.1f}× as long"
    report(work, *cells, f"at most {most}×", ours <= most * unit)


def greeks() -> None:
    cases: tuple[tuple[str, dict[str, Any], int], ...] = (
        ("Greeks", {}, 4),
        ("Greeks under impact noise", {"impact": _NOISE}, 4),
        ("Greeks, 12 `forward_deltas` and 12 `vegas`", {"market": _QUOTED}, 6),
        ("The same on a basket of futures", {"market": _BASKET}, 6),
    )
    for name, blocks, most in cases:
        for schedule, count in {"one fixing": 1, **_SCHEDULES}.items():
            both = (_arguments(_request(count, **blocks, greeks=each)) for each in (True, False))
            many, one = (partial(price_arithmetic, **each) for each in both)
            _row(f"{name}, {schedule}", many, one, most)


def _as_a_job(requests: list[tuple[str, object]]) -> None:
    """All that the service does for them but HTTP and its cache: plan, solve and answer."""
    tasks, places = plan(requests, "")
    outcomes = [solve(each, "", lambda _: None, express=False, threads=1)[1] for each in tasks]
    assert all(entry.startswith(b'{"status":200') for entry in each_entry(places, outcomes))


def _book(count: int | None, strikes: list[float]) -> list[tuple[str, object]]:
    rows = [f"{strike},{n + 1},{count or ''},1,100,0.05,0.2" for n, strike in enumerate(strikes)]
    text = "\n".join(["strike,quantity,fixing_count,maturity,spot,rate,volatility", *rows])
    return list(read_trades(text.encode(), Options()).requests())


def strikes() -> None:
    for schedule, count in _SCHEDULES.items():
        one = _arguments(_request(count))
        ladder = partial(price_arithmetic_strikes, **one, strikes=_STRIKES)
        _row(f"100 strikes, library, {schedule}", ladder, partial(price_arithmetic, **one), 20)
        sweep: list[tuple[str, object]] = [("arithmetic", _request(count, at)) for at in _STRIKES]
        for name, many, single in (
            ("in a sweep", sweep, sweep[50:51]),
            ("in a book, once read", _book(count, _STRIKES), _book(count, [100])),
        ):
            jobs = (partial(_as_a_job, each) for each in (many, single))
            _row(f"100 strikes {name}, {schedule}", next(jobs), next(jobs), 20)


if __name__ == "__main__":
    start_logging(WorkerSettings(log_level="error"))
    greeks()
    strikes()
