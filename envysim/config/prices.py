"""The table `[market.prices]`, and price lists that are given by item or by a file."""

import copy
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from envysim.config.files import Files, TableFile
from envysim.config.limits import Amount, Count, ItemNames, PerItem
from envysim.config.overrides import split_key
from envysim.config.section import Section, dotted
from envysim.errors import InputError, located
from envysim.schema import declared
from envysim.tables.items import ItemTable
from envysim.tables.options import PriceOptions
from envysim.tables.prices import PriceList, parse_price_list
from envysim.tables.words import quoted

__all__ = ["Listed", "RulesSection", "overriding", "prices_by_item", "read_listed"]


def _form(given: Any) -> str:
    is_file = isinstance(given, dict) and isinstance(given.get("file"), str)
    if is_file or isinstance(given, TableFile):
        return "with options"
    return "by item" if isinstance(given, dict) else "a path"


Listed = Annotated[
    Annotated[str, Tag("a path")]
    | Annotated[TableFile, Tag("with options")]
    | Annotated[dict[str, Amount], Tag("by item")],
    Discriminator(_form),
]
_BY_ITEM = (
    *("current", "min", "max", "step", "endings", "allowed"),
    *("fixed", "min_margin", "max_change", "tax"),
)
_Items = list[str | int]
_Amounts = Annotated[list[Amount], Field(min_length=1)]


class _Ladder(Section):
    items: _Items = declared(..., "Items", "From the cheapest to the dearest.", min_length=2)
    gap: Amount = declared(
        0,
        "Least gap",
        "Of two items on offer, the later costs at least this much more.",
        unit="money",
    )


class _Same(Section):
    items: _Items = declared(..., "Items", "Those on offer have one price.", min_length=2)


class _Discount(Section):
    allowed: _Amounts | None = declared(
        None, "Allowed discounts", "The plan chooses one of these.", unit="share"
    )
    max: Amount | None = declared(
        None, "Largest discount", "The plan chooses up to this, in steps of 0.05.", unit="share"
    )


class RulesSection(Section):
    """A seller's price rules, with today's list and the tax."""

    current: Listed | None = declared(
        None, "Today's price", "Today's list. A plan shows its gain over it.", unit="money"
    )
    min: PerItem = declared(None, "Lowest price", "No price is lower.", unit="money")
    max: PerItem = declared(None, "Highest price", "No price is higher.", unit="money")
    step: PerItem = declared(None, "Price step", "The price is a multiple of this.", unit="money")
    endings: _Amounts | dict[str, _Amounts] | None = declared(
        None,
        "Endings",
        "The price's fractional part is one of these, such as 0.49 and 0.99.",
        unit="money",
    )
    allowed: _Amounts | dict[str, _Amounts] | None = declared(
        None, "Allowed prices", "The price is one of these.", unit="money"
    )
    fixed: PerItem = declared(
        None,
        "Fixed price",
        "This price holds, whatever the step, the endings and the limit on changes say.",
        unit="money",
    )
    min_margin: PerItem = declared(
        None, "Least margin", "The least margin, as a share of the price without tax.", unit="share"
    )
    max_change: PerItem = declared(
        None, "Most change", "The most that a price moves from today's, up or down.", unit="share"
    )
    max_changes: Count | None = declared(
        None,
        "Most prices to change",
        "The most items that differ from today's list. Adding or withdrawing one counts.",
        hint="any",
    )
    offer: Literal["all"] | _Items | None = declared(
        None, "Must be offered", "These items stay on the list."
    )
    tax: PerItem = declared(
        None, "Tax", "Prices include it; revenue and profit do not.", unit="share"
    )
    tested: _Amounts | dict[str, _Amounts] | None = declared(
        None,
        "Tested range",
        "The lowest and highest price that a study asked about. They are the default bounds.",
        unit="money",
    )
    ladders: dict[str, _Ladder] | None = declared(
        None, "Ladders", "Items whose prices must rise in order, such as small, medium and large."
    )
    same: dict[str, _Same] | None = declared(
        None, "One price for several items", "Sets of items that share a price."
    )
    discounts: dict[str, Amount | _Discount] | None = declared(
        None, "Discounts", "By segment: a share off the bill, or some to choose from.", unit="share"
    )

    def keywords(
        self, names: ItemNames, table: ItemTable, files: Files, notes: list[str], key: str
    ) -> dict[str, Any]:
        """The rules and the table's as `Market` takes them. `key` is their place in the file."""
        rules = self.model_dump(exclude={"current"}, exclude_none=True)
        if self.discounts and key != "prices":
            raise InputError(f"{names.place(key, 'discounts')}: only our own list has discounts.")
        for name, given in rules.items():
            if name in ("ladders", "same"):
                rules[name] = names.tables(given, key, name)
            elif isinstance(given, dict) and name != "discounts":
                rules[name] = names.amounts(given, key, name)
        if isinstance(self.offer, list):
            rules["offer"] = names.listed(self.offer, key, "offer")
        if self.current is not None:
            rules["current"] = prices_by_item(self.current, names, files, notes, key, "current")
        for name in (name for name in _BY_ITEM if table[name]):
            given = rules.get(name, {})
            each = [*names.items, *names.deals * (name != "tax")]
            given = given if isinstance(given, dict) else dict.fromkeys(each, given)
            rules[name] = overriding(table[name], given, names, notes, key, name)
        if table["offer"] and self.offer != "all":
            rules["offer"] = list(dict.fromkeys([*table["offer"], *rules.get("offer", ())]))
        for name in (name for name in ("ladders", "same") if table[name]):
            groups = _groups(table, name, names)
            rules[name] = overriding(groups, rules.get(name, {}), names, notes, key, name)
        return rules


def overriding(
    tabled: dict[str, Any], given: dict[str, Any], names: ItemNames, notes: list[str], *key: str
) -> dict[str, Any]:
    """An item table's column with the scenario's entries over it, and a note where they differ."""
    if both := [name for name, entry in given.items() if tabled.get(name, entry) != entry]:
        notes.append(f"{dotted([*names.path, *key])} overrides the item table for {quoted(both)}.")
    return tabled | given


def _groups(table: ItemTable, key: str, names: ItemNames) -> dict[str, Any]:
    """The ladders or same-price groups that a column names, with their items in row order."""
    groups: dict[str, Any] = {}
    for item, name in table[key].items():
        groups.setdefault(name, {"items": []})["items"].append(item)
        if key == "ladders" and item in table["gap"]:
            groups[name]["gap"] = table["gap"][item]
    if lone := [name for name, group in groups.items() if len(group["items"]) < 2]:
        raise InputError(
            f"{quoted(lone)} has only one of a seller's items, so it binds nothing under {key}.",
            remedy="Correct its spelling, or clear the cell.",
            key=("market", "items"),
            where=names.where,
        )
    return groups


def prices_by_item(
    listed: Listed, names: ItemNames, files: Files, notes: list[str], *key: str
) -> dict[str, Any]:
    """One seller's prices. A file may list other sellers' items too, and those are left out."""
    if isinstance(listed, dict):
        return names.amounts(listed, *key)
    items = [*names.items, *names.theirs, *names.deals, *names.discounts]
    found = read_listed(listed, items, files, names.where, dotted([*names.path, *key]))
    notes += found.notes
    return {item: price for item, price in found.prices.items() if item not in names.theirs}


def read_listed(
    named: str | TableFile, items: Sequence[str], files: Files, where: str, key: str
) -> PriceList:
    """The price list in the file that a scenario names under `key`."""
    file = TableFile(file=named) if isinstance(named, str) else named
    parts = split_key(key)
    with located(*parts, where=where):
        options = PriceOptions.checked(file.options, files.advice(*parts, named=named))

    def read() -> PriceList:
        found = parse_price_list(files.read(file.file), files.where(file.file), items, options)
        return found._replace(notes=files.brief(found.notes, file.file))

    return copy.deepcopy(files.remembered("prices", (file.file, options, *items), read))
