"""A digest of all that the compiler can freeze into a kernel, to name its entry in the cache.

Numba's cache watches only a kernel's own file, and pip leaves the cache behind in an upgrade.
"""

import hashlib
import inspect
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numba.extending import is_jitted

__all__ = ["is_kernel", "stamp"]


def stamp(namespace: Mapping[str, Any]) -> str:
    """The digest for a kernel with these globals."""
    own = namespace.get("__name__")
    parts = [
        f"{name}={state}"
        for name, value in sorted(namespace.items())
        if not (is_kernel(value) and value.py_func.__module__ == own)
        and (state := _compiled_state(value))
    ]
    return hashlib.sha256("\n".join([_own_digest(), *parts]).encode()).hexdigest()[:12]


def _compiled_state(value: Any) -> str:
    """What a kernel that uses this value depends on; empty if no kernel can use it."""
    if is_kernel(value):
        return value.py_func.__qualname__ + _digest(value.py_func.__code__.co_filename)
    if isinstance(value, ModuleType) and value.__name__.startswith("envysim."):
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


def is_kernel(value: object) -> bool:
    """Whether this is one of our compiled functions."""
    return is_jitted(value) and hasattr(value, "is_envysim_kernel")


@cache
def _own_digest() -> str:
    return "".join(_digest(str(file)) for file in sorted(Path(__file__).parent.glob("*.py")))


@cache
def _digest(filename: str) -> str:
    return hashlib.sha256(Path(filename).read_bytes()).hexdigest()
