"""E[exp(−λZ)] on one grid, and the price that follows from it.

Everything comes as six figures, in the order of `Figures`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pricing._diffusion.course import LEAST_STRIKE, Course
from pricing._diffusion.grid import Grid
from pricing._diffusion.marching import ROW, march
from pricing._diffusion.shocks import Shocks, cell_variances
from pricing._numerics.alignment import aligned_zeros
from pricing._numerics.compiled import Floats
from pricing._numerics.lanes import WIDTH
from pricing._values.progress import Report

_BATCH = 50_000  # Nodes times steps between two reports.
_COMPLEX_STEP = 1e-90


class Figures(NamedTuple):
    """A value and its derivatives by today's X. The `held` ones leave a fixing today alone."""

    value: float
    delta: float
    gamma: float
    held_delta: float
    held_gamma: float
    by_known: float  # By a constant added to Z.


class Contour(NamedTuple):
    """The λ at which `side`·Z is transformed: damping + i·(k + ½)·π/`reach`, k below `terms`.

    The sum over them also picks up the prices at strikes 2·`reach` apart. Damping shrinks those on
    one side, and Z must not get as far as those on the other. A `reach` of 0 means that `side`·Z
    is never below 0.
    """

    side: float
    reach: float
    damping: float
    terms: int


def bounds_of(grid: Grid, weights: Floats, level: int, geometric: bool) -> Floats:
    """For each step's end, the X or log X that makes its part of a sum with `weights` least."""
    lowest, highest = (np.repeat(each, grid.counts * level) for each in (grid.lowest, grid.highest))
    bounds = np.where(weights[1:] > 0, lowest, highest)
    return np.log(bounds) if geometric else bounds


class Transform:
    def __init__(
        self, course: Course, shocks: Shocks, grid: Grid, level: int, report: Report
    ) -> None:
        self._course, self._shocks, self._grid, self._level = course, shocks, grid, level
        self._steps, self._report = course.steps(grid.counts * level), report
        self._nodes = grid.axis.states(grid.axis.measures(level))
        self._middle = grid.axis.below * level

    def price(self, contour: Contour) -> tuple[Floats, float]:
        """Not discounted. Also how much the price changes with a third fewer terms."""
        side, reach, damping, count = contour
        gap, numeraire = self._gap()
        below, doubt = np.zeros(6), 0.0
        if reach:
            lam, terms = self._terms(side, damping, math.pi / reach, count)
            alias = math.exp(-2 * damping * reach)
            if self._course.geometric:
                terms, rest = terms / (lam * (lam + 1)), numeraire * alias / (1 + alias)
            else:  # The aliases on the far side, at which exercise is taken as certain.
                terms, rest = terms / lam**2, -side * gap * alias / (1 + alias)
                rest[0] += 2 * reach * alias / (1 + alias) ** 2
            below = terms.real @ _taper(count, count) / reach + rest
            fewer = terms[0].real @ _taper(count, max(2 * count // 3, count - 96)) / reach
            doubt = abs(float(below[0] - rest[0] - fewer))
        wanted_below = self._course.pays_above == (side < 0)
        return (below if wanted_below else below + side * gap), doubt

    def _gap(self) -> tuple[Floats, Floats]:
        """The mean of the average less the strike, and of the strike."""
        course, steps = self._course, self._steps
        strike = np.array([course.strike or 0.0, 0, 0, 0, 0, 0])
        if course.strike is None:
            strike = steps.forwards[-1] * np.array([1.0, 1, 0, 1, 0, 0])
        if course.geometric:
            return self._terms(1.0, -1.0, 0.0, WIDTH)[1][:, 0].real - strike, strike
        if self._shocks.power > 1:  # Such a spot loses some of its mean at infinity.
            terms = self._terms(1.0, 0.0, 2 * _COMPLEX_STEP, WIDTH)[1]
            return -terms[:, 0].imag / _COMPLEX_STEP, strike
        held = float(steps.weights.sum())
        return np.array([steps.centre, held + steps.today, 0, held, 0, 1]), strike

    def _terms(self, side: float, damping: float, spacing: float, count: int) -> tuple[Any, Any]:
        """The λ, and E[exp(−λ·side·Z)] by figure and λ: times the strike, if Z is a logarithm."""
        course, steps, nodes = self._course, self._steps, self._nodes
        weights, now = side * steps.weights, 0.0 if course.geometric else course.start
        origins = np.full(weights.size - 1, now)
        if damping > 0:
            origins = bounds_of(self._grid, weights, self._level, course.geometric)
        values = aligned_zeros(count // WIDTH, nodes.size, ROW)
        values[:, :, :WIDTH] = 1.0
        numeraire = 0.0  # Its logarithm.
        if course.geometric and course.strike is None:
            values *= nodes[:, None]
            numeraire = math.log(steps.forwards[-1])
        elif course.geometric:
            numeraire = math.log(max(course.strike or 0.0, LEAST_STRIKE))
        variance = self._march(values, weights[1:], origins, damping, spacing)

        lam = damping + 1j * spacing * (np.arange(count) + 0.5)
        near = values[:, self._middle - 1 : self._middle + 2].transpose(1, 0, 2)
        u = (near[..., :WIDTH] + 1j * near[..., WIDTH:]).reshape(3, count)
        u = u * np.exp(numeraire - lam * (side * steps.centre + weights[1:] @ (origins - now)))
        held = self._with_fixing(self._derivatives(u, variance), lam * weights[0])
        moved = self._with_fixing(held, lam * side * steps.today)
        return lam, np.array([*moved, *held[1:], -lam * side * held[0]])

    def _march(
        self, values: Floats, weights: Floats, origins: Floats, damping: float, spacing: float
    ) -> float:
        """Returns the first step's variance at today's node."""
        steps, nodes, shocks = self._steps, self._nodes, self._shocks
        observed = np.log(nodes) if self._course.geometric else nodes
        # On nodes alone Z would have atoms, and the price would swing with the strike's place among
        # them. A noise of half a cell evens that out, at an error that extrapolation removes.
        exposures = np.append(np.cumsum(weights[::-1])[::-1], 0.0) ** 2
        blurs, widths = 0.25 * abs(np.diff(exposures)), np.gradient(observed)
        widest = 0.5 * math.pi / spacing if spacing else 0.0  # Half the contour's reach.
        widest = widest if damping else min(widest, 2 * self._grid.deviation)
        widths = np.minimum(widths, widest / math.sqrt(exposures.max()) / self._level)
        scratch = np.empty((2, nodes.size, 3)), aligned_zeros(1, nodes.size, ROW)
        batch = max(_BATCH // (nodes.size * (1 + len(values) // 16)), 1)
        for end in range(weights.size, 0, -batch):
            first = max(end - batch, 0)
            times, forwards = steps.times[first : end + 1], steps.forwards[first : end + 1]
            variances = cell_variances(shocks, times, forwards, nodes)
            own = variances, weights[first:end], origins[first:end], blurs[first:end]
            march(
                values, nodes, observed, widths, *own, damping, spacing, shocks.power > 1, *scratch
            )
            self._report(1 - first / weights.size)
        return float(variances[0, self._middle])

    def _derivatives(self, u: Any, cell_variance: float) -> tuple[Any, Any, Any]:
        steps, near = self._steps, self._nodes[self._middle - 1 : self._middle + 2]
        behind, ahead = np.diff(near)
        left, right = (u[1] - u[0]) / behind, (u[2] - u[1]) / ahead
        # Gamma has a kink wherever the volatility has one, but their product is smooth.
        forward = np.sqrt(steps.forwards[:1]) * np.sqrt(steps.forwards[1:2])
        own = float(self._shocks.deviations(steps.times[:2], forward, near[1:2]).at_nodes[0, 0])
        sharpening = cell_variance / own**2 if 0.5 * own**2 < cell_variance < 2 * own**2 else 1.0
        second = 2 * (right - left) / (behind + ahead) * sharpening
        return u[1], (left * ahead + right * behind) / (behind + ahead), second

    def _with_fixing(self, u: tuple[Any, Any, Any], rate: Any) -> tuple[Any, Any, Any]:
        """Times exp(−rate·X), or X^−rate, as a share of its value today."""
        bend = rate * (rate + self._course.geometric)
        return u[0], u[1] - rate * u[0], u[2] - 2 * rate * u[1] + bend * u[0]


def _taper(count: int, used: int) -> Floats:
    """Weights that fade out smoothly by term `used`. A sudden end would ring, from far strikes."""
    width = min(max(used / 9, 2.7), 4.0)
    places = (np.arange(count) + 0.5 - used) / width + 3.7
    return np.array([0.5 * math.erfc(each) for each in places.tolist()])
