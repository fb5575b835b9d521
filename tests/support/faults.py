"""File operations that fail on demand, as they do on a full disk or under Excel on Windows."""

import errno
import io
import os
import pathlib
from contextlib import contextmanager
from itertools import count

import pytest

_OPERATIONS = ("replace", "rename", "unlink", "mkdir", "rmdir", "fsync")


@contextmanager
def failing(should_fail):
    """Ask `should_fail(name, paths)` before each operation that changes the disk."""

    def guarded(name, real):
        def operation(*arguments, **options):
            paths = [str(each) for each in arguments if isinstance(each, str | os.PathLike)]
            is_reading = name == "open" and not set("wa+") & set(options.get("mode", paths[-1]))
            if not is_reading and (error := should_fail(name, paths)):
                raise error
            return real(*arguments, **options)

        return operation

    with pytest.MonkeyPatch.context() as patch:
        for name in _OPERATIONS:
            patch.setattr(os, name, guarded(name, getattr(os, name)))
        opening = guarded("open", io.open)
        patch.setattr(
            pathlib.Path, "open", lambda path, mode="r", *a, **k: opening(path, mode, *a, **k)
        )
        yield


def held_open(file, *, after=lambda: True):
    """Windows neither moves, replaces nor removes a file that Excel has open."""

    def should_fail(name, paths):
        if str(file) in paths and after():
            return PermissionError(errno.EACCES, "The file is used by another process", paths[0])

    return failing(should_fail)


def each_fault(kind):
    """A fault at the first operation, then at the second, and so on until none is reached.

    An "error" or a "ctrl-c" strikes once. After a "kill", no operation succeeds.
    """
    for turn in count():
        calls = []

        def should_fail(name, paths, turn=turn, calls=calls):
            calls.append(name)
            if len(calls) == turn + 1 or (kind == "kill" and len(calls) > turn):
                return KeyboardInterrupt() if kind == "ctrl-c" else OSError(errno.EIO, "I/O error")

        yield failing(should_fail)
        if len(calls) <= turn:
            return
