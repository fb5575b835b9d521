"""What has a price: items, deals and discounts, and the baskets that people fill from them.

A price list has an entry for each offer, in the order of `Offers`. A discount's entry is its share,
in millionths. An offer that is not made has the entry NOT_OFFERED.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from envysim import size_limits
from envysim.errors import InputError, located, unknown
from envysim.market.constraints import item_names
from envysim.market.money import TICKS, Ints
from envysim.market.rules import discount_name
from envysim.market.terms import named_tables
from envysim.tables.words import quoted

__all__ = [
    "NOTHING",
    "Baskets",
    "Offer",
    "OfferUse",
    "Offers",
    "read_categories",
    "read_deals",
]

NOTHING = -1
_NO_CENTS = ("¥", "₩", "JPY", "KRW")
_Names = dict[str, tuple[str, ...]]


class Offer(NamedTuple):
    """One entry of a price list.

    Attributes:
        parts: The buyer takes one item of each part, by number. An item at its list price has one
            part of one item, a deal has several parts, and a discount has none.
        segment: Who may take it; None for everybody.
    """

    name: str
    parts: tuple[tuple[int, ...], ...] = ()
    segment: str | None = None


class Baskets(NamedTuple):
    """Who buys what together: `people[k]` of row `row[k]` each fill the basket of line k.

    Attributes:
        item: By line and category, one of `all_items` or NOTHING.
        deal: Likewise, the entry of the deal that the item is part of, or NOTHING.
        paid: Likewise, in ticks. A deal's price is split in proportion to its items' list prices.
    """

    row: Ints
    people: np.ndarray
    item: Ints
    deal: Ints
    paid: Ints

    def total(self, size: int, amounts: Any = 1) -> np.ndarray:
        """For each of the first `size` items, its copies sold or the sum of an amount over them."""
        is_counted = (self.item != NOTHING) & (self.item < size)
        each = np.broadcast_to(self.people[:, None] * amounts, self.item.shape)
        sums = np.zeros(size, dtype=each.dtype)
        np.add.at(sums, self.item[is_counted], each[is_counted])
        return sums

    def by_row(self, rows: int, items: int) -> csr_array:
        """How many people of each row buy each of all items."""
        line, category = np.nonzero(self.item != NOTHING)
        cells = self.row[line], self.item[line, category]
        return csr_array((self.people[line].astype(float), cells), shape=(rows, items))


@dataclass(frozen=True)
class OfferUse:
    """What one deal or discount brings. Under uncertain demand, each figure is a mean.

    Attributes:
        takers: How many people take it.
        anyway: How many of them would have bought the same items without it.
        profit_without: The profit if it is withdrawn and the other prices stay.
        profit_repriced: The profit if the other prices are then set anew; None if not worked out.
    """

    name: str
    takers: float
    anyway: float
    profit_without: float
    profit_repriced: float | None = None


class Offers(Sequence[Offer]):
    """A market's offers: our items, then the deals, then the discounts.

    Attributes:
        category: The number of the category of each of `all_items`.
        listable: What a user's list may name: every seller's items, and our other offers.
        deals: The entries of the deals.
        discounts: The segments that have a discount.
        n_priced: How many entries are prices.
        coin: The currency's smallest unit, in ticks.
    """

    def __init__(
        self,
        all_items: Sequence[str],
        n_items: int,
        categories: _Names,
        deals: Mapping[str, Mapping[str, Sequence[str]]],
        discounts: Sequence[str],
        currency: str = "",
    ) -> None:
        number = {item: n for n, item in enumerate(all_items)}
        self.category = np.zeros(len(all_items), dtype=np.int64)
        for code, members in enumerate(categories.values()):
            self.category[[number[item] for item in members]] = code
        self.n_items, self.n_categories = n_items, max(len(categories), 1)
        self.n_priced, self.discounts = n_items + len(deals), tuple(discounts)
        self.deals = range(n_items, self.n_priced)
        self._all_items = all_items
        self.coin = TICKS if currency in _NO_CENTS else TICKS // 100

        def part(name: str) -> tuple[int, ...]:
            return tuple(number[i] for i in categories.get(name, (name,)) if number[i] < n_items)

        self._offers = (
            *(Offer(item, ((n,),)) for n, item in enumerate(all_items[:n_items])),
            *(Offer(name, tuple(map(part, deal["of"]))) for name, deal in deals.items()),
            *(Offer(discount_name(segment), segment=segment) for segment in discounts),
        )
        self.names = tuple(offer.name for offer in self._offers)
        self.listable = (*all_items, *self.names[n_items:])
        for name in {*self.names[self.n_priced :]} & {*all_items, *deals}:
            raise InputError(f"{name!r} is the name of a discount. Rename the item or the deal.")
        if deals:
            self._check_size()

    def __getitem__(self, entry: Any) -> Any:
        return self._offers[entry]

    def __len__(self) -> int:
        return len(self._offers)

    def describe(self, basket: Sequence[int]) -> str | None:
        """A basket's items as in "coffee + cake"; None if it is empty."""
        return " + ".join(self._all_items[item] for item in basket if item != NOTHING) or None

    def categories_of(self, entry: int) -> list[int]:
        """The category of each of an offer's parts."""
        return [int(self.category[part[0]]) for part in self[entry].parts]

    @cached_property
    def linked(self) -> list[list[int]]:
        """The categories, in the sets that deals join. Each set is a choice of its own."""
        label = np.arange(self.n_categories)
        for joined in map(self.categories_of, self.deals):
            label[np.isin(label, label[joined])] = label[joined[0]]
        return [np.flatnonzero(label == own).tolist() for own in np.unique(label)]

    @cached_property
    def combinations(self) -> list[tuple[int, ...]]:
        """The sets of deals that one basket can hold, since they share no category."""
        found: list[tuple[tuple[int, ...], set[int]]] = [((), set())]
        for deal in self.deals:
            own = set(self.categories_of(deal))
            found += [((*deals, deal), used | own) for deals, used in found if not used & own]
            what = "combinations of deals"
            size_limits.refuse_above(len(found), size_limits.DEALS, what, "State fewer deals.")
        return [deals for deals, _ in found[1:]]

    def groups(self, segments: Sequence[str] | None, rows: int) -> Ints:
        """Each row's group: 0 without a discount, and else its discount's place, from 1."""
        if segments is None or not self.discounts:
            return np.zeros(rows, dtype=np.int64)
        group = {segment: n for n, segment in enumerate(self.discounts, 1)}
        return np.array([group.get(segment, 0) for segment in segments], dtype=np.int64)

    def charged(self, prices: Ints) -> Ints:
        """By group, what each item and deal costs. A discounted price is rounded, half up."""
        listed = prices[: self.n_priced]
        shares = np.append(0, np.maximum(prices[self.n_priced :], 0))[:, None]
        exact = listed.astype(object) * (TICKS - shares)
        coins = ((exact + self.coin * TICKS // 2) // (self.coin * TICKS)).astype(np.int64)
        return np.where(shares > 0, np.minimum(coins * self.coin, listed), listed)

    def dearest(self, amounts: np.ndarray) -> np.ndarray:
        """From amounts by item, along the last axis, the most that each offer's parts add up to."""
        none = np.zeros(amounts.shape[:-1], dtype=amounts.dtype)
        sums = [sum((amounts[..., p].max(axis=-1) for p in own.parts), none) for own in self]
        return np.stack(sums, axis=-1)

    def paid(self, prices: Ints, theirs: Ints, group: Ints, item: Ints, deal: Ints) -> Ints:
        """`Baskets.paid`, at our list and the competitors' prices, for lines of these groups."""
        charged = self.charged(prices)
        others = np.tile(np.append(theirs, 0), (len(charged), 1))
        singly = np.hstack((charged[:, : self.n_items], others))
        paid = singly[group[:, None], item]
        for entry in self.deals:
            lines = np.flatnonzero((deal == entry).any(axis=1))
            is_part = deal[lines] == entry
            running = np.cumsum((singly[0, item[lines]] + 1) * is_part, axis=1)
            due = np.rint(charged[group[lines], entry, None] * (running / running[:, -1:]))
            paid[lines] = np.where(is_part, np.diff(due.astype(np.int64), prepend=0), paid[lines])
        return paid

    def _check_size(self) -> None:
        sizes = (np.bincount(self.category) + 1).tolist()
        most = max(math.prod(sizes[category] for category in joined) for joined in self.linked)
        remedy = "Join fewer categories by deals, or leave out the items that matter least."
        with located("deals"):
            size_limits.refuse_above(most, size_limits.BASKETS, "baskets", remedy)
            _ = self.combinations


def read_categories(given: Any, items: Sequence[str]) -> _Names:
    """The items of each category, checked against every seller's."""
    if not given:
        return {}
    if not isinstance(given, Mapping):
        raise InputError("Give the items by category.", key=["categories"])
    categories = {str(name): item_names(own, f"category {name!r}") for name, own in given.items()}
    known, home = set(items), dict[str, str]()
    for name, members in categories.items():
        with located("categories", name):
            if not members:
                raise InputError("The category has no item.", remedy="Name some, or remove it.")
            if name in known and members != (name,):
                raise InputError("An item has that name too.", remedy="Rename the category.")
            for item in members:
                if item not in known:
                    raise unknown("item", item, items)
                if home.setdefault(item, name) != name:
                    cause = f"{item!r} is in the category {home[item]!r} too."
                    raise InputError(cause, remedy="Keep it in one.")
    if homeless := [item for item in items if item not in home]:
        remedy = "Put every item in exactly one, the competitors' too."
        raise InputError(f"No category has {quoted(homeless)}.", remedy=remedy, key=["categories"])
    return categories


def read_deals(
    given: Any, categories: _Names, items: Sequence[str], theirs: Sequence[str]
) -> dict[str, dict[str, tuple[str, ...]]]:
    """The parts of each deal, checked against the categories and our own items."""
    deals = {}
    for name, table in named_tables(given, "deal", ("of",)):
        with located("deals", name):
            if name in (*items, *theirs):
                raise InputError("An item has that name too.", remedy="Rename the deal.")
            with located("of"):
                deals[name] = {"of": item_names(table["of"], "the parts")}
                if len(deals[name]["of"]) < 2:
                    raise InputError("A deal needs two parts or more, of different categories.")
                homes = list(_homes(deals[name]["of"], categories, items, theirs))
                if len(set(homes)) < len(homes):
                    raise InputError(
                        "Two parts are of one category, and a consumer takes one item of each.",
                        remedy="Put the parts in different categories.",
                    )
    return deals


def _homes(
    parts: Sequence[str], categories: _Names, items: Sequence[str], theirs: Sequence[str]
) -> Iterator[str | None]:
    for part in parts:
        if part not in (*categories, *items, *theirs):
            raise unknown("category or item", part, [*categories, *items])
        members = categories.get(part, (part,))
        if set(members) <= set(theirs):
            raise InputError(f"Only competitors sell {part!r}.", remedy="Name our own items.")
        yield next((name for name, own in categories.items() if members[0] in own), None)
