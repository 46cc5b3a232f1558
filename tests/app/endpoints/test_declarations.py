"""A field is declared in `pricing` and again, with its description, for HTTP. They keep in step."""

import dataclasses
import inspect

import pytest

import pricing
from app.endpoints import binomial_impact, dealer_quote, hjb_quote
from app.pricers import PRICERS
from app.specification import models_of

OTHER_NAMES = {
    binomial_impact.BinomialRequest: pricing.BinomialTree,
    dealer_quote.AssumedDealer: pricing.Dealer,
    dealer_quote.AssumedSlippage: pricing.Execution,
    hjb_quote.AssumedImpact: pricing.Impact,
    hjb_quote.AssumedExecution: pricing.Execution,
    hjb_quote.AssumedDepth: pricing.Depth,
}
MODELS = {
    model: OTHER_NAMES.get(model) or getattr(pricing, model.__name__, None)
    for pricer in PRICERS.values()
    for root in (pricer.request, pricer.result)
    for model in models_of(root)
}
TWINS = {model: twin for model, twin in MODELS.items() if twin}
# Given by the service alone, and by the library alone.
NOT_SHARED = {"cached", "policy"}
EMPTY = (None, (), [])


@pytest.mark.parametrize("model", TWINS, ids=lambda model: model.__name__)
def test_a_block_or_a_result_has_the_fields_of_its_twin(model):
    fields = {field.name: field for field in dataclasses.fields(TWINS[model])}
    assert model.model_fields.keys() - NOT_SHARED == fields.keys() - NOT_SHARED
    if model.model_config.get("extra") == "forbid":
        for name, field in model.model_fields.items():
            own, twin = field.get_default(call_default_factory=True), fields[name].default
            assert field.is_required() == (twin is dataclasses.MISSING), name
            assert field.is_required() or own == twin or (own in EMPTY and twin in EMPTY), name


def test_every_dataclass_that_the_library_exports_has_a_twin():
    exported = {getattr(pricing, name) for name in pricing.__all__}
    assert set(filter(dataclasses.is_dataclass, exported)) == set(TWINS.values())


@pytest.mark.parametrize(
    "pricer",
    [each for each in PRICERS.values() if each.request not in TWINS],
    ids=lambda each: each.name,
)
def test_a_request_has_the_arguments_of_its_pricer(pricer):
    arguments = inspect.signature(pricer.function).parameters.keys() - {"progress", "threads"}
    always_given = {"greeks"} if pricer.name == "local-vol" else set()
    assert pricer.request.model_fields.keys() - always_given == arguments
