"""The arithmetic Asian option under passive impact, by conditional quasi-Monte Carlo."""

import math
from collections.abc import Callable
from dataclasses import replace

from pricing._numerics.compiled import Floats, interruptible
from pricing._passive.bumps import IMPACT_GREEKS, KINK, MARKET_GREEKS, with_forwards_held
from pricing._passive.inputs import checked_impact, checked_tolerance
from pricing._sampling.estimate import Contract, Estimate, split
from pricing._values import checks
from pricing._values.contracts import Average, Option
from pricing._values.errors import InvalidInputError
from pricing._values.markets import Impact, Market
from pricing._values.progress import Phases
from pricing._values.results import Greeks, PricingWarning, SampledPrice

FEWEST_PATHS = 1_024
MOST_PATHS = 2**24
# In paths times terms: what a caller may ask for, and what a tolerance alone may take.
_MOST_WORK = 4_000_000_000
_MOST_WORK_UNASKED = 300_000_000


def _most_paths(contract: Contract, work: int) -> int:
    paths = MOST_PATHS
    while paths > FEWEST_PATHS and paths * contract.terms(paths) > work:
        paths //= 2
    return paths


def check_arithmetic_mc(
    option: Option,
    market: Market,
    impact: Impact | None = None,
    *,
    paths: int | None = None,
    tolerance: float | None = None,
    seed: int = 0,
) -> float | None:
    """Run `price_arithmetic_mc`'s checks alone, and return the tolerance that it would use."""
    impact = checked_impact(option, market, impact)
    if option.average == Average.GEOMETRIC:
        raise InvalidInputError(
            "option.average",
            "This simulation prices arithmetic averages only.",
            "Use arithmetic; a geometric average has a closed form.",
        )
    checks.integer("seed", seed, 0, 2**64 - 1)
    if paths is None:
        return checked_tolerance(tolerance, market)
    paths, contract = (
        checks.integer("paths", paths, 1, MOST_PATHS),
        Contract(option, market, impact),
    )
    if paths * contract.terms(paths) > _MOST_WORK:
        raise InvalidInputError(
            "paths",
            f"Paths times time steps is over the limit of {_MOST_WORK:,}.",
            f"Use at most {_most_paths(contract, _MOST_WORK):,} paths for this contract.",
        )
    return None if tolerance is None else checked_tolerance(tolerance, market)


@interruptible
def price_arithmetic_mc(
    option: Option,
    market: Market,
    impact: Impact | None = None,
    *,
    paths: int | None = None,
    tolerance: float | None = None,
    seed: int = 0,
    greeks: bool = False,
    progress: Callable[[float], object] | None = None,
) -> SampledPrice:
    """Price an arithmetic Asian option for a holder who does not trade.

    Runs `paths` paths, rounded up to suit Sobol points, or else until the standard error is within
    `tolerance` (absolute; spot × 1e-5 by default). Given both, `paths` is the most to run.
    """
    tolerance = check_arithmetic_mc(
        option, market, impact, paths=paths, tolerance=tolerance, seed=seed
    )
    wanted = (*MARKET_GREEKS, "theta", *(IMPACT_GREEKS if impact else ())) if greeks else ()
    given, seed = impact or Impact(), int(seed)
    contract, phases = Contract(option, market, given), Phases(progress, 1.0)
    twin = Contract(option, market, replace(given, transient=0.0)) if given.transient else None

    most = max(int(paths), FEWEST_PATHS) if paths else FEWEST_PATHS
    count = most if tolerance is None else FEWEST_PATHS
    while True:
        share = (count / max(most, 2**18) if tolerance else 1.0) / (2 if twin else 1)
        result = frictionless = contract.estimate(count, seed, wanted, phases.next(share))
        if twin:
            frictionless = twin.estimate(count, seed, (), phases.next(share))
        error = _standard_error(result)
        worst = max(error, _standard_error(frictionless))
        if tolerance is None or worst <= max(tolerance, 1e-11 * float(result.prices[0])):
            break
        most = most if paths else _most_paths(contract, _MOST_WORK_UNASKED)
        if count >= most:
            break
        # Aim well past the tolerance, so that stopping seldom hangs on a luckily small error.
        count = min(count * 2 ** min(math.ceil(1.5 * math.log2(1.5 * worst / tolerance)), 6), most)

    warnings = [KINK] if greeks and result.certain_at_strike else []
    if tolerance is not None and worst > tolerance:
        message = (
            f"The standard error reached {worst:.2g}, short of the tolerance of {tolerance:g}."
        )
        warnings.append(PricingWarning(code="tolerance_not_met", message=message))
    phases.finish()
    from scipy.special import stdtrit

    (scramblings, digits), price = split(count), max(float(result.prices.mean()), 0.0)
    margin, without = (
        float(stdtrit(scramblings - 1, 0.975)) * error,
        float(frictionless.prices.mean()),
    )
    unmoved = {"permanent": 0.0} if impact else {}
    slopes = _summarise(result, lambda x: float(x.mean()), unmoved)
    doubts = _summarise(
        result, lambda x: _error_of_mean(x) + result.greek_bias * abs(float(x.mean())), unmoved
    )
    return SampledPrice(
        price=price,
        frictionless_price=max(without, 0.0),
        impact_premium=price - max(without, 0.0),
        standard_error=error,
        confidence_interval=(max(price - margin, 0.0), price + margin),
        paths=scramblings * 2**digits,
        seed=seed,
        greeks=with_forwards_held(slopes, option, market, price),
        greek_standard_errors=with_forwards_held(doubts, option, market, -error),
        method="conditional-sobol",
        warnings=tuple(warnings),
    )


def _error_of_mean(estimates: Floats) -> float:
    scale = float(abs(estimates).max()) or 1.0  # Squares of tiny or huge prices leave the floats.
    return scale * float((estimates / scale).std(ddof=1)) / math.sqrt(estimates.size)


def _standard_error(estimate: Estimate) -> float:
    return _error_of_mean(estimate.prices) + estimate.bias


def _summarise(
    estimate: Estimate, statistic: Callable[[Floats], float], others: dict[str, float]
) -> Greeks | None:
    if not estimate.greeks:
        return None
    return Greeks(**{name: statistic(each) for name, each in estimate.greeks.items()}, **others)
