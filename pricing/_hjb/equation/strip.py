"""A call's buyer in one dimension: a rough problem, solved finely, that shows if the ask leaps.

The state y is the log forward of the last fixing, or of a geometric average, which makes that case
exact. An arithmetic payoff is replaced by a strip with one floor k_j for each fixing:

    (A − K)⁺  ≤  Σ w_j max(S_j, k_j) − K,    for any floors with Σ w_j k_j = K.

With no floors it is A − K, the payoff of a call that is sure to be exercised.

Each step of the lattice moves a buyer who trades at the limit by one node, and all its weights are
positive. So a value of 1e20 on one side of a kink leaves no ripple on the other.
"""

import math

import numpy as np

from pricing._gaussian.law import state_at, unit_push
from pricing._gaussian.timeline import piece_after
from pricing._hjb.equation.exposure import remaining_exposure
from pricing._hjb.equation.pontryagin import make_cells
from pricing._hjb.equation.problem import Problem, Trader
from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, Records, leaf, record
from pricing._numerics.decay import decayed
from pricing._numerics.lanes import WIDTH, larger, load, smaller, store

_STEP = record(
    *("push", "variance"),  # What a unit rate and the shocks add to y in the step.
    "charge",  # Its length, compounded to maturity.
    *("value", "floor"),  # The expected worth of its fixings, and k over that.
    # At the limit, y at the step's end, and the share of that which its fixings have not yet felt.
    *("reached", "lag"),
)
_MOST_STEPS, _FEWEST_STEPS = 400, 64
_NODES_A_DEVIATION = 20
_DEVIATIONS = 7.0


class Strip:
    """The lattice for one trader. Values are at maturity, in units of today's spot."""

    def __init__(self, problem: Problem, trader: Trader) -> None:
        self._problem, self._trader = problem, trader
        ends = problem.timeline.pieces["end"]
        times = np.union1d(np.linspace(0.0, problem.horizon, 257), ends[ends < problem.horizon])
        pushes, variances = _totals(problem, times)
        rise, deviation = trader.limit * pushes[-1], math.sqrt(variances[-1])
        count = int(min(_NODES_A_DEVIATION * rise / max(deviation, 1e-300), _MOST_STEPS))
        marks = np.linspace(0.0, pushes[-1], max(count, _FEWEST_STEPS) + 1)
        edges = np.unique([*np.interp(marks[:-1], pushes, times), problem.horizon])
        pushes, variances = _totals(problem, edges)
        cells = make_cells(problem, edges)

        self._steps = steps = np.zeros(cells.size, _STEP)
        steps["push"], steps["variance"] = np.diff(pushes), np.diff(variances).clip(0.0)
        steps["charge"], steps["reached"] = cells["charge"], trader.limit * pushes[1:]
        if problem.arithmetic:
            steps["value"] = cells["value"]
            _fill_lags(cells, trader.limit, steps)
        else:
            steps["value"][-1] = problem.floating
        self._deviations = np.sqrt(variances[1:].clip(1e-20))
        self._path = steps["reached"] * (1.0 - steps["lag"])
        self._spacing = max(trader.limit * steps["push"].max(), deviation / _NODES_A_DEVIATION)

        # One y cannot tell a fresh push from an old one, which misplaces the leap by about this.
        lag = np.average(steps["lag"], weights=self._worth(self._path - self._path[-1]) + 1e-300)
        self._doubt = 1 + math.ceil(abs(lag) * (3.0 * deviation + 0.05 * rise) / self._spacing)
        self.move = self._doubt * self._spacing
        tail = deviation * (_DEVIATIONS + 0.5 * deviation) / self._spacing
        self._below = math.ceil(tail) + self._doubt + 1
        self._size = (2 * self._below + math.ceil(rise / self._spacing)) // WIDTH * WIDTH + WIDTH

    def values(self, limit: float, floors: Floats | float) -> Floats:
        """Today's, with the log spot lower by `move`, as it is, and higher by as much."""
        self._steps["floor"] = floors
        lines = np.zeros((3, self._size + 2))
        lines[2] = (np.arange(self._size + 2) - self._below) * self._spacing
        _sweep(self._steps, self._trader._replace(limit=limit), self._spacing, lines)
        found: Floats = lines[0, self._below + self._doubt * np.arange(-1, 2)]
        return found - self._strike

    def floors(self, *, pushed: bool) -> Floats:
        """Equally many deviations from the path with no trading, or from that `pushed` furthest."""
        if self._strike <= 0.0:
            return np.zeros(self._steps.size)
        centre = self._path * pushed - 0.5 * self._deviations**2
        # Newton's method on the logarithm of Σ w_j k_j, which is convex in the deviations.
        logs, fixes = centre, self._steps["value"] > 0.0
        for _ in range(50):
            top = logs[fixes].max()
            worth = self._worth(logs - top)
            gap = top + math.log(worth.sum() / self._strike)
            if abs(gap) < 1e-3:
                break
            logs = logs - self._deviations * (gap * worth.sum() / (worth @ self._deviations))
        return np.exp(np.where(fixes, logs - gap, 0.0))

    @property
    def _strike(self) -> float:
        problem = self._problem
        return problem.strike - (problem.known if problem.arithmetic else 0.0)

    def _worth(self, logs: Floats) -> Floats:
        worth: Floats = self._steps["value"] * np.exp(logs.clip(None, 0.0))
        return worth


def highest_rise(problem: Problem, trader: Trader) -> float:
    """What buying at the limit all along would add to y."""
    return trader.limit * float(_totals(problem, np.array([problem.horizon]))[0, 0])


def _totals(problem: Problem, times: Floats) -> Floats:
    """Rows: what a unit rate adds to y up to each time, and y's variance by then."""
    rows = np.empty((2, times.size))
    _fill_totals(problem, times, rows)
    return rows


@leaf
def _fill_totals(problem: Problem, times: Floats, rows: Floats) -> None:
    timeline, horizon, now = problem.timeline, problem.horizon, remaining_exposure(problem, 0.0)
    for n in range(times.size):
        t = times[n]
        if problem.arithmetic:
            beta = timeline.transient * decayed(timeline.decay, horizon - t)
            state = state_at(timeline, piece_after(timeline, t), t)
            rows[0, n] = unit_push(timeline, horizon) - unit_push(timeline, horizon - t)
            rows[1, n] = max(state.xx + beta * (2.0 * state.xi + beta * state.ii), 0.0)
        else:
            ahead = remaining_exposure(problem, t)
            rows[0, n] = now.leverage - ahead.leverage
            rows[1, n] = max(now.deviation**2 - ahead.deviation**2, 0.0)


@leaf
def _fill_lags(cells: Records, rate: float, steps: Records) -> None:
    x = j = 0.0
    for n in range(cells.size):
        cell = cells[n]
        felt = x + cell["carried_inside"] * j + cell["pushed_inside"] * rate
        steps[n]["lag"] = 1.0 - felt / steps[n]["reached"]
        x += cell["carried"] * j + cell["pushed"] * rate
        j = cell["kept"] * j + cell["added"] * rate


@leaf
def _sweep(steps: Records, trader: Trader, spacing: float, lines: Floats) -> None:
    """Step back to today. The rows of `lines` are the value, spare room and y, with ghost ends."""
    length, psi, grown = lines.shape[1], trader.exponent, math.exp(spacing)
    for n in range(steps.size - 1, -1, -1):
        step = steps[n]
        for k in range(1, length - 1 if step["value"] > 0.0 else 0, WIDTH):
            y = load(lines, 2 * length + k)
            fixing = lanes.exp(y - step["lag"] * smaller(larger(y, 0.0), step["reached"]))
            store(lines, k, load(lines, k) + step["value"] * larger(fixing, step["floor"]))

        # Shocks, with weights that keep the mean of e^y. The last pass takes the best trade too.
        passes = math.ceil(1.5 * step["variance"] / spacing**2) + 1
        up = step["variance"] / (passes * spacing**2 * (1.0 + grown))
        share = trader.limit * step["push"] / spacing  # Of a node, at the limit.
        cost = step["charge"] * trader.cost * trader.limit ** (1.0 + psi)
        for done in range(passes + 1):
            lines[0, 0] = lines[0, 1]
            lines[0, -1] = lines[0, -2] + grown * (lines[0, -2] - lines[0, -3])
            for k in range(1, length - 1, WIDTH):
                value = load(lines, k)
                slope = load(lines, k + 1) - value
                if done < passes:
                    value += up * (slope + grown * (load(lines, k - 1) - value))
                else:
                    gain = larger(share * slope, 0.0)
                    marginal = smaller(gain * (1.0 / ((1.0 + psi) * cost)), 1.0)
                    rate = marginal if psi == 1.0 else lanes.exp(lanes.log(marginal) * (1.0 / psi))
                    value += rate * (gain - marginal * cost)
                store(lines, length + k, value)
            for k in range(1, length - 1, WIDTH):
                store(lines, k, load(lines, length + k))
