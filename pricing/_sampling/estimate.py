"""One price, and perhaps its Greeks, from a given number of paths."""

import math
from typing import NamedTuple

import numpy as np

from pricing._numerics.compiled import Floats
from pricing._numerics.scramble import scramble
from pricing._passive.averaging import Weights, history, remaining_weights
from pricing._passive.bumps import bump_sizes, shifted
from pricing._passive.timeline import Timeline, cut_timeline
from pricing._sampling.accumulation import Sums, accumulate
from pricing._sampling.basket import CARRIED, I_SECOND, Basket, make_basket
from pricing._sampling.conditioning import Centre, centre_of
from pricing._sampling.factors import Factors, geometric_factor, leading_factors
from pricing._values.contracts import Average, Option, OptionType
from pricing._values.markets import Impact, Market
from pricing._values.progress import Report

FEWEST_SCRAMBLINGS = 32
# What the control leaves grows like the fourth power of the leading components. Sampling those
# this much wider, and weighing back, removes its heavy tail, which would spoil the interval.
_WIDTHS = np.array([1.7, 1.4, 1.2, 1.1])
_BLOCK_FLOATS = 2**18
_FINER = 16  # How many times more panels the exact part of a continuous average gets.


class Estimate(NamedTuple):
    """Each array has one independent estimate for each scrambling."""

    prices: Floats
    greeks: dict[str, Floats]
    # What no number of paths removes: rounding, and the panels of a continuous average.
    bias: float
    greek_bias: float  # Relative.
    certain_at_strike: bool


def split(paths: int) -> tuple[int, int]:
    """32 to 64 scramblings of 2^digits points: the fewest that make `paths`."""
    digits = (paths // FEWEST_SCRAMBLINGS).bit_length() - 1
    return math.ceil(paths / 2**digits), digits


def panels(paths: int) -> int:
    """Midpoints for a continuous average. The bias, of order 1/panels², falls with the noise."""
    return max(128, math.ceil(6 * paths**0.4))


class Contract:
    def __init__(self, option: Option, market: Market, impact: Impact) -> None:
        self._option, self._market, self._impact = option, market, impact
        past = history(option, Average.ARITHMETIC)
        self._weights = remaining_weights(option, 1.0 - past.weight)
        self._past = past.weight * past.average / market.spot
        self._floating = option.strike is None
        self._calls_basket = (option.type == OptionType.CALL) != self._floating

    def terms(self, paths: int) -> int:
        return self._timeline(panels(paths)).pieces.size

    def _timeline(self, count: int) -> Timeline:
        weights, maturity = self._weights, self._option.maturity
        if weights.density:
            width = (maturity - weights.start) / count
            times = weights.start + width * (np.arange(count) + 0.5)
            weights = Weights(0.0, times, np.full(count, weights.density * width), 0.0, 0.0)
        return cut_timeline(maturity, weights, self._market, self._impact)

    def _basket(self, timeline: Timeline) -> Basket:
        strike = (self._option.strike or 0.0) / self._market.spot
        return make_basket(timeline, self._past + self._weights.today, strike, self._floating)

    def estimate(self, paths: int, seed: int, greeks: tuple[str, ...], report: Report) -> Estimate:
        """`greeks` names the sensitivities wanted. Delta and gamma come with any of them."""
        timeline = self._timeline(panels(paths))
        basket = self._basket(timeline)
        bumps = {name: self._bumped(timeline, name) for name in greeks}
        laws = [bumped.steps for pairs in bumps.values() for _, bumped in pairs]
        first, shares = geometric_factor(basket)
        centre = centre_of(basket, first.loadings[0])
        sums = _sample(
            basket, leading_factors(first, shares, basket), centre, laws, paths, seed, report
        )
        exact = centre
        if self._weights.density:
            finer = self._basket(self._timeline(_FINER * panels(paths)))
            exact = centre_of(finer, geometric_factor(finer)[0].loadings[0])
        spot, bound = self._market.spot, exact.call if self._calls_basket else exact.put
        legs = float((basket.values * centre.chances).sum()) + basket.strike * centre.strike_chance
        correction = abs(bound - (centre.call if self._calls_basket else centre.put))
        certain = not centre.a.any()
        return Estimate(
            prices=spot * (bound + sums.value),
            greeks=self._greeks(basket, centre, sums, bumps) if greeks else {},
            bias=spot * (1e-12 * (bound + legs) + correction * 2 / _FINER**2),
            greek_bias=panels(paths) ** -2.0 if self._weights.density else 1e-8,
            certain_at_strike=certain
            and math.isclose(basket.values.sum(), basket.strike, rel_tol=1e-14),
        )

    def _bumped(self, timeline: Timeline, greek: str) -> list[tuple[float, Basket]]:
        """Baskets under shifted parameters, each with its coefficient in a difference formula."""
        if greek != "theta":
            name, step = bump_sizes(timeline)[greek]
            # Forwards are exponential in the parameters, so these steps must be small.
            step *= 1.0 if greek == "decay" else 1e-3 / max(self._option.maturity, 1.0)
            return [(0.5 / s, self._basket(shifted(timeline, name, s))) for s in (step, -step)]
        # Time passing shortens the first step. Lengthen it instead, as it may be short already.
        step, pairs = 1e-5 * max(self._option.maturity, 1e-6), []
        for lengthening, coefficient in enumerate((1.5, -2.0, 0.5)):
            pieces = timeline.pieces.copy()
            pieces["start"][0] -= lengthening * step
            pairs.append((coefficient / step, self._basket(timeline._replace(pieces=pieces))))
        return pairs

    def _greeks(
        self,
        basket: Basket,
        centre: Centre,
        sums: Sums,
        bumps: dict[str, list[tuple[float, Basket]]],
    ) -> dict[str, Floats]:
        """The price depends on c, K and the covariance of y alone. By the last, its derivative is
        half the density at the strike times the change in Var(g·y)."""
        side = 1.0 if self._calls_basket else -1.0
        exercised = centre.below != self._calls_basket
        chances = centre.chances if exercised else 1.0 - centre.chances
        paid = centre.strike_chance if exercised else 1.0 - centre.strike_chance
        by_value = sums.by_value + side * basket.values * chances
        by_strike = sums.by_strike - side * basket.strike * paid

        spot, known = self._market.spot, self._past + self._weights.today
        past_share = self._past / known if known else 0.0
        delta = by_value.sum(axis=1) - past_share * by_value[:, 0] + self._floating * by_strike
        greeks = {"delta": delta}
        # Gamma is the density at the strike times the square of what does not move with the spot.
        if self._floating:
            greeks["gamma"] = past_share**2 * sums.at_strike[:, 0] / spot
        else:
            fixed = basket.strike - past_share * basket.values[0]
            greeks["gamma"] = fixed**2 * sums.at_strike[:, 1] / spot
        columns = iter(sums.at_strike.T[2:])
        values = np.where(basket.values > 0, basket.values, 1.0)
        for name, pairs in bumps.items():
            slopes = sum(c * (bumped.values - basket.values) for c, bumped in pairs) / values
            strike_slope = sum(c * (bumped.strike - basket.strike) for c, bumped in pairs)
            greeks[name] = spot * (
                (by_value * slopes).sum(axis=1)
                + by_strike * (strike_slope / (basket.strike or 1.0))
                + 0.5 * sum(c * next(columns) for c, _ in pairs)
            )
        return greeks


def _sample(
    basket: Basket,
    factors: Factors,
    centre: Centre,
    laws: list[Floats],
    paths: int,
    seed: int,
    report: Report,
) -> Sums:
    """The means over each scrambling's paths, a block at a time so that memory stays flat."""
    # SciPy's statistics take a second to import, which the other pricers need not pay.
    from scipy.special import ndtri
    from scipy.stats import qmc

    count, digits = split(paths)
    sums = Sums(
        np.zeros(count),
        np.zeros((count, basket.values.size)),
        np.zeros(count),
        np.zeros((count, 2 + len(laws))),
    )
    generator, dimensions = np.random.default_rng(seed), max(len(factors.weights) - 1, 1)
    keys = generator.integers(2**64, size=(count, dimensions), dtype=np.uint64)
    sobol, stack = (
        qmc.Sobol(dimensions, scramble=False),
        np.array(laws).reshape(-1, *basket.steps.shape),
    )
    noisy = basket.steps[:, I_SECOND].any() and basket.steps[:, CARRIED].any()
    shape = (len(basket.steps), 2 if noisy else 1)
    room = _BLOCK_FLOATS // (count * (math.prod(shape) + dimensions))
    block = 2 ** min(max(room.bit_length() - 1, 0), digits)
    widths, widened = np.ones(dimensions), min(len(factors.weights) - 1, _WIDTHS.size)
    widths[:widened] = _WIDTHS[:widened]
    for done in range(0, 2**digits, block):
        report(done / 2**digits)
        points = ndtri(scramble(sobol.random(block), digits, keys))
        likelihoods = widths.prod() * np.exp(0.5 * ((1 - widths**2) * points**2).sum(axis=1))
        normals = generator.standard_normal((len(points), *shape))
        accumulate(basket, factors, centre, points * widths, likelihoods, normals, stack, sums)
    return Sums(*(total / 2**digits for total in sums))
