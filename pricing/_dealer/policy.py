"""Reading a dealer's trades off a solved surface."""

import math

import numpy as np

from pricing._dealer import scheme
from pricing._dealer.hedger import Hedger
from pricing._dealer.problem import Problem
from pricing._dealer.results import DealerPath
from pricing._dealer.surface import Surface
from pricing._numerics.compiled import Floats


class Policy:
    def __init__(self, hedger: Hedger, surface: Surface, paths: int | None = None) -> None:
        """For so many `paths` at once, or else for the path without shocks."""
        positions, lattice = surface.positions, surface.lattice
        self._hedger, self._positions, self._scale = hedger, positions, lattice.tail_scale
        self._y_nodes = lattice.y_nodes if paths else np.zeros(1)
        self._spacing, self._low = positions.spacing, float(positions.q[0])
        self._paths = np.zeros((5, paths or 1))
        self._rows = (positions.rows - (0.0 if positions.skew else self._low)) / self._spacing
        self._work = np.empty((3, max(scheme.X_POINTS * scheme.MOST_NODES, positions.q.size)))

    def see(self, places: Floats, ys: Floats) -> None:
        self._paths[0], self._paths[1] = places, ys

    def rates(
        self, g: Floats, q: Floats | float, m: Floats | float, duration: float, growth: float
    ) -> Floats:
        """The best steady rates over `duration`, if `g` is the loss from where they lead."""
        paths, spacing = self._paths, self._spacing
        paths[2], paths[3] = (m - self._low) / spacing, (q - self._low) / spacing
        tariff = self._hedger.tariff(spacing, duration, growth)
        skew = self._positions.skew
        scheme.choose(g, self._scale, skew, paths, self._y_nodes, self._rows, tariff, self._work)
        return np.asarray(paths[4] * (spacing / max(duration, 1e-100)))


def frictionless_deltas(problem: Problem, times: Floats) -> Floats:
    """Along the path without shocks. A delta is linear in W, which jumps at each fixing."""
    law, steps = problem.law, problem.fine_steps
    nodes, (f, log_m) = steps.times, law.unshocked(steps)
    live = np.flatnonzero(steps.weight > 0)
    state, unit = (live, f[live], np.exp(log_m[live])), np.full(live.size, law.amounts.sum())
    once, twice = (problem.frictionless.exposure(*state, n * unit) for n in (1, 2))
    share = law.ahead(times) / unit[0]
    exposure = np.interp(times, nodes[live], 2 * once - twice) * (share > 0)
    exposure += np.interp(times, nodes[live], twice - once) * share
    return np.asarray(law.paid * exposure / (law.growth(times) * law.forward(times)))


def first_rate(surface: Surface, hedger: Hedger) -> float:
    steps, start = surface.lattice.steps, hedger.start
    policy = Policy(hedger, surface)
    return float(
        policy.rates(surface.along[0], start, start, steps.times[1] / 2, steps.growth[0])[0]
    )


def unshocked_hedge(
    surface: Surface, hedger: Hedger, today: float, times: Floats, deltas: Floats, spot: float
) -> tuple[DealerPath, Floats]:
    """The scheme's own trades, each spread from the middle of one step to that of the next.

    Also their rates at every time of the mesh. The rate of `today` is known better, and is given.
    """
    law, steps = surface.lattice.law, surface.lattice.steps
    policy = Policy(hedger, surface)
    ends = np.array([0.0, *(0.5 * (steps.times[1:] + steps.times[:-1])), law.maturity])
    lengths = [*np.diff(steps.times).tolist(), 0.0]
    q, m, rates, positions, states = hedger.start, hedger.start, [], [hedger.start], [0.0]
    for step, duration in enumerate(np.diff(ends).tolist()):
        rate = float(policy.rates(surface.along[step], q, m, duration, steps.growth[step])[0])
        q += rate * duration
        m = q - (q - m) * math.exp(-hedger.decay * lengths[step])
        rates.append(rate)
        positions.append(q)
        states.append(_faded(states[-1], rate, hedger.decay, duration))
    rates[0] = min(max(today, -hedger.down_limit), hedger.up_limit)

    def in_lots(at: Floats, values: list[float]) -> tuple[float, ...]:
        return tuple((hedger.lots * np.interp(times, at, values) + 0.0).tolist())

    path = DealerPath(
        rate=in_lots(steps.times, rates),
        position=in_lots(ends, positions),
        frictionless_position=tuple((hedger.side * abs(hedger.lots) * deltas + 0.0).tolist()),
        spot=tuple((spot * law.forward(times) * np.exp(-0.5 * law.variance(times))).tolist()),
        impact_state=in_lots(ends, states),
    )
    return path, hedger.lots * np.array(rates)


def _faded(state: float, rate: float, decay: float, duration: float) -> float:
    x = max(decay * duration, 1e-30)
    return state * math.exp(-x) - rate * duration * math.expm1(-x) / x
