import inspect
import pickle

import pytest

import pricing

PAIRS = {
    "check_arithmetic": "price_arithmetic",
    "check_arithmetic_mc": "price_arithmetic_mc",
    "check_dealer_quote": "quote_dealer",
    "check_hedging_cost": "price_hedging_cost",
    "check_implied_volatility": "implied_volatility",
    "check_local_volatility": "price_local_volatility",
    "check_quote": "quote_hjb",
}


@pytest.mark.parametrize("name", [name for name in pricing.__all__ if name.startswith("check_")])
def test_a_check_takes_the_arguments_of_its_pricer(name):
    check, price = getattr(pricing, name), getattr(pricing, PAIRS[name])
    assert inspect.signature(check).parameters == inspect.signature(price).parameters
    assert "request" not in inspect.signature(price).parameters
    assert (price.__name__, pickle.loads(pickle.dumps(price))) == (PAIRS[name], price)
