"""Most likely paths of a continuous average under constant coefficients: Examples 2.1 to 2.3.

Each returns σ_b0 of (2.74) and the path, for a strike `ratio` times the spot, at times given as
shares of the maturity.
"""

import math
from collections.abc import Callable

import numpy as np

from pricing._numerics.compiled import Floats

_Found = tuple[float, Floats]


def _solve(rising: Callable[[float], float], target: float, high: float) -> float:
    low = 0.0
    for _ in range(64):
        middle = 0.5 * (low + high)
        low, high = (middle, high) if rising(middle) < target else (low, middle)
    return high


def bachelier(ratio: float, shares: Floats) -> _Found:
    """(2.37). Here and below, σ_b0 is relative to a(s₀) and the path to s₀."""
    return 1.0, 1 + (ratio - 1) * shares * (3 - 1.5 * shares)


def black_scholes(ratio: float, shares: Floats) -> _Found:
    """(2.44) to (2.49), whose action has a factor ½ that (2.74) has not."""
    if ratio > 1:
        c = _solve(lambda x: math.sinh(x) / x, ratio, 50.0)
        action = c * (c - 2 * math.tanh(c / 2))
        path = (math.cosh(c / 2) / np.cosh(c * (1 - shares) / 2)) ** 2
    else:
        c = _solve(lambda x: -math.sin(x) / x, -ratio, math.pi)
        action = c * (2 * math.tan(c / 2) - c)
        path = (math.cos(c / 2) / np.cos(c * (1 - shares) / 2)) ** 2
    return abs(ratio - 1) * math.sqrt(3 / action), path


def cir(ratio: float, shares: Floats) -> _Found:
    """(2.54) to (2.58), with c = √|φ|·T."""
    if ratio > 1:
        c = _solve(lambda x: math.tan(x) / x + math.cos(x) ** -2, 2 * ratio, math.pi / 2)
        action = c * (2 * c - math.sin(2 * c)) / math.cos(c) ** 2
        path = (np.cos(c * (1 - shares)) / math.cos(c)) ** 2
    else:
        c = _solve(lambda x: -math.tanh(x) / x - 1 + math.tanh(x) ** 2, -2 * ratio, 300.0)
        action = c * (math.sinh(2 * c) - 2 * c) / math.cosh(c) ** 2
        path = (np.cosh(c * (1 - shares)) / math.cosh(c)) ** 2
    return abs(ratio - 1) * math.sqrt(3 / action), path


CLOSED_FORMS = {"bachelier": bachelier, "black-scholes": black_scholes, "cir": cir}
