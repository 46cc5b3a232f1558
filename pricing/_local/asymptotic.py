"""Theorem 2.2, corrected: the price of a discrete average as the maturity shrinks.

In the coordinates x = ∫ds/b(s), where a = e^(−λt)·b(s), the steps between fixings are Gaussian with
variances τ_i = ∫e^(−2λt) dt. Laplace's method at the most likely path then gives

    ΠΨ_i · e^(−action/2) / (μ² √(2π · Πτ_i · det H · gᵀH⁻¹g)),

with μ the multiplier of the strike, g the gradient of the average and H the Hessian of the
Lagrangian. This is (2.17) with its missing exponential, and W in place of its bracket.
"""

import math

import numpy as np

from pricing._local.likely import Path
from pricing._local.models import SURFACE, Diffusion, level
from pricing._numerics.decay import decayed
from pricing._numerics.lines import solve_tridiagonal


def time_value(model: Diffusion, path: Path) -> float | None:
    """Undiscounted. None where the theorem does not apply, as at the money."""
    mesh, spots = path.mesh, path.spots
    if model.kind == SURFACE or mesh.spread.any() or not 1e-12 < path.action < 1e6:
        return None
    ends = np.flatnonzero(mesh.fixed) + 1
    weights, fixings, times = mesh.fixed[ends - 1], spots[ends], np.append(0.0, mesh.times[ends])
    decay = 2 * model.time_decay
    tau = np.exp(-decay * times[:-1]) * [decayed(decay, h) for h in np.diff(times)]

    def b(at: np.ndarray) -> np.ndarray:
        return np.array([level(model, s, 0.0) for s in at])

    levels, step = b(fixings), 1e-6 * (abs(fixings) + abs(spots[0]))
    middles = 0.5 * (spots[1:] + spots[:-1])
    along = b(middles)
    if min(levels.min(), along.min(), tau.min()) < 1e-100:
        return None
    slopes, g = (b(fixings + step) - b(fixings - step)) / (2 * step), weights * levels
    bends = (b(fixings + 100 * step) - 2 * levels + b(fixings - 100 * step)) / (100 * step) ** 2
    pulls = np.cumsum(g[::-1])[::-1]  # Each step's velocity in x is μ times this.
    mu = math.copysign(math.sqrt(path.action / (tau @ pulls**2)), fixings[-1] - spots[0])

    diagonal = 1 / tau + np.append(1 / tau[1:], 0.0) - mu * g * slopes
    solved = g.copy()
    solve_tridiagonal(-1 / tau, diagonal, np.append(-1 / tau[1:], 0.0), solved)
    # Now `diagonal` holds the inverse pivots. H need be positive only along the constraint.
    curvature = float(g @ solved) * float(np.prod(np.sign(diagonal)))
    if not curvature > 0:
        return None
    fade = np.exp(-model.time_decay * (mesh.times[1:] + mesh.times[:-1]))
    drift = mesh.carry / np.diff(mesh.times) * middles / (along**2 * fade)
    exponent = (
        0.5 * math.log(level(model, spots[0], 0.0) / levels[-1])
        - float(tau @ (slopes**2 / 8 - levels * bends / 4))  # The rest of Ψ, from (2.8).
        + float(drift @ np.diff(spots))
        - 0.5 * path.action
        + 0.5 * float(np.log(abs(diagonal) / tau).sum())
    )
    return (
        math.exp(exponent) / (mu**2 * math.sqrt(2 * math.pi * curvature))
        if exponent < 200
        else None
    )
