"""Link-time optimisation: only the kernel that Python calls is turned into machine code.

Numba optimises each function, with all that it calls, and generates its code, at every level of a
call tree. Here a kernel that another calls stays as LLVM's input until it is linked. This rests on
undocumented parts of Numba, and `IS_AVAILABLE` says whether this version has them.
"""

import copy
import inspect
from functools import cached_property
from typing import Any

import numba
from numba.core import codegen, compiler, registry

__all__ = ["IS_AVAILABLE", "Entry", "Kernel"]

_PARTS = (
    (numba.types, "signed_domain unliteral"),
    (registry.CPUDispatcher, "get_call_template get_overload"),
    (registry.CPUDispatcher.targetdescr.options, "_nrt no_cpython_wrapper no_cfunc_wrapper"),
    (codegen.JITCPUCodegen, "_add_module set_env"),
    (codegen.JITCodeLibrary, "_optimize_functions _optimize_final_module"),
)
IS_AVAILABLE = (
    all(hasattr(owner, name) for owner, names in _PARTS for name in names.split())
    and len(inspect.signature(registry.CPUDispatcher.get_call_template).parameters) == 3
)


class Kernel(registry.CPUDispatcher):  # type: ignore[misc]
    """A dispatcher that leaves the calls from other kernels to a second one."""

    is_inlined = False

    @cached_property
    def _callee(self) -> Any:
        options = self.targetoptions | {"no_cpython_wrapper": True, "forceinline": self.is_inlined}
        return numba.jit(pipeline_class=_Callee, **options)(self.py_func)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Compile once for all callers, not once for each width of integer and each constant."""
        kinds = map(numba.types.unliteral, args)
        widened = (numba.int64 if kind in numba.types.signed_domain else kind for kind in kinds)
        return self._callee.get_call_template(tuple(widened), kws)

    def get_overload(self, sig: Any) -> Any:
        """The function that `get_call_template` compiled."""
        return self._callee.get_overload(sig)


class Entry(compiler.Compiler):  # type: ignore[misc]
    """Compiles a kernel for Python. Its callees are private to it, so LLVM may inline them."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        library = self.state.library = self.state.targetctx.codegen().create_library("entry")
        optimise = library._optimize_final_module

        def optimise_as_one() -> None:
            for function in library.get_defined_functions():
                if function.linkage.name == "linkonce_odr":
                    function.linkage = "internal"
            optimise()

        library.enable_object_caching()
        library._optimize_functions, library._optimize_final_module = _skip, optimise_as_one


class _Callee(compiler.Compiler):  # type: ignore[misc]
    """Compiles a kernel as far as linking needs, and never hands it to the execution engine."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        generator = copy.copy(self.state.targetctx.codegen())
        generator._add_module = generator.set_env = _skip
        library = self.state.library = generator.create_library("callee")
        library._optimize_functions = library._optimize_final_module = _skip


def _skip(*args: Any) -> None:
    pass
