"""The consumer: one person, who buys at most one item a round."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import mesa

from envysim.errors import EnvysimError
from envysim.market.money import TICKS
from envysim.simulation.shopping import NOTHING

if TYPE_CHECKING:
    from envysim.simulation.model import MarketModel

__all__ = ["ConsumerAgent", "Offer", "all_plain"]


@dataclass(slots=True)
class Offer:
    """What a consumer finds on reaching the shop.

    Attributes:
        prices: The price of each item on offer, sold out or not.
        stock: The copies left of each of them.
        suggestion: The item that the seller planned for this consumer, or None.
    """

    prices: Mapping[str, float]
    stock: Mapping[str, int]
    suggestion: str | None = None
    # The posted prices, and the same in ticks, which hold for as long as `prices` is not replaced.
    _exact: tuple[object, Mapping[str, int]] | None = field(default=None, repr=False)

    @property
    def in_stock(self) -> list[str]:
        """The items that can still be bought."""
        return [item for item in self.prices if self.stock.get(item)]

    def only(self, items: Iterable[str]) -> Offer:
        """The offer as someone sees it who looks at these items only."""
        seen = set(items)
        return replace(self, stock={it: n * (it in seen) for it, n in self.stock.items()})

    def _ticks(self) -> Mapping[str, int]:
        if self._exact is not None and self._exact[0] is self.prices:
            return self._exact[1]
        return {item: round(price * TICKS) for item, price in self.prices.items()}


class ConsumerAgent(mesa.Agent):
    """A person who takes the best item in stock, if it is worth its price.

    To change that, subclass it and override `values`, `utilities`, `choose` or `step`. Whatever a
    subclass chooses, welfare and envy are measured on the market's true values.

    Attributes:
        person: A number that no other person in this model has, and the same under each policy.
        recorded: Names of attributes to add to the per-consumer records.
    """

    model: MarketModel
    recorded: ClassVar[Sequence[str]] = ()

    def __init__(self, model: MarketModel, person: int) -> None:
        super().__init__(model)
        self.person = person
        self._place = len(model.consumers)

    @cached_property
    def name(self) -> str:
        """The row's name; "row#number" for one of several in a row, and for a newcomer."""
        return self.model.today.people.names[self._place]

    @property
    def segment(self) -> str | None:
        """The consumer's segment, if the market has segments."""
        today = self.model.today
        names = today.register.segments
        return names[today.segment[self._place]] if names else None

    @property
    def attributes(self) -> dict[str, Any]:
        """The columns of the valuations table that describe this consumer."""
        today = self.model.today
        return dict(today.register.attributes[today.people.origin[self._place]])

    @property
    def values(self) -> dict[str, float]:
        """What the consumer would pay today for each item of interest."""
        return {item: value / TICKS for item, value in self._value_ticks()}

    @property
    def purchase(self) -> str | None:
        """The item bought in this round, or None."""
        floor = self.model.floor
        if floor is None or floor.bought[self._place] == NOTHING:
            return None
        return floor.today.shop.items[floor.bought[self._place]]

    def step(self) -> None:
        """Visit the shop: see the offer, choose, and buy."""
        floor, place = self.model.floor, self._place
        assert floor is not None, "consumers shop only while the model steps"
        prices, ticks, stock = floor.posted
        suggested = floor.suggested.item(place)
        suggestion = None if suggested == NOTHING else floor.today.shop.items[suggested]
        choice = self.choose(Offer(prices, stock, suggestion, (prices, ticks)))
        if choice is not None:
            floor.sell(place, choice)

    def utilities(self, offer: Offer) -> dict[str, float]:
        """Value less price, for each item of interest that is in stock."""
        prices, stock, values = offer._ticks(), offer.stock, self._value_ticks()
        if type(self).values is not _BEHAVIOUR["values"]:
            values = [(item, round(value * TICKS)) for item, value in self.values.items()]
        return {
            item: (value - prices[item]) / TICKS
            for item, value in values
            if stock.get(item) and item in prices
        }

    def choose(self, offer: Offer) -> str | None:
        """The item to buy, which must be in stock, or None."""
        utilities = self.utilities(offer)
        highest = max(utilities.values(), default=-1)
        if highest < 0:
            return None
        best: list[str | None] = [it for it, utility in utilities.items() if utility == highest]
        if self.model.ties == "seller":
            if offer.suggestion in best:
                return offer.suggestion
            if highest == 0:
                return None
        elif highest == 0:
            best.append(None)
        floor = self.model.floor
        return best[int(floor.luck.item(self._place) * len(best))] if floor else best[0]

    def remove(self) -> None:
        """Leave the market for good."""
        self.model.dismiss(self)
        super().remove()

    @cached_property
    def _place(self) -> int:
        # Reached only once `_vacate` has taken the place away; someone else stands there now.
        raise EnvysimError(f"Consumer {self.name!r} has left the market, and keeps only its name.")

    def _vacate(self) -> None:
        self.name = self.name
        del self._place

    def _value_ticks(self) -> Iterable[tuple[str, int]]:
        start, items, values = self.model.today.listed_values
        pairs = slice(start[self._place], start[self._place + 1])
        return zip(items[pairs], values[pairs], strict=True)


_BEHAVIOUR = {name: vars(ConsumerAgent)[name] for name in ("step", "choose", "utilities", "values")}


def all_plain(consumers: Sequence[ConsumerAgent]) -> bool:
    """Whether nobody has changed how these consumers shop, on a class or on one agent."""
    for kind in set(map(type, consumers)):
        if any(getattr(kind, name) is not method for name, method in _BEHAVIOUR.items()):
            return False
    return all(map(_BEHAVIOUR.keys().isdisjoint, map(vars, consumers)))
