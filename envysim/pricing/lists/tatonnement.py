"""Prices raised until the demand fits the limits, as a start for the search."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from envysim import clock
from envysim.demand.choices import Floats
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, Ints

__all__ = ["clearing_prices"]

_STEPS = 30
_FIRST_STEP = 0.1  # of the mean price, for an item of average use
_GROWTH, _SHRINKAGE = 1.2, 0.5


def clearing_prices(market: Market, prices: Ints, wanted: Callable[[Ints], Floats]) -> Ints | None:
    """A list with each limit's shadow price added, found by tâtonnement with Rprop's step sizes.

    Where a limit is tight, all prices must rise together and far, which a short search that moves
    one price at a time does not manage.

    Args:
        market: The caps and linear limits. The result may break its price rules.
        prices: A list that takes no account of them.
        wanted: What a list would sell of each item if nothing ran out.

    Returns:
        The list; None if the given one overdraws no limit.
    """
    supply, offered = market.supply, prices != NOT_OFFERED
    capped = np.flatnonzero(offered & (market.cap_counts < market.population))
    use = csr_array(vstack((supply.use, diags_array(offered.astype(float)).tocsr()[capped])))
    limit = np.append(supply.limit - supply.setup @ offered, market.cap_counts[capped])
    is_over = use @ wanted(prices) > limit
    if not (offered.any() and is_over.any()):
        return None
    usual = use @ offered / np.maximum((use != 0) @ offered.astype(float), 1)
    step = _FIRST_STEP * prices[offered].mean() / np.maximum(usual, 1e-9)
    shadow, raised = np.zeros(len(limit)), prices
    for _ in range(_STEPS):
        shadow = np.maximum(shadow + np.where(is_over, step, -step), 0)
        raised = np.where(offered, prices + use.T @ shadow, NOT_OFFERED).astype(np.int64)
        if clock.expired():
            break
        was_over, is_over = is_over, use @ wanted(raised) > limit
        step *= np.where(is_over != was_over, _SHRINKAGE, np.where(shadow > 0, _GROWTH, 1))
    return raised
