"""Kernels as plain Python, for a debugger, under `NUMBA_DISABLE_JIT=1`."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

__all__ = ["interpreted"]

_interpreting = threading.local()


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function as a kernel would run it: records have attributes, and integers wrap."""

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

    return call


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
