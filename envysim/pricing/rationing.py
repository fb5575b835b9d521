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
from envysim.oracles import Answer, oracle_for

__all__ = ["Mask", "Rationing", "serve"]

Mask = NDArray[np.bool_]

_FIRST_CHOICE, _GRADES = 1000, 100


@dataclass(frozen=True)
class Rationing:
    """Posted prices in a market, and the gain to the seller from each copy sold.

    The market is plain and has no costs: they are in `gain`, since a list may ask less than cost.
    """

    market: Market
    prices: Ints
    gain: Ints
    fixed_costs: Ints | int = 0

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

    def profit(self, copies: Ints) -> int:
        """What selling all of a production gains."""
        fixed = np.where(copies > 0, self.fixed_costs, 0).astype(object).sum()
        return int(self.gain.astype(object) @ copies.astype(object) - fixed)

    def heaviest(self, weights: Ints) -> Answer:
        """The feasible production whose sales weigh most, given a weight for each pair."""
        table = self.table.with_values(weights)
        if not table.n_pairs:
            return Answer(np.zeros(table.n_items, dtype=np.int64), 1.0, 0)
        market = self.market.replace(valuations=table)
        return oracle_for(market).max_welfare(market)

    @cached_property
    def first_served(self) -> Answer:
        """The feasible production that gains most from first choices, before fixed costs."""
        return self.heaviest(np.where(self.first_choices, self.gain[self.table.item], 0))

    def hand_out(self, copies: Ints, pairs: Mask | bool = True) -> Sales:
        """Sell as many of the copies as these pairs allow, leaving few people envious."""
        best = self.best[self.table.row]
        liking = np.ceil(_GRADES * (self.utility / np.maximum(best, 1))).astype(np.int64)
        liking += _FIRST_CHOICE * (self.first_choices & (best > 0))
        # One more sale outweighs whatever the buyers along its chain of swaps give up.
        a_sale = (_FIRST_CHOICE + _GRADES) * (self.table.n_items + 1)
        weights = self.table.with_values(np.where(pairs, a_sale + liking, 0))
        return equilibrium(weights, copies).sales


def serve(rationing: Rationing) -> Sales:
    """The sales that the seller chooses. Nothing is sold at a loss."""
    supply = rationing.market.supply
    copies = rationing.first_served.copies
    available = (rationing.prices != NOT_OFFERED) & (rationing.gain >= 0)
    while True:
        available = _with_room(supply, copies, available)
        pairs = rationing.utility >= rationing.best_among(available)[rationing.table.row]
        wanted = _more_sales(rationing, pairs, copies, np.where(available, supply.most - copies, 0))
        if not wanted.any():
            return rationing.hand_out(copies, pairs)
        copies = supply.fit(copies + wanted, rationing.gain, kept=copies)


def _with_room(supply: Supply, copies: Ints, among: Mask) -> Mask:
    """The items of which one more copy could be made."""
    room = among & (copies < supply.most)
    for item in () if supply.is_caps_only else np.flatnonzero(room):
        more = copies.copy()
        more[item] += 1
        room[item] = supply.allows(more)
    return room


def _more_sales(rationing: Rationing, pairs: Mask, copies: Ints, room: Ints) -> Ints:
    """The most gainful extra copies that find buyers while all of `copies` still do.

    The sets of copies that can be sold form a matroid, so only the order of the gains counts.
    Each item gets a second column for its extra copies, which rank below every present one.
    """
    table, size = rationing.table, rationing.table.n_items
    if not room.any():
        return room
    rank = np.unique(rationing.gain, return_inverse=True)[1] + 1
    row, item = table.row[pairs], table.item[pairs]
    weights = np.concatenate((np.full(len(item), size + 1), rank[item]))
    columns = np.concatenate((item, item + size))
    split = Valuations.from_pairs(np.tile(row, 2), columns, weights, table.counts, 2 * size)
    return equilibrium(split, np.concatenate((copies, room))).sold[size:]
