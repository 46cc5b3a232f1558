"""Where a solver process starts."""

from typing import Any

from app.garbage import start_loading


def main(*arguments: Any) -> None:
    start_loading()
    from app.jobs.embedded.solver import serve

    serve(*arguments)
