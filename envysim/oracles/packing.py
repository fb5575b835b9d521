"""A problem's relaxation in which every limit is a linear row, ready to be priced out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array, vstack

from envysim.market.money import Ints
from envysim.market.valuations import Valuations
from envysim.oracles.problem import Problem
from envysim.oracles.program import Floats

__all__ = ["Packing"]

_MOST_GROWTH, _ALWAYS_AFFORDABLE = 4, 2_000_000  # of the pairs, when split by pool


@dataclass(frozen=True, eq=False)
class Packing:
    """Take pairs within `use @ (copies of each column) + setup @ (item is made) <= limit`.

    A column is an item, or an item in one of its pools, such as a machine that can make it. The
    problem's own linear rows come first, then the caps, and then the pools.

    Attributes:
        table: The pairs, with columns for items.
        origin: Each pair's number in the problem, or None if they are the same.
        item: Each column's item.
    """

    table: Valuations
    origin: Ints | None
    item: Ints
    use: csc_array
    setup: csr_array
    limit: Ints

    @classmethod
    def of(cls, problem: Problem) -> Packing:
        """The relaxation, which leaves out users' own rules and most of a graph's cycles."""
        rows, size = problem.rows, problem.table.n_items
        packing = cls(problem.table, None, np.arange(size), rows.use, rows.setup, rows.limit)
        capped = np.flatnonzero(problem.most < problem.table.demand)
        packing = packing._with_counts(np.arange(len(capped)), capped, problem.most[capped])
        affordable = max(_ALWAYS_AFFORDABLE, _MOST_GROWTH * problem.table.n_pairs)
        for rule in problem.supply.others:
            if pools := rule.pools(problem.supply.index):
                packing = packing._with_pools(pools.item, pools.pool, pools.size, affordable)
        return packing

    @cached_property
    def weight(self) -> Floats:
        """Each pair's weight, as a float."""
        return self.table.value.astype(float)

    @cached_property
    def use_arrays(self) -> tuple[Ints, Ints, Ints]:
        """`use`, as the kernels take it."""
        start, row, amount = self.use.indptr, self.use.indices, self.use.data
        return start.astype(np.int64), row.astype(np.int64), amount.astype(np.int64)

    def of_pairs(self, per_pair: np.ndarray) -> np.ndarray:
        """Numbers for the problem's pairs, repeated for the pairs here."""
        return per_pair if self.origin is None else per_pair[self.origin]

    def to_problem(self, units: Ints, n_pairs: int) -> Ints:
        """The units of the problem's pairs."""
        if self.origin is None:
            return units
        return np.bincount(self.origin, units, n_pairs).astype(np.int64)

    def opened(self, is_open: np.ndarray) -> Packing:
        """What remains once the set-ups of these items are paid, and the others are given up."""
        keep = is_open[self.item][self.table.item]
        origin = np.flatnonzero(keep) if self.origin is None else self.origin[keep]
        limit = self.limit - self.setup @ is_open.astype(np.int64)
        none = csr_array(self.setup.shape, dtype=np.int64)
        return Packing(self.table.where(keep), origin, self.item, self.use, none, limit)

    def _with_counts(self, row: Ints, column: Ints, limit: Ints) -> Packing:
        ones = np.ones(len(row), dtype=np.int64)
        counting = csr_array((ones, (row, column)), shape=(len(limit), len(self.item)))
        none = csr_array((len(limit), self.setup.shape[1]), dtype=np.int64)
        return replace(
            self,
            use=vstack([self.use, counting], format="csc"),
            setup=vstack([self.setup, none], format="csr"),
            limit=np.append(self.limit, limit),
        )

    def _with_pools(self, item: Ints, pool: Ints, slots: Ints, affordable: int) -> Packing:
        table, ways = self.table, np.bincount(item, minlength=self.setup.shape[1])
        per_column = np.maximum(ways, 1)[self.item]
        per_pair = per_column[table.item]
        if per_pair.sum() > affordable:
            listed = np.flatnonzero(ways[self.item])
            return self._with_counts(listed * 0, listed, slots.sum(keepdims=True))
        old, way = _repeated(per_column)
        pair, pair_way = _repeated(per_pair)
        column = (np.cumsum(per_column) - per_column)[table.item[pair]] + pair_way
        start = np.concatenate(([0], np.cumsum(per_pair)))[table.row_start]
        split = replace(
            self,
            table=Valuations(start, column, table.value[pair], table.counts, len(old)),
            origin=pair if self.origin is None else self.origin[pair],
            item=self.item[old],
            use=self.use[:, old],
        )
        listed = np.flatnonzero(ways[split.item])
        link = np.searchsorted(item, split.item[listed]) + way[listed]
        return split._with_counts(pool[link], listed, slots)


def _repeated(times: Ints) -> tuple[Ints, Ints]:
    """Each index `times[index]` times over, and which repeat each entry is."""
    index = np.repeat(np.arange(len(times)), times)
    return index, np.arange(len(index)) - (np.cumsum(times) - times)[index]
