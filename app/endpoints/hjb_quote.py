"""/hjb-quote: the steering quote, with its schedules."""

from typing import Any, Literal

import pricing
from app.schemas.examples import BASE_QUOTE, CALL, CRUDE, IMPACT, MARKET, SEASONED, Example
from app.schemas.fields import Strict, Whole
from app.schemas.market import Depth, Execution, Impact, Market
from app.schemas.option import Option
from app.schemas.pricer import Pricer
from app.schemas.requests import OptionRequest, build_blocks
from app.schemas.responses import Body, Dated, JobResult


class Simulation(Strict):
    """How to run both policies on random paths, as an independent check."""

    paths: Whole = pricing.Simulation.paths
    """Number of paths, from 2 to 200,000."""
    seed: Whole = pricing.Simulation.seed
    """Seed of the random numbers, 0 or more. The same seed gives the same answer."""
    steps: Whole = pricing.Simulation.steps
    """Even time steps to the last fixing, up to 10,000. Fixings and schedule times add to them."""

    def build(self) -> pricing.Simulation:
        return pricing.Simulation(**vars(self))


class BellmanGrid(Strict):
    """The size of the Bellman method's grid. The defaults are the paper's."""

    steps: Whole = pricing.BellmanGrid.steps
    """Number of time steps, up to 5,000. Fixings and curve steps add to them."""
    spot_points: Whole = pricing.BellmanGrid.spot_points
    """Number of points in the log spot, from 3 to 2,001."""
    impact_points: Whole = pricing.BellmanGrid.impact_points
    """Number of points in the impact state, from 3 to 2,001."""
    average_points: Whole = pricing.BellmanGrid.average_points
    """Number of points in the average, from 3 to 2,001."""
    controls: Whole = pricing.BellmanGrid.controls
    """Number of evenly spaced rates from `min_rate` to `max_rate`, from 2 to 255. Zero is added."""

    def build(self) -> pricing.BellmanGrid:
        return pricing.BellmanGrid(**vars(self))


class QuoteRequest(OptionRequest):
    option: Option
    """The contract. It needs `average`, and a fixed strike."""
    market: Market
    """Spot, rates and volatility."""
    impact: Impact | None = None
    """Market impact. Leave it out for none, which gives no spread."""
    execution: Execution | None = None
    """Trading costs and rate limits. Required, unless `depth` is given."""
    depth: Depth | None = None
    """The market's daily volume and spread, in place of `impact` and `execution`."""
    method: Literal["auto", "bellman"] = "auto"
    """`auto` chooses and refines its own grids. `bellman` is the paper's Algorithm 1, on `grid`."""
    grid: BellmanGrid | None = None
    """For `bellman` only."""
    tolerance: float | None = None
    """The absolute error allowed in each price. By default 1e-5 of it, or of the spot if more."""
    greeks: bool = False
    """Also give the delta and gamma of the bid and of the ask."""
    schedule_points: Whole = 51
    """Number of evenly spaced times from now to maturity in the schedule, from 2 to 10,001."""
    simulate: Simulation | None = None
    """Also run both policies on random paths, as a check."""

    def arguments(self) -> dict[str, Any]:
        arguments = build_blocks(
            option=self.option,
            market=self.market,
            impact=self.impact or (None if self.depth else Impact()),
            execution=self.execution,
            depth=self.depth,
            simulate=self.simulate,
            grid=self.grid or (BellmanGrid() if self.method == "bellman" else None),
        )
        arguments.update(
            schedule_points=self.schedule_points, method=self.method, greeks=self.greeks
        )
        pricing.check_quote(**arguments, tolerance=self.tolerance)
        return {**arguments, "tolerance": self.tolerance}

    def is_heavy(self) -> bool:
        return bool(
            self.method == "bellman"
            or (self.execution and self.execution.terminal_penalty)
            or (self.simulate and self.simulate.paths * self.simulate.steps > 500_000)
            or (self.tolerance is not None and self.tolerance < 2e-7 * (self.market.spot or 0))
            or self.option.fixings() > 1000
        )

    def numbers_returned(self) -> int:
        return 30 + self.schedule_points * (28 if self.simulate else 9)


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


class QuoteErrors(Body):
    bid: float
    """Estimated absolute error of the bid, in price units."""
    ask: float
    """Estimated absolute error of the ask, in price units."""
    passive_price: float
    """Estimated absolute error of the passive price, in price units."""
    frictionless_price: float
    """Estimated absolute error of the frictionless price, in price units."""


class SideGreeks(Body):
    """Impact and costs are held still, and so are those that `depth` stood for."""

    delta: float
    """Per price unit of spot. A forward curve and a fixing at time 0 move with the spot."""
    gamma: float
    """Change in delta per price unit of spot."""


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


QUOTE = {
    "crude": Example(
        summary="A month's average of crude futures, from the market's volume and spread",
        value={**CRUDE, "depth": {"daily_volume": 10_000_000, "bid_ask_spread": 0.01}},
    ),
    "base": Example(summary="The paper's base case: bid 2.575, ask 17.57", value=BASE_QUOTE),
    "seasoned": Example(
        summary="A seasoned put with discrete fixings, and its Greeks",
        value={
            **BASE_QUOTE,
            "option": {**SEASONED, "type": "put", "average": "arithmetic"},
            "greeks": True,
        },
    ),
    "driven-up": Example(
        summary="A limit so wide that the buyer drives the spot up many times over",
        value={**BASE_QUOTE, "execution": {**BASE_QUOTE["execution"], "max_rate": 150}},
    ),
    "no-shocks": Example(
        summary="No volatility and no order-flow noise",
        value={
            **BASE_QUOTE,
            "market": {**MARKET, "volatility": 0},
            "impact": {**IMPACT, "noise": 0},
        },
    ),
    "bellman": Example(
        summary="The paper's algorithm on a coarse grid",
        value={
            **BASE_QUOTE,
            "method": "bellman",
            "grid": {"steps": 20, "spot_points": 7, "impact_points": 5, "controls": 21},
        },
    ),
    "simulated": Example(
        summary="A geometric quote, checked by simulation",
        value={
            **BASE_QUOTE,
            "option": {**CALL, "average": "geometric"},
            "schedule_points": 11,
            "simulate": {"paths": 2000, "seed": 1},
        },
    ),
}

PRICER = Pricer(
    name="hjb-quote",
    summary="Bid, ask and optimal trading schedules",
    description="Values a fixed-strike Asian option for a writer (the bid) and for a holder "
    "(the ask) who each trade the underlying to move the average. This measures a risk. "
    "Trading in order to move a fixing is market manipulation.",
    request=QuoteRequest,
    result=Quote,
    function=pricing.quote_hjb,
    examples=QUOTE,
    threaded=True,
)
