"""Names in cells, and finding a name that is spelt a little differently."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from envysim.errors import unknown
from envysim.tables.columns import encoded, filtered, may_match, texts, to_arrow, to_numpy
from envysim.tables.words import name_key

__all__ = ["GUARDED", "Spellings", "encode", "guarded", "tidy"]

GUARDED = r"^'('*[=+\-@\t\r])"  # what `csv_text` makes of a name that looks like a formula
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_MAYBE_UNTIDY = r"[^ -~]|  |['=]"


def tidy(name: str, is_text: bool = False) -> str:
    """A name with single spaces, composed accents and no invisible marks."""
    if is_text:
        name = re.sub(GUARDED, r"\1", re.sub(r'^="([^"]*)"$', r"\1", name))
    return " ".join(unicodedata.normalize("NFC", name.translate(_INVISIBLE)).split())


def guarded(cell: Any) -> Any:
    """A cell for CSV. Text that a spreadsheet would run as a formula gets an apostrophe first."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def encode(cells: pa.Array, is_text: bool) -> tuple[pa.Array, NDArray[np.int32]]:
    """The different names in order of appearance, and each cell's position among them."""
    names, code = encoded(cells)
    untidy = may_match(names, _MAYBE_UNTIDY)
    if not untidy.any():
        return names, code
    mended = texts([tidy(name, is_text) for name in filtered(names, untidy).to_pylist()])
    merged = pc.replace_with_mask(names, to_arrow(untidy), mended).dictionary_encode()
    return merged.dictionary, to_numpy(merged.indices)[code]


class Spellings:
    """Finds known names whatever their letter case and spacing, where only one can be meant."""

    def __init__(self, known: Sequence[str], kind: str = "item") -> None:
        self._known, self._kind = set(known), kind
        self._ordered = known
        self._by_key: dict[str, str | None] = {}
        for name in known:
            key = name_key(tidy(name))
            self._by_key[key] = None if key in self._by_key else name

    def get(self, name: str) -> str | None:
        """The known spelling, or None."""
        return name if name in self._known else self._by_key.get(name_key(tidy(name)))

    def find(self, name: str, where: str) -> str:
        """The known spelling, or an `InputError` that suggests the nearest."""
        if (found := self.get(name)) is None:
            raise unknown(self._kind, name, self._ordered, where)
        return found
