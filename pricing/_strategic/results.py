"""What a quote returns."""

from dataclasses import dataclass, field

from pricing._markets.depth import Assumed
from pricing._values.results import OptionResult


@dataclass(frozen=True, kw_only=True)
class TradingPath:
    """One side's rate (lots a year, buying positive), its running total, and their effects."""

    rate: tuple[float, ...]
    position: tuple[float, ...]
    spot: tuple[float, ...]
    impact_state: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """Each optimal policy along the path on which log spot and the impact state get no shocks."""

    times: tuple[float, ...]
    seller: TradingPath
    buyer: TradingPath


@dataclass(frozen=True, kw_only=True)
class Band:
    """The mean and the 10 % and 90 % quantiles across paths, at each time."""

    mean: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class SimulatedSide:
    """What a policy achieved: `payoff` plus `execution_cost` for the seller, less for the buyer."""

    value: float
    standard_error: float
    payoff: float
    execution_cost: float
    rate: Band = field(repr=False)
    position: Band = field(repr=False)
    spot: Band = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class SimulatedPolicies:
    """Both policies run in the original dynamics."""

    paths: int
    seed: int
    steps: int
    times: tuple[float, ...] = field(repr=False)
    seller: SimulatedSide
    buyer: SimulatedSide


@dataclass(frozen=True, kw_only=True)
class QuoteErrors:
    """The estimated absolute error of each price in a quote."""

    bid: float
    ask: float
    passive_price: float
    frictionless_price: float


@dataclass(frozen=True, kw_only=True)
class SideGreeks:
    """By today's spot, with any forward curve moving in proportion, and impact and costs held."""

    delta: float
    gamma: float


@dataclass(frozen=True, kw_only=True)
class Quote(OptionResult):
    """The strategic seller's value (`bid`) and the strategic buyer's (`ask`).

    `error_estimate` is the largest of `error_estimates`. `assumed` is what a `depth` stood for.
    """

    bid: float
    ask: float
    mid: float
    spread: float
    passive_price: float
    frictionless_price: float
    error_estimate: float
    error_estimates: QuoteErrors
    schedule: Schedule = field(repr=False)
    simulation: SimulatedPolicies | None = None
    assumed: Assumed | None = None
    bid_greeks: SideGreeks | None = None
    ask_greeks: SideGreeks | None = None
