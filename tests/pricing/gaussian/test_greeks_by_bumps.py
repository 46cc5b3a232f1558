import pytest

from benchmarks import greeks

CASES = [(route, kind) for route, kinds in greeks.KINDS.items() for kind in kinds]


@pytest.mark.parametrize(
    ("route", "kind"), [each for each in CASES if each[0] != "local-vol" and each[1] != "smile"]
)
def test_lognormal_routes(route, kind):
    for seed in range(3):
        assert max(greeks.errors(route, kind, seed).values()) < greeks.ALLOWED, seed


@pytest.mark.parametrize(
    ("route", "seed"), [("geometric", 0), ("arithmetic", 5), ("local-vol", 12)]
)
def test_on_a_smile_the_quotes_are_held(route, seed):
    assert max(greeks.errors(route, "smile", seed).values()) < greeks.ALLOWED
