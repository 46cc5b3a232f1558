"""Delta and gamma of the bid and the ask."""

from pricing._hjb import Problem, Valuation, unsettled
from pricing._strategic.results import SideGreeks
from pricing._values.results import PricingWarning

BY_DEFAULT_METHOD = PricingWarning(
    code="approximation",
    message="The Greeks are those of the default method, as a Bellman grid is too rough for them.",
)


def side_greeks(
    name: str, side: Valuation, problem: Problem, spot: float
) -> tuple[SideGreeks, list[PricingWarning]]:
    assert side.slopes
    delta, gamma, delta_error, gamma_error = (problem.discount * each for each in side.slopes)
    greeks = SideGreeks(delta=delta + 0.0, gamma=gamma / spot + 0.0)
    if unsettled(problem, side.slopes) <= 1.0:
        return greeks, []
    message = (
        f"The {name}'s delta may be off by {delta_error:.2g}, and its gamma by "
        f"{gamma_error / spot:.2g}: the price bends too sharply here for the grids."
    )
    return greeks, [PricingWarning(code="greeks_not_settled", message=message)]
