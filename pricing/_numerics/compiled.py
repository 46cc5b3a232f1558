"""One way to compile a kernel."""

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Records = NDArray[np.void]
Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk.

    Kernels are serial and release the GIL: numba's own threading layers are not safe under forks
    or several threads. Division by zero gives infinity, as in NumPy, for the caller to catch.
    """
    return cast(Function, njit(cache=True, nogil=True, error_model="numpy")(function))


def record(*names: str) -> np.dtype[np.void]:
    """A row of named floats, which both NumPy and kernels read as `row["name"]`."""
    return np.dtype([(name, np.float64) for name in names])
