"""What a dealer's quote warns of."""

from pricing._dealer.hedger import SELLER
from pricing._dealer.request import DealerRequest
from pricing._dealer.solver import REACHES
from pricing._numerics.compiled import Floats
from pricing._values.results import PricingWarning

_FEWEST_EFFECTIVE = 100
ONE_UNIT = PricingWarning(
    code="quantity_is_one",
    message="This is a quote on one unit of the underlying, which is next to no risk. The spread "
    "grows with option.quantity: give the size of the trade.",
)


def _names(side: float) -> tuple[str, str]:
    return ("seller", "ask") if side == SELLER else ("buyer", "bid")


def _remedy(request: DealerRequest) -> str:
    faster = "widen execution.min_rate and max_rate, or lower the costs of trading"
    if request.assumed:
        faster = "raise depth.participation"
    return f"Lower option.quantity or dealer.risk_aversion, or {faster}."


def no_finite_price(request: DealerRequest, side: float) -> PricingWarning:
    price = _names(side)[1]
    message = (
        f"The dealer cannot hedge enough: the {price} is set by moves of the spot beyond "
        f"{REACHES[0]:g} deviations, and has no limit that the solver can reach. {_remedy(request)}"
    )
    if side == SELLER and not request.dealer.delta_exchange:
        message += " dealer.delta_exchange may help too."
    return PricingWarning(code=f"no_finite_{price}", message=message)


def unsettled_price(request: DealerRequest, side: float) -> PricingWarning:
    price = _names(side)[1]
    message = (
        f"The {price} does not settle as the grids are refined, so none is given: the risk, the "
        f"costs or the volatility are too large to follow. Check their units. {_remedy(request)}"
    )
    return PricingWarning(code=f"unsettled_{price}", message=message)


def limit_warnings(request: DealerRequest, side: float, rates: Floats) -> list[PricingWarning]:
    who, price = _names(side)
    limits = {name: getattr(request.execution, name) for name in ("max_rate", "min_rate")}
    fields = {
        "depth.participation" if request.assumed else f"execution.{name}": None
        for name, limit in limits.items()
        if limit and (rates / limit).max() > 1 - 1e-9
    }
    return [
        PricingWarning(
            code="rate_limit_binds",
            message=f"The {who} hedges as fast as {field} allows, so the {price} depends on it.",
        )
        for field in fields
    ]


def sample_warnings(side: float, effective: float) -> list[PricingWarning]:
    if effective >= _FEWEST_EFFECTIVE:
        return []
    message = (
        f"The {_names(side)[0]}'s simulated price rests on about {effective:.0f} paths, the worst "
        "ones, so its standard error is too small. Raise simulate.paths."
    )
    return [PricingWarning(code="few_effective_paths", message=message)]
