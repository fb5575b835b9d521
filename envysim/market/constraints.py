"""Supply constraints that add up use against a limit, and a user's own test.

Every constraint is closed downwards: making less never breaks it. An item that a constraint
does not name is not limited by it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import ClassVar, Self

from envysim import size_limits
from envysim.errors import InputError
from envysim.market.forms import Edges, Index, LinearProgram, Pools, Terms, Usage
from envysim.market.independence import ByTest, IndependenceOracle
from envysim.market.money import TICKS, Ints, format_ticks, to_count, to_ticks

__all__ = [
    "Constraint",
    "Custom",
    "Exclusion",
    "Group",
    "Linear",
    "Resource",
    "Variety",
    "item_names",
    "scaled_count",
]


class Constraint(ABC):
    """A rule on what can be made. Give a market any number; it must keep to them all.

    `named_items` and `breach` are enough for every algorithm but `exact`. Each further method
    replaces calls of `breach` by something quicker or tighter. A `Linear` constraint gives its
    `terms` in place of those from `uses` on.

    Attributes:
        is_matroid: Whether the feasible sets of copies are known, or declared, to form a matroid.
        is_modelled: Whether `add_rows` and `compiled` state the rule exactly.
    """

    kind: ClassVar[str]
    name: str
    is_matroid: ClassVar[bool] = False
    is_modelled: ClassVar[bool] = False

    @property
    def label(self) -> str:
        """How messages refer to the constraint."""
        return f"{self.kind} {self.name!r}"

    @abstractmethod
    def named_items(self) -> Iterable[str]:
        """The items that the constraint names."""

    @abstractmethod
    def breach(self, production: Mapping[str, int]) -> str | None:
        """How a production, with an entry for every item, breaks the rule; None if it does not."""

    def scaled(self, factor: Fraction) -> "Constraint":
        """The rule for a market with `factor` times the people, and as much room for each.

        Args:
            factor: Above 0. A coarse market or a subsample has a factor below 1.

        Returns:
            By default, a rule that asks this one about the production divided by the factor.
        """
        return Custom(self.name, _AtFullSize(self, factor))

    def limits(self) -> list[str]:
        """The names of the amounts that a shock can change."""
        return []

    def with_limits(self, change: Callable[[str, int], int]) -> Self:
        """The rule with each of `limits` set to `change(name, amount)`, in ticks or in counts."""
        return self

    def total_use(self, production: Mapping[str, int]) -> tuple[float, float] | None:
        """What a production uses and how much there is; None for a rule that has no unit."""
        return None

    def uses(self, production: Mapping[str, int], wanted: Set[str]) -> Iterable[Usage]:
        """A feasible production's use of each limit, where more people want the items `wanted`."""
        return ()

    def most_alone(self, index: Index, candidates: Iterable[str]) -> Mapping[str, int]:
        """Bounds on some items' copies, with 0 for each candidate that cannot be made at all."""
        nothing = dict.fromkeys(index, 0)
        return {item: 0 for item in candidates if self.breach(nothing | {item: 1})}

    def add_rows(self, program: LinearProgram, copies: Ints, index: Index) -> None:  # noqa: B027
        """Add the rows that hold the columns `copies`, one for each item, to the rule."""

    def pools(self, index: Index) -> Pools | None:
        """A relaxation that the Lagrangian oracle and the bound can put prices on."""
        return None

    def compiled(self, index: Index) -> Pools | Edges | None:
        """The rule as the searches' kernels test it; with None they call back to `breach`."""
        return None

    def independence(self, index: Index) -> IndependenceOracle:
        """A fresh oracle for the greedy method and matroid intersection."""
        return ByTest(self.breach, list(index), self.is_matroid)


class Linear(Constraint):
    """A constraint that adds up use per copy, and use per item made, against a limit."""

    is_modelled = True

    @abstractmethod
    def terms(self, items: Iterable[str]) -> Terms:
        """The constraint's inequality in a market of these items."""

    def used(self, production: Mapping[str, int]) -> int:
        """What a production, with an entry for every item, uses, in ticks."""
        _, use, setup = self.terms(production)
        running = sum(amount * int(production[item]) for item, amount in use.items())
        return running + sum(amount for item, amount in setup.items() if production[item])

    def total_use(self, production: Mapping[str, int]) -> tuple[float, float]:
        return self.used(production) / TICKS, self.terms(production).limit / TICKS

    def breach(self, production: Mapping[str, int]) -> str | None:
        used, limit = self.used(production), self.terms(production).limit
        if used <= limit:
            return None
        return f"{self.label} is over its limit: {format_ticks(used)} of {format_ticks(limit)}"


@dataclass(frozen=True)
class Resource(Linear):
    """Each copy takes `use[item]`, and making an item at all takes `setup[item]`, of `limit`."""

    kind = "resource"
    name: str
    limit: float
    use: Mapping[str, float] = field(default_factory=dict)
    setup: Mapping[str, float] = field(default_factory=dict)
    _terms: Terms = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        limit = to_ticks(self.limit, f"{self.label}, limit")
        object.__setattr__(self, "_terms", Terms(limit, self._ticks("use"), self._ticks("setup")))

    def _ticks(self, part: str) -> dict[str, int]:
        amounts = getattr(self, part)
        if not hasattr(amounts, "items"):
            raise InputError(f"{self.label}: {part} must give an amount for each item by name.")
        object.__setattr__(self, part, {str(item): amount for item, amount in amounts.items()})
        return {
            str(item): to_ticks(amount, f"{self.label}, {part} of {item!r}")
            for item, amount in amounts.items()
        }

    def named_items(self) -> Iterable[str]:
        return [*self.use, *self.setup]

    def terms(self, items: Iterable[str]) -> Terms:
        return self._terms

    def scaled(self, factor: Fraction) -> "Resource":
        # Set-ups shrink with the limit, so that each takes the same share of it.
        limit, _, setup = self._terms
        amounts = {item: int(ticks * factor) / TICKS for item, ticks in setup.items()}
        most = size_limits.AMOUNT  # which stands for no limit
        return replace(self, limit=min(int(limit * factor) / TICKS, most), setup=amounts)

    def limits(self) -> list[str]:
        return [self.name]

    def with_limits(self, change: Callable[[str, int], int]) -> Self:
        return replace(self, limit=change(self.name, self._terms.limit) / TICKS)


@dataclass(frozen=True)
class Group(Linear):
    """At most `limit` copies of these items together. Groups may nest or overlap."""

    kind = "group"
    name: str
    limit: int
    items: Sequence[str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "limit", _whole_limit(self.limit, self.label))
        object.__setattr__(self, "items", item_names(self.items, self.label))

    def named_items(self) -> Iterable[str]:
        return self.items

    def terms(self, items: Iterable[str]) -> Terms:
        return Terms(self.limit * TICKS, dict.fromkeys(self.items, TICKS), {})

    def scaled(self, factor: Fraction) -> "Group":
        return replace(self, limit=scaled_count(self.limit, factor))

    def limits(self) -> list[str]:
        return [self.name]

    def with_limits(self, change: Callable[[str, int], int]) -> Self:
        return replace(self, limit=change(self.name, self.limit))


@dataclass(frozen=True)
class Variety(Linear):
    """At most `limit` different items on offer, among `items` or else among all."""

    kind = "variety"
    name: str
    limit: int
    items: Sequence[str] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "limit", _whole_limit(self.limit, self.label))
        if self.items is not None:
            object.__setattr__(self, "items", item_names(self.items, self.label))

    def named_items(self) -> Iterable[str]:
        return self.items or ()

    def terms(self, items: Iterable[str]) -> Terms:
        among = items if self.items is None else self.items
        return Terms(self.limit * TICKS, {}, dict.fromkeys(among, TICKS))

    def scaled(self, factor: Fraction) -> "Variety":
        return self

    def limits(self) -> list[str]:
        return [self.name]

    def with_limits(self, change: Callable[[str, int], int]) -> Self:
        return replace(self, limit=change(self.name, self.limit))


@dataclass(frozen=True)
class Exclusion(Linear):
    """At most one of these items is offered, in any number of copies."""

    kind = "exclusion"
    name: str
    items: Sequence[str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "items", item_names(self.items, self.label))

    def named_items(self) -> Iterable[str]:
        return self.items

    def terms(self, items: Iterable[str]) -> Terms:
        return Terms(TICKS, {}, dict.fromkeys(self.items, TICKS))

    def scaled(self, factor: Fraction) -> "Exclusion":
        return self


@dataclass(frozen=True)
class Custom(Constraint):
    """A user's own test, called with a dict of every item's copies.

    It must accept making nothing, and less of anything that it accepts. Declare `matroid` only
    if the feasible sets of copies form one: guarantees and bounds rest on that claim.
    """

    kind = "rule"
    name: str
    is_feasible: Callable[[dict[str, int]], bool]
    matroid: bool = False

    def __post_init__(self) -> None:
        if not callable(self.is_feasible):
            raise InputError(f"{self.label}: is_feasible must be a function of a production.")
        if self.matroid not in (True, False):
            raise InputError(f"{self.label}: matroid must be True or False, not {self.matroid!r}.")

    @property
    def is_matroid(self) -> bool:  # type: ignore[override]
        """Whether the user has declared it one."""
        return bool(self.matroid)

    def named_items(self) -> Iterable[str]:
        return ()

    def breach(self, production: Mapping[str, int]) -> str | None:
        verdict = self.is_feasible(dict(production))
        if verdict is None:
            raise InputError(f"{self.label}: is_feasible returned None. Return True or False.")
        return None if verdict else f"{self.label} rejects the production"


@dataclass(frozen=True)
class _AtFullSize:
    """Asks a rule about a production of a scaled market. Unlike a closure, it can be pickled."""

    rule: Constraint
    factor: Fraction

    def __call__(self, production: Mapping[str, int]) -> bool:
        full = {item: math.ceil(copies / self.factor) for item, copies in production.items()}
        return self.rule.breach(full) is None


def scaled_count(count: int, factor: Fraction) -> int:
    """The nearest whole number to `count` × `factor`, but not 0 unless the count is."""
    return max(round(count * factor), min(count, 1))


def item_names(items: Iterable[object], where: str) -> tuple[str, ...]:
    """A list of distinct item names, as text."""
    if isinstance(items, str) or not isinstance(items, Iterable):
        raise InputError(f"{where}: items must be a list of names, not {items!r}.")
    names: dict[str, None] = {}
    for item in map(str, items):
        if item in names:
            raise InputError(f"{where}: item {item!r} is listed twice. List it once.")
        names[item] = None
    return tuple(names)


def _whole_limit(limit: object, label: str) -> int:
    to_ticks(limit, f"{label}, limit")
    return to_count(limit, f"{label}, limit")
