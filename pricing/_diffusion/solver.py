"""Refining the transform's grids and contour until the price meets a tolerance."""

import math

import numpy as np

from pricing._diffusion.course import course_of
from pricing._diffusion.grid import lay_out
from pricing._diffusion.shocks import Shocks
from pricing._diffusion.transform import Contour, Figures, Transform, bounds_of
from pricing._markets.trade import Trade
from pricing._numerics.compiled import Floats
from pricing._numerics.lanes import WIDTH
from pricing._values.errors import UnpriceableError
from pricing._values.progress import Report

# In nodes × steps × blocks of λ, each some 20 ns. The first three grids may take more.
_MOST_WORK = 150_000_000
_QUICK_WORK = 500_000
_FEWEST_TERMS, _MOST_TERMS = 40, 4096
_MOST_FLOATS = 2**23
_HEAVY = 60.0  # A tail is heavy if it reaches this many deviations.
_GREEKS_SHARE = 1e-3  # Of Z's deviation: the most that delta and gamma may be out over one move.


class Solver:
    """`figures` are present values, by today's spot, and `error` is the price's.

    `field` is the volatility's, for a refusal. Something must be left to observe.
    """

    def __init__(
        self, trade: Trade, shocks: Shocks, tolerance: float, report: Report, field: str
    ) -> None:
        self._shocks, self._report, self._field, self._spent = shocks, report, field, 0.0
        self.course = course = course_of(trade, shocks)
        if (grid := lay_out(course, shocks)) is None:
            message = "The average is all but certain, and too narrow for the equation's grid."
            raise UnpriceableError(field, message, "Check the units, or use a plain volatility.")
        self._grid = grid
        self._steps = course.steps(grid.counts)
        # The price of one unit of Z.
        self._size = (course.strike or trade.spot) if course.geometric else 1.0
        self._goal = min(tolerance / course.discount, _GREEKS_SHARE * grid.deviation * self._size)
        self._contour, error = self._first_contour()
        self._goal = max(self._goal, 1.5 * error)  # No finer grid would mend that part.
        self._solved: dict[int, Floats] = {}
        limit, remaining = self._refine()
        by_spot = course.unit ** -np.array([0.0, 1, 2, 1, 2, 0])
        self.figures = Figures(*(course.discount * limit * by_spot).tolist())
        self.error = course.discount * (error + remaining)
        self.move = grid.move * course.unit

    def change(self, trade: Trade, shocks: Shocks, finest: bool = False) -> float:
        """In the price, for a nearby trade or volatility. The grids are held, so it is smooth.

        A curvature needs the `finest` grids. For a slope the next will do, if those are slow.
        """
        course, top = course_of(trade, shocks), min(max(self._solved), 8)
        if not finest and self._work(top, self._contour.terms) > _QUICK_WORK:
            top //= 2
        coarse, fine = (
            course.discount
            * Transform(course, shocks, self._grid, level, self._alive).price(self._contour)[0][0]
            - self.course.discount * self._solved[level][0]
            for level in (top // 2, top)
        )
        return float(4 * fine - coarse) / 3

    def _beyond_limit(self) -> UnpriceableError:
        return UnpriceableError(
            self._field,
            "With these fixings, even the coarsest grids are beyond the equation's work limit.",
            "Use fewer fixings, a longer averaging period or a gentler volatility.",
        )

    def _alive(self, _: float) -> None:
        self._report(min(self._spent / _MOST_WORK, 1.0))

    def _work(self, level: int, count: int) -> float:
        axis = self._grid.axis
        nodes = (axis.below + axis.above) * level
        if count > _MOST_TERMS or 2 * nodes * count > _MOST_FLOATS:
            return math.inf
        return float(nodes * self._grid.counts.sum() * level * (count // WIDTH + 5))

    def _solve(self, level: int, contour: Contour) -> tuple[Floats, float]:
        self._spent += self._work(level, contour.terms)
        return Transform(self.course, self._shocks, self._grid, level, self._alive).price(contour)

    def _terms_for(self, reach: float, most: int) -> int:
        """Enough for a normal law to have died away before the taper starts."""
        wanted = 22 + 2.0 * reach / self._grid.deviation
        return WIDTH * math.ceil(min(max(wanted, _FEWEST_TERMS), most) / WIDTH)

    def _first_contour(self) -> tuple[Contour, float]:
        """With the error that its aliases and rounding leave."""
        course, steps, deviation = self.course, self._steps, self._grid.deviation
        now, reaches = 0.0 if course.geometric else course.start, {}
        for side in (1.0, -1.0):
            weights = side * steps.weights
            bounds = bounds_of(self._grid, weights, 1, course.geometric)
            # Finer steps move some weight from today to later.
            least = weights[1:] @ (bounds - now) - abs(weights[0] * (bounds[0] - now))
            reaches[side] = max(-float(side * steps.centre + least), 0.0)
        side = min(reaches, key=reaches.__getitem__)
        scale = (abs(steps.centre) + abs(course.known) + deviation) * self._size
        if not reaches[side]:
            return Contour(side, 0.0, 0.0, 0), 1e-8 * deviation * self._size + 1e-11 * scale
        side = 1.0 if course.geometric else side
        reach, lognormal_sum = reaches[side], self._shocks.positive and course.strike is not None
        if reach > _HEAVY * deviation and not (lognormal_sum or course.geometric):
            return self._undamped()
        size = self._size if course.geometric else deviation + abs(steps.centre)
        exponent = min(max(0.5 * math.log(100 * size / self._goal), 6.0), 11.0)
        count = self._terms_for(reach, 256 if lognormal_sum else _MOST_TERMS // 2)
        error = size * math.exp(-2 * exponent) + 1e-8 * deviation * self._size + 1e-11 * scale
        return Contour(side, reach, exponent / reach, count), error

    def _undamped(self) -> tuple[Contour, float]:
        """Where both tails are heavy: the aliases are moved out until they stop mattering."""
        reach = 4 * self._grid.deviation + abs(self._steps.centre)
        price, change = math.inf, math.inf
        while True:
            contour = Contour(1.0, reach, 0.0, self._terms_for(reach, _MOST_TERMS))
            if self._work(1, contour.terms) > _MOST_WORK / 4:
                raise self._beyond_limit()
            found = float(self._solve(1, contour)[0][0])
            price, change = found, abs(found - price)
            if change < self._goal / 4 or self._work(4, 2 * contour.terms) > _MOST_WORK / 2:
                return contour, min(change, reach)
            reach *= 2

    def _refine(self) -> tuple[Floats, float]:
        """Halve both spacings until the limits agree, and add terms wherever they fall short."""
        if self._work(4, self._contour.terms) > 4 * _MOST_WORK:
            raise self._beyond_limit()
        move, level = self._grid.move, 1
        greeks = np.array([0, move, move**2, 0, 0, 0]) / (self._grid.deviation * self._size)
        while True:
            self._solved[level], doubt = self._solve(level, self._contour)
            more = self._contour._replace(terms=2 * self._contour.terms)
            affordable = self._spent + 1.4 * self._work(max(level, 4), more.terms) < _MOST_WORK
            # On the coarsest grid, the nodes themselves show in the last terms.
            if level > 1 and affordable and doubt > self._goal / (1 if level == 2 else 4):
                self._contour, self._solved, level = more, {}, 1
                continue
            if level >= 4:
                limit, errors = _limit(list(self._solved.values()))
                error = float(errors[0]) + 2 * doubt
                met, work = error < 0.8 * self._goal, self._work(2 * level, self._contour.terms)
                settled = met and (errors * greeks).max() < _GREEKS_SHARE
                if settled or self._spent + work > _MOST_WORK / (10 if met else 1):
                    return limit, error
            level *= 2


def _limit(values: list[Floats]) -> tuple[Floats, Floats]:
    """Richardson's, in the square and fourth power of the spacing, and its error."""
    coarse, middle, fine = values[-3:]
    earlier, later = (4 * middle - coarse) / 3, (4 * fine - middle) / 3
    # Two limits may agree by luck, so a share of the correction itself stays in doubt.
    errors = np.maximum(abs(later - earlier), abs(later - fine) / 50)
    return later + (later - earlier) / 15, errors
