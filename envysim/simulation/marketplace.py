"""One round's marketplace: every seller's prices and stock, the queue, and who has bought what."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from envysim.demand.choices import only_pairs
from envysim.demand.shopping import NOTHING, Queue, Wants, shop, tastes
from envysim.errors import InputError, unknown
from envysim.market.money import NOT_OFFERED, TICKS, Ints, from_ticks
from envysim.market.supply import Supply
from envysim.market.valuations import Valuations
from envysim.simulation.streams import Streams
from envysim.simulation.values import Changes, patched
from envysim.simulation.world import Today

__all__ = ["Listing", "Marketplace", "Visits"]


class Listing(NamedTuple):
    """What one seller brings to a round, by its own items.

    Attributes:
        prices: In ticks, or NOT_OFFERED.
        stock: The most copies that it can sell.
        suggested: For each person by place, any seller's item or NOTHING; None for no suggestions.
        to_order: The limits that its sales must keep to, if it makes nothing ahead.
        offers: Where people fill baskets, the whole list. Each suggestion is then a basket.
    """

    prices: Ints
    stock: Ints
    suggested: Ints | None = None
    to_order: Supply | None = None
    offers: Ints | None = None


class Posted(NamedTuple):
    """Read-only views by offered item: its price, its stock now, and its seller."""

    prices: Mapping[str, float]
    stock: Mapping[str, int]
    sellers: Mapping[str, str]


class Marketplace:
    """Sells to one consumer after another. Arrays by item run over all sellers' items.

    Attributes:
        price_ticks: Each item's price, or NOT_OFFERED.
        opening: The most copies of each item that the round can sell.
        suggested: For each person by place, a column for us and each competitor who suggests.
        bought: An item for each person by place, or NOTHING.
        luck: A number between 0 and 1 for each person, for their ties and their logit tastes.
        queue: The places of the shoppers, in their order of arrival.
    """

    def __init__(
        self, today: Today, listings: Sequence[Listing], streams: Streams, round: int
    ) -> None:
        self.today = today
        self.price_ticks = np.concatenate([listing.prices for listing in listings])
        self.opening = np.concatenate([listing.stock for listing in listings])
        person, firsts = today.people.person, [span.start for span in today.register.spans]
        # In a season, somebody who waits and comes back has the same tastes.
        self.luck = streams.uniform("ties", 0 if today.shop.season else round, person)
        lots = streams.uniform("queue", round, person[today.shoppers])
        self.queue = today.shoppers[np.argsort(lots)]
        self.bought = np.full(len(person), NOTHING, dtype=np.int64)
        columns = [self.bought if listings[0].suggested is None else listings[0].suggested]
        columns += [own.suggested for own in listings[1:] if own.suggested is not None]
        self.suggested = np.stack(columns, axis=1)
        self._to_order = [
            (first, listing.to_order)
            for first, listing in zip(firsts, listings, strict=True)
            if listing.to_order is not None and not listing.to_order.is_caps_only
        ]
        self._changes: Changes = {}

    def table(self) -> Valuations:
        """What each item was worth to each person on this visit, with any logit tastes."""
        if not self._changes:
            return self._table
        return self._with_tastes(patched(self.today.table, self._changes)[0])

    def revalue(self, place: int, values: Mapping[int, int]) -> None:
        """Note that somebody chose with these values, which changed during the round."""
        self._changes[place] = dict(values)

    def tastes_of(self, place: int, items: Sequence[str]) -> list[int]:
        """The ticks that logit adds to these items for one person on this visit."""
        if (scale := self.today.scale_ticks) is None:
            return [0] * len(items)
        numbers = np.array(
            [self.today.register.item_number[item] for item in items], dtype=np.int64
        )
        own = (np.full(len(items), array[place]) for array in (self.luck, scale))
        return tastes(next(own), numbers, next(own)).tolist()

    def sell_to_all(self, ties: str) -> None:
        """What `ConsumerAgent.step` does for each person in the queue, compiled."""
        order = self.queue
        queue = Queue(np.array([0, len(order)]), order, self.luck[order], self.suggested[order])
        wants, on_offer = Wants.of(self._table), (self.price_ticks, self.opening)
        self.bought[order] = shop(
            wants, queue, *on_offer, made_to_order=self._to_order, ties=ties
        ).bought

    @cached_property
    def posted(self) -> Posted:
        """What agents see."""
        register, offered = self.today.register, self._offered
        prices = {item: from_ticks(self.price_ticks[number]) for item, number in offered.items()}
        seller_of = register.market.seller_of.tolist()
        sellers = {item: register.sellers[seller_of[number]] for item, number in offered.items()}
        return Posted(
            MappingProxyType(prices), MappingProxyType(self._left), MappingProxyType(sellers)
        )

    @cached_property
    def visits(self) -> "Visits":
        """What agents look up, by their turn."""
        return Visits(self, self._table)

    def sell(self, place: int, item: str) -> None:
        """Hand a copy to the person at a place."""
        if isinstance(item, str) and self._left.get(item) and self.bought.item(place) == NOTHING:
            self._left[item] -= 1
            self.bought[place] = number = self._offered[item]
            for book in self._order_books:
                book.sell(number, self._left)
            return
        where, items = f"consumer {self.today.people.names[place]!r}", self.today.items
        if self.bought[place] != NOTHING:
            raise InputError(f"{where} has already bought an item in this round.")
        if item not in items:
            raise unknown("item", item, items, f"the choice of {where}")
        state = "sold out" if item in self._left else "not offered"
        raise InputError(f"{where} chose {item!r}, which is {state}. Choose from offer.in_stock.")

    def __getstate__(self) -> dict[str, Any]:
        return {key: part for key, part in vars(self).items() if key not in ("posted", "visits")}

    @cached_property
    def _table(self) -> Valuations:
        return self._with_tastes(self.today.table)

    def _with_tastes(self, table: Valuations) -> Valuations:
        if (scale := self.today.scale_ticks) is None:
            return table
        drawn = tastes(self.luck[table.row], table.item, scale[table.row])
        return replace(table, value=table.value + drawn)

    @cached_property
    def _offered(self) -> dict[str, int]:
        offered = np.flatnonzero(self.price_ticks != NOT_OFFERED).tolist()
        return {self.today.items[number]: number for number in offered}

    @cached_property
    def _order_books(self) -> list["_OrderBook"]:
        return [_OrderBook(*own) for own in self._to_order]

    @cached_property
    def _left(self) -> dict[str, int]:
        left = {item: int(self.opening[number]) for item, number in self._offered.items()}
        for book in self._order_books:
            book.close_full_items(left)
        return left


class Visits:
    """Each person's utilities and suggestions as lists, which agents read faster than arrays.

    They stand in the order of arrival, so that a round reads memory from end to end.

    Attributes:
        turn: Each person's turn, by place. Those who stay at home come last.
        suggestion, rival_suggestions: By turn, our item or None; and the same for each competitor.
    """

    def __init__(self, marketplace: Marketplace, table: Valuations) -> None:
        absent = np.ones(table.n_rows, dtype=bool)
        absent[marketplace.queue] = False
        order = np.concatenate((marketplace.queue, np.flatnonzero(absent)))
        self.turn = np.empty_like(order)
        self.turn[order] = np.arange(len(order))
        self._table, self._order, self._prices = table, order, marketplace.price_ticks
        self._names = names = np.array([*marketplace.today.items, None], dtype=object)
        ours, *theirs = names[marketplace.suggested[order].T].tolist()
        self.suggestion: list[str | None] = ours
        self.rival_suggestions: list[tuple[str | None, ...]] = list(zip(*theirs, strict=True))

    @cached_property
    def favourite(self) -> list[str | None]:
        """By turn, what each takes while nothing has run out: an item, None, or "" at a tie."""
        wants, size = Wants.of(self._table), len(self._order)
        plenty = np.full(len(self._prices), size)
        queues = (Queue(np.array([0, size]), np.arange(size), np.full(size, x)) for x in (0, 0.999))
        first, last = (shop(wants, q, self._prices, plenty, ties="random").bought for q in queues)
        return np.where(first == last, self._names[first], "")[self._order].tolist()

    @cached_property
    def utilities(self) -> tuple[list[int], list[str], list[float]]:
        """Starts, items and amounts. A turn's offered items are `starts[turn]:starts[turn + 1]`."""
        offered = self._prices[self._table.item] != NOT_OFFERED
        table = only_pairs(self._table, offered).take(self._order, self._table.counts)
        utility = (table.value - self._prices[table.item]) / TICKS
        return table.row_start.tolist(), self._names[table.item].tolist(), utility.tolist()


class _OrderBook:
    """The sales of a seller who makes to order under shared limits, while agents shop."""

    def __init__(self, first: int, supply: Supply) -> None:
        self._first, self._supply = first, supply
        self._sold = np.zeros(len(supply.items), dtype=np.int64)
        self._safe_sales = 0

    def sell(self, item: int, left: dict[str, int]) -> None:
        if 0 <= item - self._first < len(self._sold):
            self._sold[item - self._first] += 1
            self._safe_sales -= 1
            if self._safe_sales <= 0:
                self.close_full_items(left)

    def beyond(self, basket: Sequence[int]) -> list[int]:
        """This seller's items of a basket, if they do not all fit."""
        own = [item for item in basket if 0 <= item - self._first < len(self._sold)]
        more = np.isin(np.arange(len(self._sold)) + self._first, own)
        return [] if len(own) < 2 or self._supply.allows(self._sold + more) else own

    def close_full_items(self, left: dict[str, int]) -> None:
        """Mark as sold out each item of which no more fits, and see how soon to look again."""
        supply, sold = self._supply, self._sold
        room = np.array([left.get(item, 0) for item in supply.items], dtype=np.int64)
        sales = 0
        while sales < room.max() and supply.allows(sold + np.minimum(room, 4 * sales or 1)):
            sales = 4 * sales or 1
        self._safe_sales = sales
        for number in supply.full_items(sold, room > 0) if not sales else ():
            left[supply.items[number]] = 0
