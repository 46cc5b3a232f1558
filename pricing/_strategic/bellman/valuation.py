"""The two uses of the recursion: on the caller's grid, and to add a penalty's effect."""

import math

from pricing._hjb.equation.problem import Problem, Trader
from pricing._hjb.spot import Slopes, by_bumps
from pricing._hjb.value import Valuation
from pricing._strategic.bellman.grid import BellmanGrid
from pricing._strategic.bellman.solve import Table, solve_bellman
from pricing._values.errors import UnpriceableError
from pricing._values.progress import Phases, Report

# Each is 1.5 times finer than the last in time, the average and the rates. x and I need far less.
_SIZES = ((12, 7, 9, 41, 21), (18, 9, 11, 61, 31), (27, 11, 13, 91, 47), (40, 13, 17, 137, 71))
_NAMES = ("steps", "spot_points", "impact_points", "average_points", "controls")
LADDER = [BellmanGrid(**dict(zip(_NAMES, sizes, strict=True))) for sizes in _SIZES]


def _maturity(problem: Problem) -> float:
    return float(problem.timeline.pieces["end"][-1])


def _finite(value: float, field: str) -> float:
    if not math.isfinite(value):
        raise UnpriceableError(
            field,
            "The Bellman recursion overflows on a grid that covers all that trading can reach.",
            "Narrow the rate limits, or shorten option.maturity.",
        )
    return value


def add_penalty(
    problem: Problem, trader: Trader, plain: Valuation, tolerance: float, report: Report
) -> Valuation:
    """Add the penalty's effect to the `plain` value, which is without it.

    The effect is the difference of two Bellman values on one grid, so most of their error cancels.
    """
    phases, effects, end = (
        Phases(report, 2 * sum(grid.steps**4 for grid in LADDER)),
        [],
        _maturity(problem),
    )
    for grid in LADDER:
        without = solve_bellman(
            problem, trader._replace(penalty=0.0), grid, end, phases.next(grid.steps**4)
        )[0]
        value, policy = solve_bellman(problem, trader, grid, end, phases.next(grid.steps**4))
        effects.append(_finite(value - without, "execution.terminal_penalty"))
        if len(effects) >= 3:
            # First-order convergence leaves twice the last change. Many fixings set the time steps
            # whatever the grid, and hide that part of the error, so it is allowed for as well.
            changes = abs(effects[-1] - effects[-2]), abs(effects[-2] - effects[-3])
            error = max(2 * changes[0], changes[1], 0.5 * abs(effects[-1]) / len(policy.choices))
            # A grid that is far off without the penalty cannot be trusted with it.
            error += plain.error + 0.25 * abs(without - plain.value)
            if error <= tolerance:
                break
    total = plain.value + effects[-1]
    return Valuation(max(total, 0.0), max(error, -total), policy)


def penalty_slopes(problem: Problem, trader: Trader, report: Report) -> Slopes:
    """Of the penalty's effect, by bumps on a coarse grid, with a quarter of each left in doubt."""

    def effect(moved: Problem, mover: Trader) -> float:
        with_it, without = (
            solve_bellman(moved, each, LADDER[1], _maturity(moved), lambda _: report(0.0))[0]
            for each in (mover, mover._replace(penalty=0.0))
        )
        return _finite(with_it - without, "execution.terminal_penalty")

    step = min(max(0.25 * problem.deviation, 0.005), 0.1)
    found = by_bumps(effect, problem, trader, step)
    return found.plus(Slopes(0.0, 0.0, 0.25 * abs(found.delta), 0.25 * abs(found.gamma)))


def on_grid(
    problem: Problem, trader: Trader, grid: BellmanGrid, report: Report
) -> tuple[float, Table]:
    """The value on the caller's grid. A penalty keeps a side trading after the last fixing."""
    end = _maturity(problem) if trader.penalty else problem.horizon
    value, policy = solve_bellman(problem, trader, grid, end, report)
    return max(_finite(value, "grid"), 0.0), policy
