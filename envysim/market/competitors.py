"""Other sellers: which columns of the table are theirs, and what they charge."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from envysim.errors import InputError, unknown
from envysim.market.money import Ints, from_ticks, to_ticks
from envysim.market.rules.reading import is_table
from envysim.market.terms import SellerTerms, check_keys
from envysim.market.valuations import Valuations

__all__ = ["NOBODY", "US", "Competitor", "joined", "read_competitors", "with_columns"]

US, NOBODY = "us", "none"  # in shares, beside the competitors' names
_OWN_TERMS = tuple(key for key in SellerTerms.__annotations__ if key != "prices")


@dataclass(frozen=True)
class Competitor:
    """Another seller.

    Attributes:
        prices: The price of each of its items; None for one that is not on offer.
        terms: Its costs, limits and price rules, as keywords of `Market`.
        policy: How it acts in a simulation; None if it holds its prices.
    """

    name: str
    prices: Mapping[str, float | None]
    terms: Mapping[str, Any] = field(default_factory=dict)
    policy: Any = None


def read_competitors(given: Any, items: Sequence[str], notes: list[str]) -> dict[str, Competitor]:
    """The competitors that a dict states, checked against all the items of the table."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError("competitors must be a dict by name, such as {'rival': {'prices': {…}}}.")
    rivals = {str(name): _competitor(str(name), keys, items, notes) for name, keys in given.items()}
    known, owner = set(items), dict[str, str]()
    for name, rival in rivals.items():
        for item in rival.prices:
            if item not in known:
                raise unknown("item", item, items, f"competitor {name!r}")
            if owner.setdefault(item, name) != name:
                raise InputError(
                    f"Competitors {owner[item]!r} and {name!r} both sell {item!r}. Give each "
                    "seller's version a column of its own."
                )
    if rivals and len(owner) == len(items):
        raise InputError("Every item belongs to a competitor. Leave at least one column as ours.")
    return rivals


def _competitor(name: str, keys: Any, items: Sequence[str], notes: list[str]) -> Competitor:
    if isinstance(keys, Competitor):
        return keys
    where = f"competitor {name!r}"
    if name in (US, NOBODY):
        raise InputError(f"{where}: that name is taken in the table of shares. Choose another.")
    check_keys(keys, ("prices",), (*_OWN_TERMS, "rules", "policy"), where)
    listed = keys["prices"]
    if is_table(listed):
        from envysim.tables import read_price_list

        table = read_price_list(listed, items)
        listed = table.prices
        notes += table.notes
    if not hasattr(listed, "items") or not len(listed):
        raise InputError(f"{where}: prices must give a price for each of its items by name.")
    prices = {
        str(item): None if p is None else from_ticks(to_ticks(p, f"{where}, price of {item!r}"))
        for item, p in listed.items()
    }
    terms = {key: keys[key] for key in _OWN_TERMS if key in keys}
    terms |= {"prices": _with_current(keys["rules"], prices)} if "rules" in keys else {}
    return Competitor(name, prices, terms, keys.get("policy"))


def _with_current(rules: Any, listed: Mapping[str, float | None]) -> Any:
    """A competitor's changes count from its listed prices, unless its rules name others."""
    if not isinstance(rules, Mapping) or rules.get("current") is not None:
        return rules
    limits_changes = any(rules.get(key) is not None for key in ("max_change", "max_changes"))
    return {**rules, "current": listed} if limits_changes else rules


def with_columns(table: Valuations, columns: Sequence[int] | Ints) -> Valuations:
    """A table with only these items, in this order. Values of 0 or less stay."""
    if np.array_equal(columns, np.arange(table.n_items)):
        return table
    place = np.full(table.n_items, -1, dtype=np.int64)
    place[columns] = np.arange(len(columns))
    kept = place[table.item] >= 0
    pairs = table.row[kept], place[table.item[kept]], table.value[kept]
    return _from_pairs(*pairs, table.counts, len(columns))


def joined(ours: Valuations, whole: Valuations) -> Valuations:
    """`whole`, with its first columns and its counts replaced by those of `ours`."""
    theirs = whole.item >= ours.n_items
    parts = ((ours.row, whole.row), (ours.item, whole.item), (ours.value, whole.value))
    row, item, value = (np.concatenate((own, other[theirs])) for own, other in parts)
    return _from_pairs(row, item, value, ours.counts, whole.n_items)


def _from_pairs(row: Ints, item: Ints, value: Ints, counts: Ints, n_items: int) -> Valuations:
    order = np.argsort(row * n_items + item, kind="stable")
    starts = np.searchsorted(row[order], np.arange(len(counts) + 1)).astype(np.int64)
    return Valuations(starts, item[order], value[order], counts, n_items)
