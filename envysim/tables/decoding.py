"""Text in whatever encoding it was saved, as UTF-8 with plain line ends."""

import codecs
import math
import re
from collections.abc import Callable

from charset_normalizer import from_bytes

from envysim.errors import InputError

__all__ = ["to_utf8"]

# Without a byte-order mark any even number of bytes passes for UTF-16, so that needs its NULs.
_NARROW = ["utf_8", "utf_16", "utf_32", "cp1252"]
_WIDE = ["utf_16", "utf_32", "utf_16_le", "utf_16_be"]
_FENCE = re.compile(rb"^[ \t]*```[\w-]*[ \t]*$", re.MULTILINE)
_ACCENTED = re.compile(r'[^,;\t\n\r"]{0,20}[^\x00-\x7f][^,;\t\n\r"]{0,20}')
_SAMPLE = 4096


def to_utf8(
    data: bytes, where: str, encoding: str | None = None, to_set: Callable[..., str] | None = None
) -> tuple[bytes, list[str]]:
    """The text, and a note if its encoding was a guess. `to_set` words an option, if any exists."""
    remedy = to_set("encoding", "NAME") if to_set else "save it as UTF-8"
    name = encoding or _likeliest_encoding(data)
    if name is None:
        raise InputError(
            f"{where} is not text in UTF-8, UTF-16, UTF-32 or Windows-1252, or it is cut short. "
            f"Give a CSV, TSV, xlsx or Parquet file; for other text, {remedy}."
        )
    notes = []
    if name != "utf_8" or encoding:
        text = _decoded(data, name, where)
        data = text.encode()
        if name == "cp1252" and not encoding and (word := _ACCENTED.search(text)):
            guess = f"Read {where} as Windows-1252, as in {word[0]!r}."
            notes.append(f"{guess} If that is garbled, {remedy}.")
    data = data.replace(codecs.BOM_UTF8, b"").replace(b"\0", b"")  # joined files have more marks
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"```" in data[:_SAMPLE]:
        data = _FENCE.sub(b"", data)
    return data.removesuffix(b"\x1a"), notes


def _likeliest_encoding(data: bytes) -> str | None:
    """Tables are no prose, so none is too messy; and what is valid Unicode is not Windows text."""
    is_wide = 8 * data.count(0, 0, _SAMPLE) > len(data[:_SAMPLE])
    found = from_bytes(data, threshold=math.inf, cp_isolation=_WIDE if is_wide else _NARROW)
    return min((match.encoding for match in found), key="cp1252".__eq__, default=None)


def _decoded(data: bytes, encoding: str, where: str) -> str:
    try:
        return data.decode(re.sub(r"(?i)^(windows|cp)[-_]?", "cp", encoding))
    except UnicodeError:
        raise InputError(f"{where} is not valid {encoding} text. Save it as UTF-8.") from None
    except (LookupError, ValueError):
        raise InputError(
            f"{where}: unknown encoding {encoding!r}. Give one such as utf-8, cp1251 or cp932."
        ) from None
