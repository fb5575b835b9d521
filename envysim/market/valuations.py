"""Who wants what, and how much: a sparse table in ticks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from envysim import size_limits
from envysim.market.money import Ints

__all__ = ["Valuations"]


@dataclass(frozen=True, eq=False)
class Valuations:
    """Consumer–item pairs in compressed rows. A row stands for `counts[row]` identical people.

    The pairs of a row are `row_start[row]:row_start[row + 1]`, in item order. Every value is
    positive and every count at least 1. Nobody may write to the arrays.
    """

    row_start: Ints
    item: Ints
    value: Ints
    counts: Ints
    n_items: int

    @classmethod
    def from_pairs(
        cls, row: ArrayLike, item: ArrayLike, value: ArrayLike, counts: ArrayLike, n_items: int
    ) -> Valuations:
        """Build from distinct pairs in any order, dropping those worth nothing."""
        rows, items, values, people = (
            np.asarray(array, dtype=np.int64) for array in (row, item, value, counts)
        )
        wanted = values > 0
        rows, items, values = rows[wanted], items[wanted], values[wanted]
        key = rows * n_items + items
        if np.any(key[1:] < key[:-1]):
            order = np.argsort(key, kind="stable")
            items, values = items[order], values[order]
        return cls(_starts(rows, len(people)), items, values, people.copy(), n_items)

    @property
    def n_rows(self) -> int:
        return len(self.counts)

    @property
    def n_pairs(self) -> int:
        return len(self.value)

    @cached_property
    def n_people(self) -> int:
        """The paper's n."""
        return int(self.counts.sum())

    @property
    def is_weighted(self) -> bool:
        """Whether some row stands for several people."""
        return self.n_people > self.n_rows

    @cached_property
    def n_buying_rows(self) -> int:
        """How many rows want anything."""
        return int(np.count_nonzero(np.diff(self.row_start)))

    @property
    def mean_count(self) -> float:
        """How many people a row that wants anything stands for, on average."""
        return max(self.n_buyers, 1) / max(self.n_buying_rows, 1)

    @cached_property
    def n_buyers(self) -> int:
        """How many people want anything."""
        return int(self.counts[np.diff(self.row_start) > 0].sum())

    @cached_property
    def total_best_value(self) -> int:
        """What everyone would pay for their favourite item, in sum."""
        return int(self.best_value @ self.counts)

    @cached_property
    def unit(self) -> int:
        """The values' greatest common divisor. Every MaxWEQ price is a multiple of it."""
        return max(1, int(np.gcd.reduce(self.value)))

    @cached_property
    def row(self) -> Ints:
        """Each pair's row."""
        return np.repeat(np.arange(self.n_rows, dtype=np.int64), np.diff(self.row_start))

    @cached_property
    def item_start(self) -> Ints:
        """Where each item's pairs begin in `by_item`."""
        return _starts(self.item, self.n_items)

    @cached_property
    def by_item(self) -> Ints:
        """The pairs, ordered by item and then by falling value."""
        shortfall = (self.value.max(initial=0) - self.value) // self.unit
        value_bits, pair_bits = (
            int(shortfall.max(initial=0)).bit_length(),
            self.n_pairs.bit_length(),
        )
        if self.n_items.bit_length() + value_bits + pair_bits > 63:
            return np.lexsort((shortfall, self.item)).astype(np.int64, copy=False)
        # Sorting plain integers that hold all three keys is many times faster.
        keys = (self.item << value_bits | shortfall) << pair_bits | np.arange(self.n_pairs)
        return np.sort(keys) & ((1 << pair_bits) - 1)

    @cached_property
    def demand(self) -> Ints:
        """How many people want each item."""
        if self.n_people == self.n_rows:
            return np.diff(self.item_start)
        people = np.bincount(self.item, weights=self.counts[self.row], minlength=self.n_items)
        return people.astype(np.int64)

    @cached_property
    def best_value(self) -> Ints:
        """Each row's highest value, or 0."""
        return _highest(self.row, self.value, self.n_rows)

    @cached_property
    def top_value(self) -> Ints:
        """Each item's highest value, or 0."""
        return _highest(self.item, self.value, self.n_items)

    @property
    def set_size(self) -> int:
        """The paper's k: the most items that one consumer wants."""
        return int(np.diff(self.row_start).max(initial=0))

    @property
    def frequency(self) -> int:
        """The paper's f: the most people who want one item."""
        return int(self.demand.max(initial=0))

    def with_values(self, value: Ints) -> Valuations:
        """The same rows with a new value for each pair; pairs worth 0 or less are dropped."""
        return Valuations.from_pairs(self.row, self.item, value, self.counts, self.n_items)

    def where(self, keep: NDArray[np.bool_]) -> Valuations:
        """The same rows and items with only the pairs marked in `keep`."""
        if keep.all():
            return self
        pairs = np.flatnonzero(keep)
        start = np.searchsorted(pairs, self.row_start)
        return Valuations(start, self.item[pairs], self.value[pairs], self.counts, self.n_items)

    def take(self, rows: Ints, counts: Ints) -> Valuations:
        """The given rows, repeats allowed, with new counts."""
        sizes = np.diff(self.row_start)[rows]
        start = np.concatenate(([0], np.cumsum(sizes))).astype(np.int64)
        pairs = np.repeat(self.row_start[rows] - start[:-1], sizes) + np.arange(start[-1])
        people = np.array(counts, dtype=np.int64)
        return Valuations(start, self.item[pairs], self.value[pairs], people, self.n_items)

    @cached_property
    def person_row(self) -> Ints:
        """Each person's row. Too many people to hold one by one are refused."""
        fewer = "This takes people one by one, so use `Market.scaled` or a lower `population`."
        size_limits.refuse_above(self.n_people, size_limits.CONSUMERS, "consumers", fewer)
        pairs = int(self.counts @ np.diff(self.row_start))
        size_limits.refuse_above(pairs, size_limits.PAIRS, "consumer–item pairs", fewer)
        return np.repeat(np.arange(self.n_rows, dtype=np.int64), self.counts)

    @property
    def per_person(self) -> Valuations:
        """The same valuations with a row for each person."""
        return self if self.n_people == self.n_rows else self._expanded

    @cached_property
    def _expanded(self) -> Valuations:
        return self.take(self.person_row, np.ones(self.n_people, dtype=np.int64))

    def pair_of(self, rows: Ints, items: Ints) -> Ints:
        """The pair of each row and item, or −1 where the row does not want the item."""
        if not self.n_pairs:
            return np.full(len(rows), -1, dtype=np.int64)
        keys, sought = self.row * self.n_items + self.item, rows * self.n_items + items
        found = np.minimum(np.searchsorted(keys, sought), self.n_pairs - 1)
        return np.where(keys[found] == sought, found, -1)

    def value_of(self, rows: Ints, items: Ints) -> Ints:
        """What each row would pay for each item; 0 where it has no interest."""
        return np.append(self.value, 0)[self.pair_of(rows, items)]


def _starts(groups: Ints, size: int) -> Ints:
    return np.concatenate(([0], np.cumsum(np.bincount(groups, minlength=size)))).astype(np.int64)


def _highest(groups: Ints, values: Ints, size: int) -> Ints:
    highest = np.zeros(size, dtype=np.int64)
    np.maximum.at(highest, groups, values)
    return highest
