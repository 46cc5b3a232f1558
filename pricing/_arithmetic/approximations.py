"""The moment-matching approximations of section 13.4 of Privault, for any fixings."""

import math
from collections.abc import Callable

import numpy as np

from pricing._arithmetic.claim import Claim, Estimate, Strip
from pricing._arithmetic.recursion import over_fixings
from pricing._numerics.compiled import Floats
from pricing._numerics.extrapolation import OutOfWorkError
from pricing._numerics.normal import black_put
from pricing._numerics.quadrature import GAUSS_NODES, GAUSS_WEIGHTS

_MOST_TERMS = 3_000  # Conditioning needs a matrix of covariances.
_MOST_VARIANCE = 200.0


def _approximate(put: Callable[[Strip], float]) -> Callable[[Claim, float], Estimate]:
    def checked(strip: Strip) -> float:
        if strip.variances.sum() > _MOST_VARIANCE:
            raise OutOfWorkError
        return put(strip)

    return lambda claim, tolerance: Estimate(*over_fixings(claim, checked, tolerance))


@_approximate
def put_as_lognormal(strip: Strip) -> float:
    """Levy, and Turnbull and Wakeman: equation (13.13), discounted."""
    forward = float(strip.values.sum())
    shares = strip.values / forward
    later = np.cumsum(shares[::-1])[::-1]
    excess = (shares * (2 * later - shares)) @ np.expm1(np.cumsum(strip.variances))
    return black_put(forward, strip.strike, math.log1p(excess))


def _conditioned(
    values: Floats, clock: Floats, strike: float, a: Floats, floor: Callable[[Floats], Floats]
) -> float:
    """Given a normal Z, with a = Cov(log spots, Z), take the sum less `floor` as lognormal."""
    if values.size > _MOST_TERMS:
        raise OutOfWorkError
    excess = np.expm1(np.minimum.outer(clock, clock) - np.outer(a, a))

    def terms(z: Floats) -> Floats:
        return np.asarray(values * np.exp(np.multiply.outer(z, a) - 0.5 * a * a))

    # The integrand turns sharply where the conditional mean, which rises with Z, meets the strike.
    low, high = -10.0, 10.0
    for _ in range(40):
        middle = 0.5 * (low + high)
        low, high = (middle, high) if terms(np.array(middle)).sum() < strike else (low, middle)
    near = 0.5 ** np.arange(14)
    edges = np.unique(np.r_[-10:11, low, low - near, low + near])
    z = (edges[:-1, None] + np.diff(edges)[:, None] * GAUSS_NODES).ravel()
    weights = (np.diff(edges)[:, None] * GAUSS_WEIGHTS).ravel() * np.exp(-0.5 * z * z)
    given, floors = terms(z), floor(z)
    means = np.maximum(given.sum(axis=1) - floors, 1e-100 * strike)
    variances = np.log1p(np.maximum(((given @ excess) * given).sum(axis=1), 0.0) / means**2)
    puts = list(map(black_put, means, strike - floors, variances))
    return float(weights @ puts) / math.sqrt(2 * math.pi)


def put_stratified(claim: Claim, tolerance: float) -> Estimate:
    """Privault and Yu: lognormal given the spot at the end of the averaging."""
    end = float(claim.coarse.variances.max())

    @_approximate
    def put(strip: Strip) -> float:
        clock = np.cumsum(strip.variances)
        a = clock / math.sqrt(end if claim.continuous else clock[-1])
        return _conditioned(strip.values, clock, strip.strike, a, np.zeros_like)

    return put(claim, tolerance)


@_approximate
def put_by_curran(strip: Strip) -> float:
    """Given the geometric mean G, which the sum cannot be below, its excess is lognormal."""
    forward, clock = float(strip.values.sum()), np.cumsum(strip.variances)
    later = strip.later / forward
    deviation = math.sqrt(strip.variances @ later**2)
    centre = -0.5 * float(strip.variances @ later)
    a = np.cumsum(strip.variances * later) / deviation
    return _conditioned(
        strip.values, clock, strip.strike, a, lambda z: forward * np.exp(centre + deviation * z)
    )
