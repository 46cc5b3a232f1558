"""/dealer-quote: the two-way price of a dealer who hedges at a cost, with each side's hedge."""

from typing import Any

import pricing
from app.endpoints.hjb_quote import AssumedDepth, Band, Simulation
from app.problems import refusal
from app.schemas.examples import CRUDE, MARKET, MONTHLY, Example
from app.schemas.fields import Strict, Whole
from app.schemas.market import Depth, Execution, Market
from app.schemas.option import Option
from app.schemas.pricer import Pricer
from app.schemas.requests import OptionRequest, build_blocks
from app.schemas.responses import Body, Dated, JobResult


class Dealer(Strict):
    """Who quotes, and what its hedge costs. With `depth`, give only the first two fields."""

    risk_aversion: float
    """γ, per unit of money on the whole position: a risk of deviation s costs γs²/2. Above 0."""
    delta_exchange: bool = False
    """Whether the client hands over the frictionless hedge at today's spot, with the option."""
    lot_size: float = 1
    """Units of the underlying in a lot, here, in `execution` and in the schedule."""
    half_spread: float = 0
    """ε, in price units: paid on each unit bought or sold."""
    liquidation_cost: float = 0
    """b, in money per lot²: closing Q lots at maturity costs b·Q², on top of the spread."""
    fading_impact: float = 0
    """λ_T: the relative move of the price paid for each lot traded, which fades at `decay`."""
    lasting_impact: float = 0
    """λ_P: the further relative move for each lot, which stays."""
    decay: float = 0
    """κ: the rate a year at which `fading_impact` fades. 0 means that it never does."""

    def build(self) -> pricing.Dealer:
        return pricing.Dealer(**vars(self))


class DealerRequest(OptionRequest):
    option: Option
    """The contract. It needs `average`, a fixed strike, and the size of the trade as `quantity`."""
    market: Market
    """Spot, rates and volatility."""
    dealer: Dealer
    """The dealer's aversion to risk and, unless `depth` is given, its spread and impact."""
    execution: Execution | None = None
    """Slippage and rate limits. Required, unless `depth` is given."""
    depth: Depth | None = None
    """The market's daily volume and spread, in place of `execution` and the costs in `dealer`."""
    tolerance: float | None = None
    """The absolute error allowed in each price, in price units. By default spot × 1e-4."""
    schedule_points: Whole = 51
    """Number of evenly spaced times from now to maturity in the schedule, from 2 to 10,001."""
    greeks: bool = False
    """Whether to return `bid_greeks` and `ask_greeks`."""
    simulate: Simulation | None = None
    """Also run both hedges on random paths: a check, with the law of the profit and its costs."""

    def arguments(self) -> dict[str, Any]:
        # The library cannot tell a cost given as 0 from one left out, and depth would replace it.
        costs = sorted(self.dealer.model_fields_set - {"risk_aversion", "delta_exchange"})
        if self.depth and costs:
            message, remedy = "depth stands for it.", "Leave it out, or give execution for depth."
            raise refusal(*(pricing.PricingError(f"dealer.{n}", message, remedy) for n in costs))
        arguments = build_blocks(
            option=self.option,
            market=self.market,
            dealer=self.dealer,
            execution=self.execution,
            depth=self.depth,
            simulate=self.simulate,
        )
        arguments.update(schedule_points=self.schedule_points, greeks=self.greeks)
        tolerance = pricing.check_dealer_quote(**arguments, tolerance=self.tolerance)
        return {**arguments, "tolerance": tolerance}

    def is_heavy(self) -> bool:
        return bool(
            (self.simulate and self.simulate.paths * self.simulate.steps > 100_000)
            or (self.tolerance is not None and self.tolerance < 1e-5 * (self.market.spot or 0))
        )

    def numbers_returned(self) -> int:
        return 100 + self.schedule_points * (19 if self.simulate else 12)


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


_SPELLED_OUT = {
    "option": {**MONTHLY, "average": "arithmetic"},
    "market": MARKET,
    "execution": {"buy_cost": 0.05, "sell_cost": 0.05, "min_rate": -50, "max_rate": 50},
    "dealer": {
        "risk_aversion": 0.05,
        "half_spread": 0.05,
        "liquidation_cost": 0.5,
        "fading_impact": 0.005,
        "lasting_impact": 0.0025,
        "decay": 12,
    },
}
EXAMPLES = {
    "crude": Example(
        summary="A month's average of crude futures, from the market's volume and spread",
        value={
            **CRUDE,
            "option": {**CRUDE["option"], "quantity": 1_000_000},
            "depth": {"daily_volume": 10_000_000, "bid_ask_spread": 0.01},
            "dealer": {"risk_aversion": 1e-7},
            "greeks": True,
        },
    ),
    "spelled-out": Example(summary="Every cost given: bid 5.740, ask 6.608", value=_SPELLED_OUT),
    "simulated": Example(
        summary="A geometric quote at a high volatility, checked by simulation",
        value={
            **_SPELLED_OUT,
            "option": {**MONTHLY, "average": "geometric"},
            "market": {**MARKET, "volatility": 0.35},
            "schedule_points": 13,
            "simulate": {"paths": 1000, "steps": 100, "seed": 1},
        },
    ),
}

PRICER = Pricer(
    name="dealer-quote",
    summary="A dealer's bid and ask, and each side's hedge",
    description="The prices at which a dealer who dislikes risk, and hedges at a cost, is "
    "indifferent to buying and to selling a fixed-strike Asian option in the given size.",
    request=DealerRequest,
    result=DealerQuote,
    function=pricing.quote_dealer,
    examples=EXAMPLES,
)
