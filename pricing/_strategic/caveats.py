"""What a quote warns of."""

import math

from pricing._hjb import BUYER, Problem, Trader, limit_for_rise
from pricing._markets.depth import Assumed
from pricing._strategic.results import TradingPath
from pricing._values.results import PricingWarning

LIMITS = {1.0: "execution.max_rate", -1.0: "execution.min_rate"}
PARTICIPATION = "depth.participation"
_MANY_TIMES = 10.0
ONE_UNIT = PricingWarning(
    code="quantity_is_one",
    message="This is a quote on one unit of the underlying, which it is worth nobody's while to "
    "move the market for. The spread grows with option.quantity: give the size of the trade.",
)


def one_factor_warnings(
    tolerance: float, name: str, basket: float, one_factor: float, premium: float
) -> list[PricingWarning]:
    """One factor misses a premium by about the share by which it misses the price of that name."""
    gap = abs(basket - one_factor)
    if (doubt := gap * min(premium / max(basket, 1e-300), 1.0)) <= tolerance:
        return []
    message = (
        f"The premiums are those of one factor, whose {name} price is {gap:.2g} from the "
        f"basket's. So they may be off by about {doubt:.2g}, which the error estimates leave out."
    )
    return [PricingWarning(code="approximation", message=message)]


def limit_warnings(
    trader: Trader, lowest: float, highest: float, *, by_depth: bool
) -> list[PricingWarning]:
    who, price = ("buyer", "ask") if trader.side == BUYER else ("seller", "bid")
    limits = {trader.direction: trader.limit}
    if trader.penalty and trader.reverse_limit:
        limits[-trader.direction] = trader.reverse_limit
    fields = dict.fromkeys(LIMITS, PARTICIPATION) if by_depth else LIMITS
    return [
        PricingWarning(
            code="rate_limit_binds",
            message=f"The {who} trades at {fields[direction]}, so the {price} depends on it.",
        )
        for direction, limit in limits.items()
        if max(direction * lowest, direction * highest) >= limit * (1 - 1e-9)
    ]


def rise_warnings(
    problem: Problem, trader: Trader, path: TradingPath, idle: TradingPath, assumed: Assumed | None
) -> list[PricingWarning]:
    """`path` is that of a call's buyer without shocks, and `idle` the same with no trading."""
    if not path.spot[-1] >= _MANY_TIMES * idle.spot[-1] > 0.0:
        return []
    field, limit = LIMITS[1.0], limit_for_rise(problem, trader, math.log(_MANY_TIMES))
    if assumed:
        field, limit = PARTICIPATION, limit / assumed.depth.days_a_year
    message = (
        f"The buyer's best policy drives the spot up {_rounded(path.spot[-1] / idle.spot[-1])} "
        "times over, so the ask is a fact about the model and not about a market. A tenfold rise "
        f"starts to pay where {field} is about {_rounded(limit)}: use a limit well below that."
    )
    return [PricingWarning(code="spot_driven_up", message=message)]


def _rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):g}"


def tolerance_warnings(errors: dict[str, float], allowed: dict[str, float]) -> list[PricingWarning]:
    missed = [
        f"{name} {error:.2g} against {allowed[name]:.3g}"
        for name, error in errors.items()
        if error > allowed[name]
    ]
    if not missed:
        return []
    message = f"The finest grid used misses the tolerance. Estimated errors: {', '.join(missed)}."
    return [PricingWarning(code="tolerance_not_met", message=message)]
