"""Eight floats as one value inside a kernel, so that a loop is vectorised by construction.

LLVM will not vectorise a loop that reads a dozen rows which might overlap, nor one that calls
`exp` or `pow`. With this type it only has to map each operation to the widest instructions that
the processor has. Floats mix freely with lanes. Loads and stores are not bounds-checked.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from pricing._numerics.compiled import inlined, leaf

WIDTH = 8
OFFSETS = np.arange(WIDTH, dtype=np.float64)  # Each lane's number.
Lanes = Any  # The type exists in compiled code only.

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_FUSED = ("contract",)  # Allows fused multiply-adds, but no reordering.
_TWO_TO_52 = 2.0**52  # A small whole number added to this lands in the low bits.
_LOG_2 = math.log(2.0)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_FLOATS(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _elementwise(emit: Callable[..., Any], *kinds: Any) -> Any:
    """The signature and code of an intrinsic whose arguments are all spread to lanes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_spread(context, builder, *pair) for pair in pairs))

    return _LANES(*kinds), generate


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _FLOATS.as_pointer())


def _is_contiguous(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float64 and array.layout == "C"


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """Eight floats of a contiguous array, from flat index `start`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8, typ=_FLOATS)

    return (_LANES(array, types.intp), generate) if _is_contiguous(array) else None


@intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=8)

    return (types.void(array, types.intp, _LANES), generate) if _is_contiguous(array) else None


@intrinsic
def peek(_: Any, array: Any, index: Any) -> Any:
    """One float at a flat index. Plain indexing would test the index's sign in the inner loop."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.load(builder.gep(data, [values[1]]))

    return (types.float64(array, types.intp), generate) if _is_contiguous(array) else None


@intrinsic
def poke(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        builder.store(values[2], builder.gep(data, [values[1]]))

    signature = types.void(array, types.intp, types.float64)
    return (signature, generate) if _is_contiguous(array) else None


@intrinsic
def opaque(_: Any, index: Any) -> Any:
    """The same index. LLVM then adds offsets to it, and does not keep a counter for each."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(values[0].type, [values[0].type])
        return builder.asm(kind, "", "=r,0", values, side_effect=False)

    return types.intp(types.intp), generate


@intrinsic
def align_stack(_: Any) -> Any:
    """For a kernel with more lanes than registers. Half its spills would straddle cache lines."""

    def generate(_context: Any, builder: Any, _signature: Any, _values: Any) -> None:
        builder.function.attributes.alignstack = 8 * WIDTH
        builder.function.attributes.add("noinline")

    return types.void(), generate


@intrinsic
def lane(_: Any, lanes: Any, index: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float64(_LANES, types.intp), generate


@intrinsic
def spread(_: Any, value: Any) -> Any:
    return _elementwise(lambda _builder, lanes: lanes, value)


@intrinsic
def if_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), c, d)

    return _elementwise(emit, left, right, then, otherwise)


@intrinsic
def _binary_exponent(_: Any, value: Any) -> Any:
    """floor(log2(value)) of a positive, normal float."""

    def emit(builder: Any, x: Any) -> Any:
        biased = builder.lshr(builder.bitcast(x, _BITS), _BITS([52] * WIDTH))
        shifted = builder.or_(biased, builder.bitcast(_FLOATS([_TWO_TO_52] * WIDTH), _BITS))
        return builder.fsub(builder.bitcast(shifted, _FLOATS), _FLOATS([_TWO_TO_52 + 1023] * WIDTH))

    return _elementwise(emit, value)


@intrinsic
def _power_of_two(_: Any, exponent: Any) -> Any:
    """2 to a whole power from −1022 to 1023."""

    def emit(builder: Any, n: Any) -> Any:
        biased = builder.bitcast(builder.fadd(n, _FLOATS([_TWO_TO_52 + 1023] * WIDTH)), _BITS)
        return builder.bitcast(builder.shl(biased, _BITS([52] * WIDTH)), _FLOATS)

    return _elementwise(emit, exponent)


def _define(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    """As one instruction: `overload` would compile a function for each pair of types."""

    @type_callable(symbol)
    def choose(_: Any) -> Any:
        return lambda left, right: _LANES if _LANES in (left, right) else None

    @lower_builtin(symbol, _LanesType, _LanesType)
    @lower_builtin(symbol, _LanesType, types.Number)
    @lower_builtin(symbol, types.Number, _LanesType)
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (
            _spread(context, builder, *pair) for pair in zip(values, signature.args, strict=True)
        )
        return getattr(builder, instruction)(a, b, flags=_FUSED)


for _symbol, _instruction in (
    (operator.add, "fadd"),
    (operator.iadd, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _define(_symbol, _instruction)


@leaf
def smaller(a: Lanes, b: Lanes) -> Lanes:
    return if_less(a, b, a, b)


@leaf
def larger(a: Lanes, b: Lanes) -> Lanes:
    return if_less(b, a, a, b)


@intrinsic
def magnitude(_: Any, value: Any) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        unsigned = builder.and_(builder.bitcast(x, _BITS), _BITS([2**63 - 1] * WIDTH))
        return builder.bitcast(unsigned, _FLOATS)

    return _elementwise(emit, value)


@intrinsic
def root(_: Any, value: Any) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        kind, name = ir.FunctionType(_FLOATS, [_FLOATS]), f"llvm.sqrt.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [x])

    return _elementwise(emit, value)


@intrinsic
def total(_: Any, value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        sums, order = values[0], ir.VectorType(ir.IntType(32), WIDTH)
        for distance in (4, 2, 1):
            partners = order([index ^ distance for index in range(WIDTH)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float64(_LANES), generate


@intrinsic
def any_positive(_: Any, value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        mask = ir.IntType(WIDTH)
        positive = builder.fcmp_ordered(">", values[0], _FLOATS(None))
        return builder.icmp_unsigned("!=", builder.bitcast(positive, mask), mask(0))

    return types.boolean(_LANES), generate


@leaf
def largest(a: Lanes) -> float:
    result: float = lane(a, 0)
    for index in range(1, WIDTH):
        result = max(result, lane(a, index))
    return result


@inlined
def polynomial(coefficients: tuple[float, ...], y: Lanes) -> Lanes:
    """In an even number of falling powers. The odd and even are summed side by side, for speed."""
    square = y * y
    odd, even = (
        coefficients[0] * square + coefficients[2],
        coefficients[1] * square + coefficients[3],
    )
    for n in range(4, len(coefficients), 2):
        odd, even = odd * square + coefficients[n], even * square + coefficients[n + 1]
    return odd * y + even


_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(11, -1, -1))
_ATANH_SERIES = tuple(1 / n for n in range(15, 0, -2))


@leaf
def exp(x: Lanes) -> Lanes:
    """e^x to 1e-13 relative, with x held within ±600."""
    x = smaller(larger(x, -600.0), 600.0)
    n = (x * (1 / _LOG_2) + 1.5 * _TWO_TO_52) - 1.5 * _TWO_TO_52  # Rounds to a whole number.
    return polynomial(_EXP_SERIES, x - n * _LOG_2) * _power_of_two(n)


@leaf
def log(x: Lanes) -> Lanes:
    """The logarithm to 1e-13 absolute, with x held above 1e-300."""
    x = larger(x, 1e-300)
    n = _binary_exponent(x * math.sqrt(2.0))
    mantissa = x * _power_of_two(0.0 - n)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    return 2.0 * s * polynomial(_ATANH_SERIES, s * s) + n * _LOG_2
