"""A price list as columns of a `Program`, with the price rules as rows."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.rules.space import NEVER_REPEATS
from envysim.oracles.program import Floats, Program
from envysim.pricing.lists.ranges import (
    Links,
    assortments,
    ends,
    features_of,
    highest_list,
    links_of,
    lowest_list,
    most_offered,
)

__all__ = ["ListShape", "PriceColumns", "add_counts"]

_FINEST_GRID = 1e-7  # of the highest price; HiGHS cannot tell a finer grid from none


class ListShape(NamedTuple):
    """Which items are on offer, and which of those keep today's price."""

    offered: np.ndarray
    stays: np.ndarray

    def highest(self, market: Market, ceilings: Ints, links: Links | None = None) -> Ints | None:
        """The highest list of this shape up to `ceilings` that keeps to the links as well."""
        space = market.price_space
        own = links_of(space, self.offered)
        every = own if links is None else Links(*map(np.append, own, links))
        ceilings = np.where(self.stays, np.minimum(space.current, ceilings), ceilings)
        if np.any(ceilings[self.offered] < 0):
            return None
        prices = highest_list(space, np.where(self.offered, ceilings, NOT_OFFERED), every)
        return None if prices is None or np.any((prices != space.current)[self.stays]) else prices

    def near(self, market: Market, wanted: Ints) -> Ints | None:
        """A list of this shape, below `wanted` only where it has to be; None if there is none."""
        space = market.price_space
        floors = np.where(self.stays, space.current, np.where(self.offered, 0, NOT_OFFERED))
        lowest = lowest_list(space, floors, links_of(space, self.offered))
        return None if lowest is None else self.highest(market, np.maximum(wanted, lowest))


def add_counts(program: Program, market: Market, offered: Ints, stays: Ints) -> None:
    """Add the limits on offered items and on changes, given a column for each item and state."""
    space = market.price_space
    for items, most in assortments(market):
        program.add_rows(1, (0, offered[items], 1), upper=most)
    features = features_of(market)
    has = [
        (features >= 0) & (features >> bit & 1 > 0)
        for bit in range(int(features.max()).bit_length())
    ]
    for one, other in combinations(has if features.max() > 0 else (), 2):
        # In a chain, one of two features never comes without the other.
        first, most = program.add_columns([0], upper=1, integer=True), most_offered(market)
        program.add_rows(1, (0, offered[one & ~other], 1), (0, first, -most), upper=0)
        program.add_rows(1, (0, offered[other & ~one], 1), (0, first, most), upper=most)
    if space.max_changes is not None:
        listed = space.current != NOT_OFFERED
        changes = (0, stays[listed], -1), (0, offered[~listed], 1)
        program.add_rows(1, *changes, upper=space.max_changes - int(listed.sum()))


class PriceColumns:
    """Each item's price, in units of `scale` ticks, and whether it is offered and unchanged.

    A withdrawn item still has a price, which no link binds.
    """

    def __init__(self, program: Program, market: Market, high: Ints, scale: float) -> None:
        space, self._program, self.scale = market.price_space, program, scale
        size, lowest = len(high), ends(space)[0]
        possible, each, zeros = high != NOT_OFFERED, np.arange(size), np.zeros(size)
        self.low, self.high = (np.where(possible, end, 0) / scale for end in (lowest, high))
        self.price = program.add_columns(zeros, lower=self.low, upper=self.high)
        self.offered = program.add_columns(zeros, upper=possible, integer=True)
        program.add_rows(size, (each, self.offered, 1), lower=space.must_offer)
        for item in np.flatnonzero(self.low < self.high).tolist():
            self._add_grid(item, *space.grids[item], int(high[item]))

        today = space.current / scale
        allowed = [space.round_down(*entry) == entry[1] for entry in enumerate(space.current)]
        may_stay = (space.current != NOT_OFFERED) & allowed & (space.max_changes is not None)
        self.stays = program.add_columns(zeros, upper=may_stay, integer=True)
        program.add_rows(size, (each, self.stays, 1), (each, self.offered, -1), upper=0)
        price = (each, self.price, 1)
        program.add_rows(size, price, (each, self.stays, self.high - today), upper=self.high)
        program.add_rows(size, price, (each, self.stays, self.low - today), lower=self.low)
        add_counts(program, market, self.offered, self.stays)

        cheaper, dearer, gap = links_of(space, possible, all_pairs=True)
        link = np.arange(len(gap))
        slack = np.maximum(self.high[cheaper] + gap / scale - self.low[dearer], 0)
        prices = (link, self.price[cheaper], 1), (link, self.price[dearer], -1)
        both = (link, self.offered[cheaper], slack), (link, self.offered[dearer], slack)
        program.add_rows(len(link), *prices, *both, upper=2 * slack - gap / scale)

    def shape(self, values: Floats) -> ListShape:
        """The shape of a solution's list."""
        return ListShape(values[self.offered] > 0.5, values[self.stays] > 0.5)

    def forbid(self, values: Floats, *others: Ints) -> None:
        """Cut off a solution's shape, together with its values of some other binary columns."""
        columns = np.concatenate((self.offered, self.stays, *others))
        ones = values[columns] > 0.5
        self._program.add_rows(1, (0, columns, np.where(ones, 1, -1)), upper=ones.sum() - 1)

    def _add_grid(self, item: int, period: int, residues: tuple[int, ...], high: int) -> None:
        if period == 1 or period < _FINEST_GRID * high:
            return
        program, rests = self._program, np.array([rest for rest in residues if rest <= high])
        turns = program.add_columns([0], upper=high // period, integer=True)
        chosen = program.add_columns(np.zeros(len(rests)), upper=1, integer=True)
        program.add_rows(1, (0, chosen, 1), lower=1, upper=1)
        length = 0 if period == NEVER_REPEATS or period > high else period / self.scale
        parts = (0, turns, length), (0, chosen, rests / self.scale)
        program.add_rows(1, (0, self.price[item], -1), *parts, lower=0, upper=0)
