"""The response of /hedging-cost."""

from app.schemas.responses.common import Body, JobResult


class HedgingSide(Body):
    cost: float
    """The least expected cost of hedging, risk included, in price units."""
    error_estimate: float
    """Of `cost`, in price units."""
    zeroth_order: float
    """u₀: the cost with no permanent impact, in price units."""
    first_order: float
    """u₁: its derivative by the permanent impact."""
    second_order: float | None = None
    """Its second derivative, for `variance`. The expansion adds half of this times ε²."""
    method: str
    """`exact`, `expansion` or `pde`."""


class HedgingPath(Body):
    rate: list[float]
    """The mean trading rate from each time to the next, in units a year. Buying is positive."""
    position: list[float]
    """Units held, with any delta exchanged at the start."""
    spot: list[float]
    """The mid price under this trading, in price units."""
    hedge_gap: list[float]
    """The position plus the option's delta, in units."""


class HedgingSchedule(Body):
    times: list[float]
    """Years from now to maturity."""
    buyer: HedgingPath | None
    """The holder's hedge. Null if that side is ill-posed."""
    seller: HedgingPath | None
    """The writer's hedge. Null if that side is ill-posed."""


class HedgingCost(JobResult):
    bachelier_price: float
    """The price with free hedging, in price units."""
    bid: float | None
    """That price less the buyer's cost. Null if that side is ill-posed."""
    ask: float | None
    """That price plus the seller's cost. Null if that side is ill-posed."""
    spread: float | None
    """Ask less bid, in price units."""
    error_estimate: float
    """The larger estimated error of the bid and the ask, in price units."""
    buyer: HedgingSide | None
    """Null, with a warning that says why, if the problem is ill-posed."""
    seller: HedgingSide | None
    """The same for the writer."""
    schedule: HedgingSchedule
    """Each side's hedging along the path without shocks."""
