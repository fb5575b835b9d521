"""One more copy: a shortest augmenting path, along which prices fall."""

from envysim.compiling import inlined, lean_kernel
from envysim.equilibrium.assignment import reseat, update_node
from envysim.equilibrium.paths import clear_marks, reach, relax_arcs_into, settle_nearest
from envysim.equilibrium.state import FAR, State
from envysim.kernels.records import NONE

__all__ = ["add_along_path", "find_path"]


@lean_kernel
def find_path(state: State, item: int, least_gain: int) -> tuple[int, int, int]:
    """Work out what one more copy of an item would do, and change nothing.

    The item's price falls, and takes along the price of each item whose buyer it would tempt,
    until an unserved person buys or some price is 0.

    Returns:
        The node where the path ends, how far the item's price falls, and the gain in revenue.
        The path ends at *nothing* if one more copy sells, and otherwise at the item that is left
        with a spare copy. The end is NONE if the gain is sure to be below `least_gain`.
    """
    nodes, tally, nothing = state.nodes, state.tally[0], len(state.nodes) - 1
    clear_marks(state)
    reach(state, item, 0, NONE)
    gain = _opening_price(state, item)
    free_item, free_at = item, gain
    fall, falling_copies = 0, 1
    while True:
        end_at = min(free_at, nodes[nothing].distance)
        nearest_at = nodes[state.frontier[0]].distance if tally.frontier else FAR
        step = min(nearest_at, end_at) - fall
        gain -= step * falling_copies
        fall += step
        if gain < least_gain:
            return NONE, fall, gain
        # A tie goes to the unserved person, so that the matching has the most pairs.
        if nodes[nothing].distance == fall:
            return nothing, fall, gain
        if nearest_at > end_at:
            return free_item, fall, gain
        settled = settle_nearest(state)
        price = _opening_price(state, settled)
        if fall + price < free_at:
            free_item, free_at = settled, fall + price
        falling_copies += nodes[settled].copies
        affordable = int((gain - float(least_gain)) / falling_copies) + 1
        horizon = min(free_at, nodes[nothing].distance, fall + affordable)
        relax_arcs_into(state, settled, price, horizon, False)


@lean_kernel
def add_along_path(state: State, item: int, end: int, fall: int) -> None:
    """Carry out what the last `find_path` found.

    If the path ends at an item, that item gives up a copy and anchors no longer hold.
    """
    nodes, nothing = state.nodes, len(state.nodes) - 1
    for entry in range(state.tally[0].settled):
        settled = state.settled[entry]
        node = nodes[settled]
        price = _opening_price(state, settled) - (fall - node.distance)
        update_node(state, settled, price, node.copies + (settled == item) - (settled == end))
        if settled != item:
            node.anchor, node.parent = node.via, state.pairs[node.via].item
    left = end
    while left != item:
        pair = nodes[left].via
        person, taken = state.pairs[pair].person, state.pairs[pair].item
        nodes[taken].parent = left
        nodes[taken].anchor = pair if left == nothing else state.people[person].pair
        reseat(state, person, pair)
        left = taken


@inlined
def _opening_price(state: State, item: int) -> int:
    """An item's price; for one not on offer, a price that tempts nobody."""
    return min(state.nodes[item].price, state.nodes[item].top_value)
