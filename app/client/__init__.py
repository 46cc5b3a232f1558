"""A typed client for the service. Importing it loads none of the solvers.

The names in `__all__` are a public interface.
"""

from app.client.clients import AsyncClient, Client
from app.client.errors import InvalidRequestError, JobCancelledError, ServiceError
from app.problems import Fault, Problem
from app.schemas.responses.arithmetic import (
    ArithmeticPrice,
    ImpliedVolatility,
    LocalVolatilityPrice,
)
from app.schemas.responses.collections import Batch, Book, Entry, Sweep
from app.schemas.responses.common import PassivePrice, Quote, SampledPrice
from app.schemas.responses.discrete import BinomialPrices, QuotePaths
from app.schemas.responses.hedging import HedgingCost

__all__ = [
    "ArithmeticPrice",
    "AsyncClient",
    "Batch",
    "BinomialPrices",
    "Book",
    "Client",
    "Entry",
    "Fault",
    "HedgingCost",
    "ImpliedVolatility",
    "InvalidRequestError",
    "JobCancelledError",
    "LocalVolatilityPrice",
    "PassivePrice",
    "Problem",
    "Quote",
    "QuotePaths",
    "SampledPrice",
    "ServiceError",
    "Sweep",
]
