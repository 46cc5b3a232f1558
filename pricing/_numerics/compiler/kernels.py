"""numba's dispatcher, changed to compile each kernel once and to keep it in our own store."""

import contextlib
import gc
import hashlib
import logging
import sys
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import llvmlite
import numba
from llvmlite import binding
from numba import types
from numba.core import compiler, sigutils, typing
from numba.core.compiler_lock import global_compiler_lock
from numba.core.environment import Environment
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime import rtsys

from pricing._numerics.compiler.llvm import Body, Library, Parts
from pricing._numerics.compiler.pipeline import Pipeline
from pricing._numerics.compiler.sources import fingerprint
from pricing._numerics.compiler.store import kept

_Types = tuple[Any, ...]
_Made = TypeVar("_Made")


class _Lowered(NamedTuple):
    descriptor: Any  # numba's: the function's symbol, and the types that it takes and returns.
    parts: Parts


class _Runnable(NamedTuple):
    descriptor: Any
    machine_code: bytes
    constants: tuple[object, ...]  # The Python objects that its wrapper needs.


def _signature(descriptor: Any) -> Any:
    return typing.signature(descriptor.restype, *descriptor.argtypes)


def _tools() -> tuple[object, ...]:
    """What bitcode depends on, besides its source. It suits any processor of one family."""
    versions = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__)
    return *versions, binding.get_process_triple(), numba.config.BOUNDSCHECK


@cache
def toolchain() -> str:
    """A digest of the same for machine code, which depends on the processor too."""
    identity = repr((_tools(), cpu_target.target_context.codegen().magic_tuple()))
    return hashlib.sha256(identity.encode()).hexdigest()[:16]


@cache
def _announce() -> None:
    logging.getLogger("pricing").warning(
        "Compiling kernels for this processor, which can take half a minute. They are kept on "
        "disk for later runs. `asianquote warm` compiles them all in advance."
    )


@contextlib.contextmanager
def _compiling() -> Iterator[None]:
    """The compiler makes millions of objects, and looking for garbage would be a tenth of it."""
    _announce()
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def _spelled(kind: Any) -> str:
    """A type in full. Its own name leaves out the fields of a named tuple."""
    if not isinstance(kind, types.BaseTuple):
        return str(kind)
    named = getattr(kind, "instance_class", tuple)
    parts = ", ".join(map(_spelled, kind))
    return f"{named.__module__}.{named.__qualname__}{getattr(kind, 'fields', '')}({parts})"


class Kernel(CPUDispatcher):  # type: ignore[misc]
    def __init__(self, function: Callable[..., object], **options: object) -> None:
        options.update(nopython=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
        super().__init__(function, targetoptions=options)
        # Now, while the source is sure to be that which was imported.
        self._fingerprint = fingerprint(function.__module__)
        self._bodies: dict[_Types, tuple[Any, Body]] = {}

    def compile(self, sig: Any) -> Any:
        """numba asks for this when Python calls the kernel with new types."""
        arguments = tuple(sigutils.normalize_signature(sig)[0])
        with global_compiler_lock:
            if arguments not in self.overloads:
                self.add_overload(self._entry(arguments))
            return self.overloads[arguments].entry_point

    def get_call_template(self, args: _Types, kws: dict[str, Any]) -> tuple[Any, ...]:
        """And for this when another kernel does. It would have one compiled for each constant."""
        parameters, args = self._compiler.fold_argument_types(args, kws)
        descriptor, _ = self._body(tuple(map(types.unliteral, args)))
        name = self.__name__
        template = typing.make_concrete_template(name, name, [_signature(descriptor)])
        return template, parameters, args, {}

    def get_overload(self, sig: _Types) -> Body:
        return self._bodies[tuple(sig)][1]

    def _name(self, arguments: _Types) -> str:
        """Of all that the bitcode depends on."""
        place = (self.__module__, self.py_func.__code__.co_firstlineno, self._fingerprint)
        identity = repr((_tools(), place, *map(_spelled, arguments)))
        return f"{self.__name__}_{hashlib.sha256(identity.encode()).hexdigest()[:16]}"

    def _kept(self, make: Callable[[_Types], _Made], arguments: _Types, suffix: str) -> _Made:
        def made() -> _Made:
            with _compiling():
                return make(arguments)

        source = Path(self.py_func.__code__.co_filename)
        return kept(f"{source.stem}.{self._name(arguments)}.{suffix}", source.parent, made)

    def _body(self, arguments: _Types) -> tuple[Any, Body]:
        if arguments not in self._bodies:
            descriptor, parts = self._kept(self._lower, arguments, "nbb")
            self._bodies[arguments] = descriptor, (body := Body(parts))
            self.targetctx.insert_user_function(body, descriptor, [body])
        return self._bodies[arguments]

    def _lower(self, arguments: _Types) -> _Lowered:
        flags, function = compiler.Flags(), self.py_func
        self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
        flags.no_compile = True
        # numba names the symbol after this, and it must mean the same in every process.
        function.__qualname__ = self._name(arguments)
        library = Library(self.targetctx.codegen(), function.__qualname__)
        pipeline = Pipeline(self.typingctx, self.targetctx, library, arguments, None, flags, {})
        descriptor = pipeline.compile_extra(function).fndesc
        descriptor.typemap = descriptor.calltypes = None  # Large, and no longer needed.
        return _Lowered(descriptor, library.parts())

    def _wrap(self, arguments: _Types) -> _Runnable:
        descriptor, body = self._body(arguments)
        self.typingctx.refresh()
        self.targetctx.refresh()
        context = self.targetctx.subtarget(enable_nrt=self.targetoptions["_nrt"], fndesc=descriptor)
        library = Library(context.codegen(), descriptor.qualname)
        environment = Environment.from_fndesc(descriptor)
        with context.push_code_library(library):
            context.create_cpython_wrapper(library, descriptor, environment, None, release_gil=True)
        library.add_linking_library(body)
        machine_code = library.machine_code(descriptor.llvm_cpython_wrapper_name)
        return _Runnable(descriptor, machine_code, tuple(environment.consts))

    def _entry(self, arguments: _Types) -> Any:
        context = self.targetctx
        rtsys.initialize(context)
        descriptor, machine_code, constants = self._kept(
            self._wrap, arguments, f"{toolchain()}.nbc"
        )
        library = Library.loaded(context.codegen(), machine_code)
        environment = Environment.from_fndesc(descriptor)
        environment.consts[:] = constants
        return compiler.compile_result(
            typing_context=self.typingctx,
            target_context=context,
            library=library,
            environment=environment,
            entry_point=context.get_executable(library, descriptor, environment),
            fndesc=descriptor,
            signature=_signature(descriptor),
            objectmode=False,
        )
