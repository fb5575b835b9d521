"""Commands to print, quoted for the shell that they will be pasted into."""

import os
import re
import shlex

__all__ = ["command_line"]

_BARE_ON_WINDOWS = re.compile(r"[\w.:/\\=+-]+")


def command_line(*words: object, windows: bool = os.name == "nt") -> str:
    r"""Words as one line: for cmd.exe on Windows, and for a POSIX shell elsewhere.

    >>> print(command_line("envysim", "price", r"my shop\scenario.toml", windows=True))
    envysim price "my shop\scenario.toml"
    """
    return " ".join(map(_for_cmd if windows else shlex.quote, map(str, words)))


def _for_cmd(word: str) -> str:
    if _BARE_ON_WINDOWS.fullmatch(word):
        return word
    # cmd.exe expands %NAME% even in quotes, so the closing sign stands outside them, escaped.
    parts = word.split("%") if word.count("%") > 1 else [word]
    return "^%".join(_in_quotes(part) if part else "" for part in parts) or '""'


def _in_quotes(text: str) -> str:
    # A backslash escapes only before a quote. A doubled quote keeps cmd.exe's count even.
    doubled = re.sub(r'(\\+)(?="|\Z)', r"\1\1", text)
    return '"' + doubled.replace('"', '""') + '"'
