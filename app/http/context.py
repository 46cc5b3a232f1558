"""What the routes need from the running service."""

import asyncio
from dataclasses import dataclass, field

from fastapi import Request

from app.http.bodies import Intake
from app.http.metrics import Metrics
from app.jobs.board import Board
from app.settings import Settings


@dataclass(frozen=True)
class Context:
    settings: Settings
    board: Board
    metrics: Metrics
    intake: Intake
    started: asyncio.Event = field(default_factory=asyncio.Event)  # All kernels are ready.
    closed_forms: asyncio.Event = field(default_factory=asyncio.Event)  # Those used here are.


def context_of(request: Request) -> Context:
    context: Context = request.scope["state"]["context"]
    return context


def request_id_of(request: Request) -> str:
    request_id: str = request.scope["state"]["request_id"]
    return request_id
