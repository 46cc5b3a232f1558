import signal

import pytest

from benchmarks.server import RedisServer, Server, Worker, running_server

# A run in the background ignores Ctrl-C, and would pass that on to the programs under test.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def server():
    with running_server("--workers", "1", "--queue-limit", "8") as running:
        yield running


@pytest.fixture(scope="session")
def client(server):
    return server.client


@pytest.fixture(scope="session")
def redis_server():
    with (
        RedisServer() as redis,
        Worker(redis.url),
        Server("--redis-url", redis.url, "--queue-limit", "8") as running,
    ):
        yield running.ready()


@pytest.fixture(scope="module", params=["server", "redis_server"], ids=["embedded", "redis"])
def service(request):
    """Each mode in turn, with one ordinary solver and room for eight jobs."""
    return request.getfixturevalue(request.param)
