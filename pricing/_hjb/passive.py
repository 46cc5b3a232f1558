"""The passive equation under impact noise, Proposition 3.1 of Tiwari and Majumdar.

It is the HJB of a trader who may not trade, so the same scheme solves it.
"""

import numpy as np

from pricing._hjb.equation.posing import pose
from pricing._hjb.equation.problem import BYSTANDER
from pricing._hjb.goal import Goal
from pricing._hjb.grids.layout import Resolution
from pricing._hjb.grids.scenarios import survey
from pricing._hjb.grids.stages import plan_stages
from pricing._hjb.policies.rules import Feedback
from pricing._hjb.scheme.surface import TODAY, slopes_today, solve_surface
from pricing._hjb.value import value_side
from pricing._markets.trade import Trade
from pricing._numerics.compiled import Floats
from pricing._values.progress import Report


class PassiveSolver:
    """For an arithmetic average with a fixed strike. Values are today's, in units of the spot."""

    def __init__(self, trade: Trade, tolerance: float, report: Report) -> None:
        self._problem = problem = pose(trade)
        self.timeline = problem.timeline
        goal = Goal(tolerance / problem.discount)
        value, error, policy, _ = value_side(problem, BYSTANDER, goal, report)
        self.value, self.error = value * problem.discount, error * problem.discount
        self._resolution = None
        if isinstance(policy, Feedback):
            spacing, _, j_nodes = policy.surface.resolution
            self._resolution = Resolution(spacing, 1, j_nodes + 2 * (j_nodes > 1))

    def density(self, levels: Floats) -> tuple[Floats, float] | None:
        """Of the average's present value: the second derivative of the price by the strike."""
        if self._resolution is None:
            return None
        problem, resolution = self._problem, self._resolution
        stages = plan_stages(problem, BYSTANDER, survey(problem, BYSTANDER), False)
        z = problem.known + problem.floating - levels / problem.discount
        step = np.gradient(z) / 50

        def on(finer: float) -> Floats:
            refined = resolution._replace(spacing=resolution.spacing / finer)
            surface = solve_surface(problem, BYSTANDER, stages, 0.0, refined, 1e12, TODAY).surface
            assert surface
            up, down = (slopes_today(problem, surface, z + each) for each in (step, -step))
            return (up - down) / (2 * step * problem.discount)

        fine = on(2.25)
        return fine, float(abs(fine - on(1.5)).max())
