"""What a price under local volatility returns."""

from dataclasses import dataclass, field

from pricing._values.results import OptionResult


@dataclass(frozen=True, kw_only=True)
class LikelyPath:
    """The spot's most likely way to the strike, with no drift."""

    times: tuple[float, ...]
    spot: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class SpotGreeks:
    """`forward_deltas` has one for each price of a forward curve. The rest come from `pde` alone.

    `vega` is by the model's `sigma`, or by every volatility of a surface or a smile at once.
    """

    delta: float
    gamma: float
    forward_deltas: tuple[float, ...] | None = None
    vega: float | None = None
    theta: float | None = None
    rho: float | None = None
    vegas: tuple[float, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class LocalVolatilityPrice(OptionResult):
    """`asymptotic_price` is Theorem 2.2's, for a discrete average away from the money."""

    price: float
    error_estimate: float
    normal_volatility: float
    path: LikelyPath | None = field(repr=False)
    greeks: SpotGreeks
    asymptotic_price: float | None = None
    standard_error: float | None = None
    paths: int | None = None
    seed: int | None = None
