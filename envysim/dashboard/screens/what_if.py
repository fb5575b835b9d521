"""A change to try, which leaves the scenario as it is."""

from dataclasses import replace
from functools import partial
from typing import Any

from envysim.config.overrides import split_key
from envysim.config.section import dotted
from envysim.dashboard import kinds
from envysim.dashboard.document import (
    CHANGES,
    CHOICES,
    CURRENT,
    DISCOUNTS,
    RESOURCES,
    RIVALS,
    SALES,
    SEASON,
    Document,
    File,
    Key,
)
from envysim.dashboard.parts import Control, Form, Part, Sheet, button
from envysim.dashboard.screens.fields import field
from envysim.dashboard.screens.rivals import replying
from envysim.dashboard.tasks import analysing, reading
from envysim.dashboard.work import Work
from envysim.errors import InputError
from envysim.views.blocks import Paragraph

__all__ = ["controls", "results"]

_START, _TABLE = (*CHOICES, "what_if_from"), ("market", "table")
_MOST_ITEMS = 50
_PROMPT = "choose…"
_GONE = "The change to {} is about something that the scenario no longer has. Remove it below."
_COMING = (
    "What comes is a column that is left out under Data; or one of your items or deals, with the "
    "market without it as the start. For a new item, first add data that has it."
)
_NEW_DEAL = ("deals", "new deal", "of")
_INVITATION = (
    "Choose a change, such as a rival's prices, a cost, a limit or a deal. You will see profit and "
    "shares with your prices held and set anew. The scenario itself stays as it is."
)


def _changeable(work: Work) -> dict[str, str]:
    """What can change, by its key under `[market]`."""
    items, owners = work.items[:_MOST_ITEMS], list(work.owners.items())[:_MOST_ITEMS]
    rivals = work.names_under(RIVALS)
    labels: dict[Key, str] = {
        **{("competitors", name, "prices"): f"All prices of {name}" for name in rivals},
        **{("competitors", name, "prices", item): f"Price: {item}" for item, name in owners},
        **{("resources", name, "limit"): f"Limit: {name}" for name in work.names_under(RESOURCES)},
        **{("season", "stock", name): f"Stock: {name}" for name in work.stocks[:_MOST_ITEMS]},
        **({_NEW_DEAL: "A new deal, of"} if work.document.get("market", "categories") else {}),
        **{(*DISCOUNTS[1:], name): f"Discount: {name}" for name in work.facts.segments},
        ("costs",): "All unit costs",
        **{("costs", item): f"Unit cost: {item}" for item in items},
        **{("caps", item): f"Most copies: {item}" for item in items},
        **({} if work.document.get(*SALES) else {("population",): "People in the market"}),
    }
    return {dotted(key): label for key, label in labels.items()}


def controls(work: Work) -> list[Part]:
    """The changes so far, and a way to add one."""
    labels, stated = _changeable(work), work.document.table(*CHANGES)
    addable = {label: key for key, label in labels.items() if key not in stated}

    def add(text: str) -> None:
        if text in addable:
            work.set((*CHANGES, addable[text]), "")

    def change(key: str, text: str) -> None:
        work.set((*CHANGES, key), _cell(work, key)[0].value(text) if text.strip() else "")

    rows = []
    for key in (key for key in stated if key not in ("drop", "add")):
        label = labels.get(key, key)
        to = field(work, f"What if: {label}", (*CHANGES, key), *_cell(work, key))
        to = replace(to, act=partial(change, key), value=None if to.value == "" else to.value)
        remove = button(
            "Remove", partial(work.set, (*CHANGES, key), None), "quiet", f"Remove {label}"
        )
        rows.append((label, to, remove))
    offers = [*work.deals, *work.discounts]
    going, coming = [*work.facts.items, *offers], [*_left_out(work), *work.items, *offers]
    fields = [
        Control("Add a change", kinds.choice({_PROMPT: None} | addable), None, add),
        field(work, "Items that go", (*CHANGES, "drop"), kinds.names(going)),
        field(work, "Items that come", (*CHANGES, "add"), kinds.names(coming)),
        *replying(work),
    ]
    if _has_todays_list(work):
        start = kinds.choice({"the new list": None, "today's list": "current"})
        fields.append(field(work, "Start from", _START, start))
    return [
        Form(fields, note=_COMING),
        *[Sheet("", ["Change", "By, or to", ""], rows)] * bool(rows),
    ]


def _has_todays_list(work: Work) -> bool:
    """Whether a change can start from it. A season starts from its plan."""
    return bool(work.prices_of(CURRENT)) and not work.document.get(*SEASON)


def _cell(work: Work, key: str) -> tuple[kinds.Kind, str]:
    """What a change is typed as, and its hint."""
    if key == dotted(_NEW_DEAL):
        parts = [*work.document.table("market", "categories"), *work.items]
        return kinds.names(parts), "categories, or items"
    if key.startswith(dotted(DISCOUNTS[1:])):
        return kinds.DISCOUNT, "% off: 10; or 0 10 20; or up to 50"
    is_money = key.startswith(("costs", "competitors"))
    return kinds.CHANGE, "-10%, or 2.50" if is_money else "-10%, or 40"


def _left_out(work: Work) -> list[str]:
    return [column.column for column in work.facts.columns if column.role == "left out"]


def _is_gone(work: Work, key: str) -> bool:
    """Whether a change is to an item, a rival or a resource that has since been removed."""
    kind, *rest = split_key(key)
    if not rest or not work.facts.items:
        return False
    if ("market", kind) in (RIVALS, RESOURCES) and rest[0] not in work.names_under(
        ("market", kind)
    ):
        return True
    return rest[-1] in work.absent


def _for_each_item(work: Work, key: str, amount: Any) -> Any:
    """A rival's prices are a table by item, so one amount is spelt out for each."""
    path = ("market", *split_key(key))
    if path[:2] == RIVALS and path[3:] == ("prices",) and not isinstance(amount, str):
        return {item: amount for item, owner in work.owners.items() if owner == path[2]}
    return amount


def _with_columns(part: Document, names: list[str]) -> Document:
    """The market in which some columns that are left out are items."""
    for name in names:
        found = next(each for each in reading.columns_of(part) if each.column == name)
        part = part.set(_TABLE, found.changes["item"])
    return part


def results(work: Work) -> list[Part]:
    """Before and after."""
    changes = {key: to for key, to in work.document.table(*CHANGES).items() if to != ""}
    if isinstance(parts := changes.get(dotted(_NEW_DEAL)), list) and len(parts) < 2:
        return [Paragraph("Add a second part to the deal.")]
    if not changes:
        return [Paragraph(_INVITATION)]
    if gone := [key for key in changes if _is_gone(work, key)]:
        work.status.fail(*(InputError(_GONE.format(key)) for key in gone))
        return []
    changes = {key: _for_each_item(work, key, to) for key, to in changes.items()}
    added = changes["add"] if isinstance(changes.get("add"), list) else []
    coming = [name for name in _left_out(work) if name in added]
    if (part := work.market(coming=coming)) is None:
        return work.latest("what if", None)
    start: str | File | None = None  # the best list, for a market that has yet to be priced
    if work.document.get(*_START) and _has_todays_list(work):
        start = "current"
    elif not added:
        if (priced := work.plan()) is None:
            return work.latest("what if", None)
        start = priced.plan
    asked = _with_columns(part, coming), start, changes
    return work.latest("what if", work.ask("Trying the change", analysing.what_if, *asked))
