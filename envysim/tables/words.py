"""The words that headers use, and how names are compared and shown."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

__all__ = [
    "NO",
    "YES",
    "column_letters",
    "counted",
    "describes_people",
    "is_personal",
    "is_remark",
    "is_total",
    "may_name_item",
    "name_key",
    "quoted",
    "role_of",
    "shown",
    "word_key",
]


def _words(text: str) -> frozenset[str]:
    return frozenset(word.strip() for word in text.split(","))


_ROLES = {
    "consumer": _words(
        "consumer, customer, respondent, id, name, buyer, bidder, client, user, person, "
        "participant, subject, shopper, member, household, response, resp, cust, who, uid, uuid, "
        "pid, kunde, cliente"
    ),
    "item": _words(
        "item, product, sku, good, article, lot, offer, option, alternative, artikel, produkt, "
        "produit, producto"
    ),
    "value": _words(
        "value, valuation, wtp, willingness to pay, would pay, bid, max bid, max price, "
        "maximum price, reservation price, worth, amount, val, wert, valeur, valor, bid amount, "
        "bid value, bid price"
    ),
    "price": _words(
        "price, list price, unit price, selling price, sale price, retail price, current price, "
        "closing price, preis, prix, precio"
    ),
    "quantity": _words("quantity, qty, units, copies, stock, production, make, menge"),
    "cap": _words("cap, capacity, limit, max, maximum, max copies, max quantity, max units"),
    "cost": _words("cost, unit cost, cost per unit, cost per copy, marginal cost, cogs, kosten"),
    "count": _words("count"),
    "segment": _words("segment, customer segment, consumer segment"),
    "index": _words("index, row, no, nr, #, unnamed 0"),
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words}
_RUN_TOGETHER = {word.replace(" ", ""): role for word, role in _ROLE_OF.items()}
_NAMING = re.compile(r"(.+?) ?(id|name|no|nr|number|code|key|ref|#)")
_TOTAL = re.compile(
    r"((grand|sub|column|row|overall) ?)?(totals?|sums?|averages?|avg|mean|median)"
    r"( (all|of .*|value|wtp|sum|result|général|general))?"
    r"|summe|gesamt(summe|ergebnis)?|totaal|totale|somme|suma|итого|合計|合计|总计"
)
_ALSO_ITEMS = _words("good, offer, option, alternative, member, household, row, index")
_REMARKS = _words(
    "note, comment, remark, description, email, e mail, date, time, timestamp, source, status"
)
_ABOUT_PEOPLE = _words(
    "age, income, salary, gender, sex, zip, zip code, zipcode, postcode, postal code, year, "
    "birth year, region, store, wave, group, weight, survey weight, household size, children, "
    "education, duration, progress, score, rating, budget, phone, n, people, frequency"
)
YES = _words("1, 1.0, yes, y, true, t, x, ja, oui, si, sí, accept, accepted, buy, bought")
NO = _words("0, 0.0, no, n, false, f, nein, non, decline, declined, reject, rejected")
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


@lru_cache(maxsize=1024)
def role_of(header: str) -> str | None:
    """The role that a header names, such as "consumer" for "Customer ID"."""
    key = re.sub(r"( in)? (usd|eur|gbp|chf|jpy|cad|aud)$|^# (?=\w)", "", word_key(header))
    for word in (key, key.removesuffix("s")):
        if word in _ROLE_OF:
            return _ROLE_OF[word]
    if key.replace(" ", "") in _RUN_TOGETHER:
        return _RUN_TOGETHER[key.replace(" ", "")]
    if (named := _NAMING.fullmatch(key)) and _ROLE_OF.get(named[1]) in ("consumer", "item"):
        return _ROLE_OF[named[1]]
    return "consumer" if key.endswith(" id") or key == "full name" else None


def may_name_item(header: str) -> bool:
    """Whether a header that names a role could as well be an item: a "member" ticket, say."""
    return word_key(header).removesuffix("s") in _ALSO_ITEMS


def is_total(label: str, *, loosely: bool = False) -> bool:
    """Whether a label says that its cells sum up others; `loosely`, as in "North total" too."""
    key = word_key(label)
    ends = key.split()[:1] + key.split()[-1:] if loosely else ()
    return bool(_TOTAL.fullmatch(key)) or any(word in ("total", "subtotal") for word in ends)


def is_remark(header: str) -> bool:
    """Whether a header is one of those that exports add, such as "Comments"."""
    return word_key(header).removesuffix("s") in _REMARKS or word_key(header) in _REMARKS


def is_personal(name: str) -> bool:
    """Whether a name is a usual fact about people, such as "Age". Quick enough for every item."""
    return name.lower() in _ABOUT_PEOPLE


def describes_people(header: str) -> bool:
    """Whether a header sounds more like a fact about people than like an item."""
    return is_personal(word_key(header)) or is_remark(header) or role_of(header) is not None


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
