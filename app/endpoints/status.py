"""/jobs, /healthz and /readyz: the service's own state."""

from typing import Literal

from app.endpoints.arithmetic import ArithmeticPrice
from app.endpoints.arithmetic_mc import SampledPrice
from app.endpoints.batch import Batch
from app.endpoints.binomial_impact import BinomialPrices
from app.endpoints.book import Book
from app.endpoints.dealer_quote import DealerQuote
from app.endpoints.hedging_cost import HedgingCost
from app.endpoints.hjb_quote import Quote
from app.endpoints.implied_volatility import ImpliedVolatility
from app.endpoints.local_vol import LocalVolatilityPrice
from app.endpoints.sweep import Sweep
from app.problems import Problem
from app.schemas.responses import Body

JobStatus = Literal["queued", "running", "done", "failed", "cancelled"]


class Job(Body):
    id: str
    """The job is at /jobs/{id}."""
    status: JobStatus
    """The last three are final."""
    progress: float
    """From 0 to 1, never falling. It counts work against the limit, so most solves finish early."""
    result: (
        Quote
        | DealerQuote
        | SampledPrice
        | BinomialPrices
        | ArithmeticPrice
        | ImpliedVolatility
        | LocalVolatilityPrice
        | HedgingCost
        | Sweep
        | Batch
        | Book
        | None
    )
    """Once done, what the route would have answered."""
    error: Problem | None
    """Once failed, why."""


class Health(Body):
    status: Literal["alive", "ready"]
    """What the probe found."""
