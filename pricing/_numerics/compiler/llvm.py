"""A kernel's two stages in LLVM: its body as bitcode, and machine code for Python to call.

numba would optimise every function fully and make machine code and a Python wrapper of it, and then
do so again within each caller. Here that is done only for the kernels that Python calls.
"""

from typing import Any, Self

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.runtime import rtsys

Parts = dict[str, bytes]  # The bitcode of a function and of each that it calls, by name.


class Body:
    """What numba links into a caller, in place of a library of its own."""

    _reload_init = ()

    def __init__(self, parts: Parts) -> None:
        self.parts = parts

    def _ensure_finalized(self) -> None:
        pass

    def _get_module_for_linking(self) -> Any:
        """For a caller that numba compiles in its own way."""
        first, *others = map(binding.parse_bitcode, self.parts.values())
        return _joined(first, others, exported="")


class Library(JITCodeLibrary):  # type: ignore[misc]
    """Where numba puts the code that it generates."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self._callees: Parts = {}

    def add_linking_library(self, library: Any) -> None:
        if isinstance(library, Body):
            self._callees.update(library.parts)
        elif library is not rtsys.library:
            super().add_linking_library(library)

    def _optimize_functions(self, module: Any) -> None:
        """Only a quick tidying, which leaves less to store and to optimise in each caller."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _with_helpers(self) -> Any:
        """The module, with numba's own functions that it calls."""
        module = self._final_module
        for library in dict.fromkeys(self._linking_libraries):
            module.link_in(library._get_module_for_linking(), preserve=True)
        for function in _defined(module):
            # numba tells its helpers apart by a count, which another process would repeat.
            if function.name.startswith("_ZN") and function.linkage != binding.Linkage.external:
                function.linkage = "internal"
        return module

    def parts(self) -> Parts:
        return {self.name: self._with_helpers().as_bitcode(), **self._callees}

    def machine_code(self, wrapper: str) -> bytes:
        runtime = rtsys.library._get_module_for_linking().clone()
        callees = map(binding.parse_bitcode, self._callees.values())
        module = _joined(self._with_helpers(), [*callees, runtime], exported=wrapper)
        passes, builder = self._codegen._module_pass_manager()
        passes.run(module, builder)
        module.verify()
        self._finalize_dynamic_globals()
        if self._dynamic_globals:
            raise TypeError(f"{self.name} holds an address, such as a large global array's.")
        return bytes(self._codegen._tm.emit_object(module))

    @classmethod
    def loaded(cls, codegen: Any, machine_code: bytes) -> Self:
        library = cls(codegen, "loaded")
        library.enable_object_caching()
        library._set_compiled_object(machine_code)
        library._finalize_final_module()
        return library

    def get_pointer_to_function(self, name: str) -> int:
        return int(self._codegen._engine.get_function_address(name))


def _joined(module: Any, others: list[Any], exported: str) -> Any:
    for other in others:
        module.link_in(other)
    for function in _defined(module):
        if function.name != exported and function.linkage == binding.Linkage.external:
            # Either is dropped once it is merged into its callers. An internal function also
            # loses the arguments that it does not read, as most of an array's are.
            function.linkage = "internal" if exported else "linkonce_odr"
    return module


def _defined(module: Any) -> list[Any]:
    return [function for function in module.functions if not function.is_declaration]
