"""The service's results. `make openapi` writes this from `app/endpoints`.

Do not edit it. They are copied so that the client imports nothing of the service.
"""

import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict


class Body(BaseModel):
    model_config = ConfigDict(
        from_attributes=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class Fixing(Body):
    date: datetime.date
    """The day of the fixing."""
    time: float
    """In years from the valuation date. Negative in the past."""
    price: float | None = None
    """The published price, if it is fixed. Otherwise a fixing at time 0 is today's spot."""
    time_of_day: datetime.time | None = None
    """Given if the option has any time of day."""


class FixingSchedule(Body):
    valuation_date: datetime.date
    """Time 0."""
    expiry_date: datetime.date
    """The day of exercise."""
    day_count: str
    """How dates became times."""
    maturity: float
    """The expiry date, in years from the valuation date."""
    fixings: list[Fixing]
    """Every fixing, past and to come. Empty for a continuous average."""
    unused_history: list[datetime.date]
    """Dates in the averaging period that have a price but are no fixing. Is the calendar right?"""
    payment_date: datetime.date | None = None
    """The day of payment, if one was given."""
    payment_time: float | None = None
    """The same, in years from the valuation date."""
    accrued_weight: float | None = None
    """The share of the average that `accrued` was taken to cover."""
    valuation_time_of_day: datetime.time | None = None
    """Given if the option has any time of day."""
    expiry_time_of_day: datetime.time | None = None
    """Given if the option has any time of day."""


class MissedQuote(Body):
    row: int
    """Its row in `implied_volatility.values`, counted from 0."""
    column: int
    """Its place in that row."""
    strike: float
    """In price units."""
    quoted: float
    """The volatility that was given."""
    fitted: float
    """The fit's volatility there, which is free of arbitrage."""


class SmileReading(Body):
    effective_strike: float | None
    """What the fixings to come must average. Null for a floating strike, which is at the money."""
    volatilities: list[float]
    """Each expiry's quoted volatility at that strike."""
    fit_error: float | None = None
    """The fitted surface's largest gap from a quote, in price units. Futures need no fit."""
    missed: list[MissedQuote] | None = None
    """The quotes that it misses by over spot × 1e-5, worst first. At most 50."""


class Dated(Body):
    fixing_schedule: FixingSchedule | None = None
    """How the option's dates were read, if it had any."""
    smile: SmileReading | None = None
    """How the market's smile was read, if it had one."""


class PricingWarning(Body):
    code: str
    """A stable name, such as `rate_limit_binds` or `tolerance_not_met`. More may be added."""
    message: str
    """The same in words, with what it affects."""


class Result(Body):
    method: str
    """How the result was computed."""
    warnings: list[PricingWarning]
    """What to know before using the result."""
    engine_version: str
    """Changes whenever the same request could give another result."""


class JobResult(Result):
    cached: bool = False
    """True if an earlier identical request, finished or not, paid for the solve."""


class QuoteErrors(Body):
    bid: float
    """Estimated absolute error of the bid, in price units."""
    ask: float
    """Estimated absolute error of the ask, in price units."""
    passive_price: float
    """Estimated absolute error of the passive price, in price units."""
    frictionless_price: float
    """Estimated absolute error of the frictionless price, in price units."""


class TradingPath(Body):
    rate: list[float]
    """The whole position's trading rate from each time on, in lots a year. Buying is positive."""
    position: list[float]
    """Lots traded so far."""
    spot: list[float]
    """The spot under this trading, in price units."""
    impact_state: list[float]
    """The impact state I, in lots."""


class Schedule(Body):
    times: list[float]
    """Years from now to maturity."""
    seller: TradingPath
    """The writer, who steers the payoff down."""
    buyer: TradingPath
    """The holder, who steers the payoff up."""


class Band(Body):
    mean: list[float]
    """The mean across paths at each time."""
    lower: list[float]
    """The 10 % quantile at each time."""
    upper: list[float]
    """The 90 % quantile at each time."""


class SimulatedSide(Body):
    value: float
    """What the policy achieved for one option, in price units: compare with the bid or ask."""
    standard_error: float
    """Of `value`, in price units."""
    payoff: float
    """Mean present value of one option's payoff, in price units."""
    execution_cost: float
    """Mean present cost of trading per option, in price units. The buyer's value is net of it."""
    rate: Band
    """Trading rate, in lots a year."""
    position: Band
    """Lots traded so far."""
    spot: Band
    """The spot, in price units."""


class SimulatedPolicies(Body):
    paths: int
    """Number of paths."""
    seed: int
    """Seed of the random numbers."""
    steps: int
    """Number of even time steps to the last fixing."""
    times: list[float]
    """The times of the bands, in years from now."""
    seller: SimulatedSide
    """The policy behind the bid."""
    buyer: SimulatedSide
    """The policy behind the ask."""


class AssumedImpact(Body):
    transient: float
    """0: it keeps pushing the price after a trade, so it cannot stand for impact that fades."""
    permanent: float
    """Relative price move per lot, under which steady trading moves the average as far."""
    decay: float
    """0, as there is no transient impact."""
    noise: float
    """0: a market's volatility already holds other people's order flow."""
    correlation: float
    """0, as there is no noise."""
    initial_state: float
    """0, as there is no transient impact."""


class AssumedExecution(Body):
    buy_cost: float
    """In price units a year at one lot a year, fitted to spread, slippage and fading impact."""
    sell_cost: float
    """The same."""
    cost_exponent: float
    """Fitted with them."""
    min_rate: float
    """In lots a year, from `participation`."""
    max_rate: float
    """In lots a year, from `participation`."""
    terminal_penalty: float
    """0."""


class AssumedDepth(Body):
    daily_volume: float
    """As given."""
    bid_ask_spread: float
    """As given."""
    daily_volatility: float
    """As given, or its default."""
    days_a_year: float
    """As given, or its default."""
    participation: float
    """As given, or its default."""
    peak_impact: float
    """As given, or its default."""
    reference_size: float
    """As given, or its default."""
    half_life_days: float
    """As given, or its default."""
    slippage: float
    """As given, or its default."""
    slippage_exponent: float
    """As given, or its default."""


class Assumed(Body):
    impact: AssumedImpact
    """Post it as `impact`, with `execution`, for the same quote."""
    execution: AssumedExecution
    """Post it as `execution`."""
    lot_size: float
    """Units of the underlying in a lot, here and in the schedule: one day's volume."""
    depth: AssumedDepth
    """Every field of `depth`, with the defaults filled in."""


class SideGreeks(Body):
    """Impact and costs are held still, and so are those that `depth` stood for."""

    delta: float
    """Per price unit of spot. A forward curve and a fixing at time 0 move with the spot."""
    gamma: float
    """Change in delta per price unit of spot."""


class Quote(Dated, JobResult):
    bid: float
    """One option's present cost to a writer who trades to lower its payoff, in price units."""
    ask: float
    """One option's present value to a holder who trades to raise its payoff, in price units."""
    mid: float
    """Halfway between bid and ask, in price units."""
    spread: float
    """Ask less bid, in price units."""
    passive_price: float
    """Present value when neither side trades, in price units."""
    frictionless_price: float
    """Present value with no impact, in price units."""
    error_estimate: float
    """The largest estimated absolute error of the four prices, in price units."""
    error_estimates: QuoteErrors
    """Each price's own estimate."""
    schedule: Schedule
    """Each side's optimal trading along the path without shocks."""
    simulation: SimulatedPolicies | None = None
    """Given when `simulate` was."""
    assumed: Assumed | None = None
    """What `depth` stood for, if it was given."""
    bid_greeks: SideGreeks | None = None
    """Of the bid, when asked for."""
    ask_greeks: SideGreeks | None = None
    """Of the ask, when asked for."""


class DealerPath(Body):
    rate: list[float]
    """The hedge's trading rate, in lots a year. Buying is positive."""
    position: list[float]
    """Lots held, with any that were handed over."""
    frictionless_position: list[float]
    """The lots that this side would hold if trading were free."""
    spot: list[float]
    """The spot, which the dealer does not move, in price units."""
    impact_state: list[float]
    """J: the lots traded whose impact has not yet faded."""


class DealerSchedule(Body):
    times: list[float]
    """Years from now to maturity."""
    frictionless_delta: list[float]
    """Units of the underlying that hedge one option sold, if trading is free."""
    seller: DealerPath | None
    """The dealer who has sold at the ask. Null if there is no ask."""
    buyer: DealerPath | None
    """The dealer who has bought at the bid. Null if there is no bid."""


class DealerGreeks(Body):
    delta: float
    """Per price unit of spot. A forward curve moves in proportion, as does a fixing at time 0."""
    gamma: float
    """Change in delta per price unit of spot."""


class DealerProfit(Body):
    mean: float
    """In price units for one option, as a present value."""
    standard_deviation: float
    """In the same units."""
    levels: list[float]
    """The probability below each quantile."""
    quantiles: list[float]
    """In the same units as the mean."""


class DealerCosts(Body):
    spread: float
    """The half spread on every trade before maturity."""
    slippage: float
    """The costs in `execution`."""
    impact: float
    """What the dealer's own trades added to the prices that it paid."""
    liquidation: float
    """Closing what is left at maturity: spread, `liquidation_cost` and `terminal_penalty`."""


class DealerOutcome(Body):
    price: float
    """What would have left the dealer indifferent, in price units: compare with the bid or ask."""
    standard_error: float
    """Of `price` and of `certainty_equivalent`, in price units."""
    certainty_equivalent: float
    """What dealing one option at the quote was worth to the dealer: 0, or slightly less."""
    profit: DealerProfit
    """The law of the profit from dealing at the quote, and hedging."""
    costs: DealerCosts
    """The hedge's mean present costs for one option, in price units."""
    impact_on_fixings: float
    """The further mean cost if the hedge moved the fixings too, which the quote leaves out."""
    position: Band
    """Lots held."""


class DealerSimulation(Body):
    paths: int
    """Number of paths."""
    seed: int
    """Seed of the random numbers."""
    steps: int
    """Number of even time steps to maturity."""
    times: list[float]
    """The times of the bands, in years from now."""
    seller: DealerOutcome | None
    """The hedge behind the ask. Null if there is none."""
    buyer: DealerOutcome | None
    """The hedge behind the bid. Null if there is none."""


class AssumedDealer(Body):
    risk_aversion: float
    """As given."""
    delta_exchange: bool
    """As given."""
    lot_size: float
    """One day's volume."""
    half_spread: float
    """Half of `bid_ask_spread`."""
    liquidation_cost: float
    """In money per lot², from the slippage at `participation`."""
    fading_impact: float
    """A third of the peak impact, for each lot."""
    lasting_impact: float
    """Another third."""
    decay: float
    """A year, from `half_life_days`."""


class AssumedSlippage(Body):
    buy_cost: float
    """In money a year at one lot a year, from `slippage`."""
    sell_cost: float
    """The same."""
    cost_exponent: float
    """`slippage_exponent`."""
    min_rate: float
    """In lots a year, from `participation`."""
    max_rate: float
    """In lots a year, from `participation`."""
    terminal_penalty: float
    """0."""


class DealerAssumed(Body):
    dealer: AssumedDealer
    """Post it as `dealer`, with `execution`, for the same quote."""
    execution: AssumedSlippage
    """Post it as `execution`."""
    lot_size: float
    """Units of the underlying in a lot: one day's volume."""
    depth: AssumedDepth
    """Every field of `depth`, with the defaults filled in."""


class DealerQuote(Dated, JobResult):
    bid: float | None
    """The most that the dealer would pay for each option. If null, a warning says why."""
    ask: float | None
    """The least that it would take. If null, a warning such as `no_finite_ask` says why."""
    mid: float | None
    """Halfway between bid and ask, in price units. Null if either is."""
    spread: float | None
    """Ask less bid, in price units. Null if either is."""
    frictionless_price: float
    """Present value if hedging were free, in price units."""
    frictionless_delta: float
    """Units of the underlying that would then hedge one option sold. Today's fixing needs none."""
    error_estimate: float
    """The largest estimated absolute error of the three prices, in price units."""
    lot_size: float
    """Units of the underlying in each of the schedule's lots."""
    schedule: DealerSchedule
    """Each side's hedge along the path without shocks."""
    bid_greeks: DealerGreeks | None = None
    """Given when asked for, if there is a bid."""
    ask_greeks: DealerGreeks | None = None
    """Given when asked for, if there is an ask."""
    simulation: DealerSimulation | None = None
    """Given when `simulate` was."""
    assumed: DealerAssumed | None = None
    """What `depth` stood for, if it was given."""


class Greeks(Body):
    """Change in price per unit change. A step curve moves in parallel."""

    delta: float
    """Per price unit of spot. A fixing at time 0 moves with the spot."""
    gamma: float
    """Change in delta per price unit of spot."""
    vega: float
    """Per 1.00 of volatility, or of every implied volatility at once."""
    theta: float
    """Per year of time passing, with the spot, impact state and quoted curves held."""
    rho: float
    """Per 1.00 of interest rate."""
    transient: float | None = None
    """Per 1.00 of `impact.transient`. This and the rest are given only with an `impact` block."""
    permanent: float | None = None
    """Per 1.00 of `impact.permanent`: zero, as a passive holder does not trade."""
    decay: float | None = None
    """Per 1.00 of `impact.decay`."""
    noise: float | None = None
    """Per 1.00 of `impact.noise`."""
    correlation: float | None = None
    """Per 1.00 of `impact.correlation`."""
    initial_state: float | None = None
    """Per lot of `impact.initial_state`."""
    forward_deltas: list[float] | None = None
    """Per price unit of each price of `forward_curve`, in order: the hedge by contract month."""
    vegas: list[float] | None = None
    """Per 1.00 of each value of `implied_volatility`, in order."""


class Passive(Dated, Result):
    price: float
    """Present value of one option to a holder who does not trade, in price units."""
    frictionless_price: float
    """The same with no impact, in price units."""
    impact_premium: float
    """`price` less `frictionless_price`, in price units."""
    greeks: Greeks | None = None
    """Given when asked for."""


class PassivePrice(Passive):
    error_estimate: float
    """Absolute error of the prices, in price units. For a closed form this is rounding alone."""


class Hedge(Body):
    shares: float
    """Units of the underlying to hold for each option written."""
    cash: float
    """Lent today, in price units. Negative is borrowed."""


class Density(Body):
    levels: list[float]
    """Values of the average at maturity, in price units."""
    values: list[float]
    """The density at each, per price unit."""
    error_estimate: float
    """The largest estimated error of `values`."""


class ArithmeticPrice(JobResult, PassivePrice):
    error_estimate: float
    """The larger estimated absolute error of the two prices, in price units."""
    lower_bound: float
    """The true price is at least this, in price units."""
    upper_bound: float
    """The true price is at most this, in price units."""
    forward: float
    """The expected average, not discounted, in price units."""
    call_less_put: float
    """The call's price less the put's, in price units."""
    hedge: Hedge | None = None
    """The replicating portfolio, given with `greeks`."""
    density: Density | None = None
    """Given when asked for, unless a warning says why not."""


class ImpliedVolatility(Dated, JobResult):
    volatility: float
    """Per √year: a fraction if lognormal, and in price units if normal."""
    volatility_error: float
    """What `error_estimate` leaves in doubt, in the unit of `volatility`."""
    error_estimate: float
    """The error of the price that was inverted, in price units."""
    vega: float
    """Change in price per 1.00 of this volatility."""
    lowest_price: float
    """The least price that any volatility gives, in price units."""
    highest_price: float | None
    """The most, in price units. Null for a normal volatility, which has no limit."""


class LikelyPath(Body):
    times: list[float]
    """Years from now: today and each fixing, or 101 times for a continuous average."""
    spot: list[float]
    """The spot's most likely way to the strike with no drift, in price units."""


class SpotGreeks(Body):
    delta: float
    """Per price unit of spot, with a(s, t) held, or a smile's quotes."""
    gamma: float
    """Change in delta per price unit of spot."""
    forward_deltas: list[float] | None = None
    """Per price unit of each price of `forward_curve`, in order."""
    vega: float | None = None
    """Per 1.00 of `sigma`, or of every volatility of a surface or smile. From `pde` alone."""
    theta: float | None = None
    """Per year of time passing, with the spot, the quoted curves and a(s, t) held."""
    rho: float | None = None
    """Per 1.00 of interest rate."""
    vegas: list[float] | None = None
    """Per 1.00 of each expiry's `implied_volatility`, in order."""


class LocalVolatilityPrice(Dated, JobResult):
    price: float
    """Present value of one option, in price units."""
    error_estimate: float
    """In price units. For the approximation it is measured against `pde`."""
    normal_volatility: float
    """The σ of dS = (r − q)·S dt + σ dW that gives this price. 0 if it has no time value."""
    path: LikelyPath | None
    """Null on a smile, if exercise is settled, or if no path reaches the strike."""
    greeks: SpotGreeks
    """Delta and gamma, and from `pde` the rest too."""
    asymptotic_price: float | None = None
    """Theorem 2.2's limit for short maturities, given for fixings away from the money."""
    standard_error: float | None = None
    """Of a simulated price, in price units."""
    paths: int | None = None
    """Number of simulated paths."""
    seed: int | None = None
    """Seed of the simulation."""


class SampledPrice(JobResult, Passive):
    standard_error: float
    """Of `price`, in price units, from independent scramblings of the Sobol points."""
    confidence_interval: tuple[float, float]
    """The 95 % interval for `price`, in price units."""
    paths: int
    """Number of paths behind `price`."""
    seed: int
    """Seed of the random numbers."""
    greek_standard_errors: Greeks | None = None
    """The standard error of each of `greeks`, in that Greek's unit."""


class HedgingSide(Body):
    cost: float
    """The least expected cost of hedging, risk included, in price units."""
    error_estimate: float
    """Of `cost`, in price units."""
    zeroth_order: float
    """u₀: the cost with no permanent impact, in price units."""
    first_order: float
    """u₁: its derivative by the permanent impact."""
    second_order: float | None = None
    """Its second derivative, for `variance`. The expansion adds half of this times ε²."""
    method: str
    """`exact`, `expansion` or `pde`."""


class HedgingPath(Body):
    rate: list[float]
    """The mean trading rate from each time to the next, in units a year. Buying is positive."""
    position: list[float]
    """Units held, with any delta exchanged at the start."""
    spot: list[float]
    """The mid price under this trading, in price units."""
    hedge_gap: list[float]
    """The position plus the option's delta, in units."""


class HedgingSchedule(Body):
    times: list[float]
    """Years from now to maturity."""
    buyer: HedgingPath | None
    """The holder's hedge. Null if that side is ill-posed."""
    seller: HedgingPath | None
    """The writer's hedge. Null if that side is ill-posed."""


class HedgingCost(JobResult):
    bachelier_price: float
    """The price with free hedging, in price units."""
    bid: float | None
    """That price less the buyer's cost. Null if that side is ill-posed."""
    ask: float | None
    """That price plus the seller's cost. Null if that side is ill-posed."""
    spread: float | None
    """Ask less bid, in price units."""
    error_estimate: float
    """The larger estimated error of the bid and the ask, in price units."""
    buyer: HedgingSide | None
    """Null, with a warning that says why, if the problem is ill-posed."""
    seller: HedgingSide | None
    """The same for the writer."""
    schedule: HedgingSchedule
    """Each side's hedging along the path without shocks."""


class Portfolio(Body):
    shares: float
    """Units of the underlying held over the first step."""
    cash: float
    """Lent today, in price units. Negative is borrowed."""


class Replication(Body):
    geometric: Portfolio
    """Of the option on the geometric average."""
    arithmetic: Portfolio
    """Of the option on the arithmetic average."""
    european: Portfolio
    """Of the option on the final spot."""


class BinomialPrices(JobResult):
    geometric_price: float
    """Exact present value of the option on the geometric average, in price units."""
    arithmetic_price: float
    """The same on the arithmetic average: exact to 40 steps, then midway between the bounds."""
    arithmetic_lower: float
    """A true lower bound on the arithmetic price, in price units."""
    arithmetic_upper: float
    """A true upper bound on the arithmetic price, in price units."""
    european_price: float
    """Exact present value of the option on the final spot, in price units."""
    error_estimate: float
    """Half the gap between the bounds, plus rounding, in price units."""
    pathwise_bound: float | None
    """The paper's Proposition 4.4, in price units. Null beyond 20 steps or on overflow."""
    global_bound: float | None
    """The paper's Proposition 4.5, in price units. Null on overflow."""
    probability: float
    """The risk-neutral chance of an up move, from 0 to 1."""
    adjusted_up: float
    """The factor of an up move, after impact."""
    adjusted_down: float
    """The factor of a down move, after impact."""
    min_up_volume: float | None
    """The least `up_volume` free of arbitrage, in lots; may be negative. Null with no impact."""
    min_down_volume: float | None
    """The same for `down_volume`, in lots."""
    replication: Replication
    """The replicating portfolios at the root."""


class AsianPayoffs(Body):
    average: float
    """Of the midpoint, today's included, in price units."""
    call: float
    """(average − strike)⁺, in price units, not discounted."""
    put: float
    """(strike − average)⁺, in price units, not discounted."""


class QuotePaths(Result):
    """Each path starts today, and has one more value after each trade."""

    trades: list[float]
    """The signed volumes, in lots."""
    bid: list[float]
    """In price units."""
    ask: list[float]
    """In price units."""
    midpoint: list[float]
    """√(bid·ask), in price units."""
    spread: list[float]
    """Ask less bid, in price units."""
    log_spread: list[float]
    """log(ask/bid)."""
    impact_state: list[float]
    """I, in the unit of q."""
    arithmetic: AsianPayoffs
    """On the arithmetic average."""
    geometric: AsianPayoffs
    """On the geometric average."""
    error_estimate: float
    """Of the midpoint and its averages, from rounding alone, in price units."""
    seed: int | None = None
    """Given when the trades were drawn."""


class Fault(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    field: str
    """The path of the field at fault, such as `market.volatility`, or `body` for all of it."""
    message: str
    """What is wrong."""
    remedy: str
    """What to do about it."""


class Problem(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    type: str = "about:blank"
    """The kind of problem. `about:blank` means that the status says it all."""
    title: str
    """The name of the HTTP status."""
    status: int
    """The HTTP status."""
    detail: str
    """What went wrong, in one line."""
    errors: list[Fault]
    """Each field at fault. Empty if the request was not to blame."""


class Entry(Body):
    status: int
    """What the route alone would have answered: 200, or the status of `error`."""
    result: dict[str, Any] | None = None
    """The route's result, if there is one."""
    error: Problem | None = None
    """Otherwise, why not."""


class Batch(Body):
    results: list[Entry]
    """One for each request, in their order."""


class Sweep(Batch):
    fields: list[str]
    """The fields that were varied."""
    values: list[list[bool | float | str]]
    """Each field's values."""
    results: list[Entry]
    """One for each combination. The last field changes fastest."""


class Total(Body):
    underlying: str | None = None
    """Null for the whole book, and for rows that name none."""
    currency: str | None = None
    """Null if the rows name none, or several."""
    trades: int
    """How many positions were added up."""
    value: float
    """Quantity × passive price, in money. Shorts are negative."""
    delta: float
    """Per price unit of the underlying, and so in units of it."""
    gamma: float
    """Change in delta per price unit."""
    vega: float
    """Per 1.00 of volatility."""
    theta: float
    """Per year."""
    rho: float
    """Per 1.00 of interest rate."""


class ContractDelta(Body):
    underlying: str | None = None
    """Null for rows that name none."""
    contract: str
    """The contract's month or name, or else the month of `date`. `spot` for rows with no curve."""
    date: str | None = None
    """Its date on the curve: for a future, the last trading day."""
    delta: float
    """In units of the underlying."""


class Totals(Body):
    book: Total
    """All positions. It adds currencies and underlyings as they stand."""
    by_underlying: list[Total]
    """One for each underlying and currency."""
    by_currency: list[Total]
    """One for each currency."""
    delta_by_contract: list[ContractDelta]
    """The positions' delta to each price of their curves, where it is not zero."""
    left_out: int
    """How many rows are in no total, for an error or for want of a position."""


class Book(Body):
    columns: list[str]
    """The file's columns, and then the results'."""
    rows: list[list[float | str | None]]
    """One for each trade, in the file's order."""
    failed: int
    """How many rows have an error."""
    notes: list[str]
    """How the file was read, where that may surprise."""
    warned: int = 0
    """How many priced rows have a warning."""
    totals: Totals | None = None
    """Null only for a job that an earlier release accepted."""
