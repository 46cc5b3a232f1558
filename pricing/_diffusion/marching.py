"""The equation for E[exp(−λZ)], stepped back in time for many λ at once.

Between fixings it is the heat equation in X, the same for every λ. A fixing multiplies the solution
by exp(−λ·weight·X). So the average needs no axis of its own, and nothing is interpolated.
"""

import math

import numpy as np

from pricing._numerics.compiled import Floats, inlined, leaf
from pricing._numerics.lanes import OFFSETS, WIDTH, exp, larger, load, peek, spread, store

ROW = 2 * WIDTH  # At each node, the real parts for eight λ and then the imaginary ones.
# exp(z) ≈ Σ c_m/(1 − γz)^m, m = 1..4. It is of fourth order as 1/γ is a root of the Laguerre
# polynomial L₄, and it damps what the grid cannot resolve.
_GAMMA = 0.2204284102592123
_COEFFICIENTS = (2.380819610272455, -8.998478159283504, 10.317877190828517, -2.700218641817467)
_TINY = 1e-200  # Keeps values clear of subnormal numbers, which are a hundred times slower.
_FADED = math.exp(-50.0)
_BITS = (np.arange(WIDTH) >> np.arange(3)[:, None] & 1).astype(float)  # Of each lane's number.


@leaf
def _factorise(nodes: Floats, variances: Floats, reflects: bool, factors: Floats) -> None:
    """Of 1 − γL, for a walk that keeps the mean of X. It stops at an end, unless it `reflects`.

    `factors[0]` eliminate from the lowest node up, and `factors[1]` from the highest down. Each row
    has 1/pivot, and that times the rates to the node before and to the node after.
    """
    last = nodes.size - 1
    for j in range(nodes.size):
        behind = nodes[j] - nodes[max(j - 1, 0)]
        ahead = nodes[min(j + 1, last)] - nodes[j]
        rate = _GAMMA * variances[j] / (behind + ahead) if reflects or 0 < j < last else 0.0
        down, up = rate / behind if j else 0.0, rate / ahead if j < last else 0.0
        factors[0, j, 1], factors[0, j, 2], factors[1, j, 1], factors[1, j, 2] = down, up, up, down
    rising = falling = 1.0
    for j in range(nodes.size):  # Side by side, as each waits on its own division.
        rising, falling = _pivot(factors[0, j], rising), _pivot(factors[1, last - j], falling)


@inlined
def _pivot(row: Floats, kept: float) -> float:
    """It is built from sums alone, since rates may be 1e20 times the 1 beside them."""
    excess = 1.0 + row[1] * kept
    inverse = 1.0 / (excess + row[2])
    row[0], row[1], row[2] = inverse, row[1] * inverse, row[2] * inverse
    return float(excess * inverse)


@inlined
def _sweep(values: Floats, block: int, factors: Floats, work: Floats, stage: int) -> None:
    """Substitute back for the stage before, and eliminate for this one. They run the same way."""
    size, way = factors.shape[1], stage % 2
    real = imaginary = next_real = next_imaginary = spread(0.0)
    for n in range(size):
        j = size - 1 - n if way else n
        at, own, other = ROW * j, 3 * (way * size + j), 3 * ((1 - way) * size + j)
        if stage > 0:
            back = peek(factors, other + 2)
            real, imaginary = (
                load(work, at) + back * real,
                load(work, at + WIDTH) + back * imaginary,
            )
        if stage == 4:
            store(values, block + at, real)
            store(values, block + at + WIDTH, imaginary)
            continue
        c, inverse, onward = _COEFFICIENTS[3 - stage], peek(factors, own), peek(factors, own + 1)
        next_real = inverse * (c * load(values, block + at) + real) + onward * next_real
        next_imaginary = (
            inverse * (c * load(values, block + at + WIDTH) + imaginary) + onward * next_imaginary
        )
        store(work, at, next_real)
        store(work, at + WIDTH, next_imaginary)


@leaf
def _diffuse(values: Floats, block: int, factors: Floats, work: Floats) -> None:
    """Four tridiagonal solves, by Horner's rule. Spelled out, so that each sweep is specialised."""
    _sweep(values, block, factors, work, 0)
    _sweep(values, block, factors, work, 1)
    _sweep(values, block, factors, work, 2)
    _sweep(values, block, factors, work, 3)
    _sweep(values, block, factors, work, 4)


@leaf
def _fix(
    values: Floats, node: int, amount: float, blur: float, damping: float, spacing: float
) -> None:
    """Add to Z a normal amount of variance `blur`. λ_k is damping + i·(k + ½)·spacing."""
    exponent = damping * (0.5 * damping * blur - amount)
    size = math.exp(exponent) if exponent > -100.0 or damping < 0 else 0.0
    angle = 0.5 * spacing * (damping * blur - amount) if size else 0.0
    cosine, sine = math.cos(angle), math.sin(angle)
    xs, ys = spread(size * cosine), spread(size * sine)
    for bit in range(4):  # Turns by 1, 2 and 4 steps in k fill the lanes. Eight make a block.
        cosine, sine = cosine * cosine - sine * sine, 2.0 * cosine * sine
        if bit < 3:
            turned = load(_BITS, bit * WIDTH)
            x, y = 1.0 + turned * (cosine - 1.0), turned * sine
            xs, ys = xs * x - ys * y, xs * y + ys * x
    # The blur fades term k by exp(rate·(k + ½)²). From block to block, that ratio falls evenly.
    rate, places = -0.5 * blur * spacing * spacing, load(OFFSETS, 0) + 0.5
    fade = exp(larger(rate * places * places, -50.0))
    ratio = exp(larger(rate * WIDTH * (2.0 * places + WIDTH), -50.0))
    fall = math.exp(max(2.0 * rate * WIDTH * WIDTH, -50.0))
    for block in range(values.shape[0]):
        at = (block * values.shape[1] + node) * ROW
        real, imaginary = fade * load(values, at), fade * load(values, at + WIDTH)
        store(values, at, real * xs - imaginary * ys + _TINY)
        store(values, at + WIDTH, real * ys + imaginary * xs + _TINY)
        xs, ys = xs * cosine - ys * sine, xs * sine + ys * cosine
        fade, ratio = larger(fade * ratio, _FADED), larger(ratio * fall, _FADED)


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
                _fix(values, j, amount, blurs[step] * widths[j] ** 2, damping, spacing)
        _factorise(nodes, variances[step], reflects, factors)
        for block in range(values.shape[0]):
            _diffuse(values, block * nodes.size * ROW, factors, work)
