"""The data in a TOML file, however an editor saved it; or what to mend in it."""

import logging
import re
import tomllib
from typing import Any

from envysim.errors import InputError
from envysim.tables.decoding import to_utf8
from envysim.tables.source import refuse_size

__all__ = ["LARGEST", "parse_toml"]

LARGEST = 2**26  # bytes; parsing takes many times that in memory
_DEEPEST = 32
_LONGEST_SHOWN = 80
_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
_ODD_SPACES = re.compile(r"""("(?:[^"\\\n]|\\.)*"?|'[^'\n]*'?)|[\u00a0\u2000-\u200b\u202f\u3000]""")
_REMEDIES = (
    (r"[“”‘’„]", 'Use straight quotes ("), not curly ones.'),
    (r'"[^"]*\\', "Write a path with / in place of each backslash."),
    (r"^\s*(;|//)", "Start a comment with #."),
    (r"^[^=]*:", "Write key = value, not key: value."),
    (r"=\s*(True|False|TRUE|FALSE|yes|no)\b", "Write true or false, in lower case."),
    (
        r"=\s*[$€£]?-?\d[\d.]*[, ']\d|=\s*[$€£.]|=\s*-?0\d|\d\s*[%$€£]",
        "Write a plain number, such as 1234.5 or 0.5.",
    ),
    (r"=\s*(#.*)?$", "Give a value, or remove the line."),
    (r"\{[^}]*$", "Keep a table in braces on one line, or give it a [heading] of its own."),
    (r",\s*\}", "Remove the comma before the closing brace."),
    (
        r"""(^|[{,\[.])\s*[\w-]+ +[\w-][\w -]*[=\]]|(^|[{,])[^"'=]*[^\x00-\x7f][^"'=]*=""",
        'Put quotes round a name with spaces or accents, as in "rye loaf" = 2.',
    ),
    (r"=\s*\[?\s*(?!true|false|inf|nan)[^\W\d]", "Put quotes round text."),
)


def parse_toml(data: bytes, where: str) -> dict[str, Any]:
    """The file's tables, or an `InputError` with the line at fault."""
    refuse_size(len(data), where, ceiling=LARGEST)
    data, notes = to_utf8(data, where)
    for note in notes:
        logging.getLogger("envysim").info(note)
    text = data.decode()
    try:  # text from a web page has spaces that TOML forbids outside quotes
        tables = tomllib.loads(_ODD_SPACES.sub(lambda found: found[1] or " ", text))
    except ValueError as error:
        raise InputError(_message(str(error), text, where)) from None
    except RecursionError:
        tables = None
    if tables is None or _is_deeper(tables, _DEEPEST):
        raise InputError(f"{where}: tables or lists are nested too deeply. Flatten them.")
    return tables


def _is_deeper(entry: Any, depth: int) -> bool:
    if not isinstance(entry, dict | list):
        return False
    inner = entry.values() if isinstance(entry, dict) else entry
    return not depth or any(_is_deeper(each, depth - 1) for each in inner)


def _message(fault: str, text: str, where: str) -> str:
    lines, place = text.rstrip().split("\n"), _PLACE.search(fault)
    if place is None:
        return f"{where} is not valid TOML: a number is too long. Shorten it."
    number = min(int(place[1] or len(lines)), len(lines))
    line, cause = lines[number - 1].strip(), fault[: place.start()]
    if re.search("overwrite|twice|[Dd]uplicate", cause):
        remedy = "Give each key and each [heading] once."
    else:
        hints = (hint for pattern, hint in _REMEDIES if re.search(pattern, line[:500]))
        remedy = next(hints, "Check its quotes, commas and brackets.")
    shown = line if len(line) <= _LONGEST_SHOWN else line[:_LONGEST_SHOWN] + "…"
    return f"{where}, line {number}: {shown!r} is not valid TOML ({cause}). {remedy}"
