"""Parameters that change over time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from pricing._values import checks
from pricing._values.errors import InvalidInputError

MOST_STEPS = 2_000


@dataclass(frozen=True, kw_only=True)
class StepCurve:
    """Each value holds up to its time, in years from now; the last one holds beyond it too."""

    times: Sequence[float]
    values: Sequence[float]

    def __post_init__(self) -> None:
        times = checks.numbers("times", self.times, MOST_STEPS, checks.SMALLEST, hint=checks.YEARS)
        values = checks.numbers("values", self.values, MOST_STEPS, -checks.LARGEST)
        if not times:
            raise InvalidInputError("times", "The curve is empty.", "Give at least one time.")
        if len(values) != len(times):
            raise InvalidInputError(
                "values",
                f"There are {len(values)} values for {len(times)} times.",
                "Give one value for each time.",
            )
        checks.increasing("times", times)
        checks.store(self, times=times, values=values)


def number_or_curve(
    field: str, value: object, low: float, high: float, hint: str = ""
) -> float | StepCurve:
    """Check every level of a parameter. A flat curve becomes its number, so equal inputs match."""
    if not isinstance(value, StepCurve):
        return checks.number(field, value, low, high, hint)
    levels = checks.numbers(f"{field}.values", value.values, MOST_STEPS, low, high, hint)
    return levels[0] if len(set(levels)) == 1 else value


def peak(parameter: float | StepCurve) -> float:
    """The largest magnitude that a parameter takes."""
    return max(map(abs, parameter.values)) if isinstance(parameter, StepCurve) else abs(parameter)


_ROLL = 1e-6  # Years. A step in the forward waits this long, and then takes as long again.


@dataclass(frozen=True, kw_only=True)
class ForwardCurve:
    """Forward `prices` for delivery at `times`, in years from now.

    `log-linear` joins today's spot and the prices by constant carry. `step` is for averaging the
    front futures contract: `times` are the last trading days, and each price holds up to its own.
    """

    times: Sequence[float]
    prices: Sequence[float]
    interpolation: str = "log-linear"

    def __post_init__(self) -> None:
        field = "market.forward_curve"
        times = checks.numbers(f"{field}.times", self.times, 500, 0.0, 1e3, checks.YEARS)
        prices = checks.numbers(f"{field}.prices", self.prices, 500, checks.SMALLEST)
        checks.increasing(f"{field}.times", times)
        checks.store(self, times=times, prices=prices)
        if not times or len(prices) != len(times):
            raise InvalidInputError(
                f"{field}.prices",
                f"There are {len(prices)} prices for {len(times)} times.",
                "Give one price for each time, and at least one.",
            )
        if any(later - earlier < 10 * _ROLL for earlier, later in pairwise(times)):
            raise InvalidInputError(
                f"{field}.times", "Two times are within minutes of each other.", "Keep one of them."
            )
        if self.interpolation not in ("log-linear", "step"):
            raise InvalidInputError(
                f"{field}.interpolation", "Not a known choice.", "Use log-linear or step."
            )


def forward_knots(curve: ForwardCurve, spot: float) -> tuple[list[float], list[float]]:
    """Times, and the log forward there, between which it is linear. It is flat beyond."""
    times, logs = [0.0], [math.log(spot)]
    if curve.interpolation == "step":
        for time, price in zip(curve.times, curve.prices[1:], strict=False):
            times += [time + _ROLL, time + 2 * _ROLL]
            logs += [logs[-1], math.log(price)]
        return times, logs
    later = [(time, price) for time, price in zip(curve.times, curve.prices, strict=True) if time]
    return times + [time for time, _ in later], logs + [math.log(price) for _, price in later]
