"""The market's states at each time, and where three shocks take them. Both sides share it.

A state is x = log F, and y: log M less its regression on x, in deviations. The loss bends sharply
in x near the strike, so x's nodes crowd there. It is smooth in y, where a few nodes do.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from pricing._dealer.frictionless import Frictionless, Indices
from pricing._dealer.law import Law, Steps
from pricing._numerics.compiled import Floats

SHOCKS = np.array([-math.sqrt(3), 0.0, math.sqrt(3)])
_CHANCES = np.array([1, 4, 1]) / 6
_EARLY_WIDTH = 0.15  # The share of its final variance that x's range allows for from the start.
_LEAST_CORE = 0.08  # In final deviations: tighter crowding would starve the wings.
_LEAST_Y = 0.25  # Of y's largest deviation: nodes any closer would be extrapolated far.
_WIDE = 2.5  # A reach, in the logarithm of the spot.
_BUMP = 0.1  # In deviations of log M to the last fixing.


@cache
def _hermite_nodes(count: int) -> Floats:
    return np.asarray(hermegauss(count)[0])


def bump_of(law: Law) -> float:
    """The relative move of today's spot by which Greeks are taken."""
    deviation = math.sqrt(law.variance(np.array([law.horizon]))[0])
    return min(max(_BUMP * deviation, 1e-7), 0.02)


class Moments:
    """Of x and log M at each time, taking both for Gaussian."""

    def __init__(self, law: Law, steps: Steps) -> None:
        w = steps.weight / (law.start if law.arithmetic else 1.0)
        self.xx, self.xm, self.mm = (
            np.append(0.0, (w**n * steps.variance).cumsum()) for n in (2, 1, 0)
        )
        self.slope = np.append(1 / w[0], self.xm[1:] / self.xx[1:])
        self.y_deviation = np.sqrt(np.maximum(self.mm - self.slope * self.xm, 0.0))

    @property
    def needs_y(self) -> bool:
        """With one fixing, at maturity, x tells the spot."""
        return bool(self.y_deviation.max() > 1e-5 * math.sqrt(self.mm[-1]))


class Lattice:
    """`moves[step, state, shock]` holds the x and y reached, and the option's and the spot's gains.

    x is given as a place among the next time's nodes. Today's first three states are the spot
    itself, and the spot bumped down and up.
    """

    def __init__(self, law: Law, steps: Steps, x_nodes: int, y_nodes: int, reach: float) -> None:
        """x's nodes span `reach` deviations on each side of its mean."""
        self.law, self.steps, self.shape = law, steps, (x_nodes, y_nodes)
        self.y_nodes = _hermite_nodes(y_nodes)
        self._frictionless = Frictionless(law, steps, 1.5 / x_nodes)
        self._moments = moments = Moments(law, steps)
        total = moments.xx[-1]
        self._mean = -0.5 * moments.xx
        half = reach * np.sqrt(_EARLY_WIDTH * total + (1 - _EARLY_WIDTH) * moments.xx)
        low, high = self._mean - half, self._mean + half
        strike = math.log(max(law.strike / law.start, 1e-300))
        self._centre = np.clip(strike, low, high)
        left = np.where(moments.xx < total, total - moments.xx, 4 * total)
        self._core = np.sqrt(left + _LEAST_CORE**2 * total + (strike - self._centre) ** 2)
        self._core = np.minimum(self._core, 2 * half)
        self._first, last = (np.arcsinh((end - self._centre) / self._core) for end in (low, high))
        self._spacing = (last - self._first) / (x_nodes - 1)
        floor = max(_LEAST_Y * moments.y_deviation.max(), 1e-3 * math.sqrt(moments.mm[-1]))
        self._y_scale = np.maximum(moments.y_deviation, floor)
        self.moves = self._moves()
        # Over a wide range of spots the loss grows too fast for a polynomial, beyond about this.
        wide = reach * math.sqrt(moments.mm[-1]) > _WIDE
        self.tail_scale = wide * law.paid * law.start * min(math.sqrt(total), 1.0)

    def locate(self, step: Indices, f: Floats, log_m: Floats) -> tuple[Floats, Floats]:
        """x as a place among the nodes, held within them, and y."""
        x = np.log(np.maximum(f / self.law.start, 1e-300))
        u = np.arcsinh((x - self._centre[step]) / self._core[step])
        place = (u - self._first[step]) / self._spacing[step]
        y = (log_m - self._expected_log_m(step, x)) / self._y_scale[step]
        # Far outside its nodes a polynomial in y means nothing.
        most = 2 * self.y_nodes[-1] + 2
        return place.clip(0, self.shape[0] - 1), y.clip(-most, most)

    def _expected_log_m(self, step: Indices, x: Floats) -> Floats:
        moments = self._moments
        return np.asarray(moments.slope[step] * (x - self._mean[step]) - 0.5 * moments.mm[step])

    def _moves(self) -> Floats:
        law, steps = self.law, self.steps
        step = np.arange(steps.weight.size)[:, None, None]
        places, ys = np.meshgrid(np.arange(self.shape[0]), self.y_nodes, indexing="ij")
        u = self._first[step] + self._spacing[step] * places.reshape(-1, 1)
        x = self._centre[step] + self._core[step] * np.sinh(u)
        log_m = self._expected_log_m(step, x) + self._y_scale[step] * ys.reshape(-1, 1)
        log_m[0, :3, 0] = np.log1p(bump_of(law) * np.array([0, -1, 1]))
        x[0, :3, 0] = log_m[0, :3, 0] / self._moments.slope[0]

        variance, m = steps.variance[step], np.exp(log_m)
        shock = np.sqrt(variance) * SHOCKS
        f = law.moved(law.start * np.exp(x), m, shock, steps.weight[step], variance)
        change = shock - 0.5 * variance
        gains = [
            law.paid * self._frictionless.value(step + 1, f, m * np.exp(change)),
            steps.gain[step] * m * np.expm1(change),
        ]
        # Both are martingales. Three shocks do not quite see that, and would leave a drift.
        gains = [each - (each @ _CHANCES)[..., None] for each in gains]
        return np.stack([*self.locate(step + 1, f, log_m + change), *gains], axis=-1)
