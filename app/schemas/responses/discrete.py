"""Responses of the models in discrete time."""

from app.schemas.responses.common import Body, JobResult, Result


class Portfolio(Body):
    shares: float
    """Units of the underlying held over the first step."""
    cash: float
    """Lent today, in price units. Negative is borrowed."""


class Replication(Body):
    geometric: Portfolio
    """Of the option on the geometric average."""
    arithmetic: Portfolio
    """Of the option on the arithmetic average."""
    european: Portfolio
    """Of the option on the final spot."""


class BinomialPrices(JobResult):
    geometric_price: float
    """Exact present value of the option on the geometric average, in price units."""
    arithmetic_price: float
    """The same on the arithmetic average: exact to 40 steps, then midway between the bounds."""
    arithmetic_lower: float
    """A true lower bound on the arithmetic price, in price units."""
    arithmetic_upper: float
    """A true upper bound on the arithmetic price, in price units."""
    european_price: float
    """Exact present value of the option on the final spot, in price units."""
    error_estimate: float
    """Half the gap between the bounds, plus rounding, in price units."""
    pathwise_bound: float | None
    """The paper's Proposition 4.4, in price units. Null beyond 20 steps or on overflow."""
    global_bound: float | None
    """The paper's Proposition 4.5, in price units. Null on overflow."""
    probability: float
    """The risk-neutral chance of an up move, from 0 to 1."""
    adjusted_up: float
    """The factor of an up move, after impact."""
    adjusted_down: float
    """The factor of a down move, after impact."""
    min_up_volume: float | None
    """The least `up_volume` free of arbitrage, in lots; may be negative. Null with no impact."""
    min_down_volume: float | None
    """The same for `down_volume`, in lots."""
    replication: Replication
    """The replicating portfolios at the root."""


class AsianPayoffs(Body):
    average: float
    """Of the midpoint, today's included, in price units."""
    call: float
    """(average − strike)⁺, in price units, not discounted."""
    put: float
    """(strike − average)⁺, in price units, not discounted."""


class QuotePaths(Result):
    """Each path starts today, and has one more value after each trade."""

    trades: list[float]
    """The signed volumes, in lots."""
    bid: list[float]
    """In price units."""
    ask: list[float]
    """In price units."""
    midpoint: list[float]
    """√(bid·ask), in price units."""
    spread: list[float]
    """Ask less bid, in price units."""
    log_spread: list[float]
    """log(ask/bid)."""
    impact_state: list[float]
    """I, in the unit of q."""
    arithmetic: AsianPayoffs
    """On the arithmetic average."""
    geometric: AsianPayoffs
    """On the geometric average."""
    error_estimate: float
    """Of the midpoint and its averages, from rounding alone, in price units."""
    seed: int | None = None
    """Given when the trades were drawn."""
