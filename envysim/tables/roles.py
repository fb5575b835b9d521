"""The roles that a column can have: the headers that name each, and what its cells must be."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import pyarrow as pa

from envysim.tables.numbers import are_numbers
from envysim.tables.words import word_key

_CURRENCY = re.compile(r"( in)? (usd|eur|gbp|chf|jpy|cad|aud)$|^# (?=\w)")
_NUMBERING = "(?: (?:id|name|no|nr|num|number|code|key|ref|#))?"
_YES = "1([.,]0)?|[ytx]|yes|true|ja|oui|s[ií]|accept(ed)?|buy|bought"
_NO = "0([.,]0)?|[nf]|no|false|nein|nee|non|declined?|reject(ed)?"
_TRUTH = re.compile(f"(?P<no>{_NO})|{_YES}")
_WORDED_TRUTH = re.compile(
    rf"(?P<no>{_NO}|(no|nein|non)([,.!:;]| [-–(]| (i|thanks)\b).*|(i )?would(n.t| not) buy.*)"
    rf"|{_YES}|(yes|ja|oui|s[ií])\b.*|(i )?would buy.*"
)
DATE_CELL = r"^(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}([ T,].*)?|\d\d?:\d\d.*)$"
PAIR = re.compile(r"(?i)(y|n)(?:es|o)?[\W_]*(y|n)(?:es|o)?")  # two answers in one cell, as "yn"
POSITION = re.compile(
    r"(?i)(?:(?:alt|alternative|choice|concept|option|profile|card)[ _]?)?(\d+|[a-z])(?:\.0)?"
)


def truth_of(text: str, *, worded: bool = False) -> bool | None:
    """True for a cell that says yes, False for no, and None for anything else.

    >>> [truth_of(text, worded=True) for text in ("Yes, I would", "0", "No idea")]
    [True, False, None]
    """
    found = (_WORDED_TRUTH if worded else _TRUTH).fullmatch(text.casefold())
    return found["no"] is None if found else None


def has_amounts(cells: pa.Array) -> bool:
    """Whether at least half of the cells are numbers."""
    return bool(2 * are_numbers(cells).sum() >= len(cells))


def has_answers(cells: pa.Array) -> bool:
    """Whether most cells say yes or no."""
    return 2 * sum(truth_of(t, worded=True) is not None for t in cells.to_pylist()) > len(cells)


def has_pairs(cells: pa.Array) -> bool:
    """Whether most cells hold two answers, and not all the same two: "NY" is also a state."""
    pairs = list(filter(PAIR.fullmatch, cells.to_pylist()))
    return 2 * len(pairs) > len(cells) and len(set(pairs)) > 1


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

    @property
    def pattern(self) -> re.Pattern[str]:
        """What the `header_key` of a header that names this role matches."""
        return _pattern(self.headers, self.is_label)

    def is_headed(self, header: str) -> bool:
        """Whether a header names this role."""
        return bool(self.pattern.fullmatch(header_key(header)))

    def or_headed(self, headers: str) -> "Role":
        """This role, for a kind of table in which more headers name it."""
        return self._replace(headers=f"{self.headers}|{headers}")


@lru_cache(maxsize=256)
def _pattern(headers: str, is_label: bool) -> re.Pattern[str]:
    return re.compile(f"(?:{headers})s?{_NUMBERING * is_label}".replace(" ", " ?"))


@lru_cache(maxsize=1024)
def header_key(header: str) -> str:
    """A header's words, without a currency."""
    return _CURRENCY.sub("", word_key(header))


CONSUMER = Role(
    "id",
    "names the consumers",
    "consumer|customer|respondent|id|(full )?name|buyer|bidder|client|user|person|participant"
    "|subject|shopper|member|household|response|resp|cust|who|uid|uuid|pid|kunde|cliente"
    r"|.+\sid",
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
    "((list|unit|selling|sale|retail|regular|current|closing|variant) )?price"
    "|(regulärer )?preis|prix|precio",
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
REMARK = Role(
    "remark",
    "holds remarks",
    "note|comment|remark|description|e mail|date|time(stamp)?|source|status",
)
TOTAL = Role(
    "total",
    "sums up others",
    "((grand|sub|column|row|overall) )?(totals?|sums?|averages?|avg|mean|median)"
    r"(\s(all|of\s.*|value|wtp|sum|result|général|general))?"
    "|summe|gesamt(summe|ergebnis)?|totaal|totale|somme|suma|итого|合計|合计|总计",
)
ITEM_FACT = Role(
    "fact",
    "describes the items",
    "sku|ean|upc|gtin|plu|asin|isbn|bar code|code|art(ikel|icle)? (nr|no|nummer|number)|cogs"
    "|(sku|ean|item|product|article|part|stock|catalog(ue)?) (id|code|no|nr|number|ref|#)"
    "|(unit )?cost|(list|current|unit|retail|shelf) price|rrp|msrp",
)

_USUAL = (ITEM, CONSUMER, VALUE, PRICE, QUANTITY, CAP, COST, COUNT, SEGMENT, INDEX)

# A shop's exports
TITLE = Role("item", "names the items", "title|name")
VARIANT = Role(
    "variant",
    "names the sizes or variants",
    r"(variation|variant|price point)( (name|title))?|size|option \d? value( \d)?"
    r"|attribute \d value",
)
DATE = Role("date", "holds the dates", "(order |sale )?date|day|week|month|time|timestamp|period")

# Studies
RESPONDENT = CONSUMER.or_headed("(sys )?respnum|case|individual|panell?ist")._replace(
    name="respondent", purpose="names the respondents"
)
TRIP = Role("task", "", "trip|occasion|visit|basket|transaction", is_label=True)
TASK = TRIP.or_headed(
    "(choice )?(task|set|situation)|choice id|question|ques|q|chid|obs|observation|scenario|card"
)._replace(purpose="says which rows were on offer together")
ALTERNATIVE = Role(
    "alternative",
    "names the alternatives",
    "alt|alternative|concept|option|profile|position",
    is_label=True,
)
CHOICE = Role("chosen", "says what was chosen", "chosen|choice|choose|chose|selected|pick(ed)?")
BUY = Role(
    "buy",
    "says whether they would buy it",
    r"((would|will|did) )?(buy|bought|purchased?|accept(ed)?)|dual response( buy)?"
    r"|would you\b.*\b(buy|pay|purchase|accept)\b.*",
    has_answers,
)
CHOSEN = CHOICE.or_headed(f"{BUY.headers}|response|answer|yes( no)?|y|r")
ANSWER = Role(
    "answer",
    "holds the answers, yes or no",
    rf"((first|initial|second|follow up) )?({CHOSEN.headers}|(resp|ans) \d|declined?"
    "|rejected|converted|conversion|sold"
    r"|decision|outcome|vote|(purchase )?(intent|likelihood))( (\d|up|down|high(er)?|low(er)?))?",
)
ANSWER_PAIR = Role("answer", "holds both answers", "yy|yn|ny|nn")
SHOWN_PRICE = Role(
    "price",
    "is the price",
    "((price|amount) )?(shown|offered|quoted|displayed|asked|asking|tested|paid|charged)"
    "( (price|amount))?|(offer|test|purchase|transaction|shelf) price|price point",
    has_amounts,
)
_NEXT_BID = "(bid|price|offer|t) ({0})|({0}) (bid|price|offer)"
HIGHER = Role(
    "higher", "is the bid after a yes", _NEXT_BID.format("u|up(per)?|h|hi|high(er)?|if yes")
)
LOWER = Role("lower", "is the bid after a no", _NEXT_BID.format("d|down|l|lo|low(er)?|if no"))
NONE = Role(
    "none",
    "stands for buying nothing",
    "((u|b|beta|asc|util(ity)?|is|dual( response)?) )?(none( of (these|them|the above))?|nothing"
    "|no (choice|purchase|buy)|opt out|outside( good)?|neither|(i )?would(n t| not) (buy|choose).*)"
    "( (option|alt(ernative)?|util(ity)?|(part )?worth|const(ant)?|asc|dummy))?",
)
AVAILABLE = Role(
    "available", "says what was on offer", "av|avail(able|ability)?|on offer", has_answers
)
WEIGHT = Role("weight", "is the respondents' weight", "(survey )?weight|wt|count")
DRAW = Role("draw", "counts the posterior draws", "draw")
FIT = Role(
    "fit",
    "is a measure of fit",
    "rlh|fit( statistic)?|pct cert|percent certainty|r2|r squared|rsq|(log|root) likelihood|loglik"
    "|ll|hit rate|parameters|npar|internal interview",
)


@lru_cache(maxsize=1024)
def role_of(header: str) -> Role | None:
    """The role that a header has in most tables, such as `CONSUMER` for "Customer ID"."""
    return next((role for role in _USUAL if role.is_headed(header)), None)
