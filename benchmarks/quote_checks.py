"""Checks of a quote that do not rest on its own grids: widening limits, a second solver, bumps."""

import math
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from benchmarks.draws import Contract, draw, draw_generous, widened
from benchmarks.one_fixing import one_fixing_price
from pricing import Quote, quote_hjb

SIDES = {"bid": -1.0, "ask": 1.0}
_RUNG, _RUNGS = 1.4, 14


class Gap(NamedTuple):
    """How far a price is from where it should be, in tolerances, and how far it might be."""

    size: float
    allowed: float
    warned: bool
    where: str


def tolerance_of(contract: Contract, price: float) -> float:
    return 1e-5 * max(contract.market.spot or 0.0, price)


def warns(quote: Quote, code: str) -> bool:
    return any(warning.code == code for warning in quote.warnings)


def ladder(contract: Contract, closing: int) -> dict[float, Quote]:
    """Quotes as both limits widen, to past any leap. Then `closing` more home in on that leap."""
    quotes: dict[float, Quote] = {}

    def leaps(factor: float) -> bool:
        quotes[factor] = quote_hjb(*widened(contract, factor), schedule_points=2)
        return warns(quotes[factor], "spot_driven_up")

    for high in (_RUNG**rung for rung in range(_RUNGS)):
        if leaps(high):
            low = high / _RUNG
            leaps(high * _RUNG)
            for _ in range(closing):
                middle = math.sqrt(low * high)
                low, high = (low, middle) if leaps(middle) else (middle, high)
            break
    return dict(sorted(quotes.items()))


def reversals(contract: Contract, quotes: dict[float, Quote], name: str) -> list[Gap]:
    """A wider limit allows all that a narrower did. Each price's worst step the wrong way."""
    worst: dict[tuple[str, float], Gap] = {}
    for (_, narrow), (factor, wide) in combinations(quotes.items(), 2):
        warned = warns(narrow, "tolerance_not_met") or warns(wide, "tolerance_not_met")
        for side, sign in SIDES.items():
            unit = tolerance_of(contract, getattr(wide, side))
            size = sign * (getattr(narrow, side) - getattr(wide, side)) / unit
            allowed = sum(getattr(each.error_estimates, side) for each in (narrow, wide)) / unit
            gap = Gap(size, allowed, warned, f"{name}, {side} at {factor:.4g}×")
            known = worst.setdefault((side, factor), gap)
            worst[side, factor] = max(known, gap, key=lambda each: each.size - each.allowed)
    return list(worst.values())


def as_limits_widen(seed: int, closing: int = 3) -> list[Gap]:
    contract = draw_generous(seed)
    return reversals(contract, ladder(contract, closing), f"seed {seed}")


def against_second_solver(seed: int, closing: int = 2, every: int = 2) -> list[Gap]:
    """With one fixing. A price counts only if that solver's own error is well within tolerance."""
    contract, gaps = draw_generous(seed, one_fixing=True), []
    for factor, quote in list(ladder(contract, closing).items())[::-every]:
        for side in SIDES:
            right, doubt = one_fixing_price(widened(contract, factor), side)
            unit, error = tolerance_of(contract, right), getattr(quote.error_estimates, side)
            if doubt < 0.3 * max(unit, error):
                size, warned = abs(getattr(quote, side) - right), warns(quote, "tolerance_not_met")
                where = f"seed {seed}, {side} at {factor:.4g}×"
                gaps.append(Gap(size / unit, (error + doubt) / unit, warned, where))
    return gaps


def bumped(contract: Contract, step: float) -> dict[str, tuple[float, float]]:
    """Each side's delta and gamma by differences of fourth order, over `step` of the spot."""
    option, market, *rest = contract
    spot = market.spot or 0.0
    h, tolerance = step * spot, 1e-4 * step * spot
    quotes = [
        quote_hjb(option, replace(market, spot=spot + n * h), *rest, tolerance=tolerance)  # type: ignore[arg-type]
        for n in range(-2, 3)
    ]
    found = {}
    for side in SIDES:
        a, b, c, d, e = (getattr(quote, side) for quote in quotes)
        found[side] = (
            (8 * (d - b) - e + a) / (12 * h),
            (16 * (d + b) - 30 * c - e - a) / (12 * h**2),
        )
    return found


def against_bumps(seed: int) -> list[Gap]:
    """A tolerance is 0.001 of delta, and 1 % of gamma or of a twentieth of that at the money."""
    contract, gaps = draw(seed, wide=False), []
    option, market, *_ = contract
    quote, spot = quote_hjb(*contract, greeks=True), market.spot or 0.0
    volatility = getattr(market.volatility, "values", [market.volatility])[0]
    deviation = volatility * math.sqrt(max(option.fixing_times or [option.maturity or 0.0]) / 3)
    for side, (delta, gamma) in bumped(contract, 0.15 * deviation).items():
        greeks, scale = getattr(quote, f"{side}_greeks"), max(abs(delta), 1.0)
        sizes = {
            "delta": abs(greeks.delta - delta) / (1e-3 * scale),
            "gamma": abs(greeks.gamma - gamma)
            / (0.01 * max(abs(gamma), 0.02 * scale / (deviation * spot))),
        }
        warned = warns(quote, "greeks_not_settled")
        gaps += [
            Gap(size, 1.0, warned, f"seed {seed}, {side} {name}") for name, size in sizes.items()
        ]
    return gaps
