"""/batch, /sweep and /book: many requests as one job."""

import email.parser
import email.policy
import json
from collections.abc import Callable
from typing import Annotated, Any, cast

from fastapi import APIRouter, Body, Query, Request, Response
from fastapi.openapi.models import Example

from app.books import priced
from app.books.files import Options
from app.books.trades import read_trades
from app.jobs.plans import Plan, plan, pricer_at
from app.routes.access import GUARDED
from app.routes.bodies import RawRoute, require_json
from app.routes.context import context_of, request_id_of
from app.routes.jobs import OF_JOBS, PREFER, REFUSALS, run_as_job
from app.schemas import examples
from app.schemas.collections import MOST_REQUESTS, BatchRequest, SweepRequest
from app.schemas.reading import parse, unreadable, validate
from app.schemas.responses.collections import Batch, Book, Sweep

router = APIRouter(tags=["Many at once"], route_class=RawRoute, **GUARDED)
_RESPONSES = {**REFUSALS, **OF_JOBS}
_JSON = {"parameters": [PREFER], "requestBody": {"required": True}}
_FILE = {"schema": {"type": "string", "format": "binary"}}


def _shown(given: dict[str, examples.Example]) -> Any:
    return Body(openapi_examples=cast(dict[str, Example], given))


async def _run(
    request: Request, megabytes: int, prepare: Callable[[bytes], tuple[Plan, dict[str, Any]]]
) -> Response:
    def with_form(body: bytes) -> tuple[Plan, str]:
        planned, form = prepare(body)
        return planned, json.dumps({**form, "places": planned.places})

    intake = context_of(request).intake
    with intake.collection():
        planned, form = await intake.aside(with_form, await intake.read(request, megabytes))
    return await run_as_job(request, planned.tasks, form)


@router.post(
    "/batch", response_model=Batch, responses=_RESPONSES, operation_id="batch", openapi_extra=_JSON
)
async def batch(
    request: Request, _: Annotated[BatchRequest | None, _shown(examples.BATCH)] = None
) -> Response:
    """Up to 10,000 requests to any pricing routes, each with its own result or error."""
    require_json(request)

    def prepare(body: bytes) -> tuple[Plan, dict[str, Any]]:
        items = validate(BatchRequest, parse(body, 30 * MOST_REQUESTS)).requests
        return plan(((item.route, item.request) for item in items), request_id_of(request)), {}

    return await _run(request, context_of(request).settings.batch_megabytes, prepare)


@router.post(
    "/sweep", response_model=Sweep, responses=_RESPONSES, operation_id="sweep", openapi_extra=_JSON
)
async def sweep(
    request: Request, _: Annotated[SweepRequest | None, _shown(examples.SWEEP)] = None
) -> Response:
    """One request with one or two fields varied, for a ladder or a table."""
    require_json(request)
    settings = context_of(request).settings

    def prepare(body: bytes) -> tuple[Plan, dict[str, Any]]:
        swept = validate(SweepRequest, parse(body))
        levels = swept.levels(pricer_at(swept.route).request)
        requests = swept.requests(levels)
        if len(requests) * len(json.dumps(swept.request)) > settings.batch_megabytes * 2**20:
            message = f"Written out, its requests are over {settings.batch_megabytes} MB."
            raise unreadable("vary", message, "Use fewer values.")
        head = {"fields": [variation.field for variation in swept.vary], "values": levels}
        return plan(requests, request_id_of(request)), {"head": head}

    return await _run(request, settings.body_megabytes, prepare)


def _uploaded(body: bytes, content_type: str) -> bytes:
    """The file itself, whether it came bare or in a form."""
    if not content_type.lower().startswith("multipart/form-data"):
        return body
    parts = []
    if body.count(b"\n--") <= 100:
        start = f"Content-Type: {content_type}\r\n\r\n".encode("latin-1")
        parts = list(
            email.parser.BytesParser(policy=email.policy.HTTP).parsebytes(start + body).iter_parts()
        )
    if len(parts) != 1 or not isinstance(content := parts[0].get_payload(decode=True), bytes):
        raise unreadable("file", "The form must hold one file.", "Put any options in the address.")
    return content


@router.post(
    "/book",
    response_model=Book,
    responses={**_RESPONSES, 200: {"content": {"text/csv": _FILE, priced.XLSX: _FILE}}},
    operation_id="book",
    openapi_extra={
        "parameters": [PREFER],
        "requestBody": {
            "required": True,
            "content": {
                "text/csv": {"schema": {"type": "string"}, "examples": examples.BOOK},
                "application/octet-stream": _FILE,
            },
        },
    },
)
async def book(request: Request, _: Annotated[Options | None, Query()] = None) -> Response:
    """A CSV or xlsx file with one trade a row, and the same rows back with prices and Greeks.

    The answer is CSV, unless `Accept` asks for JSON or xlsx.
    """
    options = validate(Options, dict(request.query_params))

    def prepare(body: bytes) -> tuple[Plan, dict[str, Any]]:
        trades = read_trades(_uploaded(body, request.headers.get("content-type", "")), options)
        return plan(trades.requests(), request_id_of(request)), {"book": priced.outline(trades)}

    return await _run(request, context_of(request).settings.batch_megabytes, prepare)
