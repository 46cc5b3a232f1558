"""One price, and perhaps its Greeks, from a given number of paths or from a sparse grid."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing._gaussian import bumps
from pricing._gaussian.basket import CARRIED, I_SECOND, OWN_KEPT, Basket
from pricing._gaussian.bumps import IMPACT_GREEKS, MARKET_GREEKS, Bump
from pricing._gaussian.cutting import cut_timeline
from pricing._gaussian.futures import make_basket
from pricing._gaussian.quoted import Slopes, against_quotes
from pricing._gaussian.timeline import Timeline
from pricing._markets.trade import Trade
from pricing._numerics.compiled import Floats
from pricing._numerics.scramble import scramble
from pricing._numerics.sobol import sobol_points
from pricing._sampling.accumulation import Sums, accumulate, empty_sums, side_by_side
from pricing._sampling.conditioning import Centre, centre_of
from pricing._sampling.factors import Factors, geometric_factor, leading_factors
from pricing._sampling.quadrature import integrate_factors
from pricing._terms.averaging import Weights
from pricing._values.progress import Report

FEWEST_SCRAMBLINGS = 32
# What the control leaves grows like the fourth power of the leading components. Sampling those
# this much wider, and weighing back, removes its heavy tail, which would spoil the interval.
_WIDTHS = np.array([1.7, 1.4, 1.2, 1.1])
_BLOCK_FLOATS = 2**18
_FINER = 16  # How many times more panels the exact part of a continuous average gets.
_GRID_PANELS = 256  # Of a continuous average on a sparse grid, which leaves about 1e-8 of the spot.
# From the basket, its first factor, that factor's weights, the centre and the laws of the Greeks:
# the sums, and the error in the price that their rows do not show.
_Rule = Callable[[Basket, Factors, Floats, Centre, Floats], tuple[Sums, float]]


class Estimate(NamedTuple):
    """Each array has one independent estimate for each scrambling, or a sparse grid's only one."""

    prices: Floats
    greeks: Slopes
    shares: float  # Delta without a fixing at today's spot, which can no longer be hedged.
    # What no number of paths removes: rounding, and the panels of a continuous average.
    bias: float
    greek_bias: float  # Relative.
    certain_at_strike: bool


def greek_names(with_impact: bool) -> tuple[str, ...]:
    return (*MARKET_GREEKS, "theta", *(IMPACT_GREEKS if with_impact else ()))


def split(paths: int) -> tuple[int, int]:
    """32 to 64 scramblings of 2^digits points: the fewest that make `paths`."""
    digits = (paths // FEWEST_SCRAMBLINGS).bit_length() - 1
    return math.ceil(paths / 2**digits), digits


def panels(paths: int) -> int:
    """Midpoints for a continuous average. The bias, of order 1/panels², falls with the noise."""
    return max(128, math.ceil(6 * paths**0.4))


class Contract:
    """`greeks` names the sensitivities wanted. Delta, gamma and the buckets come with any."""

    def __init__(self, trade: Trade) -> None:
        self._trade, terms = trade, trade.terms
        self._weights, self._past = (
            terms.weights,
            terms.past.weight * terms.past.average / trade.spot,
        )
        self._floating = terms.strike is None
        self._calls_basket = terms.is_call != self._floating

    def terms(self, paths: int) -> int:
        return self._timeline(panels(paths)).pieces.size

    def sample(self, paths: int, seed: int, greeks: tuple[str, ...], report: Report) -> Estimate:
        def rule(
            basket: Basket, first: Factors, shares: Floats, centre: Centre, laws: Floats
        ) -> tuple[Sums, float]:
            factors = leading_factors(first, shares, basket)
            return _sample(basket, factors, centre, laws, paths, seed, report), 0.0

        return self._estimate(rule, panels(paths), greeks)

    def integrate(
        self, tolerance: float, greeks: tuple[str, ...], report: Report, *, priced: bool = True
    ) -> Estimate:
        """Without noise: `bias` is the whole error. `tolerance` is in units of the spot.

        Unless `priced`, a continuous average's price is only as exact as its Greeks, and `bias`
        leaves that out.
        """
        rule = partial(integrate_factors, tolerance=tolerance, report=report)
        return self._estimate(rule, _GRID_PANELS, greeks, priced)

    def _timeline(self, count: int) -> Timeline:
        weights, maturity, forwards = (
            self._weights,
            self._trade.terms.maturity,
            self._trade.forwards,
        )
        if weights.density:
            # The forward steps at a roll, so no panel may reach across one.
            rolls = forwards.rolls if forwards else np.empty(0)
            rolls = rolls[(rolls > weights.start) & (rolls < maturity)]
            edges = np.union1d(np.linspace(weights.start, maturity, count + 1), rolls)
            widths = np.diff(edges)
            weights = Weights(0.0, edges[1:] - 0.5 * widths, weights.density * widths, 0.0, 0.0)
        return cut_timeline(self._trade, weights=weights)

    def _basket(self, law: Bump) -> Basket:
        known = self._past + self._weights.today
        strike = (self._trade.terms.strike or 0.0) / self._trade.spot
        return make_basket(law.timeline, law.contracts, known, strike, self._floating)

    def _estimate(
        self, rule: _Rule, count: int, greeks: tuple[str, ...], priced: bool = True
    ) -> Estimate:
        trade, timeline = self._trade, self._timeline(count)
        basket = self._basket(Bump(1.0, timeline, trade.contracts))
        wanted = [self._bumps(timeline, name) for name in greeks]
        wanted += bumps.by_volatilities(trade, timeline) if greeks else []
        bumped = [[(each.coefficient, self._basket(each)) for each in terms] for terms in wanted]
        laws = side_by_side([each.steps for pairs in bumped for _, each in pairs])
        first, shares = geometric_factor(basket)
        exact = centre = centre_of(basket, first.loadings[0])
        sums, error = rule(basket, first, shares, centre, laws)
        if self._weights.density and priced:
            finer = self._basket(Bump(1.0, self._timeline(_FINER * count), trade.contracts))
            exact = centre_of(finer, geometric_factor(finer)[0].loadings[0])
        spot, bound = trade.spot, exact.call if self._calls_basket else exact.put
        legs = float((basket.values * centre.chances).sum()) + basket.strike * centre.strike_chance
        correction = abs(bound - (centre.call if self._calls_basket else centre.put))
        prices, held = spot * (bound + sums.value), 0.0
        slopes: Slopes = {}
        if greeks:
            slopes, held = self._greeks(timeline, basket, centre, sums, greeks, bumped, prices)
        return Estimate(
            prices=prices,
            greeks=slopes,
            shares=held,
            bias=spot * (error + 1e-12 * (bound + legs) + correction * 2 / _FINER**2),
            greek_bias=count**-2.0 if self._weights.density else 1e-8,
            certain_at_strike=not centre.a.any()
            and math.isclose(basket.values.sum(), basket.strike, rel_tol=1e-14),
        )

    def _bumps(self, timeline: Timeline, greek: str) -> list[Bump]:
        if greek == "theta":
            return bumps.by_time(self._trade, timeline)
        name, step = bumps.bump_sizes(timeline)[greek]
        # Forwards are exponential in the parameters, so these steps must be small.
        step *= 1.0 if greek == "decay" else 1e-3 / max(self._trade.terms.payment_time, 1.0)
        return bumps.by_field(self._trade, timeline, name, step)

    def _greeks(
        self,
        timeline: Timeline,
        basket: Basket,
        centre: Centre,
        sums: Sums,
        names: tuple[str, ...],
        bumped: list[list[tuple[float, Basket]]],
        prices: Floats,
    ) -> tuple[Slopes, float]:
        """The price depends on c, K and the covariance of y alone. By the last, its derivative is
        half the density at the strike times the change in Var(g·y)."""
        side = 1.0 if self._calls_basket else -1.0
        exercised = centre.below != self._calls_basket
        chances = centre.chances if exercised else 1.0 - centre.chances
        paid = centre.strike_chance if exercised else 1.0 - centre.strike_chance
        by_value = sums.by_value + side * basket.values * chances
        by_strike = sums.by_strike - side * basket.strike * paid

        trade, spot, known = self._trade, self._trade.spot, self._past + self._weights.today
        past_share = self._past / known if known else 0.0
        # By the log forward at today's fixing, at the end of each piece, and at maturity.
        by_forward = by_value[:, : timeline.pieces.size + 1].copy()
        by_forward[:, 0] *= 1 - past_share
        by_forward[:, -1] += self._floating * by_strike
        greeks = {"delta": by_forward.sum(axis=1)}
        # Gamma is the density at the strike times the square of what does not move with the spot.
        if self._floating:
            greeks["gamma"] = past_share**2 * sums.at_strike[:, 0] / spot
        else:
            fixed = basket.strike - past_share * basket.values[0]
            greeks["gamma"] = fixed**2 * sums.at_strike[:, 1] / spot
        columns = iter(sums.at_strike.T[2:])
        values = np.where(basket.values > 0, basket.values, 1.0)

        def slope(pairs: list[tuple[float, Basket]]) -> Floats:
            slopes = sum(c * (each.values - basket.values) for c, each in pairs) / values
            strike_slope = sum(c * (each.strike - basket.strike) for c, each in pairs)
            total = (by_value * slopes).sum(axis=1) + 0.5 * sum(c * next(columns) for c, _ in pairs)
            return np.asarray(spot * (total + by_strike * (strike_slope / (basket.strike or 1.0))))

        found = list(map(slope, bumped))
        greeks.update(zip(names, found, strict=False))
        if "transient" in names:
            greeks["permanent"] = np.zeros(prices.size)
        times, deltas = np.append(0.0, timeline.pieces["end"]), None
        if trade.forwards:
            deltas = trade.forwards.by_price(times, spot * by_forward)
        held = float(by_forward[:, 1:].sum(axis=1).mean())
        return against_quotes(trade, greeks, prices, deltas, found[len(names) :]), held


def _sample(
    basket: Basket,
    factors: Factors,
    centre: Centre,
    laws: Floats,
    paths: int,
    seed: int,
    report: Report,
) -> Sums:
    """The means over each scrambling's paths, a block at a time so that memory stays flat."""
    from scipy.special import ndtri  # Late, so that the other pricers need not wait for it.

    count, digits = split(paths)
    sums = empty_sums(count, basket, laws)
    generator, dimensions = np.random.default_rng(seed), max(len(factors.weights) - 1, 1)
    keys = generator.integers(2**64, size=(count, dimensions), dtype=np.uint64)
    noisy = basket.steps[:, I_SECOND].any() and basket.steps[:, CARRIED].any()
    shape = (len(basket.steps), 3 if basket.steps.shape[1] > OWN_KEPT else 2 if noisy else 1)
    room = _BLOCK_FLOATS // (count * (math.prod(shape) + dimensions))
    block = 2 ** min(max(room.bit_length() - 1, 0), digits)
    widths, widened = np.ones(dimensions), min(len(factors.weights) - 1, _WIDTHS.size)
    widths[:widened] = _WIDTHS[:widened]
    for done in range(0, 2**digits, block):
        report(done / 2**digits)
        points = ndtri(scramble(sobol_points(done, block, dimensions), digits, keys))
        likelihoods = widths.prod() * np.exp(0.5 * ((1 - widths**2) * points**2).sum(axis=1))
        normals = generator.standard_normal((len(points), *shape))
        accumulate(basket, factors, centre, points * widths, likelihoods, normals, laws, sums)
    return Sums(*(total / 2**digits for total in sums))
