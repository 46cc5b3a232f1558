"""The `asianquote` command."""

import argparse
from collections.abc import Sequence

from pydantic import ValidationError

from app.settings import Settings


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="asianquote", description="Asian option prices when trading moves the market."
    )
    commands = parser.add_subparsers(dest="command", required=True)
    serve = commands.add_parser(
        "serve",
        help="run the HTTP service",
        epilog="Each flag is also an environment variable, such as ASIANQUOTE_WAIT_SECONDS.",
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    for name, field in Settings.model_fields.items():
        serve.add_argument(_flag(name), help=f"{field.description} (default: {field.default})")
    flags = vars(parser.parse_args(arguments))
    del flags["command"]
    try:
        settings = Settings(**flags)
    except ValidationError as error:
        faults = ((str(fault["loc"][0]), fault["msg"]) for fault in error.errors())
        serve.error("; ".join(f"{_flag(n)} or ASIANQUOTE_{n.upper()}: {why}" for n, why in faults))
    _serve(settings)


def _serve(settings: Settings) -> None:
    # Imported here so that --help is quick, and because each worker process imports this module.
    import uvicorn

    from app.service import create_app

    uvicorn.run(
        create_app(settings), host=settings.host, port=settings.port, timeout_graceful_shutdown=5
    )
