"""The terms of an Asian option."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from pricing._values import checks
from pricing._values.checks import LONGEST_MATURITY, SMALLEST, YEARS
from pricing._values.errors import InvalidInputError

MOST_FIXINGS = 20_000
SHORTEST_TIME = 1e-9


class OptionType(StrEnum):
    CALL = "call"
    PUT = "put"


class Average(StrEnum):
    ARITHMETIC = "arithmetic"
    GEOMETRIC = "geometric"


class StrikeStyle(StrEnum):
    FIXED = "fixed"
    FLOATING = "floating"


@dataclass(frozen=True, kw_only=True)
class Accrued:
    """The average so far, of the option's own kind, and its share of the whole average."""

    average: float
    weight: float

    def __post_init__(self) -> None:
        checks.store(
            self,
            average=checks.number("option.accrued.average", self.average, SMALLEST),
            weight=checks.number("option.accrued.weight", self.weight, 0.0, 1.0),
        )


@dataclass(frozen=True, kw_only=True)
class Option:
    """A European option on an average, exercised and paid at `maturity`. Times are years from now.

    A fixed-strike call pays (average − strike)⁺ and a floating one (final spot − average)⁺.

    The average is continuous from `averaging_start` to maturity, unless the fixings to come are
    given: as `fixing_count` evenly spaced ones, the last at maturity and none at the start, or as
    `fixing_times`, where 0 is a fixing at today's spot. `fixing_weights` are relative.

    A seasoned option has `past_fixings`, each weighing as much as an average remaining fixing, or
    `accrued`. Prices are per unit, but `quantity` units share one bill for trading.
    """

    maturity: float
    strike: float | None = None
    type: OptionType | str = OptionType.CALL
    average: Average | str | None = None
    strike_style: StrikeStyle | str = StrikeStyle.FIXED
    fixing_count: int | None = None
    fixing_times: Sequence[float] | None = None
    fixing_weights: Sequence[float] | None = None
    averaging_start: float = 0.0
    past_fixings: Sequence[float] = ()
    accrued: Accrued | None = None
    quantity: float = 1.0

    def __post_init__(self) -> None:
        # Only an option whose fixings are listed can be at its maturity already.
        soonest = SHORTEST_TIME if self.fixing_times is None and self.fixing_count != 0 else 0.0
        checks.store(
            self,
            maturity=checks.number(
                "option.maturity", self.maturity, soonest, LONGEST_MATURITY, YEARS
            ),
            type=checks.choice("option.type", self.type, OptionType),
            strike_style=checks.choice("option.strike_style", self.strike_style, StrikeStyle),
            quantity=checks.number("option.quantity", self.quantity, SMALLEST),
        )
        if self.average is not None:
            checks.store(self, average=checks.choice("option.average", self.average, Average))
        self._check_strike()
        remaining = self._check_fixings()
        self._check_start()
        self._check_weights(remaining)
        self._check_history(remaining)

    def _check_strike(self) -> None:
        if self.strike_style == StrikeStyle.FLOATING:
            if self.strike is not None:
                raise InvalidInputError(
                    "option.strike", "A floating-strike option has no strike.", "Leave it out."
                )
        elif self.strike is None:
            raise InvalidInputError(
                "option.strike",
                "A fixed-strike option needs a strike.",
                "Give one, or set strike_style to floating.",
            )
        else:
            checks.store(self, strike=checks.number("option.strike", self.strike))

    def _check_fixings(self) -> int | None:
        """Return the number of fixings to come, or None for a continuous average."""
        if self.fixing_times is None:
            if self.fixing_count is not None:
                count = checks.integer("option.fixing_count", self.fixing_count, 0, MOST_FIXINGS)
                checks.store(self, fixing_count=count)
            return self.fixing_count
        if self.fixing_count is not None:
            raise InvalidInputError(
                "option.fixing_times",
                "The fixings are given both by fixing_count and by fixing_times.",
                "Keep one of the two.",
            )
        # Times built by repeated addition may pass maturity by a rounding error.
        times = checks.numbers(
            "option.fixing_times",
            self.fixing_times,
            MOST_FIXINGS,
            high=self.maturity * (1 + 1e-12),
            hint="A fixing lies between now and maturity; earlier ones go in past_fixings.",
        )
        times = tuple(min(time, self.maturity) for time in times)
        checks.increasing("option.fixing_times", times)
        checks.store(self, fixing_times=times)
        return len(times)

    def _check_start(self) -> None:
        field = "option.averaging_start"
        hint = "If averaging has begun, use 0 and give accrued or past_fixings."
        start = checks.number(field, self.averaging_start, 0.0, LONGEST_MATURITY, hint)
        checks.store(self, averaging_start=start)
        if self.fixing_times:
            if start > self.fixing_times[0]:
                raise InvalidInputError(
                    field, "Averaging starts after the first fixing.", "Leave it out."
                )
        elif start > 0 and start > self.maturity - SHORTEST_TIME:
            raise InvalidInputError(
                field, "Averaging does not start before maturity.", "Use an earlier time."
            )

    def _check_weights(self, remaining: int | None) -> None:
        if self.fixing_weights is None:
            return
        field = "option.fixing_weights"
        weights = checks.numbers(field, self.fixing_weights, MOST_FIXINGS)
        checks.store(self, fixing_weights=weights)
        if remaining is None:
            raise InvalidInputError(
                field,
                "A continuous average has no fixings to weigh.",
                "Add fixing_count or fixing_times, or leave the weights out.",
            )
        if len(weights) != remaining:
            raise InvalidInputError(
                field,
                f"There are {len(weights)} weights for {remaining} fixings.",
                "Give one weight for each fixing still to come.",
            )
        if weights and max(weights) < SMALLEST:
            raise InvalidInputError(field, "Every weight is zero.", "Make at least one positive.")

    def _check_history(self, remaining: int | None) -> None:
        past = checks.numbers("option.past_fixings", self.past_fixings, MOST_FIXINGS, SMALLEST)
        checks.store(self, past_fixings=past)
        if self.accrued is not None:
            checks.instance("option.accrued", self.accrued, Accrued)
            if past:
                raise InvalidInputError(
                    "option.accrued",
                    "The history is given both by past_fixings and by accrued.",
                    "Keep one of the two.",
                )
            if remaining == 0 and self.accrued.weight < 1:
                raise InvalidInputError(
                    "option.accrued.weight",
                    "No fixing is left, yet part of the average is still unknown.",
                    "Use a weight of 1, or list the fixings to come.",
                )
        elif past and remaining is None:
            raise InvalidInputError(
                "option.past_fixings",
                "Past fixings have no defined weight in a continuous average.",
                "Use accrued, or add fixing_count or fixing_times.",
            )
        elif not past and remaining == 0:
            raise InvalidInputError(
                "option.fixing_count" if self.fixing_times is None else "option.fixing_times",
                "The average has no fixings at all.",
                "Give fixings to come, past_fixings or accrued.",
            )
