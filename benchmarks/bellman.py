"""The speed baseline: Algorithm 1 of Tiwari and Majumdar on their grid, compiled but not tuned.

It prices the arithmetic base case on 61 × 41 × 41 states with 51 controls, 30 steps and four
branches, and prints the bid, the ask and the CPU seconds as JSON. The paper gives no grid ranges.
"""

import json
import math
import time

import numpy as np
from numba import njit
from numpy.typing import NDArray

_SHAPE = (61, 41, 41)
_LOWEST = (-1.2, -4.5, 0.0)  # Of log(S/S₀), the impact state, and the running integral of S.
_STEP = (2.4 / 60, 9.0 / 40, 200.0 / 40)


@njit(fastmath=True, inline="always")  # type: ignore[untyped-decorator]
def _bracket(axis: int, value: float) -> tuple[int, float]:
    place = (value - _LOWEST[axis]) / _STEP[axis]
    below = min(max(int(place), 0), _SHAPE[axis] - 2)
    return below, min(max(place - below, 0.0), 1.0)


@njit(fastmath=True)  # type: ignore[untyped-decorator]
def _step_back(later: NDArray[np.float64], dt: float) -> NDArray[np.float64]:
    """Equation (69), with trilinear interpolation."""
    now, discount, root = np.empty(_SHAPE), math.exp(-0.05 * dt), math.sqrt(dt)
    for a, b, c in np.ndindex(_SHAPE):
        x, state = _LOWEST[0] + a * _STEP[0], _LOWEST[1] + b * _STEP[1]
        k, along_k = _bracket(2, c * _STEP[2] + 100.0 * math.exp(x) * dt)
        best = 1e300
        for control in range(51):
            rate, expected = 0.2 * control - 5.0, 0.0
            for branch in range(4):
                drift = (0.03 + 0.05 * state + 0.075 * rate) * dt
                i, along_i = _bracket(0, x + drift + 0.2 * root * (2 * (branch % 2) - 1))
                noise = 0.5 * root * (2 * (branch // 2) - 1)
                j, along_j = _bracket(1, state + (rate - state) * dt + noise)
                for row, share in ((i, 1.0 - along_i), (i + 1, along_i)):
                    for column, weight in ((j, 1.0 - along_j), (j + 1, along_j)):
                        low, high = later[row, column, k], later[row, column, k + 1]
                        expected += 0.25 * share * weight * (low + along_k * (high - low))
            best = min(best, 0.5 * rate**2 * dt + discount * expected)
        now[a, b, c] = best
    return now


def _price(sign: float, steps: int) -> float:
    values = np.zeros(_SHAPE) + sign * np.maximum(np.arange(_SHAPE[2]) * _STEP[2] - 100.0, 0.0)
    for _ in range(steps):
        values = _step_back(values, 1.0 / steps)
    return sign * float(values[30, 20, 0])


if __name__ == "__main__":
    _price(1.0, 1)
    began = time.process_time()
    prices = {"bid": _price(1.0, 30), "ask": _price(-1.0, 30)}
    print(json.dumps({**prices, "cpu_seconds": time.process_time() - began}))
