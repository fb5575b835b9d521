"""An item, a rival or a limit is known by its name, so a change of name must reach every key."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from envysim.config.keys import SCENARIO, Declaration
from envysim.config.overrides import split_key
from envysim.dashboard.document import (
    CHANGES,
    CHOICES,
    CONJOINT,
    METHOD,
    PLAYS,
    RESOURCES,
    RIVALS,
    SEASON,
    SOURCES,
    YOURS,
    Document,
    Key,
    file_named,
)
from envysim.errors import InputError, dotted

__all__ = ["PRODUCTS", "renamed", "set_aside", "with_aside", "without_aside"]

PRODUCTS = (*CONJOINT, "products")

_Changes = Mapping[str, str | None]  # by name: the new name, or None to leave its entries out
_ASIDE = (*CHOICES, "aside")
_NAMED_AS_ITEMS = (PRODUCTS, ("market", "deals"), ("market", "categories"))


def set_aside(document: Document, absent: Iterable[str], theirs: Iterable[str]) -> Document:
    """A copy that is silent on absent items, and in our own terms also on those of rivals."""
    shared = [RIVALS, ("market", "categories"), ("dynamics",), ("policies",)]
    ours = [key for key in _terms(document) if key not in shared]
    lists = [("policies", name, "prices") for name in document.table("policies")]
    document = _with_changes(document, [*shared, *ours], dict.fromkeys(absent))
    document = _with_changes(document, [*ours, *lists], dict.fromkeys(theirs))
    for name in document.table(*RIVALS):
        if document.get(*RIVALS, name, "policy", "follow") == {}:
            document = document.set((*RIVALS, name, "policy"), None, keep=3)
    return document


def renamed(document: Document, key: Key, name: str) -> Document:
    """A copy in which the key's last part has another name, there and wherever it is meant."""
    table, old = key[:-1], key[-1]
    if name != old and name in document.table(*table):
        raise InputError(f"{name!r} is taken. Choose another name.")
    changes, shocks = {old: name}, ("dynamics", "shocks")
    document = _renamed_keys(document, table, changes)
    if table in _NAMED_AS_ITEMS:
        document = _with_changes(
            document, [*_terms(document), ("dynamics",), ("policies",)], changes
        )
        document = _renamed_keys(document, YOURS, changes)
        for listing in ((*CHANGES, "drop"), (*CHANGES, "add")):
            document = document.set(listing, _listed(document.get(*listing), changes))
    elif table == ("policies",):
        document = _renamed_keys(document, PLAYS, changes)
        if document.get(*METHOD, "policy") == old:
            document = document.set((*METHOD, "policy"), name)
    else:
        field = "sellers" if table == RIVALS else "limits"
        places = [(*shocks, shock, field) for shock in document.table(*shocks)]
        stock = [(*SEASON, "stock"), (*SEASON, "salvage")] * (table == RESOURCES)
        document = _with_changes(document, [*places, *stock], changes)
    if table in (PRODUCTS, RESOURCES):
        document = _renamed_keys(document, (*METHOD, "left"), changes)
    for place, start in (
        (CHANGES, ("market",)),
        (("sweep", "grid"), ()),
        (("sweep", "ranges"), ()),
    ):
        moved = {text: _moved(text, start, key, name) for text in document.table(*place)}
        document = _renamed_keys(document, place, moved)
    return document


def with_aside(whole: Document, in_force: Document, items: Iterable[str]) -> Document:
    """The scenario in force, with all that waits for some items where no command reads it."""
    waiting = {dotted(key): value for key, value in whole.leaves() if in_force.get(*key) != value}
    return in_force.set(_ASIDE, {"items": sorted(items), "keys": waiting}) if waiting else in_force


def without_aside(saved: Document) -> tuple[Document, list[str]]:
    """The reverse of `with_aside`. What was changed in the file since then stays as it is."""
    document, items = saved.set(_ASIDE, None), saved.get(*_ASIDE, "items")
    items = [*map(str, items)] if isinstance(items, list) else []
    for text, value in saved.table(*_ASIDE, "keys").items():
        with suppress(InputError):
            key = split_key(text)
            if document.get(*key) in (None, _listed(value, dict.fromkeys(items))):
                document = document.set(key, value)
    return document, items


def _terms(document: Document) -> list[Key]:
    """The keys of `[market]` that name items, and not a file's columns."""
    return [("market", key) for key in document.table("market") if key not in SOURCES]


def _moved(text: str, start: Key, key: Key, name: str) -> str:
    """A dotted key, from `start`, after the last part of `key` has got another name."""
    with suppress(InputError):
        parts = [*start, *split_key(text)]
        place = len(parts) - 1 if key[:-1] == PRODUCTS else len(key) - 1
        if parts[place:][:1] == [key[-1]] and key[:-1] in (PRODUCTS, tuple(parts[:place])):
            parts[place] = name
            return dotted(parts[len(start) :])
    return text


def _renamed_keys(document: Document, key: Key, changes: Mapping[str, str]) -> Document:
    table = document.table(*key)
    return document.set(key, {changes.get(k, k): table[k] for k in table}) if table else document


def _with_changes(document: Document, keys: Iterable[Key], changes: _Changes) -> Document:
    for key in keys if changes else ():
        with suppress(KeyError):  # checking the scenario names an unknown key
            if (value := document.get(*key)) is not None:
                document = document.set(key, _changed(value, SCENARIO.at(*key), changes), len(key))
    return document


def _listed(value: Any, changes: _Changes) -> Any:
    if not isinstance(value, list):
        return value
    names = (_listed(e, changes) if isinstance(e, list) else changes.get(str(e), e) for e in value)
    return [name for name in names if name is not None]


def _changed(value: Any, declared: Declaration, changes: _Changes) -> Any:
    """A value with the changes made. None for a limit or a rule that is left with too few items."""
    if isinstance(value, list):
        names = declared.element and str in declared.element.forms
        return _listed(value, changes) if names else value
    if not isinstance(value, dict) or file_named(value):
        return value
    if (entry := declared.entry) is None:
        keys = declared.keys
        table = {k: _changed(v, keys[k], changes) if k in keys else v for k, v in value.items()}
        for key, listed in table.items():
            if isinstance(listed, list) and listed != value[key]:
                is_needed = keys[key].field.is_required()
                if len(listed) < (keys[key].bound("min_length") or is_needed):
                    return None
        return table
    if entry.forms == [Any]:
        return value
    if entry.forms == [str]:  # one item follows another
        value = {name: changes.get(str(other), other) for name, other in value.items()}
    pairs = (
        (name if entry.section else changes.get(name, name), _changed(each, entry, changes))
        for name, each in value.items()
    )
    return {name: each for name, each in pairs if name is not None and each is not None}
