"""The keywords that state a market's costs, limits, rules and rivals, and their checks."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from typing import Any, TypedDict

import numpy as np

from envysim.errors import InputError, unknown
from envysim.market.constraints import (
    Constraint,
    Custom,
    Exclusion,
    Group,
    Resource,
    Variety,
    item_names,
)
from envysim.market.matroids import Graphic, Machine, Machines
from envysim.market.money import Ints

__all__ = [
    "LIMIT_KEYS",
    "MarketTerms",
    "PerItem",
    "SellerTerms",
    "check_keys",
    "gather_constraints",
    "listed_rules",
    "named_tables",
    "per_item",
    "stated_limits",
]

PerItem = Mapping[str, Any] | Sequence[Any] | np.ndarray | float
_Tables = Mapping[str, Mapping[str, Any]]
_AMOUNTS = ("use", "setup")

# The keywords that each state some constraints.
LIMIT_KEYS = (
    *("resources", "groups", "graphs", "machines", "variety", "exclusions"),
    *("is_feasible", "matroid"),
)


class SellerTerms(TypedDict, total=False):
    """One seller's costs, limits and price rules. Each has the form of its key in a scenario.

    Attributes:
        caps: The most copies of each item: one number, a dict by item, or a list in item order.
        costs: The cost of one copy, in the same forms.
        fixed_costs: The cost of making an item at all in a round, in the same forms.
        resources: `{name: {"limit": …, "use": {…}, "setup": {…}}}`.
        groups: `{name: {"limit": …, "items": […]}}`.
        graphs: `{name: {"edges": {item: [node, node]}}}`.
        machines: `{name: {"slots": …, "items": […], "stage": …}}`.
        variety: The most items on offer, or `{name: {"limit": …, "items": […]}}`.
        exclusions: Lists of items of which one at most is offered, or `{name: {"items": […]}}`.
        constraints: Any `Constraint` objects.
        is_feasible: A user's own test of a production; short for a `Custom` constraint.
        matroid: Declares that `is_feasible` describes a matroid over copies.
        oracle: A user's own `Oracle`, asked before the built-in ones.
        prices: The price rules, today's list and the tax: the keys of `[market.prices]`.
        made_to_order: Nothing is made ahead, or not these items; they sell while the limits allow.
    """

    caps: PerItem | None
    costs: PerItem | None
    fixed_costs: PerItem | None
    resources: _Tables | None
    groups: _Tables | None
    graphs: _Tables | None
    machines: _Tables | None
    variety: int | _Tables | None
    exclusions: Sequence[Sequence[str]] | _Tables | None
    constraints: Iterable[Constraint]
    is_feasible: Callable[[dict[str, int]], bool] | None
    matroid: bool
    oracle: Any
    prices: Any
    made_to_order: bool | Sequence[str]


class MarketTerms(SellerTerms, total=False):
    """Our own terms and the world's, as every way of making a `Market` takes them.

    Attributes:
        competitors: `{name: {"prices": {item: price}, …}}`. Those items are not ours.
        sample: The rows are a sample of the people, not the people themselves.
        choice: `{"kind": "logit", "scale": …}`, with one amount, a column, or an amount a row.
        categories: `{name: [item, …]}`. A consumer takes at most one item of each.
        deals: `{name: {"of": [category or item, …]}}`: one of each part, at one price.
        days: Each day's people, as a `population` by day sets them.
        season: One stock for several periods: the keys of `[market.season]`.
        name: The title of the market's pages.
        period: What one round is, such as "day".
        currency: Its sign, such as "£"; by default the one in the data, if they have one.
    """

    competitors: Mapping[str, Any] | None
    sample: bool
    choice: Any
    categories: Mapping[str, Sequence[str]] | None
    deals: _Tables | None
    season: Any
    days: Mapping[str, int] | None
    name: str | None
    period: str | None
    currency: str | None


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
    rules = [*stated_limits(terms, index), *listed_rules(terms.get("constraints"))]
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


def stated_limits(terms: Mapping[str, Any], items: Iterable[str]) -> Iterator[Constraint]:
    """The constraints that the `LIMIT_KEYS` state."""
    for name, table in named_tables(terms.get("resources"), "resource", ("limit",), _AMOUNTS):
        for_all = {k: dict.fromkeys(items, table[k]) for k in _AMOUNTS if np.isscalar(table.get(k))}
        yield Resource(name, **{**table, **for_all})
    for name, table in named_tables(terms.get("groups"), "group", ("limit", "items")):
        yield Group(name, **table)
    for name, table in named_tables(terms.get("graphs"), "graph", ("edges",)):
        yield Graphic(name, **table)
    yield from _stages(terms.get("machines"))
    variety = terms.get("variety")
    varieties = {"variety": {"limit": variety}} if np.isscalar(variety) else variety
    for name, table in named_tables(varieties, "variety", ("limit",), ("items",)):
        yield Variety(name, **table)
    exclusions = terms.get("exclusions")
    if isinstance(exclusions, list | tuple):
        lists = (item_names(listed, "exclusions") for listed in exclusions)
        exclusions = {" or ".join(listed): {"items": listed} for listed in lists}
    for name, table in named_tables(exclusions, "exclusion", ("items",)):
        yield Exclusion(name, **table)
    if (test := terms.get("is_feasible")) is not None:
        yield Custom("is_feasible", test, terms.get("matroid", False))
    elif terms.get("matroid"):
        raise InputError("matroid=True describes is_feasible. Give the two together.")


def _stages(machines: Any) -> Iterator[Machines]:
    stages: dict[str, list[Machine]] = {}
    for name, table in named_tables(machines, "machine", ("slots", "items"), ("stage",)):
        machine = Machine(name, table["slots"], table["items"])
        stages.setdefault(table.get("stage", "machines"), []).append(machine)
    yield from (Machines(*stage) for stage in stages.items())


def named_tables(
    tables: Any, kind: str, required: Sequence[str], optional: Sequence[str] = ()
) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Each name and table of a dict of tables, with its keys checked."""
    if tables is not None and not isinstance(tables, Mapping):
        objects = "; pass objects as constraints=" if kind in ("resource", "group") else ""
        plural = "variety" if kind == "variety" else f"{kind}s"
        raise InputError(f"{plural} must be a dict by name{objects}.")
    for name, table in (tables or {}).items():
        check_keys(table, required, optional, f"{kind} {name!r}")
        yield str(name), table


def check_keys(table: Any, required: Sequence[str], optional: Sequence[str], where: str) -> None:
    """Raise an `InputError` for a key that is missing or unknown."""
    for key in required:
        if not isinstance(table, Mapping) or key not in table:
            raise InputError(f"{where}: {key!r} is missing.")
    for key in table:
        if key not in (*required, *optional):
            raise unknown("key", key, (*required, *optional), where)
