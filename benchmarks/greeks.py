"""Each passive route's Greeks against bumps of the request, on drawn trades.

A Greek's error is what it would misjudge a typical move by, as a share of the option's own scale:
the deviation of the average.
"""

import argparse
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from benchmarks import diffusions
from pricing import (
    Accrued,
    Average,
    Impact,
    LocalVolatility,
    Market,
    Option,
    QuotedVolatility,
    StepCurve,
    price_arithmetic,
    price_arithmetic_mc,
    price_geometric,
    price_local_volatility,
)

ALLOWED = 2e-3


class Trade(NamedTuple):
    option: Option
    market: Any
    model: LocalVolatility | None = None


def _plus(value: Any, step: float) -> Any:
    if isinstance(value, StepCurve | QuotedVolatility):
        return replace(value, values=(np.array(value.values) + step).tolist())
    return value + step


def by_spot(trade: Trade, step: float) -> Trade:
    market, ratio = trade.market, 1 + step / trade.market.spot
    curve = market.forward_curve
    curve = curve and replace(curve, prices=[each * ratio for each in curve.prices])
    return trade._replace(market=replace(market, spot=market.spot * ratio, forward_curve=curve))


def by_volatility(trade: Trade, step: float) -> Trade:
    market, model = trade.market, trade.model
    if model is None:
        name = "implied_volatility" if market.implied_volatility else "volatility"
        return trade._replace(market=replace(market, **{name: _plus(getattr(market, name), step)}))
    if model.sigma:
        return trade._replace(model=replace(model, sigma=model.sigma + step))
    table = np.add(np.array(model.volatilities), step).tolist()
    return trade._replace(model=replace(model, volatilities=table))


def by_rate(trade: Trade, step: float) -> Trade:
    return trade._replace(market=replace(trade.market, rate=_plus(trade.market.rate, step)))


def by_last_forward(trade: Trade, step: float) -> Trade:
    curve = trade.market.forward_curve
    curve = replace(curve, prices=[*curve.prices[:-1], curve.prices[-1] + step])
    return trade._replace(market=replace(trade.market, forward_curve=curve))


def by_time(trade: Trade, step: float) -> Trade:
    """With the spot and every quote held, and a continuous average accruing at that spot."""
    option, market, model = trade

    def sooner(block: Any) -> Any:
        timed = getattr(block, "times", None)
        return replace(block, times=[t - step for t in timed]) if timed else block

    maturity, start = option.maturity or 0.0, option.averaging_start
    changes: dict[str, Any] = {"maturity": maturity - step, "averaging_start": max(start - step, 0)}
    changes["payment_time"] = option.payment_time and option.payment_time - step
    if times := fixing_times(option):
        times = [t and t - step for t in times]
        changes.update(fixing_times=times, fixing_count=None, averaging_start=0)
    elif not start:
        average, weight = vars(option.accrued).values() if option.accrued else (1.0, 0.0)
        more, prices = (1 - weight) * step / maturity, np.array([average, market.spot])
        geometric = option.average == Average.GEOMETRIC
        mean = np.average(np.log(prices) if geometric else prices, weights=[weight, more])
        changes["accrued"] = Accrued(
            average=math.exp(mean) if geometric else mean, weight=weight + more
        )
    market = replace(market, **{name: sooner(each) for name, each in vars(market).items()})
    return Trade(replace(option, **changes), market, sooner(model))


def fixing_times(option: Option) -> list[float]:
    if option.fixing_count:
        ends = np.linspace(option.averaging_start, option.maturity or 0, option.fixing_count + 1)
        return list(ends[1:])
    return list(option.fixing_times or ())


def _market(random: np.random.Generator, kind: str, base: Any, sigma: float, life: float) -> Market:
    if kind == "plain":
        return Market(**vars(base), volatility=sigma)
    times, levels = [0.3 * life, 0.7 * life, 1.2 * life], sigma * np.array([1.1, 1.0, 1.0])
    if kind == "quoted":
        quotes = QuotedVolatility(times=times, values=levels.tolist())
        return Market(**vars(base) | {"implied_volatility": quotes})
    x = np.linspace(-1.3, 1.3, 5)
    rows = np.outer(levels, 1 + random.uniform(-0.1, 0.1) * x + 0.02 * x**2).tolist()
    columns: dict[str, Any] = {"deltas": [-0.1, -0.25, 0.5, 0.25, 0.1]}
    if base.forward_curve or random.random() < 0.5:
        columns = {"strikes": (base.spot * np.exp(x * sigma * life**0.5)).tolist()}
    quotes = QuotedVolatility(times=times, values=rows, **columns)
    return Market(**vars(base) | {"implied_volatility": quotes})


def _route(name: str, impact: Impact | None, tolerance: float) -> Callable[[Trade, bool], Any]:
    def price(trade: Trade, greeks: bool) -> Any:
        option, market, model = trade
        if name == "local-vol":
            return price_local_volatility(option, market, model, method="pde", tolerance=tolerance)
        if name == "geometric":
            return price_geometric(option, market, impact, greeks=greeks)
        if name == "arithmetic-mc":
            return price_arithmetic_mc(option, market, impact, paths=2**14, greeks=greeks)
        return price_arithmetic(option, market, impact, tolerance=tolerance, greeks=greeks)

    return price


KINDS = {
    "geometric": ("plain", "quoted", "smile"),
    "arithmetic": ("plain", "quoted", "smile"),
    "arithmetic-mc": ("plain", "quoted"),
    "local-vol": ("bachelier", "cev", "quadratic", "surface", "smile"),
}


def _model(
    random: np.random.Generator, kind: str, spot: float, sigma: float, life: float
) -> LocalVolatility:
    if kind == "surface":
        drawn = diffusions.draw_surface(random, spot, life, sigma * life**0.5)
        return replace(drawn, times=[0.1 * life + t for t in drawn.times or ()])
    beta = random.uniform(0, 1.5)
    fields: dict[str, dict[str, Any]] = {
        "bachelier": {"sigma": sigma * spot},
        "cev": {"sigma": sigma * spot ** (1 - beta), "beta": beta},
        "quadratic": {
            "sigma": sigma * spot,
            "psi": 0.5 / spot,
            "gamma": 0.4 / spot**2,
            "centre": spot,
        },
    }
    return LocalVolatility(model=kind, **fields[kind])


def _unsmoothed(trade: Trade, delta: float, gamma: float, step: float) -> tuple[float, float]:
    """Differences average gamma over the step, and it has kinks: only gamma × σ² is smooth."""
    model, spot, x = trade.model, trade.market.spot, np.linspace(-1, 1, 2001)
    assert model
    sigmas = np.interp(spot + step * x, np.array(model.spots), np.array(model.volatilities)[0])
    shares = (1 - abs(x)) * (sigmas[1000] / sigmas) ** 2 / 1000
    gamma /= shares.sum()
    return delta - 0.5 * gamma * step * float(shares @ np.sign(x)), gamma


def errors(route: str, kind: str, seed: int) -> dict[str, float]:
    random = np.random.default_rng(seed)
    spot, life = 10 ** random.uniform(0, 3), 10 ** random.uniform(-1.7, 0.5)
    sigma = random.uniform(0.1, min(0.8, 0.5 / life**0.5))
    option = diffusions.draw_option(random, spot, sigma * life**0.5, life, False)
    base, impact = (
        diffusions.draw_market(random, spot, life, route != "local-vol" or kind != "smile"),
        None,
    )
    if route == "local-vol" and kind != "smile":
        trade = Trade(option, base, _model(random, kind, spot, sigma, life))
    else:
        average = Average.GEOMETRIC if route == "geometric" else Average.ARITHMETIC
        if route != "local-vol" and random.random() < 0.2:
            option = replace(option, strike=None, strike_style="floating")
        trade = Trade(replace(option, average=average), _market(random, kind, base, sigma, life))
        if route != "local-vol" and random.random() < 0.4:
            impact = Impact(transient=0.05, decay=3 / life, noise=3 * sigma / life, correlation=0.3)
    times = fixing_times(option)
    soonest = min((t for t in times if t), default=option.averaging_start or life)
    weights = np.array(option.fixing_weights or np.ones(len(times)))
    horizon = float(np.average(np.sqrt(times), weights=weights)) if times else 0.6 * life**0.5
    move = spot * sigma * horizon
    price = _route(route, impact, 2e-5 * move)
    found = price(trade, True)

    def differences(bump: Callable[[Trade, float], Trade], step: float) -> tuple[float, float]:
        up, down = (price(bump(trade, each), False).price for each in (step, -step))
        return (up - down) / (2 * step), (up + down - 2 * found.price) / step**2

    level = trade.model.sigma if trade.model and trade.model.sigma else sigma
    moment = 0.01 * min(soonest, life)
    once, twice = (price(by_time(trade, n * moment), False).price for n in (1, 2))
    delta, gamma = differences(by_spot, 0.05 * move)
    if kind == "surface":
        delta, gamma = _unsmoothed(trade, delta, gamma, 0.05 * move)
    greeks = found.greeks
    misses = {
        "delta": (greeks.delta - delta) * move,
        "gamma": (greeks.gamma - gamma) * move**2 / 2,
        "vega": (greeks.vega - differences(by_volatility, 0.01 * level)[0]) * level,
        "theta": (greeks.theta - (4 * once - twice - 3 * found.price) / (2 * moment)) * soonest,
        "rho": (greeks.rho - differences(by_rate, 0.02 * move / spot / life)[0])
        * move
        / spot
        / life,
    }
    if base.forward_curve:
        slope = differences(by_last_forward, 0.02 * move)[0]
        misses["forward_deltas"] = (greeks.forward_deltas[-1] - slope) * move
    return {name: abs(miss) / move for name, miss in misses.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=25, help="of each route and kind")
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--routes", nargs="+", default=list(KINDS), choices=list(KINDS))
    given = parser.parse_args()
    print(f"| Route | Volatility | Greeks within {ALLOWED:g} | Worst |\n|---|---|---|---|")
    for route in given.routes:
        for kind in KINDS[route]:
            found = [
                (error, name, seed)
                for seed in range(given.first, given.first + given.count)
                for name, error in errors(route, kind, seed).items()
            ]
            within, (error, name, seed) = sum(each[0] < ALLOWED for each in found), max(found)
            worst = f"{error:.1e}, {name}, seed {seed}"
            print(f"| {route} | {kind} | {within} of {len(found)} | {worst} |", flush=True)


if __name__ == "__main__":
    main()
