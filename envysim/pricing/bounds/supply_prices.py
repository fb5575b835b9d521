"""The supply limits as the relaxation sees them: each has a price per unit."""

from collections import Counter

import numpy as np

from envysim.market.matroids import Machines
from envysim.market.money import TICKS
from envysim.market.supply import Supply
from envysim.oracles.program import Floats
from envysim.oracles.supply_rows import machine_links

__all__ = ["PricedSupply"]


class PricedSupply:
    """A list of limits: the linear rows, then each item's cap, then each machine's slots.

    Graphs and users' rules enter only by what they allow of each item alone.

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
        # Where `most` only repeats a row, a price on it would hide what that row is worth.
        only_alone = not all(isinstance(rule, Machines) for rule in supply.others)
        limits = [supply.limit / TICKS, supply.most if only_alone else supply.caps]
        limits[1] = np.minimum(limits[1], supply.demand)
        index = {item: number for number, item in enumerate(supply.items)}
        self._links = []
        for rule in supply.others:
            if isinstance(rule, Machines):
                item, machine, slots = machine_links(rule, index)
                self._links.append((item, machine + len(self.keys)))
                self.keys += [("machine", one.name) for one in rule.machines]
                limits.append(slots)
        self.limit = np.concatenate(limits, dtype=float)
        self._rows, self._caps = slice(len(supply.limit)), len(supply.limit) + np.arange(len(index))
        both = (self._use + self._setup).tocsr()
        self.typical_use = np.ones(len(self.keys))
        members = np.diff(both.indptr)
        self.typical_use[self._rows] = np.where(members, both.sum(1) / np.maximum(members, 1), 1)
        shared_names = {key for key, count in Counter(self.keys).items() if count > 1}
        self.unknown = shared_names | {self.keys[limit] for limit in self._shutting_out(supply)}

    def costs(self, prices: Floats) -> tuple[Floats, Floats]:
        """What each item pays for a copy, and for being made at all."""
        cost = self._use_by_item @ prices[self._rows] + prices[self._caps]
        for item, machine in self._cheapest_machines(prices):
            cost[item] += prices[machine]
        return cost, self._setup_by_item @ prices[self._rows]

    def slack(self, prices: Floats, copies: Floats) -> Floats:
        """What is left of each limit, with each item on its cheapest machine."""
        slack = self.limit.copy()
        slack[self._rows] -= self._use @ copies + self._setup @ (copies > 0)
        slack[self._caps] -= copies
        for item, machine in self._cheapest_machines(prices):
            np.subtract.at(slack, machine, copies[item])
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
            *(
                machine[shut_out[item] & (self.limit[machine] == 0)]
                for item, machine in self._links
            ),
        ]
        return np.concatenate(found).tolist()

    def _cheapest_machines(self, prices: Floats) -> list[tuple[np.ndarray, np.ndarray]]:
        cheapest = []
        for item, machine in self._links:
            order = np.lexsort((prices[machine], item))
            first = order[np.diff(item[order], prepend=-1) > 0]
            cheapest.append((item[first], machine[first]))
        return cheapest
