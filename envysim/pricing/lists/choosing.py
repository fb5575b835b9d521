"""Which search over lists a market's drawn rounds call for."""

import numpy as np

from envysim.demand.protocol import Demand
from envysim.market.market import Market
from envysim.pricing.lists.baskets import BasketSearch
from envysim.pricing.lists.expected import ExpectedSearch
from envysim.pricing.lists.settings import Settings

__all__ = ["search_for"]


def search_for(
    market: Market, demand: Demand, settings: Settings, rng: np.random.Generator
) -> ExpectedSearch | BasketSearch:
    """The search for the posting of the highest expected profit."""
    return (BasketSearch if market.has_baskets else ExpectedSearch)(market, demand, settings, rng)
