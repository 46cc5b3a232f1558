import pytest

from pricing._hjb import solves
from pricing._hjb.scheme.surface import solve_surface


@pytest.fixture
def solved(monkeypatch):
    """The arguments and the result of each solve. The last argument is whether it was single."""
    calls = []

    def recording(*arguments):
        calls.append((arguments, solve_surface(*arguments)))
        return calls[-1][1]

    monkeypatch.setattr(solves, "solve_surface", recording)
    return calls
