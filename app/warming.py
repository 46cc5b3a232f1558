"""Compiling or loading kernels before they are needed, by pricing each route's examples."""

import contextlib
from typing import Any

import pricing
from app.garbage import finish_loading
from app.pricers import PRICERS

# Examples whose kernels so few requests need that their route does not wait for them to open.
_RARE = ("driven-up",)


class _WarmError(Exception):
    """Leaves a long solve that has already used all its kernels."""


def _stop(_: float) -> None:
    raise _WarmError


def _adds_no_kernel(request: dict[str, Any]) -> bool:
    """These would only import much that most solvers never need."""
    quotes = request.get("market", {}).get("implied_volatility", {})
    return (
        request.get("payoff", {}).get("kind") == "variance"
        or "calendar" in request.get("option", {}).get("fixing_window", ())
        or "deltas" in quotes
        or "strikes" in quotes
    )


def warm_route(name: str, *, heavy: bool = True) -> None:
    """Between them a route's examples use all its kernels. Some serve only `heavy` requests."""
    pricer = PRICERS[name]
    for title, example in pricer.examples.items():
        request = dict(example["value"])
        if _adds_no_kernel(request):
            continue
        if not heavy and pricer.long and (title in _RARE or pricer.read(request)[0].is_heavy()):
            continue
        if "simulate" in request:
            request["simulate"] = {"paths": 2, "steps": 1}
        if name == "dealer-quote" or title in _RARE:  # Coarse grids use the same kernels.
            request["tolerance"] = 1e3
        arguments = pricer.read(request)[0].arguments()
        if request.get("method") == "pde":  # It first reports after its coarsest grids.
            arguments["progress"] = _stop
        with contextlib.suppress(_WarmError):
            pricer.price(arguments)


def warm_library() -> None:
    """The kernels that no route uses."""
    impact = pricing.Impact(transient=0.05, noise=0.5)
    pricing.price_geometric_array(strike=1, maturity=1, spot=1, rate=0, volatility=1, impact=impact)


def warm_up(*, long: bool) -> None:
    """Warm the short pricers, and the long ones too if asked."""
    for name, pricer in PRICERS.items():
        # That route's kernels are those of /arithmetic, and its root finder is slow to import.
        if (long or not pricer.long) and name != "implied-volatility":
            warm_route(name)
    finish_loading()
