"""Requests and responses of /arithmetic, /implied-volatility and /local-vol."""

from typing import Any, Literal

from pydantic import Field

import pricing
from app.schemas.blocks import Impact, Numbers, Option, Strict, Underlying, Whole
from app.schemas.requests import GeometricRequest, PricingRequest, build_blocks
from app.schemas.results import Body, JobResult, PassivePrice


class ArithmeticRequest(GeometricRequest):
    method: Literal[
        "auto",
        "recursion",
        "vecer",
        "rogers-shi",
        "two-variable-pde",
        "laplace",
        "hartman-watson",
        "lognormal",
        "stratified",
        "curran",
    ] = "auto"
    """`auto` is the fastest that meets the tolerance. The last three are approximations."""
    tolerance: float | None = None
    """The absolute error allowed, in price units: spot × 1e-8, or spot × 1e-6 under impact."""
    density: bool = False
    """Whether to return the density of the average."""

    def arguments(self) -> dict[str, Any]:
        impact = self.impact or (None if self.greeks else Impact())
        arguments = build_blocks(option=self.option, market=self.market, impact=impact)
        arguments["method"] = self.method
        tolerance = pricing.check_arithmetic(**arguments, tolerance=self.tolerance)
        return {**arguments, "tolerance": tolerance, "greeks": self.greeks, "density": self.density}

    def is_heavy(self) -> bool:
        return self.method in ("two-variable-pde", "laplace") or self.option.fixings() > 5000


class Hedge(Body):
    shares: float
    """Units of the underlying to hold for each option written."""
    cash: float
    """Lent today, in price units. Negative is borrowed."""


class Density(Body):
    levels: list[float]
    """Values of the average at maturity, in price units."""
    values: list[float]
    """The density at each, per price unit."""
    error_estimate: float
    """The largest estimated error of `values`."""


class ArithmeticPrice(JobResult, PassivePrice):
    error_estimate: float
    """The larger estimated absolute error of the two prices, in price units."""
    lower_bound: float
    """The true price is at least this, in price units."""
    upper_bound: float
    """The true price is at most this, in price units."""
    forward: float
    """The expected average, not discounted, in price units."""
    call_less_put: float
    """The call's price less the put's, in price units."""
    hedge: Hedge | None = None
    """The replicating portfolio, given with `greeks`."""
    density: Density | None = None
    """Given when asked for, unless a warning says why not."""


class ImpliedVolatilityRequest(PricingRequest):
    option: Option
    """The contract. Its average is arithmetic unless it says otherwise."""
    market: Underlying
    """Spot and rates."""
    price: float
    """The present value of one option, in price units."""
    model: Literal["lognormal", "normal"] = "lognormal"
    """`normal` is the σ of dS = (r − q)·S dt + σ dW."""

    def arguments(self) -> dict[str, Any]:
        arguments = build_blocks(option=self.option, market=self.market)
        arguments.update(price=self.price, model=self.model)
        pricing.check_implied_volatility(**arguments)
        return arguments

    def is_heavy(self) -> bool:
        return self.option.fixings() > 1000


class ImpliedVolatility(JobResult):
    volatility: float
    """Per √year: a fraction if lognormal, and in price units if normal."""
    volatility_error: float
    """What `error_estimate` leaves in doubt, in the unit of `volatility`."""
    error_estimate: float
    """The error of the price that was inverted, in price units."""
    vega: float
    """Change in price per 1.00 of this volatility."""
    lowest_price: float
    """The least price that any volatility gives, in price units."""
    highest_price: float | None
    """The most, in price units. Null for a normal volatility, which has no limit."""


class LocalVolatility(Strict):
    """The diffusion a(s, t) of dS = (r − q)·S dt + a(S, t) dW. Give only the model's own fields."""

    model: Literal["bachelier", "black-scholes", "cir", "cev", "quadratic", "surface"]
    """a is σ, σ·s, σ·√s, σ·s^β, σ·[1 + ψ·(s − centre) + γ·(s − centre)²/2], or s times a table."""
    sigma: float | None = None
    """σ, for every model but `surface`. a is in price units per √year."""
    time_decay: float = 0
    """A rate a year: a is multiplied by e^(−time_decay·t)."""
    beta: float | None = None
    """β of `cev`, from 0 to 2."""
    psi: float | None = None
    """ψ of `quadratic`, per price unit."""
    gamma: float | None = None
    """γ of `quadratic`, per price unit squared."""
    centre: float | None = None
    """Of `quadratic`, in price units. Today's spot by default."""
    times: Numbers | None = None
    """Of `surface`: up to 200 increasing times, in years from now."""
    spots: Numbers | None = None
    """Of `surface`: up to 200 increasing spots, in price units."""
    volatilities: list[Numbers] | None = Field(default=None, fail_fast=True)
    """Of `surface`: a row of lognormal volatilities for each time. Bilinear, and flat beyond."""

    def build(self) -> pricing.LocalVolatility:
        return pricing.LocalVolatility(**vars(self))


class LocalVolatilityRequest(PricingRequest):
    option: Option
    """The contract, with an arithmetic average and a fixed strike."""
    market: Underlying
    """Spot and rates."""
    local_volatility: LocalVolatility
    """The model."""
    method: Literal["most-likely-path", "monte-carlo"] = "most-likely-path"
    """The approximation of Arguin, Liu and Wang, or a simulation of the same model."""
    paths: Whole | None = None
    """For `monte-carlo`: the number of paths, from 256 to 2^22. 32,768 by default."""
    seed: Whole | None = None
    """Seed of the random numbers, 0 by default."""
    greeks: bool = True
    """Accepted as on other routes. Delta and gamma are always given."""

    def arguments(self) -> dict[str, Any]:
        arguments = build_blocks(
            option=self.option, market=self.market, local_volatility=self.local_volatility
        )
        arguments.update(method=self.method, seed=self.seed or 0)
        return {**arguments, "paths": pricing.check_local_volatility(**arguments, paths=self.paths)}

    def is_heavy(self) -> bool:
        return self.method == "monte-carlo" or self.option.fixings() > 1000


class LikelyPath(Body):
    times: list[float]
    """Years from now: today and each fixing, or 101 times for a continuous average."""
    spot: list[float]
    """The spot's most likely way to the strike with no drift, in price units."""


class SpotGreeks(Body):
    delta: float
    """Per price unit of spot, with a(s, t) held."""
    gamma: float
    """Change in delta per price unit of spot."""


class LocalVolatilityPrice(JobResult):
    price: float
    """Present value of one option, in price units."""
    error_estimate: float
    """In price units. For the approximation it is measured by a short simulation."""
    normal_volatility: float
    """The σ of dS = (r − q)·S dt + σ dW that gives this price. 0 if it has no time value."""
    path: LikelyPath | None
    """Null if exercise is settled, or no path reaches the strike."""
    greeks: SpotGreeks
    """Delta and gamma."""
    asymptotic_price: float | None = None
    """Theorem 2.2's limit for short maturities, given for fixings away from the money."""
    standard_error: float | None = None
    """Of a simulated price, in price units."""
    paths: int | None = None
    """Number of simulated paths."""
    seed: int | None = None
    """Seed of the simulation."""
