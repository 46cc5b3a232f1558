"""A dealer's quote's arguments, and their checks."""

from typing import NamedTuple

import numpy as np

from pricing._dealer.inputs import Dealer, DealerAssumed, assume
from pricing._dealer.law import levels
from pricing._markets.curves import StepCurve
from pricing._markets.depth import Depth
from pricing._markets.impact import Execution
from pricing._markets.market import Market
from pricing._markets.one_factor import one_factor
from pricing._markets.trade import Trade, read_trade
from pricing._numerics.compiled import Floats
from pricing._strategic.request import MOST_SCHEDULE_POINTS, SCHEDULE_POINTS
from pricing._strategic.simulation import Simulation
from pricing._terms.option import Option
from pricing._values import checks
from pricing._values.errors import InvalidInputError, UnpriceableError
from pricing._values.progress import Progress

MOST_PATH_STEPS = 50_000_000
_TOLERANCE = 1e-4  # Of the spot.
_MOST_VARIANCE = 9.0  # Of the log spot, to maturity.


class DealerRequest(NamedTuple):
    """A quote's checked inputs."""

    option: Option
    market: Market
    trade: Trade
    hedged: Trade  # With one volatility, as the solver needs. The trade itself, if it has one.
    given: Dealer  # Before `depth` filled it in.
    depth: Depth | None
    dealer: Dealer
    execution: Execution
    assumed: DealerAssumed | None
    tolerance: float
    times: Floats  # Of the schedule.
    greeks: bool
    simulate: Simulation | None
    progress: Progress


def read_dealer_quote(
    option: Option,
    market: Market,
    dealer: Dealer,
    execution: Execution | None = None,
    *,
    depth: Depth | None = None,
    tolerance: float | None = None,
    schedule_points: int = SCHEDULE_POINTS,
    greeks: bool = False,
    simulate: Simulation | None = None,
    progress: Progress = None,
) -> DealerRequest:
    trade = read_trade(option, market, smiles=True)
    given = checks.instance("dealer", dealer, Dealer)
    _check_option(option)
    _check_costs(execution, depth)
    hedged, assumed = one_factor(trade), None
    if depth is not None:
        assumed = assume(depth, dealer, hedged)
        dealer, execution = assumed.dealer, assumed.execution
    assert execution
    _check_market(hedged, dealer, market)
    points = checks.integer("schedule_points", schedule_points, 2, MOST_SCHEDULE_POINTS)
    if simulate is not None:
        _check_simulation(simulate, points + trade.terms.weights.times.size)
    return DealerRequest(
        option=option,
        market=market,
        trade=trade,
        hedged=hedged,
        given=given,
        depth=depth,
        dealer=dealer,
        execution=execution,
        assumed=assumed,
        tolerance=trade.tolerance(tolerance, _TOLERANCE),
        times=np.linspace(0.0, trade.terms.maturity, points),
        greeks=greeks,
        simulate=simulate,
        progress=progress,
    )


def _check_option(option: Option) -> None:
    if option.average is None:
        raise InvalidInputError(
            "option.average", "A quote needs the kind of average.", "Use arithmetic or geometric."
        )
    if option.strike is None:
        raise InvalidInputError(
            "option.strike_style",
            "A dealer's quote needs a fixed strike.",
            "Use fixed. A floating strike has a frictionless price only.",
        )


def _check_costs(execution: Execution | None, depth: Depth | None) -> None:
    if depth is not None:
        checks.instance("depth", depth, Depth)
        if execution is not None:
            message = "It stands for execution, which is given too."
            raise InvalidInputError("depth", message, "Keep one of the two.")
    elif execution is None:
        remedy = "Add it, or give depth: the market's daily volume and spread."
        raise InvalidInputError("execution", "Field required.", remedy)
    else:
        checks.instance("execution", execution, Execution)


def _check_market(trade: Trade, dealer: Dealer, market: Market) -> None:
    maturity = trade.terms.maturity
    if not trade.terms.last_fixing:
        return
    curves = [each for each in (trade.rate, trade.volatility) if isinstance(each, StepCurve)]
    ends = np.unique(np.minimum([maturity, *(t for each in curves for t in each.times)], maturity))
    rates, sigmas = levels(trade.rate, ends), levels(trade.volatility, ends)
    if (variance := sigmas**2 @ np.diff(ends, prepend=0.0)) > _MOST_VARIANCE:
        raise UnpriceableError(
            "market.implied_volatility" if market.implied_volatility else "market.volatility",
            f"Volatility × √maturity is {variance**0.5:.3g}, and a dealer's quote takes at most 3.",
            "Check the volatility's unit, or shorten the option.",
        )
    # Impact is paid for on the way in and earned back on the way out, which profits if cash loses
    # value meanwhile. The dealer would then trade without any option, unless risk outweighs that.
    gain = -rates * dealer.lasting_impact - (rates + 2 * dealer.decay) * dealer.fading_impact
    risk = dealer.risk_aversion * dealer.lot_size * trade.spot * sigmas**2
    if (np.maximum(gain, -rates * dealer.lasting_impact) > 0.25 * risk).any():
        raise UnpriceableError(
            "market.rate",
            "With a negative rate, this impact and so little aversion to risk, buying and selling "
            "again would profit with no option at all. The model leaves that out.",
            "Use a rate of 0 or more, or raise dealer.risk_aversion.",
        )


def _check_simulation(simulate: Simulation, further_steps: int) -> None:
    # The solver's own times about double the even steps.
    steps = 2 * checks.instance("simulate", simulate, Simulation).steps + further_steps
    if simulate.paths * steps > MOST_PATH_STEPS:
        raise InvalidInputError(
            "simulate.paths",
            f"Paths times the steps, fixings and schedule points is over {MOST_PATH_STEPS:,}.",
            f"Use at most {MOST_PATH_STEPS // steps:,} paths, or fewer steps.",
        )
