"""Parameters that change in steps over time."""

from collections.abc import Sequence
from dataclasses import dataclass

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
