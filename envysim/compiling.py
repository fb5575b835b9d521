"""Decorators that compile a kernel with Numba, cache it on disk, and give notice once."""

import hashlib
import logging
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.core import event
from numba.core.registry import CPUDispatcher

from envysim import clock

__all__ = ["inlined", "kernel", "lean_kernel"]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a function that may allocate arrays. It releases the GIL."""
    return _compile(function)


def lean_kernel(function: _Function) -> _Function:
    """Compile a function that allocates nothing, and so needs no reference counting.

    Counting references to each array of a state tuple costs more than a search move does.
    """
    return _compile(function, _nrt=False)


def inlined(function: _Function) -> _Function:
    """Compile a short lean kernel into its callers, which spares passing the state tuple.

    Only other kernels can call it: an entry for Python takes longer to compile than the body.
    """
    return _compile(function, _InnerKernel, _nrt=False, forceinline=True, no_cpython_wrapper=True)


class _Kernel(CPUDispatcher):
    """Compiled once for its callers, not once for each width of integer and each constant."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        plain = map(numba.types.unliteral, args)
        widened = (numba.int64 if kind in numba.types.signed_domain else kind for kind in plain)
        return super().get_call_template(tuple(widened), kws)


class _InnerKernel(_Kernel):
    def __call__(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError(f"{self.py_func.__name__} is inlined, so only a kernel can call it.")


def _compile(function: _Function, kind: type[_Kernel] = _Kernel, **options: bool) -> _Function:
    # Numba's cache watches only a kernel's own file. Naming the cache entry after the kernels
    # that the file imports as well keeps a caller from running a stale copy of them.
    imported = {
        value.py_func.__qualname__.partition("@")[2] + _digest(value.py_func.__code__.co_filename)
        for value in function.__globals__.values()
        if isinstance(value, _Kernel) and value.py_func.__module__ != function.__module__
    }
    if imported:
        stamp = hashlib.sha256("".join(sorted(imported)).encode()).hexdigest()[:8]
        function.__qualname__ += f"@{stamp}"
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **options)(function)
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # no folder can be written to, as in a read-only container
        _warn_of_no_cache()
    dispatcher.__class__ = kind
    return cast(_Function, dispatcher)


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger("envysim").warning(
        "The pricing kernels cannot be cached, so every run compiles them again. "
        "Set NUMBA_CACHE_DIR to a folder that can be written to."
    )


@cache
def _digest(filename: str) -> str:
    return hashlib.sha256(Path(filename).read_bytes()).hexdigest()


class _CompileWatch(event.Listener):
    """Gives the notice, and stops the clock, so that a first call is slow but not also poor."""

    def __init__(self) -> None:
        self._notice_given = False
        self._outermost: object = None
        self._begun = 0.0

    def on_start(self, compilation: event.Event) -> None:
        dispatcher = compilation.data["dispatcher"]
        if isinstance(dispatcher, _Kernel) and self._outermost is None:
            self._outermost, self._begun = dispatcher, time.monotonic()
            if not self._notice_given:
                self._notice_given = True
                logging.getLogger("envysim").info(
                    "Compiling the pricing kernels. This happens once; later runs start at once."
                )

    def on_end(self, compilation: event.Event) -> None:
        if compilation.data["dispatcher"] is self._outermost:
            self._outermost = None
            clock.excuse(time.monotonic() - self._begun)


event.register("numba:compile", _CompileWatch())
