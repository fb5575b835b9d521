"""Costs and supply limits."""

from envysim.dashboard import kinds
from envysim.dashboard.document import RESOURCES
from envysim.dashboard.kinds import COUNT, MONEY, NUMBER
from envysim.dashboard.parts import Form, Group, Part
from envysim.dashboard.screens.fields import Column, by_item, by_name, field
from envysim.dashboard.work import Work

__all__ = ["controls"]

_OTHERS = ("groups", "variety", "exclusions", "machines")


def controls(work: Work) -> list[Part]:
    """The resources, the sheet of items, and the rarer limits behind a fold."""
    names = work.names_under(RESOURCES)
    columns = [
        Column("Unit cost", ("market", "costs"), MONEY),
        Column("Fixed cost", ("market", "fixed_costs"), MONEY),
        Column("Most copies", ("market", "caps"), COUNT),
        *(Column(f"Use of {name}", (*RESOURCES, name, "use"), NUMBER) for name in names),
    ]
    setups = [Column(f"Set-up of {name}", (*RESOURCES, name, "setup"), NUMBER) for name in names]
    resources = by_name(
        work,
        "Resources",
        RESOURCES,
        "resource",
        [Column("Limit", ("limit",), NUMBER, is_required=True)],
        "Oven time, shelf space, a budget. Each copy uses 1 of a new one until you say otherwise.",
        {"use": 1},
    )
    to_order = field(
        work, "Made to order: nothing is made ahead", ("market", "made_to_order"), kinds.CHECK
    )
    note = (
        "A fixed cost is paid once if any copy is made. You can paste a block from a spreadsheet."
    )
    parts: list[Part] = [*by_item(work, "Items", columns, note), resources, Form([to_order])]
    if setups:
        used = any(work.document.get(*column.key) for column in setups)
        sheet = by_item(work, "", setups, "What it takes to make an item at all.")
        parts.append(Group(sheet, "open" if used else "fold", "Set-up amounts"))
    used = any(work.document.get("market", key) for key in _OTHERS)
    return [*parts, Group(_other_limits(work), "open" if used else "fold", "Other limits")]


def _other_limits(work: Work) -> list[Part]:
    items = Column("Items", ("items",), kinds.names(work.items), is_required=True)
    among = Column("Among", ("items",), items.kind, "all items")

    def most(heading: str, key: str = "limit") -> Column:
        return Column(heading, (key,), COUNT, is_required=True)

    sheets: dict[str, tuple[str, str, list[Column], str]] = {
        "variety": ("Variety", "variety limit", [most("Most on offer"), among], ""),
        "groups": ("Groups", "group", [most("Most together"), items], "Copies of several items."),
        "exclusions": ("Exclusions", "exclusion", [items], "At most one of these is on offer."),
        "machines": (
            "Machines",
            "machine",
            [most("Slots", "slots"), items],
            "Each copy takes a slot on any machine that lists it.",
        ),
    }
    return [by_name(work, sheet[0], ("market", key), *sheet[1:]) for key, sheet in sheets.items()]
