"""Fewer copies: buyers shift along the anchors, and the prices that hung on them rise."""

import numpy as np
from numpy.typing import NDArray

from envysim.compiling import lean_kernel
from envysim.equilibrium.arc_heaps import arc_name
from envysim.equilibrium.assignment import group_at, reassign, update_node
from envysim.equilibrium.paths import clear_marks, mark, reach, relax_arcs_into, settle_nearest
from envysim.equilibrium.state import FAR, State
from envysim.kernels.records import NONE

__all__ = ["raise_all_prices", "remove_copies"]


@lean_kernel
def remove_copies(state: State, item: int, most: int) -> tuple[int, int]:
    """Make fewer copies of an offered item: `most`, or as many as let a price rise if fewer.

    Returns:
        The row whose people are left unserved, and how many copies were removed.
    """
    nodes, nothing = state.nodes, len(state.nodes) - 1
    root, left, arrived, narrowest = item, item, NONE, FAR
    while left != nothing:
        row = state.pairs[nodes[left].anchor].row
        if row != arrived:  # else the same people move on, however few were there before
            narrowest = min(narrowest, group_at(state, row, left).units)
        root, left, arrived = left, nodes[left].parent, row
    units = min(most, narrowest)
    clear_marks(state)
    if units == narrowest:  # else every anchor keeps somebody, and no price can rise
        _mark_descendants(state, root)
    left = item
    while left != nothing:
        anchor = nodes[left].anchor
        reassign(state, state.pairs[anchor].row, left, NONE if left == root else anchor, units)
        left = nodes[left].parent
    update_node(state, item, nodes[item].price, nodes[item].copies - units)
    _raise_marked(state)
    return arrived, units


@lean_kernel
def raise_all_prices(state: State, held_down: NDArray[np.bool_]) -> None:
    """Raise envy-free prices as far as they go. With none held down, the invariant then holds."""
    clear_marks(state)
    for item in range(len(held_down)):
        if state.nodes[item].price != FAR and not held_down[item]:
            mark(state, item)
    _raise_marked(state)


@lean_kernel
def _mark_descendants(state: State, root: int) -> None:
    nodes, tally = state.nodes, state.tally[0]
    mark(state, root)
    done = 0
    while done < tally.reached:
        item = state.reached[done]
        done += 1
        if len(state.links):
            for child in range(len(nodes) - 1):
                if nodes[child].parent == item and nodes[child].copies:
                    mark(state, child)
            continue
        position, end = nodes[item].column_start, nodes[item].column_end
        while position < end and state.wants[position].value >= nodes[item].price:
            want = state.wants[position]
            position += 1
            number = want.row
            while number != NONE:
                child, number = state.groups[number].holds, state.groups[number].next_in_row
                if nodes[child].anchor == want.pair and nodes[child].parent == item:
                    mark(state, child)


@lean_kernel
def _raise_marked(state: State) -> None:
    """Raise the marked items' prices as far as they go, with all other prices fixed."""
    nodes, tally, nothing = state.nodes, state.tally[0], len(state.nodes) - 1
    horizon = 0
    for entry in range(tally.reached):
        item = state.reached[entry]
        if nodes[item].copies:
            highest, anchor = _highest_price(state, item)
            reach(state, item, highest - nodes[item].price, anchor)
            horizon = max(horizon, nodes[item].distance)
        else:
            update_node(state, item, FAR, 0)
    while tally.frontier:
        item = settle_nearest(state)
        if tally.frontier:
            relax_arcs_into(state, item, nodes[item].price, horizon, True)
    for entry in range(tally.settled):
        item = state.settled[entry]
        node = nodes[item]
        update_node(state, item, node.price + node.distance, node.copies)
        target = state.pairs[node.via].item
        node.anchor, node.parent = node.via, nothing if target == item else target


@lean_kernel
def _highest_price(state: State, item: int) -> tuple[int, int]:
    """The price at which a buyer would leave for nothing or an unmarked item, and that arc."""
    nodes = state.nodes
    if len(state.links):
        highest, anchor = state.arcs[item, item].gap, state.arcs[item, item].link
        for other in range(len(nodes) - 1):
            arc = state.arcs[other, item]
            if nodes[other].price + arc.gap < highest and nodes[other].distance == FAR:
                highest, anchor = nodes[other].price + arc.gap, arc.link
        state.tally[0].work += len(nodes)
        return highest, arc_name(state, anchor)
    highest, anchor = FAR, NONE
    buyer = nodes[item].first_buyer
    while buyer != NONE:
        who = state.groups[buyer]
        if who.value < highest:
            highest, anchor = who.value, who.pair
        for pair in range(who.start, who.end):
            want = state.pairs[pair]
            other = nodes[want.item]
            if other.price + who.value - want.value < highest and other.distance == FAR:
                highest, anchor = other.price + who.value - want.value, pair
        state.tally[0].work += 2 + who.end - who.start
        buyer = who.next_buyer
    return highest, anchor
