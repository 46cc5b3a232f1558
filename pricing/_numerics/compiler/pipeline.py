"""numba's passes from Python to LLVM, without the work that kernels do not need."""

import copy
import operator
from typing import Any

import numpy as np
from numba.core import compiler, ir, types, utils
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.untyped_passes import GenericRewrites

from pricing._numerics.compiler.stand_ins import STAND_INS

# For `with`, closures, `literally`, `literal_unroll` and fused array expressions, which kernels do
# without.
_UNUSED_PASSES = {
    *("with_lifting", "find_literally", "literal_unroll", "LiteralPropagation"),
    *("inline_inlinables", "inline_closure_likes", "inline_overloads"),
    *("nopython_rewrites", "annotate_types"),
}
# Each is resolved again when it is lowered, which is where its implementation is chosen.
_OPERATORS = {*utils.OPERATORS_TO_BUILTINS, operator.getitem, operator.setitem}
_operations: dict[tuple[Any, ...], Any] = {}


def _remembering(context: Any) -> Any:
    """A typing context that works out the type of, say, a float times a float only once."""

    def resolve(function: Any, arguments: Any, keywords: Any) -> Any:
        plain = isinstance(function, types.Function) and function.typing_key in _OPERATORS
        if keywords or not plain:
            return context.resolve_function_type(function, arguments, keywords)
        if (key := (function, *arguments)) not in _operations:
            _operations[key] = context.resolve_function_type(function, arguments, keywords)
        return _operations[key]

    remembering = copy.copy(context)
    remembering.resolve_function_type = resolve
    return remembering


@register_pass(mutates_CFG=False, analysis_only=False)
class _Shortcuts(FunctionPass):  # type: ignore[misc]
    """Spares numba work that ends in the same machine code."""

    _name = "shortcuts"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        named: dict[str, object] = {}  # What each variable that holds a global is.
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                value, found = assignment.value, None
                operation = value.op if isinstance(value, ir.Expr) else None
                if isinstance(value, ir.Global):
                    found = named[assignment.target.name] = value.value
                elif operation == "getattr" and named.get(value.value.name) is np:
                    found = getattr(np, value.attr)
                elif operation == "binop" and value.fn is not operator.pow:
                    # numba would look for a special form for constants, which only powers have.
                    value.static_lhs = value.static_rhs = ir.UNDEFINED
                if callable(found) and found in STAND_INS:
                    assignment.value = ir.Global("stand_in", STAND_INS[found], value.loc)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


class Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        self.state.typingctx = _remembering(self.state.typingctx)
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        # That pass marks where each variable dies, which matters only for counting references.
        unused = _UNUSED_PASSES if self.state.flags.nrt else {*_UNUSED_PASSES, "ir_legalization"}
        passes.passes = [each for each in passes.passes if each[0].name() not in unused]
        passes.add_pass_after(_Shortcuts, GenericRewrites)
        passes.finalize()
        return [passes]
