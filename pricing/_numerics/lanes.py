"""Eight floats as one value inside a kernel, so that a loop is vectorised by construction.

LLVM will not vectorise a loop that reads a dozen rows which might overlap, nor one that calls
`exp` or `pow`. With this type it only has to map each operation to the widest instructions that
the processor has. Floats mix freely with lanes. Loads and stores are not bounds-checked.

Lanes have the precision of the array that they are loaded from, and a float that meets single
lanes is rounded to match. Lanes of the two precisions do not mix, but `store` converts them.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from pricing._numerics.compiled import leaf

WIDTH = 8
OFFSETS = np.arange(WIDTH, dtype=np.float64)  # Each lane's number.
Lanes = Any  # The type exists in compiled code only.

_FUSED = ("contract",)  # Allows fused multiply-adds, but no reordering.
_ORDER = ir.VectorType(ir.IntType(32), WIDTH)
_LOG_2 = math.log(2.0)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, entry: Any) -> None:
        super().__init__(name=f"Lanes({entry})")
        self.entry = entry

    @property
    def floats(self) -> Any:
        return ir.VectorType(ir.FloatType() if self == _SINGLES else ir.DoubleType(), WIDTH)


_DOUBLES, _SINGLES = _LanesType(types.float64), _LanesType(types.float32)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.floats)


def _common(*kinds: Any) -> Any:
    """The type of an operation on these lanes and numbers."""
    found = {kind for kind in kinds if isinstance(kind, _LanesType)} or {_DOUBLES}
    if len(found) > 1:
        raise TypeError("Single and double lanes do not mix.")
    return found.pop()


def _spread(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    if isinstance(kind, _LanesType):
        convert = builder.fptrunc if wanted == _SINGLES else builder.fpext
        return value if kind == wanted else convert(value, wanted.floats)
    scalar = context.cast(builder, value, kind, wanted.entry)
    first = builder.insert_element(wanted.floats(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _ORDER(None))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    pairs = zip(values, signature.args, strict=True)
    return [_spread(context, builder, *pair, signature.return_type) for pair in pairs]


def _elementwise(emit: Callable[..., Any], *kinds: Any) -> Any:
    """The signature and code of an intrinsic whose arguments are all spread to lanes."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return emit(builder, *_operands(context, builder, *call))

    return _common(*kinds)(*kinds), generate


def _entry(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address in the first argument at the flat index that is the second."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(data, [values[1]])


def _lanes_of(array: Any) -> Any:
    """None unless it is a contiguous array of floats."""
    if isinstance(array, types.Array) and array.layout == "C":
        return {types.float64: _DOUBLES, types.float32: _SINGLES}.get(array.dtype)
    return None


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """Eight floats of a contiguous array, from flat index `start`."""
    kind = _lanes_of(array)

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        address = builder.bitcast(_entry(context, builder, *call), kind.floats.as_pointer())
        return builder.load(address, align=kind.entry.bitwidth // 8, typ=kind.floats)

    return kind and (kind(array, types.intp), generate)


@intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    kind = _lanes_of(array)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        entry = _entry(context, builder, signature, values)
        address = builder.bitcast(entry, kind.floats.as_pointer())
        converted = _spread(context, builder, values[2], lanes, kind)
        builder.store(converted, address, align=kind.entry.bitwidth // 8)

    return kind and (types.void(array, types.intp, lanes), generate)


@intrinsic
def peek(_: Any, array: Any, index: Any) -> Any:
    """One float at a flat index. Plain indexing would test the index's sign in the inner loop."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_entry(context, builder, *call))

    return _lanes_of(array) and (array.dtype(array, types.intp), generate)


@intrinsic
def poke(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _entry(context, builder, signature, values))

    return _lanes_of(array) and (types.void(array, types.intp, array.dtype), generate)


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

    return lanes.entry(lanes, types.intp), generate


@intrinsic
def spread(_: Any, value: Any) -> Any:
    return _elementwise(lambda _builder, lanes: lanes, value)


@intrinsic
def spread_for(_: Any, array: Any, value: Any) -> Any:
    """A float or lanes, in the precision of that array."""
    kind = _lanes_of(array)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _spread(context, builder, values[1], value, kind)

    return kind and (kind(array, value), generate)


@intrinsic
def is_single(_: Any, floats: Any) -> Any:
    """Of lanes or an array. It is a constant, so a branch on it costs nothing."""
    single = _SINGLES in (floats, _lanes_of(floats))
    return types.boolean(floats), lambda *_: ir.IntType(1)(single)


def _define(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    """As one instruction: `overload` would compile a function for each pair of types."""

    @type_callable(symbol)
    def choose(_: Any) -> Any:
        return lambda left, right: (
            _common(left, right) if _LanesType in (type(left), type(right)) else None
        )

    @lower_builtin(symbol, _LanesType, _LanesType)
    @lower_builtin(symbol, _LanesType, types.Number)
    @lower_builtin(symbol, types.Number, _LanesType)
    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return getattr(builder, instruction)(*_operands(context, builder, *call), flags=_FUSED)


for _symbol, _instruction in (
    (operator.add, "fadd"),
    (operator.iadd, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
):
    _define(_symbol, _instruction)


def _if_less(builder: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), then, otherwise)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return _if_less(builder, b, a, a, b)


@intrinsic
def if_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    return _elementwise(_if_less, left, right, then, otherwise)


@intrinsic
def smaller(_: Any, a: Any, b: Any) -> Any:
    return _elementwise(lambda builder, a, b: _if_less(builder, a, b, a, b), a, b)


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    return _elementwise(_larger, a, b)


def _of_llvm(name: str, value: Any) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        symbol = f"llvm.{name}.v{WIDTH}f{_common(value).entry.bitwidth}"
        kind = ir.FunctionType(x.type, [x.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), [x])

    return _elementwise(emit, value)


@intrinsic
def magnitude(_: Any, value: Any) -> Any:
    return _of_llvm("fabs", value)


@intrinsic
def root(_: Any, value: Any) -> Any:
    return _of_llvm("sqrt", value)


def _reduced(combine: Callable[[Any, Any, Any], Any], value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        found = values[0]
        for distance in (4, 2, 1):
            partners = _ORDER([index ^ distance for index in range(WIDTH)])
            found = combine(builder, found, builder.shuffle_vector(found, found, partners))
        return builder.extract_element(found, ir.IntType(32)(0))

    return value.entry(value), generate


@intrinsic
def total(_: Any, value: Any) -> Any:
    return _reduced(ir.IRBuilder.fadd, value)


@intrinsic
def largest(_: Any, value: Any) -> Any:
    """NaN if the first lane is."""
    return _reduced(lambda builder, a, b: _larger(builder, b, a), value)


@intrinsic
def any_positive(_: Any, value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        mask = ir.IntType(WIDTH)
        positive = builder.fcmp_ordered(">", values[0], value.floats(None))
        return builder.icmp_unsigned("!=", builder.bitcast(positive, mask), mask(0))

    return types.boolean(value), generate


@intrinsic
def polynomial(_: Any, coefficients: Any, y: Any) -> Any:
    """In an even number of falling powers. The odd and even are summed side by side, for speed."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        add, times = partial(builder.fadd, flags=_FUSED), partial(builder.fmul, flags=_FUSED)
        odd, even, *rest = (
            _spread(context, builder, each, types.float64, y) if y != types.float64 else each
            for each in cgutils.unpack_tuple(builder, values[0])
        )
        square = times(values[1], values[1])
        for next_odd, next_even in zip(rest[::2], rest[1::2], strict=True):
            odd, even = add(times(odd, square), next_odd), add(times(even, square), next_even)
        return add(times(odd, values[1]), even)

    return y(coefficients, y), generate


def _layout(kind: Any) -> tuple[Any, int, float]:
    """The type of the lanes' bits, how many of those are fraction, and a float that takes a whole
    number added to it into its lowest bits, with the exponent's bias.
    """
    facts = np.finfo(kind.entry.name)
    bits = ir.VectorType(ir.IntType(facts.bits), WIDTH)
    return bits, facts.nmant, 2.0**facts.nmant + facts.maxexp - 1


@intrinsic
def _binary_exponent(_: Any, value: Any) -> Any:
    """floor(log2(value)) of a positive, normal float."""
    bits, fraction, biased = _layout(value)

    def emit(builder: Any, x: Any) -> Any:
        exponent = builder.lshr(builder.bitcast(x, bits), bits([fraction] * WIDTH))
        shifted = builder.or_(exponent, builder.bitcast(x.type([2.0**fraction] * WIDTH), bits))
        return builder.fsub(builder.bitcast(shifted, x.type), x.type([biased] * WIDTH))

    return _elementwise(emit, value)


@intrinsic
def _power_of_two(_: Any, exponent: Any) -> Any:
    """2 to a whole power, within the range of normal floats."""
    bits, fraction, biased = _layout(exponent)

    def emit(builder: Any, n: Any) -> Any:
        low = builder.bitcast(builder.fadd(n, n.type([biased] * WIDTH)), bits)
        return builder.bitcast(builder.shl(low, bits([fraction] * WIDTH)), n.type)

    return _elementwise(emit, exponent)


_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(11, -1, -1))
_ATANH_SERIES = tuple(1 / n for n in range(15, 0, -2))
_SHORT_EXP_SERIES, _SHORT_ATANH_SERIES = _EXP_SERIES[-8:], _ATANH_SERIES[-4:]


@leaf
def exp(x: Lanes) -> Lanes:
    """e^x to 1e-13 relative, with x held within ±600. For singles, to 1e-7·|x| and within ±80."""
    most, whole = (80.0, 1.5 * 2.0**23) if is_single(x) else (600.0, 1.5 * 2.0**52)
    x = smaller(larger(x, -most), most)
    n = (x * (1 / _LOG_2) + whole) - whole  # Rounds to a whole number.
    rest = x - n * _LOG_2
    series = polynomial(_SHORT_EXP_SERIES, rest) if is_single(x) else polynomial(_EXP_SERIES, rest)
    return series * _power_of_two(n)


@leaf
def log(x: Lanes) -> Lanes:
    """To 1e-13 absolute, with x held above 1e-300. For singles, to their rounding above 1e-35."""
    x = larger(x, 1e-35 if is_single(x) else 1e-300)
    n = _binary_exponent(x * math.sqrt(2.0))
    mantissa = x * _power_of_two(0.0 - n)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    y = s * s
    series = polynomial(_SHORT_ATANH_SERIES, y) if is_single(x) else polynomial(_ATANH_SERIES, y)
    return 2.0 * s * series + n * _LOG_2
