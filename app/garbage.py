"""Python's collector during a start, which makes very many objects and almost no garbage."""

import gc

_USUAL = gc.get_threshold()


def start_loading() -> None:
    """Looking for garbage would take a sixth of the time."""
    gc.set_threshold(200_000)


def finish_loading() -> None:
    """What is loaded by now stays, so later collections need not look at it."""
    gc.freeze()
    gc.set_threshold(*_USUAL)
