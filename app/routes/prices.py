"""One POST route for each pricer."""

from typing import Annotated, Any, cast

from fastapi import APIRouter, Body, Request, Response
from fastapi.openapi.models import Example
from starlette.concurrency import run_in_threadpool

from app.jobs.keys import solve_key
from app.jobs.runner import Task
from app.pricers import PRICERS, Pricer
from app.routes.bodies import JsonRoute
from app.routes.context import context_of
from app.routes.errors import documented
from app.routes.jobs import answer_when_done
from app.schemas.requests import PricingRequest
from app.schemas.status import Job

router = APIRouter(tags=["Prices"], route_class=JsonRoute)

_REFUSALS = documented({413: "The request is too large.", 422: "Bad or unpriceable input."})
_OF_JOBS: dict[int | str, dict[str, Any]] = {
    202: {"model": Job, "description": "Not finished yet: follow `Location`."},
    **documented({503: "The queue is full, or a worker died. See `Retry-After`."}),
}
_PREFER = {
    "name": "Prefer",
    "in": "header",
    "schema": {"type": "string"},
    "description": "`respond-async` to get a job at once, or `wait=N` to get one after N seconds.",
}


def _add_route(pricer: Pricer) -> None:
    async def price(request: Request, body: PricingRequest) -> Response:
        context, arguments = context_of(request), body.arguments()
        if pricer.long:
            task = Task(pricer.name, body.model_dump_json())
            job = await context.board.submit(solve_key(pricer.name, arguments), task)
            return await answer_when_done(context, job, ",".join(request.headers.getlist("prefer")))
        await context.started.wait()
        result = await run_in_threadpool(pricer.price, arguments)
        return Response(result, media_type="application/json")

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
        openapi_extra={"parameters": [_PREFER]} if pricer.long else None,
    )


for _pricer in PRICERS.values():
    _add_route(_pricer)
