"""From quoted volatilities to those that the pricers take."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing._markets.curves import QuotedVolatility, StepCurve, derived_steps
from pricing._markets.forwards import INSTANT, Forwards
from pricing._markets.timing import all_passed, label
from pricing._numerics.compiled import Floats
from pricing._terms.averaging import Terms
from pricing._terms.moments import listed
from pricing._values.errors import InvalidInputError
from pricing._values.results import PricingWarning

FIELD = "market.implied_volatility"


class VarianceSteps(NamedTuple):
    """How one underlying's variance rate, constant up to each of `ends`, follows the quotes."""

    ends: Floats
    by_quote: Floats  # Each step's derivative by each quote.
    ageing: Floats  # Each step's derivative by time passing, with the quotes held.


class Contracts(NamedTuple):
    """The futures that an average draws on, if they do not move as one.

    Each is lognormal, at its own multiple of the trade's volatility.
    """

    ends: Floats  # The last time at which each but the last is the front one.
    expiries: Floats
    scales: Floats
    decay: float
    by_quote: Floats | None = None  # Each scale's derivative by each implied volatility.


class Volatility(NamedTuple):
    level: float | StepCurve
    steps: VarianceSteps | None = None
    contracts: Contracts | None = None
    warnings: tuple[PricingWarning, ...] = ()

    @property
    def quotes_used(self) -> list[int]:
        follows = self.steps or self.contracts
        by_quote = follows.by_quote if follows else None
        return [] if by_quote is None else np.flatnonzero(by_quote.any(axis=0)).tolist()


def of_one_underlying(
    quotes: QuotedVolatility, values: Sequence[float], times: list[float], terms: Terms
) -> Volatility:
    """Total variance is linear between expiries, and the last quote holds beyond them."""
    live = [n for n, t in enumerate(times) if t > 0]
    if not live:
        raise all_passed(FIELD)
    by_quote, ageing, rates = np.zeros((len(live) + 1, len(times))), [], []
    start, before, earlier = 0.0, 0.0, live[0]
    for step, n in enumerate(live):
        sigma, length = values[n], times[n] - start
        gained = sigma**2 * times[n] - before**2 * start
        if gained < -1e-12 * before**2 * start or length <= 0:
            raise _falling(quotes, earlier, n, before * math.sqrt(start / times[n]), length)
        rates.append(sigma**2 if sigma == before else max(gained, 0.0) / length)
        by_quote[step, earlier] = -2 * before * start / length
        by_quote[step, n] += 2 * sigma * times[n] / length
        ageing.append((before**2 - sigma**2) / length if step else 0.0)
        start, before, earlier = times[n], sigma, n
    by_quote[-1, earlier] = 2 * before
    ends, warnings = [*(times[n] for n in live), math.inf], []
    if terms.last_observed > start + 1e-6:
        message = (
            f"The last implied volatility, of {label(quotes, -1)}, was held beyond its expiry."
        )
        warnings.append(PricingWarning(code="volatility_extrapolated", message=message))
    return Volatility(
        derived_steps(ends, [*map(math.sqrt, rates), before]),
        VarianceSteps(np.array(ends), by_quote, np.array([*ageing, 0.0])),
        warnings=tuple(warnings),
    )


def _falling(
    quotes: QuotedVolatility, earlier: int, later: int, least: float, length: float
) -> InvalidInputError:
    pair = f"{label(quotes, earlier)} and {label(quotes, later)}"
    if length <= 0:
        return InvalidInputError(f"{FIELD}.dates", f"{pair} have one time.", "Keep one of them.")
    least = math.ceil(least * 1e5) / 1e5
    return InvalidInputError(
        f"{FIELD}.values[{later}]",
        f"The total variance falls between {pair}, which one underlying's cannot do.",
        f"Quote at least {least:g} ({100 * least:g} %) there. If these are the volatilities "
        "of separate futures contracts, give a forward_curve with step interpolation.",
    )


def _last_uses(forwards: Forwards, terms: Terms) -> dict[int, float]:
    """For each contract whose price the payoff takes after today, the last time that it does."""
    times, rolls = terms.weights.times, forwards.rolls
    if terms.weights.density:
        # A contract that is the front one only while its roll takes place does not count.
        inside = (rolls > terms.weights.start + 3 * INSTANT) & (rolls < terms.maturity)
        times = np.append(rolls[inside], max(terms.maturity - 3 * INSTANT, terms.weights.start))
    if terms.strike is None and terms.maturity:
        times = np.append(times, terms.maturity)
    return dict(zip(forwards.front(np.sort(times)).tolist(), np.sort(times).tolist(), strict=True))


def _contracts(forwards: Forwards, used: list[int], scales: Floats) -> Contracts:
    assert forwards.expiries is not None
    ends = forwards.rolls[np.array(used[:-1]) - forwards.sources[0]]
    return Contracts(ends, forwards.expiries[used], scales, forwards.decay)


def shared_by_contracts(level: float | StepCurve, forwards: Forwards, terms: Terms) -> Volatility:
    """Every contract has one volatility, and they may be only partly correlated."""
    used = list(_last_uses(forwards, terms)) if forwards.decay else []
    if len(used) < 2:
        return Volatility(level)
    return Volatility(level, contracts=_contracts(forwards, used, np.ones(len(used))))


def of_each_contract(
    quotes: QuotedVolatility,
    values: Sequence[float],
    times: list[float],
    forwards: Forwards,
    terms: Terms,
    names: list[str],
) -> Volatility:
    """`values` has one for each expiry. `names` are the contracts', for messages."""
    assert forwards.expiries is not None
    expiries, first = forwards.expiries, int(forwards.sources[0])
    uses, t = _last_uses(forwards, terms), np.array(times)
    owners = expiries.searchsorted(t - 1e-6)
    if not (current := np.flatnonzero(owners >= first)).size:
        raise all_passed(FIELD)
    weights, missing, passed_over = np.zeros((max(len(uses), 1), t.size)), [], []
    for row, (contract, last) in zip(weights, uses.items(), strict=False):
        own = np.flatnonzero(owners == contract)
        if own.size:
            # Of several options on one contract, the first to outlast its fixings suits them best.
            chosen = own[min(int(t[own].searchsorted(last - 1e-6)), own.size - 1)]
            row[chosen] = 1.0
            passed_over += [label(quotes, n) for n in own.tolist() if n != chosen and t[n] > 0]
        else:
            place = float(np.interp(expiries[contract], t[current], np.arange(current.size)))
            row[current] = np.maximum(1 - abs(np.arange(current.size) - place), 0.0)
            missing.append(names[contract])
    if not uses:
        weights[0, current[0]] = 1.0
    sigmas, warnings = weights @ np.array(values), _warnings(missing, passed_over)
    if len(uses) < 2:
        steps = VarianceSteps(np.array([math.inf]), 2 * sigmas[0] * weights, np.zeros(1))
        return Volatility(float(sigmas[0]), steps, warnings=warnings)
    level = max(float(sigmas.max()), 1e-9)
    contracts = _contracts(forwards, list(uses), sigmas / level)._replace(by_quote=weights / level)
    return Volatility(level, contracts=contracts, warnings=warnings)


def _warnings(missing: list[str], passed_over: list[str]) -> tuple[PricingWarning, ...]:
    found = []
    if missing:
        message = (
            f"No implied volatility expires with the contract of {listed(missing, 12)}, so it was "
            "read off the nearest expiries, linearly. Give one for each contract."
        )
        found.append(PricingWarning(code="volatility_interpolated", message=message))
    if passed_over:
        message = (
            "A contract has one volatility, that of its first expiry to outlast its fixings. "
            f"So these were not used: {listed(passed_over, 12)}."
        )
        found.append(PricingWarning(code="unused_volatilities", message=message))
    return tuple(found)
