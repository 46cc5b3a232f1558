"""The form of what is stored in Redis, and how to reach it. `store.lua` makes every change."""

import hashlib
from importlib.resources import files
from typing import Any

from pydantic import BaseModel
from redis import RedisError

from app.jobs.board import Outcome
from app.problems import Problem

PREFIX = "asianquote:"
SCRIPT = files(__package__).joinpath("store.lua").read_text(encoding="utf-8")
DOWN = (RedisError, OSError)
# Short, so that a caller hears quickly of a server that is down or frozen.
CONNECTION: dict[str, Any] = {
    "socket_connect_timeout": 1,
    "socket_timeout": 2,
    "socket_keepalive": True,
    "protocol": 2,
}


class Terms(BaseModel):
    """The limits on a job, as the replica that accepted it was set."""

    request_id: str
    time_limit: float
    attempts: int
    lease_ms: int
    cache_ms: int
    cache_bytes: int
    job_ms: int
    job_bytes: int


def _envelope(member: bytes) -> bytes:
    digest = hashlib.sha1(member, usedforsecurity=False).hexdigest().encode()
    return b'{"format":1,"sha1":"%b",%b}' % (digest, member)


_MEMBER = slice(len(_envelope(b"")) - 1, -1)


def seal(outcome: Outcome) -> bytes:
    """Versioned JSON with a checksum, since a changed digit would still parse."""
    if isinstance(outcome, bytes):
        return _envelope(b'"result":' + outcome)
    return _envelope(b'"error":' + outcome.model_dump_json().encode())


def unseal(sealed: bytes) -> Outcome | None:
    """None if it is damaged, or of a format that this release does not know."""
    member = sealed[_MEMBER]
    if _envelope(member) != sealed:
        return None
    kind, _, content = member.partition(b":")
    return content if kind == b'"result"' else Problem.model_validate_json(content)
