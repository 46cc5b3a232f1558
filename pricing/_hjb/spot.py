"""Derivatives by s, the logarithm of today's spot. Strike, past fixings and costs stay still."""

import math
from collections.abc import Callable
from typing import NamedTuple

from pricing._hjb.equation.exposure import exposure_today
from pricing._hjb.equation.problem import Problem, Trader

_DELTA, _GAMMA = 1e-3, 1e-2  # The errors allowed, relative to each one's usual size.
_KINK = 0.05  # A change of delta by this share within one bump.
_LEAST_GAMMA = 0.05  # Of that at the money: a smaller one counts as this large.


class Slopes(NamedTuple):
    """V_s and V_ss − V_s, which are delta and gamma in units of today's spot, and their errors."""

    delta: float
    gamma: float
    delta_error: float = 0.0
    gamma_error: float = 0.0

    def plus(self, other: "Slopes", sign: float = 1.0) -> "Slopes":
        return Slopes(
            self.delta + sign * other.delta,
            self.gamma + sign * other.gamma,
            self.delta_error + other.delta_error,
            self.gamma_error + other.gamma_error,
        )


def unsettled(problem: Problem, slopes: Slopes) -> float:
    """The larger error, as a share of what is allowed. A deviation of zero counts as 0.1 %."""
    delta = _usual_delta(problem, slopes.delta)
    at_the_money = 0.4 * delta / max(problem.deviation / (exposure_today(problem).w or 1.0), 1e-3)
    gamma = max(abs(slopes.gamma), _LEAST_GAMMA * at_the_money)
    return max(slopes.delta_error / (_DELTA * delta), slopes.gamma_error / (_GAMMA * gamma))


def _usual_delta(problem: Problem, delta: float) -> float:
    """At least that of an option sure to be exercised, and above rounding."""
    return max(abs(delta), problem.floating + problem.today, 1e-6)


def by_bumps(
    value: Callable[[Problem, Trader], float], problem: Problem, trader: Trader, h: float
) -> Slopes:
    """Central differences over a step of h in s. A kink within it leaves both in doubt."""
    low, middle, high = (math.exp(s) * value(*_moved(problem, trader, s)) for s in (-h, 0.0, h))
    first, second = (high - low) / (2 * h), (high + low - 2 * middle) / h**2
    kinked = abs(second) * h > _KINK * _usual_delta(problem, first)
    return Slopes(first, second - first, kinked * abs(second) * h / 2, kinked * abs(second))


def _moved(problem: Problem, trader: Trader, s: float) -> tuple[Problem, Trader]:
    """In units of the moved spot."""
    shrink = math.exp(-s)
    if problem.arithmetic:
        problem = problem._replace(known=problem.today + (problem.known - problem.today) * shrink)
    else:
        past = 1.0 - problem.today - exposure_today(problem).w
        floating = problem.floating * shrink**past
        problem = problem._replace(known=problem.known - past * s, floating=floating)
    return problem._replace(strike=problem.strike * shrink), trader._replace(
        cost=trader.cost * shrink,
        reverse_cost=trader.reverse_cost * shrink,
        penalty=trader.penalty * shrink,
    )
