"""A business's own rules on its prices: the keys of `[market.prices]`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.rules import kinds
from envysim.market.rules.kinds import PriceRule
from envysim.market.rules.space import PriceSpace
from envysim.tables.words import discount_name

__all__ = ["Discount", "PriceRule", "PriceRules", "PriceSpace", "discount_name"]


class Discount(NamedTuple):
    """The shares off that a segment may get, rising, and the one that it gets today; in ticks."""

    shares: tuple[int, ...]
    current: int


@dataclass(frozen=True)
class PriceRules:
    """The rules, with today's list and the tax. It is true if there is any rule.

    Attributes:
        current: Today's price of each item on offer, in ticks; None if no list is given.
        tax: The rate of each taxed item, in millionths.
        tested: The lowest and highest price that a study tested, by item, in ticks.
        overruled: The rules that a fixed price sets aside. They apply again without it.
        discounts: By segment.
    """

    rules: tuple[PriceRule, ...] = ()
    current: Mapping[str, int] | None = None
    tax: Mapping[str, int] = field(default_factory=dict)
    tested: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    overruled: tuple[PriceRule, ...] = field(default=(), compare=False)
    discounts: Mapping[str, Discount] = field(default_factory=dict)

    def __iter__(self) -> Iterator[PriceRule]:
        return iter(self.rules)

    def __len__(self) -> int:
        return len(self.rules)

    def only(self, rules: Iterable[PriceRule]) -> PriceRules:
        """The same list and tax under other rules, for `market.replace(prices=…)`."""
        return replace(self, rules=tuple(rules))

    def without(self, names: Iterable[str]) -> PriceRules:
        """The same, with all that is said of some items or deals left out."""
        gone = set(names)
        rules = [
            replace(rule, items=tuple(item for item in rule.items if item not in gone))
            if isinstance(rule, kinds.Ladder | kinds.Same)
            else rule
            for rule in self.rules
            if not (isinstance(rule, kinds.ItemRule) and rule.item in gone)
        ]
        today = self.current and {i: p for i, p in self.current.items() if i not in gone}
        overruled = tuple(rule for rule in self.overruled if gone.isdisjoint(rule.items))
        return replace(self, rules=tuple(rules), current=today, overruled=overruled)

    def spelt_out(self) -> PriceRules:
        """The same, with each discount as rules on its own entry of a price list."""
        rules = list(self.rules)
        today: dict[str, int] = {}
        for segment, (shares, current) in self.discounts.items():
            name = discount_name(segment)
            rules.append(kinds.Allowed(name, tuple(filter(None, shares))))
            rules += [kinds.Offer(name)] * (0 not in shares)
            today |= {name: current} if current else {}
        listed = None if self.current is None else {**self.current, **today}
        return replace(self, rules=tuple(rules), current=listed, discounts={})

    def named_items(self) -> Iterator[str]:
        """Every item that is named, some more than once."""
        yield from (*(self.current or ()), *self.tax, *self.tested)
        for rule in self.rules:
            yield from rule.items

    def space(self, items: Sequence[str], costs: Ints) -> PriceSpace:
        """The rules as arrays, for a market with these items and unit costs."""
        tax = np.array([self.tax.get(item, 0) for item in items], dtype=np.int64)
        today = [(self.current or {}).get(item, NOT_OFFERED) for item in items]
        space = PriceSpace(items, costs, tax, np.array(today, dtype=np.int64))
        for rule in self.rules:
            rule.restrict(space)
        return space
