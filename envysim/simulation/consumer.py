"""The consumer: one person, who buys at most one item a round, or one of each category."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Mapping, MutableMapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar

import mesa

from envysim.demand.shopping import NOTHING
from envysim.errors import EnvysimError, InputError, unknown
from envysim.market.money import TICKS, to_ticks
from envysim.simulation.base import overridable
from envysim.simulation.baskets import BasketMarketplace

if TYPE_CHECKING:
    from envysim.simulation.marketplace import Visits
    from envysim.simulation.model import MarketModel

__all__ = ["ConsumerAgent", "Offer", "all_plain"]


@dataclass(slots=True)
class Offer:
    """What a consumer finds on arriving, at all sellers together.

    Attributes:
        prices: The price of each item on offer, sold out or not, and of each deal. They are this
            consumer's own, after any discount.
        stock: The copies left of each of them. For an item that is made to order this is an upper
            bound, and 0 exactly when no more can be made.
        suggestion: The item that our seller suggests to this consumer, or None.
        rival_suggestions: The same for each competitor who plans.
        sellers: Who sells each item: "us", or a competitor.
    """

    prices: Mapping[str, float]
    stock: Mapping[str, int]
    suggestion: str | None = None
    rival_suggestions: Sequence[str | None] = ()
    sellers: Mapping[str, str] = field(default_factory=dict)

    @property
    def in_stock(self) -> list[str]:
        """The items that can still be bought."""
        return [item for item in self.prices if self.stock.get(item)]

    def only(self, items: Iterable[str]) -> Offer:
        """The offer as someone sees it who looks at some items only.

        Args:
            items: Those items.

        Returns:
            An offer in which the others are out of stock.
        """
        seen = set(items)
        return replace(self, stock={it: n * (it in seen) for it, n in self.stock.items()})


class ConsumerAgent(mesa.Agent):
    """A person who takes the best item in stock, from any seller, if it is worth its price.

    To change that, subclass it and override `values`, `utilities`, `choose` or `step`. Whatever a
    subclass chooses, welfare and envy are measured on `true_values`.

    Attributes:
        person: A number that no other person in this model has, and the same under each policy.
        recorded: Names of attributes to add to the per-consumer records.
    """

    model: MarketModel
    recorded: ClassVar[Sequence[str]] = ()
    _is_outsider = False  # made by hand, so not one of the market's people

    def __init__(self, model: MarketModel, person: int) -> None:
        if len(model.consumers) >= len(model.today.people.person):
            self._is_outsider = True
            self.__dict__.setdefault("name", str(person))
        else:
            self._place = len(model.consumers)
        super().__init__(model)
        self.person = person

    @cached_property
    def name(self) -> str:
        """The row's name; "row#number" for one of several in a row, and for a newcomer."""
        return self.model.today.people.names[self._place]

    @property
    def segment(self) -> str | None:
        """The consumer's segment, if the market has segments."""
        today = self.model.today
        names = today.register.segments
        return names[today.segment[self._place]] if names and not self._is_outsider else None

    @property
    def attributes(self) -> dict[str, Any]:
        """The columns of the valuations table that describe this consumer."""
        if self._is_outsider:
            return {}
        today = self.model.today
        return dict(today.register.attributes[today.people.origin[self._place]])

    @property
    def values(self) -> dict[str, float]:
        """What the consumer thinks each item of interest is worth: a copy of `true_values`."""
        values = {item: ticks / TICKS for item, ticks in self._value_ticks().items()}
        return _Copy(values) if type(self).values is _VALUES else values

    @property
    def true_values(self) -> MutableMapping[str, float]:
        """What the consumer would pay today. Set or delete an entry to change that for good."""
        return _TrueValues(self)

    @true_values.setter
    def true_values(self, values: Mapping[str, float]) -> None:
        own, given = _TrueValues(self), dict(values)
        own.update(dict.fromkeys(own, 0) | given)

    @property
    def purchase(self) -> str | None:
        """The item bought in this round, or None. Several are joined, as in "coffee + cake"."""
        marketplace = self.model.marketplace
        if isinstance(marketplace, BasketMarketplace) and not self._is_outsider:
            return marketplace.shop.offers.describe(marketplace.basket[self._place].tolist())
        if marketplace is None or self._is_outsider or marketplace.bought[self._place] == NOTHING:
            return None
        return marketplace.today.items[marketplace.bought[self._place]]

    @overridable
    def neighbours(self) -> list[ConsumerAgent]:
        """The consumers whom this one hears from in `model.graph`; none without a graph."""
        graph, model = self.model.graph, self.model
        if graph is None or self.name not in graph:
            return []
        heard = graph.predecessors(self.name) if graph.is_directed() else graph[self.name]
        return [model.consumers[model.today.place_of[name]] for name in heard]

    def step(self) -> None:
        """Visit the marketplace: see the offer, choose, and buy."""
        if self._is_outsider:
            return
        model, place = self.model, self._place
        marketplace = model.marketplace
        assert marketplace is not None, "consumers shop only while the model steps"
        if isinstance(marketplace, BasketMarketplace):
            prices, stock, sellers = marketplace.posted_to(place)
            choice = self.choose(Offer(prices, stock, sellers=sellers))
        else:
            (prices, stock, sellers), visits = marketplace.posted, marketplace.visits
            turn = visits.turn.item(place)
            theirs = visits.rival_suggestions[turn] if visits.rival_suggestions else ()
            choice = self.choose(Offer(prices, stock, visits.suggestion[turn], theirs, sellers))
        if place in model._changes:
            marketplace.revalue(place, model._changes[place])
        if choice is not None:
            marketplace.sell(place, choice)

    def utilities(self, offer: Offer) -> dict[str, float]:
        """Value less price, and under logit plus this visit's taste.

        Args:
            offer: What is on offer.

        Returns:
            An amount for each item of interest that is in stock.
        """
        if (visits := self._visits(offer)) is None:
            return self._utilities_from_values(offer)
        (start, items, utility), stock = visits.utilities, offer.stock
        turn, found = visits.turn.item(self._place), {}
        for pair in range(start[turn], start[turn + 1]):
            if stock.get(item := items[pair]):
                found[item] = utility[pair]
        return found

    def choose(self, offer: Offer) -> Any:
        """Decide what to buy.

        Args:
            offer: What is on offer.

        Returns:
            An item that is in stock, or None. With categories or discounts, a tuple of at most one
            item of each category, for which the consumer pays the least that the list allows.
        """
        if isinstance(baskets := self.model.marketplace, BasketMarketplace):
            found = self.utilities(offer)
            return baskets.best_basket(self._place, found, offer.prices, offer.stock) or None
        is_plain = getattr(self.utilities, "__func__", None) is _UTILITIES
        if is_plain and (visits := self._visits(offer)):
            favourite = visits.favourite[visits.turn.item(self._place)]
            if favourite is None or offer.stock.get(favourite):
                return favourite
        highest = 0.0
        best: list[str | None] = []
        for item, utility in self.utilities(offer).items():
            if utility > highest:
                highest, best = utility, [item]
            elif utility == highest:
                best.append(item)
        if not best or (highest and len(best) == 1):
            return best[0] if best else None
        if self.model.ties == "seller":
            suggested = [
                it for it in best if it == offer.suggestion or it in offer.rival_suggestions
            ]
            best = suggested or (best if highest else [None])
        elif not highest:
            best.append(None)
        marketplace = self.model.marketplace
        return best[int(marketplace.luck.item(self._place) * len(best)) if marketplace else 0]

    def remove(self) -> None:
        """Leave the market for good."""
        if not self._is_outsider:
            self.model.dismiss(self)
        super().remove()

    @cached_property
    def _place(self) -> int:
        if self._is_outsider:
            raise InputError(
                "A consumer made by hand has no values. Call model.add_consumer(like)."
            )
        # `_vacate` has taken the place away; someone else stands there now.
        raise EnvysimError(f"Consumer {self.name!r} has left the market, and keeps only its name.")

    def _vacate(self, name: str) -> None:
        self.name = vars(self).get("name", name)
        del self._place

    def _value_ticks(self) -> dict[str, int]:
        if self._is_outsider:
            return {}
        today, place = self.model.today, self._place
        start, items, values = today.listed_values
        pairs = slice(start[place], start[place + 1])
        found = dict(zip(items[pairs], values[pairs], strict=True))
        if changes := self.model._changes.get(place):
            found |= {today.items[number]: ticks for number, ticks in changes.items()}
            ended = {today.items[number] for number, ticks in changes.items() if not ticks}
            in_order = sorted(found.keys() - ended, key=today.register.item_number.__getitem__)
            return {item: found[item] for item in in_order}
        return found

    def _visits(self, offer: Offer) -> Visits | None:
        """The round's look-up tables, unless the prices or this consumer's values differ."""
        model = self.model
        marketplace = model.marketplace
        if (
            marketplace is None
            or offer.prices is not marketplace.posted[0]
            or type(self).values is not _VALUES
            or self._place in model._changes
        ):
            return None
        return marketplace.visits

    def _utilities_from_values(self, offer: Offer) -> dict[str, float]:
        prices, stock, values = offer.prices, offer.stock, self._value_ticks()
        if type(self).values is not _VALUES:
            values = {item: round(value * TICKS) for item, value in self.values.items()}
        items = [item for item in values if stock.get(item) and item in prices]
        marketplace = self.model.marketplace
        tastes = marketplace.tastes_of(self._place, items) if marketplace else [0] * len(items)
        return {
            item: (values[item] + taste - round(prices[item] * TICKS)) / TICKS
            for item, taste in zip(items, tastes, strict=True)
        }


class _TrueValues(MutableMapping[str, float]):
    """A consumer's values by item. An item of no interest reads as 0."""

    def __init__(self, consumer: ConsumerAgent) -> None:
        self._consumer = consumer

    def __getitem__(self, item: str) -> float:
        self._number(item)
        return self._consumer._value_ticks().get(item, 0) / TICKS

    def __setitem__(self, item: str, value: float) -> None:
        consumer, number = self._consumer, self._number(item)
        where = f"consumer {consumer.name!r}, value of {item!r}"
        is_logit = consumer.model.today.scale_ticks is not None
        if is_logit and isinstance(value, Real) and float(value) < 0:
            ticks = -to_ticks(-value, where)
        else:
            ticks = to_ticks(value, where)
        consumer.model._changes.setdefault(consumer._place, {})[number] = ticks

    def __delitem__(self, item: str) -> None:
        self[item] = 0

    def __contains__(self, item: object) -> bool:
        return item in self._consumer._value_ticks()

    def __iter__(self) -> Iterator[str]:
        return iter(self._consumer._value_ticks())

    def __len__(self) -> int:
        return len(self._consumer._value_ticks())

    def __repr__(self) -> str:
        return repr(dict(self))

    def get(self, item: str, default: Any = None) -> Any:
        return dict(self).get(item, default)

    def _number(self, item: str) -> int:
        numbers = self._consumer.model.today.register.item_number
        if item not in numbers:
            raise unknown("item", item, numbers, "true_values")
        return numbers[item]


class _Copy(dict[str, float]):
    """A plain dict, but for a warning: whoever writes to it may mean the true values."""

    def __setitem__(self, item: str, value: float) -> None:
        _warn_of_copy()
        super().__setitem__(item, value)

    def update(self, *others: Any, **more: float) -> None:
        _warn_of_copy()
        super().update(*others, **more)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def _warn_of_copy() -> None:
    warnings.warn(
        "`values` is a copy, so this leaves the consumer as it was. Write to `true_values` to "
        "change what it would pay, or to `dict(self.values)` for a scratch copy.",
        stacklevel=3,
    )


_BEHAVIOUR = {name: vars(ConsumerAgent)[name] for name in ("step", "choose", "utilities", "values")}
_UTILITIES, _VALUES = _BEHAVIOUR["utilities"], _BEHAVIOUR["values"]


def all_plain(consumers: Sequence[ConsumerAgent]) -> bool:
    """Whether nobody has changed how these consumers shop, on a class or on one agent."""
    for kind in set(map(type, consumers)):
        if any(getattr(kind, name) is not method for name, method in _BEHAVIOUR.items()):
            return False
    return all(map(_BEHAVIOUR.keys().isdisjoint, map(vars, consumers)))
