"""Seeded random contracts, for the accuracy sweep and the property tests."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pricing import (
    Accrued,
    Execution,
    Impact,
    Liquidity,
    Market,
    NormalMarket,
    Option,
    Payoff,
    StepCurve,
)

SEEDS = range(10_000, 10_600)  # Of the wide draws that `make accuracy` checks.


class Contract(NamedTuple):
    option: Option
    market: Market
    impact: Impact
    execution: Execution


class _Dice:
    def __init__(self, seed: int) -> None:
        self.generator = np.random.default_rng(seed)

    def chance(self, probability: float) -> bool:
        return bool(self.generator.random() < probability)

    def between(self, low: float, high: float) -> float:
        return float(self.generator.uniform(low, high))

    def scale(self, low: float, high: float) -> float:
        return math.exp(self.between(math.log(low), math.log(high)))

    def perhaps_curve(self, level: float, maturity: float) -> float | StepCurve:
        if not self.chance(0.15):
            return level
        times = np.sort(self.generator.uniform(0.05, 1.1, 3)) * maturity
        values = level * self.generator.uniform(0.4, 1.6, 3)
        return StepCurve(times=times.tolist(), values=values.tolist())


def _averaging(dice: _Dice, maturity: float, spot: float) -> dict[str, Any]:
    terms: dict[str, Any] = {}
    kind = dice.between(0, 1)
    if kind < 0.3:
        terms["fixing_count"] = int(dice.scale(1, 300))
    elif kind < 0.55:
        count = int(dice.scale(1, 30))
        terms["fixing_times"] = np.sort(dice.generator.uniform(0, maturity, count)).tolist()
        if dice.chance(0.5):
            terms["fixing_weights"] = dice.generator.exponential(size=count).tolist()
    if "fixing_times" not in terms and dice.chance(0.25):
        terms["averaging_start"] = dice.between(0.05, 0.95) * maturity
    if dice.chance(0.25):
        terms["accrued"] = Accrued(
            average=spot * dice.scale(0.85, 1.15), weight=dice.between(0.05, 0.95)
        )
    return terms


def draw(seed: int, *, wide: bool) -> Contract:
    """A contract that a desk might quote or, if `wide`, one from the far corners too."""
    dice = _Dice(seed)
    maturity = dice.scale(1 / 365, 30) if wide else dice.scale(0.08, 3)
    volatility = dice.scale(0.02, 1) if wide else dice.scale(0.1, 0.5)
    spot = dice.scale(1e-3, 1e6) if wide else dice.scale(10, 1000)
    deviation = volatility * math.sqrt(maturity / 3)
    option = Option(
        type="call" if dice.chance(0.5) else "put",
        average="arithmetic" if seed % 2 else "geometric",
        strike=spot * math.exp(deviation * dice.between(-1, 1) * (4 if wide else 1.5)),
        maturity=maturity,
        quantity=dice.scale(0.5, 5) if dice.chance(0.2) else 1.0,
        **_averaging(dice, maturity, spot),
    )
    market = Market(
        spot=spot,
        rate=dice.perhaps_curve(dice.between(-0.02, 0.1), maturity),
        dividend_yield=dice.between(0, 0.06) if dice.chance(0.5) else 0.0,
        volatility=dice.perhaps_curve(volatility, maturity),
    )
    strength = dice.scale(0.005, 0.3) if wide else dice.scale(0.01, 0.1)
    strength /= max(maturity, 1) ** (1 if wide else 1.5)
    impact = Impact(
        transient=strength if dice.chance(0.9) else 0.0,
        permanent=strength * dice.between(0.05, 1),
        decay=dice.scale(0.05, 2000 if wide else 20) if dice.chance(0.9) else 0.0,
        noise=dice.perhaps_curve(dice.scale(0.1, 2), maturity) if dice.chance(0.9) else 0.0,
        correlation=min(max(dice.between(-1.1, 1.1), -1), 1) if dice.chance(0.5) else 0.0,
        initial_state=dice.between(-2, 2) if dice.chance(0.3) else 0.0,
    )
    cost = spot / 100 * (dice.scale(1e-4, 10) if wide else dice.scale(0.05, 5))
    limit = dice.scale(0.5, 30) if wide else dice.scale(1, 8)
    execution = Execution(
        buy_cost=cost * dice.scale(0.5, 2),
        sell_cost=cost * dice.scale(0.5, 2),
        cost_exponent=1.0 if dice.chance(0.5) else dice.between(0.2 if wide else 0.5, 1),
        min_rate=-limit * dice.scale(0.5, 2),
        max_rate=limit,
    )
    return Contract(option, market, impact, execution)


def draw_generous(seed: int, *, one_fixing: bool = False) -> Contract:
    """A contract whose sides trade modestly, at limits that `widened` may take past a leap.

    Trading at these limits all along would move the log spot by 0.3.
    """
    dice = _Dice(seed)
    maturity, volatility, spot = dice.scale(0.1, 2), dice.scale(0.12, 0.8), dice.scale(10, 1000)
    deviation = volatility * math.sqrt(maturity / 3)
    option = Option(
        type="call" if seed % 8 < 6 else "put",
        average="arithmetic" if seed % 3 else "geometric",
        strike=spot * math.exp(deviation * dice.between(-1.5, 2)),
        maturity=maturity,
        **({"fixing_count": 1} if one_fixing else _averaging(dice, maturity, spot)),
    )
    market = Market(spot=spot, rate=dice.between(0, 0.08), volatility=volatility)
    impact = Impact(
        transient=dice.scale(0.005, 0.05) if dice.chance(0.6) else 0.0,
        permanent=dice.scale(0.005, 0.03),
        decay=dice.scale(0.3, 100),
        noise=dice.scale(0.2, 3),
        correlation=dice.between(-0.6, 0.6),
    )
    response = impact.permanent + impact.transient * (1 + min(maturity / 2, 1 / impact.decay))
    psi = (1.0, 1.0, 0.5, dice.between(0.4, 1))[int(dice.between(0, 4))]
    usual = dice.scale(0.01, 0.4) / (response * maturity)  # The rate of a side sure to be paid.
    cost, limit = response * spot / ((1 + psi) * usual**psi), 0.3 / (response * maturity)
    execution = Execution(
        buy_cost=cost, sell_cost=cost, cost_exponent=psi, min_rate=-limit, max_rate=limit
    )
    return Contract(option, market, impact, execution)


def widened(contract: Contract, factor: float) -> Contract:
    limits = contract.execution
    low, high = factor * limits.min_rate, factor * limits.max_rate
    return contract._replace(execution=replace(limits, min_rate=low, max_rate=high))


def draw_hedge(seed: int) -> dict[str, Any]:
    """Arguments of `price_hedging_cost` for a call or put, vanilla or Asian."""
    dice = _Dice(seed)
    spot, maturity = dice.scale(0.5, 200), dice.scale(0.05, 2)
    volatility = spot * dice.scale(0.1, 0.5)
    kind, terms = ("call", "put", "asian-call", "asian-put")[seed % 4], {}
    if kind.startswith("asian"):
        terms = _averaging(dice, maturity, spot)
        if terms.get("fixing_count"):
            terms["fixing_count"] = min(terms["fixing_count"], 60)
    liquidation = spot * dice.scale(0.01, 0.1)
    return {
        "payoff": Payoff(
            kind=kind,
            strike=spot + volatility * math.sqrt(maturity) * dice.between(-1, 1),
            maturity=maturity,
            settlement="cash" if dice.chance(0.4) else "physical",
            **terms,
        ),
        "market": NormalMarket(spot=spot, normal_volatility=volatility),
        "liquidity": Liquidity(
            permanent_impact=liquidation * dice.scale(0.02, 0.8),
            slippage=spot * dice.scale(1e-6, 1e-2),
            liquidation_cost=liquidation,
            volume_noise=dice.scale(0.003, 0.1) if dice.chance(0.25) else 0.0,
        ),
        "risk_aversion": dice.scale(0.3, 300) / spot if dice.chance(0.9) else 0.0,
        "delta_exchange": dice.chance(0.7),
    }
