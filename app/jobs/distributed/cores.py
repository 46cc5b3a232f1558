"""Lending an idle solver's core to a busy one."""

import contextlib
import ctypes
import multiprocessing
from collections.abc import Iterator


class Cores:
    """Whether each of a worker's ordinary solvers is busy, in memory that its forks share.

    There is no lock, as a killed solver would keep it. A wrong reading changes only the speed, and
    the mark that a killed solver leaves is cleared by its successor's first solve.
    """

    def __init__(self, solvers: int) -> None:
        self._busy = multiprocessing.RawArray(ctypes.c_bool, solvers)

    def __len__(self) -> int:
        return len(self._busy)

    @contextlib.contextmanager
    def occupy(self, solver: int | None) -> Iterator[int]:
        """Yield how many threads to solve on. The express solver, None, has no core of its own."""
        self._mark(solver, busy=True)
        try:
            yield 1 if all(self._busy) else 2
        finally:
            self._mark(solver, busy=False)

    def _mark(self, solver: int | None, *, busy: bool) -> None:
        if solver is not None:
            self._busy[solver] = busy
