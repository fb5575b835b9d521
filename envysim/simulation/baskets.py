"""The marketplace where consumers fill baskets, each at their own prices, and its outcomes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from envysim.demand.baskets import dense, fill_baskets, visits
from envysim.demand.till import NUDGE, Shoppers, Till, choose, new_till, post
from envysim.errors import InputError, unknown
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints, from_ticks
from envysim.market.offers import NOTHING
from envysim.market.valuations import Valuations
from envysim.pricing.rivals.best_reply import with_rival_prices
from envysim.simulation.accounts import Accounts, Outcomes
from envysim.simulation.marketplace import Listing, Marketplace, Posted
from envysim.simulation.streams import Floats, Streams
from envysim.simulation.world import Today

__all__ = ["BasketMarketplace", "BasketOutcomes"]

_MUST_HAVE = 2.0**50  # a value above any bill


class BasketMarketplace(Marketplace):
    """Sells a basket to one consumer after another.

    Attributes:
        basket, deal: By place and category, the item bought and the deal that it is part of.
        group: Each person's group of `Offers.groups`, by place.
    """

    def __init__(
        self, today: Today, listings: Sequence[Listing], streams: Streams, round: int, ties: str
    ) -> None:
        super().__init__(today, [own._replace(suggested=None) for own in listings], streams, round)
        ours, names = listings[0], today.register.segments
        assert ours.offers is not None
        self.offers = np.append(ours.prices, ours.offers[len(ours.prices) :])
        self._suggested, self._ties = ours.suggested, ties
        self.shop = with_rival_prices(today.shop, self.price_ticks[len(ours.prices) :])
        self.group = self.shop.offers.groups(names or None, len(names) or 1)[today.segment]
        shape = (2, len(self.luck), self.shop.offers.n_categories)
        self.basket, self.deal = np.full(shape, NOTHING, dtype=np.int64)

    @property
    def is_compiled(self) -> bool:
        """Whether `sell_to_all` knows every limit. It takes only our own, and linear ones."""
        return not any(first or supply.others for first, supply in self._to_order)

    def values(self) -> Floats:
        """By place and item, the values on this visit, with logit tastes and the tie rule."""
        nudges = self._added - np.rint(self._added)
        return np.nan_to_num(dense(self.table(), len(self.today.items), np.nan) + nudges)

    def tastes_of(self, place: int, items: Sequence[str]) -> list[int]:
        """The ticks that logit adds to these items for one person on this visit."""
        numbers = [self.today.register.item_number[item] for item in items]
        return np.rint(self._added[place, numbers]).astype(np.int64).tolist()

    def sell_to_all(self, ties: str) -> None:
        """What `ConsumerAgent.step` does for each person in the queue, compiled."""
        people = Shoppers(self.values(), np.ones(len(self.luck)), self.group).take(self.queue)
        supply = self._to_order[0][1] if self._to_order else None
        sold, _ = fill_baskets(self.shop, people, self.offers, self.opening, supply)
        self.basket[self.queue[sold.row]], self.deal[self.queue[sold.row]] = sold.item, sold.deal

    def posted_to(self, place: int) -> Posted:
        """What the person at a place sees: the deals too, and their own prices."""
        return self._posted_by_group[self.group[place]]

    def best_basket(
        self, place: int, utilities: Mapping[str, float], prices: Mapping[str, float], seen: Any
    ) -> tuple[str, ...]:
        """The best basket of the items in `seen`. One without a utility is worth nothing."""
        items, number = self.today.items, self.today.register.item_number
        values, is_open = np.zeros(len(items)), np.array([bool(seen.get(i)) for i in items])
        for item, utility in utilities.items():
            nudge = self._added[place, number[item]] - round(self._added[place, number[item]])
            values[number[item]] = round((utility + prices[item]) * TICKS) + nudge
        while True:
            basket = [item for item in self._chosen(place, values, is_open)[0] if item != NOTHING]
            full = [item for book in self._order_books for item in book.beyond(basket)]
            if not full:
                return tuple(items[item] for item in basket)
            is_open[full[-1]] = False

    def sell(self, place: int, item: str | Sequence[str]) -> None:
        """Hand a basket, or one item, to the person at a place, at the least that it can cost."""
        where, number = (
            f"consumer {self.today.people.names[place]!r}",
            self.today.register.item_number,
        )
        names = [item] if isinstance(item, str) else list(item)
        for name in names:
            if name not in number:
                raise unknown("item", name, number, f"the choice of {where}")
            if not self._left.get(name):
                state = "sold out" if name in self._left else "not offered"
                raise InputError(f"{where} chose {name!r}, which is {state}. See offer.in_stock.")
        numbers = [number[name] for name in names]
        categories = self.shop.offers.category[numbers]
        if len(set(categories)) < len(names) or np.any(self.basket[place] != NOTHING):
            raise InputError(f"{where} may buy one basket a round, with one item of a category.")
        if any(book.beyond(numbers) for book in self._order_books):
            raise InputError(f"{where} chose {names}, and the limits do not allow them all.")
        is_wanted = np.isin(np.arange(len(number)), numbers)
        self.basket[place], self.deal[place] = self._chosen(
            place, np.where(is_wanted, _MUST_HAVE, 0), is_wanted
        )
        for name in names:
            self._left[name] = max(self._left[name] - 1, 0)
            for book in self._order_books:
                book.sell(number[name], self._left)

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in super().__getstate__().items() if k != "_posted_by_group"}

    def _chosen(self, place: int, values: Floats, is_open: np.ndarray) -> tuple[Ints, Ints]:
        till = self._till
        till.shoppers.values[0], till.shoppers.group[0] = values, self.group[place]
        till.items["is_open"] = is_open
        choose(till, 0, 0)
        return till.item[0], till.deal[0]

    @cached_property
    def _till(self) -> Till:
        one = Shoppers(np.zeros((1, len(self.today.items))), np.ones(1), np.zeros(1, np.int64))
        till = new_till(self.shop, one, None, None, 1)
        post(till, np.array(self.offers))
        return till

    @cached_property
    def _posted_by_group(self) -> list[Posted]:
        (prices, stock, sellers), offers, found = self.posted, self.shop.offers, []
        for charged in offers.charged(self.offers).tolist():
            own = zip(offers.names, charged, strict=False)
            ours = {name: from_ticks(ticks) for name, ticks in own if ticks != NOT_OFFERED}
            whose = dict.fromkeys(ours, self.today.register.sellers[0]) | dict(sellers)
            found.append(
                Posted(MappingProxyType({**prices, **ours}), stock, MappingProxyType(whose))
            )
        return found

    def _with_tastes(self, table: Valuations) -> Valuations:
        tastes = np.rint(self._added[table.row, table.item]).astype(np.int64)
        return replace(table, value=table.value + tastes)

    @cached_property
    def _added(self) -> Floats:
        """By place and item, this visit's logit taste, and the nudge that settles a tie."""
        nothing = np.zeros((len(self.luck), len(self.today.items)))
        added = visits(self.shop, nothing, self.today.scale_ticks, self.luck)
        if self._ties == "random":
            rng = np.random.default_rng(self.luck.view(np.uint64)[:1])
            return np.rint(added) + NUDGE / 64 * (2 * rng.integers(-32, 32, added.shape) + 1)
        if self._suggested is None:
            return added
        is_suggested = self._suggested[:, self.shop.offers.category] == np.arange(added.shape[1])
        return np.rint(added) + NUDGE * np.where(is_suggested, 1, -1)


@dataclass(frozen=True, eq=False)
class BasketOutcomes(Outcomes):
    """`item` is one of the basket's, and `envied` one that the best basket has beyond it.

    Attributes:
        basket, favourite: By shopper and category, what they bought, and their best basket.
        paid_for, worth: Likewise, what each item cost them, and what it was worth to them.
    """

    basket: Ints
    favourite: Ints
    paid_for: Ints
    worth: Ints

    @classmethod
    def of(cls, marketplace: BasketMarketplace) -> Self:  # type: ignore[override]
        """The outcomes of everyone who shopped."""
        shop, prices, place = marketplace.shop, marketplace.offers, marketplace.today.shoppers
        people = Shoppers(
            marketplace.values()[place], np.ones(len(place)), marketplace.group[place]
        )
        basket, best = marketplace.basket[place], fill_baskets(shop, people, prices)[0]
        theirs = shop.rival_price_ticks
        paid = shop.offers.paid(prices, theirs, people.group, basket, marketplace.deal[place])
        values = np.rint(np.pad(people.values, ((0, 0), (0, 1)))).astype(np.int64)
        worth, most = (np.take_along_axis(values, own, axis=1) for own in (basket, best.item))
        utility = (worth - paid).sum(axis=1)
        envy = np.maximum((most - best.paid).sum(axis=1) - utility, 0)
        envied = np.where((best.item != basket) & (envy[:, None] > 0), best.item, NOTHING).max(
            axis=1
        )
        first = place, basket.max(axis=1), paid.sum(axis=1), utility, envy, envied
        return cls(*first, basket, best.item, paid, worth)

    @property
    def bought(self) -> Ints:
        return self.basket.ravel()

    @property
    def missed(self) -> Ints:
        return self.favourite[(self.favourite != self.basket) & (self.envy[:, None] > 0)]

    def buyers(self, own: Accounts) -> int:
        return int(own.sells(self.basket).any(axis=1).sum())

    def takings(self, own: Accounts, sold: Ints) -> tuple[Ints, Ints]:
        paid, is_own = np.zeros_like(sold), own.sells(self.basket)
        np.add.at(paid, self.basket[is_own] - own.span.start, self.paid_for[is_own])
        return paid, np.ones_like(sold)

    def surplus(self, own: Accounts) -> int:
        return int((self.worth - self.paid_for)[own.sells(self.basket)].sum())

    def named(self, market: Market) -> tuple[list[str | None], list[str | None]]:
        held, envied = (
            self.basket.tolist(),
            np.where(self.envy[:, None], self.favourite, NOTHING).tolist(),
        )
        return [*map(market.offers.describe, held)], [*map(market.offers.describe, envied)]
