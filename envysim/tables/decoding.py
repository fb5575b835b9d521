"""Text in whatever encoding it was saved, as UTF-8 with plain line ends."""

import codecs
import re
from collections.abc import Callable

from envysim.errors import InputError

__all__ = ["to_utf8"]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Python's codecs include some that are no character sets; a file must not pick those.
_CHARACTER_SETS = re.compile(
    r"utf-?(8(-sig)?|(16|32)(-?[lb]e)?)|(cp|windows)-?\d+|iso-?8859-\d+|latin-?\d|ascii"
    r"|mac-?(roman|cyrillic)|shift-?jis|gbk|gb2312|gb18030|big5|euc-?(jp|kr)|koi8-[ru]"
)
_OTHER_SCRIPTS = ("cp1251", "cp1250", "cp1253", "cp932", "gbk", "cp949", "cp950")
# Western text has few accents in a row, and none of the pairs that UTF-8 leaves.
_NOT_WESTERN = re.compile(
    rb"[\x81-\x9f\xa1-\xff]{4}|(?<![A-Za-z])[\xc0-\xff]{3}|[\xc2\xc3][\x80-\xbf]"
    rb"|[\x81\x8d\x8f\x90\x9d]|[a-z][\xa3\xa5\xb1\xbf][a-z]"
)
_FENCE = re.compile(rb"^[ \t]*```[\w-]*[ \t]*$", re.MULTILINE)
_SAMPLE = 4096


def to_utf8(
    data: bytes, where: str, encoding: str | None = None, to_set: Callable[..., str] | None = None
) -> tuple[bytes, list[str]]:
    """The text, and a note if its encoding was a guess. `to_set` words an option, if any exists."""
    notes: list[str] = []
    encoding = _known(encoding, where) if encoding else _marked(data)
    if encoding is None and not _is_utf8(data):
        encoding = "cp1252"
        notes.append(_check_western(data, where, to_set))
    if encoding is not None:
        try:
            data = data.decode(encoding).encode()
        except UnicodeError:
            raise InputError(
                f"{where} is not valid {encoding} text. Save it again as UTF-8."
            ) from None
    if not data.isascii():
        data = data.replace(codecs.BOM_UTF8, b"")  # joined files have one in the middle
    if b"\0" in data:
        data = data.replace(b"\0", b"")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"```" in data[:_SAMPLE]:
        data = _FENCE.sub(b"", data)
    return data.removesuffix(b"\x1a"), notes


def _known(encoding: str, where: str) -> str:
    name = encoding.lower().replace("_", "-")
    try:
        if _CHARACTER_SETS.fullmatch(name):
            return codecs.lookup(re.sub(r"^(windows|cp)-?", "cp", name)).name
    except LookupError:
        pass
    raise InputError(
        f"{where}: unknown encoding {encoding!r}. Give one such as utf-8, utf-16, cp1252 or cp932."
    )


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:_SAMPLE]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _check_western(data: bytes, where: str, to_set: Callable[..., str] | None) -> str:
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", data[:_SAMPLE])) > len(data[:_SAMPLE]) / 50:
        raise InputError(f"{where} is not text. Give a CSV, TSV, xlsx or Parquet file.")
    if odd := _NOT_WESTERN.search(data):
        word = _word_at(data, odd.start())
        readings = {name: word.decode(name, "replace") for name in _OTHER_SCRIPTS}
        clean = [
            f"{name} reads {text!r}" for name, text in readings.items() if "\ufffd" not in text
        ]
        option = f", or name its encoding: {to_set('encoding', 'NAME')}" if to_set else ""
        samples = f" There, {', '.join(clean)}." if clean and to_set else ""
        line = data.count(b"\n", 0, odd.start()) + 1
        raise InputError(
            f"{where}, line {line}: the file's encoding is neither UTF-8 nor Western Windows. "
            f"Save it as UTF-8{option}.{samples}"
        )
    first = re.search(rb"[\x80-\xff]", data)
    sample = _word_at(data, first.start() if first else 0).decode("cp1252")
    remedy = to_set("encoding", "NAME") if to_set else "save it as UTF-8"
    return f"Read {where} as Windows-1252, as in {sample!r}. If that is garbled, {remedy}."


def _word_at(data: bytes, position: int) -> bytes:
    edge = re.compile(rb'[,;\t\n\r"]')
    before = edge.split(data[max(0, position - 20) : position])[-1]
    return before + edge.split(data[position : position + 20])[0]
