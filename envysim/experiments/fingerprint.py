"""A digest of a user's classes and functions that changes when what they do may have changed.

Pickles do not serve: they hold only the name of what can be imported, and their bytes differ
from one process to the next. This walks the code instead, and every global, default and closure
value that it reads. Comments, line numbers and file names do not count. Installed libraries count
by name and version.
"""

import copyreg
import dis
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterator
from datetime import date, time
from decimal import Decimal
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

__all__ = ["Fingerprint", "stand_in"]

_ATOMS = (type(None), bool, int, float, complex, str, bytes, range, type(...))
_DEEPEST = 100
_BOOKKEEPING = {
    "__annotate_func__",
    "__annotations__",
    "__annotations_cache__",
    "__dataclass_fields__",
    "__dataclass_params__",
    "__dict__",
    "__doc__",
    "__firstlineno__",
    "__module__",
    "__slotnames__",
    "__weakref__",
    "_abc_impl",
}


class Fingerprint:
    """The digest of a value.

    Attributes:
        digest: SHA-256, in hexadecimal.
        modules: The user's own modules that the value draws on.
    """

    def __init__(self, value: object) -> None:
        self.modules: set[ModuleType] = set()
        self._known: dict[
            int, tuple[object, str]
        ] = {}  # the value is held, so its id stays its own
        self._depth = 0
        self._put_off: list[object] = [value]
        self.digest = _hash(" ".join(map(self._of, self._put_off)))

    def _of(self, value: Any) -> str:
        if type(value) in _ATOMS:
            return _hash(repr(value))
        if id(value) in self._known:
            return self._known[id(value)][1]
        if self._depth == _DEEPEST:  # a network of objects would overflow the stack
            self._put_off.append(value)
            return "put off"
        self._known[id(value)] = value, f"cycle to {self._depth}"
        self._depth += 1
        self._known[id(value)] = value, _hash(" ".join(self._parts(value)))
        self._depth -= 1
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> list[str]:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *map(self._of, value)]
        if kind is dict:
            return ["dict", *map(self._of, value.items())]
        if isinstance(value, set | frozenset):
            return ["set", *sorted(map(self._of, value))]
        if isinstance(value, ModuleType):
            return [
                value.__name__,
                "" if self._is_own(value.__name__) else _version(value.__name__),
            ]
        if isinstance(value, type):
            return self._class_parts(value)
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        return [self._of(part) for part in _contents(value)]

    def _class_parts(self, cls: type) -> list[str]:
        if not self._is_own(cls.__module__):
            return [cls.__qualname__, _version(cls.__module__)]
        members = {name: member for name, member in vars(cls).items() if name not in _BOOKKEEPING}
        return [cls.__name__, self._of(cls.__bases__), self._of(sorted(members.items()))]

    def _function_parts(self, function: FunctionType) -> list[str]:
        closure = [_held(cell) for cell in function.__closure__ or ()]
        home = function.__globals__.get("__name__", "__main__")
        if not self._is_own(home):
            # A library's decorator may wrap a user's function.
            wrapped = [held for held in closure if isinstance(held, (FunctionType, *_ATOMS))]
            return [function.__qualname__, _version(home), self._of(wrapped)]
        steps = list(_steps(function.__code__))
        names = sorted({name for _, name in steps if isinstance(name, str)})
        loaded = {name for step, name in steps if step in ("LOAD_GLOBAL", "LOAD_NAME")}
        read = [function.__globals__[name] for name in sorted(loaded & function.__globals__.keys())]
        read += closure
        read += [_source_of(name) for step, name in steps if step == "IMPORT_NAME"]
        for held in read:  # grows as it is walked: helpers.tools.discount
            if isinstance(held, ModuleType) and self._is_own(held.__name__):
                found = [vars(held)[name] for name in names if name in vars(held)]
                read += [new for new in found if not any(new is old for old in read)]
        return [self._of([steps, function.__defaults__, function.__kwdefaults__, read])]

    def _is_own(self, name: str) -> bool:
        module = sys.modules.get(name)
        if module is None or name == "__main__":
            return True
        if not _is_users(name, getattr(module, "__file__", None)):
            return False
        self.modules.add(module)
        return True


def stand_in(value: object) -> str:
    """Text for a value that JSON cannot hold. A repr could hide a change, or hold an address."""
    if isinstance(value, date | time | Decimal):
        return str(value)
    name = value.__name__ if isinstance(value, type | FunctionType) else type(value).__name__
    return f"<{name} {Fingerprint(value).digest[:16]}>"


def _steps(code: CodeType) -> Iterator[tuple[str, Any]]:
    """The instructions with their operands, those of inner functions included."""
    yield "arguments", (code.co_varnames, code.co_argcount, code.co_kwonlyargcount)
    for step in dis.get_instructions(code):
        if isinstance(step.argval, CodeType):
            yield from _steps(step.argval)
        else:
            yield step.opname, step.argval


def _contents(value: Any) -> list[Any]:
    """What an object of any other kind is made of."""
    if isinstance(value, staticmethod | classmethod):
        return [type(value), value.__func__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, pd.DataFrame | pd.Series):
        return [value.to_csv()]
    if isinstance(value, MappingProxyType):
        return [dict(value)]
    if isinstance(value, np.ndarray):
        cells = value.tolist() if value.dtype == object else _hash(value.tobytes())
        return [str(value.dtype), value.shape, cells]
    if "__wrapped__" in getattr(value, "__dict__", ()):  # functools.cache, numba.njit
        return [type(value), value.__wrapped__]
    try:
        reduce = copyreg.dispatch_table.get(type(value))
        recipe = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:  # a lock or an open file holds nothing to compare
        return [type(value)]
    if isinstance(recipe, str):
        return [recipe]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]


def _held(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _source_of(module: str) -> bytes | None:
    """The text of a user's module that a function imports only when it runs."""
    try:
        file = getattr(find_spec(module), "origin", None)
    except (ImportError, ValueError):
        return None
    return Path(file).read_bytes() if file and _is_users(module, file) else None


@cache
def _is_users(module: str, file: str | None) -> bool:
    if file is None or module.partition(".")[0] == "envysim" or not Path(file).is_file():
        return False
    return not any(map(Path(file).resolve().is_relative_to, _libraries()))


@cache
def _libraries() -> list[Path]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    return [Path(folder).resolve() for folder in folders]


def _version(module: str) -> str:
    package = module.partition(".")[0]
    return f"{package} {getattr(sys.modules.get(package), '__dict__', {}).get('__version__', '')}"


def _hash(data: str | bytes) -> str:
    raw = data.encode(errors="backslashreplace") if isinstance(data, str) else data
    return hashlib.sha256(raw).hexdigest()
