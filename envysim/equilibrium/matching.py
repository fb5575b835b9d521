"""A matching with its highest prices, which follows the production as that changes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envysim import clock
from envysim.compiling import lean_kernel
from envysim.equilibrium.adding import add_along_path, bottleneck, find_path
from envysim.equilibrium.assignment import assign_first_choices, commit
from envysim.equilibrium.removing import raise_all_prices, remove_copies
from envysim.equilibrium.state import FAR, State, empty_state
from envysim.kernels.records import NONE
from envysim.market.money import Ints
from envysim.market.plan import NOT_OFFERED, Sales
from envysim.market.valuations import Valuations

__all__ = ["Equilibrium", "Matching"]

_PATHS_PER_CALL = 10_000  # Python sees the clock and Ctrl-C only between calls to a kernel

# A sample's prices are a good start where each item sells to some rows of the sample.
_SAMPLE_STEP, _FEWEST_SOLD_ROWS, _SOLD_ROWS_PER_ITEM = 8, 2_000, 40


class Equilibrium(NamedTuple):
    """An equilibrium, in the terms of the table that it was computed on."""

    prices: Ints
    sold: Ints
    sales: Sales
    revenue: int
    welfare: int


class Matching:
    """A maximum-weight matching of people to copies with the most pairs, at its highest prices.

    It starts with nothing on offer, or with what everybody would buy at some `prices`.
    """

    def __init__(
        self, table: Valuations, heaps: bool | None = None, prices: Ints | None = None
    ) -> None:
        self.table = table
        self.state = empty_state(table, heaps)
        if prices is not None:
            self.state.nodes["price"][:-1] = np.where(prices == NOT_OFFERED, FAR, prices)
        assign_first_choices(self.state, table.n_rows)
        _settle_prices(self.state, np.zeros(table.n_items, dtype=np.bool_))

    @classmethod
    def near(cls, table: Valuations, copies: Ints, heaps: bool | None = None) -> "Matching":
        """A matching from which `produce(copies)` takes few paths, if the table is large.

        It starts at the prices that a sample of the rows pays for its share of the copies.
        """
        wanted = np.minimum(copies, table.demand)
        sold_rows = min(int(wanted.sum()), table.n_buyers) / table.mean_count
        if sold_rows < max(_FEWEST_SOLD_ROWS, _SOLD_ROWS_PER_ITEM * int(np.count_nonzero(wanted))):
            return cls(table, heaps)
        drawn = np.random.default_rng(0).random(table.n_rows) < 1 / _SAMPLE_STEP
        sample = table.take(np.flatnonzero(drawn), table.counts[drawn])
        share = np.rint(copies * (sample.n_people / table.n_people)).astype(np.int64)
        coarse = cls.near(sample, share)
        coarse.produce(share, keep_spare=True)
        return cls(table, heaps, coarse.prices)

    @property
    def prices(self) -> Ints:
        """Each item's price, or NOT_OFFERED."""
        prices = self.state.nodes["price"][:-1]
        return np.where(prices == FAR, NOT_OFFERED, prices)

    @property
    def sold(self) -> Ints:
        """The copies sold of each item."""
        return self.state.nodes["copies"][:-1].astype(np.int64)

    @property
    def revenue(self) -> int:
        """What the copies sold earn at their highest prices."""
        return int(self.state.tally["revenue"][0])

    @property
    def work(self) -> int:
        """The effort spent so far, roughly in arcs read. It does not depend on the machine."""
        return int(self.state.tally["work"][0])

    def produce(self, copies: Ints, *, keep_spare: bool = False, may_stop: bool = False) -> bool:
        """Change to another production. Copies that do not sell are withdrawn.

        With `keep_spare` they stay on offer at price 0, and the matching cannot change again.
        With `may_stop`, no more copies are added once the time is up; the result is then False.
        """
        spare = np.zeros(len(copies), dtype=np.bool_)
        wanted = np.minimum(copies, self.table.demand + 1)
        while (unfinished := _move_towards(self.state, wanted, spare)) and not (
            may_stop and clock.expired() and np.all(self.sold <= wanted)
        ):
            pass
        _settle_prices(self.state, spare & keep_spare)
        return not unfinished

    def outcome(self) -> Equilibrium:
        """The prices, and who buys what."""
        table, groups = self.table, self.state.groups
        served = np.flatnonzero((groups["units"] > 0) & (groups["pair"] != NONE))
        served = served[np.argsort(groups["pair"][served], kind="stable")]
        pairs, units = groups["pair"][served], groups["units"][served].astype(np.int64)
        row, item = table.row[pairs], table.item[pairs]
        welfare = int(self.state.tally["welfare"][0])
        return Equilibrium(self.prices, self.sold, Sales(row, item, units), self.revenue, welfare)


@lean_kernel
def _move_towards(state: State, wanted: Ints, spare: NDArray[np.bool_]) -> bool:
    """Remove the surplus and then add what is missing, for a while. False once that is done.

    Items take turns, which displaces fewer buyers than filling one item after another.
    """
    steps = 0
    for adding in range(2):
        before = NONE
        while before < steps:
            before = steps
            for item in range(len(wanted)):
                missing = wanted[item] - state.nodes[item].copies
                if missing < 0:
                    remove_copies(state, item, -missing)
                    steps += 1
                elif adding and missing and not spare[item]:
                    end, fall, _ = find_path(state, item, 1, -math.inf)
                    add_along_path(state, item, end, fall, bottleneck(state, item, end, missing))
                    if end < len(wanted):
                        spare[end] = True
                    steps += 1
            if steps >= _PATHS_PER_CALL:
                return True
    return False


@lean_kernel
def _settle_prices(state: State, held_down: NDArray[np.bool_]) -> None:
    raise_all_prices(state, held_down)
    commit(state)
