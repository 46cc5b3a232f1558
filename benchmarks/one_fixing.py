"""A second solver of the quote, for one fixing at maturity and constant parameters.

It shares nothing with `pricing`. The state is y = log E[S_T], for which, with ν the rate,

    dy = (g·ν − v/2) dt + √v dW,    g = λ_T + λ_P + k,    v = σ² + η²k² + 2ρσηk,

and k = λ_T (1 − e^(−κ(T − t)))/κ. Explicit steps on an even grid, with central differences unless
they would not be monotone, are extrapolated from three grids.
"""

import math
from typing import Any

import numpy as np
from numba import njit
from scipy.interpolate import CubicSpline

from benchmarks.draws import Contract

_MOST_WORK = 3e8  # Nodes times steps, on the finest grid.


@njit  # type: ignore[untyped-decorator]
def _step_back(u: Any, dy: float, dt: float, by_step: Any, sign: float, terms: Any) -> Any:
    """`sign` is 1 for a side that maximises. `by_step` has rows g, v and the compounded cost."""
    direction, limit, psi = terms
    new, grown = np.empty_like(u), math.exp(dy)
    for step in range(by_step.shape[1] - 1, -1, -1):
        g, v, cost = by_step[:, step]
        for i in range(1, u.size - 1):
            slope, bend = (u[i + 1] - u[i - 1]) / (2 * dy), (u[i + 1] + u[i - 1] - 2 * u[i]) / dy**2
            marginal = max(sign * direction * g * slope, 0.0) / ((1 + psi) * cost)
            rate = min(marginal if psi == 1.0 else marginal ** (1 / psi), limit)
            drift = direction * g * rate - 0.5 * v
            paid = cost * rate * (rate if psi == 1.0 else rate**psi)
            new[i] = u[i] + dt * (
                drift * slope + 0.5 * max(v, abs(drift) * dy) * bend - sign * paid
            )
        new[0] = new[1] - (new[2] - new[1]) / grown  # Far out, the value is linear in e^y.
        new[-1] = new[-2] + (new[-2] - new[-3]) * grown
        u, new = new, u
    return u


def one_fixing_price(contract: Contract, side: str, finest: int = 40) -> tuple[float, float]:
    """The `bid` or the `ask`, and its error. The finest grid has `finest` nodes a deviation."""
    option, market, impact, execution = contract
    numbers: list[Any] = [option.maturity, option.strike, market.spot, market.rate]
    maturity, strike, spot, r = numbers
    numbers = [market.dividend_yield, market.volatility, impact.noise]
    (q, sigma, eta), lam, kappa = numbers, impact.transient, impact.decay
    call, sign = option.type == "call", 1.0 if side == "ask" else -1.0
    direction = sign if call else -sign
    limit = execution.max_rate if direction > 0 else -execution.min_rate
    cost = (execution.buy_cost if direction > 0 else execution.sell_cost) / option.quantity

    def coefficients(steps: int) -> Any:
        left = maturity * (1 - (np.arange(steps) + 0.5) / steps)
        k = lam * (-np.expm1(-kappa * left) / kappa if kappa else left)
        v = sigma**2 + (eta * k) ** 2 + 2 * impact.correlation * sigma * eta * k
        return np.array([lam + impact.permanent + k, v, cost * np.exp(r * left)])

    g, v, _ = coefficients(200_000)
    deviation, push = math.sqrt(v.mean() * maturity), limit * g.mean() * maturity
    carried = lam * (-math.expm1(-kappa * maturity) / kappa if kappa else maturity)
    today = math.log(spot / strike) + carried * impact.initial_state
    today += (r - q + 0.5 * (v.mean() - sigma**2)) * maturity
    # Only a call's buyer gains without end from trading, so the others' grids stop short.
    reach = push if call and sign > 0 else min(push, 4.0)
    tail = deviation * (7 + deviation)
    low = min(today, 0.0) - tail - reach * (direction < 0)
    high = max(today, 0.0) + tail + reach * (direction > 0)

    values = []
    for share in (4, 2, 1):
        dy = share * deviation / finest
        y = dy * np.arange(math.floor(low / dy), math.ceil(high / dy) + 1)  # The strike is a node.
        coarsest = 4 * deviation / finest
        rate = max(v.max() / coarsest**2, (limit * g.max() + v.max()) / coarsest)
        steps = math.ceil(1.5 * maturity * rate) * (4 // share) ** 2
        if steps * y.size > _MOST_WORK:
            return math.nan, math.inf
        payoff = strike * np.maximum(np.expm1(y) * (1 if call else -1), 0.0)
        terms = direction, limit, execution.cost_exponent
        u = _step_back(payoff, dy, maturity / steps, coefficients(steps), sign, terms)
        near = abs(y - today) < 8 * dy
        values.append(math.exp(-r * maturity) * float(CubicSpline(y[near], u[near])(today)))
    rough, fine = (b + (b - a) / 3 for a, b in (values[:2], values[1:]))
    return fine, abs(fine - rough) / 3
