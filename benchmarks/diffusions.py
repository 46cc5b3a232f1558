"""Drawn local-volatility trades, each with a price that does not come from `pde`."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc
from scipy.stats import ncx2, norm

from pricing import (
    Accrued,
    ForwardCurve,
    LocalVolatility,
    Market,
    Option,
    QuotedVolatility,
    StepCurve,
    Underlying,
    price_arithmetic,
    price_local_volatility,
)

Random = np.random.Generator


class Case(NamedTuple):
    option: Option
    market: Underlying | Market
    model: LocalVolatility | None
    spot: float
    right: float
    doubt: float  # Of `right`.


def _between(random: Random, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def draw_option(
    random: Random, spot: float, deviation: float, maturity: float, listed: bool
) -> Option:
    """Any fixed-strike contract, or with `listed` one that has fixings."""
    terms: dict[str, Any] = {}
    kind = random.integers(1 if listed else 0, 4)
    if kind in (1, 2):
        terms["fixing_count"] = int(random.choice([1, 2, 3, 4, 12, 21, 52, 252]))
    if kind == 3:
        times = np.sort(random.uniform(0, 1, random.integers(1, 9)) ** random.choice([1, 3]))
        times[0] *= times.size == 1 or random.random() < 0.8
        terms["fixing_times"] = (maturity * times).tolist()
        terms["fixing_weights"] = np.exp(random.normal(0, 1.5, times.size)).tolist()
    elif random.random() < 0.3:
        terms["averaging_start"] = maturity * random.uniform(0, 0.95)
    if random.random() < 0.25 and "averaging_start" not in terms:
        average = spot * math.exp(0.3 * min(deviation, 1) * random.normal())
        terms["accrued"] = Accrued(average=average, weight=random.uniform(0.05, 0.9))
    if random.random() < 0.2:
        terms["payment_time"] = maturity + 0.1
    strike = spot * math.exp(0.8 * min(deviation, 1.5) * random.normal())
    return Option(strike=strike, maturity=maturity, type=random.choice(["call", "put"]), **terms)


def draw_market(random: Random, spot: float, maturity: float, stepped: bool = True) -> Underlying:
    rate: Any = random.uniform(-0.02, 0.1)
    if random.random() < 0.2:
        rate = StepCurve(times=[0.37 * maturity, maturity], values=[rate, random.uniform(0, 0.1)])
    if random.random() < 0.7:
        return Underlying(spot=spot, rate=rate, dividend_yield=random.uniform(-0.05, 0.1))
    prices = spot * np.exp(np.cumsum(random.normal(0, 0.03, 3)))
    times, kind = [0.31 * maturity, 0.73 * maturity, 1.5 * maturity], "log-linear"
    if stepped and random.random() < 0.5:
        prices[0], kind = spot, "step"
    curve = ForwardCurve(times=times, prices=prices.tolist(), interpolation=kind)
    return Underlying(spot=spot, rate=rate, forward_curve=curve)


def _start(random: Random, highest: float = 3.0) -> tuple[float, float, float]:
    """A spot, a maturity and the spot's relative deviation by then."""
    maturity = _between(random, 0.004, 10)
    sigma = min(_between(random, 0.03, 2.0), highest / math.sqrt(maturity))
    return _between(random, 0.01, 1e4), maturity, sigma * math.sqrt(maturity)


def _lognormal(option: Option, market: Underlying, volatility: Any) -> tuple[float, float]:
    found = price_arithmetic(option, Market(**vars(market), volatility=volatility))
    return found.price, found.error_estimate


def black_scholes(random: Random) -> Case:
    spot, maturity, deviation = _start(random, 4.9)
    option, sigma = draw_option(random, spot, deviation, maturity, False), deviation / maturity**0.5
    market, model = (
        draw_market(random, spot, maturity),
        LocalVolatility(model="black-scholes", sigma=sigma),
    )
    return Case(option, market, model, spot, *_lognormal(option, market, sigma))


def flat_surface(random: Random) -> Case:
    """With event days and a time decay: Black-Scholes in the total variance to each fixing."""
    spot, maturity, deviation = _start(random, 1.5)
    option, market = (
        draw_option(random, spot, deviation, maturity, True),
        draw_market(random, spot, maturity),
    )
    times = np.sort(random.uniform(0, 1, random.integers(1, 8)) ** 2)
    event = random.uniform(0.01, 0.9) + 0.002 * np.arange(3)
    shape = np.exp(random.normal(0, 0.4, times.size))
    order = np.argsort(times := maturity * np.append(times, event))
    sigmas = np.minimum(np.append(shape, [1, 6, 1])[order] * deviation / maturity**0.5, 4.9)
    decay = random.choice([0, 0, random.uniform(-0.5, 6)]) / max(maturity, 0.1)
    model = LocalVolatility(
        model="surface",
        times=times[order].tolist(),
        spots=[0.9 * spot, 1.2 * spot],
        volatilities=np.outer(sigmas, [1, 1]).tolist(),
        time_decay=decay,
    )
    count = option.fixing_count or 0
    ends = np.union1d(
        option.fixing_times or np.linspace(option.averaging_start, maturity, count + 1), [0]
    )
    edges = np.union1d(ends, times[times < ends[-1]])
    nodes, weights = np.polynomial.legendre.leggauss(12)
    t = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    parts = (
        (np.interp(t, times[order], sigmas) * np.exp(-decay * t)) ** 2
        @ weights
        * np.diff(edges)
        / 2
    )
    totals = np.interp(ends, edges, np.append(0, parts.cumsum()))
    steps = StepCurve(
        times=ends[1:].tolist(), values=np.minimum(np.sqrt(np.diff(totals) / np.diff(ends)), 5)
    )
    if max(steps.values) == 5:
        return flat_surface(random)
    return Case(option, market, model, spot, *_lognormal(option, market, steps))


def bachelier(random: Random) -> Case:
    spot, maturity, deviation = _start(random)
    option, market = (
        draw_option(random, spot, deviation, maturity, False),
        draw_market(random, spot, maturity),
    )
    model = LocalVolatility(model="bachelier", sigma=spot * deviation / maturity**0.5)
    formula = price_local_volatility(option, market, model)
    return Case(option, market, model, spot, formula.price, formula.error_estimate)


def cev(random: Random) -> Case:
    """One fixing, by the formulas of Schroder (1989), and of Emanuel and MacBeth for β above 1."""
    spot, maturity, deviation = _start(random, 2.0)
    beta = float(random.choice([0, 0.5, 2, random.uniform(0, 0.9), random.uniform(1.1, 2)]))
    rate, sigma = random.uniform(-0.05, 0.1), deviation / maturity**0.5
    strike, power = math.exp(min(deviation, 1) * random.normal()), 2 * (1 - beta)
    clock = sigma**2 * -math.expm1(-power * rate * maturity) / (power * rate)
    k, n, y = strike * math.exp(-rate * maturity), 2 / abs(power), 4 / (power**2 * clock)
    x, mean = k**power * y, 1.0 if beta < 1 else float(gammainc(n / 2, y / 2))
    if beta < 1:
        put = k * ncx2.sf(y, n, x) - ncx2.cdf(x, n + 2, y)
    else:
        put = k * ncx2.sf(x, n + 2, y) - ncx2.cdf(y, n, x)
    is_call = random.random() < 0.5
    option = Option(
        strike=strike * spot, maturity=maturity, fixing_count=1, type="call" if is_call else "put"
    )
    model = LocalVolatility(model="cev", sigma=sigma * spot ** (1 - beta), beta=beta)
    right = spot * float(put + (mean - k) * is_call)
    return Case(option, Underlying(spot=spot, rate=rate), model, spot, right, 1e-9 * spot)


def _shifted(option: Option, spot: float, shift: float, sigma: float) -> tuple[float, float]:
    """With no carry, where spot + `shift` is lognormal, or its negative is."""
    sign = math.copysign(1, spot + shift)
    changes: dict[str, Any] = {
        "type": option.type if sign > 0 else {"call": "put", "put": "call"}[option.type]
    }
    known, weight = (
        (option.accrued.average, option.accrued.weight or 0) if option.accrued else (0, 0)
    )
    strike = sign * (((option.strike or 0) - weight * known) / (1 - weight) + shift)
    market = Underlying(spot=abs(spot + shift), rate=0.03, dividend_yield=0.03)
    price, doubt = _lognormal(
        replace(option, strike=max(strike, 0), accrued=None, **changes), market, sigma
    )
    if strike < 0 and changes["type"] == "call":
        price -= strike * math.exp(-0.03 * (option.payment_time or option.maturity or 0))
    return (1 - weight) * price, doubt


def straight_quadratic(random: Random) -> Case:
    """With no curvature it is a shifted lognormal."""
    spot, maturity, deviation = _start(random, 1.0)
    option, a = (
        draw_option(random, spot, deviation, maturity, False),
        spot * deviation / maturity**0.5,
    )
    psi = float(random.choice([-1, 1])) * min(random.uniform(0.1, 2) / spot, 4.9 / a)
    model = LocalVolatility(model="quadratic", sigma=a, psi=psi, gamma=0)
    right = _shifted(option, spot, 1 / psi - spot, a * abs(psi))
    return Case(option, Underlying(spot=spot, rate=0.03, dividend_yield=0.03), model, spot, *right)


def black(strike: float, deviation: float) -> float:
    """Out of the money, for a forward of 1."""
    side, d = math.copysign(1, strike - 1), -math.log(strike) / deviation
    return float(
        side
        * (norm.cdf(side * (d + deviation / 2)) - strike * norm.cdf(side * (d - deviation / 2)))
    )


def shifted_volatility(strike: float, time: float, shift: float, sigma: float) -> float:
    """Black's, where 1 + `shift` is lognormal at `sigma`, for a forward of 1."""
    price = (1 + shift) * black((strike + shift) / (1 + shift), sigma * time**0.5)
    return float(brentq(lambda s: black(strike, s) - price, 1e-5, 9, xtol=1e-13)) / math.sqrt(time)


def smile(random: Random) -> Case:
    """The quotes of a shifted lognormal. What lies between them is the fit's own, and in doubt."""
    spot, maturity, deviation = _start(random, 0.35)
    option, shift = (
        draw_option(random, spot, 0.7 * deviation, maturity, False),
        random.uniform(-0.2, 0.4),
    )
    sigma, times = (
        deviation / maturity**0.5 / (1 + shift),
        maturity * np.array([0.1, 0.25, 0.5, 1.1]),
    )
    strikes = np.exp(deviation * np.linspace(-3, 3, random.integers(11, 40)))
    rows = [
        [
            shifted_volatility(k, t, shift, sigma)
            if abs(math.log(k)) < 4 * sigma * t**0.5
            else None
            for k in strikes
        ]
        for t in times
    ]
    quotes = QuotedVolatility(times=times, strikes=(spot * strikes).tolist(), values=rows)
    market = Market(spot=spot, rate=0.03, dividend_yield=0.03, implied_volatility=quotes)
    right, doubt = _shifted(option, spot, shift * spot, sigma)
    return Case(option, market, None, spot, right, doubt + 1e-6 * spot)


def repriced(random: Random) -> Case:
    """One fixing at a quote of an SSVI surface (Gatheral and Jacquier), free of arbitrage."""
    spot, maturity, deviation = _start(random, 1.0)
    times = maturity * np.sort(
        random.choice([0.02, 0.1, 0.25, 0.5, 0.75, 1], random.integers(1, 5), False)
    )
    rho, bend = random.uniform(-0.8, 0.5), random.uniform(0.2, 1.0)
    x = deviation * np.linspace(-2.5, 2, random.integers(3, 16))
    theta = deviation**2 * times[:, None] / maturity
    skew = x * bend / np.sqrt(theta * (1 + theta))
    variances = theta / 2 * (1 + rho * skew + np.sqrt((skew + rho) ** 2 + 1 - rho**2))
    rows = np.sqrt(variances / times[:, None])
    if rows.max() > 5:
        return repriced(random)
    row, column = random.integers(times.size), random.integers(x.size)
    quotes = QuotedVolatility(
        times=times.tolist(), strikes=(spot * np.exp(x)).tolist(), values=rows.tolist()
    )
    market = Market(spot=spot, rate=0.03, dividend_yield=0.03, implied_volatility=quotes)
    strike, kind = math.exp(x[column]), "call" if x[column] >= 0 else "put"
    option = Option(strike=spot * strike, maturity=times[row], fixing_count=1, type=kind)
    right = spot * math.exp(-0.03 * times[row]) * black(strike, variances[row, column] ** 0.5)
    return Case(option, market, None, spot, right, 0.0)


def draw_surface(random: Random, spot: float, maturity: float, deviation: float) -> LocalVolatility:
    """Rough in both time and spot."""
    rows, columns = random.integers(1, 6), random.integers(2, 12)
    places = np.append(random.normal(0, 1.2, columns), 0.0)
    shape = np.exp(random.normal(0, 0.3, (rows, columns + 1)) - 0.1 * np.sort(places))
    return LocalVolatility(
        model="surface",
        times=sorted(random.uniform(0, maturity, rows)),
        spots=spot * np.exp(deviation * np.sort(places)),
        volatilities=np.minimum(shape * deviation / maturity**0.5, 5),
    )


def simulated(random: Random) -> Case:
    """The models that have no formula for an average."""
    spot, maturity, deviation = _start(random, 0.6)
    option, market = (
        draw_option(random, spot, deviation, maturity, False),
        draw_market(random, spot, maturity),
    )
    option = replace(option, fixing_count=option.fixing_count and min(option.fixing_count, 21))
    sigma, beta, kind = deviation / maturity**0.5, random.uniform(0, 1.3), random.integers(3)
    if kind == 0:
        model = draw_surface(random, spot, maturity, deviation)
    elif kind == 1:
        model = LocalVolatility(model="cev", sigma=sigma * spot ** (1 - beta), beta=beta)
    else:
        psi, gamma = random.uniform(-1, 1) / spot, random.uniform(-1, 1) / spot**2
        model = LocalVolatility(model="quadratic", sigma=sigma * spot, psi=psi, gamma=gamma)
    run = price_local_volatility(option, market, model, method="monte-carlo")
    return Case(option, market, model, spot, run.price, run.error_estimate)


KINDS: dict[str, Callable[[Random], Case]] = {
    each.__name__: each
    for each in (
        black_scholes,
        flat_surface,
        bachelier,
        cev,
        straight_quadratic,
        smile,
        simulated,
        repriced,
    )
}


def draw(kind: str, seed: int) -> Case:
    return KINDS[kind](np.random.default_rng([seed, list(KINDS).index(kind)]))
