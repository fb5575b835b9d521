"""Envy-free pricing under supply limits, played out in a Mesa market.

The names in `__all__` are the public interface, and `__init__.pyi` lists them. Each loads on first
use, so that importing envysim, and asking its command for help, is quick.
"""

import ast
import logging
from importlib import import_module
from importlib.resources import files
from typing import Any

__version__ = "0.1.0"

_STUB = files(__name__).joinpath("__init__.pyi").read_text(encoding="utf-8")
_HOME = {
    alias.name: str(line.module)
    for line in ast.parse(_STUB).body
    if isinstance(line, ast.ImportFrom)
    for alias in line.names
}

__all__ = sorted(_HOME)

logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_HOME[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
