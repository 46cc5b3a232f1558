"""Compiling and loading kernels before they are needed."""

import gc
import time

from app.pricers import PRICERS

# Of processor time, so that a busy machine does not make loading look like compiling.
_COMPILING_SECONDS = 15


def warm_up(*, long: bool) -> bool:
    """Warm the short pricers, and the long ones too if asked. True if that meant compiling."""
    began = time.process_time()
    # Always in the same order: numba numbers its files as it goes, and processes share them.
    for pricer in sorted(PRICERS.values(), key=lambda pricer: pricer.long):
        if long or not pricer.long:
            pricer.warm_up()
    gc.collect()
    gc.freeze()  # What is loaded by now stays, so later collections need not look at it.
    return time.process_time() - began > _COMPILING_SECONDS
