"""The time steps stay stable on grids that only a tight tolerance reaches."""

import pytest

from benchmarks.draws import draw
from pricing import quote_hjb
from pricing._hjb.grids.layout import Resolution
from pricing._hjb.scheme.surface import NOTHING, solve_surface


def test_an_x_grid_as_fine_as_the_z_axis_stays_stable(solved):
    """The mixed derivative is then at its largest, and 26 years give a ripple time to grow."""
    quote_hjb(*draw(90171, wide=True))
    tasks = (arguments[:4] for arguments, _ in solved)
    seller = next(task for task in tasks if task[1].limit and task[1].direction < 0)
    coarse, fine = (
        solve_surface(*seller, Resolution(0.44 / 1.3**7, nodes, 1), 1e9, NOTHING).value
        for nodes in (65, 161)
    )
    assert fine == pytest.approx(coarse, abs=1e-6)
