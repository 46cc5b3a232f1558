"""Probes for whatever supervises the service."""

from http import HTTPStatus

from fastapi import APIRouter, Request

from app.problems import ProblemError
from app.routes.context import context_of
from app.routes.errors import documented
from app.schemas.status import Health

router = APIRouter(tags=["Health"])


@router.get("/healthz", operation_id="healthz")
async def alive() -> Health:
    """The process lives."""
    return Health(status="alive")


@router.get("/readyz", operation_id="readyz", responses=documented({503: "Not ready, and why."}))
async def ready(request: Request) -> Health:
    """The kernels are compiled, and a quote can be served."""
    context = context_of(request)
    if not context.started.is_set():
        raise ProblemError(HTTPStatus.SERVICE_UNAVAILABLE, detail="Compiling or loading kernels.")
    if not context.runner.is_ready():
        raise ProblemError(HTTPStatus.SERVICE_UNAVAILABLE, detail="Every worker is restarting.")
    return Health(status="ready")
