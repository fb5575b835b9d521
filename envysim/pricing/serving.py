"""Who is served at prices that are already posted, when the seller may choose.

A buyer never takes an item while a better deal is still to be had. So the seller first serves
first choices, as profitably as the limits allow. Those turned away then take the best of what
can still be made, and so on until nothing more runs out.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from envysim.equilibrium.walrasian import equilibrium
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import NOT_OFFERED, Sales
from envysim.market.supply import Supply
from envysim.market.valuations import Valuations
from envysim.oracles import oracle_for

__all__ = ["Counter", "Mask", "serve"]

Mask = NDArray[np.bool_]

_FIRST_CHOICE, _GRADES = 1000, 100


@dataclass(frozen=True)
class Counter:
    """Posted prices in a market, and the gain to the seller from each copy sold.

    The market has no costs: they are in `gain`, since a list may ask less than cost.
    """

    market: Market
    prices: Ints
    gain: Ints

    @cached_property
    def table(self) -> Valuations:
        """The pairs in which the consumer can afford an item on offer."""
        table = self.market.valuations
        asked = self.prices[table.item]
        return table.where((asked != NOT_OFFERED) & (table.value >= asked))

    @cached_property
    def utility(self) -> Ints:
        """Value less price, for each pair of `table`."""
        return self.table.value - self.prices[self.table.item]

    @cached_property
    def best(self) -> Ints:
        """Each row's highest utility, or 0."""
        return self.best_among(np.ones(self.table.n_items, dtype=bool))

    @cached_property
    def first_choices(self) -> Mask:
        """The pairs that give a row its highest utility."""
        return self.utility == self.best[self.table.row]

    def best_among(self, items: Mask) -> Ints:
        """Each row's highest utility from some of the items, or 0."""
        best = np.zeros(self.table.n_rows, dtype=np.int64)
        np.maximum.at(best, self.table.row, self.utility * items[self.table.item])
        return best

    def most_gain(self, pairs: Mask) -> Ints:
        """The feasible production that gains most when sold along these pairs."""
        gains = self.table.with_values(np.where(pairs, self.gain[self.table.item], 0))
        if not gains.n_pairs:
            return np.zeros(gains.n_items, dtype=np.int64)
        market = self.market.replace(valuations=gains)
        return oracle_for(market).max_welfare(market).copies

    def hand_out(self, copies: Ints, pairs: Mask | bool = True) -> Sales:
        """Sell as many of the copies as these pairs allow, leaving few people envious."""
        best = self.best[self.table.row]
        liking = np.ceil(_GRADES * (self.utility / np.maximum(best, 1))).astype(np.int64)
        liking += _FIRST_CHOICE * (self.first_choices & (best > 0))
        # One more sale outweighs whatever the buyers along its chain of swaps give up.
        a_sale = (_FIRST_CHOICE + _GRADES) * (self.table.n_items + 1)
        weights = self.table.with_values(np.where(pairs, a_sale + liking, 0))
        return equilibrium(weights, copies).sales


def serve(counter: Counter) -> Sales:
    """The sales that the seller chooses. Nothing is sold at a loss."""
    supply = counter.market.supply
    copies = counter.most_gain(counter.first_choices)
    available = (counter.prices != NOT_OFFERED) & (counter.gain >= 0)
    while True:
        available = _with_room(supply, copies, available)
        pairs = counter.utility >= counter.best_among(available)[counter.table.row]
        wanted = _more_sales(counter, pairs, copies, np.where(available, supply.most - copies, 0))
        if not wanted.any():
            return counter.hand_out(copies, pairs)
        copies = supply.fit(copies + wanted, counter.gain, kept=copies)


def _with_room(supply: Supply, copies: Ints, among: Mask) -> Mask:
    """The items of which one more copy could be made."""
    room = among & (copies < supply.most)
    for item in () if supply.is_caps_only else np.flatnonzero(room):
        more = copies.copy()
        more[item] += 1
        room[item] = supply.allows(more)
    return room


def _more_sales(counter: Counter, pairs: Mask, copies: Ints, room: Ints) -> Ints:
    """The most gainful extra copies that find buyers while all of `copies` still do.

    The sets of copies that can be sold form a matroid, so only the order of the gains counts.
    Each item gets a second column for its extra copies, which rank below every present one.
    """
    table, size = counter.table, counter.table.n_items
    if not room.any():
        return room
    rank = np.unique(counter.gain, return_inverse=True)[1] + 1
    row, item = table.row[pairs], table.item[pairs]
    weights = np.concatenate((np.full(len(item), size + 1), rank[item]))
    columns = np.concatenate((item, item + size))
    split = Valuations.from_pairs(np.tile(row, 2), columns, weights, table.counts, 2 * size)
    return equilibrium(split, np.concatenate((copies, room))).sold[size:]
