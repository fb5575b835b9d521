"""The shop floor in one round: posted prices, the stock left, and who has bought what."""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType

import numpy as np

from envysim.demand.shopping import NOTHING, Queue, Wants, shop
from envysim.errors import InputError, unknown
from envysim.market.money import Ints, from_ticks
from envysim.market.plan import NOT_OFFERED
from envysim.simulation.streams import Floats
from envysim.simulation.world import Today

__all__ = ["NOTHING", "Floor"]


class Floor:
    """Sells to one consumer after another.

    Attributes:
        price_ticks: Each item's price, or NOT_OFFERED.
        opening: The copies of each item on the shelf when the round began.
        suggested, bought: An item for each person by place, or NOTHING.
        luck: A number between 0 and 1 for each person, which settles their ties.
        queue: The places of the shoppers, in their order of arrival.
    """

    def __init__(
        self,
        today: Today,
        price_ticks: Ints,
        opening: Ints,
        suggested: Ints,
        luck: Floats,
        queue: Ints,
    ) -> None:
        self.today = today
        self.price_ticks = price_ticks
        self.opening = opening
        self.suggested = suggested
        self.luck = luck
        self.queue = queue
        self.bought = np.full(len(luck), NOTHING, dtype=np.int64)

    @cached_property
    def posted(self) -> tuple[Mapping[str, float], Mapping[str, int], Mapping[str, int]]:
        """Read-only views by offered item: its price, that price in ticks, and its stock now."""
        ticks = {item: int(self.price_ticks[number]) for item, number in self._offered.items()}
        prices = {item: from_ticks(price) for item, price in ticks.items()}
        return MappingProxyType(prices), MappingProxyType(ticks), MappingProxyType(self._left)

    def sell(self, place: int, item: str) -> None:
        """Hand a copy to the person at a place."""
        if isinstance(item, str) and self._left.get(item) and self.bought[place] == NOTHING:
            self._left[item] -= 1
            self.bought[place] = self._offered[item]
            return
        where = f"consumer {self.today.people.names[place]!r}"
        if self.bought[place] != NOTHING:
            raise InputError(f"{where} has already bought an item in this round.")
        if item not in self.today.shop.items:
            raise unknown("item", item, self.today.shop.items, f"the choice of {where}")
        state = "sold out" if item in self._left else "not offered"
        raise InputError(f"{where} chose {item!r}, which is {state}. Choose from offer.in_stock.")

    def sell_to_all(self, follow_seller: bool) -> None:
        """What `ConsumerAgent.step` does for each person in the queue, compiled."""
        order = self.queue
        queue = Queue(np.array([0, len(order)]), order, self.luck[order], self.suggested[order])
        shelf, ties = (self.price_ticks, self.opening), "seller" if follow_seller else "random"
        self.bought[order] = shop(Wants.of(self.today.table), queue, *shelf, ties=ties).bought

    @cached_property
    def _offered(self) -> dict[str, int]:
        offered = np.flatnonzero(self.price_ticks != NOT_OFFERED).tolist()
        return {self.today.shop.items[number]: number for number in offered}

    @cached_property
    def _left(self) -> dict[str, int]:
        return {item: int(self.opening[number]) for item, number in self._offered.items()}
