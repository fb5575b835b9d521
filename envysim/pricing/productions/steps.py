"""Copies added and removed along one path, with the room under the limits kept in step.

A walk's *score* is its revenue plus each limit's slack times a multiplier. With the multiplier
near the limit's shadow price, giving up one copy to make another later is no steep loss.
"""

import math
from collections.abc import Callable

from envysim.compiling import inlined, lean_kernel
from envysim.equilibrium.adding import add_along_path, bottleneck, find_path, opening_price
from envysim.equilibrium.assignment import commit, undo
from envysim.equilibrium.removing import remove_copies
from envysim.equilibrium.state import State
from envysim.kernels.records import NONE
from envysim.market.compiled import Structures, misfits
from envysim.market.money import Ints
from envysim.pricing.productions.walk import ProductionWalk

__all__ = [
    "ANY_LOSS",
    "Rule",
    "add",
    "blocking_limit",
    "finish_move",
    "gain_so_far",
    "remove",
    "remove_down_to",
    "try_path",
]

Rule = Callable[[], int]  # asks a user's own test about the matching's production

ANY_LOSS = -math.inf

_WORK_PER_RULE_CALL = 2000
_LARGE_BLOCK = 2


@inlined
def gain_so_far(state: State, walk: ProductionWalk) -> float:
    """What the move under way has added to the score."""
    return state.tally[0].revenue - state.tally[0].old_revenue + walk.progress[0].credit


@inlined
def blocking_limit(walk: ProductionWalk, item: int, units: int) -> tuple[int, int]:
    """A limit with no room for more copies of the item, or NONE, and by how much it lacks it."""
    first_copy = walk.copies[item] == 0
    for number in range(walk.items[item].first_entry, walk.items[item].last_entry):
        entry = walk.entries[number]
        lack = entry.use * units + entry.setup * first_copy - walk.limits[entry.limit].slack
        if lack > 0:
            return entry.limit, lack
    return NONE, 0


@inlined
def try_path(state: State, walk: ProductionWalk, item: int, least: float) -> tuple[int, int, float]:
    """A path's fall in price, copies and gain in score. It has no copies if under `least`."""
    progress, first_copy = walk.progress[0], walk.copies[item] == 0
    room = min(walk.items[item].most - walk.copies[item], progress.step)
    per_copy = once = 0.0
    for number in range(walk.items[item].first_entry, walk.items[item].last_entry):
        entry = walk.entries[number]
        limit = walk.limits[entry.limit]
        slack = limit.slack - entry.setup * first_copy
        if entry.use * room > slack:
            room = slack // entry.use if slack >= entry.use else 0
        per_copy += entry.use * limit.multiplier
        once += entry.setup * first_copy * limit.multiplier
    if room <= 0:
        return 0, 0, 0.0
    # The bottleneck is not known yet, so the path is given up only if a large one would not pay.
    hoped = min(room, int(_LARGE_BLOCK * progress.block))
    end, fall, loss = find_path(state, item, hoped, least + once + hoped * per_copy)
    if end != len(walk.items):
        return 0, 0, 0.0
    units = bottleneck(state, item, end, room)
    if units > 1 and progress.structure_size:
        walk.copies[item] += units
        too_many = _misfits(walk.structures, walk.copies)
        walk.copies[item] -= units
        units = max(units - too_many, 0)
    gain = units * (opening_price(state, item) - fall - per_copy) - loss - once
    return fall, units if gain >= least else 0, gain


@lean_kernel
def add(state: State, walk: ProductionWalk, item: int, fall: int, units: int) -> None:
    """Add copies along the path that `try_path` has just found."""
    _book(walk, item, walk.copies[item] + units)
    add_along_path(state, item, len(walk.items), fall, units)


@lean_kernel
def remove(state: State, walk: ProductionWalk, item: int, most: int) -> int:
    """Remove copies until a price rises, but no more than `most`. Returns the row left out."""
    row, units = remove_copies(state, item, most)
    _book(walk, item, walk.copies[item] - units)
    return row


@lean_kernel
def remove_down_to(state: State, walk: ProductionWalk, item: int, copies: int) -> None:
    """Remove all but so many copies."""
    while walk.copies[item] > copies:
        remove(state, walk, item, walk.copies[item] - copies)


@lean_kernel
def finish_move(state: State, walk: ProductionWalk, rule: Rule, wanted: bool) -> bool:
    """Keep the move under way if it is wanted and feasible, or else undo it."""
    tally, progress = state.tally[0], walk.progress[0]
    grown = False
    for entry in range(tally.old_nodes if wanted else 0):
        old = state.old_nodes[entry]
        grown |= state.nodes[old.node].copies > old.copies
    if grown and progress.structure_size:
        tally.work += progress.structure_size
        wanted = _misfits(walk.structures, walk.copies) == 0
    if grown and wanted and progress.has_rule:
        tally.work += _WORK_PER_RULE_CALL
        wanted = rule() != 0
    if wanted:
        _track_best(state, walk)
        commit(state)
    else:
        for entry in range(tally.old_nodes):
            old = state.old_nodes[entry]
            if walk.copies[old.node] != old.copies:
                _book(walk, old.node, old.copies)
        undo(state)
    progress.credit = 0.0
    return wanted


@inlined
def _misfits(structures: Structures | None, copies: Ints) -> int:
    """Numba drops the branch that an argument's type rules out, and with it that kernel."""
    if structures is None:
        return 0
    return misfits(structures, copies)


@inlined
def _book(walk: ProductionWalk, item: int, after: int) -> None:
    """Account for a change in an item's copies."""
    before, walk.copies[item] = walk.copies[item], after
    for number in range(walk.items[item].first_entry, walk.items[item].last_entry):
        entry = walk.entries[number]
        freed = entry.use * (before - after) + entry.setup * (int(before > 0) - int(after > 0))
        walk.limits[entry.limit].slack += freed
        walk.progress[0].credit += freed * walk.limits[entry.limit].multiplier


@lean_kernel
def _track_best(state: State, walk: ProductionWalk) -> None:
    """Note the move's changes, so that recording a new best does not cost a pass over all items."""
    tally, progress = state.tally[0], walk.progress[0]
    for entry in range(tally.old_nodes):
        item = state.old_nodes[entry].node
        if not walk.items[item].changed:
            walk.items[item].changed = 1
            walk.changed[progress.changed] = item
            progress.changed += 1
    if tally.revenue > progress.best_revenue:
        for entry in range(progress.changed):
            item = walk.changed[entry]
            walk.items[item].best, walk.items[item].changed = state.nodes[item].copies, 0
        progress.best_revenue, progress.changed = tally.revenue, 0
