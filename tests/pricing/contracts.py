"""One of each kind of contract, in a market where everything matters."""

import pytest

CURVES = {
    "rate": {"times": [0.25, 2], "values": [0.02, 0.06]},
    "dividend_yield": {"times": [0.75, 0.8], "values": [0.03, -0.01]},
    "volatility": {"times": [0.5, 1], "values": [0.3, 0.15]},
    "noise": {"times": [0.625, 1], "values": [2.0, 0.5]},
}
STRONG = {"transient": 0.3, "decay": 2.0, "correlation": -0.6, "initial_state": 0.7}
FLOATING = {"strike": None, "strike_style": "floating"}
CONTRACTS = {
    "continuous": {},
    "forward start": {"averaging_start": 0.375},
    "seasoned continuous": {"accrued": {"average": 108, "weight": 0.4}},
    "weighted, paid later": {"fixing_times": [0, 0.25, 0.875], "fixing_weights": [1, 3, 2]},
    "seasoned discrete": {"fixing_count": 4, "past_fixings": [90, 104]},
}
every_contract = pytest.mark.parametrize("contract", CONTRACTS.values(), ids=CONTRACTS)
both_styles = pytest.mark.parametrize("style", [{}, FLOATING], ids=["fixed", "floating"])


def shifted(value, step):
    if isinstance(value, dict):
        return {**value, "values": [level + step for level in value["values"]]}
    return value + step
