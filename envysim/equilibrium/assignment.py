"""Every change to the matching and the prices, logged so that a trial move can be undone."""

from envysim.compiling import inlined, lean_kernel
from envysim.equilibrium.arc_heaps import delete_arc, insert_arc
from envysim.equilibrium.state import State
from envysim.kernels.records import NONE

__all__ = ["commit", "fill_heaps", "reseat", "undo", "update_node"]

_WORK_PER_HEAP_UPDATE = 6


@lean_kernel
def fill_heaps(state: State) -> None:
    """Enter everyone's arcs as those of an unserved person."""
    nothing = len(state.nodes) - 1
    for pair in range(len(state.links)):
        want = state.pairs[pair]
        insert_arc(state.links, state.arcs[want.item, nothing], pair, -want.value)


@inlined
def reseat(state: State, person: int, pair: int) -> None:
    """Let a person hold another of their pairs, or nothing if `pair` is NONE."""
    who, tally = state.people[person], state.tally[0]
    if not who.logged:
        who.logged = 1
        old = state.old_seats[tally.old_seats]
        old.person, old.pair = person, who.pair
        tally.old_seats += 1
    _seat(state, person, pair)


@inlined
def update_node(state: State, item: int, price: int, copies: int) -> None:
    """Set an item's price and copies. Call it before changing the item's anchor too."""
    node, tally = state.nodes[item], state.tally[0]
    if not node.logged:
        node.logged = 1
        old = state.old_nodes[tally.old_nodes]
        old.node, old.price, old.copies = item, node.price, node.copies
        old.parent, old.anchor = node.parent, node.anchor
        tally.old_nodes += 1
    tally.revenue += price * copies - node.price * node.copies
    node.price, node.copies = price, copies


@lean_kernel
def commit(state: State) -> None:
    """Keep all changes since the last commit."""
    tally = state.tally[0]
    for entry in range(tally.old_nodes):
        state.nodes[state.old_nodes[entry].node].logged = 0
    for entry in range(tally.old_seats):
        state.people[state.old_seats[entry].person].logged = 0
    tally.old_nodes = tally.old_seats = 0
    tally.old_revenue = tally.revenue


@lean_kernel
def undo(state: State) -> None:
    """Take back all changes since the last commit."""
    tally = state.tally[0]
    for entry in range(tally.old_seats):
        seat = state.old_seats[entry]
        if state.people[seat.person].pair != seat.pair:
            _seat(state, seat.person, seat.pair)
    for entry in range(tally.old_nodes):
        old = state.old_nodes[entry]
        node = state.nodes[old.node]
        node.price, node.copies = old.price, old.copies
        node.parent, node.anchor = old.parent, old.anchor
    tally.revenue = tally.old_revenue
    commit(state)


@inlined
def _seat(state: State, person: int, pair: int) -> None:
    who, nothing = state.people[person], len(state.nodes) - 1
    item = nothing if pair == NONE else state.pairs[pair].item
    value = 0 if pair == NONE else state.pairs[pair].value
    if len(state.links):
        _move_arcs(state, person, item, value)
    else:
        _move_in_buyer_lists(state, person, item)
    state.tally[0].welfare += value - who.value
    who.holds, who.pair, who.value = item, pair, value


@lean_kernel
def _move_arcs(state: State, person: int, item: int, value: int) -> None:
    who = state.people[person]
    for pair in range(who.start, who.end):
        want = state.pairs[pair]
        delete_arc(state.links, state.arcs[want.item, who.holds], pair)
        gap = value if want.item == item else value - want.value
        insert_arc(state.links, state.arcs[want.item, item], pair, gap)
    state.tally[0].work += _WORK_PER_HEAP_UPDATE * (who.end - who.start)


@inlined
def _move_in_buyer_lists(state: State, person: int, item: int) -> None:
    who, people, nothing = state.people[person], state.people, len(state.nodes) - 1
    if who.holds != nothing:
        if who.previous_buyer == NONE:
            state.nodes[who.holds].first_buyer = who.next_buyer
        else:
            people[who.previous_buyer].next_buyer = who.next_buyer
        if who.next_buyer != NONE:
            people[who.next_buyer].previous_buyer = who.previous_buyer
    if item != nothing:
        who.previous_buyer, who.next_buyer = NONE, state.nodes[item].first_buyer
        if who.next_buyer != NONE:
            people[who.next_buyer].previous_buyer = person
        state.nodes[item].first_buyer = person
