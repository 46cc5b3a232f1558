"""/local-vol: a price under local volatility."""

from typing import Any, Literal

from pydantic import Field

import pricing
from app.schemas.examples import MONTHLY, RATES, Example
from app.schemas.fields import Numbers, Strict, Whole
from app.schemas.market import Underlying
from app.schemas.option import Option
from app.schemas.pricer import Pricer
from app.schemas.requests import OptionRequest, build_blocks
from app.schemas.responses import Body, Dated, JobResult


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


class LocalVolatilityRequest(OptionRequest):
    option: Option
    """The contract, with an arithmetic average and a fixed strike."""
    market: Underlying
    """Spot and rates, and perhaps a smile."""
    local_volatility: LocalVolatility | None = None
    """The model. Needed unless the market has an `implied_volatility`."""
    method: Literal["most-likely-path", "monte-carlo", "pde"] = "most-likely-path"
    """The approximation of Arguin, Liu and Wang; a simulation; or the model's own price with every
    Greek. A smile is always priced by `pde`."""
    tolerance: float | None = None
    """The error allowed, in price units. `pde` refines to it, by default to spot × 1e-5. The other
    methods only warn if their error, or standard error, is larger."""
    paths: Whole | None = None
    """For `monte-carlo`: the number of paths, from 256 to 2^22. 32,768 by default."""
    seed: Whole | None = None
    """Seed of the random numbers, 0 by default."""
    greeks: bool = True
    """Accepted as on other routes. Each method always gives all the Greeks that it has."""

    def arguments(self) -> dict[str, Any]:
        arguments = build_blocks(
            option=self.option, market=self.market, local_volatility=self.local_volatility
        )
        arguments.update(method=self.method, seed=self.seed or 0, tolerance=self.tolerance)
        return {**arguments, "paths": pricing.check_local_volatility(**arguments, paths=self.paths)}

    def is_heavy(self) -> bool:
        return self.method == "monte-carlo" or self.option.fixings() > 1000

    def numbers_returned(self) -> int:
        return 2 * max(self.option.fixings(), 110)


class LikelyPath(Body):
    times: list[float]
    """Years from now: today and each fixing, or 101 times for a continuous average."""
    spot: list[float]
    """The spot's most likely way to the strike with no drift, in price units."""


class SpotGreeks(Body):
    delta: float
    """Per price unit of spot, with a(s, t) held, or a smile's quotes."""
    gamma: float
    """Change in delta per price unit of spot."""
    forward_deltas: list[float] | None = None
    """Per price unit of each price of `forward_curve`, in order."""
    vega: float | None = None
    """Per 1.00 of `sigma`, or of every volatility of a surface or smile. From `pde` alone."""
    theta: float | None = None
    """Per year of time passing, with the spot, the quoted curves and a(s, t) held."""
    rho: float | None = None
    """Per 1.00 of interest rate."""
    vegas: list[float] | None = None
    """Per 1.00 of each expiry's `implied_volatility`, in order."""


class LocalVolatilityPrice(Dated, JobResult):
    price: float
    """Present value of one option, in price units."""
    error_estimate: float
    """In price units. For the approximation it is measured against `pde`."""
    normal_volatility: float
    """The σ of dS = (r − q)·S dt + σ dW that gives this price. 0 if it has no time value."""
    path: LikelyPath | None
    """Null on a smile, if exercise is settled, or if no path reaches the strike."""
    greeks: SpotGreeks
    """Delta and gamma, and from `pde` the rest too."""
    asymptotic_price: float | None = None
    """Theorem 2.2's limit for short maturities, given for fixings away from the money."""
    standard_error: float | None = None
    """Of a simulated price, in price units."""
    paths: int | None = None
    """Number of simulated paths."""
    seed: int | None = None
    """Seed of the simulation."""


LOCAL_VOLATILITY = {
    "cir": Example(
        summary="Case 5 of Table 2 of Arguin, Liu and Wang",
        value={
            "option": {"strike": 2, "maturity": 1},
            "market": {"spot": 2, "rate": 0.05},
            "local_volatility": {"model": "cir", "sigma": 0.72, "time_decay": 0},
        },
    ),
    "cev": Example(
        summary="Four fixings under CEV, with the short-maturity limit",
        value={
            "option": {"strike": 120, "maturity": 0.25, "fixing_count": 4},
            "market": RATES,
            "local_volatility": {"model": "cev", "sigma": 1, "beta": 0.7},
        },
    ),
    "smile": Example(
        summary="Quoted volatilities by delta, with every Greek",
        value={
            "option": MONTHLY,
            "market": {
                **RATES,
                "implied_volatility": {
                    "times": [0.5, 1],
                    "deltas": [-0.25, 0.5, 0.25],
                    "values": [[0.24, 0.21, 0.2], [0.235, 0.215, 0.205]],
                },
            },
            "method": "pde",
        },
    ),
    "surface": Example(
        summary="A tabulated skew, by simulation",
        value={
            "option": MONTHLY,
            "market": RATES,
            "local_volatility": {
                "model": "surface",
                "times": [0, 1],
                "spots": [80, 100, 120],
                "volatilities": [[0.3, 0.2, 0.17], [0.26, 0.21, 0.19]],
            },
            "method": "monte-carlo",
            "paths": 2048,
        },
    ),
}

PRICER = Pricer(
    name="local-vol",
    summary="Arithmetic Asian price under local volatility",
    description="The most-likely-path approximation with its measured error, or the model's own "
    "price by `pde` or by simulation. The model may be fitted to a quoted smile.",
    request=LocalVolatilityRequest,
    result=LocalVolatilityPrice,
    function=pricing.price_local_volatility,
    examples=LOCAL_VOLATILITY,
)
