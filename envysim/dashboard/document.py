"""A scenario's data with its files. It holds mistakes too, as they were typed."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PureWindowsPath
from typing import Any

from envysim.config.files import file_keys
from envysim.config.overrides import value_at
from envysim.config.section import plain

__all__ = [
    "CHANGES",
    "CHOICES",
    "CONJOINT",
    "CURRENT",
    "DISCOUNTS",
    "ITEM_TABLE",
    "METHOD",
    "PLAYS",
    "RESOURCES",
    "RIVALS",
    "SALES",
    "SEASON",
    "SOURCES",
    "YOURS",
    "Document",
    "File",
    "Key",
    "file_named",
]

Key = tuple[str, ...]

CHOICES = ("params", "dashboard")  # what the command line takes as flags, such as the algorithm
METHOD, CHANGES, PLAYS = (*CHOICES, "method"), (*CHOICES, "what_if"), (*CHOICES, "plays")
YOURS = (*CHOICES, "prices")  # by item: a price, or false for an item that is withdrawn
ITEM_TABLE = ("market", "items")
CONJOINT = ("market", "conjoint")
CURRENT = ("market", "prices", "current")
DISCOUNTS = ("market", "prices", "discounts")
SALES, SEASON = ("market", "sales"), ("market", "season")
RESOURCES, RIVALS = ("market", "resources"), ("market", "competitors")

# The keys of `[market]` that demand comes from.
SOURCES = ("valuations", "generator", "table", "population", "conjoint", "offers", "sales")


@dataclass(frozen=True, eq=False, repr=False)
class File:
    """A file's content. Versions of a document share it."""

    content: bytes

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    def __repr__(self) -> str:
        return f"<File {self.digest}>"


@dataclass(frozen=True, eq=False, repr=False)
class Document:
    """A scenario that need not be valid. It never changes: an edit gives a new one."""

    data: dict[str, Any] = field(default_factory=lambda: {"market": {}})
    files: Mapping[str, File] = field(default_factory=dict)

    def get(self, *key: str) -> Any:
        """The value at a key, or None."""
        return value_at(self.data, key)

    def table(self, *key: str) -> dict[str, Any]:
        """The table at a key; an empty one if there is anything else."""
        return value if isinstance(value := self.get(*key), dict) else {}

    def set(self, key: Key, value: Any, keep: int = 1) -> Document:
        """A copy with one key set, or removed for None.

        A table that this leaves empty goes too, unless it is among the key's first `keep` parts.
        """
        return self.with_data(_with(self.data, key, value, keep))

    @property
    def title(self) -> str:
        """The market's own name; empty if it has none."""
        return name.strip() if isinstance(name := self.get("market", "name"), str) else ""

    def with_data(self, data: dict[str, Any]) -> Document:
        """A copy with other data. Short forms are written out, so that every limit has a name."""
        market = data["market"] if isinstance(data.get("market"), dict) else {}
        variety, exclusions = market.get("variety"), market.get("exclusions")
        if variety is not None and not isinstance(variety, dict):
            market = market | {"variety": {"variety": {"limit": variety}}}
        if isinstance(exclusions, list) and all(isinstance(each, list) for each in exclusions):
            named = {" or ".join(map(str, items)): {"items": items} for items in exclusions}
            market = market | {"exclusions": named}
        return replace(self, data=data | {"market": market})

    def with_file(self, name: str, content: bytes | None) -> Document:
        """A copy with a file added, replaced or, for None, removed."""
        files = {other: file for other, file in self.files.items() if other != name}
        if content is not None:
            files = {**self.files, name: File(content)}
        return replace(self, files=files)

    @cached_property
    def named_files(self) -> list[str]:
        """The files that the scenario names, whether or not they are here."""
        names = (table[key] for table, key in file_keys(plain(self.data)))
        return list(dict.fromkeys(name for name in names if isinstance(name, str)))

    def leaves(self, *key: str) -> Iterator[tuple[Key, Any]]:
        """Every value that is not a table with entries, and its key."""
        for name, value in self.table(*key).items():
            if isinstance(value, dict) and value:
                yield from self.leaves(*key, name)
            else:
                yield (*key, name), value

    def only(self, *keys: Key) -> Document:
        """The part that some result depends on, so that no other edit has it worked out again."""
        part = Document()
        for key in keys:
            part = part.set(key, self.get(*key))
        return replace(part, files={n: file for n in part.named_files if (file := self.file(n))})

    def file(self, name: str) -> File | None:
        """The file that the scenario means by a name. An upload has lost its folder."""
        return self.files.get(name) or self.files.get(PureWindowsPath(name).name)

    @cached_property
    def digest(self) -> str:
        """Equal for two documents only if their data and their files are."""
        files = [(name, file.digest) for name, file in self.files.items()]
        return hashlib.sha256(ascii((self.data, files)).encode()).hexdigest()

    def __repr__(self) -> str:
        return f"<Document {self.digest}>"


def file_named(value: Any) -> str | None:
    """The file that a scenario's value names, with options or without."""
    named = value.get("file") if isinstance(value, dict) else value
    return named if isinstance(named, str) else None


def _with(table: Any, key: Key, value: Any, keep: int) -> dict[str, Any]:
    copy = dict(table) if isinstance(table, dict) else {}
    first, rest = key[0], key[1:]
    if rest and value is None and not isinstance(copy.get(first), dict):
        return copy
    if rest:
        value = _with(copy.get(first), rest, value, keep - 1)
    if value is None or (value == {} and bool(rest) and keep < 1):
        copy.pop(first, None)
    else:
        copy[first] = value
    return copy
