"""The one problem that all four questions come down to: a heaviest matching that can be made."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from envysim import size_limits
from envysim.errors import InputError
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.supply import Supply
from envysim.market.valuations import Valuations
from envysim.oracles.interface import Answer
from envysim.oracles.program import Floats

__all__ = ["LinearRows", "Problem", "Runs"]

_HEAVIEST_TOTAL = 4.1e18


class LinearRows(NamedTuple):
    """The linear constraints that can bind: `use @ x + setup @ (x > 0) <= limit`."""

    number: Ints  # each one's place in `supply.linear`
    use: csr_array
    setup: csr_array
    limit: Ints


class Runs(NamedTuple):
    """The weights of `max_weight` in short: `length` copies of `item` each weigh `weight`."""

    item: Ints  # in rising order
    weight: Ints
    length: Ints

    def by_copy(self, n_items: int) -> list[Ints]:
        """A list for each item, with a weight for each copy."""
        what, fewer = "copies for an oracle to weigh", "Use `Market.scaled`, or a built-in oracle."
        size_limits.refuse_above(int(self.length.sum()), size_limits.PAIRS, what, fewer)
        ends = np.cumsum(np.bincount(self.item, self.length, n_items)).astype(np.int64)
        return np.split(np.repeat(self.weight, self.length), ends[:-1])


@dataclass(frozen=True, eq=False)
class Problem:
    """Match rows to items so that the copies are feasible and the pairs weigh most.

    A row is a consumer, a part of a partition, or a single copy that is there for the taking.

    Attributes:
        table: The pairs and their weights. One copy of each item in it is feasible.
        preference: Where all pairs weigh 1, a number for each by which to break ties.
    """

    table: Valuations
    supply: Supply
    preference: Ints | None = None

    @classmethod
    def of_copies(cls, market: Market, weights: Sequence[Ints]) -> Problem:
        """The question `max_weight`."""
        _check_length(market, weights, "weights")
        lists = [np.ravel(copies) for copies in weights]
        item = np.repeat(np.arange(len(lists)), [len(copies) for copies in lists])
        weight = _whole(np.concatenate([np.zeros(0, np.int64), *filter(len, lists)]), "weights")
        return cls.of_runs(market, Runs(item, weight, np.ones_like(item)))

    @classmethod
    def of_runs(cls, market: Market, runs: Runs) -> Problem:
        """The same question, for runs of equal copies. Each becomes one row."""
        item, weight, length = (part[(runs.weight > 0) & (runs.length > 0)] for part in runs)
        first = np.flatnonzero(np.diff(item, prepend=-1) | np.diff(weight, prepend=0))
        counts = np.diff(np.append(0, np.cumsum(length))[np.append(first, len(item))])
        row = np.arange(len(first))
        table = Valuations.from_pairs(row, item[first], weight[first], counts, len(market.items))
        return cls._of(market, table)

    @classmethod
    def of_partition(cls, market: Market, weights: Ints, parts: Ints) -> Problem:
        """The question `max_weight_in_partition`."""
        _check_length(market, weights, "weights")
        _check_length(market, parts, "parts")
        names, row = np.unique(parts, return_inverse=True)
        size, weight = len(row), _whole(weights, "weights")
        table = Valuations.from_pairs(row, np.arange(size), weight, np.ones(len(names)), size)
        return cls._of(market, table)

    @classmethod
    def of_transversal(cls, market: Market, wants: csr_array) -> Problem:
        """The question `max_size_in_transversal`."""
        cells, counts = csr_array(wants).tocoo(), market.valuations.counts
        if cells.shape != (len(counts), len(market.items)):
            raise InputError("wants needs a row for each consumer and a column for each item.")
        rank = np.ceil(cells.data * (1000 / max(float(cells.data.max(initial=0)), 1e-300)))
        table = Valuations.from_pairs(cells.row, cells.col, rank, counts, cells.shape[1])
        ranked = cls._of(market, table)
        ones = np.ones(ranked.table.n_pairs, dtype=np.int64)
        return cls(replace(ranked.table, value=ones), ranked.supply, ranked.table.value)

    @classmethod
    def of_welfare(cls, market: Market) -> Problem:
        """The question `max_welfare`."""
        return cls(market.margins, market.supply)

    @classmethod
    def _of(cls, market: Market, table: Valuations) -> Problem:
        supply = market.supply
        if np.any(table.demand > market.margins.demand):  # the market's own stops at its demand
            supply = Supply(market.items, market.cap_counts, market.constraints, table.demand)
        return cls(table.where(supply.most[table.item] > 0), supply)

    @cached_property
    def most(self) -> Ints:
        """The most copies of each item that are worth considering."""
        return np.minimum(self.supply.most, self.table.demand)

    @cached_property
    def unit(self) -> int:
        """Every matching weighs a multiple of this."""
        return max(1, int(np.gcd.reduce(self.table.value)))

    @property
    def is_copies_only(self) -> bool:
        """Whether no row has a choice of items, so that the rows are no matroid of their own."""
        return self.table.set_size <= 1

    @property
    def ranking(self) -> Ints:
        """A number for each pair, higher for the one to try first."""
        return self.table.value if self.preference is None else self.preference

    @cached_property
    def rows(self) -> LinearRows:
        """The linear constraints, less those that hold even if `most` of everything is made."""
        supply, most = self.supply, self.most
        # For an item that is made once at most, a set-up is simply use.
        use = csr_array(supply.use.multiply(most > 0) + supply.setup.multiply(most == 1))
        setup = csr_array(supply.setup.multiply(most > 1))
        fullest = use @ most.astype(float) + setup @ np.ones(len(most))
        is_exact = fullest < 2.0**53
        number = np.flatnonzero(fullest * np.where(is_exact, 1, 1 + 1e-9) > supply.limit)
        use, setup = use[number].astype(np.int64), setup[number].astype(np.int64)
        use.eliminate_zeros()
        setup.eliminate_zeros()
        return LinearRows(number, use, setup, supply.limit[number])

    @property
    def has_unknown_rule(self) -> bool:
        """Whether some rule is known only by its yes or no, and is not declared a matroid."""
        return not all(rule.is_matroid for rule in self.supply.others)

    def copies_of(self, units: Ints) -> Ints:
        """The production that a matching needs, given how often it takes each pair."""
        copies = np.bincount(self.table.item, weights=units, minlength=self.table.n_items)
        return copies.astype(np.int64)

    def answer(
        self,
        name: str,
        copies: Ints,
        weight: int,
        bound: float | None,
        duals: Floats | None = None,
    ) -> Answer:
        """An answer with the α that follows from a proved bound, which is rounded down here."""
        if bound is None or bound == math.inf:
            return Answer(copies, None, None, name, weight, duals)
        whole = max(weight, math.floor(bound) // self.unit * self.unit)
        # A bound ignores an unknown rule. It still holds, but no method has a factor there.
        alpha = None if self.has_unknown_rule else _ratio(whole, weight)
        return Answer(copies, alpha, whole, name, weight, duals)

    def combined(self, first: Answer, second: Answer) -> Answer:
        """The heavier of two answers under the lower of their bounds."""
        best = second if second.weight >= first.weight else first
        bounds = [answer.bound for answer in (first, second) if answer.bound is not None]
        duals = first.duals if second.duals is None else second.duals
        return self.answer(best.name, best.copies, best.weight, min(bounds, default=None), duals)


def _ratio(bound: int, weight: int) -> float | None:
    if weight == 0:
        return None if bound else 1.0
    ratio = bound / weight
    return ratio if ratio >= Fraction(bound, weight) else math.nextafter(ratio, math.inf)


def _check_length(market: Market, given: Sequence[object] | Ints, what: str) -> None:
    if len(given) != len(market.items):
        raise InputError(f"{what}: got {len(given)} entries for {len(market.items)} items.")


def _whole(given: Ints, what: str) -> Ints:
    numbers = np.asarray(given)
    if numbers.dtype.kind not in "iuf" or not np.all(numbers == np.floor(numbers)):
        raise InputError(f"{what} must be whole numbers. Scale them up and round them.")
    if np.abs(numbers).sum(dtype=float) > _HEAVIEST_TOTAL:
        raise InputError(f"{what} add up to more than {_HEAVIEST_TOTAL:.0e}. Use a larger unit.")
    return numbers.astype(np.int64)
