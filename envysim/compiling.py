"""Decorators that compile a kernel with Numba, cache it on disk, and give notice once.

A kernel needs only Numba's documented interface. A few undocumented parts make it compile and run
faster, and each is used only where this version of Numba has it.
"""

import hashlib
import inspect
import logging
import threading
import time
from collections.abc import Callable, Mapping
from functools import cache, wraps
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import is_jitted

from envysim import clock

__all__ = ["expanded", "inlined", "kernel", "lean_kernel"]

_Function = TypeVar("_Function", bound=Callable[..., Any])

_interpreting = threading.local()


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
    return _compile(function, is_inner=True, _nrt=False, no_cpython_wrapper=True)


def expanded(function: _Function) -> _Function:
    """Expand a lean kernel's source into its callers, so that it is not compiled by itself.

    Every kernel compiles all that it calls once more. This spares that for a thin layer over
    large kernels, or for a kernel with one caller.
    """
    return _compile(function, is_inner=True, inline="always")


def _compile(
    function: _Function, is_inner: bool = False, inline: str = "never", **undocumented: bool
) -> _Function:
    if numba.config.DISABLE_JIT:
        return _interpreted(function)
    # Numba's cache watches only a kernel's own file, and pip leaves it behind in an upgrade. So
    # the entry is named after all else that the compiler can freeze into the kernel.
    function.__qualname__ += "@" + _stamp(function.__globals__)
    options = {"nogil": True, "inline": inline} | ({"forceinline": True} if is_inner else {})
    stock: Any = type(numba.njit(function))
    kind = _tuned(stock, is_inner)
    if kind is not None:
        wanted = undocumented | {"no_cfunc_wrapper": True}
        options |= {name: value for name, value in wanted.items() if _takes_option(kind, name)}
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written to, as in a read-only container
        _warn_of_no_cache()
        dispatcher = numba.njit(**options)(function)
    if kind is not None:
        dispatcher.__class__ = kind
    dispatcher.is_envysim_kernel = True
    return cast(_Function, dispatcher)


def _stamp(namespace: Mapping[str, Any]) -> str:
    own = namespace.get("__name__")
    parts = [
        f"{name}={state}"
        for name, value in sorted(namespace.items())
        if not (_is_kernel(value) and value.py_func.__module__ == own)
        and (state := _compiled_state(value))
    ]
    return hashlib.sha256("\n".join([_digest(__file__), *parts]).encode()).hexdigest()[:12]


def _compiled_state(value: Any) -> str:
    """What a kernel that uses this value depends on; empty if no kernel can use it."""
    if _is_kernel(value):
        return value.py_func.__qualname__ + _digest(value.py_func.__code__.co_filename)
    if isinstance(value, ModuleType) and value.__name__.startswith(f"{__package__}."):
        public = (item for item in sorted(vars(value).items()) if not item[0].startswith("_"))
        parts = {name: _compiled_state(v) for name, v in public if not isinstance(v, ModuleType)}
        return "".join(f"{name}={state}" for name, state in parts.items() if state)
    if isinstance(value, type) and hasattr(value, "_fields"):
        kinds = inspect.get_annotations(value).values()
        return repr((value._fields, *map(_compiled_state, kinds)))
    if isinstance(value, tuple):
        return ",".join(map(_compiled_state, value))
    if isinstance(value, np.ndarray):
        return repr((value.dtype, value.tolist()))
    return repr(value) if isinstance(value, int | float | np.generic | np.dtype) else ""


def _is_kernel(value: object) -> bool:
    return is_jitted(value) and hasattr(value, "is_envysim_kernel")


def _takes_option(kind: Any, name: str) -> bool:
    return hasattr(getattr(getattr(kind, "targetdescr", None), "options", None), name)


@cache
def _tuned(dispatcher: Any, is_inner: bool) -> type | None:
    """A subclass of Numba's dispatcher, or None if that is not built as the subclass expects."""
    try:
        unliteral, signed = numba.types.unliteral, numba.types.signed_domain
        if len(inspect.signature(dispatcher.get_call_template).parameters) != 3:
            return None
    except AttributeError:
        return None

    class Kernel(dispatcher):
        """Compiled once for its callers, not once for each width of integer and each constant."""

        def get_call_template(self, args: Any, kws: Any) -> Any:
            widened = (numba.int64 if kind in signed else kind for kind in map(unliteral, args))
            return super().get_call_template(tuple(widened), kws)

    class InnerKernel(Kernel):
        def __call__(self, *args: Any, **kwargs: Any) -> NoReturn:
            raise TypeError(f"{self.py_func.__name__} is inlined, so only a kernel can call it.")

    return InnerKernel if is_inner else Kernel


def _interpreted(function: _Function) -> _Function:
    """The kernel as plain Python, for a debugger: records have attributes, and integers wrap."""

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        if getattr(_interpreting, "is_inside", False):
            return function(*args, **kwargs)
        _interpreting.is_inside = True
        try:
            with np.errstate(all="ignore"):
                named = {name: _with_attributes(value) for name, value in kwargs.items()}
                return function(*_with_attributes(args), **named)
        finally:
            _interpreting.is_inside = False

    return cast(_Function, call)


class _Record(np.void):  # type: ignore[misc]
    """Unlike in `numpy.record`, a field hides a method of the same name, such as `item`."""

    def __getattribute__(self, name: str) -> Any:
        if name not in super().__getattribute__("dtype").fields:
            return super().__getattribute__(name)
        value = self[name]
        return int(value) if isinstance(value, np.signedinteger) else value

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def _with_attributes(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.fields:
        return value.view(np.dtype((_Record, value.dtype)))
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_with_attributes, value))
    return value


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
        if _is_kernel(dispatcher) and self._outermost is None:
            self._outermost, self._begun = dispatcher, time.monotonic()
            if not self._notice_given:
                self._notice_given = True
                logging.getLogger("envysim").info(
                    "Compiling the kernels that this job needs. They are kept for later runs."
                )

    def on_end(self, compilation: event.Event) -> None:
        if compilation.data["dispatcher"] is self._outermost:
            self._outermost = None
            clock.excuse(time.monotonic() - self._begun)


event.register("numba:compile", _CompileWatch())
