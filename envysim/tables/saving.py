"""Saving several files together: all of them or none, and over nothing unasked.

The new files are written under a workspace. A journal then lists them, the old files move into
the workspace, and the new ones move out. Nothing is deleted before the last has arrived, so until
then `recover` can undo any prefix of the moves, whether an error or a kill ended them.
"""

import json
import os
import shutil
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from envysim.errors import EnvysimError, InputError

__all__ = [
    "check_free",
    "failure_words",
    "is_half_done",
    "made_folder",
    "recover",
    "replacing",
    "save_files",
    "unwritable",
]

_JOURNAL, _NEW, _OLD = "journal.json", "new", "old"
_Stamps = dict[str, list[int]]


def save_files(contents: Mapping[Path, bytes], *, overwrite: bool = False) -> None:
    """Write files that share a folder, which is made if need be.

    Raises:
        InputError: If a file is in the way and `overwrite` is false, or writing fails.
    """
    files = list(contents)
    check_free(files, overwrite=overwrite)
    folder = files[0].parent

    def displaced(names: list[str]) -> list[str]:
        check_free(files, overwrite=overwrite)  # a file may have come meanwhile
        return [name for name in names if os.path.lexists(folder / name)]

    try:
        with made_folder(folder), replacing(_workspace(files), displaced, files[0].name) as drafts:
            for file, content in contents.items():
                (drafts / file.name).write_bytes(content)
    except OSError as error:
        raise unwritable(files[0], error) from None


def check_free(files: Sequence[Path], *, overwrite: bool = False) -> None:
    """Raise the error that `save_files` would, so that long work need not be done first."""
    try:
        if is_half_done(_workspace(files)):
            recover(_workspace(files))
        for file in files:
            if file.is_dir():
                raise InputError(f"{file} is a folder. Choose another name.")
            if not overwrite and (file.exists() or file.is_symlink()):
                raise InputError(
                    f"{file} already exists. Choose another name, or replace it with --overwrite "
                    "(overwrite=True in Python)."
                )
        home = next(folder for folder in files[0].absolute().parents if folder.exists())
    except OSError as error:
        raise unwritable(files[0], error) from None
    if not home.is_dir():
        raise InputError(f"{home} is a file, not a folder. Choose another path.")
    if not os.access(home, os.W_OK | os.X_OK):
        raise InputError(f"{home} cannot be written to. Choose another folder.")


def unwritable(path: Path, error: OSError) -> InputError:
    """The error for a file that the system refused."""
    return InputError(f"{path} cannot be written: {failure_words(error)} Nothing was replaced.")


def _workspace(files: Sequence[Path]) -> Path:
    return files[0].parent / f".envysim-{zlib.crc32(os.fsencode(files[0].name)):08x}"


@contextmanager
def replacing(
    workspace: Path, displaced: Callable[[list[str]], Sequence[str]], last: str = ""
) -> Iterator[Path]:
    """Yield a folder for new files, which then move into the folder that holds the workspace.

    Args:
        workspace: A hidden folder that is this function's own. It is removed at the end.
        displaced: Given the new files' names, returns those of the files that make way. It
            raises if some other file is in the way.
        last: The file that leaves first and arrives last, so that it marks a whole set.

    Raises:
        OSError: The folder is as it was. The error names the file that could not be moved.
        EnvysimError: The old files could not be put back either; the next call tries again.
    """
    recover(workspace)
    drafts = workspace / _NEW
    try:
        drafts.mkdir(parents=True, exist_ok=True)
        yield drafts
        new = sorted(_names(drafts), key=lambda name: name == last)
        _swap(workspace, new, sorted(displaced(new), key=lambda name: name != last))
    finally:
        recover(workspace)


def recover(workspace: Path) -> None:
    """Undo the moves of a replacement that did not finish, and remove its workspace."""
    try:
        if is_half_done(workspace):
            _roll_back(workspace)
    except OSError as error:
        raise EnvysimError(
            f"{workspace.parent}: the earlier files cannot be put back yet: {failure_words(error)} "
            f"They are safe in {workspace / _OLD}, and the same command restores them."
        ) from None
    with suppress(OSError):
        (workspace / _JOURNAL).unlink(missing_ok=True)
    for _ in range(2):  # a virus scanner may hold a new file for a moment
        shutil.rmtree(workspace, ignore_errors=True)


def is_half_done(workspace: Path) -> bool:
    """Whether a replacement has begun to move files, and has not moved the last."""
    return any(os.path.lexists(workspace / _NEW / name) for name in _journal(workspace))


@contextmanager
def made_folder(folder: Path) -> Iterator[None]:
    """Make a folder, and remove it and its new parents again if they stay empty."""
    made = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        for path in made:
            with suppress(OSError):
                path.rmdir()


def failure_words(error: OSError) -> str:
    """Why a file could not be written or moved, and what to do about it."""
    cause = str(error.strerror or error).rstrip(".")
    if isinstance(error, FileExistsError) and error.filename:
        return f"{error.filename} is in the way. Move it."
    if isinstance(error, PermissionError) and error.filename:
        name = Path(os.fsdecode(error.filename)).name
        return f"{name}: {cause}. Close {name} in Excel or any other program that has it open."
    return f"{cause}. Make room, or choose another place."


def _swap(workspace: Path, new: list[str], old: list[str]) -> None:
    folder, drafts = workspace.parent, workspace / _NEW
    for name in new:
        _flush(drafts / name)
    if len(new) == 1 and {*old} <= {*new}:  # one move is all or nothing by itself
        _move(drafts / new[0], folder / new[0], folder / new[0])
        return
    (workspace / _JOURNAL).write_text(json.dumps({n: _stamp(drafts / n) for n in new}), "ascii")
    _flush(workspace / _JOURNAL)
    for name in old:
        _move(folder / name, workspace / _OLD / name, folder / name)
    for name in new:
        _move(drafts / name, folder / name, folder / name)


def _roll_back(workspace: Path) -> None:
    folder, stamps = workspace.parent, _journal(workspace)
    for name, stamp in stamps.items():
        draft, target = workspace / _NEW / name, folder / name
        if not draft.exists():
            if target.is_file() and _stamp(target) == stamp:
                _move(target, draft, target)
            if target.parent != folder:
                with suppress(OSError):
                    target.parent.rmdir()
    last = list(stamps)[-1]
    for name in sorted(_names(workspace / _OLD), key=lambda name: name == last):
        if os.path.lexists(folder / name):  # put there since, by someone else
            raise FileExistsError(0, "", str(folder / name))
        _move(workspace / _OLD / name, folder / name, folder / name)


def _journal(workspace: Path) -> _Stamps:
    """The new files in the order of their arrival. A journal cut short preceded every move."""
    try:
        stamps = json.loads((workspace / _JOURNAL).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    names = stamps if isinstance(stamps, dict) else ()
    return {n: stamps[n] for n in names if not Path(n).anchor and ".." not in Path(n).parts}


def _names(folder: Path) -> list[str]:
    """Every file below a folder. Unlike `rglob`, this does not pass over an unreadable one."""
    names = []
    for path in sorted(folder.iterdir()) if os.path.lexists(folder) else ():
        is_folder = path.is_dir() and not path.is_symlink()
        names += [f"{path.name}/{name}" for name in _names(path)] if is_folder else [path.name]
    return names


def _move(source: Path, target: Path, known_as: Path) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        source.replace(target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(known_as)) from None


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]
