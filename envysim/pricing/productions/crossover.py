"""Crossover: take from another production the parts in which it does better.

Two good productions of a sparse market differ in many small places that do not touch each
other. Choosing the better side in each place beats both.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from envysim.compiling import lean_kernel
from envysim.equilibrium.state import State
from envysim.market.money import Ints
from envysim.pricing.annealing import Found
from envysim.pricing.productions.steps import (
    ANY_LOSS,
    Rule,
    add,
    finish_move,
    remove_down_to,
    try_path,
)
from envysim.pricing.productions.walk import ProductionWalk

__all__ = ["Snapshot", "cross", "differences", "snapshot"]


class Snapshot(NamedTuple):
    """A production, with its equilibrium as `State` holds it."""

    revenue: int
    copies: Ints
    prices: Ints
    parents: Ints
    holds: Ints

    @property
    def found(self) -> Found:
        """As the search driver sees it."""
        return Found(self.revenue, self.prices, self)


def snapshot(state: State, rows: int) -> Snapshot:
    """A copy of where a state stands. A row that is split counts by its head."""
    items, holds = state.nodes[:-1], state.groups["holds"][:rows].astype(np.int64)
    copies, prices, parents = (items[key].astype(np.int64) for key in ("copies", "price", "parent"))
    return Snapshot(int(state.tally["revenue"][0]), copies, prices, parents, holds)


def differences(one: Snapshot, other: Snapshot) -> tuple[Ints, Ints]:
    """The items whose copies differ, sorted into parts, and where each part starts.

    Two items are in one part if somebody changes between them, or one's price hangs on the other's.
    """
    nothing = len(one.copies)
    repriced = np.append(one.prices != other.prices, False)
    moved = (one.holds != other.holds) & (one.holds != nothing) & (other.holds != nothing)
    tails, heads = [one.holds[moved]], [other.holds[moved]]
    for side in (one, other):
        hanging = np.flatnonzero(repriced[:-1] & repriced[side.parents] & (side.copies > 0))
        tails.append(hanging)
        heads.append(side.parents[hanging])
    ends = (np.concatenate(tails), np.concatenate(heads))
    links = coo_array((np.ones(len(ends[0])), ends), shape=(nothing, nothing))
    part = connected_components(links, directed=False)[1]
    items = np.flatnonzero(one.copies != other.copies)
    items = items[np.argsort(part[items], kind="stable")]
    return items, np.flatnonzero(np.diff(part[items], prepend=-1, append=-1))


@lean_kernel
def cross(
    state: State, walk: ProductionWalk, rule: Rule, donor: Ints, items: Ints, starts: Ints
) -> None:
    """Try the donor's copies on each part in turn, and keep those that earn more."""
    tally = state.tally[0]
    for part in range(len(starts) - 1):
        for position in range(starts[part], starts[part + 1]):
            remove_down_to(state, walk, items[position], donor[items[position]])
        for position in range(starts[part], starts[part + 1]):
            item = items[position]
            while state.nodes[item].copies < donor[item]:
                fall, units, _ = try_path(state, walk, item, ANY_LOSS)
                if not units:
                    break
                add(state, walk, item, fall, min(units, donor[item] - walk.copies[item]))
        finish_move(state, walk, rule, tally.revenue > tally.old_revenue)
