"""The limits of `[market]`: their tables, and the constraints that they state."""

import copy
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from envysim import size_limits
from envysim.config.section import Section, dotted
from envysim.errors import InputError, located
from envysim.market.constraints import Constraint
from envysim.market.terms import stated_limits
from envysim.schema import declared
from envysim.tables.items import ItemTable
from envysim.tables.names import Spellings
from envysim.tables.words import quoted

__all__ = ["Amount", "Count", "ItemNames", "Limits", "People", "PerItem"]


def _whole(number: float) -> float:
    if number % 1:
        raise InputError(f"{number} is not a whole number. Round it up or down.")
    return int(number)


People = Annotated[float, Field(ge=1, le=size_limits.PEOPLE), AfterValidator(_whole)]
Amount = Annotated[float, Field(ge=0, le=size_limits.AMOUNT)]
Count = Annotated[Amount, AfterValidator(_whole)]
_MOST_ENTRIES = 10**7  # in limits that apply to every item without listing them
_Items = list[str | int]
PerItem = Amount | dict[str, Amount] | None


class _Resource(Section):
    limit: Amount = declared(..., "Limit", "How much there is in a period.")
    use: PerItem = declared(None, "Use", "What each copy takes.")
    setup: PerItem = declared(None, "Set-up", "What it takes to make an item at all.")


class _Group(Section):
    limit: Count = declared(..., "Most together", "The most copies of these items together.")
    items: _Items = declared(..., "Items", "The members of the group.")


class _Variety(Section):
    limit: Count = declared(..., "Most on offer", "The most different items on offer.")
    items: _Items | None = declared(None, "Among", "The items that count.", hint="all items")


class _Exclusion(Section):
    items: _Items = declared(..., "Items", "At most one of these is on offer.", min_length=2)


class _Machine(Section):
    slots: Count = declared(..., "Slots", "The most copies that it makes.")
    items: _Items = declared(..., "Items", "What it can make.")
    stage: str = declared("machines", "Stage", "A copy takes a slot in each stage that lists it.")


class _Graph(Section):
    edges: dict[str, Annotated[_Items, Field(min_length=2, max_length=2)]] = declared(
        ..., "Edges", "The two nodes that each item joins."
    )


class ItemNames:
    """Turns the names that a scenario writes into the market's own."""

    def __init__(self, items: Iterable[str], where: str, *under: str) -> None:
        self.items = list(items)
        self.where = where
        self.path = ("market", *under)
        self.respelt: dict[str, str] = {}
        self.theirs: dict[str, str] = {}
        self.deals: list[str] = []
        self.discounts: list[str] = []
        self._spellings = Spellings(self.items)

    def with_offers(self, deals: list[str], discounts: list[str]) -> "ItemNames":
        """The same names, and also those that only a price list and its rules know."""
        wider = copy.copy(self)
        wider.deals, wider.discounts = deals, discounts
        wider._spellings = Spellings([*self.items, *self.theirs, *deals, *discounts])
        return wider if deals or discounts else self

    def leave_to(self, owners: Mapping[str, str]) -> None:
        """Mark some items as other sellers', so that naming one is an error that says so."""
        self.theirs = dict(owners)
        self.items = [item for item in self.items if item not in owners]

    @property
    def notes(self) -> list[str]:
        """Which names were taken for others."""
        took = f"Took {quoted(self.respelt)} to mean {quoted(self.respelt.values())}."
        return [took] if self.respelt else []

    def place(self, *key: object) -> str:
        """What messages call a key of `[market]`."""
        return f"{self.where}, {dotted([*self.path, *key])}"

    def fault(self, cause: str, remedy: str, *key: object) -> InputError:
        """The error for a key of `[market]`."""
        return InputError(cause, remedy=remedy, key=(*self.path, *map(str, key)), where=self.where)

    def listed(self, names: Iterable[object], *key: object) -> list[str]:
        """The items that a list under `key` names, each once."""
        found: dict[str, None] = {}
        for name in map(str, names):
            if (item := self._spellings.get(name)) is None:
                with located(*self.path, *map(str, key), where=self.where):
                    item = self._spellings.find(name, "")
            if item in self.theirs:
                cause = f"{item!r} is sold by {self.theirs[item]}."
                raise self.fault(cause, "Name only this seller's own items here.", *key)
            if item in found:
                raise self.fault(f"item {item!r} is named twice.", "Keep one.", *key)
            if item != name:
                self.respelt[name] = item
            found[item] = None
        return list(found)

    def amounts(self, given: Any, *key: object) -> dict[str, Any]:
        """An entry by item, from a table under `key` or from one number for all."""
        if not isinstance(given, Mapping):
            return {} if given is None else dict.fromkeys(self.items, given)
        return dict(zip(self.listed(given, *key), given.values(), strict=True))

    def tables(self, tables: Mapping[str, dict[str, Any]], *key: object) -> dict[str, Any]:
        """Tables by name, each with the market's own names in its list of `items`."""
        return {
            name: table | {"items": self.listed(table["items"], *key, name, "items")}
            if "items" in table
            else table
            for name, table in tables.items()
        }


class Limits(Section):
    """The keys of `[market]` that tie one item's production to another's."""

    resources: dict[str, _Resource] = declared(
        dict, "Resources", "Oven time, shelf space or a budget, which the items share."
    )
    groups: dict[str, _Group] = declared(
        dict,
        "Groups",
        "Limits on the copies of several items together. Groups may nest or overlap.",
    )
    machines: dict[str, _Machine] = declared(
        dict,
        "Machines",
        "Each copy takes a slot on any machine that lists it: a transversal matroid.",
    )
    graphs: dict[str, _Graph] = declared(
        dict,
        "Graphs",
        "What is made holds no cycle, so each item is made at most once: a graphic matroid.",
    )
    variety: Count | dict[str, _Variety] = declared(
        dict,
        "Variety",
        "Limits on how many different items are on offer. A number alone counts all items.",
    )
    exclusions: dict[str, _Exclusion] | list[Annotated[_Items, Field(min_length=2)]] = declared(
        dict,
        "Exclusions",
        "Sets of items of which at most one is on offer. A list of lists is a short form.",
    )

    def constraints(self, names: ItemNames, table: ItemTable) -> list[Constraint]:
        """Every constraint. What the scenario says of an item overrides the item table."""
        rows = len(self.resources) + len(self.variety if isinstance(self.variety, dict) else ())
        listed_in_full = [
            r for r in self.resources.values() if float not in (type(r.use), type(r.setup))
        ]
        entries = (rows - len(listed_in_full)) * len(names.items)
        size_limits.refuse_above(
            entries, _MOST_ENTRIES, "limits × items", "Use fewer.", names.where
        )
        given = self.model_dump(include=set(Limits.model_fields), exclude_none=True, warnings=False)
        given["resources"] = {name: self._resource(name, names, table) for name in self.resources}
        for key in ("groups", "machines", "variety", "exclusions"):
            if isinstance(given[key], dict):
                given[key] = names.tables(given[key], key)
        if isinstance(self.exclusions, list):
            given["exclusions"] = [names.listed(items, "exclusions") for items in self.exclusions]
        for name, graph in self.graphs.items():
            edges = names.amounts(graph.edges, "graphs", name, "edges")
            given["graphs"][name]["edges"] = {item: list(map(str, e)) for item, e in edges.items()}
        return list(stated_limits(given, names.items))

    def _resource(self, name: str, names: ItemNames, table: ItemTable) -> dict[str, Any]:
        given = self.resources[name]
        if given.use is None and given.setup is None and name not in table.use | table.setup:
            others = [other for other in self.resources if other != name]
            known = f" The other resources are {quoted(others)}." if others else ""
            remedy = (
                "Correct its name, add use = { ITEM = AMOUNT }, or give it a column in the item "
                f"table.{known}"
            )
            raise names.fault("no item uses this resource.", remedy, "resources", name)
        use: dict[str, Any] = table.use.get(name, {}) | names.amounts(
            given.use, "resources", name, "use"
        )
        setup: dict[str, Any] = table.setup.get(name, {})
        setup = setup | names.amounts(given.setup, "resources", name, "setup")
        return {"limit": given.limit, "use": use, "setup": setup}
