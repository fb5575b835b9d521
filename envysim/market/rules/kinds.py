"""The price rules. Each binds only the items that are on offer. Amounts are in ticks."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

from envysim.market.money import NOT_OFFERED, TICKS, format_price, format_ticks
from envysim.market.rules.space import NEVER_REPEATS, PriceGrid, PriceSpace

__all__ = [
    "Allowed",
    "Endings",
    "Fixed",
    "ItemRule",
    "Ladder",
    "Max",
    "MaxChange",
    "MaxChanges",
    "Min",
    "MinMargin",
    "Offer",
    "PriceRule",
    "Same",
    "Step",
    "Withdrawn",
]


class PriceRule(Protocol):
    """One rule, as small as it can be stated, so that a conflict can name just a few."""

    key: ClassVar[str]  # its key under [market.prices]

    @property
    def label(self) -> str:
        """What a user calls the setting that it comes from, such as "max" or "ladder 'sizes'"."""

    @property
    def items(self) -> tuple[str, ...]:
        """The items that it names."""

    def describe(self) -> str:
        """The rule in words, without a full stop."""

    def restrict(self, space: PriceSpace) -> None:
        """Narrow the lists that the search and the exact model may use."""


@dataclass(frozen=True)
class ItemRule:
    """A rule on one item's price."""

    key: ClassVar[str]
    item: str

    @property
    def label(self) -> str:
        return self.key

    @property
    def items(self) -> tuple[str, ...]:
        return (self.item,)


@dataclass(frozen=True)
class Min(ItemRule):
    key = "min"
    price: int

    def describe(self) -> str:
        return f"{self.item} costs at least {format_price(self.price)}"

    def restrict(self, space: PriceSpace) -> None:
        space.bound(self.item, low=self.price)


@dataclass(frozen=True)
class Max(ItemRule):
    key = "max"
    price: int

    def describe(self) -> str:
        return f"{self.item} costs at most {format_price(self.price)}"

    def restrict(self, space: PriceSpace) -> None:
        space.bound(self.item, high=self.price)


@dataclass(frozen=True)
class Fixed(ItemRule):
    key = "fixed"
    price: int

    def describe(self) -> str:
        return f"{self.item} is fixed at {format_price(self.price)}"

    def restrict(self, space: PriceSpace) -> None:
        space.bound(self.item, self.price, self.price)


@dataclass(frozen=True)
class Step(ItemRule):
    key = "step"
    step: int

    def describe(self) -> str:
        return f"{self.item} costs a multiple of {format_price(self.step)}"

    def restrict(self, space: PriceSpace) -> None:
        space.keep_to(self.item, PriceGrid(self.step))


@dataclass(frozen=True)
class Endings(ItemRule):
    key = "endings"
    endings: tuple[int, ...]

    def describe(self) -> str:
        endings = (format_price(ending, 2)[1:] for ending in self.endings)
        return f"the price of {self.item} ends in {' or '.join(endings)}"

    def restrict(self, space: PriceSpace) -> None:
        space.keep_to(self.item, PriceGrid(TICKS, self.endings))


@dataclass(frozen=True)
class Allowed(ItemRule):
    key = "allowed"
    prices: tuple[int, ...]

    def describe(self) -> str:
        return f"{self.item} costs {' or '.join(map(format_price, self.prices))}"

    def restrict(self, space: PriceSpace) -> None:
        space.keep_to(self.item, PriceGrid(NEVER_REPEATS, self.prices))


@dataclass(frozen=True)
class Withdrawn(Allowed):
    """No price is allowed. No key states it: it is how an analysis takes an item away."""

    prices: tuple[int, ...] = ()

    def describe(self) -> str:
        return f"{self.item} is not offered"


@dataclass(frozen=True)
class MinMargin(ItemRule):
    key = "min_margin"
    share: int

    def describe(self) -> str:
        return f"{self.item} has a margin of at least {format_ticks(100 * self.share)}%"

    def restrict(self, space: PriceSpace) -> None:
        number = space.index[self.item]
        with_tax = int(space.costs[number]) * (TICKS + int(space.tax[number]))
        space.bound(self.item, low=-(-with_tax // (TICKS - self.share)))


@dataclass(frozen=True)
class MaxChange(ItemRule):
    key = "max_change"
    share: int

    def describe(self) -> str:
        return f"{self.item} stays within {format_ticks(100 * self.share)}% of today's price"

    def restrict(self, space: PriceSpace) -> None:
        if (today := int(space.current[space.index[self.item]])) != NOT_OFFERED:
            reach = today * self.share // TICKS
            space.bound(self.item, today - reach, today + reach)


@dataclass(frozen=True)
class Offer(ItemRule):
    key = "offer"

    def describe(self) -> str:
        return f"{self.item} must be offered"

    def restrict(self, space: PriceSpace) -> None:
        space.must_offer[space.index[self.item]] = True


@dataclass(frozen=True)
class Ladder:
    key: ClassVar[str] = "ladders"
    name: str
    items: tuple[str, ...]
    gap: int

    @property
    def label(self) -> str:
        return f"ladder {self.name!r}"

    def describe(self) -> str:
        how = f"rise by at least {format_price(self.gap)}" if self.gap else "never fall"
        return f"prices {how} along {self.label} ({', '.join(self.items)})"

    def restrict(self, space: PriceSpace) -> None:
        space.ladders.append((space.numbers(self.items), self.gap))


@dataclass(frozen=True)
class Same:
    key: ClassVar[str] = "same"
    name: str
    items: tuple[str, ...]

    @property
    def label(self) -> str:
        return f"same price {self.name!r}"

    def describe(self) -> str:
        return f"the items of {self.name!r} ({', '.join(self.items)}) have one price"

    def restrict(self, space: PriceSpace) -> None:
        space.same.append(space.numbers(self.items))


@dataclass(frozen=True)
class MaxChanges:
    key: ClassVar[str] = "max_changes"
    label: ClassVar[str] = key
    items: ClassVar[tuple[str, ...]] = ()
    most: int

    def describe(self) -> str:
        return f"at most {self.most} of today's prices may change"

    def restrict(self, space: PriceSpace) -> None:
        space.max_changes = self.most
