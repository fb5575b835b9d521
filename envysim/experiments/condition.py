"""What a reader of a results folder must be told: that it is out of date, or damaged."""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from envysim.experiments.layout import STORE, WORKSPACE, Shape

__all__ = ["warnings_about"]

_MOST_BYTES_HASHED = 2**25  # a larger file is judged by its size, so that a folder opens quickly
_BYTES_AT_ONCE = 2**20
_REMEDY = "Restore it, or run the scenario again into another folder."


def warnings_about(folder: Path, manifest: Mapping[str, Any]) -> Iterator[str]:
    """A sentence for each reason to distrust what the folder holds."""
    if (folder / WORKSPACE).exists() or ((folder / STORE).exists() and not _has_failures(folder)):
        yield (
            "These are the earlier results. A run or sweep that was to replace them was "
            "interrupted, or is still under way."
        )
    for name, shape in manifest["tables"].items():
        path = folder / f"{name}.csv"
        try:
            fault = _fault(path, shape) if "size" in shape else _early_fault(path)
        except FileNotFoundError:
            fault = "is missing"
        except OSError as error:
            fault = f"cannot be read: {error.strerror}"
        if fault:
            yield f"{path.name} {fault}, so what is shown may be wrong. {_REMEDY}"


def _has_failures(folder: Path) -> bool:
    """A finished sweep keeps its store only to try failed runs again."""
    try:
        return _lines(folder / "failures.csv") > 1
    except OSError:
        return False


def _fault(path: Path, shape: Shape) -> str | None:
    size = path.stat().st_size
    if size == shape["size"]:
        if size > _MOST_BYTES_HASHED:
            return None
        if hashlib.sha256(path.read_bytes()).hexdigest() == shape.get("sha256"):
            return None
    elif (lines := _lines(path)) < shape.get("lines", 0):
        return _cut_short(lines - 1, shape["lines"] - 1)
    return "has changed since it was written"


def _early_fault(path: Path) -> str | None:
    """Early manifests record no sizes, but `points` counts the runs, and each row ends a line."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 1, 0))
        if file.read() != b"\n":
            return "is cut short"
    if path.stem != "runs":
        return None
    try:
        written = int(pd.read_csv(path.with_stem("points"))["replications"].sum())
    except (OSError, ValueError, KeyError):
        return None
    rows = _lines(path) - 1
    return _cut_short(rows, written) if rows < written else None


def _cut_short(rows: int, written: int) -> str:
    return f"is cut short: it has {max(rows, 0):,} of its {written:,} rows"


def _lines(path: Path) -> int:
    with path.open("rb") as file:
        return sum(chunk.count(b"\n") for chunk in iter(lambda: file.read(_BYTES_AT_ONCE), b""))
