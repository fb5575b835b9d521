"""A digest of plain data, which keys the cache of plans."""

import hashlib
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from numbers import Number
from typing import Any, Generic, TypeVar

import numpy as np

__all__ = ["Keyed", "digest_of"]

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Keyed(Generic[_Value]):
    """A value that a cache knows by its key alone."""

    key: Hashable
    value: _Value = field(compare=False)


class _UsersCodeError(Exception):
    """What a user's function or class does cannot be read off it."""


def digest_of(data: Any) -> bytes | None:
    """The SHA-256 of nested data; None if a user's code is part of it."""
    digest = hashlib.sha256()
    try:
        for part in _parts(data):
            digest.update(part)
    except _UsersCodeError:
        return None
    return digest.digest()


def _parts(data: Any) -> Iterator[bytes]:
    if isinstance(data, float) and data.is_integer():
        yield from _parts(int(data))  # a scenario's 1.0 is Python's 1
    elif data is None or isinstance(data, str | Number | np.generic):
        yield f"{data!r},".encode()
    elif isinstance(data, np.ndarray) and data.dtype != object:
        yield f"{data.dtype}{data.shape}".encode()
        yield data.tobytes()
    elif isinstance(data, Mapping):
        yield from _parts(list(data.items()))
    elif isinstance(data, list | tuple | range):
        yield f"{len(data)}[".encode()
        for entry in data:
            yield from _parts(entry)
    elif is_dataclass(data) and type(data).__module__.startswith("envysim."):
        compared = [getattr(data, part.name) for part in fields(data) if part.compare]
        yield from _parts([type(data).__name__, *compared])
    else:
        raise _UsersCodeError
