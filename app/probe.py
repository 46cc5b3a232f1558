"""A container's health check: `python -m app.probe /healthz`, `/readyz` or `worker`."""

import socket
import sys

import httpx
from redis import Redis

from app.jobs.distributed.records import CONNECTION, PREFIX, SCRIPT
from app.settings import Settings


def healthy(subject: str, settings: Settings) -> bool:
    if subject == "worker":  # A worker on this machine has reported to Redis just now.
        redis = Redis.from_url(settings.redis_url, **CONNECTION)
        workers = redis.register_script(SCRIPT)(args=[PREFIX, "census"])[2]
        return any(name.startswith(f"{socket.gethostname()}:".encode()) for name in workers)
    return httpx.get(f"http://127.0.0.1:{settings.port}{subject}", trust_env=False).is_success


if __name__ == "__main__":
    try:
        sys.exit(not healthy(sys.argv[1], Settings()))
    except Exception as error:
        sys.exit(type(error).__name__)
