"""Every list that the price rules allow, where there are few."""

import numpy as np
from numpy.typing import NDArray

from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints
from envysim.pricing.lists.ranges import (
    assortments,
    ends,
    features_of,
    grid_size,
    is_nested,
    links_of,
    prices_between,
)

__all__ = ["allowed_lists"]

_HEADROOM = 50  # partial lists for each whole one: a later rule may yet strike them out


def allowed_lists(
    market: Market, most: int, high: Ints, optional: NDArray[np.bool_]
) -> Ints | None:
    """The lists that keep to the price rules, the varieties and the exclusions.

    Args:
        market: Whose rules.
        most: How many lists are wanted at most.
        high: The highest price to try for each item.
        optional: The items to try withdrawn as well, where the rules let them be.

    Returns:
        A row of ticks for each list, the cheapest first; None if there are too many.
    """
    space, lists = market.price_space, np.zeros((1, 0), dtype=np.int64)
    cheaper, dearer, gap = links_of(space, np.ones(len(high), dtype=bool), all_pairs=True)
    for item, low in enumerate(ends(space)[0].tolist()):
        top = int(high[item]) if low != NOT_OFFERED else low - 1
        if len(lists) * grid_size(space, item, low, top) > _HEADROOM * most:
            return None
        prices = prices_between(space, item, low, top)
        if (optional[item] or not len(prices)) and not space.must_offer[item]:
            prices = np.append(prices, NOT_OFFERED)
        lists = np.column_stack((lists.repeat(len(prices), axis=0), np.tile(prices, len(lists))))
        linked = np.maximum(cheaper, dearer) == item
        lower, upper = lists[:, cheaper[linked]], lists[:, dearer[linked]]
        is_apart = (lower == NOT_OFFERED) | (upper == NOT_OFFERED)
        kept = np.all(is_apart | (upper >= lower + gap[linked]), axis=1)
        if space.max_changes is not None:
            kept &= np.sum(lists != space.current[: item + 1], axis=1) <= space.max_changes
        for items, limit in assortments(market):
            kept &= np.sum(lists[:, items[items <= item]] != NOT_OFFERED, axis=1) <= limit
        lists = lists[kept]
    if (features := features_of(market)).max() > 0:
        lists = lists[[is_nested(features[own != NOT_OFFERED]) for own in lists]]
    return lists if len(lists) <= most else None
