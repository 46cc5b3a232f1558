"""The base case, reference cases, and ways to vary them."""

import copy
import json
from pathlib import Path

import pytest

from app.endpoints.arithmetic_mc import ArithmeticMcRequest
from app.endpoints.geometric import GeometricRequest
from app.endpoints.hjb_quote import QuoteRequest
from pricing import price_arithmetic_mc, price_geometric, quote_hjb
from pricing._numerics.compiler.store import folders

ROOT = Path(__file__).parents[1]

# Table 1 of Tiwari and Majumdar, with λ_T = 0.05 and λ_P = 0.025.
BASE = {
    "option": {"average": "arithmetic", "strike": 100, "maturity": 1},
    "market": {"spot": 100, "rate": 0.05, "volatility": 0.2},
    "impact": {"transient": 0.05, "permanent": 0.025, "decay": 1, "noise": 0.5},
    "execution": {"buy_cost": 0.5, "sell_cost": 0.5, "min_rate": -5, "max_rate": 5},
}
_BLOCK_OF = {
    field: block
    for block, fields in {
        "option": "type average strike_style strike maturity fixing_count fixing_times "
        "fixing_weights averaging_start past_fixings accrued quantity",
        "market": "spot rate dividend_yield volatility",
        "impact": "transient permanent decay noise correlation initial_state",
        "execution": "buy_cost sell_cost cost_exponent min_rate max_rate terminal_penalty",
    }.items()
    for field in fields.split()
}

both_averages = pytest.mark.parametrize("average", ["geometric", "arithmetic"])
both_types = pytest.mark.parametrize("kind", ["call", "put"])


def body(**changes):
    """The base request, with each changed field put in its block."""
    request = copy.deepcopy(BASE)
    for field, value in changes.items():
        (request[_BLOCK_OF[field]] if field in _BLOCK_OF else request)[field] = value
    return request


def geometric_body(**changes):
    request = body(**{"average": "geometric", **changes})
    del request["execution"]
    return request


def arguments(request):
    return QuoteRequest.model_validate(request).arguments()


def quote(**changes):
    return quote_hjb(**arguments(body(**changes)))


def closed_form(**changes):
    return price_geometric(**GeometricRequest.model_validate(geometric_body(**changes)).arguments())


def sampled(**changes):
    request = geometric_body(**{"average": "arithmetic", **changes})
    return price_arithmetic_mc(**ArithmeticMcRequest.model_validate(request).arguments())


def codes(result):
    return [warning.code for warning in result.warnings]


def reference_cases(name, keep=lambda case: True):
    cases = json.loads((ROOT / "tests" / "data" / f"{name}.json").read_text())["cases"]
    return pytest.mark.parametrize("case", list(filter(keep, cases)), ids=lambda case: case["name"])


def mirrored_kernels(cache, pattern):
    """Each of the checkout's compiled files, and its place in `cache`, whose folders are made."""
    for source in {each.parent for each in (ROOT / "pricing").rglob("*.py")}:
        (folder := cache / source.relative_to(ROOT)).mkdir(parents=True, exist_ok=True)
        yield from ((file, folder / file.name) for file in folders(source)[-1].glob(pattern))
