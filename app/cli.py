"""The `asianquote` command.

Each command imports what it needs itself, so that --help is quick, and because every solver
process imports this module.
"""

import argparse
import os
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any, TypeVar

from pydantic import ValidationError

from app.books import flags as book_flags
from app.garbage import start_loading
from app.settings import Settings, WorkerSettings

_Kind = TypeVar("_Kind", bound=WorkerSettings)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _add_flags(command: argparse.ArgumentParser, kind: type[WorkerSettings]) -> None:
    command.epilog = "Each flag is also an environment variable, such as ASIANQUOTE_REDIS_URL."
    for name, field in kind.model_fields.items():
        default = "none" if field.default == "" else field.default
        described = f"{field.description} (default: {default})"
        command.add_argument(_flag(name), default=argparse.SUPPRESS, help=described)


def _settings(command: argparse.ArgumentParser, kind: type[_Kind], flags: dict[str, Any]) -> _Kind:
    try:
        return kind(**flags)
    except ValidationError as error:
        faults = ((str(fault["loc"][0]), fault["msg"]) for fault in error.errors())
        command.error(
            "; ".join(f"{_flag(n)} or ASIANQUOTE_{n.upper()}: {why}" for n, why in faults)
        )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="asianquote", description="Asian option prices when trading moves the market."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('asianquote')}")
    commands = parser.add_subparsers(dest="command", required=True)
    serve = commands.add_parser("serve", help="run the HTTP service", allow_abbrev=False)
    _add_flags(serve, Settings)
    worker = commands.add_parser("worker", help="solve jobs from Redis", allow_abbrev=False)
    _add_flags(worker, WorkerSettings)
    commands.add_parser("warm", help="compile every kernel, and exit", allow_abbrev=False)
    book_flags.add(commands.add_parser("price", help="price a book of trades", allow_abbrev=False))

    flags = vars(parser.parse_args(arguments))
    # Our matrices are small, and OpenBLAS's idle threads spin on the cores that solvers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if (command := flags.pop("command")) == "price":
        book_flags.run(flags)
    elif command == "warm":
        _warm()
    elif command == "serve":
        _serve(_settings(serve, Settings, flags))
    else:
        settings = _settings(worker, WorkerSettings, flags)
        if not settings.redis_url:
            worker.error("--redis-url or ASIANQUOTE_REDIS_URL: a worker needs one")
        if not hasattr(os, "fork"):
            worker.error("a worker needs Linux or macOS; on Windows use WSL or the container image")
        _work(settings)


def _serve(settings: Settings) -> None:
    start_loading()
    from app.server import serve

    serve(settings)


def _warm() -> None:
    import asyncio

    import pricing
    from app.jobs.compiling import Compilation
    from app.logs import start_logging

    if pricing.kernel_marker() is None:
        raise SystemExit(
            "There is nowhere to keep kernels. Set NUMBA_CACHE_DIR to a writable folder."
        )
    start_logging(settings := WorkerSettings.model_construct())
    try:
        raise SystemExit(not asyncio.run(Compilation(again=True).run(settings)))
    except KeyboardInterrupt:
        raise SystemExit(130) from None


def _work(settings: WorkerSettings) -> None:
    start_loading()
    from app.jobs.distributed.worker import work

    work(settings)
