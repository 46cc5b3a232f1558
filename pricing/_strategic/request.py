"""A quote's arguments, and their checks."""

from typing import NamedTuple

import numpy as np

from pricing._hjb import count_pieces
from pricing._markets.depth import Assumed, Depth, assume
from pricing._markets.impact import Execution, Impact
from pricing._markets.market import Market
from pricing._markets.one_factor import one_factor
from pricing._markets.trade import Trade, read_trade
from pricing._numerics.compiled import Floats
from pricing._strategic.bellman.grid import BellmanGrid, check_size
from pricing._strategic.bellman.valuation import LADDER
from pricing._strategic.simulation import (
    MOST_PATH_STEPS,
    Simulation,
)
from pricing._terms.option import Option
from pricing._values import checks
from pricing._values.errors import InvalidInputError
from pricing._values.progress import Progress

SCHEDULE_POINTS = 51
MOST_SCHEDULE_POINTS = 10_001
_DEFAULT_SHARE = 1e-5


class QuoteRequest(NamedTuple):
    """A quote's checked inputs."""

    trade: Trade
    steered: Trade  # With one volatility, as the solver needs. The trade itself, if it has one.
    execution: Execution
    assumed: Assumed | None
    tolerance: float
    share: float  # Of a price, where that is more than the tolerance. 0 if one was given.
    greeks: bool
    times: Floats  # Of the schedule.
    simulate: Simulation | None
    grid: BellmanGrid | None  # Given for the Bellman method.
    threads: int
    progress: Progress

    def allowed(self, price: float) -> float:
        return max(self.tolerance, self.share * price)


def read_quote(
    option: Option,
    market: Market,
    impact: Impact | None = None,
    execution: Execution | None = None,
    *,
    depth: Depth | None = None,
    tolerance: float | None = None,
    greeks: bool = False,
    schedule_points: int = SCHEDULE_POINTS,
    simulate: Simulation | None = None,
    method: str = "auto",
    grid: BellmanGrid | None = None,
    threads: int = 1,
    progress: Progress = None,
) -> QuoteRequest:
    trade = read_trade(option, market, impact, smiles=True)
    _check_costs(impact, execution, depth)
    if option.average is None:
        raise InvalidInputError(
            "option.average", "A quote needs the kind of average.", "Use arithmetic or geometric."
        )
    if option.strike is None:
        raise InvalidInputError(
            "option.strike_style",
            "A strategic quote needs a fixed strike.",
            "Use fixed; the geometric closed form gives passive prices for floating strikes.",
        )
    steered, assumed = one_factor(trade), None
    if depth is not None:
        assumed = assume(depth, steered)
        trade, steered = (each._replace(impact=assumed.impact) for each in (trade, steered))
        execution = assumed.execution
    assert execution
    grid = _checked_grid(steered, execution, method, grid)
    points = checks.integer("schedule_points", schedule_points, 2, MOST_SCHEDULE_POINTS)
    if simulate is not None:
        _check_simulation(simulate, points + trade.terms.weights.times.size)
    return QuoteRequest(
        trade,
        steered,
        execution,
        assumed,
        trade.tolerance(tolerance, _DEFAULT_SHARE),
        _DEFAULT_SHARE if tolerance is None else 0.0,
        bool(greeks),
        _even_times(trade.terms.maturity, points),
        simulate,
        grid,
        checks.integer("threads", threads, 1, 2),
        progress,
    )


def _even_times(maturity: float, points: int) -> Floats:
    """`np.linspace`, whose checks would be a twentieth of a geometric quote."""
    times = np.arange(points, dtype=np.float64) * (maturity / (points - 1))
    times[-1] = maturity
    return times


def _check_costs(impact: Impact | None, execution: Execution | None, depth: Depth | None) -> None:
    if depth is not None:
        checks.instance("depth", depth, Depth)
        if impact is not None or execution is not None:
            given = "impact" if impact is not None else "execution"
            message = f"It stands for impact and execution, and {given} is given too."
            raise InvalidInputError("depth", message, "Keep depth, or the other two.")
    elif execution is None:
        remedy = "Add it, or give depth: the market's daily volume and spread."
        raise InvalidInputError("execution", "Field required.", remedy)
    else:
        checks.instance("execution", execution, Execution)


def _check_simulation(simulate: Simulation, further_steps: int) -> None:
    steps = checks.instance("simulate", simulate, Simulation).steps + further_steps
    if simulate.paths * steps > MOST_PATH_STEPS:
        raise InvalidInputError(
            "simulate.paths",
            f"Paths times steps, fixings and schedule points is over {MOST_PATH_STEPS:,}.",
            f"Use at most {MOST_PATH_STEPS // steps:,} paths, or fewer steps.",
        )


def _checked_grid(
    trade: Trade, execution: Execution, method: str, grid: BellmanGrid | None
) -> BellmanGrid | None:
    if method not in ("auto", "bellman"):
        raise InvalidInputError("method", "Not a known method.", "Use auto or bellman.")
    if method == "bellman":
        grid = checks.instance("grid", grid or BellmanGrid(), BellmanGrid)
        check_size(grid, count_pieces(trade), "grid")
    elif grid is not None:
        remedy = "Set method to bellman, or leave it out."
        raise InvalidInputError("grid", "Only the Bellman method takes a grid.", remedy)
    if execution.terminal_penalty:
        check_size(LADDER[-1], count_pieces(trade), "execution.terminal_penalty")
    return grid
