import pytest

from benchmarks.server import running_server


@pytest.fixture(scope="session")
def server():
    with running_server("--workers", "1", "--queue-limit", "8") as running:
        yield running


@pytest.fixture(scope="session")
def client(server):
    return server.client
