"""Delta and gamma from a solved surface."""

from pricing._hjb.equation.exposure import remaining_exposure
from pricing._hjb.equation.problem import Problem
from pricing._hjb.grids.axis import PAD, positions
from pricing._hjb.scheme.surface import Surface, layer_of, sample_today
from pricing._numerics.compiled import kernel
from pricing._numerics.lanes import lane, spread


@kernel
def spot_slopes(problem: Problem, surface: Surface) -> tuple[float, float]:
    """V_s and V_ss − V_s, where s is the log of today's spot."""
    grids, layer = surface.grids, layer_of(surface, 0)
    if problem.arithmetic:  # V = e^s·u, with x = s and z = constant − speed·e^(−s).
        speed = problem.strike - problem.known + problem.today
        z = problem.floating + problem.today - speed
    else:  # V = floating·u, with z = e^(speed·s).
        z, speed = 1.0, problem.today + remaining_exposure(problem, 0.0).w
    # Errors of interpolation repeat from cell to cell, so they cancel over half a cell each way.
    k = PAD + min(int(lane(positions(layer.axis, layer.nodes, spread(z)), 0)), layer.axis.size - 2)
    along_z, along_x = 0.5 * (layer.nodes[k + 1] - layer.nodes[k]), 0.25 * grids[0]["x_step"]
    u_zz = u_zx = u_xx = 0.0
    for n, weight in ((-2.0, 1 / 12), (-1.0, -8 / 12), (1.0, 8 / 12), (2.0, -1 / 12)):
        _, u_z, u_x = sample_today(problem, grids, layer, z + n * along_z, 0.0)
        u_zz, u_zx = u_zz + weight * u_z / along_z, u_zx + weight * u_x / along_z
        u_xx += weight * sample_today(problem, grids, layer, z, n * along_x)[2] / along_x
    u, u_z, u_x = sample_today(problem, grids, layer, z, 0.0)
    if problem.arithmetic:
        return u + u_x + speed * u_z, u_x + u_xx + speed * (2.0 * u_zx + speed * u_zz)
    scale = problem.floating * speed
    return scale * u_z, scale * ((speed - 1.0) * u_z + speed * u_zz)
