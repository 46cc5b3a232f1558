"""Shifted timelines, from which Greeks are taken."""

from dataclasses import replace

from pricing._passive.timeline import Timeline
from pricing._values.contracts import Option
from pricing._values.markets import Market
from pricing._values.results import Greeks, PricingWarning

MARKET_GREEKS = ("vega", "rho")
# `permanent` is missing because it acts through the holder's own trading alone.
IMPACT_GREEKS = ("transient", "decay", "noise", "correlation", "initial_state")
KINK = PricingWarning(
    code="greeks_at_kink",
    message="The payoff is certain and exactly at the money, so its derivatives do not exist. "
    "The Greeks given lie between those on either side, and gamma is given as 0.",
)


def bump_sizes(timeline: Timeline) -> dict[str, tuple[str, float]]:
    """For each Greek, the field that it shifts and a step on that field's own scale.

    Gaussian moments are at most quadratic in all but the decay, so only that step is small.
    """
    life = max(float(timeline.pieces["end"][-1]), 1e-9)
    lots = max(float(timeline.pieces["eta"].max()), abs(timeline.initial_state))
    lots = lots if lots > 1e-30 else 1.0
    response = min(1.0 / timeline.transient, 1e30) if timeline.transient else lots
    return {
        "vega": ("sigma", 0.1),
        "rho": ("rate", 0.1),
        "transient": ("transient", 0.1 / lots),
        "decay": ("decay", 1e-4 * max(timeline.decay, 1.0 / life)),
        "noise": ("eta", 0.1 * response),
        "correlation": ("correlation", 0.1),
        "initial_state": ("initial_state", 0.1 * response),
    }


def shifted(timeline: Timeline, name: str, step: float) -> Timeline:
    if name in Timeline._fields:
        return timeline._replace(**{name: getattr(timeline, name) + step})
    pieces = timeline.pieces.copy()
    pieces[name] += step
    return timeline._replace(pieces=pieces)


def with_forwards_held(
    greeks: Greeks | None, option: Option, market: Market, price: float
) -> Greeks | None:
    """A forward curve does not move with the rate, which then only discounts."""
    if greeks is None or market.forward_curve is None:
        return greeks
    return replace(greeks, rho=-option.maturity * price)
