"""The solver of the HJB equation, which docs/mathematics/solver.md derives.

`pose` turns a trade into a `Problem`, and `trader_for` its costs into one side's `Trader`.
`value_side` solves for that side, and `PassiveSolver` for a holder who does not trade.
"""

from pricing._hjb.equation.posing import count_pieces, pose, trader_for
from pricing._hjb.equation.problem import BUYER, BYSTANDER, SELLER, Problem, Trader
from pricing._hjb.goal import Goal
from pricing._hjb.leap import can_leap, limit_for_rise
from pricing._hjb.passive import PassiveSolver
from pricing._hjb.spot import Slopes, unsettled
from pricing._hjb.value import Valuation, value_side

__all__ = [
    "BUYER",
    "BYSTANDER",
    "SELLER",
    "Goal",
    "PassiveSolver",
    "Problem",
    "Slopes",
    "Trader",
    "Valuation",
    "can_leap",
    "count_pieces",
    "limit_for_rise",
    "pose",
    "trader_for",
    "unsettled",
    "value_side",
]
