"""`search`: simulated annealing, over productions or, under price rules, over price lists."""

import numpy as np

from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.market.terms import PerItem
from envysim.pricing.lists.solving import search_lists
from envysim.pricing.productions import search_productions

__all__ = ["search"]


def search(
    market: Market,
    rng: np.random.Generator | None = None,
    *,
    start: Plan | PerItem | None = None,
    effort: float = 1.0,
    workers: int = 1,
    envy_penalty: float | None = None,
) -> Plan:
    """Improve on the guaranteed algorithms' plan by local search, and keep their guarantee.

    Under price rules, tax or fixed costs it searches over price lists, and has no guarantee.

    Args:
        market: The values, costs, limits, price rules and competitors.
        rng: The source of chance; by default, seed 0.
        start: An earlier plan, or a production, to search near. That takes a small part of the
            time, and has no guarantee. Whatever of it the limits no longer allow is dropped.
        effort: A multiple of the usual work. With a time limit, the search uses that instead.
        workers: Threads, each of which does that work. The plan depends on their number.
        envy_penalty: Allows envy, and takes this much off the profit for each envious person.

    Returns:
        The best plan found.

    Raises:
        NoPlanError: If it is proved that no envy-free plan keeps to the price rules.

    >>> market = Market.from_array([[10, 4], [7, 6], [0, 5]], items=["loaf", "tart"], caps=1)
    >>> search(market).revenue
    16.0
    """
    rng = np.random.default_rng(rng)
    if market.has_rules or envy_penalty is not None:
        return search_lists(market, rng, start, effort, workers, envy_penalty, bound=start is None)
    return search_productions(market, rng, start, effort, workers)
