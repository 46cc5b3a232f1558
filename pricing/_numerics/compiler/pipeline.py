"""numba's passes from Python to LLVM, without the work that kernels do not need."""

import copy
import operator
from typing import Any

from numba.core import compiler, types, utils

# For `with`, `literally`, `literal_unroll` and fused array expressions, which kernels do without.
_UNUSED_PASSES = {
    *("with_lifting", "find_literally", "literal_unroll", "LiteralPropagation"),
    *("inline_inlinables", "nopython_rewrites", "annotate_types"),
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


class Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        self.state.typingctx = _remembering(self.state.typingctx)
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.passes = [each for each in passes.passes if each[0].name() not in _UNUSED_PASSES]
        passes.finalize()
        return [passes]
