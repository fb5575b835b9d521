"""Proved upper bounds on the best envy-free profit."""

from envysim.market.market import Market
from envysim.oracles import oracle_for

__all__ = ["upper_bound"]


def upper_bound(market: Market) -> int:
    """A proved bound, in ticks."""
    simple = int(market.margins.best_value @ market.margins.counts)
    bound = oracle_for(market).max_welfare(market).bound
    return simple if bound is None else min(simple, bound)
