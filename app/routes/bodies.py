"""Taking a request in: within the limits, and without holding up the event loop."""

import asyncio
import contextlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus
from typing import TypeVar

from fastapi import Request
from fastapi.routing import APIRoute
from starlette.types import Receive, Scope, Send

from app.problems import Fault, ProblemError, unavailable
from app.schemas.reading import unreadable

SMALL_BYTES = 4096  # A body this small is checked in well under a millisecond.
_MOST_AT_ONCE = 64
_MOST_COLLECTIONS = 16
_UPLOAD_SECONDS = 60
_Returned = TypeVar("_Returned")


class RawRoute(APIRoute):
    """The endpoint's signature describes the route to OpenAPI, but it reads its own body."""

    async def handle(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["method"] != "POST":
            return await super().handle(scope, receive, send)
        # With no dependencies to tear down, FastAPI's wrapping would only add time.
        response = await self.endpoint(Request(scope, receive, send))
        await response(scope, receive, send)


def _too_large(megabytes: int) -> ProblemError:
    fault = Fault(
        field="body",
        message=f"The request is over the limit of {megabytes} MB.",
        remedy="Split it, or shorten its lists: use fixing_count and accrued where they fit.",
    )
    return ProblemError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, fault)


def require_json(request: Request) -> None:
    """A page on another site can post plain text without the browser asking first."""
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if kind != "application/json" and not (kind.startswith("application/") and "+json" in kind):
        remedy = "Send one, with the header Content-Type: application/json."
        raise unreadable("body", "Expected a JSON object.", remedy)


class Intake:
    """Holds large uploads, and the work done on threads, to a number at once."""

    def __init__(self) -> None:
        # More threads would add no speed, and would crowd the event loop off the interpreter.
        self._threads = ThreadPoolExecutor(2)
        self._busy = self._collections = 0

    async def read(self, request: Request, megabytes: int) -> bytes:
        limit, length = megabytes * 2**20, request.headers.get("content-length", "")
        if length.isdecimal() and int(length) > limit:
            raise _too_large(megabytes)
        if length.isdecimal() and int(length) <= SMALL_BYTES:
            return await request.body()
        self._enter()
        try:
            body = bytearray()
            async with asyncio.timeout(_UPLOAD_SECONDS):
                async for chunk in request.stream():
                    body += chunk
                    if len(body) > limit:
                        raise _too_large(megabytes)
            return bytes(body)
        except TimeoutError:
            detail = f"The body took over {_UPLOAD_SECONDS} seconds to arrive."
            raise ProblemError(HTTPStatus.REQUEST_TIMEOUT, detail=detail) from None
        finally:
            self._busy -= 1

    async def aside(self, work: Callable[..., _Returned], *arguments: object) -> _Returned:
        self._enter()
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, work, *arguments)
        finally:
            self._busy -= 1

    async def finish(self, work: Callable[[], _Returned]) -> _Returned:
        """Like `aside`, for work that is already paid for and so is never refused."""
        return await asyncio.get_running_loop().run_in_executor(self._threads, work)

    @contextlib.contextmanager
    def collection(self) -> Iterator[None]:
        """Batches and books may be far larger, so fewer are read at once."""
        if self._collections >= _MOST_COLLECTIONS:
            raise unavailable("Too many batches are being read. Try again shortly.")
        self._collections += 1
        try:
            yield
        finally:
            self._collections -= 1

    def _enter(self) -> None:
        if self._busy >= _MOST_AT_ONCE:
            raise unavailable("Too many large requests are in hand. Try again shortly.")
        self._busy += 1
