"""A competitor's unit costs, inferred from its present prices being its best.

This is inverse optimisation: the costs are those at which other lists would gain it the least.
Where demand is smooth, that is the usual inversion of the first-order conditions.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from envysim.demand.choices import Floats
from envysim.market.money import NOT_OFFERED, TICKS
from envysim.pricing.lists.direct import DirectSearch
from envysim.pricing.lists.ranges import is_legal
from envysim.pricing.rivals.game import Game

__all__ = ["inferred_costs"]

_MOVES = np.geomspace(0.005, 0.5, 16)  # shares of a price, tried either way
_SOFTNESS = 2e-4  # of the maximum over those lists, as a share of the revenue


def inferred_costs(game: Game, seller: int) -> dict[str, float]:
    """Each item's cost. One that is not on offer is taken to cost more than anybody would pay."""
    side, span = game.sides[seller], game.spans[seller]
    listed, mover = game.listed[span], DirectSearch(side, lambda _: 0, 0)
    offered = np.flatnonzero(listed != NOT_OFFERED)
    others = {
        tuple(mover.moved(listed, items, share).tolist())
        for items in (offered, *side.price_space.same, *offered[:, None])
        for share in (*_MOVES, *-_MOVES)
    }
    lists = [listed, *(own for own in map(np.array, sorted(others)) if is_legal(side, own))]
    prices = np.tile(game.listed, (len(lists), 1))
    prices[:, span] = lists
    sales = np.array([game.payoff(each).sales[span] for each in prices])
    kept = np.maximum(prices[:, span], 0) * side.price_space.kept
    revenue = (sales * kept).sum(axis=1)
    # With costs as shares s of today's prices, another list gains `more - dearer @ s`.
    unit = _SOFTNESS * max(revenue.max(), 1)
    more, dearer = (revenue - revenue[0]) / unit, (sales - sales[0]) * kept[0] / unit
    more, dearer = more[dearer.any(axis=1)], dearer[dearer.any(axis=1)]

    def regret(shares: Floats) -> tuple[float, Floats]:
        gains = more - dearer @ shares
        return logsumexp(gains), -softmax(gains) @ dearer

    shares = np.full(len(listed), 0.5)
    if len(more):
        shares = minimize(regret, shares, jac=True, bounds=[(0, 1)] * len(shares)).x
    beyond = 2 * side.all_valuations.value.max(initial=0)
    costs = np.where(listed == NOT_OFFERED, beyond, shares * kept[0]) / TICKS
    return {
        item: float(f"{cost:.4g}") for item, cost in zip(side.items, costs.round(6), strict=True)
    }
