"""One way to compile a kernel."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Records = NDArray[np.void]
Function = TypeVar("Function", bound=Callable[..., object])


def _fingerprint() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:8]


_FINGERPRINT = _fingerprint()


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk.

    Kernels are serial and release the GIL: numba's own threading layers are not safe under forks
    or several threads. Division by zero gives infinity, as in NumPy, for the caller to catch.
    """
    return _compile(function, _nrt=True)


def leaf(function: Function) -> Function:
    """A kernel that neither makes nor returns an array, and so need not count references."""
    return _compile(function, _nrt=False)


def _compile(function: Function, **options: object) -> Function:
    # numba notices a change to a kernel's own file, but not to the kernels that it calls. It names
    # cache files by the qualified name, so this makes any change to the package miss the cache.
    function.__qualname__ += f"_{_FINGERPRINT}"
    options.update(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        compiled = njit(cache=True, **options)(function)
    except RuntimeError:  # There is nowhere to write a cache.
        compiled = njit(**options)(function)
    return cast(Function, compiled)


def record(*names: str) -> np.dtype[np.void]:
    """A row of named floats, which both NumPy and kernels read as `row["name"]`."""
    return np.dtype([(name, np.float64) for name in names])
