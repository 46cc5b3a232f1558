"""The two methods that rest on Yor's law of A = ∫₀ʰ e^(2(B + νs)) ds, where h = σ²T/4."""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from pricing._arithmetic.claim import Claim, Estimate
from pricing._values.errors import UnpriceableError

_LEAST_LAPLACE = 0.002
_TALBOT_NODES = (16, 22, 30, 40, 52, 66, 82, 100, 125, 155, 190, 230, 280)
_HARTMAN_WATSON = (0.8, 25.0)


class _Scaled(NamedTuple):
    """The put is unit·E(q − A)⁺."""

    h: float
    nu: float
    q: float
    unit: float
    mean: float  # Of A.


def beyond(what: str) -> UnpriceableError:
    return UnpriceableError("method", what, "Use auto, which prices this contract.")


def _scaled(claim: Claim, name: str) -> _Scaled:
    pieces, seasoned = claim.timeline.pieces, claim.past > 0
    if pieces.size > 1 or not claim.continuous or (claim.strike is None and seasoned):
        raise beyond(
            f"{name} needs constant parameters and a continuous average that has begun, "
            "and a floating strike must have no history."
        )
    [piece], strip = pieces, claim.strip(8)
    variance, carry = piece["sigma"] ** 2, piece["rate"] - piece["dividend_yield"]
    h = float(variance * piece["end"] / 4)
    growth = float(carry * piece["end"]) * (-1 if claim.strike is None else 1)
    mean = h * (math.expm1(growth) / growth if growth else 1.0)
    unit = float(strip.values.sum()) / mean
    return _Scaled(h, growth / (2 * h) - 1, strip.strike / unit, unit, mean)


def put_by_laplace(claim: Claim, tolerance: float) -> Estimate:
    """The transform of Geman and Yor, as docs/mathematics/arithmetic.md corrects it.

    The sum cancels about as many digits as it has nodes, so it is done in that many.
    """
    import mpmath

    law = _scaled(claim, "laplace")
    if 4 * law.h < _LEAST_LAPLACE:
        raise beyond(
            f"laplace needs σ²T of at least {_LEAST_LAPLACE:g}, and it is {4 * law.h:.2g}."
        )
    mp = mpmath.MPContext()

    def transform(shifted: mpmath.mpc) -> mpmath.mpc:
        lam = shifted + shift
        mu = mp.sqrt(2 * lam + nu**2)
        alpha = (mu - nu) / 2 - 1
        top = mp.gamma((mu + nu) / 2 + 2) * mp.hyp1f1(alpha, mu + 1, -1 / (2 * q), maxterms=10**5)
        return (2 * q) ** -alpha * top / (mp.gamma(mu + 1) * lam * (lam - 2 - 2 * nu))

    value, error = math.inf, math.inf
    for nodes in _TALBOT_NODES:
        if nodes < 3 / math.sqrt(law.h) and nodes < _TALBOT_NODES[-2]:
            continue
        mp.dps = nodes + 10
        nu, q, h = mp.mpf(law.nu), mp.mpf(law.q), mp.mpf(law.h)
        shift, radius = max(2 + 2 * nu, 0), 2 * nodes / (5 * h)
        try:
            total = transform(radius) * mp.exp(radius * h) / 2
            for k in range(1, nodes):
                angle = mp.pi * k / nodes
                cot = mp.cot(angle)
                point = radius * angle * mp.mpc(cot, 1)
                slope = mp.mpc(1, angle + (angle * cot - 1) * cot)
                total += (mp.exp(h * point) * transform(point) * slope).real
        except (ValueError, mpmath.libmp.NoConvergence):
            break
        call = float(mp.re(total) * radius / nodes * mp.exp(shift * h))
        value, previous = law.unit * (call - law.mean + law.q), value
        error = abs(value - previous) + 1e-15 * law.unit * (law.mean + law.q)
        if error <= max(tolerance, 1e-14 * law.unit * (law.mean + law.q)):
            return Estimate(value, error)
    raise beyond("The inversion of the transform does not settle for this contract.")


def put_by_hartman_watson(claim: Claim, tolerance: float) -> Estimate:
    """The density (13.10), with θ of (13.8) on one grid of its argument r.

    θ cancels a factor of e^(2π²/(σ²T)), which is what limits the range.
    """
    law, (least, most) = _scaled(claim, "hartman-watson"), _HARTMAN_WATSON
    if not 0.9 * least <= 4 * law.h <= most:
        raise UnpriceableError(
            "method",
            f"hartman-watson is safe for σ²T from {0.9 * least:g} to {most:g}, "
            f"and it is {4 * law.h:.2g}.",
            "Use auto, or vecer for a second opinion.",
        )
    h, nu = law.h, law.nu

    def put(fineness: float) -> float:
        step = 0.05 / fineness
        xi = np.arange(step / 2, h + 10 * math.sqrt(h), step)
        wave = np.exp((math.pi**2 - xi**2) / (2 * h)) * np.sinh(xi) * np.sin(math.pi * xi / h)
        low, high = math.log(min(0.004, law.q / 2)), math.log(law.q)
        nodes, weights = leggauss(round(96 * fineness))
        log_u = (low + (high - low) * (nodes + 1) / 2)[:, None]
        log_r = np.arange(nu * h - 9 * math.sqrt(h) - high, 6.0, step)
        r, u, x = np.exp(log_r), np.exp(log_u), log_r + log_u
        theta = r * (np.exp(-r[:, None] * np.cosh(xi)) @ wave) * step
        exponent = nu * x - nu**2 * h / 2 - (1 + np.exp(2 * np.minimum(x, 300))) / (2 * u)
        # Where the final spot is out of reach, θ is only rounding noise.
        joint = np.exp(np.where(abs(x - nu * h) < 8 * math.sqrt(h), exponent, -np.inf))
        density = joint @ theta * step / math.sqrt(2 * math.pi**3 * h)
        return law.unit * float(weights @ ((law.q - u[:, 0]) * density)) * (high - low) / 2

    if abs(nu) * math.sqrt(h) > 6 or law.q > 1e6:
        raise beyond("The drift or the strike is too large for hartman-watson's integrals.")
    fine = put(1.5)
    return Estimate(fine, abs(fine - put(1.0)))
