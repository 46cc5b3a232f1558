"""The checked arguments of an arithmetic price."""

from typing import NamedTuple

from pricing._arithmetic.methods import METHODS
from pricing._arithmetic.yor import beyond
from pricing._markets.impact import Impact
from pricing._markets.market import Market
from pricing._markets.trade import Trade, read_trade
from pricing._terms.option import Option
from pricing._values.errors import InvalidInputError
from pricing._values.progress import Progress


class Request(NamedTuple):
    trade: Trade
    method: str
    tolerance: float
    greeks: bool
    with_impact: bool  # Whether an impact was given, even one of zero.
    density: bool
    progress: Progress


def read_request(
    option: Option,
    market: Market,
    impact: Impact | None = None,
    *,
    method: str = "auto",
    tolerance: float | None = None,
    greeks: bool = False,
    density: bool = False,
    progress: Progress = None,
) -> Request:
    trade = read_trade(option, market, impact, smiles=True)
    if not trade.terms.arithmetic:
        raise InvalidInputError(
            "option.average",
            "These methods price arithmetic averages only.",
            "Use arithmetic; a geometric average has a closed form.",
        )
    if method != "auto" and not (isinstance(method, str) and method in METHODS):
        raise InvalidInputError("method", "Not a known method.", f"Use auto, {', '.join(METHODS)}.")
    if trade.has_passive_impact and method != "auto":
        raise beyond(f"{method} has no market impact in its model.")
    if trade.contracts and method != "auto":
        raise beyond(f"{method} has one factor, and these contracts do not move as one.")
    share = 1e-6 if trade.has_passive_impact or trade.contracts else 1e-8
    if trade.smile and method != "auto":
        raise beyond(f"{method} has one lognormal volatility, and cannot follow a smile.")
    if trade.smile and density:
        raise InvalidInputError("density", "It is not given on a smile.", "Leave it out.")
    tolerance = trade.tolerance(tolerance, 1e-5 if trade.smile else share)
    return Request(trade, method, tolerance, greeks, impact is not None, density, progress)
