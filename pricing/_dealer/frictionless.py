"""The option's frictionless value at every time of a mesh, by Vecer's equation.

A put is worth N·φ(t, z), where z = (F − K)/N and φ_t + ½σ²(W − z)²·φ_zz = 0. For an arithmetic
average N is M. For a geometric one N is F, W is 1 and σ is F's own volatility.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pricing._dealer.law import Law, Steps
from pricing._numerics.compiled import Floats, leaf

Indices = int | NDArray[np.int64]
_DEVIATIONS = 9.0
_GROWTH = 0.25  # The most that one substep adds to the variance that has smoothed the kink.
_LONGEST = 0.02  # Its most variance.


class Frictionless:
    """Values are at payment. z is `spacing` apart in its inverse hyperbolic sine."""

    def __init__(self, law: Law, steps: Steps, spacing: float) -> None:
        self._law, self._spacing = law, spacing
        live = steps.weight > 0
        weights, variances = steps.weight, steps.variance * live
        if not law.arithmetic:
            weights, variances = np.ones(weights.size), variances * weights**2
        parts = weights**2 * variances
        self._settled = int(live.sum())  # From this time on, the value is the payoff.
        self._core = math.sqrt(max(parts[self._settled - 1], 1e-8 * parts.sum(), 1e-280))
        far = weights[0] * math.expm1(min(_DEVIATIONS * math.sqrt(variances.sum()), 40.0))
        self._below, above = (
            math.ceil(math.asinh(end / self._core) / spacing) + 3
            for end in (far, min(far, weights[0]))
        )
        z = self._core * np.sinh(spacing * np.arange(-self._below, above + 1))
        self._puts = np.empty((steps.times.size, z.size))
        self._puts[-1] = np.maximum(-z, 0.0)
        smoothed = (spacing * self._core) ** 2
        _diffuse(self._puts, z, weights, variances, smoothed, np.zeros((2, z.size)))

    def value(self, step: Indices, f: Floats, m: Floats) -> Floats:
        law = self._law
        numeraire = m if law.arithmetic else f
        put = self._read(step, (f - law.strike) / numeraire, slope=False)
        return numeraire * put + law.is_call * (f - law.strike)

    def exposure(self, step: Indices, f: Floats, m: Floats, weight: Floats) -> Floats:
        """The value's derivative by M, when F moves with the given W."""
        law = self._law
        z = (f - law.strike) / (m if law.arithmetic else f)
        put, slope = (self._read(step, z, slope=each) for each in (False, True))
        if law.arithmetic:
            found = put + (weight - z) * slope + law.is_call * weight
            return np.where(weight > 0, found, 0.0)
        return weight * f / m * (put + (1 - z) * slope + law.is_call)

    def _read(self, step: Indices, z: Floats, *, slope: bool) -> Floats:
        """φ or φ_z, from the cubic through the four nearest nodes."""
        size = self._puts.shape[1]
        place = np.arcsinh(z / self._core) / self._spacing + self._below
        node = place.clip(1, size - 3).astype(np.int64)
        t, flat = place - node, step * size + node
        a, b, c, d = (self._puts.take(flat + offset) for offset in (-1, 0, 1, 2))
        second, third = a - 2 * b + c, d - a + 3 * (b - c)
        first = 0.5 * (c - a) - third / 6
        if slope:
            found = (first + t * (second + t * third / 2)) / self._spacing / np.hypot(z, self._core)
        else:
            found = b + t * (first + t * (second / 2 + t * third / 6))
        certain = (place < 1) | (place > size - 2) | (step >= self._settled)
        return np.where(certain, -1.0 * (z < 0) if slope else np.maximum(-z, 0.0), found)


@leaf
def _diffuse(
    puts: Floats, z: Floats, weights: Floats, variances: Floats, smoothed: float, work: Floats
) -> None:
    """Fill each row from the next by Crank-Nicolson, in substeps that start tiny at the kink."""
    last = z.size - 1
    for step in range(weights.size - 1, -1, -1):
        for i in range(z.size):
            puts[step, i] = puts[step + 1, i]
        left, weight = variances[step], weights[step]
        while left > 0.0:
            part = min(left, _LONGEST, _GROWTH * smoothed / weight**2)
            left, smoothed = left - part, smoothed + part * weight**2
            work[0, 0], work[1, 0] = 0.0, puts[step, 0]
            for i in range(1, last):
                scale = 0.5 * part * (weight - z[i]) ** 2 / (z[i + 1] - z[i - 1])
                down, up = scale / (z[i] - z[i - 1]), scale / (z[i + 1] - z[i])
                here = puts[step, i]
                known = here + down * (puts[step, i - 1] - here) + up * (puts[step, i + 1] - here)
                pivot = 1.0 / (1.0 + up + down * (1.0 - work[0, i - 1]))
                work[0, i], work[1, i] = up * pivot, (known + down * work[1, i - 1]) * pivot
            for i in range(last - 1, 0, -1):
                puts[step, i] = work[1, i] + work[0, i] * puts[step, i + 1]
