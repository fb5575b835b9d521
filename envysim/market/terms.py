"""The keywords that state a market's costs and limits, and their checks."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from typing import Any, TypedDict

import numpy as np

from envysim.errors import InputError, unknown
from envysim.market.constraints import Constraint, Custom, Group, Resource
from envysim.market.money import Ints

__all__ = ["MarketTerms", "PerItem", "gather_constraints", "listed_rules", "per_item"]

PerItem = Mapping[str, Any] | Sequence[Any] | np.ndarray | float


class MarketTerms(TypedDict, total=False):
    """Costs and limits, as every way of making a `Market` takes them.

    Attributes:
        caps: The most copies of each item: one number, a dict by item, or a list in item order.
        costs: The cost of one copy, in the same forms.
        resources: `{name: {"limit": …, "use": {…}, "setup": {…}}}`, as in a scenario file.
        groups: `{name: {"limit": …, "items": […]}}`, as in a scenario file.
        constraints: Any `Constraint` objects.
        is_feasible: A user's own test of a production; short for a `Custom` constraint.
        matroid: Declares that `is_feasible` describes a matroid over copies.
        oracle: A user's own `Oracle`, asked before the built-in ones.
    """

    caps: PerItem | None
    costs: PerItem | None
    resources: Mapping[str, Mapping[str, Any]] | None
    groups: Mapping[str, Mapping[str, Any]] | None
    constraints: Iterable[Constraint]
    is_feasible: Callable[[dict[str, int]], bool] | None
    matroid: bool
    oracle: Any


def per_item(
    given: PerItem | None,
    index: Mapping[str, int],
    convert: Callable[[object, str], int],
    default: int,
    what: str,
) -> Ints:
    """One whole number per item, from one amount for all, a dict by item, or a list."""
    amounts = np.full(len(index), default, dtype=np.int64)
    if given is None:
        return amounts
    if isinstance(given, np.ndarray) and not given.ndim:
        given = given.item()
    if isinstance(given, Set):
        raise InputError(f"{what}: a set has no order. Give a dict by item, or a list.")
    if hasattr(given, "items"):
        entries = list(given.items())
    elif isinstance(given, Iterable) and not isinstance(given, str):
        listed = list(given)
        if len(listed) != len(index):
            raise InputError(f"{what}: got {len(listed)} entries for {len(index)} items.")
        entries = list(zip(index, listed, strict=True))
    else:
        return np.full(len(index), convert(given, what), dtype=np.int64)
    for item, amount in entries:
        if str(item) not in index:
            raise unknown("item", item, index, what)
        if amount is not None:
            amounts[index[str(item)]] = convert(amount, f"{what} of {str(item)!r}")
    return amounts


def gather_constraints(terms: MarketTerms, index: Mapping[str, int]) -> tuple[Constraint, ...]:
    """Every constraint that the keywords state, checked against the market's items."""
    for key in terms:
        if key not in MarketTerms.__annotations__:
            raise unknown("argument", key, MarketTerms.__annotations__)
    rules: list[Constraint] = [
        *_from_tables(Resource, terms.get("resources"), ("limit",), ("use", "setup")),
        *_from_tables(Group, terms.get("groups"), ("limit", "items"), ()),
        *listed_rules(terms.get("constraints")),
    ]
    if (test := terms.get("is_feasible")) is not None:
        rules.append(Custom("is_feasible", test, terms.get("matroid", False)))
    elif terms.get("matroid"):
        raise InputError("matroid=True describes is_feasible. Give the two together.")
    labels: set[str] = set()
    for rule in rules:
        if not isinstance(rule, Constraint):
            raise InputError(f"constraints: {rule!r} is not a constraint such as Resource.")
        if rule.label in labels:
            raise InputError(f"{rule.label} is given twice. Give each its own name.")
        labels.add(rule.label)
        for item in rule.named_items():
            if item not in index:
                raise unknown("item", item, index, rule.label)
        if not isinstance(rule, Resource | Group) and rule.breach(dict.fromkeys(index, 0)):
            raise InputError(f"{rule.label} rejects making nothing, which must be feasible.")
    return tuple(rules)


def listed_rules(given: Iterable[Constraint] | Constraint | None) -> list[Constraint]:
    """Constraints as a list, whether several, one or none were given."""
    return list(given) if isinstance(given, Iterable) else [given] if given else []


def _from_tables(
    kind: type[Resource] | type[Group],
    tables: Mapping[str, Mapping[str, Any]] | None,
    required: tuple[str, ...],
    optional: tuple[str, ...],
) -> Iterable[Constraint]:
    if tables is not None and not isinstance(tables, Mapping):
        raise InputError(f"{kind.kind}s must be a dict by name; pass objects as constraints=.")
    for name, table in (tables or {}).items():
        where = f"{kind.kind} {name!r}"
        for key in required:
            if not isinstance(table, Mapping) or key not in table:
                raise InputError(f"{where}: {key!r} is missing.")
        for key in table:
            if key not in required + optional:
                raise unknown("key", key, required + optional, where)
        yield kind(str(name), **table)
