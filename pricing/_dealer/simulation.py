"""Both hedges on random paths. Only the rates come from the solver: the accounts are kept in money,
lots and prices from the model's definitions, so that they check the reduced equation too.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing._dealer.frictionless import Frictionless
from pricing._dealer.hedger import Hedger
from pricing._dealer.law import Law
from pricing._dealer.policy import Policy
from pricing._dealer.request import DealerRequest
from pricing._dealer.results import DealerCosts, DealerOutcome, DealerProfit
from pricing._dealer.solver import Grid, Solver
from pricing._dealer.surface import Surface
from pricing._numerics.compiled import Floats
from pricing._strategic.results import Band
from pricing._strategic.simulation import Simulation
from pricing._terms.averaging import Terms
from pricing._values.progress import Report

LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
_MOST_KEPT = 16_000_000  # Numbers in the surface that a policy is read from.


class Run(NamedTuple):
    outcome: DealerOutcome
    effective_paths: float  # How many of them the certainty equivalent rests on.


class _Account:
    """A dealer's cash, in money at maturity, and its lots."""

    def __init__(self, request: DealerRequest, lots: float, paths: int) -> None:
        self._dealer, self._execution = request.dealer, request.execution
        self._spot, self._first = request.trade.spot, lots
        self.lots, self.impact_state = np.full(paths, lots), np.zeros(paths)
        self.cash = np.zeros(paths)
        self.costs = dict.fromkeys(("spread", "slippage", "impact", "liquidation"), 0.0)

    def deal(self, lots: Floats | float, worth: Floats | float) -> None:
        """Pay for lots at the market's own price, whose `worth` at maturity is given."""
        self.cash -= lots * self._dealer.lot_size * worth

    def pay(self, kind: str, amounts: Floats) -> None:
        self.cash -= amounts
        self.costs[kind] += float(amounts.mean())

    def displacement(self) -> Floats:
        """What the dealer's own trades have added to the price that it pays."""
        lasting = self._dealer.lasting_impact * (self.lots - self._first)
        return np.asarray(self._spot * (lasting + self._dealer.fading_impact * self.impact_state))

    def trade(self, rates: Floats, length: float, growth: float) -> None:
        """Trade steadily, and pay every cost beyond the market's own price."""
        dealer, execution, lots = self._dealer, self._execution, rates * length
        x = max(dealer.decay * length, 1e-30)
        mean_kept = -math.expm1(-x) / x
        mean_added = (1 - mean_kept) / x if x > 1e-4 else 0.5 - x / 6
        lasting = dealer.lasting_impact * (self.lots + 0.5 * lots - self._first)
        fading = dealer.fading_impact * (self.impact_state * mean_kept + lots * mean_added)
        self.pay("impact", growth * dealer.lot_size * self._spot * lots * (lasting + fading))
        self.pay("spread", growth * dealer.lot_size * dealer.half_spread * abs(lots))
        cost = np.where(rates > 0, execution.buy_cost, execution.sell_cost)
        self.pay("slippage", growth * length * cost * abs(rates) ** (1 + execution.cost_exponent))
        self.lots = self.lots + lots
        self.impact_state = self.impact_state * math.exp(-x) + lots * mean_kept

    def close(self, spots: Floats) -> None:
        dealer = self._dealer
        self.deal(-self.lots, spots)
        fees = dealer.lot_size * dealer.half_spread * abs(self.lots)
        fees += dealer.liquidation_cost * self.lots**2
        self.pay(
            "liquidation", fees + 0.5 * self._execution.terminal_penalty * self.impact_state**2
        )


class _Average:
    """The fixings of each path, summed as they come."""

    def __init__(self, terms: Terms, times: Floats, paths: int) -> None:
        self._terms, weights = terms, terms.weights
        self._weights = np.zeros(times.size)
        self._weights[0] = weights.today
        np.add.at(self._weights, times.searchsorted(weights.times), weights.sizes)
        halves = 0.5 * weights.density * np.diff(np.maximum(times, weights.start))
        self._weights += np.append(halves, 0.0) + np.append(0.0, halves)
        past = terms.past.average if terms.arithmetic else math.log(terms.past.average)
        self._sums = np.full(paths, terms.past.weight * past)

    def fix(self, step: int, prices: Floats) -> None:
        if weight := self._weights[step]:
            self._sums += weight * (
                prices if self._terms.arithmetic else np.log(prices.clip(1e-300))
            )

    def payoffs(self) -> Floats:
        terms = self._terms
        gaps = (self._sums if terms.arithmetic else np.exp(self._sums)) - (terms.strike or 0.0)
        return np.asarray(np.maximum(gaps if terms.is_call else -gaps, 0.0))


class _Paths:
    """The market and one dealer's hedge on every path, a step at a time.

    Beside them runs what the frictionless delta leaves unhedged, in the solver's units. Its `sum`
    is a martingale and its `square` the quadratic variation, and they steady the estimates.
    """

    def __init__(self, request: DealerRequest, hedger: Hedger, surface: Surface) -> None:
        assert request.simulate
        self._hedger, self._surface, self._spot = hedger, surface, request.trade.spot
        law, count = surface.lattice.law, request.simulate.paths
        self.times = _times(law, surface.lattice.steps.times, request.times, request.simulate)
        self._steps, self._forwards = law.over(self.times), self._spot * law.forward(self.times)
        self._frictionless = Frictionless(law, self._steps, 0.1)
        self._policy = Policy(hedger, surface, count)
        self._random = np.random.default_rng(request.simulate.seed)
        self._f, self._log_m = np.full(count, law.start), np.zeros(count)
        self.sum, self.square = np.zeros((2, count))
        self.account = _Account(request, hedger.lots * hedger.start, count)
        self.account.deal(self.account.lots, self._spot * self._steps.growth[0])

    def spots(self, step: int) -> Floats:
        return np.asarray(self._forwards[step] * np.exp(self._log_m))

    def _rates(self, step: int) -> Floats:
        """In lots a year, from what is known at the start of the step."""
        lattice, lots, account = self._surface.lattice, self._hedger.lots, self.account
        nodes, length = lattice.steps.times, self.times[step + 1] - self.times[step]
        node = int(nodes.searchsorted(self.times[step], "right")) - 1
        # A surface has a position held for its own step. So half of that counts as time to trade.
        horizon = 0.5 * (nodes[node + 1] - nodes[node] + length)
        self._policy.see(*lattice.locate(node, self._f, self._log_m))
        q, j, surfaces = account.lots / lots, account.impact_state / lots, self._surface.everywhere
        assert surfaces is not None
        return lots * self._policy.rates(
            surfaces[node], q, q - j, horizon, self._steps.growth[step]
        )

    def advance(self, step: int) -> None:
        hedger, account, law, steps = (
            self._hedger,
            self.account,
            self._surface.lattice.law,
            self._steps,
        )
        rates, length = self._rates(step), self.times[step + 1] - self.times[step]
        variance, weight, m = steps.variance[step], steps.weight[step], np.exp(self._log_m)
        shock = math.sqrt(variance) * self._random.standard_normal(m.size)
        # Half of the trade is dealt at each end. What is held meanwhile earns the yield.
        early, late = steps.growth[step : step + 2] * self._forwards[step : step + 2]
        half, later = 0.5 * rates * length, m * np.exp(shock - 0.5 * variance)
        held = account.lots + half
        account.deal(half, early * m + late * later)
        account.deal(-held, (early - late) * later)
        account.trade(rates, length, math.sqrt(steps.growth[step] * steps.growth[step + 1]))

        exposure = hedger.side * law.paid * self._frictionless.exposure(step, self._f, m, weight)
        exposure = m * (exposure - held / abs(hedger.lots) * early / self._spot)
        self.sum += exposure * shock
        self.square += exposure**2 * variance
        self._f = law.moved(self._f, m, shock, weight, variance)
        self._log_m += shock - 0.5 * variance


def simulate_side(
    request: DealerRequest, solver: Solver, grid: Grid, quoted: float, gap: float, report: Report
) -> Run:
    """`gap` is what the `quoted` price has over that of the one-factor trade that is simulated."""
    assert request.simulate
    hedger, terms, spot = solver.hedger, request.hedged.terms, request.trade.spot
    surface = solver.surface(_policy_grid(solver, grid, request.simulate), keep=True)
    paths = _Paths(request, hedger, surface)
    account, times = paths.account, paths.times
    average, moved = (_Average(terms, times, request.simulate.paths) for _ in range(2))
    shown, bands = np.bincount(times.searchsorted(request.times), minlength=times.size), []
    for step in range(times.size):
        if step:
            paths.advance(step - 1)
        spots = paths.spots(step)
        average.fix(step, spots)
        moved.fix(step, spots + account.displacement())
        if shown[step]:
            bands += [(account.lots.mean(), *np.quantile(account.lots, (0.1, 0.9)))] * shown[step]
        report(step / times.size)
    account.close(spots)

    # From here on, in the solver's units: at maturity, for one option, over today's spot.
    owed, size, unit = (
        hedger.side * solver.problem.law.paid / spot,
        terms.quantity * spot,
        solver.problem.unit,
    )
    losses = owed * average.payoffs() - account.cash / size
    control = paths.sum - 0.5 * hedger.aversion * paths.square
    loss, error, effective = _certainty_equivalent(losses, control, hedger.aversion)
    price, profits = hedger.side * unit * loss + gap, hedger.side * (quoted - gap) - unit * losses
    mean, lower, upper = (tuple(each.tolist()) for each in np.array(bands).T)
    outcome = DealerOutcome(
        price=price,
        standard_error=unit * error,
        certainty_equivalent=hedger.side * (quoted - price),
        profit=DealerProfit(
            mean=float((profits + unit * paths.sum).mean()),
            standard_deviation=float(profits.std(ddof=1)),
            levels=LEVELS,
            quantiles=tuple(np.quantile(profits, LEVELS).tolist()),
        ),
        costs=DealerCosts(**{kind: unit * cost / size for kind, cost in account.costs.items()}),
        impact_on_fixings=unit * owed * float((moved.payoffs() - average.payoffs()).mean()),
        position=Band(mean=mean, lower=lower, upper=upper),
    )
    return Run(outcome, effective)


def _policy_grid(solver: Solver, grid: Grid, simulate: Simulation) -> Grid:
    """About as fine in time as the paths, as far as memory allows."""
    while solver.problem.mesh.count(grid.level + 1) <= simulate.steps:
        grid = grid.finer("level")
    if not grid.x and solver.fits(grid.finer("x"), _MOST_KEPT):
        grid = grid.finer("x")  # A policy follows slopes, which need more nodes than a price.
    while not solver.fits(grid, _MOST_KEPT) and grid.level:
        grid = grid._replace(level=grid.level - 1)
    return grid if solver.fits(grid, _MOST_KEPT) else Grid(level=0, reach=grid.reach)


def _times(law: Law, nodes: Floats, shown: Floats, simulate: Simulation) -> Floats:
    even = np.linspace(0.0, law.maturity, simulate.steps + 1)
    fixings = [law.first_fixing] if law.continuous else law.fixings
    return np.unique(np.concatenate((nodes, shown, even, fixings)))


def _certainty_equivalent(
    losses: Floats, control: Floats, gamma: float
) -> tuple[float, float, float]:
    """(1/γ)·log E exp(γ·loss), its standard error, and the effective number of paths.

    exp(γ·control) is a martingale whose mean is 1 whatever the policy, and which moves much as
    exp(γ·loss) does. So the ratio of their sample means is far steadier than the first alone.
    """
    tilts = gamma * (control - control.max())
    tilts -= math.log(np.exp(tilts).sum())
    weights, rest = np.exp(tilts), losses - control
    centre = float(weights @ rest)
    excess = gamma * (rest - centre)
    if excess.max() < 1:  # This form keeps the digits of a small aversion.
        total = math.log1p(weights @ np.expm1(excess))
        parts = weights * np.expm1(excess - total)
    else:
        top = float((tilts + excess).max())
        total = top + math.log(np.exp(tilts + excess - top).sum())
        parts = np.exp(tilts + excess - total) - weights
    effective = 1 / float(((parts + weights) ** 2).sum())
    return centre + total / gamma, float(np.linalg.norm(parts / gamma)), effective
