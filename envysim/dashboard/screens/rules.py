"""Today's prices, and the rules that a new list must keep to."""

from functools import partial

from envysim.config.section import dotted
from envysim.dashboard import kinds
from envysim.dashboard.document import CURRENT, DISCOUNTS
from envysim.dashboard.kinds import CHECK, MONEY
from envysim.dashboard.parts import Control, Form, Group, Part, Sheet
from envysim.dashboard.screens.fields import Column, by_item, by_name, column, declaration, setting
from envysim.dashboard.work import Work
from envysim.errors import InputError
from envysim.wording import listed

__all__ = ["controls"]

_PRICES = ("market", "prices")
_OFFER = (*_PRICES, "offer")

_CATEGORIES, _DEALS = ("market", "categories"), ("market", "deals")
_USUAL = ("min", "max", "step", "endings", "max_change")


def controls(work: Work) -> list[Part]:
    """The rules item by item, those that tie items together, and deals."""
    note, deals = "An empty cell sets no rule. Endings are such as 0.49; 0.99.", work.deals
    usual = [column(CURRENT, kind=MONEY, takes_one_for_all=False)]
    usual += [column((*_PRICES, key)) for key in _USUAL]
    sheet, *pager = by_item(work, "Prices and their rules", usual, note, deals)
    assert isinstance(sheet, Sheet)
    names = [None, *(str(row[0]) for row in sheet.rows[1:])]
    rows = [[*row, _must_offer(work, name)] for row, name in zip(sheet.rows, names, strict=True)]
    rarer = [column((*_PRICES, key)) for key in ("fixed", "allowed")]
    rarer += [column((*_PRICES, "min_margin"), kind=kinds.SHARE), column((*_PRICES, "tax"))]
    sources = work.document, work.facts.given
    used = any(source.get(*each.key) is not None for each in rarer for source in sources)
    taxed = "Posted prices include the tax; revenue and profit do not."
    order = "From the cheapest to the dearest, such as small, medium, large."
    return [
        Sheet(sheet.title, [*sheet.headings, "Must be offered"], rows, note),
        *pager,
        Form([setting(work, (*_PRICES, "max_changes"))]),
        Group(
            by_item(work, "", rarer, taxed, deals),
            "open" if used else "fold",
            "Fixed and allowed prices, margins and tax",
        ),
        by_name(work, "Ladders", (*_PRICES, "ladders"), "ladder", note=order),
        by_name(work, "One price for several items", (*_PRICES, "same"), "set"),
        _deals(work),
    ]


def _deals(work: Work) -> Group:
    members = Column("Items", (), kinds.names(work.facts.items))
    parts = column(("of",), [*work.names_under(_CATEGORIES), *work.items], _DEALS)
    sheets = [
        by_name(
            work,
            "Categories",
            _CATEGORIES,
            "category",
            [members],
            declaration(_CATEGORIES).help,
            [],
        ),
        by_name(work, "Deals", _DEALS, "deal", [parts], declaration(_DEALS).help),
        by_name(
            work,
            "Discounts",
            DISCOUNTS,
            "segment",
            [Column("Off the bill, %", (), kinds.DISCOUNT, "10; or 0 10 20; or up to 50", True)],
            f"{_segments(work)} Give one share, several to choose from, or the most.",
            {},
        ),
    ]
    used = any(work.document.get(*key) for key in (_CATEGORIES, _DEALS, DISCOUNTS))
    return Group(sheets, "open" if used else "fold", "Deals and discounts")


def _segments(work: Work) -> str:
    if segments := work.facts.segments:
        return f"Name a segment: {listed(segments, link='or')}."
    return "First give a column the role “segment”, under Data."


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
