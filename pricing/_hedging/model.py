"""What the operators of equation (18) know of the option, and of their grid."""

import math
from typing import NamedTuple

import numpy as np

from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, kernel, leaf
from pricing._numerics.lanes import WIDTH, Lanes, if_less, magnitude
from pricing._numerics.normal import normal_lanes

_FARTHEST = 8.0  # In deviations from the strike. Beyond, the option is a forward or nothing.


class Model(NamedTuple):
    side: float
    is_variance: bool
    put: float
    epsilon: float
    eta: float
    risk: float  # λσ².
    # y = centre + core·sinh(ξ), with ξ evenly spaced.
    centre: float
    core: float
    first: float
    spacing: float


@kernel
def padded(positions: Floats) -> Floats:
    """Continued evenly to a whole number of lanes."""
    longer = np.empty((positions.size + WIDTH - 1) // WIDTH * WIDTH)
    for i in range(longer.size):
        beyond = max(i - positions.size + 1, 0)
        longer[i] = positions[i - beyond] + beyond * (positions[1] - positions[0])
    return longer


@leaf
def gamma_of(model: Model, x: Lanes, deviation: float) -> Lanes:
    """The side's G."""
    if model.is_variance:
        return lanes.spread(2.0 * model.side)
    z = magnitude(x * (1.0 / deviation))
    if not lanes.any_positive(_FARTHEST - z):
        return lanes.spread(0.0)
    peak = model.side / (math.sqrt(2.0 * math.pi) * deviation)
    return if_less(z, _FARTHEST, peak * lanes.exp(-0.5 * z * z), 0.0)


@leaf
def bachelier(model: Model, x: Lanes, deviation: float) -> tuple[Lanes, Lanes, Lanes]:
    """The side's g, N and G, but for a constant in g."""
    gamma = gamma_of(model, x, deviation)
    if model.is_variance:
        return model.side * x * x, model.side * 2.0 * x, gamma
    chance = if_less(0.0, x, 1.0, 0.0)
    if lanes.any_positive(magnitude(gamma)):
        chance = normal_lanes(x * (1.0 / deviation))
    slope = model.side * (chance - model.put)
    return slope * x + deviation * deviation * gamma, slope, gamma
