"""An option read against its market: what every pricer of the diffusion model starts from."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from pricing._markets import volatilities
from pricing._markets.curves import StepCurve, mean_between, peak
from pricing._markets.forwards import NEEDS_NORMAL, Forwards, read_forwards
from pricing._markets.impact import NO_IMPACT, Impact
from pricing._markets.market import Market, Underlying
from pricing._markets.smile_reading import smile_of_each_contract, smile_of_one_underlying
from pricing._markets.smiles import Carry, Smile
from pricing._markets.timing import label, times_of, with_times
from pricing._markets.volatilities import Contracts, VarianceSteps, Volatility
from pricing._numerics.decay import decays
from pricing._terms.averaging import History, Terms, terms_of
from pricing._terms.dated import Dated, read_dates
from pricing._terms.option import Average, Option
from pricing._values import checks
from pricing._values.checks import LARGEST_EXPONENT
from pricing._values.errors import InvalidInputError, UnpriceableError
from pricing._values.results import FixingSchedule, OptionResult, PricingWarning, SmileReading

_Result = TypeVar("_Result", bound=OptionResult)
_LINEAR = PricingWarning(
    code="curve_read_as_linear",
    message="A price of zero or less has no logarithm, so the forward curve was joined by straight "
    "lines, and moves in parallel.",
)


class Trade(NamedTuple):
    """Times are in years, and every default is filled in."""

    terms: Terms
    spot: float
    rate: float | StepCurve
    dividend_yield: float | StepCurve
    forwards: Forwards | None
    impact: Impact
    volatility: float | StepCurve
    variance_steps: VarianceSteps | None  # Where quoted volatilities are of one underlying.
    contracts: Contracts | None  # Where the average is a basket of futures.
    warnings: tuple[PricingWarning, ...]
    schedule: FixingSchedule | None
    # One underlying's. `volatility` is then only a stand-in, read at the effective strike.
    smile: Smile | None = None
    reading: SmileReading | None = None  # Of any smile, futures' too.

    @property
    def frictionless(self) -> "Trade":
        return self._replace(impact=NO_IMPACT)

    @property
    def carry(self) -> Carry:
        return Carry(self.spot, self.rate, self.dividend_yield, self.forwards)

    @property
    def has_passive_impact(self) -> bool:
        """Whether impact moves the spot even if the holder does not trade."""
        return bool(self.impact.transient and (self.impact.noise or self.impact.initial_state))

    def most_carry(self, years: float) -> float:
        """At least the total change of the log forward that the rate does not explain."""
        if self.forwards is None:
            return peak(self.dividend_yield) * years
        return 0.0 if self.forwards.parallel else float(abs(np.diff(self.forwards.levels)).sum())

    def tolerance(self, given: float | None, share: float = 1e-5) -> float:
        if given is None:
            return float(f"{self.spot * share:.15g}")  # Equal to the same figure typed out.
        return checks.number("tolerance", given, 1e-30, hint=checks.ABSOLUTE)

    def stamp(self, result: _Result) -> _Result:
        """The result, saying how the inputs were read."""
        if self.reading and result.smile is None:
            result = replace(result, method=f"{result.method}+effective-strike", smile=self.reading)
        if not (self.warnings or self.schedule):
            return result
        warnings = (*self.warnings, *result.warnings)
        return replace(result, warnings=warnings, fixing_schedule=self.schedule)


def read_trade(
    option: Option,
    market: Market | Underlying,
    impact: Impact | None = None,
    *,
    kind: type[Market] | type[Underlying] = Market,
    average: Average = Average.ARITHMETIC,
    normal: bool = False,
    smiles: bool = False,
) -> Trade:
    """Check the three together. The market must be a `kind`, and `average` is the default.

    Only a `normal` model takes a negative strike, spot or forward. A pricer that takes `smiles`
    must move its prices onto `Trade.smile`.
    """
    checks.instance("option", option, Option)
    checks.instance("market", market, kind)
    if kind is Underlying and market.implied_volatility and not smiles:
        raise InvalidInputError(volatilities.FIELD, "This pricer takes none.", "Leave it out.")
    impact = NO_IMPACT if impact is None else checks.instance("impact", impact, Impact)
    average = checks.checked(option.average or average, Average)
    dated = read_dates(option, average) if option.valuation_date else None
    terms = _without_deficit(terms_of(dated.twin if dated else option, average))
    market, impact = with_times("market", market, dated), with_times("impact", impact, dated)
    spot, forwards, warnings = market.spot or 0.0, None, dated.warnings if dated else []
    if market.forward_curve:
        forwards, spot = read_forwards(market.forward_curve, market.spot, terms, dated, normal)
        if forwards.parallel and forwards.expiries is None:
            warnings.append(_LINEAR)
    if not normal:
        _check_lognormal(option, terms, spot)
    carry = Carry(spot, market.rate, market.dividend_yield, forwards)
    volatility, smile, reading = _volatility(market, carry, terms, dated)
    if smile and not smiles:
        raise UnpriceableError(
            volatilities.FIELD,
            "This model has one lognormal volatility, and cannot follow a smile.",
            "Price it with /arithmetic or /geometric, or give one volatility for each expiry.",
        )
    trade = Trade(
        terms,
        spot,
        market.rate,
        market.dividend_yield,
        forwards,
        impact,
        volatility.level,
        volatility.steps,
        volatility.contracts,
        (*warnings, *volatility.warnings),
        dated.schedule if dated else None,
        smile,
        reading,
    )
    check_exponents(trade)
    return trade


def trade_identity(
    option: Option, market: Market | Underlying, impact: Impact | None = None
) -> str:
    """A hash for caches. Trades that share it get one result, but for its `fixing_schedule`.

    So a dated trade shares it with its twin in years. It may change with `ENGINE_VERSION`.
    """
    kind = Underlying if isinstance(market, Underlying) else Market
    trade = read_trade(option, market, impact, kind=kind, normal=True, smiles=True)

    def plain(value: Any) -> Any:
        return value.tobytes().hex() if isinstance(value, np.ndarray) else vars(value)

    parts = [kind.__name__, option.average, option.strike, trade._replace(schedule=None)]
    return hashlib.sha256(json.dumps(parts, default=plain).encode()).hexdigest()


def _without_deficit(terms: Terms) -> Terms:
    """The lognormal methods sum positive terms, and a fixed strike can absorb a negative one."""
    average, weight = terms.past
    if average >= 0 or terms.strike is None:
        return terms
    deficit = -average * weight
    return terms._replace(past=History(0.0, weight), strike=terms.strike + deficit, deficit=deficit)


def _check_lognormal(option: Option, terms: Terms, spot: float) -> None:
    if spot < checks.SMALLEST or (option.strike or 0.0) < 0:
        checks.number("market.spot", spot, checks.SMALLEST, hint=NEEDS_NORMAL)
        checks.number("option.strike", option.strike, hint=NEEDS_NORMAL)
    if terms.past.average < 0 and terms.past.weight:
        raise UnpriceableError(
            "option.strike_style",
            f"The fixings so far average {terms.past.average:g}. Some may be negative, but a "
            "floating strike in a lognormal model needs their mean to be 0 or more.",
            "Use a fixed strike, or a normal model.",
        )


def _volatility(
    market: Market | Underlying, carry: Carry, terms: Terms, dated: Dated | None
) -> tuple[Volatility, Smile | None, SmileReading | None]:
    quotes = market.implied_volatility
    curve, forwards = market.forward_curve, carry.forwards
    if quotes is None:
        level = (market.volatility if isinstance(market, Market) else None) or 0.0
        if forwards is None:
            return Volatility(level), None, None
        return volatilities.shared_by_contracts(level, forwards, terms), None, None
    plain = quotes.strikes is None and quotes.deltas is None
    values = cast(Sequence[float], quotes.values)
    if not (curve and forwards and forwards.expiries is not None):
        times = times_of(volatilities.FIELD, quotes, dated)
        if plain:
            return volatilities.of_one_underlying(quotes, values, times, terms), None, None
        return smile_of_one_underlying(quotes, times, carry, terms)
    times = times_of(volatilities.FIELD, quotes, dated, curve.roll)
    names = [label(curve, n) for n in range(len(curve.prices))]
    if plain:
        found = volatilities.of_each_contract(quotes, values, times, forwards, terms, names)
        return found, None, None
    found, reading = smile_of_each_contract(quotes, times, forwards, terms, names)
    return found, None, reading


def check_exponents(trade: Trade) -> None:
    """Refuse if a forward or discount factor could pass e^200, naming the largest cause."""
    impact, maturity = trade.impact, trade.terms.maturity
    lam, kappa, eta = impact.transient, impact.decay, peak(impact.noise)
    memory, _, square = decays(kappa, maturity)
    noise_deviation = lam * eta * math.sqrt(square)
    spot_deviation = math.sqrt(mean_between(trade.volatility, 0.0, maturity, 2) * maturity)

    causes = (
        peak(trade.rate) * trade.terms.payment_time,
        trade.most_carry(maturity),
        0.5 * spot_deviation**2,
        noise_deviation * (0.5 * noise_deviation + spot_deviation),
        lam * abs(impact.initial_state) * memory,
    )
    if (exponent := sum(causes)) > LARGEST_EXPONENT:
        quoted = trade.variance_steps or (trade.contracts and trade.contracts.by_quote is not None)
        fields = (
            "market.rate",
            "market.forward_curve" if trade.forwards else "market.dividend_yield",
            volatilities.FIELD if quoted else "market.volatility",
            "impact.noise" if eta > lam else "impact.transient",
            "impact.initial_state" if abs(impact.initial_state) > lam else "impact.transient",
        )
        raise UnpriceableError(
            fields[causes.index(max(causes))],
            f"Over this maturity prices change by a factor of up to e^{exponent:.3g}, "
            f"past the limit of e^{LARGEST_EXPONENT:g}.",
            "Check the value's unit, and lower it or option.maturity.",
        )
