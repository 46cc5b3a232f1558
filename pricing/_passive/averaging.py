"""An option's averaging terms, reduced to weights that sum to one."""

import math
from typing import NamedTuple

import numpy as np

from pricing._numerics.compiled import Floats
from pricing._values.contracts import Average, Option

_NEGLIGIBLE = 1e-120  # No accepted forward makes such a weight count, and its square underflows.


class Weights(NamedTuple):
    """Weights on the spot: `today`'s, at later `times`, and `density` a year from `start` on."""

    today: float
    times: Floats
    sizes: Floats
    start: float
    density: float


class History(NamedTuple):
    """The average of the past fixings, and their weight."""

    average: float
    weight: float


def history(option: Option, average: Average) -> History:
    if option.accrued is not None:
        return History(option.accrued.average, option.accrued.weight)
    past = option.past_fixings
    if not past:
        return History(1.0, 0.0)
    weight = len(past) / (len(past) + (option.fixing_count or len(option.fixing_times or ())))
    if average == Average.GEOMETRIC:
        return History(math.exp(math.fsum(map(math.log, past)) / len(past)), weight)
    return History(math.fsum(past) / len(past), weight)


def remaining_weights(option: Option, share: float) -> Weights:
    """Spread `share`, the part of the average not yet in its history, over the time to come."""
    start, maturity = option.averaging_start, option.maturity
    if option.fixing_times is not None:
        times = np.array(option.fixing_times)
    elif option.fixing_count is not None:
        times = np.linspace(start, maturity, option.fixing_count + 1)[1:]
    else:
        return Weights(0.0, np.empty(0), np.empty(0), start, share / (maturity - start))
    sizes = np.array(option.fixing_weights) if option.fixing_weights else np.ones(times.size)
    if sizes.size:
        sizes *= share / sizes.sum()
    later = (times > 0) & (sizes > _NEGLIGIBLE)
    return Weights(float(sizes[times == 0].sum()), times[later], sizes[later], 0.0, 0.0)
