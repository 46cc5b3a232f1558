"""/jobs/{id}, and the choice between waiting for a job and answering 202."""

import asyncio
import contextlib
import json
import re
from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from app.jobs.board import Job
from app.problems import Fault, ProblemError
from app.routes.context import Context, context_of
from app.routes.errors import documented, problem_response
from app.schemas import status as schemas

router = APIRouter(
    prefix="/jobs", tags=["Jobs"], responses=documented({"4XX": "404: no such job."})
)
_JobId = Annotated[str, Path(alias="id", description="From the body or `Location` of a 202.")]
_WAIT = re.compile(r'wait\s*=\s*"?([0-9]{1,9})"?')


def _result(job: Job) -> bytes:
    """Results are stored as JSON, and passed on without being parsed again."""
    if job.result is None:
        return b"null"
    return job.result[:-1] + (b',"cached":true}' if job.cached else b',"cached":false}')


def _job_response(job: Job, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    error = job.error and job.error.model_dump()
    fields = {"id": job.id, "status": job.status, "progress": job.progress, "error": error}
    body = json.dumps(fields).encode()[:-1] + b', "result": ' + _result(job) + b"}"
    return Response(body, status, headers, "application/json")


def _patience(prefer: str, limit: float) -> float | None:
    """Seconds to wait under RFC 7240, or None to answer 202 whatever the job's state."""
    preferences = [each.split(";")[0].strip().lower() for each in prefer.split(",")]
    for preference in preferences:
        if wait := _WAIT.fullmatch(preference):
            return min(float(wait[1]), limit)
    return None if "respond-async" in preferences else limit


async def answer_when_done(context: Context, job: Job, prefer: str) -> Response:
    patience = _patience(prefer, context.settings.wait_seconds)
    if patience is not None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience):
                await job.finished.wait()
        if job.error:
            return problem_response(job.error)
        if job.result:
            return Response(_result(job), media_type="application/json")
    context.board.publish(job)
    headers = {"Location": f"/jobs/{job.id}"}
    if patience is None:
        headers["Preference-Applied"] = "respond-async"
    return _job_response(job, HTTPStatus.ACCEPTED, headers)


def _find(request: Request, job_id: str) -> Job:
    job = context_of(request).board.find(job_id)
    if job is None:
        fault = Fault(
            field="id",
            message="There is no such job. Jobs expire, and do not outlive the service.",
            remedy="Send the request again.",
        )
        raise ProblemError(HTTPStatus.NOT_FOUND, fault)
    return job


@router.get("/{id}", response_model=schemas.Job, operation_id="get_job")
async def get_job(request: Request, job_id: _JobId) -> Response:
    """A job's status and progress, and in the end its result or error."""
    return _job_response(_find(request, job_id))


@router.delete("/{id}", response_model=schemas.Job, operation_id="cancel_job")
async def cancel_job(request: Request, job_id: _JobId) -> Response:
    """Cancel an unfinished job, and stop its solve unless another job shares it."""
    job = _find(request, job_id)
    context_of(request).board.cancel(job)
    return _job_response(job)
