"""The few directions in which a basket's shocks matter most.

Factor k is the standard normal `weights[k]`·y, and moves y by `loadings[k]`. The factors are
independent. The first is the log of the geometric average that best matches the basket at the
strike. The others are the principal components of what is left.

Sums use `einsum`, not BLAS, whose rounding may depend on the number of threads.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing._gaussian.basket import OWN_KEPT, OWN_SCALE, Basket, covariances
from pricing._numerics.compiled import Floats
from pricing._numerics.sobol import MOST_DIMENSIONS
from pricing._sampling.conditioning import centre_of

_TRIALS = 20  # The components are sought among this many sums of neighbouring terms.
_MATCHINGS = 5


class Factors(NamedTuple):
    weights: Floats
    loadings: Floats


def geometric_factor(basket: Basket) -> tuple[Factors, Floats]:
    """The factor, which is all zero if the basket is certain, and the average's weights.

    Those are the terms' shares of the basket where it meets the strike, found by iteration.
    """
    live = (basket.variances > 0) & (basket.values > 0)
    shares = np.where(live, basket.values, 0.0)
    shares /= shares.sum() or 1.0
    for remaining in range(_MATCHINGS, -1, -1):
        loadings = covariances(basket, shares[None])
        variance = float((shares * loadings).sum())
        scale = variance**-0.5 if variance > 1e-60 else 0.0
        if not (remaining and scale):
            break
        centre = centre_of(basket, loadings[0] * scale)
        z = min(centre.interval, key=abs)
        if abs(z) > 37:
            break
        levels = np.where(live, centre.levels + centre.a * z, -np.inf)
        at_strike = np.exp(levels - levels.max())
        shares = 0.3 * shares + 0.7 * at_strike / at_strike.sum()
    return Factors(shares[None] * scale, loadings * scale), shares


def groups_of(basket: Basket, shares: Floats, count: int) -> NDArray[np.int64]:
    """About `count` runs of terms, equal partly in value and partly in number, on one contract."""
    measure = shares + (shares > 0) / max(int(np.count_nonzero(shares)), 1)
    groups = ((np.cumsum(measure) - 0.5 * measure) * (0.5 * count)).astype(int)
    if basket.steps.shape[1] > OWN_KEPT:
        scales, rolls = basket.steps[:, OWN_SCALE], np.zeros(groups.size, int)
        rolls[2 : scales.size + 1] = (basket.steps[1:, OWN_KEPT] < 1) | (np.diff(scales) != 0)
        groups += rolls.cumsum()
    return groups


def leading_factors(first: Factors, shares: Floats, basket: Basket) -> Factors:
    groups = groups_of(basket, shares, _TRIALS)
    return principal_factors(first, shares, basket, groups, _TRIALS, MOST_DIMENSIONS)


def principal_factors(
    first: Factors, shares: Floats, basket: Basket, groups: NDArray[np.int64], count: int, most: int
) -> Factors:
    """The first factor, and at most `most` components of the sums over about `count` groups."""
    trials = shares * (groups == np.unique(groups[shares > 0])[:, None])
    trials -= (trials * first.loadings).sum(axis=1, keepdims=True) * first.weights
    moves = covariances(basket, trials)

    variances, turn = np.linalg.eigh(np.einsum("aj,bj->ab", trials, moves))
    real = variances > 1e-7 * float((shares * basket.variances).sum()) / count**2
    turn = turn[:, real] / np.sqrt(variances[real])
    whitened = np.einsum("ak,aj->kj", turn, moves)
    order = np.linalg.eigh(np.einsum("aj,bj->ab", whitened * shares, whitened))[1][:, ::-1]
    turn = np.einsum("ak,kl->al", turn, order[:, :most])
    return Factors(
        np.vstack((first.weights, np.einsum("ak,aj->kj", turn, trials))),
        np.vstack((first.loadings, np.einsum("ak,aj->kj", turn, moves))),
    )
