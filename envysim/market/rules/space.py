"""The price lists that the rules allow, as arrays over item numbers, for the algorithms."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from math import gcd
from typing import NamedTuple

import numpy as np

from envysim.market.money import NOT_OFFERED, TICKS, Ints

__all__ = ["NEVER_REPEATS", "NO_CEILING", "PriceGrid", "PriceSpace"]

NO_CEILING = 2**61
NEVER_REPEATS = 2**62  # the period of a finite set of prices


class PriceGrid(NamedTuple):
    """The prices p for which `p % period` is one of `residues`, which are sorted."""

    period: int = 1
    residues: tuple[int, ...] = (0,)

    def meet(self, other: "PriceGrid") -> "PriceGrid":
        """The prices on both grids."""
        if self.period == 1:
            return other
        if NEVER_REPEATS in (self.period, other.period):
            finite, rest = (self, other) if self.period == NEVER_REPEATS else (other, self)
            kept = (price for price in finite.residues if price % rest.period in rest.residues)
            return PriceGrid(NEVER_REPEATS, tuple(kept))
        # The Chinese remainder theorem, for periods that may share a factor.
        shared = gcd(self.period, other.period)
        turns = other.period // shared
        inverse = pow(self.period // shared, -1, turns)
        found = sorted(
            own + self.period * ((theirs - own) // shared * inverse % turns)
            for own in self.residues
            for theirs in other.residues
            if (theirs - own) % shared == 0
        )
        period = min(self.period * turns, NEVER_REPEATS)
        return PriceGrid(period, tuple(price for price in found if price < period))


class PriceSpace:
    """What a list must keep to. Each rule narrows it, in `PriceRule.restrict`. All is in ticks.

    Attributes:
        low, high, grids: An offered item's price lies within its bounds and on its grid.
        must_offer: The items that may not be withdrawn.
        ladders: Items and a gap: of two that are offered, the later costs at least the gap more.
        same: Groups of items in which those on offer have one price.
        current: Today's prices, or NOT_OFFERED.
        max_changes: How many entries may differ from `current`; None for any number.
        costs, tax: Each item's unit cost, and its rate of tax in millionths.
        kept: The share of each price that is left after tax.
    """

    def __init__(self, items: Sequence[str], costs: Ints, tax: Ints, current: Ints) -> None:
        size = len(items)
        self.index = {item: number for number, item in enumerate(items)}
        self.costs, self.tax, self.current = costs, tax, current
        self.kept = TICKS / (TICKS + tax)
        self.low = np.zeros(size, dtype=np.int64)
        self.high = np.full(size, NO_CEILING, dtype=np.int64)
        self.grids = [PriceGrid()] * size
        self.must_offer = np.zeros(size, dtype=bool)
        self.ladders: list[tuple[Ints, int]] = []
        self.same: list[Ints] = []
        self.max_changes: int | None = None

    def after_tax(self, prices: Ints) -> Ints:
        """What the seller keeps of each price, from the first on, to the nearest tick."""
        kept = self.kept[: len(prices)]
        return np.rint(prices * kept).astype(np.int64) if self.tax.any() else prices

    def numbers(self, items: Iterable[str]) -> Ints:
        """The numbers of some items."""
        return np.array([self.index[item] for item in items], dtype=np.int64)

    def bound(self, item: str, low: int = 0, high: int = NO_CEILING) -> None:
        """Narrow an item's bounds."""
        number = self.index[item]
        self.low[number] = min(max(int(self.low[number]), low), NO_CEILING)
        self.high[number] = min(int(self.high[number]), high)

    def keep_to(self, item: str, grid: PriceGrid) -> None:
        """Narrow an item's grid."""
        number = self.index[item]
        self.grids[number] = self.grids[number].meet(grid)

    def round_down(self, item: int, price: int) -> int:
        """The item's highest allowed price that is at most `price`, or NOT_OFFERED."""
        period, residues = self.grids[item]
        if not residues:
            return NOT_OFFERED
        turn, rest = divmod(min(int(price), int(self.high[item])), period)
        place = bisect_right(residues, rest) - 1
        found = (turn - (place < 0)) * period + residues[place]
        return found if found >= self.low[item] else NOT_OFFERED

    def round_up(self, item: int, price: int) -> int:
        """The item's lowest allowed price that is at least `price`, or NOT_OFFERED."""
        period, residues = self.grids[item]
        if not residues:
            return NOT_OFFERED
        turn, rest = divmod(max(int(price), int(self.low[item])), period)
        further, place = divmod(bisect_left(residues, rest), len(residues))
        found = (turn + further) * period + residues[place]
        return found if found <= self.high[item] else NOT_OFFERED
