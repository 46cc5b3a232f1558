"""Integrals of e^(−κu), free of cancellation as κ → 0."""

import math

from pricing._numerics.compiled import leaf


@leaf
def decayed(kappa: float, h: float) -> float:
    """B(h) = (1 − e^(−κh))/κ."""
    y = kappa * h
    return h if abs(y) < 1e-17 else -math.expm1(-y) / kappa


@leaf
def decayed_integral(kappa: float, h: float) -> float:
    """∫₀ʰ B(u) du."""
    y = kappa * h
    if y > 0.1:
        return (h - decayed(kappa, h)) / kappa
    series = 1.0
    for n in range(12, 2, -1):
        series = 1.0 - y * (1.0 / n) * series
    return 0.5 * h * h * series


@leaf
def decayed_square_integral(kappa: float, h: float) -> float:
    """∫₀ʰ B(u)² du."""
    y = kappa * h
    if y > 0.1:
        return (decayed_integral(kappa, h) - 0.5 * decayed(kappa, h) ** 2) / kappa
    series, term, doubled = 0.0, 1.0 / 6.0, 4.0
    for n in range(4, 16):
        series += (doubled - 2.0) * term
        term *= -y * (1.0 / n)
        doubled *= 2.0
    return h * h * h * series
