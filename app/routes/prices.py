"""One POST route for each pricer."""

from functools import lru_cache
from typing import Annotated, Any, cast

from fastapi import APIRouter, Body, Request, Response
from fastapi.openapi.models import Example

from app.jobs.board import Task
from app.jobs.keys import solve_key
from app.pricers import PRICERS, Pricer
from app.routes.access import GUARDED
from app.routes.bodies import SMALL_BYTES, RawRoute, require_json
from app.routes.context import context_of
from app.routes.errors import documented
from app.routes.jobs import run_as_job
from app.schemas.status import Job

router = APIRouter(tags=["Prices"], route_class=RawRoute, **GUARDED)

_REFUSALS = documented(
    {
        408: "The body came too slowly.",
        413: "The request is too large.",
        422: "Bad or unpriceable input.",
        503: "The service is full, or cannot run a job just now. See `Retry-After`.",
    }
)
_OF_JOBS: dict[int | str, dict[str, Any]] = {
    202: {"model": Job, "description": "Not finished yet: follow `Location`."},
}
_PREFER = {
    "name": "Prefer",
    "in": "header",
    "schema": {"type": "string"},
    "description": "`respond-async` to get a job at once, or `wait=N` to get one after N seconds.",
}


def _task(name: str, body: bytes) -> Task:
    request = PRICERS[name].read(body)
    key = solve_key(name, request.arguments())
    return Task(key, name, request.model_dump_json(exclude_unset=True), request.is_heavy())


# A desk's tools repeat requests byte for byte, and checking one costs more than the cache's answer.
_remembered_task = lru_cache(maxsize=1024)(_task)


async def _answer(pricer: Pricer, request: Request) -> Response:
    context = context_of(request)
    body = await context.intake.read(request, context.settings.body_megabytes)
    require_json(request)
    small, aside = len(body) <= SMALL_BYTES, context.intake.aside
    if pricer.long:
        name = pricer.name
        task = _remembered_task(name, body) if small else await aside(_task, name, body)
        return await run_as_job(request, task)
    await context.started.wait()
    if not small:
        result = await aside(lambda: pricer.price(pricer.read(body).arguments()))
    elif (read := pricer.read(body)).is_heavy():
        result = await aside(pricer.price, read.arguments())
    else:
        result = pricer.price(read.arguments())
    return Response(result, media_type="application/json")


def _add_route(pricer: Pricer) -> None:
    async def price(request: Request, body: None = None) -> Response:
        return await _answer(pricer, request)

    examples = cast(dict[str, Example], pricer.examples)
    price.__annotations__["body"] = Annotated[pricer.request, Body(openapi_examples=examples)]
    router.add_api_route(
        f"/{pricer.name}",
        price,
        methods=["POST"],
        summary=pricer.summary,
        description=pricer.description,
        operation_id=pricer.name.replace("-", "_"),
        response_model=pricer.result,
        responses={**_REFUSALS, **(_OF_JOBS if pricer.long else {})},
        openapi_extra={
            "requestBody": {"required": True},
            **({"parameters": [_PREFER]} if pricer.long else {}),
        },
    )


for _pricer in PRICERS.values():
    _add_route(_pricer)
