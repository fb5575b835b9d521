"""`auto`: the best plan that the effort allows."""

from typing import Any

import numpy as np

from envysim.market.market import Market
from envysim.market.plan import Plan
from envysim.pricing.peel import peel

__all__ = ["auto"]


def auto(
    market: Market,
    rng: np.random.Generator | None = None,
    *,
    start: Any = None,
    effort: float = 1.0,
    workers: int = 1,
    bound: bool = True,
) -> Plan:
    """Peeling, until the search is in."""
    return peel(market, rng)
