"""An arithmetic Asian option in the form that every method starts from, in units of the spot."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pricing._gaussian.basket import Basket
from pricing._gaussian.bumps import shifted
from pricing._gaussian.cutting import cut_timeline
from pricing._gaussian.futures import make_basket
from pricing._gaussian.law import integrate, log_growth, state_at
from pricing._gaussian.timeline import Timeline
from pricing._markets.forwards import INSTANT
from pricing._markets.trade import Trade
from pricing._markets.volatilities import Contracts
from pricing._numerics.compiled import Floats, Records, kernel
from pricing._numerics.extrapolation import OutOfWorkError
from pricing._numerics.quadrature import GAUSS_NODES, GAUSS_WEIGHTS

# A continuous average is the limit of fixings at the midpoints of this many cells to a panel.
LADDER = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
_MOST_CELLS = 200_000
_NEGLIGIBLE = 1e-10  # A step with this share of the average's variance joins the next.


class Estimate(NamedTuple):
    value: float
    error: float


class Strip(NamedTuple):
    """A driftless lognormal price gains `variances[k]`, and then `values[k]` of it are fixed.

    With no impact noise every contract is an option on such a sum. A floating strike reads time
    backwards from maturity, with the final spot as numeraire. Amounts are present values.
    """

    variances: Floats
    values: Floats
    strike: float  # Net of what is known.
    error: float  # From the steps that were joined.
    known: float
    terms: NDArray[np.int64]  # The basket's term for each value. Empty if any were joined.

    @property
    def later(self) -> Floats:
        """What is still to be fixed during each step."""
        return self.values[::-1].cumsum()[::-1]


@dataclass(frozen=True)
class Claim:
    timeline: Timeline
    past: float  # What the past fixings add to the average.
    today: float  # The same of a fixing at today's spot.
    strike: float | None
    is_call: bool
    contracts: Contracts | None  # With these it has a `basket`, but no `strip`.

    @classmethod
    def of(cls, trade: Trade) -> Self:
        terms = trade.terms
        return cls(
            cut_timeline(trade),
            terms.past.weight * terms.past.average / trade.spot,
            terms.weights.today,
            None if terms.strike is None else terms.strike / trade.spot,
            terms.is_call,
            trade.contracts,
        )

    @cached_property
    def continuous(self) -> bool:
        return bool(self.timeline.pieces[-1]["density"] > 0)

    @property
    def noisy(self) -> bool:
        """Whether other people's order flow gives the spot a memory."""
        return bool(self.timeline.transient and self.timeline.pieces["eta"].any())

    @property
    def calls_basket(self) -> bool:
        """A floating-strike put receives the average, as a fixed-strike call does."""
        return self.is_call != (self.strike is None)

    @cached_property
    def coarse(self) -> Basket:
        """Good for the forward, which every size gets right, and for orders of magnitude."""
        return self.basket(8)

    @cached_property
    def average(self) -> float:
        """Its present value."""
        return float(self.coarse.values.sum())

    @property
    def forward_gap(self) -> float:
        return self.average - self.coarse.strike

    @cached_property
    def discount(self) -> float:
        return math.exp(-integrate(self.timeline)[2])

    def from_put(self, put: float) -> float:
        """Methods price the put on the average, as its payoff is bounded."""
        return put + self.forward_gap if self.calls_basket else put

    def shift(self, name: str, step: float | Floats) -> Self:
        timeline = self.timeline._replace(pieces=self.timeline.pieces.copy())
        return replace(self, timeline=shifted(timeline, name, step))

    def per_spot(self, factor: float, *, today_moves: bool) -> Self:
        """The same option with the spot `factor` times as high, in units of that spot."""
        strike = None if self.strike is None else self.strike / factor
        today = self.today if today_moves else self.today / factor
        return replace(self, past=self.past / factor, today=today, strike=strike)

    @cached_property
    def _panels(self) -> Floats:
        """For each piece, enough that neither the variance nor the forward gains much in one."""
        timeline, pieces = self.timeline, self.timeline.pieces
        length = pieces["end"] - pieces["start"]
        change = (pieces["sigma"] ** 2 + abs(pieces["rate"] - pieces["dividend_yield"])) * length
        if timeline.transient:
            layer = np.minimum(timeline.decay * length, 32.0)
            change += abs(timeline.transient * timeline.initial_state) * length + layer / 4
        return np.asarray(np.ceil(change + length / max(length.sum(), 1e-300)).clip(1))

    @cached_property
    def _without_instants(self) -> Timeline:
        """A roll takes an instant, whose weight goes to a neighbour: cells in it are costly."""
        pieces = self.timeline.pieces
        lengths, averaged = pieces["end"] - pieces["start"], pieces["density"] > 0
        brief = np.flatnonzero(averaged & (lengths < 4 * INSTANT))
        others = np.flatnonzero(averaged & (lengths >= 4 * INSTANT))
        if not (brief.size and others.size):
            return self.timeline
        pieces, takers = pieces.copy(), others[(others.searchsorted(brief) - 1).clip(0)]
        moved = pieces["density"][brief] * lengths[brief]
        np.add.at(pieces["density"], takers, moved / lengths[takers])
        pieces["density"][brief] = 0.0
        return self.timeline._replace(pieces=pieces)

    def listed(self, size: int, *, every_piece: bool = False) -> Timeline:
        """With a continuous average as fixings, `size` to a panel. `every_piece` adds steps."""
        if not (self.continuous or every_piece):
            return self.timeline
        timeline = self._without_instants if self.continuous else self.timeline
        cut = every_piece or timeline.pieces["density"] > 0
        counts = np.where(cut, self._panels * size, 0).astype(np.int64)
        if counts.sum() > _MOST_CELLS:
            raise OutOfWorkError
        integrate(timeline)
        pieces = np.repeat(timeline.pieces, counts + 1)
        _subdivide(timeline, counts, pieces)
        return timeline._replace(pieces=pieces)

    def basket(self, size: int, *, every_piece: bool = False) -> Basket:
        known, listed = self.past + self.today, self.listed(size, every_piece=every_piece)
        return make_basket(listed, self.contracts, known, self.strike or 0.0, self.strike is None)

    def strip(self, size: int, *, every_piece: bool = False) -> Strip:
        assert self.contracts is None
        if not (self.continuous or every_piece):
            return self._only_strip
        return Strip(*_strip(self.basket(size, every_piece=every_piece), every_piece))

    @cached_property
    def _only_strip(self) -> Strip:
        return Strip(*_strip(self.coarse, False))

    @cached_property
    def laws(self) -> dict[int, Any]:
        """The recursion's, by size. A price leaves them here for its Greeks."""
        return {}


@kernel
def _subdivide(timeline: Timeline, counts: NDArray[np.int64], pieces: Records) -> None:
    """Put each cell's part of the average at its midpoint, weighed so as to keep its forward."""
    at = 0
    for index in range(counts.size):
        whole, count = timeline.pieces[index], counts[index]
        start, h = whole["start"], (whole["end"] - whole["start"]) / max(count, 1)
        for cell in range(count):
            middle, weight = whole["start"] + (cell + 0.5) * h, 0.0
            if whole["density"] > 0.0:
                centre = log_growth(state_at(timeline, index, middle))
                for n in range(GAUSS_NODES.size):
                    state = state_at(timeline, index, middle + (GAUSS_NODES[n] - 0.5) * h)
                    weight += GAUSS_WEIGHTS[n] * math.exp(log_growth(state) - centre)
            piece = pieces[at]
            piece["start"], piece["end"], piece["density"] = start, middle, 0.0
            piece["fixing"] = whole["density"] * h * weight
            start, at = middle, at + 1
        pieces[at]["start"], pieces[at]["density"] = start, 0.0
        at += 1


@kernel
def _strip(
    basket: Basket, every_step: bool
) -> tuple[Floats, Floats, float, float, float, NDArray[np.int64]]:
    count = basket.steps.shape[0] + 1
    clock, amounts, later = np.empty(count), np.empty(count), np.zeros(count + 1)
    for k in range(count):
        term = count - 1 - k if basket.floating else k
        clock[k], amounts[k] = basket.variances[term], basket.values[term]
    spread = 0.0
    for k in range(count - 1, 0, -1):
        later[k] = later[k + 1] + amounts[k]
        spread += (clock[k] - clock[k - 1]) * later[k] ** 2
    spread = min(spread, later[1] ** 2)

    variances, values, terms = np.empty(count), np.empty(count), np.empty(count, np.int64)
    kept, reached, known, joined, whole = 0, 0.0, amounts[0], 0, True
    for k in range(1, count):
        if later[k] == 0.0 or (amounts[k] == 0.0 and not every_step):
            continue
        step = max(clock[k] - reached, 0.0)
        effect = step * later[k] ** 2 * math.exp(min(clock[k], 200.0))
        if step > 1e-40 and (every_step or effect > _NEGLIGIBLE * spread):
            variances[kept], values[kept] = step, amounts[k]
            terms[kept] = count - 1 - k if basket.floating else k
            kept, reached = kept + 1, clock[k]
            continue
        joined, whole = joined + (step > 0.0), False
        if kept:
            values[kept - 1] += amounts[k]
        else:
            known += amounts[k]
    error, strike = joined * _NEGLIGIBLE * math.sqrt(spread), basket.strike - known
    return variances[:kept], values[:kept], strike, error, known, terms[: kept * whole]
