"""The identity of a solve."""

import hashlib
import json
from typing import Any

from pricing import ENGINE_VERSION

RESULT_FORMAT = 1  # Raise this when the stored JSON changes shape.
BUNDLE = "bundle"  # In place of a pricer's name, for many quick requests solved as one task.


def solve_key(pricer: str, arguments: dict[str, Any]) -> str:
    """Hash checked arguments, in which numbers are floats and every default is filled in."""
    identity = [RESULT_FORMAT, ENGINE_VERSION, pricer, arguments]
    return hashlib.sha256(json.dumps(identity, default=vars, sort_keys=True).encode()).hexdigest()


def bundle_key(requests: str) -> str:
    return solve_key(BUNDLE, {"requests": requests})
