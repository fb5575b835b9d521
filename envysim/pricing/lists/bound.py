"""A proved bound on the best profit under price rules."""

from envysim.pricing.bounds import relax
from envysim.pricing.lists.incumbent import ListIncumbent

__all__ = ["use_bound"]


def use_bound(incumbent: ListIncumbent) -> None:
    """Rules, tax and fixed costs only ever lower the best profit."""
    incumbent.prove(relax(incumbent.market.plain).bound)
