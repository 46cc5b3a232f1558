"""How much each side trades over a step, given the expected average and its position."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pricing._hedging.problem import Problem
from pricing._hedging.results import HedgingPath
from pricing._numerics.compiled import Floats, compile_for, leaf


def relaxed(rate: Floats, stiffness: Floats | float, step: float) -> Floats:
    """What a rate adds up to over a step, if it falls by `stiffness` for each unit traded."""
    y = np.maximum(stiffness * step, -1.0)
    return np.asarray(rate * step * np.where(abs(y) < 1e-9, 1.0, -np.expm1(-y) / (y + (y == 0))))


@leaf
def _add_rates(
    ys: Floats,
    positions: Floats,
    table: NDArray[np.float32],
    lift: float,
    share: float,
    rows: Floats,
) -> None:
    """`rows` are x and X, and get a `share` of the rate and of how fast it falls with X.

    The `table` is by y = x − lift·X and X. It is level beyond y's ends, and goes on beyond X's.
    """
    h = positions[1] - positions[0]
    for n in range(rows.shape[1]):
        y, i, above = rows[0, n] - lift * rows[1, n], 0, ys.size - 1
        while above - i > 1:
            middle = (i + above) // 2
            i, above = (middle, above) if ys[middle] <= y else (i, middle)
        up = (y - ys[i]) / (ys[i + 1] - ys[i])
        up = 0.0 if up < 0.0 else 1.0 if up > 1.0 else up
        column = (rows[1, n] - positions[0]) / h
        j = int(min(column, positions.size - 2.0)) if column > 0.0 else 0
        low = table[i, j] + up * (table[i + 1, j] - table[i, j])
        high = table[i, j + 1] + up * (table[i + 1, j + 1] - table[i, j + 1])
        rows[2, n] += share * (low + (column - j) * (high - low))
        rows[3, n] += share * (low - high) / h


@dataclass(frozen=True)
class GridPolicy:
    """The rates that solving the equation found, interpolated."""

    problem: Problem
    ys: Floats
    positions: Floats
    starts: Floats  # Of the steps, in years from now.
    pieces: np.ndarray
    weights: Floats
    rates: NDArray[np.float32]  # By step, y and X.

    def __post_init__(self) -> None:
        """Load its kernel with the solver's, so that the coarsest grid is enough to warm both."""
        compile_for(_add_rates, self.ys, self.positions, self.rates[0], 0.0, 0.0, np.empty((4, 1)))

    def __call__(self, time: float, step: float, average: ArrayLike, position: ArrayLike) -> Floats:
        rows, middle = np.zeros((4, *np.broadcast(average, position).shape)), time + step / 2
        rows[0], rows[1] = np.subtract(average, self.problem.payoff.strike), position
        n = max(int(self.starts.searchsorted(middle)) - 1, 0)
        shares = {n: 1.0}
        if n + 1 < self.starts.size and self.pieces[n + 1] == self.pieces[n]:
            share = float((middle - self.starts[n]) / (self.starts[n + 1] - self.starts[n]))
            shares = {n: 1.0 - share, n + 1: share}
        for n, share in shares.items():
            lift = self.problem.epsilon * float(self.weights[n])
            _add_rates(self.ys, self.positions, self.rates[n], lift, share, rows.reshape(4, -1))
        return relaxed(rows[2], rows[3], step)


@dataclass(frozen=True)
class LinearPolicy:
    """θ = −(a·x + b·X + c), where `rule` gives a, b and c at some times."""

    problem: Problem
    rule: Callable[[Floats], tuple[Floats, Floats, Floats]]

    def __call__(self, time: float, step: float, average: ArrayLike, position: ArrayLike) -> Floats:
        a, b, c = (float(each[0]) for each in self.rule(np.array([time + step / 2])))
        rate = -(
            a * (np.asarray(average) - self.problem.payoff.strike) + b * np.asarray(position) + c
        )
        return relaxed(rate, b + a * self.problem.epsilon, step)


@dataclass(frozen=True)
class TrackingPolicy:
    """The best policy without impact, θ = −(B/η)·(X + βN). It costs u₀ + ε·u₁ to first order."""

    problem: Problem
    side: float

    def coefficients(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats, Floats]:
        """For each step: the share of X that is kept, that of N sold, and N's variance left."""
        problem = self.problem
        u = problem.horizon - np.stack([starts, ends])
        piece = problem.piece(u.mean(axis=0))
        _, closing, lead = problem.tracking(u, piece)
        beta, y = problem.weight(u, piece) + lead, np.maximum(closing[0] - closing[1], 1e-12)
        kept, lag = np.exp(-y), -np.expm1(-y) / y
        sold = beta[1] - kept * beta[0] - (beta[1] - beta[0]) * lag
        return kept, self.side * sold, problem.variance_left(u[0], piece)

    def __call__(self, time: float, step: float, average: ArrayLike, position: ArrayLike) -> Floats:
        from scipy.special import ndtr

        kept, sold, left = self.coefficients(np.array([time]), np.array([time + step]))
        x = np.asarray(average) - self.problem.payoff.strike
        slope = ndtr(x / np.sqrt(np.maximum(left, 1e-300))) - self.problem.is_put
        return np.asarray((kept - 1) * np.asarray(position) - sold * slope)


def follow(
    problem: Problem,
    side: float,
    policy: Callable[[float, float, float, float], Floats],
    times: Floats,
) -> HedgingPath:
    """The path with no shocks. Each rate is the mean until the next of `times`."""
    maturity = problem.payoff.maturity
    near = maturity * 0.5 ** np.arange(6.0, 20.0)
    even = np.linspace(0.0, maturity, 101)
    mesh = np.unique(
        np.concatenate([times, even, near, maturity - near, problem.horizon - problem.edges]).clip(
            0, maturity
        )
    )
    middles = problem.horizon - (mesh[1:] + mesh[:-1]) / 2
    weights = problem.weight(middles, problem.piece(middles)).tolist()
    xs, positions = [problem.x0], [side * problem.first_position]
    # The tracking policy's coefficients are found at once, as the expansion is meant to be quick.
    tracking: list[list[float]] = []
    if isinstance(policy, TrackingPolicy):
        tracking = np.transpose(policy.coefficients(mesh[:-1], mesh[1:])).tolist()
    for n, weight in enumerate(weights):
        if tracking:
            kept, sold, left = tracking[n]
            trade = (kept - 1) * positions[-1] - sold * problem.slope(xs[-1], left)
        else:
            step, average = mesh[n + 1] - mesh[n], xs[-1] + problem.payoff.strike
            trade = float(policy(mesh[n], step, average, positions[-1]))
        xs.append(xs[-1] + problem.epsilon * weight * trade)
        positions.append(positions[-1] + trade)
    shown = mesh.searchsorted(times)
    held, u = np.array(positions)[shown], problem.horizon - times
    piece = problem.piece(u)
    left = problem.variance_left(u, piece).tolist()
    deltas = problem.weight(u, piece) * list(map(problem.slope, np.array(xs)[shown].tolist(), left))
    return HedgingPath(
        rate=(*(np.diff(held) / np.diff(times)).tolist(), 0.0),
        position=tuple(held.tolist()),
        spot=tuple((problem.spot + problem.epsilon * (held - held[0])).tolist()),
        hedge_gap=tuple((held + side * deltas).tolist()),
    )
