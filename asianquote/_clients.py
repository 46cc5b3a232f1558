"""The two clients. Each route is declared once, and is a method of both."""

import asyncio
import contextlib
import datetime
import json
import os
import time
from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Generic, Protocol, Self, TypeVar, overload

import httpx
from pydantic import BaseModel

from asianquote._conversation import Conversation
from asianquote._results import (
    ArithmeticPrice,
    Batch,
    BinomialPrices,
    Book,
    DealerQuote,
    HedgingCost,
    ImpliedVolatility,
    LocalVolatilityPrice,
    PassivePrice,
    Quote,
    QuotePaths,
    SampledPrice,
    Sweep,
)

_Result = TypeVar("_Result", bound=BaseModel)
_Returned = TypeVar("_Returned", covariant=True)
_Progress = Callable[[float], object] | None
_Option = str | Sequence[str]  # A list repeats the option, as `map`, `ignore` and `set` allow.
_Body = tuple[str, bytes, str, dict[str, _Option]]
_File = bytes | str | os.PathLike[str]


def _clock(value: datetime.datetime | datetime.time) -> str:
    return f"{value:%H:%M:%S}" if value.second else f"{value:%H:%M}"


def _plain(value: Any) -> Any:
    """Dates and times become text, as keys too, and NumPy's values become Python's."""
    # Midnight is how pandas and NumPy hold a day. The service's clock times have no time zone.
    if isinstance(value, datetime.datetime) and not value.tzinfo and _clock(value) != "00:00":
        return f"{value:%Y-%m-%d}T{_clock(value)}"
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, datetime.time):
        return _clock(value)
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(_plain, value))
    return _plain(value.tolist()) if hasattr(value, "tolist") else value


def _book(file: _File, options: dict[str, _Option]) -> _Body:
    content = file if isinstance(file, bytes) else Path(file).read_bytes()
    return "book", content, "application/octet-stream", options


class _Method(Protocol[_Returned]):
    def __call__(
        self, request: Mapping[str, Any] = ..., /, *, progress: _Progress = None, **fields: Any
    ) -> _Returned: ...


class _Route(Generic[_Result]):
    def __init__(self, path: str, result: type[_Result]) -> None:
        self._path, self._result = path, result

    @overload
    def __get__(self, client: "Client", owner: type) -> _Method[_Result]: ...
    @overload
    def __get__(self, client: "AsyncClient", owner: type) -> _Method[Awaitable[_Result]]: ...
    def __get__(self, client: "Client | AsyncClient", owner: type) -> Any:
        return self if client is None else partial(self._call, client)

    def _call(
        self,
        client: "Client | AsyncClient",
        request: Mapping[str, Any] = {},
        /,
        *,
        progress: _Progress = None,
        **fields: Any,
    ) -> Any:
        content = json.dumps(_plain({**request, **fields})).encode()
        return client._call((self._path, content, "application/json", {}), self._result, progress)


class _Routes:
    hjb_quote = _Route("hjb-quote", Quote)
    dealer_quote = _Route("dealer-quote", DealerQuote)
    geometric = _Route("geometric", PassivePrice)
    arithmetic = _Route("arithmetic", ArithmeticPrice)
    arithmetic_mc = _Route("arithmetic-mc", SampledPrice)
    implied_volatility = _Route("implied-volatility", ImpliedVolatility)
    local_vol = _Route("local-vol", LocalVolatilityPrice)
    hedging_cost = _Route("hedging-cost", HedgingCost)
    binomial_impact = _Route("binomial-impact", BinomialPrices)
    order_flow = _Route("order-flow", QuotePaths)
    batch = _Route("batch", Batch)
    sweep = _Route("sweep", Sweep)

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        api_key: str | None = None,
        timeout: float = 600,
        retries: int = 5,
        **httpx_options: Any,
    ) -> None:
        """`timeout` is for a whole call, in seconds. Further options go to httpx's client."""
        self._timeout, self._retries = timeout, max(retries, 0)
        headers = {**httpx_options.pop("headers", {}), "Accept": "application/json"}
        headers.update({"X-API-Key": api_key} if api_key else {})
        self._connect(base_url=url, headers=headers, **httpx_options)

    def _connect(self, **options: Any) -> None:
        raise NotImplementedError


class Client(_Routes):
    """Each route is a method that takes its body as a mapping, as keywords or both.

    It follows a 202 to the result, telling `progress` how far it is, and waits and tries again when
    the service is busy. If it is interrupted or runs out of time, it cancels its job.
    """

    def _connect(self, **options: Any) -> None:
        self._http = httpx.Client(**options)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def book(self, file: _File, *, progress: _Progress = None, **options: _Option) -> Book:
        """Price a CSV or xlsx file, given as its path or its bytes."""
        return self._call(_book(file, options), Book, progress)

    def _call(self, body: _Body, result: type[_Result], progress: _Progress) -> _Result:
        talk = Conversation(self._http, self._timeout, self._retries, progress)
        try:
            for step in talk.steps(*body):
                if isinstance(step, httpx.Request):
                    try:
                        talk.reply = self._http.send(step)
                    except httpx.TransportError as error:
                        talk.reply = error
                else:
                    time.sleep(step)
            return result.model_validate(talk.result)
        finally:
            if talk.job:
                with contextlib.suppress(httpx.HTTPError):
                    self._http.send(talk.cancellation())


class AsyncClient(_Routes):
    """`Client`, with methods to await. Cancelling a call cancels its job."""

    def _connect(self, **options: Any) -> None:
        self._http = httpx.AsyncClient(**options)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        await self._http.aclose()

    async def book(self, file: _File, *, progress: _Progress = None, **options: _Option) -> Book:
        """Price a CSV or xlsx file, given as its path or its bytes."""
        return await self._call(await asyncio.to_thread(_book, file, options), Book, progress)

    async def _call(self, body: _Body, result: type[_Result], progress: _Progress) -> _Result:
        talk = Conversation(self._http, self._timeout, self._retries, progress)
        try:
            for step in talk.steps(*body):
                if isinstance(step, httpx.Request):
                    try:
                        talk.reply = await self._http.send(step)
                    except httpx.TransportError as error:
                        talk.reply = error
                else:
                    await asyncio.sleep(step)
            return result.model_validate(talk.result)
        finally:
            if talk.job:
                with contextlib.suppress(httpx.HTTPError):
                    await self._http.send(talk.cancellation())
