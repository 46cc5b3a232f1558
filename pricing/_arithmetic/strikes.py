"""One arithmetic option at many strikes, which share the law of its average."""

import contextlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from pricing._arithmetic.assembly import Figures, assemble
from pricing._arithmetic.bounds import bounds
from pricing._arithmetic.claim import Claim, Estimate
from pricing._arithmetic.exact_greeks import exact_greeks
from pricing._arithmetic.methods import solve_strikes
from pricing._arithmetic.price import price_arithmetic, remembering_greek
from pricing._arithmetic.request import Request, read_request
from pricing._arithmetic.results import ArithmeticPrice
from pricing._gaussian.quoted import each_greeks
from pricing._markets.impact import Impact
from pricing._markets.market import Market
from pricing._markets.trade import Trade
from pricing._numerics.compiled import interruptible
from pricing._numerics.extrapolation import OutOfWorkError
from pricing._terms.option import Option
from pricing._values import checks
from pricing._values.errors import InvalidInputError
from pricing._values.progress import Phases, Progress

_MOST_STRIKES = 100_000
_AT_ONCE = 128  # More would save little, and their Greeks would not fit in the processor's cache.


@interruptible
def price_arithmetic_strikes(
    option: Option,
    market: Market,
    impact: Impact | None = None,
    *,
    strikes: Iterable[float],
    tolerance: float | None = None,
    greeks: bool = False,
    progress: Progress = None,
) -> tuple[ArithmeticPrice, ...]:
    """What `price_arithmetic` gives with each of `strikes` in place of the option's own.

    A hundred cost as much as a few. Under impact noise, on a basket of futures or on a smile
    they have nothing to share, and are priced one by one.
    """
    request = read_request(option, market, impact, tolerance=tolerance, greeks=greeks)
    if option.strike is None:
        raise InvalidInputError("strikes", "This option's strike floats.", "Use a fixed strike.")
    levels = checks.numbers("strikes", strikes, _MOST_STRIKES)
    phases = Phases(progress, max(len(levels), 1))
    prices: list[ArithmeticPrice] = []

    def alone(strike: float) -> ArithmeticPrice:
        struck, report = replace(option, strike=strike), phases.next(1)
        return price_arithmetic(
            struck, market, impact, tolerance=tolerance, greeks=greeks, progress=report
        )

    for start in range(0, len(levels), _AT_ONCE):
        some, shared = levels[start : start + _AT_ONCE], None
        with contextlib.suppress(OutOfWorkError):
            shared = _together(request, some)
        if shared:
            phases.next(len(some))(1.0)
        prices += shared or map(alone, some)
    phases.finish()
    return tuple(prices)


class _Solved(NamedTuple):
    claim: Claim
    strikes: list[float]  # Present values, in units of the spot.
    estimates: list[tuple[str, Estimate]]


def _solve(trade: Trade, strikes: Sequence[float], goal: float) -> _Solved:
    claim = Claim.of(trade)
    present = [(each + trade.terms.deficit) / trade.spot * claim.discount for each in strikes]
    return _Solved(claim, present, solve_strikes(claim, present, goal))


def _together(request: Request, levels: Sequence[float]) -> list[ArithmeticPrice] | None:
    trade, impact = request.trade, request.trade.impact
    remembers = (impact.transient and impact.noise) or (
        request.greeks and remembering_greek(impact)
    )
    if trade.contracts or trade.reading or trade.smile or remembers:
        return None
    goal = request.tolerance / trade.spot
    claim, strikes, estimates = _solve(trade, levels, min(goal, 1e-6) if request.greeks else goal)
    without: Sequence[Estimate | None] = [None] * len(levels)
    if trade.has_passive_impact:
        without = [each for _, each in _solve(trade.frictionless, levels, goal).estimates]
    rows = zip(strikes, estimates, bounds(claim, strikes), without, strict=True)
    figures = [Figures(method, at, own, ends, plain) for at, (method, own), ends, plain in rows]
    if not request.greeks:
        return [trade.stamp(assemble(request, claim, each, None)) for each in figures]
    prices = [trade.spot * each.settled().value for each in figures]
    slopes, shares = exact_greeks(trade, claim, strikes, prices, request.with_impact)
    pairs = zip(figures, each_greeks(slopes), shares.tolist(), strict=True)
    return [trade.stamp(assemble(request, claim, each, (own, held))) for each, own, held in pairs]
