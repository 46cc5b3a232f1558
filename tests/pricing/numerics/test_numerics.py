import mpmath
import numpy as np
import pytest
from numba import njit
from scipy.special import ndtr
from scipy.stats import qmc

from pricing._hjb.scheme import runge_kutta
from pricing._numerics import lanes
from pricing._numerics.decay import decayed, decays, lane_decays
from pricing._numerics.normal import normal_lanes
from pricing._numerics.scramble import scramble
from pricing._numerics.sobol import MOST_DIMENSIONS, sobol_points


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


def test_lane_functions_match_numpy_in_single_precision():
    exponents = np.concatenate([np.linspace(-80, 80, 4000), np.linspace(-2, 2, 4000)])
    exponents, positives = exponents.astype(np.float32), np.exp(exponents).astype(np.float32)
    powers, logarithms = exp_and_log(exponents, positives)
    allowed = 2e-7 * (1 + abs(exponents))  # Two roundings of the exponent, and of the result.
    assert (abs(powers / np.exp(exponents.astype(float)) - 1) <= allowed).all()
    assert (abs(logarithms - np.log(positives.astype(float))) <= allowed).all()


@njit
def decays_in_a_lane(kappa, h):
    b, integral, square = lane_decays(kappa, lanes.spread(h))
    return lanes.lane(b, 3), lanes.lane(integral, 3), lanes.lane(square, 3)


@pytest.mark.parametrize(
    "kappa", [0, 1e-20, 1e-9, 1e-3, 0.0499, 0.0501, 0.2499, 0.2501, 0.52, 1, 40, 1e9]
)
def test_decay_integrals_hold_on_both_sides_of_their_series(kappa):
    def b(u):
        return -mpmath.expm1(-kappa * u) / kappa if kappa else u

    with mpmath.workdps(30):
        cuts = [0, min(1, 30 / kappa) if kappa else 1, 2]
        expected = [b(2), mpmath.quad(b, cuts), mpmath.quad(lambda u: b(u) ** 2, cuts)]
    exact = pytest.approx([float(value) for value in expected], rel=1e-13, abs=0)
    first, *integrals = decays(float(kappa), 2.0)
    assert [first, *integrals] == exact
    assert [decayed(float(kappa), 2.0), *integrals] == exact
    assert list(decays_in_a_lane(float(kappa), 2.0)) == exact


@pytest.mark.parametrize("share", np.linspace(0, 1, 21))
def test_a_fully_loaded_step_is_stable_for_any_mix_of_diffusion_and_drift(share):
    """Von Neumann's analysis of the seven-point stencils."""
    diffusion, speed, wave = 1 - share, 3 * share, np.linspace(0, np.pi, 400)
    first = np.sin(np.outer(wave, [1, 2, 3])) @ [1.5, -0.3, 1 / 30]
    second = (1 - np.cos(np.outer(wave, [1, 2, 3]))) @ [3, -0.3, 1 / 45]
    damping = max(speed - 2 * diffusion, 0) / 120 * (2 * np.sin(wave / 2)) ** 6
    rate = np.sqrt(runge_kutta.squared_rate(6.6 * diffusion, 1.7 * speed))

    def growth(load, alpha):
        z = (1j * speed * first - diffusion * second - damping) * load / rate
        return abs(np.polyval([alpha / 48, 1 / 24, 1 / 6, 1 / 2, 1, 1], z)).max()

    assert growth(runge_kutta.SLACK, runge_kutta.ALPHA) <= 1 + 1e-12
    assert growth(runge_kutta.MOST_FOUR_STAGE_LOAD, 0) <= 1 + 1e-12
    assert growth(1.6, runge_kutta.ALPHA) > 1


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


@pytest.mark.parametrize(("first", "count"), [(0, 1), (0, 4096), (2**20, 512), (2**23 - 64, 64)])
@pytest.mark.parametrize("dimensions", [1, 4, MOST_DIMENSIONS])
def test_the_sobol_points_are_scipys(first, count, dimensions):
    theirs = qmc.Sobol(dimensions, scramble=False)
    if first:
        theirs.fast_forward(first)
    assert np.array_equal(sobol_points(first, count, dimensions), theirs.random(count))
