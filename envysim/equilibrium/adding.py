"""More copies: a shortest augmenting path, along which prices fall."""

from envysim.compiling import inlined, lean_kernel
from envysim.equilibrium.assignment import group_at, reassign, update_node
from envysim.equilibrium.paths import clear_marks, reach, relax_arcs_into, settle_nearest
from envysim.equilibrium.state import FAR, State
from envysim.kernels.records import NONE

__all__ = ["add_along_path", "bottleneck", "find_path", "opening_price"]


@lean_kernel
def find_path(state: State, item: int, units: int, least_gain: float) -> tuple[int, int, int]:
    """Work out what more copies of an item would do, and change nothing.

    The item's price falls, and takes along the price of each item whose buyer it would tempt,
    until an unserved person buys or some price is 0.

    Returns:
        The node where the path ends, how far the item's price falls, and what the copies made so
        far lose by that. The path ends at *nothing* if one more copy sells, and otherwise at the
        item that is left with a spare copy. The end is NONE if `units` more copies are sure to
        gain less than `least_gain`.
    """
    nodes, tally, nothing = state.nodes, state.tally[0], len(state.nodes) - 1
    clear_marks(state)
    reach(state, item, 0, NONE)
    opening = opening_price(state, item)
    free_item, free_at = item, opening
    fall, loss, falling_copies = 0, 0, 0
    while True:
        end_at = min(free_at, nodes[nothing].distance)
        nearest_at = nodes[state.frontier[0]].distance if tally.frontier else FAR
        step = min(nearest_at, end_at) - fall
        loss += step * falling_copies
        fall += step
        surplus = float(opening - fall) * units - loss - least_gain
        if surplus < 0:
            return NONE, fall, loss
        # A tie goes to the unserved person, so that the matching has the most pairs.
        if nodes[nothing].distance == fall:
            return nothing, fall, loss
        if nearest_at > end_at:
            return free_item, fall, loss
        settled = settle_nearest(state)
        price = opening_price(state, settled)
        if fall + price < free_at:
            free_item, free_at = settled, fall + price
        falling_copies += nodes[settled].copies
        affordable = int(min(surplus / (falling_copies + units), float(opening))) + 1
        horizon = min(free_at, nodes[nothing].distance, fall + affordable)
        relax_arcs_into(state, settled, price, horizon, False)


@inlined
def bottleneck(state: State, item: int, end: int, most: int) -> int:
    """How many copies, up to `most`, the path that `find_path` last found can carry."""
    left, arrived = end, NONE
    while left != item and most > 1:
        want = state.pairs[state.nodes[left].via]
        if want.row != arrived:  # else the same people move on, however few were there before
            most = min(most, group_at(state, want.row, left).units)
        left, arrived = want.item, want.row
    return most


@lean_kernel
def add_along_path(state: State, item: int, end: int, fall: int, units: int) -> None:
    """Add copies along the path that `find_path` last found, up to its bottleneck.

    If the path ends at an item, that item gives up as many copies and anchors no longer hold.
    """
    nodes, nothing = state.nodes, len(state.nodes) - 1
    for entry in range(state.tally[0].settled):
        settled = state.settled[entry]
        node = nodes[settled]
        price = opening_price(state, settled) - (fall - node.distance)
        change = units * (int(settled == item) - int(settled == end))
        update_node(state, settled, price, node.copies + change)
        if settled != item:
            node.anchor, node.parent = node.via, state.pairs[node.via].item
    left = end
    while left != item:
        pair = nodes[left].via
        row, taken = state.pairs[pair].row, state.pairs[pair].item
        nodes[taken].parent = left
        nodes[taken].anchor = pair if left == nothing else group_at(state, row, left).pair
        reassign(state, row, left, pair, units)
        left = taken


@inlined
def opening_price(state: State, item: int) -> int:
    """An item's price; for one not on offer, a price that tempts nobody."""
    return min(state.nodes[item].price, state.nodes[item].top_value)
