"""Responses about the service's own state."""

from typing import Literal

from app.problems import Problem
from app.schemas.responses.arithmetic import (
    ArithmeticPrice,
    ImpliedVolatility,
    LocalVolatilityPrice,
)
from app.schemas.responses.collections import Batch, Book, Sweep
from app.schemas.responses.common import Body, Quote, SampledPrice
from app.schemas.responses.discrete import BinomialPrices
from app.schemas.responses.hedging import HedgingCost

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
