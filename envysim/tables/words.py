"""How names are compared and shown."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

__all__ = [
    "column_letters",
    "counted",
    "discount_name",
    "name_key",
    "plain_words",
    "quoted",
    "shown",
    "word_key",
]

_MOST_LISTED = 12
_LONGEST_SHOWN = 60


def name_key(name: str) -> str:
    """What two spellings of a name share: all but letter case, spacing and the form of accents."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


@lru_cache(maxsize=1024)
def word_key(header: str) -> str:
    """A header's words, without a unit in brackets: "Unit_Price ($)" gives "unit price"."""
    words = re.sub(r"[(\[].*?[)\]]", " ", header[:200])
    return " ".join(re.findall(r"[^\W_]+|#", words.casefold()))


def plain_words(header: str) -> str:
    """All of a header's words in lower case: "YearlyKg (est.)" gives "yearly kg est"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:400])
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def shown(text: str) -> str:
    """A cell in quotes, cut if it is long."""
    return repr(text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "…")


def quoted(names: Iterable[str], most: int = _MOST_LISTED) -> str:
    """Names in quotes, with the number of those that do not fit."""
    every: Sequence[str] = list(names)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(map(shown, every[:most])) + more


def counted(number: int, singular: str, plural: str = "") -> str:
    """A count with its noun.

    >>> counted(1, "round"), counted(2000, "copy", "copies")
    ('1 round', '2,000 copies')
    """
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"


def column_letters(position: int) -> str:
    """What a spreadsheet calls the column at a position counted from 0."""
    higher, letter = divmod(position, 26)
    return (column_letters(higher - 1) if higher else "") + chr(ord("A") + letter)


def discount_name(segment: str) -> str:
    """What a price list calls a segment's discount."""
    return f"{segment} discount"
