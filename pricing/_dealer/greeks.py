"""How a premium moves with today's spot.

Each solve gives the loss at the spot bumped down and up, for next to nothing. But a new spot also
changes the costs in money, the hedge handed over and today's fixing. A coarse grid, solved
again with all of that, supplies the small rest.
"""

import math

import numpy as np

from pricing._dealer.inputs import assume
from pricing._dealer.lattice import bump_of
from pricing._dealer.problem import Problem
from pricing._dealer.refinement import Premium
from pricing._dealer.request import DealerRequest
from pricing._dealer.results import DealerGreeks
from pricing._dealer.solver import Solver
from pricing._values.results import Greeks


def bumped_problems(request: DealerRequest, problem: Problem) -> list[Problem]:
    """With the spot, and any forward curve, moved down and up."""
    problems, bump, trade = [], bump_of(problem.law), request.hedged
    for factor in (1 - bump, 1 + bump):
        forwards = trade.forwards
        if forwards:
            forwards = forwards._replace(levels=forwards.levels + math.log(factor))
        moved = trade._replace(spot=trade.spot * factor, forwards=forwards)
        dealer, execution = request.dealer, request.execution
        if request.depth:
            assumed = assume(request.depth, request.given, moved)
            dealer, execution = assumed.dealer, assumed.execution
        problems.append(Problem(moved, dealer, execution, request.tolerance, problem.mesh))
    return problems


def greeks_of(
    solver: Solver, premium: Premium, bumped: list[Problem], frictionless: Greeks
) -> DealerGreeks:
    problem, side = solver.problem, solver.hedger.side
    coarse = premium.grid._replace(level=max(premium.grid.level - 2, 1))
    again = [each.unit * solver.on(each).losses(coarse)[0] for each in bumped]
    fine, finer = (
        solver.losses(premium.grid._replace(level=premium.grid.level - n)) for n in (1, 0)
    )
    best = finer + (finer - fine) / 3
    rest = np.append(0.0, again - problem.unit * solver.losses(coarse)[1:])
    level, down, up = (side * (problem.unit * best + rest)).tolist()
    step = bump_of(problem.law) * problem.trade.spot
    return DealerGreeks(
        delta=frictionless.delta + (up - down) / (2 * step),
        gamma=frictionless.gamma + (up + down - 2 * level) / step**2,
    )
