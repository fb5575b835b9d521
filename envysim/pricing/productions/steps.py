"""Single copies added and removed, with the room under the limits kept in step.

A walk's *score* is its revenue plus a rebate for the slack of each row. With the rebate near
what the slack is worth, giving up one copy to make another later is no longer a steep loss.
"""

from collections.abc import Callable

from envysim.compiling import inlined, lean_kernel
from envysim.equilibrium.adding import add_along_path, find_path
from envysim.equilibrium.assignment import commit, undo
from envysim.equilibrium.removing import remove_copy
from envysim.equilibrium.state import FAR, State
from envysim.kernels.records import NONE
from envysim.market.compiled import misfits
from envysim.pricing.productions.walk import Walk

__all__ = [
    "ANY_LOSS",
    "Rule",
    "add",
    "blocking_row",
    "book",
    "finish_move",
    "gain_so_far",
    "rebate_for",
    "remove",
    "try_path",
]

Rule = Callable[[], int]  # asks a user's own test about the matching's production

ANY_LOSS = -float(FAR)

_WORK_PER_RULE_CALL = 2000


@inlined
def gain_so_far(state: State, walk: Walk) -> float:
    """What the move under way has added to the score."""
    return state.tally[0].revenue - state.tally[0].old_revenue + walk.progress[0].credit


@inlined
def blocking_row(state: State, walk: Walk, item: int) -> int:
    """A row with no room for one more copy of the item, or NONE."""
    first_copy = state.nodes[item].copies == 0
    for number in range(walk.items[item].first_entry, walk.items[item].last_entry):
        entry = walk.entries[number]
        if entry.use + entry.setup * first_copy > walk.rows[entry.row].slack:
            return entry.row
    return NONE


@inlined
def rebate_for(state: State, walk: Walk, item: int) -> float:
    """The rebate that one more copy of the item would cost."""
    first_copy, rebate = state.nodes[item].copies == 0, 0.0
    for number in range(walk.items[item].first_entry, walk.items[item].last_entry):
        entry = walk.entries[number]
        rebate += (entry.use + entry.setup * first_copy) * walk.rows[entry.row].rebate
    return rebate


@inlined
def book(walk: Walk, item: int, before: int, after: int) -> None:
    """Account for a change in an item's copies."""
    walk.copies[item] = after
    for number in range(walk.items[item].first_entry, walk.items[item].last_entry):
        entry = walk.entries[number]
        freed = entry.use * (before - after) + entry.setup * (int(before > 0) - int(after > 0))
        walk.rows[entry.row].slack += freed
        walk.progress[0].credit += freed * walk.rows[entry.row].rebate


@inlined
def try_path(state: State, walk: Walk, item: int, least: float) -> tuple[int, float]:
    """The fall in price and the gain in score from one more copy; NONE if under `least`."""
    if state.nodes[item].copies >= walk.items[item].most or blocking_row(state, walk, item) != NONE:
        return NONE, 0.0
    rebate = rebate_for(state, walk, item)
    end, fall, gain = find_path(state, item, int(max(-FAR, min(FAR, least + rebate))))
    return (fall if end == len(walk.items) else NONE), gain - rebate


@inlined
def add(state: State, walk: Walk, item: int, fall: int) -> None:
    """Add the copy for which `try_path` has just found a path."""
    copies = state.nodes[item].copies
    book(walk, item, copies, copies + 1)
    add_along_path(state, item, len(walk.items), fall)


@inlined
def remove(state: State, walk: Walk, item: int) -> int:
    """Remove a copy. Returns the person who is left unserved."""
    copies = state.nodes[item].copies
    book(walk, item, copies, copies - 1)
    return remove_copy(state, item)


@lean_kernel
def finish_move(state: State, walk: Walk, rule: Rule, wanted: bool) -> bool:
    """Keep the move under way if it is wanted and feasible, or else undo it."""
    tally, progress = state.tally[0], walk.progress[0]
    grown = False
    for entry in range(tally.old_nodes if wanted else 0):
        old = state.old_nodes[entry]
        grown |= state.nodes[old.node].copies > old.copies
    if grown and len(walk.structures.links) + len(walk.structures.edges):
        tally.work += len(walk.structures.links) + len(walk.structures.edges)
        wanted = misfits(walk.structures, walk.copies) == 0
    if grown and wanted and progress.has_rule:
        tally.work += _WORK_PER_RULE_CALL
        wanted = rule() != 0
    if wanted:
        _track_best(state, walk)
        commit(state)
    else:
        for entry in range(tally.old_nodes):
            old = state.old_nodes[entry]
            if state.nodes[old.node].copies != old.copies:
                book(walk, old.node, state.nodes[old.node].copies, old.copies)
        undo(state)
    progress.credit = 0.0
    return wanted


@inlined
def _track_best(state: State, walk: Walk) -> None:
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
