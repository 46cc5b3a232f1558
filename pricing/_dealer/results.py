"""What a dealer's quote returns. The dealer is `seller` at the ask, and `buyer` at the bid."""

from dataclasses import dataclass, field

from pricing._dealer.inputs import DealerAssumed
from pricing._strategic.results import Band
from pricing._values.results import OptionResult


@dataclass(frozen=True, kw_only=True)
class DealerPath:
    """One side's hedge in lots, and its rate in lots a year. Buying is positive."""

    rate: tuple[float, ...]
    position: tuple[float, ...]
    frictionless_position: tuple[float, ...]
    spot: tuple[float, ...]
    impact_state: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class DealerSchedule:
    """Each hedge along the path on which the log spot gets no shocks."""

    times: tuple[float, ...]
    frictionless_delta: tuple[float, ...]
    seller: DealerPath | None
    buyer: DealerPath | None


@dataclass(frozen=True, kw_only=True)
class DealerGreeks:
    """Derivatives of a bid or an ask by today's spot, which a forward curve moves with."""

    delta: float
    gamma: float


@dataclass(frozen=True, kw_only=True)
class DealerProfit:
    """The law of the profit from dealing at the quote and hedging: a quantile at each level."""

    mean: float
    standard_deviation: float
    levels: tuple[float, ...]
    quantiles: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class DealerCosts:
    """The mean cost of the hedge. `liquidation` is all that is paid at maturity to close it."""

    spread: float
    slippage: float
    impact: float
    liquidation: float


@dataclass(frozen=True, kw_only=True)
class DealerOutcome:
    """What a hedge achieved, in present values for one option.

    `price` would have left the dealer indifferent, so compare it with the bid or the ask.
    `certainty_equivalent` is what dealing at the quote was worth: about 0. `impact_on_fixings` is
    the further mean cost if the hedge moved the fixings, which the quote leaves out.
    """

    price: float
    standard_error: float
    certainty_equivalent: float
    profit: DealerProfit
    costs: DealerCosts
    impact_on_fixings: float
    position: Band = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class DealerSimulation:
    """Both hedges, with cash and position kept from the model's definitions."""

    paths: int
    seed: int
    steps: int
    times: tuple[float, ...] = field(repr=False)
    seller: DealerOutcome | None
    buyer: DealerOutcome | None


@dataclass(frozen=True, kw_only=True)
class DealerQuote(OptionResult):
    """The prices at which a dealer who hedges at a cost is indifferent to buying, and to selling.

    A side with no finite price is None, as is all that follows from it, and a warning says what
    would mend it. `error_estimate` covers each price. `assumed` is what a `depth` stood for.
    """

    bid: float | None
    ask: float | None
    mid: float | None
    spread: float | None
    frictionless_price: float
    frictionless_delta: float
    error_estimate: float
    lot_size: float
    schedule: DealerSchedule = field(repr=False)
    bid_greeks: DealerGreeks | None = None
    ask_greeks: DealerGreeks | None = None
    simulation: DealerSimulation | None = None
    assumed: DealerAssumed | None = None
