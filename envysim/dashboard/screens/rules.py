"""Today's prices, and the rules that a new list must keep to."""

from functools import partial

from envysim.config.section import dotted
from envysim.dashboard import kinds
from envysim.dashboard.document import CURRENT
from envysim.dashboard.kinds import CHECK, COUNT, MONEY, NUMBERS
from envysim.dashboard.parts import Control, Form, Group, Part, Sheet
from envysim.dashboard.screens.fields import Column, by_item, by_name, field
from envysim.dashboard.work import Work
from envysim.errors import InputError

__all__ = ["controls"]

_PRICES = ("market", "prices")
_OFFER = (*_PRICES, "offer")

_USUAL = [
    Column("Today's price", CURRENT, MONEY, takes_one_for_all=False),
    Column("Lowest price", (*_PRICES, "min"), MONEY),
    Column("Highest price", (*_PRICES, "max"), MONEY),
    Column("Price step", (*_PRICES, "step"), MONEY),
    Column("Endings", (*_PRICES, "endings"), NUMBERS),
    Column("Most change, %", (*_PRICES, "max_change"), kinds.percent()),
]
_RARER = [
    Column("Fixed price", (*_PRICES, "fixed"), MONEY),
    Column("Allowed prices", (*_PRICES, "allowed"), NUMBERS),
    Column("Least margin, %", (*_PRICES, "min_margin"), kinds.percent(below=100)),
    Column("Tax, %", (*_PRICES, "tax"), kinds.percent()),
]


def controls(work: Work) -> list[Part]:
    """The rules item by item, and those that tie items together."""
    note = "An empty cell sets no rule. Endings are such as 0.49; 0.99."
    sheet, *pager = by_item(work, "Prices and their rules", _USUAL, note)
    assert isinstance(sheet, Sheet)
    names = [None, *(str(row[0]) for row in sheet.rows[1:])]
    rows = [[*row, _must_offer(work, name)] for row, name in zip(sheet.rows, names, strict=True)]
    changes = field(work, "Most prices to change", (*_PRICES, "max_changes"), COUNT, "any")
    items = Column("Items", ("items",), kinds.names(work.items), is_required=True)
    ladders = by_name(
        work,
        "Ladders",
        (*_PRICES, "ladders"),
        "ladder",
        [items, Column("Least gap", ("gap",), MONEY, "0")],
        "From the cheapest to the dearest, such as small, medium, large.",
    )
    same = by_name(work, "One price for several items", (*_PRICES, "same"), "set", [items])
    sources = work.document, work.facts.given
    used = any(source.get(*column.key) is not None for column in _RARER for source in sources)
    rarer = by_item(work, "", _RARER, "Posted prices include the tax; revenue and profit do not.")
    return [
        Sheet(sheet.title, [*sheet.headings, "Must be offered"], rows, note),
        *pager,
        Form([changes]),
        Group(rarer, "open" if used else "fold", "Fixed and allowed prices, margins and tax"),
        ladders,
        same,
    ]


def _must_offer(work: Work, item: str | None) -> Control:
    stated = work.document.get(*_OFFER)
    is_set = stated == "all" or (isinstance(stated, list) and item in [*map(str, stated)])
    is_set = is_set or item in (work.facts.given.get(*_OFFER) or ())
    key = _OFFER if item is None else (*_OFFER, item)
    label, act = f"Must be offered: {item or 'all items'}", partial(_set_offer, work, item)
    return Control(label, CHECK, is_set, act, key, place=dotted(key))


def _set_offer(work: Work, item: str | None, text: str) -> None:
    stated = work.document.get(*_OFFER)
    if item is None:
        work.set(_OFFER, "all" if text else None)
        return
    if not text and item in (work.facts.given.get(*_OFFER) or ()):
        raise InputError(f"The item table says that {item} must be offered. Change it there.")
    listed = work.items if stated == "all" else stated if isinstance(stated, list) else []
    others = [name for name in listed if str(name) != item]
    work.set(_OFFER, others + [item] * bool(text) or None)
