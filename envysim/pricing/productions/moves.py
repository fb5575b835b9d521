"""The moves of the walk. Each stops as soon as its gain in score reaches `least`, if it can."""

import math

from envysim.compiling import inlined, lean_kernel
from envysim.equilibrium.state import FAR, State
from envysim.kernels.random import below, uniform
from envysim.kernels.records import NONE
from envysim.pricing.productions.steps import (
    ANY_LOSS,
    add,
    blocking_row,
    gain_so_far,
    remove,
    try_path,
)
from envysim.pricing.productions.walk import Walk

__all__ = ["make_move"]

# Chances, set on generated markets. The results change little with them.
_SINGLE_STEP, _LONG_REPEL = 0.4, 0.1  # the other moves attract
_TO_STRANGER = 0.3  # that the room which a copy frees is offered to anyone at all
_NO_SWAP = 0.1  # that an attracted buyer's old item is still made
_FULL_LENGTH = 0.04  # divided by the item's copies, so that these take a fixed share of the work

_ITEMS_TRIED = 8
_ROWS_CLEARED = 4
_STEEPEST_STEP = 3.0  # the most that a step may lose, in the person's highest values


@inlined
def make_move(state: State, walk: Walk, person: int, least: float) -> None:
    """Make a random move around a person."""
    held, choice = state.people[person].holds, uniform(walk.random)
    served = held < len(walk.items)
    if served and choice < _SINGLE_STEP + _LONG_REPEL:
        steps = 1 if choice < _SINGLE_STEP else 1 + _length(state, walk, held)
        _repel(state, walk, person, steps, least)
    elif choice < _SINGLE_STEP:
        _serve(state, walk, person, NONE, least)
    else:
        item = _tempting_item(state, walk, person)
        if item != NONE:
            _attract(state, walk, item, least, -_STEEPEST_STEP * walk.values[person])


@lean_kernel
def _repel(state: State, walk: Walk, person: int, steps: int, least: float) -> None:
    """Raise the price of a person's item until buyers leave, and offer each something else."""
    item = state.people[person].holds
    for step in range(min(steps, state.nodes[item].copies)):
        leaver = state.pairs[state.nodes[item].anchor].person
        unserved = remove(state, walk, item)
        if walk.progress[0].is_limited and uniform(walk.random) < _TO_STRANGER:
            client = below(walk.random, len(state.people))
        elif steps > 1 or uniform(walk.random) < 1 / 3:
            client = leaver
        else:
            client = unserved if uniform(walk.random) < 0.5 else person
        needed = max(0.0, least - gain_so_far(state, walk)) if steps == 1 else 0.0
        _serve(state, walk, client, item, needed)
        if step and gain_so_far(state, walk) >= least:
            return


@lean_kernel
def _attract(state: State, walk: Walk, item: int, least: float, least_per_step: float) -> None:
    """Lower an item's price until people come, and make less of what they leave."""
    for _ in range(_length(state, walk, item)):
        left = _nearest_holder(state, item)
        if left == NONE or state.nodes[item].copies >= walk.items[item].most:
            return
        if left < len(walk.items) and uniform(walk.random) >= _NO_SWAP:
            remove(state, walk, left)
        for _ in range(_ROWS_CLEARED):
            row = blocking_row(state, walk, item)
            if row == NONE or not _make_room(state, walk, row, item):
                break
        fall, _gain = try_path(state, walk, item, least_per_step)
        if fall == NONE:
            return
        add(state, walk, item, fall)
        if gain_so_far(state, walk) >= least:
            return


@lean_kernel
def _serve(state: State, walk: Walk, person: int, barred: int, least: float) -> None:
    """Add the best copy among some items that a person wants, if it gains at least `least`."""
    who = state.people[person]
    wants = who.end - who.start
    offset, best, last, best_fall = below(walk.random, wants), NONE, NONE, 0
    for number in range(min(wants, _ITEMS_TRIED)):
        want = state.pairs[who.start + (offset + number) % wants]
        if want.item != barred and want.value >= least:
            fall, gain = try_path(state, walk, want.item, least)
            last = want.item
            if fall != NONE:
                best, best_fall, least = want.item, fall, gain + 1
    if best != NONE:
        if last != best:
            try_path(state, walk, best, ANY_LOSS)
        add(state, walk, best, best_fall)


@inlined
def _make_room(state: State, walk: Walk, row: int, spared: int) -> bool:
    """Remove a copy of a random item in a row, or all its copies if only its set-up counts."""
    first = walk.rows[row].first_member
    size = walk.rows[row].last_member - first
    offset = below(walk.random, size)
    for number in range(size):
        member = walk.members[first + (offset + number) % size]
        copies = state.nodes[member.item].copies
        if copies and member.item != spared:
            for _ in range(1 if member.frees_by_copy else copies):
                remove(state, walk, member.item)
            return True
    return False


@inlined
def _length(state: State, walk: Walk, item: int) -> int:
    """How many copies to move: usually a few, and now and then as many as there may be."""
    copies = state.nodes[item].copies
    if uniform(walk.random) * (1 + copies) < _FULL_LENGTH:
        return walk.items[item].most
    return 1 + int(-math.sqrt(max(copies, 1)) * math.log(uniform(walk.random)))


@inlined
def _tempting_item(state: State, walk: Walk, person: int) -> int:
    """The better of two random items that a person wants but does not hold."""
    who, item, best_utility = state.people[person], NONE, -FAR
    for _ in range(2):
        want = state.pairs[who.start + below(walk.random, who.end - who.start)]
        node = state.nodes[want.item]
        utility = want.value - node.price if node.copies else 0
        if want.item != who.holds and utility > best_utility:
            item, best_utility = want.item, utility
    return item


@inlined
def _nearest_holder(state: State, item: int) -> int:
    """The node held by the person who would switch to an item first; NONE if all hold it."""
    nodes, holder, least_slack = state.nodes, NONE, FAR
    if len(state.links):
        for other in range(len(nodes) - 1, -1, -1):
            arc = state.arcs[item, other]
            if arc.gap - nodes[other].price < least_slack and arc.pair != NONE and other != item:
                holder, least_slack = other, arc.gap - nodes[other].price
        return holder
    for position in range(nodes[item].column_start, nodes[item].column_end):
        want = state.wants[position]
        if -want.value >= least_slack:
            break
        who = state.people[want.person]
        slack = who.value - nodes[who.holds].price - want.value
        if slack < least_slack and who.holds != item:
            holder, least_slack = who.holds, slack
    return holder
