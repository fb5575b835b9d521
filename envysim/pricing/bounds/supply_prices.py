"""The supply limits as the relaxation sees them: each has a price per unit."""

from collections import Counter

import numpy as np

from envysim.market.money import TICKS
from envysim.market.supply import Supply
from envysim.oracles.program import Floats

__all__ = ["PricedSupply"]


class PricedSupply:
    """A list of limits: the linear rows, then each item's cap, then each pool's places.

    A user's rule enters only by what it allows of each item alone.

    Attributes:
        keys: Each limit's kind and name, as in `LimitUse`.
        limit: How much there is of each.
        typical_use: How much of each a copy usually takes.
        unknown: The keys whose price says nothing about their worth.
    """

    def __init__(self, supply: Supply) -> None:
        self._use, self._setup = supply.use / TICKS, supply.setup / TICKS
        self._use_by_item, self._setup_by_item = self._use.T, self._setup.T
        self.keys = [(rule.kind, rule.name) for rule in supply.linear]
        self.keys += [("cap", item) for item in supply.items]
        relaxed = [rule.pools(supply.index) for rule in supply.others]
        # Where `most` only repeats a row, a price on it would hide what that row is worth.
        most = supply.caps if all(pools and pools.is_exact for pools in relaxed) else supply.most
        limits = [supply.limit / TICKS, np.minimum(most, supply.demand)]
        self._links = []
        for pools in filter(None, relaxed):
            self._links.append((pools.item, pools.pool + len(self.keys)))
            self.keys += pools.keys
            limits.append(pools.size)
        self.limit = np.concatenate(limits, dtype=float)
        self._rows = slice(len(supply.limit))
        self._caps = len(supply.limit) + np.arange(len(supply.items))
        both = (self._use + self._setup).tocsr()
        self.typical_use = np.ones(len(self.keys))
        members = np.diff(both.indptr)
        self.typical_use[self._rows] = np.where(members, both.sum(1) / np.maximum(members, 1), 1)
        shared_names = {key for key, count in Counter(self.keys).items() if count > 1}
        self.unknown = shared_names | {self.keys[limit] for limit in self._shutting_out(supply)}

    def costs(self, prices: Floats) -> tuple[Floats, Floats]:
        """What each item pays for a copy, and for being made at all."""
        cost = self._use_by_item @ prices[self._rows] + prices[self._caps]
        for item, pool in self._cheapest_pools(prices):
            cost[item] += prices[pool]
        return cost, self._setup_by_item @ prices[self._rows]

    def slack(self, prices: Floats, copies: Floats) -> Floats:
        """What is left of each limit, with each item on its cheapest pool."""
        slack = self.limit.copy()
        slack[self._rows] -= self._use @ copies + self._setup @ (copies > 0)
        slack[self._caps] -= copies
        for item, pool in self._cheapest_pools(prices):
            np.subtract.at(slack, pool, copies[item])
        return slack

    def _shutting_out(self, supply: Supply) -> list[int]:
        """The limits that keep a wanted item off the market for lack of one more unit.

        The relaxation never sees such an item, and so not what it would earn.
        """
        shut_out = (supply.most == 0) & (supply.demand > 0)
        first_copy = (supply.use + supply.setup).tocoo()
        lack = first_copy.data - supply.limit[first_copy.row]
        found = [
            first_copy.row[shut_out[first_copy.col] & (lack > 0) & (lack <= TICKS)],
            self._caps[shut_out & (supply.caps == 0)],
            *(pool[shut_out[item] & (self.limit[pool] == 0)] for item, pool in self._links),
        ]
        return np.concatenate(found).tolist()

    def _cheapest_pools(self, prices: Floats) -> list[tuple[np.ndarray, np.ndarray]]:
        cheapest = []
        for item, pool in self._links:
            order = np.lexsort((prices[pool], item))
            first = order[np.diff(item[order], prepend=-1) > 0]
            cheapest.append((item[first], pool[first]))
        return cheapest
