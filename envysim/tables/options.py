"""The options that settle how a table is read."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

from envysim.errors import InputError, unknown

__all__ = ["ItemOptions", "Options", "PriceOptions", "ValuationOptions"]

_CHOICES = {
    "decimal": (".", ","),
    "separator": (",", ";", "\t", "tab", "|", " ", "space"),
    "totals": ("skip", "keep"),
    "layout": ("long", "wide"),
    "similar_names": ("merge", "keep"),
    "hidden": ("skip", "keep"),
    "negative": ("no-interest",),
    "repeats": ("max", "mean", "last"),
    "unknown_items": ("skip",),
}


@dataclass(frozen=True)
class Options:
    """What any table takes. `advice` is how a message tells the user to give an option."""

    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | str | None = None
    skip_rows: Sequence[int] = ()
    totals: str | None = None
    hidden: str | None = None
    ignore: Sequence[str] = ()
    item: str | None = None
    advice: str = field(default="pass ", compare=False)

    @classmethod
    def names(cls) -> list[str]:
        """The options that a user can give."""
        return [option.name for option in fields(cls) if option.compare]

    @classmethod
    def checked(cls, given: dict[str, Any], advice: str = "pass ") -> Self:
        """The options from a user's keywords, of which None means not given."""
        known = cls.names()
        for name in given:
            if name not in known:
                raise unknown("option", name, known)
        chosen = {name: _checked(name, value) for name, value in given.items() if value is not None}
        return cls(advice=advice, **chosen)

    def to_set(self, name: str, value: object) -> str:
        """The words that tell a user to give an option."""
        return f"{self.advice}{name}={json.dumps(value, ensure_ascii=False)}"


@dataclass(frozen=True)
class ValuationOptions(Options):
    """The options of a valuations table. `id=False` says that no column names the consumers.

    `negative` may also be "keep", which no user gives: logit choice implies it.
    """

    layout: str | None = None
    id: str | bool | None = None
    value: str | None = None
    count: str | None = None
    segment: str | None = None
    attributes: Sequence[str] = ()
    similar_names: str | None = None
    item_columns: Sequence[str] = ()
    missing: Sequence[str] = ()
    negative: str | None = None
    repeats: str | None = None


@dataclass(frozen=True)
class ItemOptions(Options):
    """The options of an item table."""

    unknown_items: str | None = None


@dataclass(frozen=True)
class PriceOptions(Options):
    """The options of a price list."""

    price: str | None = None
    quantity: str | None = None
    unknown_items: str | None = None


def _checked(name: str, value: Any) -> Any:
    if name in _CHOICES:
        if value not in _CHOICES[name]:
            choices = " or ".join(map(json.dumps, _CHOICES[name]))
            raise InputError(f"{name}: got {value!r}. Give {choices}.")
        return {"tab": "\t", "space": " "}.get(value, value)
    several = tuple(value) if hasattr(value, "__iter__") and not isinstance(value, str) else None
    if name == "item_columns" and several == ():
        raise InputError("item_columns: the list is empty. Name a column, or leave it out.")
    if name in ("ignore", "attributes", "item_columns", "missing"):
        return tuple(map(str, (value,) if several is None else several))
    if name == "skip_rows":
        return tuple(_row_number(name, row) for row in ((value,) if several is None else several))
    if name == "header":
        return (
            "none"
            if isinstance(value, str) and value.lower() == "none"
            else _row_number(name, value)
        )
    if name == "id" and value is False:
        return value
    if several is not None or isinstance(value, bool):
        raise InputError(f"{name}: got {value!r}. Give one name.")
    return value if name == "sheet" and isinstance(value, int) else str(value)


def _row_number(name: str, value: Any) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not 0 < value < 2**62:
        other = ', or "none"' if name == "header" else ""
        raise InputError(f"{name}: got {value!r}. Give a row's number, counted from 1{other}.")
    return int(value)
