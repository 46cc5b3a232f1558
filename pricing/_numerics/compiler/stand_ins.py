"""`min`, `max`, `np.empty` and `np.zeros`, written straight into the kernel that calls them.

numba compiles each of these as a function of its own, to machine code, for every set of types.
Its code generators are imported late, since a process that finds its kernels on disk needs none.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils, typing
from numba.core.typing.npydecl import parse_dtype, parse_shape
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


def _stand_in(result: Callable[..., Any], generate: Callable[..., Any]) -> Callable[..., object]:
    """A function for kernels alone, whose `result` type follows from its arguments' types."""

    def function() -> None:
        raise NotImplementedError

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            kinds = tuple(map(types.unliteral, arguments))
            returned = None if keywords else result(self.context, *kinds)
            return None if returned is None else typing.signature(returned, *kinds)

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(generate)
    return function


def _extreme(beats: Callable[[Any, Any], Any]) -> Callable[..., object]:
    def result(context: Any, *kinds: Any) -> Any:
        kinds = tuple(kinds[0]) if isinstance(kinds[0], types.BaseTuple) else kinds
        numbers = all(isinstance(kind, types.Number | types.Boolean) for kind in kinds)
        return context.unify_types(*kinds) if numbers and len(kinds) > 1 else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        from numba.cpython.builtins import do_minmax

        kinds = signature.args
        if len(kinds) == 1:
            kinds, values = tuple(kinds[0]), cgutils.unpack_tuple(builder, values[0])
        return do_minmax(context, builder, kinds, values, beats)

    return _stand_in(result, generate)


def _new_array(*, zeroed: bool) -> Callable[..., object]:
    def result(_: Any, shape: Any, dtype: Any = None) -> Any:
        entry, axes = types.float64 if dtype is None else parse_dtype(dtype), parse_shape(shape)
        return None if entry is None or axes is None else types.Array(entry, axes, "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        from numba.np.arrayobj import _empty_nd_impl, _parse_empty_args

        kind, shape = _parse_empty_args(context, builder, signature, values)
        array = _empty_nd_impl(context, builder, kind, shape)
        if zeroed:
            cgutils.memset(builder, array.data, builder.mul(array.itemsize, array.nitems), 0)
        return array._getvalue()

    return _stand_in(result, generate)


STAND_INS: dict[object, Callable[..., object]] = {
    min: _extreme(operator.lt),
    max: _extreme(operator.gt),
    np.empty: _new_array(zeroed=False),
    np.zeros: _new_array(zeroed=True),
}
