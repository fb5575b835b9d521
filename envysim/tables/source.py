"""The bytes of a user's file."""

import os
import stat
from difflib import get_close_matches
from pathlib import Path

from envysim import size_limits
from envysim.errors import InputError

__all__ = ["read_bytes", "refuse_size"]

_CHUNK = 2**24


def read_bytes(path: Path, ceiling: int | None = None) -> bytes:
    """A file's content, or an `InputError` that says why it cannot be had."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder. Name a file in it.")
        if not stat.S_ISREG(status.st_mode) and not stat.S_ISFIFO(status.st_mode):
            raise InputError(f"{path} is a device, not a file. Name a file.")
        refuse_size(status.st_size, str(path), ceiling=ceiling)
        with path.open("rb") as file:
            chunks = [file.read(status.st_size)]
            size = len(chunks[0])
            while chunk := file.read(_CHUNK):  # a pipe states no size
                chunks.append(chunk)
                refuse_size(size := size + len(chunk), str(path), ceiling=ceiling)
        return b"".join(chunks)
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: no such file. {_nearest(path)}") from None
    except PermissionError:
        raise InputError(
            f"{path} cannot be read: permission denied. Close it in other programs, or change "
            "its permissions."
        ) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{str(path)[:200]!r} cannot be read: {cause}. Check the path.") from None


def refuse_size(size: int, where: str, what: str = "bytes", ceiling: int | None = None) -> None:
    """Raise an `InputError` for a file that is too large."""
    remedy = "Use a sample of the rows."
    size_limits.refuse_above(size, ceiling or size_limits.FILE_BYTES, what, remedy, where)


def _nearest(path: Path) -> str:
    if any(char in str(path) for char in "\t\n\r\b\f"):
        return "A backslash in double quotes starts an escape: write the path with / instead."
    try:
        names = {name.casefold(): name for name in os.listdir(path.parent)}  # noqa: PTH208
    except OSError:
        return "Check the folder's name."
    close = get_close_matches(path.name.casefold(), names, n=1, cutoff=0.75)
    return f"Did you mean {names[close[0]]!r}?" if close else "Check the name and the folder."
