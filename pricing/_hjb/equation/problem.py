"""A quote's inputs in the form that the kernels take. Prices are in units of today's spot."""

from typing import NamedTuple

import numpy as np

from pricing._gaussian.timeline import PIECE, Timeline
from pricing._numerics.compiled import Floats

SELLER, BUYER = -1.0, 1.0


class Problem(NamedTuple):
    timeline: Timeline
    nodes: Floats  # From `forward_nodes`; arithmetic averages only.
    arithmetic: bool
    payoff_sign: float  # 1 for a call, −1 for a put.
    strike: float
    known: float  # The part of the average, or of its logarithm, that is fixed already.
    today: float  # The weight, within that, of a fixing at today's spot.
    floating: float  # The expected rest of an arithmetic average; all of a geometric one.
    deviation: float  # Of the weighted sum of log spots.
    horizon: float  # The last fixing: later trading moves nothing.
    discount: float  # From payment to today.
    exercised: bool = False  # An arithmetic call taken to pay A − K, which is linear in z.


class Trader(NamedTuple):
    """One side's choices.

    Impact is never negative, so the payoff is monotone in trading and each side has one
    direction: a call's buyer and a put's seller buy, and the other two sell.
    """

    side: float
    direction: float
    limit: float
    cost: float  # Per unit of the option: n options are one with costs divided by n.
    exponent: float
    # Only a penalty Γ·I²/2 at maturity makes trading the other way worthwhile.
    penalty: float = 0.0
    reverse_limit: float = 0.0
    reverse_cost: float = 0.0


BYSTANDER = Trader(side=BUYER, direction=1.0, limit=0.0, cost=1.0, exponent=1.0)
# For compiling, which needs only the types.
BLANK = Problem(
    Timeline(np.empty(0, PIECE), *[0.0] * 7),
    np.empty((0, 0)),
    True,
    0.0,
    0.0,
    0.0,
    0.0,
    0.0,
    0.0,
    0.0,
    0.0,
)
