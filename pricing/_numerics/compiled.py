"""One way to compile a kernel."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar, cast

import numpy as np
from numba import typeof
from numpy.typing import NDArray

from pricing._numerics.compiler.kernels import Kernel

Floats = NDArray[np.float64]
Records = NDArray[np.void]
Function = TypeVar("Function", bound=Callable[..., object])
_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk.

    Kernels are serial and release the GIL: numba's own threading layers are not safe under forks
    or several threads. Division by zero gives infinity, as in NumPy, for the caller to catch.
    A constant argument counts as any other value of its type, and a kernel may not call itself.

    None may return a named tuple to Python: numba crashes if Ctrl-C lands while it makes one.
    """
    return _compile(function, _nrt=True, forceinline=False)


def leaf(function: Function) -> Function:
    """A kernel that neither makes nor returns an array, and so need not count references."""
    return _compile(function, _nrt=False, forceinline=False)


def inlined(function: Function) -> Function:
    """A leaf that is always merged into its callers, where constant arguments unroll its loops."""
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Function, **options: object) -> Function:
    return cast(Function, Kernel(function, error_model="numpy", **options))


def compile_for(function: Function, *examples: object) -> Function:
    """Compile a kernel for arguments of the same types as these, without running it.

    What this returns takes only such arguments, and does not check them. That spares each call the
    ten microseconds or more that numba takes to recognise named tuples.
    """
    return cast(Function, cast(Kernel, function).compile(tuple(map(typeof, examples))))


def interruptible(function: Callable[_Arguments, _Returned]) -> Callable[_Arguments, _Returned]:
    """For public pricers. numba wraps Ctrl-C in a SystemError for each array that it returns."""

    @wraps(function)
    def unwrapping(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Returned:
        try:
            return function(*arguments, **options)
        except SystemError as error:
            cause: BaseException = error
            while isinstance(cause, SystemError) and cause.__cause__:
                cause = cause.__cause__
            raise cause from None

    return unwrapping


def record(*names: str) -> np.dtype[np.void]:
    """A row of named floats, which both NumPy and kernels read as `row["name"]`."""
    return np.dtype([(name, np.float64) for name in names])
