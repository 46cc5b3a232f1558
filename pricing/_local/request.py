"""The arguments of a price under local volatility, and their checks."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, cast

from pricing._local.contract import Contract
from pricing._local.models import Diffusion, LocalVolatility
from pricing._local.simulation import simulation_mesh
from pricing._markets.curves import QuotedVolatility
from pricing._markets.market import Market, Underlying
from pricing._markets.trade import Trade, read_trade
from pricing._markets.volatilities import FIELD
from pricing._terms.option import Average, Option
from pricing._values import checks
from pricing._values.errors import InvalidInputError, UnpriceableError
from pricing._values.progress import Progress

LIKELY, SIMULATION, EQUATION = _METHODS = ("most-likely-path", "monte-carlo", "pde")
_DEFAULT_PATHS, _MOST_PATHS = 2**15, 2**22
_MOST_WORK = 500_000_000  # Paths times steps.
_MOST_VARIANCE = 25.0


class Request(NamedTuple):
    trade: Trade
    contract: Contract | None  # None where the market's smile is the model.
    method: str
    paths: int | None  # For the simulation.
    seed: int
    tolerance: float
    progress: Progress


def read(
    option: Option,
    market: Underlying | Market,
    local_volatility: LocalVolatility | None = None,
    *,
    method: str = "most-likely-path",
    paths: int | None = None,
    seed: int = 0,
    tolerance: float | None = None,
    progress: Progress = None,
) -> Request:
    seed = checks.integer("seed", seed, 0, 2**64 - 1)
    checks.one_of("method", method, _METHODS)
    contract = None
    if isinstance(market, Market | Underlying) and market.implied_volatility:
        trade, method = _read_smile(option, market, local_volatility, method), EQUATION
        _check_option(option)
    else:
        trade, contract = _read_model(option, market, local_volatility, method)
    if method != SIMULATION and paths is not None:
        raise InvalidInputError("paths", "Only monte-carlo takes it.", "Leave it out.")
    if contract and method == SIMULATION:
        paths = _checked_paths(contract, paths)
    if tolerance is not None or not contract:
        tolerance = trade.tolerance(tolerance)
    else:  # The other methods do not refine, and are held only to one that was asked for.
        tolerance = 1e-5 * contract.scale if method == EQUATION else math.inf
    return Request(trade, contract, method, paths, seed, tolerance, progress)


def _check_option(option: Option) -> None:
    if option.average == Average.GEOMETRIC:
        raise InvalidInputError(
            "option.average", "This model is of arithmetic averages.", "Use arithmetic."
        )
    if option.strike is None:
        raise InvalidInputError(
            "option.strike_style", "This model needs a fixed strike.", "Give one."
        )


def _read_smile(
    option: Option, market: Market | Underlying, given: LocalVolatility | None, method: str
) -> Trade:
    """One volatility for each expiry is a smile too, and a flat one."""
    quotes = checks.checked(market.implied_volatility, QuotedVolatility)
    if given is not None:
        message = "It is given, and market.implied_volatility sets it too."
        raise InvalidInputError("local_volatility", message, "Keep one of the two.")
    if method == SIMULATION:
        raise InvalidInputError("method", "A smile is not simulated.", "Use pde.")
    if market.forward_curve and market.forward_curve.interpolation == "step":
        raise UnpriceableError(
            FIELD,
            "These are the volatilities of separate futures, which no one local volatility gives.",
            "Price it with /arithmetic.",
        )
    if quotes.strikes is None and quotes.deltas is None:
        # As on other routes, a variance that falls is refused.
        read_trade(option, market, kind=type(market), smiles=True)
        rows = [[each] for each in cast(Sequence[float], quotes.values)]
        market = replace(market, implied_volatility=replace(quotes, values=rows, deltas=[0.5]))
    return read_trade(option, market, kind=type(market), smiles=True)


def _read_model(
    option: Option, market: Underlying | Market, given: LocalVolatility | None, method: str
) -> tuple[Trade, Contract]:
    if given is None:
        remedy = "Add it, or give market.implied_volatility."
        raise InvalidInputError("local_volatility", "Field required.", remedy)
    local_volatility = checks.instance("local_volatility", given, LocalVolatility)
    checks.instance("market", market, Underlying)
    # A quadratic diffusion depends on the level, so a curve can enter it only as carry.
    model = local_volatility.model
    normal = model == "bachelier" or (model == "quadratic" and not market.forward_curve)
    trade = read_trade(option, market, kind=Underlying, normal=normal)
    _check_option(option)
    if not -10 <= local_volatility.time_decay * trade.terms.maturity <= 100:
        raise InvalidInputError(
            "local_volatility.time_decay",
            "Over this maturity the diffusion changes by too large a factor.",
            "Keep time_decay × maturity from −10 to 100.",
        )
    if trade.contracts and (
        model != "bachelier" or method != LIKELY or local_volatility.time_decay
    ):
        raise InvalidInputError(
            "market.forward_curve.correlation_decay",
            "A local volatility moves every contract with one factor.",
            "Leave it out, use bachelier with the default method and no time_decay, or price "
            "with a lognormal volatility.",
        )
    contract = Contract(trade, local_volatility)
    variance = (contract.local / contract.scale) ** 2 * contract.variance_time
    if not contract.local > 1e-15 * contract.scale or (
        variance > _MOST_VARIANCE and contract.name != "bachelier"
    ):
        raise UnpriceableError(
            "local_volatility",
            f"At today's spot the lognormal volatility is {contract.local / contract.scale:.3g}.",
            f"Check the units: its variance to maturity must be from 0 to {_MOST_VARIANCE:g}.",
        )
    return trade, contract


def _checked_paths(contract: Contract, paths: int | None) -> int:
    def most(model: Diffusion, level: float) -> int:
        if contract.weight == 0:
            return _MOST_PATHS
        mesh = simulation_mesh(model, contract.average, level / contract.scale)
        return min(_MOST_PATHS, _MOST_WORK // mesh.spread.size)

    if paths is None:
        return min(_DEFAULT_PATHS, most(contract.model, contract.typical) // 8)
    # The limit leaves out the steps that a surface's times add, so that callers can foresee it.
    steady = contract.model._replace(volatilities=contract.model.volatilities[:1])
    return checks.integer("paths", paths, 256, most(steady, contract.local))
