"""A Numba compiler that leaves out the work that Numba's own repeats.

Numba turns every function that a kernel calls, down to `min` and `np.empty`, into machine code of
its own, and then does so again inside the kernel. It also resolves each operator's types several
times for each use. The classes that are extended here are not documented, so
`tests/stages/test_compiler.py` compares the two compilers.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import llvmlite.binding as llvm
from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags
from numba.core.environment import lookup_environment
from numba.core.registry import CPUDispatcher
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import NoPythonSupportedFeatureValidation

from .reference_counts import SkipReferenceCounts


class Kernel(CPUDispatcher):
    """A compiled function that Python calls. Other kernels call its `_Callee` instead."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, {}, options, _KernelCompiler)

    @cached_property
    def _numba_type_(self) -> Any:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        self._callee = _Callee(self.py_func, {}, options, _KernelCompiler)  # types hold it weakly
        return self._callee._numba_type_


class _Callee(CPUDispatcher):
    """A function that only kernels call. It is not compiled again for each constant argument."""

    def get_call_template(self, args: tuple, kws: dict) -> tuple:
        # Constants do matter to a function that asks for them.
        if not {"literally", "literal_unroll"}.intersection(self.py_func.__code__.co_names):
            args = tuple(map(types.unliteral, args))
        return super().get_call_template(args, kws)


class _KernelCompiler(Compiler):
    """Numba's pipeline, for functions that share their `fastmath` and `error_model` options."""

    _inherited_flags: Flags | None = None

    def _compile_core(self) -> Any:
        state = self.state
        if _KernelCompiler._inherited_flags is None:
            _KernelCompiler._inherited_flags = _InheritedFlags(state.flags)
        (pipeline,) = self.define_pipelines()
        pipeline.add_pass_after(SkipReferenceCounts, NoPythonSupportedFeatureValidation)
        pipeline.finalize()
        with ConfigStack().enter(self._inherited_flags), _shortcuts(state):
            pipeline.run(state)
        state.pipeline = None
        return state.cr


class _InheritedFlags(Flags):
    """The options that NumPy's functions get from a kernel. Numba compiles them for each set."""

    def __init__(self, flags: Flags) -> None:
        super().__init__(flags)
        self.discard("forceinline")

    __hash__, __eq__ = object.__hash__, object.__eq__


@contextmanager
def _shortcuts(state: Any) -> Iterator[None]:
    """Change Numba's shared objects until the outermost kernel is done, under Numba's own lock."""
    codegen, typing = state.targetctx.codegen(), state.typingctx
    if codegen._library_class is _LazyLibrary:
        yield
        return
    resolve, signatures = typing.resolve_function_type, {}

    def resolve_once(function: Any, args: Any, keywords: Any) -> Any:
        if keywords or not isinstance(function, types.Function):
            return resolve(function, args, keywords)
        if (key := (function, *args)) not in signatures:
            signatures[key] = resolve(function, args, keywords)
        return signatures[key]

    library_class, collects = codegen._library_class, gc.isenabled()
    codegen._library_class, typing.resolve_function_type = _LazyLibrary, resolve_once
    gc.disable()  # or it would scan the growing IR again and again
    try:
        yield
    finally:
        codegen._library_class = library_class
        del typing.resolve_function_type
        if collects:
            gc.enable()


class _LazyLibrary(JITCodeLibrary):
    """A function's LLVM IR, which becomes machine code only if its address is asked for."""

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self._is_pending = False
        self._python_wrapper: Any = None

    @property
    def codegen(self) -> Any:
        return _WithoutVariables(self._codegen) if self._is_pending else self._codegen

    def add_ir_module(self, ir_module: Any) -> None:
        if ir_module.name == "wrapper":
            self._python_wrapper = ir_module
        elif ir_module.name != "cfunc_wrapper" or self._python_wrapper:
            super().add_ir_module(ir_module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in _definitions(module):
            passes, builder = self._codegen._function_pass_manager()
            passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        """This is put off until `_emit`."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._is_pending = self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        if self._is_pending:
            if not self._python_wrapper and all(
                f.name != name for f in self._final_module.functions
            ):
                return 0
            self._emit()
        return super().get_pointer_to_function(name)

    def _get_compiled_object(self) -> bytes:
        if self._is_pending:
            self._emit()
        return super()._get_compiled_object()

    def _emit(self) -> None:
        super()._optimize_final_module()
        if self._python_wrapper:
            self._link_python_wrapper()
        self._is_pending = False
        super()._finalize_final_module()
        for variable in self._final_module.global_variables:
            if environment := lookup_environment(variable.name):
                self._codegen.set_env(variable.name, environment)

    def _link_python_wrapper(self) -> None:
        """The wrapper is long but only calls Python's C API, so it is hardly optimised."""
        module = llvm.parse_assembly(str(self._python_wrapper))
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())
        for function in _definitions(module):
            function.add_function_attribute("noinline")
            function.add_function_attribute("optnone")
        self._final_module.link_in(module)
        for library in dict.fromkeys(self._linking_libraries):
            self._final_module.link_in(library._get_module_for_linking(), preserve=True)


def _definitions(module: Any) -> list[Any]:
    return [function for function in module.functions if not function.is_declaration]


class _WithoutVariables:
    """The code generator of a library that has no machine code yet, and so no variables to set."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        """`_LazyLibrary._emit` sets the environments of all that it has linked."""
