"""One side's value and policy, by whichever method suits the contract."""

import math
from typing import NamedTuple

import numpy as np

from pricing._hjb.equation.exposure import exposure_today
from pricing._hjb.equation.pontryagin import best_schedule, make_cells
from pricing._hjb.equation.problem import BUYER, Problem, Trader
from pricing._hjb.goal import Goal
from pricing._hjb.grids.domain import FAST_DECAY
from pricing._hjb.grids.scenarios import survey
from pricing._hjb.grids.stages import plan_stages
from pricing._hjb.leap import Lower, can_leap, look_ahead
from pricing._hjb.policies.rules import NO_TRADING, Feedback, Fixed, Policy
from pricing._hjb.refinement import Refinement
from pricing._hjb.solves import Control, Task
from pricing._hjb.spot import Slopes, by_bumps
from pricing._numerics.compiled import Floats, Records
from pricing._values.checks import LARGEST_EXPONENT
from pricing._values.errors import UnpriceableError
from pricing._values.progress import Report

_STIFFEST_DECAY = 3_000.0  # κ times the horizon: J costs about that many time steps.
_MOST_CELLS = 16_384  # Of a schedule with no shocks: eight halvings of the first 64.
_ROUNDING = 1e-13
_CALM_BUMP = 1e-3  # Of the log spot.
_TWO_PLANS = 0.5  # If some scenario makes under this share of the largest push, both plans count.
_EVEN_CORE = 0.5  # A geometric z axis with this core is nearly even, and so fine at the leap too.


class Valuation(NamedTuple):
    """A value at maturity and its estimated error, in units of today's spot."""

    value: float
    error: float
    policy: Policy
    slopes: Slopes | None = None  # If the goal asks for them.


def value_side(problem: Problem, trader: Trader, goal: Goal, report: Report) -> Valuation:
    """Value one side to its `goal`, or as near as the work limit allows."""
    if problem.horizon == 0.0:
        return _without_shocks(problem, trader, goal)
    if problem.payoff_sign < 0 and problem.strike <= (problem.known if problem.arithmetic else 0):
        # No average can bring this put into the money.
        return Valuation(0.0, 0.0, NO_TRADING, Slopes(0.0, 0.0))
    points = survey(problem, trader)
    _checked_rise(trader, points)
    if not can_leap(problem, trader):
        return _solve(problem, trader, points, goal, report)

    goal, slack, modest, unexercised = look_ahead(problem, trader, goal)
    if slack:
        side = value_side(problem, trader._replace(limit=slack.limit), goal.times(0.9), report)
        return side._replace(error=side.error + slack.error)
    if points["least_share"][0] > _TWO_PLANS:
        modest = None
    if unexercised is not None:
        problem, goal = problem._replace(exercised=True), goal.times(0.9)
    if modest:
        side = _at_leap(problem, trader, points, modest, goal, report)
    else:
        side = _solve(problem, trader, points, goal, report)
    return side._replace(error=side.error + (unexercised or 0.0))


def _at_leap(
    problem: Problem, trader: Trader, points: Records, modest: Lower, goal: Goal, report: Report
) -> Valuation:
    """On grids that hold both plans. If they cannot resolve the kink, the strip may do better."""
    careful, control = trader._replace(limit=modest.limit), None
    least = value_side(problem._replace(exercised=False), careful, goal.times(0.3), report)
    if problem.arithmetic and not problem.exercised:
        # Paths near the strike follow the modest plan, so that sets the size of the z axis's core.
        near, points = survey(problem, careful), points.copy()
        points["reach"] = np.interp(points["time"], near["time"], near["reach"])
        if modest.excess < least.value:
            control, goal = Control(careful, least.value), goal.times(0.7)
    slopes = least.slopes and least.slopes.plus(modest.slopes)
    rough = Valuation(least.value + modest.excess, least.error + modest.error, least.policy, slopes)
    try:
        both = _solve(problem, trader, points, goal, report, at_leap=True, control=control)
    except UnpriceableError:
        return rough
    both = both._replace(error=both.error + (least.error if control else 0.0))
    if both.error < rough.error and both.value > least.value - least.error - goal.tolerance:
        return both
    return rough._replace(policy=both.policy) if modest.excess > least.value else rough


def _solve(
    problem: Problem,
    trader: Trader,
    points: Records,
    goal: Goal,
    report: Report,
    *,
    at_leap: bool = False,
    control: Control | None = None,
) -> Valuation:
    """On grids, unless shocks are too small to matter."""
    stages, rise = plan_stages(problem, trader, points, at_leap), _checked_rise(trader, points)
    if at_leap and not problem.arithmetic:
        stages["core"] = stages["core"].clip(_EVEN_CORE)

    # Shocks change the value by no more than they change the average.
    deviation = math.sqrt(sum(stages["shocks"].tolist()))
    gains_from_rise = rise if trader.side == BUYER else 0.0
    shock_effect = problem.floating * math.exp(gains_from_rise) * math.expm1(min(deviation, 50.0))
    if shock_effect >= 0.5 * goal.tolerance and deviation >= 1e-9:
        reach = float(points["reach"][0])
        neglected = _cost_of_dropping_j(problem, trader, stages, reach, rise)
        keeps_j = neglected > 0.25 * goal.tolerance and (
            math.isinf(neglected) or problem.timeline.decay * problem.horizon < _STIFFEST_DECAY
        )
        task = Task(problem, trader, stages, reach)
        refinement = Refinement(task, goal, keeps_j, report, at_leap=at_leap, control=control)
        value, error, surface, slopes = refinement.run(0.0 if keeps_j else neglected)
        # Grids that ran out of work can be worse than ignoring shocks, if those are small.
        if not shock_effect < min(error, 0.01 * problem.floating):
            if surface is None:
                raise _too_stiff(problem, trader)
            return Valuation(value, error, Feedback(problem, trader, surface), slopes)
    calm = _without_shocks(problem, trader, goal.times(0.5))
    return calm._replace(error=calm.error + shock_effect)


def _checked_rise(trader: Trader, points: Records) -> float:
    """How far the side's buying may lift the log spot."""
    rise = float(points["x_push"][-1]) if trader.direction > 0 else 0.0
    if rise > LARGEST_EXPONENT:
        raise UnpriceableError(
            "execution.max_rate",
            f"Buying would lift the spot by a factor of e^{rise:.3g}, "
            f"past the limit of e^{LARGEST_EXPONENT:g}.",
            "Lower execution.max_rate, the impact or the maturity.",
        )
    return rise


def _cost_of_dropping_j(
    problem: Problem, trader: Trader, stages: Records, reach: float, rise: float
) -> float:
    """A bound on the error of holding J at zero wherever it acts other than through z and x."""
    timeline = problem.timeline
    if not problem.arithmetic or timeline.transient == 0.0:
        return 0.0
    if trader.limit == 0.0 and not timeline.pieces["eta"].any():
        return 0.0
    if timeline.decay * problem.horizon <= FAST_DECAY:
        return math.inf
    # J then changes f only through the fixings within about 1/κ, and f matters only by scaling
    # what shocks and trading do to the average.
    now, beta = exposure_today(problem), float(stages["beta"][0])
    later_k = now.leverage - (timeline.transient + timeline.permanent) * now.later_w
    near_share = abs(1.0 - later_k / (beta * now.later_w)) if beta else 0.0
    tilt = beta * float(stages["j_deviation"].max() + stages["j_push"].max())
    doubt = min((problem.deviation + reach) / now.w, 1.0)
    return tilt * min(near_share, 1.0) * doubt * problem.floating * math.exp(rise)


def _too_stiff(problem: Problem, trader: Trader) -> UnpriceableError:
    timeline = problem.timeline
    if timeline.pieces["sigma"].max() ** 2 * problem.horizon > 10:
        field = "market.volatility"
    elif trader.limit:
        field = "execution.max_rate" if trader.direction > 0 else "execution.min_rate"
    else:
        field = "impact.noise"
    return UnpriceableError(
        field,
        "Over this maturity the solver cannot reach a price within its work limit.",
        "Bring this value nearer to zero, or shorten option.maturity.",
    )


def _without_shocks(problem: Problem, trader: Trader, goal: Goal) -> Valuation:
    side = _scheduled(problem, trader, goal.tolerance)
    if not goal.greeks:
        return side

    def roughly(moved: Problem, mover: Trader) -> float:
        if side.policy is NO_TRADING:
            return _scheduled(moved, mover, goal.tolerance).value
        return best_schedule(moved, mover, make_cells(moved, _first_edges(moved)), 1.0, 1e-11)[0]

    return side._replace(slopes=by_bumps(roughly, problem, trader, _CALM_BUMP))


def _first_edges(problem: Problem) -> Floats:
    ends = problem.timeline.pieces["end"]
    return np.union1d(np.linspace(0.0, problem.horizon, 65), ends[ends < problem.horizon])


def _scheduled(problem: Problem, trader: Trader, tolerance: float) -> Valuation:
    average = problem.floating + (problem.known if problem.arithmetic else 0.0)
    rounding = _ROUNDING * max(average, problem.strike)
    if trader.limit == 0.0 or problem.horizon == 0.0:
        payoff = max(problem.payoff_sign * (average - problem.strike), 0.0)
        return Valuation(payoff, rounding, NO_TRADING)

    edges = _first_edges(problem)
    accuracy = min(max(0.01 * tolerance / problem.floating, 1e-13), 1e-8)
    values: list[float] = []
    while True:
        cells = make_cells(problem, edges)
        value, unsettled = best_schedule(problem, trader, cells, 1.0, accuracy)
        values.append(value)
        if len(values) > 2:  # Halving the cells quarters the error.
            change = max(abs(values[-1] - values[-2]), abs(values[-2] - values[-3]) / 4)
            error = change + 10 * unsettled + rounding + accuracy * max(value, problem.floating)
            if error <= max(tolerance, 1e-7 * value) or cells.size >= _MOST_CELLS:
                rates = trader.direction * np.append(cells["best_rate"], 0.0) + 0.0
                return Valuation(value, error, Fixed(edges, rates))
        edges = np.union1d(edges, 0.5 * (edges[1:] + edges[:-1]))
