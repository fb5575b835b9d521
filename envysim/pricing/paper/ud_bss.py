"""Alg-UD-BSS-C, for consumers who want at most k items each (Im, Lu and Wang, section 4)."""

import math

import numpy as np

from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import Plan
from envysim.oracles import Answer
from envysim.pricing.guarantees import best_of, nothing_to_sell
from envysim.pricing.paper.production_vector import sell_separately

__all__ = ["copies_for_items", "ud_bss"]


def ud_bss(market: Market, rng: np.random.Generator | int | None = 0, *, trials: int = 1) -> Plan:
    """Draw each item with probability 1/k, and produce for those who want just one of them.

    The expected profit is at least optimum / (2αek) (Theorem 6). One draw may earn nothing.

    Args:
        market: The market to price.
        rng: A random generator or a seed.
        trials: Keep the best of this many draws.

    Returns:
        An envy-free plan, with its guarantee in expectation.

    >>> market = Market.from_array([[8, 2, 0], [0, 5, 4], [7, 0, 0]], items=["loaf", "tart", "bun"])
    >>> ud_bss(market, trials=20).prices
    {'loaf': 7.0, 'tart': None, 'bun': 4.0}
    """
    k, size, random = market.margins.set_size, len(market.items), np.random.default_rng(rng).random
    if not k:
        return nothing_to_sell(market, in_expectation=True)
    draws = (np.flatnonzero(random(size) < 1 / k) for _ in range(trials))  # Y
    productions = (copies_for_items(market, items) for items in draws)  # Y′
    return best_of(market, productions, 2 * math.e * k, in_expectation=True)  # MaxWEQ([n], Y′)


def copies_for_items(market: Market, items: Ints) -> Answer:
    """The paper's Y′ for the items Y: Corollary 1 on X, the people who want just one of them."""
    table = market.margins
    is_drawn = np.zeros(table.n_items, dtype=bool)
    is_drawn[items] = True
    pairs = table.by_item[np.repeat(is_drawn, np.diff(table.item_start))]
    row = table.row[pairs]
    return sell_separately(market, pairs[np.bincount(row)[row] == 1])
