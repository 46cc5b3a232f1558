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
from pricing._dealer.refinement import Grid, Solver
from pricing._dealer.request import DealerRequest
from pricing._dealer.results import DealerCosts, DealerOutcome, DealerProfit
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


def simulate_side(
    request: DealerRequest, solver: Solver, grid: Grid, quoted: float, gap: float, report: Report
) -> Run:
    """`gap` is what the `quoted` price has over that of the one-factor trade that is simulated."""
    assert request.simulate
    hedger, law, terms = solver.hedger, solver.problem.law, request.hedged.terms
    surface = solver.surface(_policy_grid(solver, grid, request.simulate), keep=True)
    assert surface.everywhere is not None
    lattice, paths, spot = surface.lattice, request.simulate.paths, request.trade.spot
    nodes = lattice.steps.times
    times = _times(law, nodes, request.times, request.simulate)
    steps, forwards = law.over(times), spot * law.forward(times)
    frictionless = Frictionless(law, steps, 0.1)
    policy = Policy(hedger, surface.positions, lattice.y_nodes, paths)
    random = np.random.default_rng(request.simulate.seed)

    account = _Account(request, hedger.lots * hedger.start, paths)
    account.deal(account.lots, spot * steps.growth[0])
    average, moved = (_Average(terms, times, paths) for _ in range(2))
    f, log_m, control = np.full(paths, law.start), np.zeros(paths), np.zeros(paths)
    shown, bands = np.bincount(times.searchsorted(request.times), minlength=times.size), []
    for step, now in enumerate(times.tolist()):
        m = np.exp(log_m)
        spots = forwards[step] * m
        average.fix(step, spots)
        moved.fix(step, spots + account.displacement())
        if shown[step]:
            bands += [(account.lots.mean(), *np.quantile(account.lots, (0.1, 0.9)))] * shown[step]
        if step == times.size - 1:
            break
        report(step / times.size)

        # A surface has a position held for its own step. So half of that counts as time to trade.
        node, length = int(nodes.searchsorted(now, "right")) - 1, times[step + 1] - now
        horizon = 0.5 * (nodes[node + 1] - nodes[node] + length)
        policy.see(*lattice.locate(node, f, log_m))
        q, j = account.lots / hedger.lots, account.impact_state / hedger.lots
        rates = policy.rates(surface.everywhere[node], q, q - j, horizon, steps.growth[step])
        rates = _within(hedger.lots * rates, account.lots, length, hedger, surface.positions.q)

        variance, weight = steps.variance[step], steps.weight[step]
        shock = math.sqrt(variance) * random.standard_normal(paths)
        # Half of the trade is dealt at each end. What is held meanwhile earns the yield.
        early, late = steps.growth[step : step + 2] * forwards[step : step + 2]
        half, later = 0.5 * rates * length, m * np.exp(shock - 0.5 * variance)
        held = account.lots + half
        account.deal(half, early * m + late * later)
        account.deal(-held, (early - late) * later)
        account.trade(rates, length, math.sqrt(steps.growth[step] * steps.growth[step + 1]))

        exposure = hedger.side * law.paid * frictionless.exposure(step, f, m, weight)
        exposure = m * (exposure - held / abs(hedger.lots) * early / spot)
        control += exposure * (shock - 0.5 * hedger.aversion * exposure * variance)
        f, log_m = law.moved(f, m, shock, weight, variance), log_m + shock - 0.5 * variance
    account.close(spots)

    payoffs, size = average.payoffs(), terms.quantity * spot
    losses = hedger.side * law.paid * payoffs / spot - account.cash / size
    loss, error, effective = _certainty_equivalent(losses, control, hedger.aversion)
    unit = solver.problem.unit
    price, profits = hedger.side * unit * loss + gap, hedger.side * (quoted - gap) - unit * losses
    mean, lower, upper = (tuple(each.tolist()) for each in np.array(bands).T)
    outcome = DealerOutcome(
        price=price,
        standard_error=unit * error,
        certainty_equivalent=hedger.side * (quoted - price),
        profit=DealerProfit(
            mean=float(profits.mean()),
            standard_deviation=float(profits.std(ddof=1)),
            levels=LEVELS,
            quantiles=tuple(np.quantile(profits, LEVELS).tolist()),
        ),
        costs=DealerCosts(**{kind: unit * cost / size for kind, cost in account.costs.items()}),
        impact_on_fixings=hedger.side
        * law.paid
        * law.discount
        * float((moved.payoffs() - payoffs).mean()),
        position=Band(mean=mean, lower=lower, upper=upper),
    )
    return Run(outcome, effective)


def _policy_grid(solver: Solver, grid: Grid, simulate: Simulation) -> Grid:
    """About as fine in time as the paths, as far as memory allows."""
    while solver.problem.mesh.count(grid.level + 1) <= simulate.steps:
        grid = grid.finer("level")
    while not solver.fits(grid, _MOST_KEPT) and grid.level:
        grid = grid._replace(level=grid.level - 1)
    return grid if solver.fits(grid, _MOST_KEPT) else Grid(level=0, reach=grid.reach)


def _times(law: Law, nodes: Floats, shown: Floats, simulate: Simulation) -> Floats:
    even = np.linspace(0.0, law.maturity, simulate.steps + 1)
    fixings = [law.first_fixing] if law.continuous else law.fixings
    return np.unique(np.concatenate((nodes, shown, even, fixings)))


def _within(rates: Floats, lots: Floats, length: float, hedger: Hedger, q: Floats) -> Floats:
    """A step longer than the policy's horizon must not carry the position off the surface."""
    low, high = sorted((hedger.lots * q[0], hedger.lots * q[-1]))
    return rates.clip(np.minimum(low - lots, 0) / length, np.maximum(high - lots, 0) / length)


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
