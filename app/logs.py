"""Logs as one JSON object a line on standard error, ours and the libraries' alike."""

import json
import logging
import sys
from collections.abc import MutableMapping
from typing import Any

import structlog
from structlog import processors, stdlib

from app.settings import WorkerSettings

log: structlog.typing.FilteringBoundLogger = structlog.get_logger()


def start_logging(settings: WorkerSettings) -> None:
    secrets = sorted(settings.secrets(), key=len, reverse=True)

    def redact(_: object, __: str, event: MutableMapping[str, Any]) -> MutableMapping[str, Any]:
        for secret in secrets:
            for name, value in event.items():
                if isinstance(value, str) and secret in value:
                    event[name] = value.replace(secret, "[hidden]")
        return event

    def render(_: object, __: str, event: MutableMapping[str, Any]) -> str:
        return json.dumps(event)

    steps: list[structlog.typing.Processor] = [
        processors.add_log_level,
        processors.TimeStamper(fmt="iso", key="time"),
        processors.format_exc_info,
        redact,
    ]
    level = logging.getLevelNamesMapping()[settings.log_level.upper()]
    structlog.configure(
        processors=[*steps, render],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(sys.stderr),
        cache_logger_on_first_use=True,
    )
    handler = logging.StreamHandler()
    handler.setFormatter(
        stdlib.ProcessorFormatter(
            foreign_pre_chain=[stdlib.add_logger_name, *steps],
            processors=[stdlib.ProcessorFormatter.remove_processors_meta, render],
        )
    )
    # Below a warning the libraries repeat our own events, or dump their internals.
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    logging.captureWarnings(True)
