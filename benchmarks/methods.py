"""Each arithmetic method's error and cost: a table and a plot in docs/mathematics."""

from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from benchmarks import peers, speed
from benchmarks.timing import in_turn, shown
from pricing import Market, Option, PricingError, price_arithmetic

_METHODS = (
    "auto vecer rogers-shi two-variable-pde laplace hartman-watson curran stratified lognormal"
)
_CONTRACTS = ((0.2, 1, 12), (0.2, 1, None), (1.0, 4, None))  # Volatility, maturity and fixings.


def table() -> None:
    for method in _METHODS.split():
        cells = []
        for volatility, maturity, fixings in _CONTRACTS:
            option = Option(strike=100, maturity=maturity, fixing_count=fixings)
            price = partial(
                price_arithmetic, option, Market(spot=100, rate=0.05, volatility=volatility)
            )
            truth = price(method="vecer" if fixings else "laplace", tolerance=1e-10).price
            try:
                error = max(abs(price(method=method).price - truth), 1e-13)
                cells.append(shown(in_turn(partial(price, method=method), rounds=3)[0], error))
            except PricingError:
                cells.append("refuses")
        print(f"| `{method}` | {' | '.join(cells)} |")


def _line(axes: Any, label: str, calls: list[Any], error: Any) -> None:
    times = [1e3 * in_turn(call, rounds=1 if "ellman" in label else 3)[0] for call in calls]
    axes.loglog(times, [max(error(call()), 1e-12) for call in calls], "o-", label=label)


def plot() -> None:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    for average in speed.BASE:
        best = speed.quoting(average, tolerance=3e-7)()
        error = partial(lambda best, q: max(abs(q.bid - best.bid), abs(q.ask - best.ask)), best)
        _line(
            left,
            average,
            [speed.quoting(average, tolerance=t) for t in (3e-3, 3e-4, 1e-4, 1e-5)],
            error,
        )
        grids = [speed.quoting(average, method="bellman", grid={"steps": n}) for n in (15, 30, 60)]
        _line(left, f"{average}, Bellman method", grids, error)
    truth = peers.exact(252, "vecer", 1e-9)
    for label, calls in {
        "/arithmetic": [partial(peers.exact, 252)],
        "/arithmetic-mc": [partial(peers.sampled, 4**n) for n in (5, 6, 7, 8)],
        "PyFENG, Choi": [partial(peers.choi, 252, nodes) for nodes in ((3,), (3, 3), (5, 3, 3))],
        "QuantLib, Sobol": [partial(peers.quantlib_sampled, 4**n - 1) for n in (5, 6, 7)],
    }.items():
        _line(right, label, calls, lambda price: abs(price - truth))
    for axes, title in ((left, "The base quote"), (right, "An arithmetic price, 252 fixings")):
        axes.set(title=title, xlabel="CPU milliseconds", ylabel="Error, with spot 100")
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    figure.savefig(
        Path(__file__).parents[1] / "docs/mathematics/performance.png",
        dpi=100,
        metadata={"Software": None},
    )


if __name__ == "__main__":
    table()
    plot()
