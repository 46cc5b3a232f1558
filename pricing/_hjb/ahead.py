"""A quote's largest kernels, compiled from their arguments' types alone.

A first quote meets its kernels one after another, so it compiles on one core. Other processes can
start on these meanwhile.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pricing._gaussian.timeline import PIECE, Timeline
from pricing._hjb.equation.problem import BYSTANDER, Problem
from pricing._hjb.grids.layout import GRID, Resolution
from pricing._hjb.grids.stages import STAGE
from pricing._hjb.policies.feedback import follow
from pricing._hjb.scheme.stencils import side_stencils
from pricing._hjb.scheme.surface import Surface, solve_stages
from pricing._numerics.compiled import Floats, compile_for

_RESOLUTION = Resolution(0.0, 0, 0)


def _floats(axes: int) -> Floats:
    return np.empty((0,) * axes)


def _problem() -> Problem:
    timeline = Timeline(np.empty(0, PIECE), 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    return Problem(timeline, _floats(2), True, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


def _compile_solver(*, single: bool) -> None:
    stages, stencils = np.empty(0, STAGE), (side_stencils(1, single),) * 2
    compile_for(solve_stages, _problem(), BYSTANDER, stages, 0.0, _RESOLUTION, stencils, 0.0, True)


def _compile_policy() -> None:
    grids = np.empty(0, GRID)
    surface = Surface(0.0, (0.0, 0.0), 0.0, grids, _floats(2), _floats(2), _floats(5), _RESOLUTION)
    compile_for(follow, _problem(), BYSTANDER, surface, _floats(1), _floats(1))


def quote_compilers() -> tuple[Callable[[], None], ...]:
    """Calls that each compile a part of `quote_hjb`, for other processes to make while one quotes.

    They can be pickled. How many there are, and what each compiles, may change between releases.
    """
    return (
        partial(_compile_solver, single=True),
        _compile_policy,
        partial(_compile_solver, single=False),
    )
