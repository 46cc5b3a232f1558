import mpmath
import numpy as np
import pytest
from numba import njit
from scipy.special import ndtr
from scipy.stats import qmc

from pricing._numerics import lanes
from pricing._numerics.decay import decayed, decayed_integral, decayed_square_integral
from pricing._numerics.normal import normal_lanes
from pricing._numerics.scramble import scramble


@njit
def exp_and_log(exponents, positives):
    results = np.empty((2, exponents.size))
    for at in range(0, exponents.size, lanes.WIDTH):
        lanes.store(results, at, lanes.exp(lanes.load(exponents, at)))
        lanes.store(results, exponents.size + at, lanes.log(lanes.load(positives, at)))
    return results


def test_lane_functions_match_numpy():
    exponents = np.concatenate([np.linspace(-600, 600, 4000), np.linspace(-2, 2, 4000)])
    powers, logarithms = exp_and_log(exponents, np.exp(exponents))
    np.testing.assert_allclose(powers, np.exp(exponents), rtol=1e-13)
    np.testing.assert_allclose(logarithms, exponents, rtol=2e-16, atol=1e-13)


@pytest.mark.parametrize("kappa", [0, 1e-20, 1e-9, 1e-3, 0.0499, 0.0501, 1, 40, 1e9])
def test_decay_integrals_hold_on_both_sides_of_their_series(kappa):
    def b(u):
        return -mpmath.expm1(-kappa * u) / kappa if kappa else u

    with mpmath.workdps(30):
        cuts = [0, min(1, 30 / kappa) if kappa else 1, 2]
        expected = [b(2), mpmath.quad(b, cuts), mpmath.quad(lambda u: b(u) ** 2, cuts)]
    found = [f(float(kappa), 2.0) for f in (decayed, decayed_integral, decayed_square_integral)]
    assert found == pytest.approx([float(value) for value in expected], rel=1e-13, abs=0)


@njit
def normal_of(points):
    results = np.empty(points.size)
    for at in range(0, points.size, lanes.WIDTH):
        lanes.store(results, at, normal_lanes(lanes.load(points, at)))
    return results


def test_the_normal_distribution_is_exact_far_into_its_tail():
    points = np.linspace(-33.9, 40, 8000)
    np.testing.assert_allclose(normal_of(points), ndtr(points), rtol=1e-12)


def test_scrambling_keeps_the_net_and_makes_each_point_uniform():
    keys = np.random.default_rng(0).integers(2**64, size=(4000, 2), dtype=np.uint64)
    points = scramble(qmc.Sobol(2, scramble=False).random(16), 4, keys).reshape(16, 4000, 2)
    for columns in (1, 2, 4, 8, 16):
        boxes = (points[..., 0] * columns).astype(int) * (16 // columns)
        boxes += (points[..., 1] * (16 // columns)).astype(int)
        assert (np.sort(boxes, axis=0) == np.arange(16)[:, None]).all()
    for point in points:
        counts = np.histogram2d(*point.T, bins=5, range=[[0, 1], [0, 1]])[0]
        assert ((counts - 160) ** 2 / 160).sum() < 60  # χ² with 24 degrees: one chance in 16,000.
