"""Alg-UD-BF-C, for items that at most f consumers want each (Im, Lu and Wang, section 5)."""

import math

import numpy as np

from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.plan import Plan
from envysim.oracles import Answer, oracle_for
from envysim.pricing.guarantees import best_of, nothing_to_sell

__all__ = ["copies_for_people", "ud_bf"]


def ud_bf(market: Market, rng: np.random.Generator | int | None = 0, *, trials: int = 1) -> Plan:
    """Draw each person with probability 1/f, and make them items that no other of them wants.

    The expected profit is at least optimum / (αef) (Theorem 7). One draw may earn nothing.

    Args:
        market: The market to price.
        rng: A random generator or a seed.
        trials: Keep the best of this many draws.

    Returns:
        An envy-free plan, with its guarantee in expectation.

    >>> market = Market.from_array([[8, 2, 0], [0, 5, 4], [7, 0, 0]], items=["loaf", "tart", "bun"])
    >>> ud_bf(market, trials=20).prices
    {'loaf': 8.0, 'tart': 5.0, 'bun': None}
    """
    f, n, rng = market.margins.frequency, market.population, np.random.default_rng(rng)
    if not f:
        return nothing_to_sell(market, in_expectation=True)
    draws = (_drawn(n, 1 / f, rng, market.margins.is_weighted) for _ in range(trials))  # X
    productions = (copies_for_people(market, people) for people in draws)  # Y′
    return best_of(market, productions, math.e * f, in_expectation=True)  # MaxWEQ([n], Y′)


def _drawn(n: int, chance: float, rng: np.random.Generator, is_weighted: bool) -> Ints:
    """Each of n people with this chance. Weighted rows take no random number for each person."""
    if is_weighted:
        return np.sort(rng.choice(n, rng.binomial(n, chance), replace=False))
    return np.flatnonzero(rng.random(n) < chance)


def copies_for_people(market: Market, people: Ints) -> Answer:
    """The paper's Y′ for the people X: the heaviest feasible choice of one item of Y for each."""
    rows = np.searchsorted(np.cumsum(market.margins.counts), people, side="right")
    drawn = market.margins.take(rows, np.ones_like(people))
    alone = drawn.demand[drawn.item] == 1  # Y: the items that just one person *in X* wants
    weights, parts = np.zeros(drawn.n_items, dtype=np.int64), np.full(drawn.n_items, -1)
    weights[drawn.item[alone]], parts[drawn.item[alone]] = drawn.value[alone], drawn.row[alone]
    return oracle_for(market).max_weight_in_partition(market, weights, parts)
