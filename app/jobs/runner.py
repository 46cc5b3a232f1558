"""What the service asks of whatever runs its solves."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol


@dataclass
class Task:
    """A solve, in plain text so that it can travel."""

    pricer: str
    request: str
    # The runner replaces this once the solve has begun.
    progress: Callable[[], float | None] = lambda: None


class Runner(Protocol):
    async def start(self) -> None:
        """Return once a task could run without delay."""

    async def stop(self) -> None: ...

    def is_ready(self) -> bool: ...

    async def run(self, task: Task) -> bytes:
        """Return the result's JSON, or raise `ProblemError`. Cancelling the call ends the solve."""
