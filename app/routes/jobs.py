"""/jobs/{id}, and the choice between waiting for a job and answering 202."""

import json
import re
from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from app.jobs.board import Job, Task
from app.problems import Fault, Problem, ProblemError
from app.routes.access import GUARDED
from app.routes.context import context_of, request_id_of
from app.routes.errors import documented, problem_response
from app.schemas import status as schemas

router = APIRouter(prefix="/jobs", tags=["Jobs"], **GUARDED)
_REFUSALS = documented({"4XX": "404: no such job.", 503: "Redis cannot be reached."})
_JobId = Annotated[str, Path(alias="id", description="From the body or `Location` of a 202.")]
_WAIT = re.compile(r'wait\s*=\s*"?([0-9]{1,9})"?')


def _marked(result: bytes, cached: bool) -> bytes:
    """Results are stored as JSON, and passed on without being parsed again."""
    return result[:-1] + (b',"cached":true}' if cached else b',"cached":false}')


def _result_or_error(job: Job) -> tuple[bytes | None, Problem | None]:
    for outcome in job.outcomes:
        if isinstance(outcome, Problem):
            return None, outcome
        return _marked(outcome, job.cached), None
    return None, None


def _job_response(job: Job, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    result, error = _result_or_error(job)
    fields = {"id": job.id, "status": job.status, "progress": job.progress}
    start = json.dumps({**fields, "error": error and error.model_dump()}).encode()
    body = start[:-1] + b', "result": ' + (result or b"null") + b"}"
    return Response(body, status, headers, "application/json")


def _patience(prefer: list[str], limit: float) -> float | None:
    """Seconds to wait under RFC 7240, or None to answer 202 whatever the job's state."""
    preferences = [each.split(";")[0].strip().lower() for one in prefer for each in one.split(",")]
    for preference in preferences:
        if wait := _WAIT.fullmatch(preference):
            return min(float(wait[1]), limit)
    return None if "respond-async" in preferences else limit


async def run_as_job(request: Request, task: Task) -> Response:
    context = context_of(request)
    patience = _patience(request.headers.getlist("prefer"), context.settings.wait_seconds)
    if patience is not None and (known := await context.board.cached(task.key)):
        context.metrics.hits.inc()
        return Response(_marked(known, cached=True), media_type="application/json")
    job = await context.board.submit([task], request_id_of(request), patience)
    (context.metrics.hits if job.cached else context.metrics.misses).inc()
    headers = {"Location": f"/jobs/{job.id}"}
    if patience is None:
        headers["Preference-Applied"] = "respond-async"
    elif job.finished:
        result, error = _result_or_error(job)
        return problem_response(error) if error else Response(result, media_type="application/json")
    return _job_response(job, HTTPStatus.ACCEPTED, headers)


def _found(job: Job | None) -> Response:
    if job is None:
        fault = Fault(
            field="id",
            message="There is no such job. Jobs expire, and without Redis a restart ends them.",
            remedy="Send the request again.",
        )
        raise ProblemError(HTTPStatus.NOT_FOUND, fault)
    return _job_response(job)


@router.get("/{id}", response_model=schemas.Job, responses=_REFUSALS, operation_id="get_job")
async def get_job(request: Request, job_id: _JobId) -> Response:
    """A job's status and progress, and in the end its result or error."""
    return _found(await context_of(request).board.find(job_id))


@router.delete("/{id}", response_model=schemas.Job, responses=_REFUSALS, operation_id="cancel_job")
async def cancel_job(request: Request, job_id: _JobId) -> Response:
    """Cancel an unfinished job, and stop its solve unless another job shares it."""
    return _found(await context_of(request).board.cancel(job_id))
