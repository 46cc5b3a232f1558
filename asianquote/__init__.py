"""A typed client for the service. It imports neither the service nor the solvers.

The names in `__all__` are a public interface.
"""

from asianquote._clients import AsyncClient, Client
from asianquote._errors import InvalidRequestError, JobCancelledError, ServiceError
from asianquote._results import (
    ArithmeticPrice,
    Batch,
    BinomialPrices,
    Book,
    DealerQuote,
    Entry,
    Fault,
    HedgingCost,
    ImpliedVolatility,
    LocalVolatilityPrice,
    MissedQuote,
    PassivePrice,
    Problem,
    Quote,
    QuotePaths,
    SampledPrice,
    SmileReading,
    Sweep,
)

__all__ = [
    "ArithmeticPrice",
    "AsyncClient",
    "Batch",
    "BinomialPrices",
    "Book",
    "Client",
    "DealerQuote",
    "Entry",
    "Fault",
    "HedgingCost",
    "ImpliedVolatility",
    "InvalidRequestError",
    "JobCancelledError",
    "LocalVolatilityPrice",
    "MissedQuote",
    "PassivePrice",
    "Problem",
    "Quote",
    "QuotePaths",
    "SampledPrice",
    "ServiceError",
    "SmileReading",
    "Sweep",
]
