"""Reading a JSON body: no more than the limit, and nothing ambiguous."""

import json
from collections import Counter
from collections.abc import Callable, Coroutine
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.routing import APIRoute

from app.problems import Fault, ProblemError
from app.routes.context import context_of
from app.routes.errors import printable


def _unreadable(field: str, message: str, remedy: str) -> ProblemError:
    fault = Fault(field=field, message=message, remedy=remedy)
    return ProblemError(HTTPStatus.UNPROCESSABLE_ENTITY, fault)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise _unreadable(printable(name), "The field is given more than once.", "Keep one.")
    return fields


class _CarefulRequest(Request):
    async def body(self) -> bytes:
        if not hasattr(self, "_body"):
            megabytes = context_of(self).settings.body_megabytes
            body = bytearray()
            async for chunk in self.stream():
                body += chunk
                if len(body) > megabytes * 2**20:
                    fault = Fault(
                        field="body",
                        message=f"The request is over the limit of {megabytes} MB.",
                        remedy="Shorten its lists: use fixing_count and accrued where they fit.",
                    )
                    raise ProblemError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, fault)
            self._body = bytes(body)
        return self._body

    async def json(self) -> Any:
        try:
            return json.loads(await self.body(), object_pairs_hook=_without_repeats)
        except json.JSONDecodeError as error:
            where = f"line {error.lineno}, column {error.colno}"
            message = f"Not valid JSON at {where}: {error.msg}."
        except (ValueError, RecursionError):
            message = "Not valid UTF-8, nested too deeply, or holding a number of absurd length."
        raise _unreadable("body", message, "Send one JSON object, as in the examples at /docs.")


class JsonRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_carefully(request: Request) -> Response:
            return await handle(_CarefulRequest(request.scope, request.receive))

        return handle_carefully
