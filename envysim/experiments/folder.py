"""A results folder: who may write to it, and how finished results take their place in it."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from envysim.errors import EnvysimError, InputError
from envysim.experiments.layout import CHARTS, MANIFEST, REPORT, STORE, TABLES
from envysim.experiments.manifest import read_manifest
from envysim.experiments.store import Store, open_store

__all__ = ["check_folder", "claimed", "staged"]

_STAGING = ".unfinished"
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", "lost+found"}


def check_folder(folder: Path) -> None:
    """Raise an `InputError` unless the folder is new, empty or envysim's own, and writable."""
    try:
        nearest = next(p for p in (folder, *folder.absolute().parents) if os.path.lexists(p))
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, not a folder. Choose another folder.")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"{nearest}: no permission to write here. Choose another folder.")
        names = {path.name for path in folder.iterdir()} - _LITTER if nearest == folder else set()
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Choose another folder.") from None
    if names and STORE not in names and not _holds_results(folder):
        # Not even on request: the user's own items.csv, say, could be here.
        raise InputError(
            f"{folder} holds files that are not envysim's results, such as {min(names)!r}. "
            "Choose a new or empty folder."
        )


@contextmanager
def claimed(folder: Path) -> Iterator[Store]:
    """The folder's store, which locks it. If nothing is left to keep, what was made is removed."""
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}. Choose another folder.") from None
        with open_store(folder / STORE) as store:
            yield store
    finally:
        with suppress(OSError):
            for path in made:
                path.rmdir()


@contextmanager
def staged(folder: Path, remedy: str) -> Iterator[Path]:
    """A place to write new results, which replace the folder's own once all are written.

    The manifest leaves first and arrives last, so a folder with a manifest is always whole.
    """
    staging = folder / _STAGING
    try:
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        yield staging
        files = sorted(path for path in staging.rglob("*") if path.is_file())
        for path in files:
            with path.open("rb+") as file:
                os.fsync(file.fileno())
        old = [folder / MANIFEST, folder / REPORT, *(folder / f"{name}.csv" for name in TABLES)]
        for path in (*old, *(folder / CHARTS).glob("*.png")):
            path.unlink(missing_ok=True)
        for path in sorted(files, key=lambda path: path.name == MANIFEST):
            target = folder / path.relative_to(staging)
            target.parent.mkdir(exist_ok=True)
            path.replace(target)
    except OSError as error:
        cause = error.strerror or error
        raise EnvysimError(f"{folder}: cannot write the results ({cause}). {remedy}") from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _holds_results(folder: Path) -> bool:
    try:
        read_manifest(folder)
    except InputError:
        return False
    return True
