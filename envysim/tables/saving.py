"""Saving files that a user asked for by name: all of them or none, and over nothing unasked."""

import os
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from envysim.errors import InputError
from envysim.tables.replacing import failure_words, is_half_done, made_folder, recover, replacing

__all__ = ["check_free", "save_files", "unwritable"]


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
