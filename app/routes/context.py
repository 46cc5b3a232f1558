"""What the routes need from the running service."""

import asyncio
from dataclasses import dataclass

from fastapi import Request

from app.jobs.board import JobBoard
from app.jobs.runner import Runner
from app.settings import Settings


@dataclass(frozen=True)
class Context:
    settings: Settings
    runner: Runner
    board: JobBoard
    started: asyncio.Event  # Set once the kernels are compiled and loaded.


def context_of(request: Request) -> Context:
    context: Context = request.state.context
    return context
