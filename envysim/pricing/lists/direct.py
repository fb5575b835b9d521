"""Direct search over price lists, for an objective that can only be evaluated.

It is a compass search (Kolda, Lewis and Torczon, SIAM Review 45, 2003) on the rules' grids.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from envysim import clock
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.pricing.lists.ranges import is_legal

__all__ = ["DirectSearch"]


class DirectSearch:
    """Tries lists that keep to a market's rules, each once, until the budget or the time is spent.

    Args:
        market: Whose rules.
        value: What is to be as high as possible.
        budget: How many lists `value` may be asked about.
        tell: Hears what share of the budget is spent.
    """

    def __init__(
        self,
        market: Market,
        value: Callable[[Ints], float],
        budget: int,
        tell: Callable[[float], object] | None = None,
    ) -> None:
        self._market, self._value, self._budget, self._tell = market, value, budget, tell
        self._tried: dict[tuple[int, ...], float] = {}

    @property
    def is_spent(self) -> bool:
        """Whether no new list will be tried. The first always is."""
        return bool(self._tried) and (len(self._tried) >= self._budget or clock.expired())

    def best(self, count: int = 1) -> list[Ints]:
        """The best lists so far; of equals, the one tried first."""
        ranked = sorted(self._tried, key=self._tried.__getitem__, reverse=True)
        return [np.array(prices, dtype=np.int64) for prices in ranked[:count]]

    def value(self, prices: Ints) -> float:
        """A list's value; −inf if it breaks a rule, or is new when nothing more can be tried."""
        if (key := tuple(prices.tolist())) not in self._tried:
            if self.is_spent or not is_legal(self._market, prices):
                return -math.inf
            self._tried[key] = self._value(prices)
            if self._tell:
                self._tell(len(self._tried) / self._budget)
        return self._tried[key]

    def climb(self, start: Ints, step: float, finest: float, spare: Ints | None = None) -> Ints:
        """Move prices by a share while that pays, and halve the share when it does not.

        Args:
            start: The first list.
            step, finest: The first share, and the least.
            spare: With these, items are also withdrawn, and added at such a price.

        Returns:
            The list at which it ends.
        """
        here, reached, is_first = start, self.value(start), True
        while step >= finest and not self.is_spent:
            before = reached
            for item in range(len(here)) if is_first and spare is not None else ():
                other = here.copy()
                other[item] = spare[item] if here[item] == NOT_OFFERED else NOT_OFFERED  # type: ignore[index]
                if self.value(other) > reached:
                    here, reached = other, self.value(other)
            for items in self._directions(here):
                for share in (step, -step):
                    while self.value(other := self.moved(here, items, share)) > reached:
                        here, reached = other, self.value(other)
            if reached == before:
                step, is_first = step / 2, False
        return here

    def moved(self, prices: Ints, items: Ints, share: float) -> Ints:
        """A list with some prices moved by about a share: to round figures, and at least a step."""
        space, moved = self._market.price_space, prices.copy()
        for item in items[prices[items] != NOT_OFFERED].tolist():
            old = int(prices[item])
            unit = 10 ** int(math.log10(max(old * abs(share), 1)))
            aim = round(old * (1 + share) / unit) * unit
            if share > 0:
                found = space.round_down(item, aim), space.round_up(item, old + 1)
                moved[item] = max(old, *found)
            else:
                found = space.round_up(item, aim), space.round_down(item, old - 1)
                moved[item] = min(old, *(old if price == NOT_OFFERED else price for price in found))
        return moved

    def _directions(self, prices: Ints) -> Iterator[Ints]:
        """All prices together, those that a rule ties, and each alone."""
        space, offered = self._market.price_space, np.flatnonzero(prices != NOT_OFFERED)
        yield from (offered, *space.same, *(items for items, _ in space.ladders))
        yield from offered[:, None]
