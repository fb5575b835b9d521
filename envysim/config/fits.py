"""Fits kept on disk, so that the next command does not repeat them."""

import hashlib
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar

from platformdirs import user_cache_path

from envysim.errors import InputError
from envysim.tables.saving import save_files

__all__ = ["stored_fit"]

_T = TypeVar("_T")
_MOST_BYTES = 2**30


def stored_fit(key: object, fit: Callable[[], _T]) -> _T:
    """What `fit` returns, for a key whose `repr` states the data's digest and every setting.

    The folder is `ENVYSIM_CACHE_DIR`, or the user's own cache. The least used fits go first.
    """
    folder = Path(os.environ.get("ENVYSIM_CACHE_DIR") or user_cache_path("envysim")) / "fits"
    path = folder / f"{hashlib.sha256(_code() + repr(key).encode()).hexdigest()}.pickle"
    with suppress(Exception):  # a file that is missing or damaged only costs the time of a fit
        found: Any = pickle.loads(path.read_bytes())
        path.touch()
        return found
    found = fit()
    with suppress(OSError, InputError):
        save_files({path: pickle.dumps(found)}, overwrite=True)
        kept = 0
        for other in sorted(folder.glob("*.pickle"), key=lambda one: -one.stat().st_mtime):
            if (kept := kept + other.stat().st_size) > _MOST_BYTES:
                other.unlink()
    return found


@cache
def _code() -> bytes:
    """A digest of the code that reads and fits, so that no fit outlives an upgrade."""
    digest = hashlib.sha256(" ".join(map(version, ("numpy", "pandas"))).encode())
    for package in ("studies", "tables"):
        for source in sorted(Path(str(files("envysim") / package)).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.digest()
