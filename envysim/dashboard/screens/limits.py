"""Costs and supply limits."""

from dataclasses import replace
from functools import partial

from envysim.dashboard import kinds
from envysim.dashboard.document import METHOD, RESOURCES, SALES, SEASON
from envysim.dashboard.parts import Form, Group, Part, button
from envysim.dashboard.screens.fields import by_item, by_name, column, setting, settings
from envysim.dashboard.work import Work
from envysim.views.blocks import Paragraph
from envysim.wording import listed

__all__ = ["controls"]

_TO_ORDER = ("market", "made_to_order")
_YES_UNLESS = kinds.choice({"yes": None, "no": False})
_OTHERS = {
    "variety": ("Variety", "variety limit", ""),
    "groups": ("Groups", "group", "Copies of several items."),
    "exclusions": ("Exclusions", "exclusion", "At most one of these is on offer."),
    "machines": ("Machines", "machine", "Each copy takes a slot on any machine that lists it."),
}


def controls(work: Work) -> list[Part]:
    """The sheet of items and the resources, and the rarer limits behind folds."""
    names = work.names_under(RESOURCES)
    columns = [column(("market", key)) for key in ("costs", "fixed_costs", "caps")]
    columns += [column((*RESOURCES, name, "use"), heading=f"Use of {name}") for name in names]
    setups = [column((*RESOURCES, name, "setup"), heading=f"Set-up of {name}") for name in names]
    is_needed = not work.document.get(*SEASON)  # a season's stock may stand in for a limit
    resources = by_name(
        work,
        "Resources",
        RESOURCES,
        "resource",
        [column(("limit",), under=RESOURCES, is_required=is_needed)],
        "Oven time, shelf space, a budget. Each copy uses 1 of a new one until you say otherwise.",
        {"use": 1},
    )
    note = (
        "A fixed cost is paid once if any copy is made. You can paste a block from a spreadsheet."
    )
    parts: list[Part] = [*by_item(work, "Items", columns, note), *_waiting(work)]
    parts += [resources, _to_order(work)]
    if setups:
        used = any(work.document.get(*each.key) for each in setups)
        sheet = by_item(work, "", setups, "What it takes to make an item at all.")
        parts.append(Group(sheet, "open" if used else "fold", "Set-up amounts"))
    used = any(work.document.get("market", key) for key in _OTHERS)
    others = [
        by_name(work, title, ("market", key), noun, note=note)
        for key, (title, noun, note) in _OTHERS.items()
    ]
    return [*parts, Group(others, "open" if used else "fold", "Other limits"), _season(work)]


def _waiting(work: Work) -> list[Part]:
    text = f"What was typed for {listed(work.absent)} is kept, and applies if they come back."
    return [Paragraph(text, "aside")] if work.absent else []


def _to_order(work: Work) -> Form:
    """One key, shown as a tick for all items and as a list for some."""
    is_usual = bool(work.document.get(*SALES))
    every = setting(work, _TO_ORDER, kind=_YES_UNLESS if is_usual else kinds.CHECK)
    some = setting(work, _TO_ORDER, kind=kinds.names(work.items), heading="Or only these items")
    is_some = isinstance(every.value, list)
    some = replace(some, value=some.value if is_some else None, place="some to order", hint="")
    return Form([replace(every, value=None) if is_some else every, some])


def _season(work: Work) -> Group:
    by_row = ("stock", "salvage")
    note = (
        "One stock that must last several periods. Customers are one number, one for each period, "
        "or those by segment, as in regular = 90 60 40; tourist = 5 20 80."
    )
    parts: list[Part] = [Form(settings(work, SEASON, without=by_row), note=note)]
    if is_used := bool(work.document.get(*SEASON)):
        columns = [column((*SEASON, key)) for key in by_row]
        parts += by_item(work, "", columns, more=work.names_under(RESOURCES))
        parts.append(Form([button("No season", partial(_end_season, work))]))
    return Group(parts, "open" if is_used else "fold", "A season")


def _end_season(work: Work) -> None:
    for key in (SEASON, (*METHOD, "period"), (*METHOD, "left")):
        work.set(key, None)
