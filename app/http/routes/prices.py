"""One POST route for each pricer."""

import asyncio
import re
from functools import lru_cache
from typing import Annotated, cast

from fastapi import APIRouter, Body, Request, Response
from fastapi.openapi.models import Example

from app.http.access import GUARDED
from app.http.bodies import SMALL_BYTES, RawRoute, require_json
from app.http.context import Context, context_of
from app.http.routes.jobs import OF_JOBS, PREFER, REFUSALS, run_one
from app.jobs.board import Task
from app.jobs.plans import task_for
from app.pricers import PRICERS
from app.problems import unavailable
from app.schemas.pricer import Pricer, with_schedule
from app.schemas.reading import parse

router = APIRouter(tags=["Prices"], route_class=RawRoute, **GUARDED)

_LEAST_WAIT_SECONDS = 30  # For kernels. These routes have no job to offer in place of a wait.
# A window, or a count of business days, can span decades. Escapes and UTF-16 could hide either.
_MAY_EXPAND = re.compile(rb"fixing_window|BUS|\\|\0")


def _task(name: str, body: bytes) -> tuple[Task, str]:
    request, schedule = PRICERS[name].read(parse(body))
    return task_for(PRICERS[name], request), schedule


# A desk's tools repeat requests byte for byte, and checking one costs more than the cache's answer.
_remembered_task = lru_cache(maxsize=1024)(_task)


async def _wait_for_kernels(context: Context) -> None:
    try:
        async with asyncio.timeout(max(context.settings.wait_seconds, _LEAST_WAIT_SECONDS)):
            await context.closed_forms.wait()
    except TimeoutError:
        raise unavailable("Compiling or loading kernels.") from None


async def _answer(pricer: Pricer, request: Request) -> Response:
    context = context_of(request)
    body = await context.intake.read(request, context.settings.body_megabytes)
    require_json(request)
    small, aside = len(body) <= SMALL_BYTES and not _MAY_EXPAND.search(body), context.intake.aside
    if pricer.long:
        # Checking a request uses a kernel, and the event loop must not wait while that compiles.
        name, small = pricer.name, small and context.closed_forms.is_set()
        task = _remembered_task(name, body) if small else await aside(request, _task, name, body)
        return await run_one(request, *task)
    if not context.closed_forms.is_set():
        await _wait_for_kernels(context)
    if small:
        read, schedule = pricer.read(parse(body))
        small = not read.is_heavy()
    if small:
        result = with_schedule(pricer.price(read.arguments()), schedule)
    else:
        result = await aside(request, lambda: pricer.answer(parse(body)))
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
        responses={**REFUSALS, **(OF_JOBS if pricer.long else {})},
        openapi_extra={
            "requestBody": {"required": True},
            **({"parameters": [PREFER]} if pricer.long else {}),
        },
    )


for _pricer in PRICERS.values():
    _add_route(_pricer)
