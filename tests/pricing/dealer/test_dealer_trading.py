"""One trade of the dealer's scheme, against trying every move."""

import numpy as np
import pytest

from pricing._dealer import trading
from pricing._numerics.lanes import WIDTH


def _by_trial(loss, origins, tariff):
    psi, spread, up_cost, up_most, down_cost, down_most = tariff
    highest = np.minimum(origins + up_most, origins[-1])
    ends = np.linspace(np.maximum(origins - down_most, origins[0]), highest, 4001)
    ends = np.vstack([ends, origins])
    length = abs(ends - origins)
    costs = length * (spread + np.where(ends > origins, up_cost, down_cost) * length**psi)
    return (loss(ends) + costs).min(axis=0)


@pytest.mark.parametrize("skew", [0, 1])
@pytest.mark.parametrize("seed", range(20))
def test_a_trade_finds_the_best_move_however_long(seed, skew):
    """On a parabola with a quadratic cost the scheme is exact. The trials are not, quite."""
    random = np.random.default_rng(seed)
    size, rows = WIDTH * int(random.integers(1, 12)), int(random.integers(4, 40))
    centre, (up, down) = random.uniform(-0.3, 1.3) * size, 10 ** random.uniform(-3, 2, 2)
    up_most, down_most = size * 10 ** random.uniform(-2, 1, 2)
    tariff = (1.0, random.uniform(0, 5), up, up_most, down, down_most)

    def loss(q):
        return (q - centre) ** 2

    q = np.arange(float(size))
    g = np.tile(loss(q), (1, rows, 1))
    trading.trade(g, skew, tariff, np.zeros(size), np.zeros((trading.ROWS, size + 2 * WIDTH)))

    lines = [g[0].diagonal(k) for k in range(size - 2)] if skew else [g[0, -1]]
    for first, found in enumerate(lines):
        best = _by_trial(loss, q[first : first + found.size], tariff)
        assert found == pytest.approx(best, abs=(1 + max(up, down)) * (size / 4000) ** 2)
