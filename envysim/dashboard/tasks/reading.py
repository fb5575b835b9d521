"""Scenarios from documents, and what their tables hold."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

from envysim.config import Scenario
from envysim.config.files import Files, TableFile
from envysim.config.prices import RulesSection, read_listed
from envysim.config.section import dotted
from envysim.dashboard.document import (
    CHOICES,
    ITEM_TABLE,
    METHOD,
    RESOURCES,
    SOURCES,
    Document,
    Key,
    file_named,
)
from envysim.errors import InputError, Setting
from envysim.market.market import Market
from envysim.market.stated import stated
from envysim.tables.formats import read_grid
from envysim.tables.inspection import ColumnRole, column_roles
from envysim.tables.items import read_items
from envysim.tables.options import ItemOptions, ValuationOptions

__all__ = [
    "WHERE",
    "Facts",
    "columns_of",
    "facts",
    "files_of",
    "names_file",
    "scenario_of",
    "sources_of",
    "tabled",
]

WHERE = "scenario"  # what the library's messages call a document

_GIVEN = ("caps", "costs", "fixed_costs", "resources", "prices", "competitors")
_SEED = (*METHOD, "seed")
_DEALS = (*CHOICES, "deals")  # their names alone, which a price list may have
_MOST_REMEMBERED = 3

_read: dict[tuple[str, ...], Files] = {}


@dataclass(frozen=True)
class Facts:
    """What the controls need to know of a scenario's files.

    Attributes:
        items: Ours and the rivals'.
        columns: The survey's columns.
        given: What an item table or a generator states, by the key that would override it.
        lists: The price lists that stand in files, by their key.
        error: Why the tables give no market.
        offered: The settings that `notes` propose, by their words.
        segments: Those that the rows belong to.
    """

    items: list[str] = field(default_factory=list)
    columns: list[ColumnRole] = field(default_factory=list)
    given: Document = field(default_factory=Document)
    lists: dict[Key, dict[str, Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    error: InputError | None = None
    offered: dict[str, Setting] = field(default_factory=dict)
    segments: list[str] = field(default_factory=list)


def names_file(value: Any) -> bool:
    """Whether a scenario gives a table as a file, and not by item."""
    return file_named(value) is not None


def scenario_of(document: Document) -> Scenario:
    """The checked scenario."""
    return Scenario(document.data, files_of(document), WHERE, WHERE)


def files_of(document: Document) -> Files:
    """Documents with the same files share what was parsed or estimated from them."""
    wanted = {name: file.content for name, file in document.files.items()}
    marks = [f"{name} {file.digest}" for name, file in document.files.items()]
    key = tuple(sorted(marks))
    _read[key] = files = _read.pop(key, None) or Files(Path(), wanted)
    for old in list(_read)[:-_MOST_REMEMBERED]:
        del _read[old]
    return files


def sources_of(document: Document) -> Document:
    """The part that `facts` depends on, which no mistake in a cost or a limit can spoil."""
    keys: list[Key] = [("market", key) for key in (*SOURCES, "items")]
    keys += [key for key in _list_keys(document) if names_file(document.get(*key))]
    seed = document.get(*_SEED)
    if document.get("market", "generator") and isinstance(seed, int) and seed > 0:
        keys.append(_SEED)
    part = document.only(*keys).set(_DEALS, [*document.table("market", "deals")] or None)
    if choice := document.table("market", "choice"):  # which decides how negative values are read
        is_survey = choice.get("kind") == "logit" and document.get("market", "valuations")
        scale = choice["scale"] if isinstance(choice.get("scale"), str) else 1
        part = part.set(("market", "choice", "kind"), choice.get("kind"))
        part = part.set(("market", "choice", "scale"), scale if is_survey else None)
    for name in document.table("market", "resources") if document.get("market", "items") else ():
        part = part.set(("market", "resources", name), {"limit": 0, "setup": {}})
    return part


def _list_keys(document: Document) -> list[Key]:
    rivals = document.table("market", "competitors")
    theirs = [("market", "competitors", name, "prices") for name in rivals]
    return [("market", "prices", "current"), *theirs]


def facts(part: Document) -> Facts:
    """Read the tables."""
    files, seed = files_of(part), part.get(*_SEED) or 0
    demand = part.only(*(("market", key) for key in (*SOURCES, "choice")))
    if not demand.table("market").keys() - {"table", "population", "choice"}:
        remedy = "Add sales, a survey or a study under Data."
        return Facts(error=InputError("Nothing says what people would pay.", remedy=remedy))
    columns = columns_of(demand)
    try:
        market = Scenario(demand.data, files, WHERE, WHERE).build_market(seed)
    except InputError as error:
        return Facts(columns=columns, error=error)
    drawn, lists = [rule.name for rule in market.constraints], {}
    # Pricing reports a fault in any other table. The controls can do without that table.
    with suppress(InputError):
        whole = part.set(("market", "prices"), None).set(("market", "competitors"), None)
        market = Scenario(whole.data, files, WHERE, WHERE).build_market(seed)
    notes = market.notes
    for key in _list_keys(part):
        with suppress(InputError):
            if (named := part.get(*key)) is not None:
                file = named if isinstance(named, str) else TableFile.checked(named)
                names = [*market.all_items, *(part.get(*_DEALS) or ())]
                found = read_listed(file, names, files, WHERE, dotted(key))
                lists[key] = _plain(found.prices)
                notes += tuple(found.notes)
    items, given = list(market.all_items), _given(market, drawn)
    segments = list(dict.fromkeys(filter(None, market.segments or ())))
    return Facts(items, columns, given, lists, list(notes), None, files.offered, segments)


def columns_of(document: Document) -> list[ColumnRole]:
    """The survey's columns; none if there is no survey, or it has not even a header."""
    name = document.get("market", "valuations")
    if isinstance(name, str) and (file := document.file(name)):
        options = document.table("market", "table")
        with suppress(InputError):
            ValuationOptions.checked(options)  # a key must not pass for an argument
            return column_roles(file.content, name, **options)
    return []


def tabled(document: Document, items: Sequence[str]) -> dict[Key, dict[str, Any]]:
    """What the item table says of some items, by the key that would override it."""
    named, resources = document.get(*ITEM_TABLE), list(document.table(*RESOURCES))
    with suppress(InputError):  # pricing gives the message
        table = TableFile.checked(named if isinstance(named, dict) else {"file": named})
        if file := document.file(table.file):
            options = ItemOptions.checked(table.options | {"unknown_items": "skip"})
            grid = read_grid(file.content, table.file, options, "items")
            found, rules = read_items(grid, options, items, resources), RulesSection.model_fields
            return {
                **{("market", *["prices"] * (k in rules), k): v for k, v in found.terms.items()},
                **{(*RESOURCES, name, "use"): use for name, use in found.use.items()},
                **{(*RESOURCES, name, "setup"): use for name, use in found.setup.items()},
            }
    return {}


def _given(market: Market, limits: Collection[str]) -> Document:
    """A market's terms by item. Of its resources, only those among `limits` have a real limit."""
    terms = stated(market)
    terms["costs"] = {item: cost for item, cost in terms["costs"].items() if cost}
    for name, resource in terms["resources"].items():
        if name not in limits:
            del resource["limit"]
    return Document({"market": {key: _plain(terms[key]) for key in _GIVEN}})


def _plain(value: Any) -> Any:
    """In the types that TOML has."""
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, float | Decimal):
        return int(value) if value == int(value) else float(value)
    return value
