"""On coarse grids: each item's allowed prices, and each row's options among them."""

from typing import NamedTuple

import numpy as np

from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.market.rules import PriceSpace
from envysim.pricing.lists.ranges import grid_size, links_of, price_ranges, prices_between

__all__ = ["GridOptions", "count_options", "options_of"]


class GridOptions(NamedTuple):
    """A *level* is an item at an allowed price, and an *option* a level that a row can afford.

    Levels go by item and then by rising price; item j has `start[j]:start[j + 1]`. Options go by
    row and then by falling utility, and those of one row and utility share a rank.
    """

    start: Ints
    item: Ints  # by level
    price: Ints
    pair: Ints  # by option
    level: Ints
    utility: Ints
    rank: Ints

    def links(self, space: PriceSpace) -> Ints:
        """The ladders and equal prices as three rows of levels a, b and c, where −1 is none.

        With X for "the item costs at most this level", each says X[a] + X[b] − X[c] ≤ 1: if the
        dearer item costs at most a and the cheaper is offered, then that costs at most c.
        """
        found, start = [np.zeros((3, 0), dtype=np.int64)], self.start
        links = links_of(space, np.diff(start) > 0, all_pairs=True)
        for cheaper, dearer, gap in zip(*links, strict=True):
            dear, first, end = np.arange(*start[dearer : dearer + 2]), *start[cheaper : cheaper + 2]
            fitting = np.searchsorted(self.price[first:end], self.price[dear] - gap, "right")
            low_enough = np.where(fitting > 0, first + fitting - 1, -1)
            found.append(np.array([dear, np.full(len(dear), end - 1), low_enough]))
        return np.concatenate(found, axis=1)


def count_options(market: Market) -> float:
    """About how many levels and options there are, without listing them."""
    table, (low, high) = market.net_valuations, price_ranges(market)
    sizes = [grid_size(market.price_space, i, low[i], high[i]) for i in range(len(low))]
    levels = np.array(sizes, dtype=float) * (low != NOT_OFFERED)
    below = np.clip((table.value - low[table.item] + 1) / (high - low + 1)[table.item], 0, 1)
    return float(levels.sum() + np.ceil(levels[table.item] * below).sum())


def options_of(market: Market) -> GridOptions:
    """List them."""
    table, (low, high) = market.net_valuations, price_ranges(market)
    affordable, levels = np.zeros(table.n_pairs, dtype=np.int64), []
    for item in range(table.n_items):
        levels.append(prices_between(market.price_space, item, max(low[item], 0), high[item]))
        pairs = table.by_item[table.item_start[item] : table.item_start[item + 1]]
        affordable[pairs] = np.searchsorted(levels[-1], table.value[pairs], "right")
    sizes, price = [len(own) for own in levels], np.concatenate(levels)
    start, pair = np.cumsum([0, *sizes]), np.repeat(np.arange(table.n_pairs), affordable)
    level = (
        start[table.item[pair]] + np.arange(len(pair)) - (affordable.cumsum() - affordable)[pair]
    )
    utility = table.value[pair] - price[level]
    order = np.lexsort((-utility, table.row[pair]))
    pair, level, utility = pair[order], level[order], utility[order]
    is_new = (np.diff(table.row[pair], prepend=-1) > 0) | (np.diff(utility, prepend=-1) != 0)
    owner = np.repeat(np.arange(table.n_items), sizes)
    return GridOptions(start, owner, price, pair, level, utility, np.cumsum(is_new) - 1)
