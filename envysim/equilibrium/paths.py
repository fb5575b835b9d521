"""The parts of Dijkstra's algorithm on slacks, which adding and removing a copy share."""

from envysim.compiling import inlined
from envysim.equilibrium.arc_heaps import arc_name
from envysim.equilibrium.state import FAR, State
from envysim.kernels.records import NONE

__all__ = ["clear_marks", "mark", "reach", "relax_arcs_into", "settle_nearest"]


@inlined
def clear_marks(state: State) -> None:
    """Forget the last pass."""
    tally = state.tally[0]
    for entry in range(tally.reached):
        node = state.nodes[state.reached[entry]]
        node.distance, node.slot = FAR, NONE
    tally.reached = tally.frontier = tally.settled = 0


@inlined
def mark(state: State, item: int) -> None:
    """Count a node as part of this pass, at no distance yet."""
    tally = state.tally[0]
    state.reached[tally.reached] = item
    tally.reached += 1
    state.nodes[item].distance = FAR - 1


@inlined
def reach(state: State, item: int, distance: int, via: int) -> None:
    """Lower a node's distance, which it has by the arc `via`, and move it up the frontier."""
    nodes, frontier, tally = state.nodes, state.frontier, state.tally[0]
    node = nodes[item]
    if node.distance == FAR:
        mark(state, item)
    node.distance, node.via = distance, via
    if item == len(nodes) - 1:
        return
    slot = node.slot
    if slot == NONE:
        slot = tally.frontier
        tally.frontier += 1
    while slot > 0:
        above = frontier[(slot - 1) >> 1]
        if nodes[above].distance <= distance:
            break
        frontier[slot], nodes[above].slot = above, slot
        slot = (slot - 1) >> 1
    frontier[slot], node.slot = item, slot


@inlined
def settle_nearest(state: State) -> int:
    """Take the nearest node off the frontier."""
    nodes, frontier, tally = state.nodes, state.frontier, state.tally[0]
    nearest = frontier[0]
    state.settled[tally.settled] = nearest
    tally.settled += 1
    tally.frontier -= 1
    size, slot = tally.frontier, 0
    last = frontier[size]
    while 2 * slot + 1 < size:
        below = 2 * slot + 1
        if (
            below + 1 < size
            and nodes[frontier[below + 1]].distance < nodes[frontier[below]].distance
        ):
            below += 1
        if nodes[frontier[below]].distance >= nodes[last].distance:
            break
        frontier[slot] = frontier[below]
        nodes[frontier[slot]].slot = slot
        slot = below
    frontier[slot], nodes[last].slot = last, slot
    return nearest


@inlined
def relax_arcs_into(state: State, item: int, price: int, horizon: int, marked_only: bool) -> None:
    """Reach the holders of all who want a settled item, up to the distance `horizon`."""
    nodes, nothing = state.nodes, len(state.nodes) - 1
    level = nodes[item].distance + price
    if len(state.links):
        for holder in range(nothing, -1, -1):
            arc, node = state.arcs[item, holder], nodes[holder]
            distance = level + arc.gap - node.price
            if distance <= horizon and distance < node.distance and arc.link != NONE:
                if holder == item or (marked_only and node.distance == FAR):
                    continue
                reach(state, holder, distance, arc_name(state, arc.link))
                if holder == nothing:
                    horizon = distance
        state.tally[0].work += nothing >> 1
        return
    position, end = nodes[item].column_start, nodes[item].column_end
    # No utility is negative, so an arc's slack is at least the price less the value.
    while position < end and level - state.wants[position].value <= horizon:
        want = state.wants[position]
        position += 1
        group = state.groups[want.row]
        distance = level + group.value - want.value - nodes[group.holds].price
        while distance <= horizon:  # all groups of a row have the same utility
            node = nodes[group.holds]
            if distance < node.distance and not (marked_only and node.distance == FAR):
                reach(state, group.holds, distance, want.pair)
                if group.holds == nothing:
                    horizon = distance
            if group.next_in_row == NONE:
                break
            group = state.groups[group.next_in_row]
    state.tally[0].work += 4 + position - nodes[item].column_start
