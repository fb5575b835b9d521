"""A business's own rules on its prices: the keys of `[market.prices]`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.rules.kinds import PriceRule
from envysim.market.rules.space import PriceSpace

__all__ = ["PriceRule", "PriceRules", "PriceSpace"]


@dataclass(frozen=True)
class PriceRules:
    """The rules, with today's list and the tax. It is true if there is any rule.

    Attributes:
        current: Today's price of each item on offer, in ticks; None if no list is given.
        tax: The rate of each taxed item, in millionths.
        tested: The lowest and highest price that a study tested, by item, in ticks.
        overruled: The rules that a fixed price sets aside. They apply again without it.
    """

    rules: tuple[PriceRule, ...] = ()
    current: Mapping[str, int] | None = None
    tax: Mapping[str, int] = field(default_factory=dict)
    tested: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    overruled: tuple[PriceRule, ...] = field(default=(), compare=False)

    def __iter__(self) -> Iterator[PriceRule]:
        return iter(self.rules)

    def __len__(self) -> int:
        return len(self.rules)

    def only(self, rules: Iterable[PriceRule]) -> PriceRules:
        """The same list and tax under other rules, for `market.replace(prices=…)`."""
        return replace(self, rules=tuple(rules))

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
