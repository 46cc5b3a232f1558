"""A quote's largest kernels, compiled from their arguments' types alone.

A first quote meets its kernels one after another, so it compiles on one core. Other processes can
start on these meanwhile.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pricing._hjb.equation.problem import BLANK, BYSTANDER
from pricing._hjb.grids.layout import GRID, Resolution
from pricing._hjb.policies.feedback import follow
from pricing._hjb.scheme.surface import Surface, solver_for
from pricing._numerics.compiled import compile_for


def _compile_solver(*, single: bool) -> None:
    solver_for(single)


def _compile_policy() -> None:
    row, table, resolution = np.empty(0), np.empty((0, 0)), Resolution(0.0, 0, 0)
    surface = Surface(np.empty(0, GRID), table, table, np.empty((0,) * 5), resolution)
    compile_for(follow, BLANK, BYSTANDER, surface, row, row)


def quote_compilers() -> tuple[Callable[[], None], ...]:
    """Calls that each compile a part of `quote_hjb`, for other processes to make while one quotes.

    They can be pickled. How many there are, and what each compiles, may change between releases.
    """
    return (
        partial(_compile_solver, single=True),
        _compile_policy,
        partial(_compile_solver, single=False),
    )
