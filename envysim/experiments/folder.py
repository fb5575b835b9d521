"""A results folder: who may write to it, and how finished results take their place in it."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from envysim.errors import EnvysimError, InputError
from envysim.experiments.layout import CHARTS, MANIFEST, REPORT, STORE, WORKSPACE
from envysim.experiments.manifest import read_manifest
from envysim.experiments.ownership import chart_files, own_report, own_tables
from envysim.experiments.store import Store, open_store
from envysim.tables.saving import failure_words, is_half_done, made_folder, recover, replacing
from envysim.tables.words import quoted

__all__ = [
    "OUTPUTS",
    "check_folder",
    "claimed",
    "reserved",
    "restore",
    "staged",
    "staged_report",
    "unused_output",
]

OUTPUTS = Path("outputs")
_REPORT_WORKSPACE = ".envysim-report"
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", "lost+found"}


def unused_output(name: str, suffix: str = "") -> Path:
    """A path in `outputs/` that is still free: the name, with a number if need be."""
    paths = (OUTPUTS / f"{name}{f'-{number}' * (number > 1)}{suffix}" for number in count(1))
    return next(path for path in paths if not os.path.lexists(path))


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
    if names and not names & {STORE, WORKSPACE} and not _holds_results(folder):
        raise InputError(
            f"{folder} holds files that are not envysim's results, such as {min(names)!r}. "
            "Choose a new or empty folder."
        )


@contextmanager
def claimed(folder: Path) -> Iterator[Store]:
    """The folder's store, which locks it. Results that were left half replaced come back first."""
    with ExitStack() as held:
        with _reporting(folder):
            held.enter_context(made_folder(folder))
            store = held.enter_context(open_store(folder / STORE))
            recover(folder / _REPORT_WORKSPACE)
            if is_half_done(folder / WORKSPACE):
                recover(folder / WORKSPACE)
        yield store


def restore(folder: Path) -> None:
    """Put back the results of a folder that was left half replaced."""
    with _reporting(folder):
        if is_half_done(folder / WORKSPACE):
            with claimed(folder):
                pass


@contextmanager
def reserved(
    folder: Path, will_write: Callable[[str], bool], inputs: Iterable[Path]
) -> Iterator[None]:
    """Refuse, before the work, whatever would stop its results from taking their place.

    Until the work ends, a mark tells readers that the folder's results are about to be replaced.
    It stays if the work is interrupted.

    Args:
        will_write: Whether the results will have the table of this name.
        inputs: The files that the work reads.
    """
    with _reporting(folder):
        own = [*own_tables(folder), *own_report(folder)]
        tables = (path for path in folder.iterdir() if path.suffix.lower() == ".csv")
        wanted = [p.name for p in tables if p.name not in own and will_write(p.stem.lower())]
        _refuse_collisions(folder, [MANIFEST, REPORT, *wanted, *chart_files(folder)], own)
        read = [path for path in inputs if os.path.isfile(path)]  # noqa: PTH113
        for name in own:
            if any(map((folder / name).samefile, read)):
                raise InputError(
                    f"{folder / name} is an input of this scenario, and the new results would "
                    "replace it. Read a copy of it, or choose another folder."
                )
            (folder / name).rename(folder / name)  # on Windows, this fails if the file is open
        if own:
            (folder / WORKSPACE).mkdir(exist_ok=True)
    try:
        yield
    except Exception:
        with suppress(OSError):
            (folder / WORKSPACE).rmdir()
        raise


@contextmanager
def staged(folder: Path, kept: str = "") -> Iterator[Path]:
    """A place to write new results, which replace the folder's own once all are written.

    The manifest leaves first and arrives last, so a folder with a manifest is always whole.

    Args:
        kept: What to add to the message if that fails.
    """

    def displaced(new: list[str]) -> list[str]:
        own = [*own_tables(folder), *own_report(folder)]
        _refuse_collisions(folder, new, own, kept)
        return own

    with _reporting(folder, kept), replacing(folder / WORKSPACE, displaced, MANIFEST) as drafts:
        yield drafts


@contextmanager
def staged_report(folder: Path) -> Iterator[Path]:
    """As `staged`, for the report and the charts alone."""

    def displaced(new: list[str]) -> list[str]:
        _refuse_collisions(folder, new, own := own_report(folder))
        return own

    with _reporting(folder), replacing(folder / _REPORT_WORKSPACE, displaced, REPORT) as drafts:
        yield drafts


@contextmanager
def _reporting(folder: Path, kept: str = "") -> Iterator[None]:
    try:
        yield
    except OSError as error:
        words = f"{folder}: cannot write the results: {failure_words(error)} Nothing was replaced."
        raise EnvysimError(f"{words} {kept}".strip()) from None


def _refuse_collisions(
    folder: Path, names: Iterable[str], own: Collection[str], kept: str = ""
) -> None:
    others = [name for name in names if name not in own and os.path.lexists(folder / name)]
    if os.path.lexists(folder / CHARTS) and not (folder / CHARTS).is_dir():
        others.append(CHARTS)
    if others:
        it = "it" if len(others) == 1 else "them"
        raise InputError(
            f"{folder}: the results would replace {quoted(others)}, which envysim did not write "
            f"or which changed since. Move or delete {it}, or choose another folder. {kept}".strip()
        )


def _holds_results(folder: Path) -> bool:
    try:
        read_manifest(folder)
    except InputError:
        return False
    return True
