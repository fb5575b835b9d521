"""`auto`: the best plan that the effort allows, with a proved bound."""

import numpy as np

from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.market.terms import PerItem
from envysim.pricing.lists.solving import search_lists
from envysim.pricing.proved_search import search_and_prove

__all__ = ["auto"]


def auto(
    market: Market,
    rng: np.random.Generator | None = None,
    *,
    start: Plan | PerItem | None = None,
    effort: float = 1.0,
    workers: int = 1,
    bound: bool = True,
    envy_penalty: float | None = None,
) -> Plan:
    """Try everything on a tiny market, solve a small one exactly, and search any other.

    For a sample or under logit, `price` gives the market to the search for expected profit.

    Args:
        market: The values, costs, limits, price rules and competitors.
        rng: The source of chance; by default, seed 0.
        start, effort, workers, envy_penalty: As for `search`.
        bound: False spares HiGHS's proof and, with a `start`, the tight bound and shadow prices.

    Returns:
        The best plan found, with a proved bound unless it leaves some envious.

    Raises:
        NoPlanError: If it is proved that no envy-free plan keeps to the price rules.

    >>> market = Market.from_array([[10, 4], [7, 6], [0, 5]], items=["loaf", "tart"], caps=1)
    >>> plan = auto(market)
    >>> plan.revenue, plan.optimal
    (16.0, True)
    """
    rng = np.random.default_rng(rng)
    if market.has_rules or envy_penalty is not None:
        settings = start, effort, workers, envy_penalty
        return search_lists(market, rng, *settings, bound=bound or start is None, prove=bound)
    return search_and_prove(market, rng, start, effort, workers, bound)
