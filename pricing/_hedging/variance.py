"""The variance payoff, whose constant gamma makes the problem linear-quadratic."""

import math
from typing import Any, NamedTuple

import numpy as np

from pricing._hedging.policies import LinearPolicy
from pricing._hedging.problem import GAMMA, Problem
from pricing._numerics.compiled import Floats


class Quadratic(NamedTuple):
    cost: float
    error: float
    orders: tuple[float, float, float]  # The cost's derivatives by ε at 0.
    policy: LinearPolicy


def equation_38(problem: Problem, side: float, epsilon: Any, mp: Any) -> Any:
    """With the time outside the square root, and in logarithms, as cosh y may overflow."""
    gamma, maturity, k = side * GAMMA, problem.payoff.maturity, mp.mpf(problem.speed)
    s = 1 + gamma * epsilon
    rate, y = s * (s * problem.b2 - epsilon / 2) / problem.eta, s * k * maturity
    cosh = (1 + mp.exp(-2 * y)) / 2  # This and the next are over e^y.
    sinh = -mp.expm1(-2 * y) / (2 * s * k) if k else mp.mpf(maturity)
    level = cosh + rate * sinh
    a2 = problem.eta * ((s * k) ** 2 * sinh + rate * cosh) / (level * s * s) + epsilon / (2 * s)
    a0 = problem.eta * (y + mp.log(level)) / s**2 + epsilon * maturity / (2 * s)
    gap = 0 if problem.delta_exchange else gamma * problem.x0
    return a2 * gap**2 + (gamma * problem.sigma) ** 2 * a0


def _riccati(problem: Problem, side: float, series: bool) -> Any:
    """u = zᵀAz for z = (x, Y, 1), in the time left. A series has three terms in ε."""
    from scipy.integrate import solve_ivp

    gamma, sigma, strike = side * GAMMA, problem.sigma, problem.payoff.strike
    unit = problem.b2 + problem.eta * problem.speed  # Of A, roughly.
    moved, gap, price = np.array([1, gamma, 0.0]), np.array([0, 1, 0.0]), np.array([1, 0, strike])
    closed = gap if problem.delivered else np.array([-gamma, 1, 0.0])
    noise = (problem.delta * gamma) ** 2
    risk = problem.lam * sigma**2 * (np.outer(gap, gap) + noise * np.outer(price, price))
    terms = 3 if series else 1

    def slope(_: float, flat: Floats) -> Floats:
        a = flat.reshape(terms, 3, 3)
        pulls, pushes = a @ gap, a @ moved
        pushes[0] -= gap / 2
        if series:
            pulls[1:] += pushes[:-1]
        else:
            pulls += problem.epsilon * pushes
        change = np.zeros_like(a)
        for n in range(terms):
            change[n] = -pulls[: n + 1].T @ pulls[n::-1] / problem.eta
        change[0] += risk
        change[:, 2, 2] += sigma**2 * (a @ moved @ moved + noise * a[:, 1, 1])
        return change.ravel()

    start = np.zeros((terms, 3, 3))
    start[0] = problem.b2 * np.outer(closed, closed)
    span, floor = (0.0, problem.payoff.maturity), 1e-14 * unit * min(problem.variance, 1.0)
    floors = np.repeat(floor / unit ** np.arange(terms), 9)
    return solve_ivp(
        slope, span, start.ravel(), "LSODA", rtol=1e-12, atol=floors, dense_output=True
    )


def solve_variance(problem: Problem, side: float) -> Quadratic | None:
    """None if the equation blows up."""
    gamma, maturity, epsilon = side * GAMMA, problem.payoff.maturity, problem.epsilon
    with np.errstate(all="ignore"):
        exact = _riccati(problem, side, series=False)
    if not (exact.success and np.isfinite(exact.y).all()):
        return None
    moved = np.array([epsilon, 1 + epsilon * gamma, 0.0])

    def rule(t: Floats) -> tuple[Floats, Floats, Floats]:
        pull = np.einsum("ijt,j->it", exact.sol(maturity - t).reshape(3, 3, -1), moved)
        pull[1] -= epsilon / 2
        return (
            (pull[0] + gamma * pull[1]) / problem.eta,
            pull[1] / problem.eta,
            pull[2] / problem.eta,
        )

    if problem.delivered and not problem.delta:
        import mpmath

        mp = mpmath.MPContext()
        mp.dps = 30
        cost = float(equation_38(problem, side, mp.mpf(epsilon), mp))
        terms = mp.taylor(lambda e: equation_38(problem, side, e, mp), 0, 2)
        error = 1e-15 * abs(cost)
    else:
        z = np.array([problem.x0, 0.0 if problem.delta_exchange else gamma * problem.x0, 1.0])
        cost = float(z @ exact.y[:, -1].reshape(3, 3) @ z)
        terms = _riccati(problem, side, series=True).y[:, -1].reshape(3, 3, 3) @ z @ z
        error = 1e-9 * (abs(cost) + abs(float(terms[0])))
    if not math.isfinite(cost):
        return None
    orders = float(terms[0]), float(terms[1]), 2 * float(terms[2])
    return Quadratic(cost, error, orders, LinearPolicy(problem, rule))
