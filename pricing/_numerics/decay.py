"""Integrals of e^(−κu), free of cancellation as κ → 0."""

import math

from pricing._numerics import lanes
from pricing._numerics.compiled import inlined, leaf
from pricing._numerics.lanes import Lanes, if_less, polynomial

Decays = tuple[Lanes, Lanes, Lanes]  # B(h), ∫₀ʰ B(u) du and ∫₀ʰ B(u)² du, as floats or lanes.

_SERIES_END = 0.5  # In κh.
# The two integrals over h² and h³, in falling powers of κh.
_INTEGRAL = tuple((-1) ** n / math.factorial(n + 2) for n in range(13, -1, -1))
_SQUARE = tuple((-1) ** n * (2 ** (n + 2) - 2) / math.factorial(n + 3) for n in range(15, -1, -1))


@leaf
def decayed(kappa: float, h: float) -> float:
    """B(h) = (1 − e^(−κh))/κ."""
    y = kappa * h
    return h if abs(y) < 1e-17 else -math.expm1(-y) / kappa


@inlined
def _by_series(kappa: float, h: Lanes) -> Decays:
    y = kappa * h
    integral = h * h * polynomial(_INTEGRAL, y)
    return h - kappa * integral, integral, h * h * h * polynomial(_SQUARE, y)


@inlined
def _by_parts(kappa: float, h: Lanes, b: Lanes) -> Decays:
    integral = (h - b) * (1.0 / kappa)
    return b, integral, (integral - 0.5 * b * b) * (1.0 / kappa)


@inlined
def decays(kappa: float, h: float) -> Decays:
    if kappa * h < _SERIES_END:
        return _by_series(kappa, h)
    return _by_parts(kappa, h, (1.0 - math.exp(-kappa * h)) / kappa)


@inlined
def lane_decays(kappa: float, h: Lanes) -> Decays:
    y = kappa * h
    near = _by_series(kappa, h)
    far = _by_parts(kappa, h, (1.0 - lanes.exp(0.0 - y)) * (1.0 / kappa))
    return (
        if_less(y, _SERIES_END, near[0], far[0]),
        if_less(y, _SERIES_END, near[1], far[1]),
        if_less(y, _SERIES_END, near[2], far[2]),
    )
