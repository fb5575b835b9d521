"""The roles that a column can have: the headers that name each, and what its cells must be."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import pyarrow as pa

from envysim.tables.numbers import are_numbers
from envysim.tables.words import word_key

__all__ = ["Role", "has_amounts", "has_answers", "role_of", "truth_of"]

_CURRENCY = re.compile(r"( in)? (usd|eur|gbp|chf|jpy|cad|aud)$|^# (?=\w)")
_NUMBERING = "(?: (?:id|name|no|nr|num|number|code|key|ref|#))?"
_YES = re.compile(r"1([.,]0)?|[ytx]|true|accept(ed)?|buy|bought|(yes|ja|oui|s[ií])($|[,.!:;( ].*)")
_NO = re.compile(
    r"0([.,]0)?|[nf]|false|declined?|reject(ed)?|(no|nein|non)($|[,.!:;(].*| [-–i]\b.*)"
)


def truth_of(text: str) -> bool | None:
    """True for a cell that says yes, False for no, and None for anything else.

    >>> [truth_of(text) for text in ("Yes, I would", "0", "No idea")]
    [True, False, None]
    """
    word = text.casefold()
    return True if _YES.fullmatch(word) else False if _NO.fullmatch(word) else None


def has_amounts(cells: pa.Array) -> bool:
    """Whether at least half of the cells are numbers."""
    return bool(2 * are_numbers(cells).sum() >= len(cells))


def has_answers(cells: pa.Array) -> bool:
    """Whether most cells say yes or no."""
    return 2 * sum(truth_of(text) is not None for text in cells.to_pylist()) > len(cells)


class Role(NamedTuple):
    """What a column is for. `finding.Columns` finds the column that has it.

    Attributes:
        name: The option that names its column, and the plainest header.
        purpose: Completes "none of the columns …", as "is the price" does.
        headers: A regular expression for a header's words, in lower case and without a unit in
            brackets. A space matches a space or none, and a plural matches too.
        holds: Whether a column's first cells, less the missing ones, suit the role.
        is_label: Whether "id", "name", "no" or the like may follow the header.
    """

    name: str
    purpose: str
    headers: str
    holds: Callable[[pa.Array], bool] | None = None
    is_label: bool = False

    def is_headed(self, header: str) -> bool:
        """Whether a header names this role."""
        return bool(_pattern(self.headers, self.is_label).fullmatch(_key(header)))

    def or_headed(self, headers: str) -> "Role":
        """This role, for a kind of table in which more headers name it."""
        return self._replace(headers=f"{self.headers}|{headers}")


@lru_cache(maxsize=256)
def _pattern(headers: str, is_label: bool) -> re.Pattern[str]:
    return re.compile(f"(?:{headers})s?{_NUMBERING * is_label}".replace(" ", " ?"))


@lru_cache(maxsize=1024)
def _key(header: str) -> str:
    return _CURRENCY.sub("", word_key(header))


CONSUMER = Role(
    "id",
    "names the consumers",
    "consumer|customer|respondent|id|(full )?name|buyer|bidder|client|user|person|participant"
    "|subject|shopper|member|household|response|resp|cust|who|uid|uuid|pid|kunde|cliente",
    is_label=True,
)
ITEM = Role(
    "item",
    "names the items",
    "item|product|sku|good|article|lot|offer|option|alternative|artikel|produkt|produit|producto",
    is_label=True,
)
VALUE = Role(
    "value",
    "is the value",
    "value|valuation|wtp|willingness to pay|would pay|(max )?bid|(max|maximum|reservation) price"
    "|worth|amount|val|wert|valeur|valor|bid (amount|value|price)",
    has_amounts,
)
PRICE = Role(
    "price",
    "is the price",
    "((list|unit|selling|sale|retail|regular|current|closing|variant) )?price|preis|prix|precio",
    has_amounts,
)
QUANTITY = Role(
    "quantity", "is the quantity", "quantity|qty|units|copies|stock|production|make|menge"
)
CAP = Role("cap", "is the cap", "cap|capacity|limit|maximum|max( (copies|quantity|units))?")
COST = Role("cost", "is the cost", "((unit|marginal) )?cost|cost per (unit|copy|item)|cogs|kosten")
COUNT = Role("count", "is the number of people", "count")
SEGMENT = Role("segment", "names the segments", "((customer|consumer) )?segment")
INDEX = Role("index", "numbers the rows", "index|row|no|nr|#|unnamed 0")

_USUAL = (CONSUMER, ITEM, VALUE, PRICE, QUANTITY, CAP, COST, COUNT, SEGMENT, INDEX)


@lru_cache(maxsize=1024)
def role_of(header: str) -> Role | None:
    """The role that a header has in most tables, such as `CONSUMER` for "Customer ID"."""
    other = CONSUMER if _key(header).endswith(" id") else None
    return next((role for role in _USUAL if role.is_headed(header)), other)
