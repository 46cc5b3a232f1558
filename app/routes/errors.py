"""Turning every failure into a problem document."""

import difflib
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from app.problems import Fault, Problem, ProblemError, refusal
from app.schemas.blocks import UNION_TAGS
from pricing import PricingError

MEDIA_TYPE = "application/problem+json"
_MOST_FAULTS = 20
_NUMBER = "Use a finite JSON number, without quotes."
_REMEDIES = {
    "missing": "Add it.",
    "finite_number": _NUMBER,
    "float_type": _NUMBER,
    "int_type": "Use a whole JSON number, without quotes.",
    "bool_type": "Use true or false, without quotes.",
    "list_type": "Use a JSON list of numbers.",
    "literal_error": "Use one of those.",
}


def documented(descriptions: dict[int | str, str]) -> dict[int | str, dict[str, Any]]:
    """OpenAPI entries for the problems that a route may answer with."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {
        status: {"description": description, "content": content}
        for status, description in descriptions.items()
    }


def problem_response(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    if problem.status == HTTPStatus.SERVICE_UNAVAILABLE:
        headers = {"Retry-After": "2"}
    return Response(problem.model_dump_json(), problem.status, headers, MEDIA_TYPE)


def printable(text: str) -> str:
    """A caller's text, short and safe to encode."""
    return text[:80].encode(errors="replace").decode()


def _fields_at(request: Request, path: list[str | int]) -> list[str]:
    """The fields that the route's OpenAPI schema allows in the object at `path`."""
    spec = request.app.openapi()

    def fields(schema: dict[str, Any]) -> dict[str, Any]:
        if "$ref" in schema:
            return dict(spec["components"]["schemas"][schema["$ref"].split("/")[-1]]["properties"])
        options = schema.get("anyOf") or schema.get("oneOf") or ()
        return {name: value for option in options for name, value in fields(option).items()}

    operation = spec["paths"][request.scope["route"].path]["post"]
    found = fields(operation["requestBody"]["content"]["application/json"]["schema"])
    for name in path:
        found = fields(found.get(str(name), {}))
    return list(found)


def _fault(request: Request, error: dict[str, Any]) -> Fault:
    path = [part for part in error["loc"][1:] if part not in UNION_TAGS]
    message = printable(error["msg"]) + "."
    remedy = _REMEDIES.get(error["type"], "See /docs for this field's form.")
    if error["type"] == "extra_forbidden":
        allowed = _fields_at(request, path[:-1] if error["loc"][-1] in path[-1:] else path)
        near = difflib.get_close_matches(printable(str(error["loc"][-1])), allowed, n=1)
        message = "Unknown field."
        remedy = f"Did you mean {near[0]}?" if near else f"Use only: {', '.join(allowed)}."
    elif error["type"] in ("model_type", "model_attributes_type") or not path:
        message, remedy = "Expected a JSON object.", "See /docs for its fields."
        if not path:
            remedy = "Send one, with the header Content-Type: application/json."
    field = "".join(
        f"[{part}]" if isinstance(part, int) else f".{printable(part)}" for part in path
    )
    return Fault(field=field.removeprefix(".") or "body", message=message, remedy=remedy)


async def _answer(request: Request, error: Exception) -> Response:
    headers = None
    if isinstance(error, HTTPException) and isinstance(error.__cause__, ProblemError):
        error = error.__cause__  # FastAPI wraps whatever reading the body raises.
    if isinstance(error, PricingError):
        error = refusal(error)
    elif isinstance(error, RequestValidationError):
        faults = (_fault(request, fault) for fault in error.errors()[:_MOST_FAULTS])
        error = ProblemError(HTTPStatus.UNPROCESSABLE_ENTITY, *faults)
    elif isinstance(error, HTTPException):
        headers, error = error.headers, ProblemError(error.status_code, detail=error.detail)
    if not isinstance(error, ProblemError):
        detail = "The service failed. Its log has the cause."
        error = ProblemError(HTTPStatus.INTERNAL_SERVER_ERROR, detail=detail)
    return problem_response(error.problem, headers)


def answer_with_problems(app: FastAPI) -> None:
    for kind in (ProblemError, PricingError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, _answer)
