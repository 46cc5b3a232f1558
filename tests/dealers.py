"""What the tests of the dealer's quote share."""

import copy

import pricing
from app.endpoints.dealer_quote import EXAMPLES, DealerRequest

MONTHLY = EXAMPLES["spelled-out"]["value"]
CRUDE = EXAMPLES["crude"]["value"]


def changed(request=MONTHLY, **blocks):
    """With the given fields of each block replaced. None removes a field, or a whole block."""
    request = copy.deepcopy(request)
    for name, change in blocks.items():
        if isinstance(change, dict):
            merged = request.get(name, {}) | change
            change = {field: value for field, value in merged.items() if value is not None}
        request[name] = change
    return {name: block for name, block in request.items() if block is not None}


def quoted(request=MONTHLY, **blocks):
    arguments = DealerRequest.model_validate(changed(request, **blocks)).arguments()
    return pricing.quote_dealer(**arguments)


def codes(quote):
    return {warning.code for warning in quote.warnings} - {"rate_limit_binds"}
