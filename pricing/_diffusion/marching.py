"""The equation for E[exp(−λZ)], stepped back in time for many λ at once.

Between fixings it is the heat equation in X, the same for every λ. A fixing multiplies the solution
by exp(−λ·weight·X). So the average needs no axis of its own, and nothing is interpolated.
"""

import math

from pricing._numerics.compiled import Floats, leaf
from pricing._numerics.lanes import WIDTH, exp, larger, load, peek, poke, spread, store

ROW = 2 * WIDTH  # At each node, the real parts for eight λ and then the imaginary ones.
# exp(z) ≈ Σ c_m/(1 − γz)^m, m = 1..4. It is of fourth order as 1/γ is a root of the Laguerre
# polynomial L₄, and it damps what the grid cannot resolve.
_GAMMA = 0.2204284102592123
_COEFFICIENTS = (2.380819610272455, -8.998478159283504, 10.317877190828517, -2.700218641817467)
_TINY = 1e-200  # Keeps values clear of subnormal numbers, which are a hundred times slower.


@leaf
def _factorise(nodes: Floats, variances: Floats, reflects: bool, factors: Floats) -> None:
    """Of 1 − γL, for a walk that keeps the mean of X. It stops at an end, unless it `reflects`."""
    last, kept = nodes.size - 1, 1.0
    for j in range(nodes.size):
        behind = nodes[j] - nodes[max(j - 1, 0)]
        ahead = nodes[min(j + 1, last)] - nodes[j]
        rate = _GAMMA * variances[j] / (behind + ahead) if reflects or 0 < j < last else 0.0
        down, up = rate / behind if j else 0.0, rate / ahead if j < last else 0.0
        # The pivot is built from sums alone, since rates may be 1e20 times the 1 beside them.
        excess = 1.0 + down * kept
        inverse = 1.0 / (excess + up)
        factors[j, 0], factors[j, 1], factors[j, 2] = inverse, down * inverse, up * inverse
        kept = excess * inverse


@leaf
def _diffuse(values: Floats, block: int, factors: Floats, work: Floats) -> None:
    size = factors.shape[0]
    for stage in range(4):
        coefficient, carried = _COEFFICIENTS[3 - stage], 1.0 if stage else 0.0
        real = imaginary = spread(0.0)
        for j in range(size):
            inverse, down, at = peek(factors, 3 * j), peek(factors, 3 * j + 1), ROW * j
            own, earlier, there = coefficient * inverse, carried * inverse, block + at
            real = own * load(values, there) + earlier * load(work, at) + down * real
            imaginary = (
                own * load(values, there + WIDTH) + earlier * load(work, at + WIDTH)
            ) + down * imaginary
            store(work, at, real)
            store(work, at + WIDTH, imaginary)
        target, offset = (values, block) if stage == 3 else (work, 0)
        for j in range(size - 1, -1, -1):
            up, at = peek(factors, 3 * j + 2), ROW * j
            real, imaginary = load(work, at) + up * real, load(work, at + WIDTH) + up * imaginary
            store(target, offset + at, real)
            store(target, offset + at + WIDTH, imaginary)


@leaf
def _fix(
    values: Floats,
    node: int,
    amount: float,
    blur: float,
    damping: float,
    spacing: float,
    work: Floats,
) -> None:
    """Add to Z a normal amount of variance `blur`. λ_k is damping + i·(k + ½)·spacing."""
    exponent = damping * (0.5 * damping * blur - amount)
    size = math.exp(exponent) if exponent > -100.0 or damping < 0 else 0.0
    angle = 0.5 * spacing * (damping * blur - amount) if size else 0.0
    cosine, sine = math.cos(angle), math.sin(angle)
    x, y = size * cosine, size * sine
    cosine, sine = cosine * cosine - sine * sine, 2.0 * cosine * sine
    for k in range(WIDTH):
        poke(work, k, x)
        poke(work, k + WIDTH, y)
        poke(work, k + ROW, (k + 0.5) * spacing)
        x, y = x * cosine - y * sine, x * sine + y * cosine
    for _ in range(3):  # From one step in k to eight.
        cosine, sine = cosine * cosine - sine * sine, 2.0 * cosine * sine
    xs, ys = load(work, 0), load(work, WIDTH)
    frequencies = load(work, ROW)
    for block in range(values.shape[0]):
        at = (block * values.shape[1] + node) * ROW
        fade = exp(larger(-0.5 * blur * frequencies * frequencies, -50.0))
        real, imaginary = fade * load(values, at), fade * load(values, at + WIDTH)
        store(values, at, real * xs - imaginary * ys + _TINY)
        store(values, at + WIDTH, real * ys + imaginary * xs + _TINY)
        xs, ys = xs * cosine - ys * sine, xs * sine + ys * cosine
        frequencies = frequencies + WIDTH * spacing


@leaf
def march(
    values: Floats,
    nodes: Floats,
    observed: Floats,
    widths: Floats,
    variances: Floats,
    weights: Floats,
    origins: Floats,
    blurs: Floats,
    damping: float,
    spacing: float,
    reflects: bool,
    factors: Floats,
    work: Floats,
) -> None:
    """Take `values`, by block of λ and node, back over the steps.

    The end of each adds its weight times (`observed` − its origin) to Z. Under damping an origin is
    a bound, so that the rarest paths cannot be magnified past all the rest. Its blur, times
    the square of a node's width, is the variance of a noise that goes with it.
    """
    for step in range(weights.size - 1, -1, -1):
        if weights[step]:
            for j in range(nodes.size):
                amount = weights[step] * (observed[j] - origins[step])
                amount = max(amount, 0.0) if damping > 0 else amount
                _fix(values, j, amount, blurs[step] * widths[j] ** 2, damping, spacing, work)
        _factorise(nodes, variances[step], reflects, factors)
        for block in range(values.shape[0]):
            _diffuse(values, block * nodes.size * ROW, factors, work)
