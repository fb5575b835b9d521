"""A change to try, which leaves the scenario as it is."""

from dataclasses import replace
from functools import partial

from envysim.config.section import dotted
from envysim.dashboard import kinds
from envysim.dashboard.document import CHOICES, CURRENT, RESOURCES, RIVALS, Key
from envysim.dashboard.parts import Control, Form, Part, Sheet, button
from envysim.dashboard.screens.fields import field
from envysim.dashboard.tasks import analysing
from envysim.dashboard.work import Work
from envysim.errors import InputError
from envysim.views.blocks import Paragraph

__all__ = ["controls", "results"]

_CHANGES, _START = (*CHOICES, "what_if"), (*CHOICES, "what_if_from")
_MOST_ITEMS = 50
_PROMPT = "choose…"
_GONE = "The change to {} is about something that the scenario no longer has. Remove it below."
_INVITATION = (
    "Choose a change, such as a rival's prices, a cost or a limit. You will see profit and shares "
    "with your prices held and set anew. The scenario itself stays as it is."
)


def _changeable(work: Work) -> dict[str, str]:
    """What can change, by its key under `[market]`."""
    items, owners = work.items[:_MOST_ITEMS], list(work.owners.items())[:_MOST_ITEMS]
    rivals = work.names_under(RIVALS)
    labels: dict[Key, str] = {
        **{("competitors", name, "prices"): f"All prices of {name}" for name in rivals},
        **{("competitors", name, "prices", item): f"Price: {item}" for item, name in owners},
        **{("resources", name, "limit"): f"Limit: {name}" for name in work.names_under(RESOURCES)},
        ("costs",): "All unit costs",
        **{("costs", item): f"Unit cost: {item}" for item in items},
        **{("caps", item): f"Most copies: {item}" for item in items},
        ("population",): "People in the market",
    }
    return {dotted(key): label for key, label in labels.items()}


def controls(work: Work) -> list[Part]:
    """The changes so far, and a way to add one."""
    labels, stated = _changeable(work), work.document.table(*_CHANGES)
    addable = {label: key for key, label in labels.items() if key not in stated}

    def add(text: str) -> None:
        if text in addable:
            work.set((*_CHANGES, addable[text]), "")

    def change(key: str, text: str) -> None:
        work.set((*_CHANGES, key), kinds.CHANGE.value(text) if text.strip() else "")

    rows = []
    for key in (key for key in stated if key not in ("drop", "add")):
        label = labels.get(key, key)
        to = field(work, f"What if: {label}", (*_CHANGES, key), kinds.CHANGE, "-10%, or 2.50")
        to = replace(to, act=partial(change, key), value=None if to.value == "" else to.value)
        remove = button(
            "Remove", partial(work.set, (*_CHANGES, key), None), "quiet", f"Remove {label}"
        )
        rows.append((label, to, remove))
    fields = [
        Control("Add a change", kinds.choice({_PROMPT: None} | addable), None, add),
        field(work, "Items that go", (*_CHANGES, "drop"), kinds.names(work.facts.items)),
    ]
    if spare := [column.column for column in work.facts.columns if column.role == "left out"]:
        fields.append(
            field(work, "Columns that become items", (*_CHANGES, "add"), kinds.names(spare))
        )
    if work.prices_of(CURRENT):
        start = kinds.choice({"the new list": None, "today's list": "current"})
        fields.append(field(work, "Start from", _START, start))
    return [Form(fields), *[Sheet("", ["Change", "By, or to", ""], rows)] * bool(rows)]


def _is_gone(work: Work, key: str) -> bool:
    """Whether a change is to a rival or a resource that has since been renamed or removed."""
    kind = key.partition(".")[0]
    if ("market", kind) not in (RIVALS, RESOURCES) or not work.facts.items:
        return False
    owners = (dotted((kind, name)) for name in work.names_under(("market", kind)))
    return not any(f"{key}.".startswith(f"{owner}.") for owner in owners)


def results(work: Work) -> list[Part]:
    """Before and after."""
    changes = {key: to for key, to in work.document.table(*_CHANGES).items() if to != ""}
    if not changes:
        return [Paragraph(_INVITATION)]
    if gone := [key for key in changes if _is_gone(work, key)]:
        work.status.fail(*(InputError(_GONE.format(key)) for key in gone))
        return []
    from_today = work.document.get(*_START) and work.prices_of(CURRENT)
    priced, part, found = None if from_today else work.plan(), work.market(), None
    if part is not None and (priced or from_today):
        found = work.ask(
            "Trying the change", analysing.what_if, part, priced and priced.plan, changes
        )
    return work.latest("what if", found)
