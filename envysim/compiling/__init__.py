"""Decorators that compile a kernel with Numba, cache it on disk, and give notice once.

A kernel needs only Numba's documented interface. The undocumented parts in `linking` make it
compile and run faster, and are used only where this version of Numba has them.
"""

import gc
import logging
import time
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from envysim import clock
from envysim.compiling import linking
from envysim.compiling.interpreting import interpreted
from envysim.compiling.references import by_reference
from envysim.compiling.stamps import is_kernel, stamp

__all__ = ["by_reference", "inlined", "kernel", "lean_kernel"]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a function that may allocate arrays. It releases the GIL."""
    return _compile(function, is_lean=False)


def lean_kernel(function: _Function) -> _Function:
    """Compile a function that allocates nothing, and so needs no reference counting.

    Counting references to each array of a state tuple costs more than a search move does.
    """
    return _compile(function, is_lean=True)


def inlined(function: _Function) -> _Function:
    """Compile a short lean kernel into each of its callers."""
    return _compile(function, is_lean=True, is_inlined=True)


def _compile(function: _Function, *, is_lean: bool, is_inlined: bool = False) -> _Function:
    if numba.config.DISABLE_JIT:
        return cast(_Function, interpreted(function))
    function.__qualname__ += "@" + stamp(function.__globals__)
    options: dict[str, Any] = {"nogil": True}
    if linking.IS_AVAILABLE:
        options |= {"_nrt": not is_lean, "no_cfunc_wrapper": True, "pipeline_class": linking.Entry}
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written to, as in a read-only container
        _warn_of_no_cache()
        dispatcher = numba.njit(**options)(function)
    if linking.IS_AVAILABLE:
        dispatcher.__class__, dispatcher.is_inlined = linking.Kernel, is_inlined
    dispatcher.is_envysim_kernel = True
    return cast(_Function, dispatcher)


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger("envysim").warning(
        "The pricing kernels cannot be cached, so every run compiles them again. "
        "Set NUMBA_CACHE_DIR to a folder that can be written to."
    )


class _CompileWatch(event.Listener):
    """Gives the notice, and stops the clock, so that a first call is slow but not also poor.

    It also pauses the garbage collector, which would take a tenth of the time.
    """

    def __init__(self) -> None:
        self._notice_given = False
        self._outermost: object = None
        self._begun, self._was_collecting = 0.0, False

    def on_start(self, compilation: event.Event) -> None:
        dispatcher = compilation.data["dispatcher"]
        if is_kernel(dispatcher) and self._outermost is None:
            self._outermost, self._begun = dispatcher, time.monotonic()
            self._was_collecting = gc.isenabled()
            gc.disable()
            if not self._notice_given:
                self._notice_given = True
                logging.getLogger("envysim").info(
                    "Compiling the kernels that this job needs. They are kept for later runs."
                )

    def on_end(self, compilation: event.Event) -> None:
        if compilation.data["dispatcher"] is self._outermost:
            self._outermost = None
            if self._was_collecting:
                gc.enable()
            clock.excuse(time.monotonic() - self._begun)


event.register("numba:compile", _CompileWatch())
