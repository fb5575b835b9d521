"""The accounts of one round, worked out exactly from the purchases and the true values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from envysim.demand.favourites import best_offers
from envysim.demand.shopping import NOTHING
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import Plan
from envysim.simulation.marketplace import Marketplace

__all__ = ["Accounts", "Outcomes", "Round", "Tally"]


@dataclass(frozen=True, eq=False)
class Outcomes:
    """How each shopper fared, with amounts in ticks and items numbered across all sellers.

    Attributes:
        item: What they bought, or NOTHING.
        envy: How much better off the best offered item, or buying nothing, would leave them.
        envied: That best item for those with envy, or NOTHING.
    """

    place: Ints
    item: Ints
    paid: Ints
    utility: Ints
    envy: Ints
    envied: Ints

    @classmethod
    def of(cls, marketplace: Marketplace) -> Self:
        """The outcomes of everyone who shopped."""
        table, prices, bought = marketplace.table(), marketplace.price_ticks, marketplace.bought
        paid = np.append(prices, 0)[bought]
        utility = -paid
        taken = np.flatnonzero(table.item == bought[table.row])
        utility[table.row[taken]] += table.value[taken]
        best, favourite = best_offers(table, prices)
        envied = np.where((best > 0) & (best > utility), favourite, NOTHING)
        place = marketplace.today.shoppers
        return cls(place, *(a[place] for a in (bought, paid, utility, best - utility, envied)))

    def among(self, chosen: np.ndarray) -> Self:
        """The outcomes of some of these shoppers."""
        return type(self)(*(array[chosen] for array in vars(self).values()))

    @property
    def turned_away(self) -> np.ndarray:
        """Who wanted something on offer and left with nothing."""
        return (self.envy > 0) & (self.item == NOTHING)

    @property
    def bought(self) -> Ints:
        """An item for each copy that was bought, among any number of NOTHING."""
        return self.item

    @property
    def missed(self) -> Ints:
        """Likewise, the items that the envious would rather have had."""
        return self.envied

    def buyers(self, own: Accounts) -> int:
        """How many bought from a seller."""
        return int(own.sells(self.item).sum())

    def takings(self, own: Accounts, sold: Ints) -> tuple[Ints, Ints]:
        """By a seller's item, an amount and how often it was paid, given the copies sold."""
        return own.prices, sold

    def surplus(self, own: Accounts) -> int:
        """The utility of what was bought from a seller."""
        return int(self.utility @ own.sells(self.item))

    def named(self, market: Market) -> tuple[list[str | None], list[str | None]]:
        """What each shopper holds, and what they envy. None is nothing."""
        names = np.array([*market.all_items, None], dtype=object)
        return names[self.item].tolist(), names[self.envied].tolist()


@dataclass(frozen=True, eq=False)
class Accounts:
    """One seller's round. The arrays are by its own items, which are `span` among all sellers'.

    Attributes:
        stock: The copies made and carried in.
    """

    seller: str
    shop: Market
    span: slice
    plan: Plan
    replanned: bool
    prices: Ints
    made: Ints
    stock: Ints
    sold: Ints
    carried: Ints

    @property
    def waste(self) -> Ints:
        """The copies that perish."""
        return self.stock - self.sold - self.carried

    def sells(self, items: Ints) -> np.ndarray:
        """Marks this seller's among items of any seller."""
        return (items >= self.span.start) & (items < self.span.stop)

    def count(self, items: Ints) -> Ints:
        """How often each of this seller's items occurs among items of any seller, or NOTHING."""
        return np.bincount(items + 1, minlength=self.span.stop + 1)[1:][self.span]


class Tally(NamedTuple):
    """A season's part of our round. Its two amounts, in ticks, fall due in the last round.

    Attributes:
        waiting_cost: What the same season earns if nobody waits, less what this one earned.
        waiting: How many people hold out.
        stocks: For each, what has been used and what there was.
    """

    salvage: int = 0
    waiting_cost: int = 0
    waiting: int = 0
    stocks: Mapping[str, tuple[float, float]] = {}


@dataclass(frozen=True, eq=False)
class Round:
    """All that happened in a round, and its benchmarks. Our own accounts come first."""

    number: int
    marketplace: Marketplace
    outcomes: Outcomes
    accounts: tuple[Accounts, ...]
    best_welfare: int | None
    informed: Plan | None
    season: Tally = Tally()  # noqa: RUF009

    @cached_property
    def by_place(self) -> Ints:
        """Each person's entry in `outcomes`, or −1 for those who stayed at home."""
        entry = np.full(len(self.marketplace.bought), -1, dtype=np.int64)
        entry[self.outcomes.place] = np.arange(len(self.outcomes.place))
        return entry
