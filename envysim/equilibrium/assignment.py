"""Every change to the matching and the prices, logged so that a trial move can be undone."""

from envysim.compiling import inlined, lean_kernel
from envysim.equilibrium.arc_heaps import delete_arc, insert_arc
from envysim.equilibrium.state import State
from envysim.kernels.records import NONE, Record

__all__ = ["assign_first_choices", "commit", "group_at", "reassign", "undo", "update_node"]

_WORK_PER_HEAP_UPDATE = 6


@lean_kernel
def assign_first_choices(state: State, rows: int) -> None:
    """In an empty state, give each row its best offer at the nodes' prices, and enter its arcs.

    A tie goes to the dearer item. There are no anchors until the prices have been raised.
    """
    nodes, tally, nothing = state.nodes, state.tally[0], len(state.nodes) - 1
    for row in range(rows):
        head, best = state.groups[row], 0
        for pair in range(head.start, head.end):
            want = state.pairs[pair]
            utility = want.value - nodes[want.item].price
            if utility > best or (utility == best and want.value > head.value):
                head.holds, head.pair, head.value, best = want.item, pair, want.value, utility
        if head.holds != nothing:
            nodes[head.holds].copies += head.units
            tally.revenue += nodes[head.holds].price * head.units
            tally.welfare += head.value * head.units
            if not len(state.links):
                _link_buyer(state, row)
        for pair in range(head.start, head.end if len(state.links) else 0):
            want = state.pairs[pair]
            gap = head.value if pair == head.pair else head.value - want.value
            insert_arc(state.links, state.arcs[want.item, head.holds], pair, gap)


@inlined
def group_at(state: State, row: int, node: int) -> Record:
    """The group of a row that holds a node. There must be one."""
    group = state.groups[row]
    while group.holds != node:
        group = state.groups[group.next_in_row]
    return group


@inlined
def reassign(state: State, row: int, source: int, pair: int, units: int) -> None:
    """Let some people of a row give up the node `source` for a pair, or for nothing if NONE."""
    head, tally = state.groups[row], state.tally[0]
    if not head.logged:
        head.logged = 1
        tally.old_groups = _list_groups(state, row)
    value = 0 if pair == NONE else state.pairs[pair].value
    tally.welfare += units * (value - group_at(state, row, source).value)
    if head.next_in_row == NONE and head.units == units:
        _move_head(state, row, pair)
    else:
        _split(state, row, source, pair, units)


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


@inlined
def commit(state: State) -> None:
    """Keep all changes since the last commit."""
    tally = state.tally[0]
    for entry in range(tally.old_nodes):
        state.nodes[state.old_nodes[entry].node].logged = 0
    for entry in range(tally.old_groups):
        state.groups[state.old_groups[entry].row].logged = 0
    tally.old_nodes = tally.old_groups = 0
    tally.old_revenue, tally.old_welfare = tally.revenue, tally.welfare


@lean_kernel
def undo(state: State) -> None:
    """Take back all changes since the last commit."""
    tally, log, first = state.tally[0], state.old_groups, 0
    while first < tally.old_groups:
        last, head = first + 1, state.groups[log[first].row]
        while last < tally.old_groups and log[last].row == log[first].row:
            last += 1
        if last > first + 1 or head.next_in_row != NONE:
            _regroup(state, first, last)
        elif head.pair != log[first].pair:
            _move_head(state, log[first].row, log[first].pair)
        first = last
    for entry in range(tally.old_nodes):
        old = state.old_nodes[entry]
        node = state.nodes[old.node]
        node.price, node.copies = old.price, old.copies
        node.parent, node.anchor = old.parent, old.anchor
    tally.revenue, tally.welfare = tally.old_revenue, tally.old_welfare
    commit(state)


@inlined
def _list_groups(state: State, row: int) -> int:
    """Write a row's groups after the last entry of the log, and return where they end."""
    end, number = state.tally[0].old_groups, row
    while number != NONE:
        group, listed = state.groups[number], state.old_groups[end]
        listed.row, listed.pair, listed.holds = row, group.pair, group.holds
        listed.units, number = group.units, group.next_in_row
        end += 1
    return end


@lean_kernel
def _split(state: State, row: int, source: int, pair: int, units: int) -> None:
    """Reassign a part of a row. Its new groups are drawn up beyond the end of the log."""
    tally = state.tally[0]
    last = _list_groups(state, row)
    added = state.old_groups[last]
    added.row, added.pair, added.units = row, pair, units
    for entry in range(tally.old_groups, last):
        listed = state.old_groups[entry]
        if listed.holds == source:
            listed.units -= units
        elif listed.pair == pair:
            listed.units += units
            added.units = 0
    _regroup(state, tally.old_groups, last + 1)


@lean_kernel
def _regroup(state: State, first: int, last: int) -> None:
    """Give a row the groups that `old_groups[first:last]` lists, less the empty ones."""
    log, groups = state.old_groups, state.groups
    row, chosen = log[first].row, NONE
    head = groups[row]
    for entry in range(first, last):
        if log[entry].units and (chosen == NONE or log[entry].pair == NONE):
            chosen = entry
    while head.next_in_row != NONE:
        number = head.next_in_row
        _enter_or_leave(state, head, number, False)
        groups[number].units, head.next_in_row = 0, groups[number].next_in_row
    if head.pair != log[chosen].pair:
        _move_head(state, row, log[chosen].pair)
    head.units = log[chosen].units
    for entry in range(first, last):
        if log[entry].units and entry != chosen:
            pair = log[entry].pair
            number = len(groups) - len(state.pairs) + pair
            group, want = groups[number], state.pairs[pair]
            group.units, group.pair = log[entry].units, pair
            group.holds, group.value = want.item, want.value
            group.start, group.end = head.start, head.end
            group.next_in_row, head.next_in_row = head.next_in_row, number
            _enter_or_leave(state, head, number, True)
    state.tally[0].work += 2 * _WORK_PER_HEAP_UPDATE * (last - first)


@inlined
def _enter_or_leave(state: State, head: Record, number: int, enters: bool) -> None:
    """Add or remove the arcs of a group other than the head."""
    group = state.groups[number]
    if not len(state.links):
        if enters:
            _link_buyer(state, number)
        else:
            _unlink_buyer(state, number)
        return
    for block in range(1, 2 if head.pair == NONE else 3):
        top = state.arcs[group.holds if block == 1 else head.holds, group.holds]
        entry = block * len(state.pairs) + group.pair
        if enters:
            insert_arc(state.links, top, entry, group.value - (block - 1) * head.value)
        else:
            delete_arc(state.links, top, entry)


@lean_kernel
def _move_head(state: State, row: int, pair: int) -> None:
    """Let the only group of a row hold another pair, or nothing."""
    head, nothing = state.groups[row], len(state.nodes) - 1
    item = nothing if pair == NONE else state.pairs[pair].item
    value = 0 if pair == NONE else state.pairs[pair].value
    if len(state.links):
        for entry in range(head.start, head.end):
            want = state.pairs[entry]
            delete_arc(state.links, state.arcs[want.item, head.holds], entry)
            gap = value if want.item == item else value - want.value
            insert_arc(state.links, state.arcs[want.item, item], entry, gap)
        state.tally[0].work += _WORK_PER_HEAP_UPDATE * (head.end - head.start)
    elif head.holds != nothing:
        _unlink_buyer(state, row)
    head.holds, head.pair, head.value = item, pair, value
    if item != nothing and not len(state.links):
        _link_buyer(state, row)


@inlined
def _link_buyer(state: State, number: int) -> None:
    group = state.groups[number]
    node = state.nodes[group.holds]
    group.previous_buyer, group.next_buyer = NONE, node.first_buyer
    if node.first_buyer != NONE:
        state.groups[node.first_buyer].previous_buyer = number
    node.first_buyer = number


@inlined
def _unlink_buyer(state: State, number: int) -> None:
    group = state.groups[number]
    if group.previous_buyer == NONE:
        state.nodes[group.holds].first_buyer = group.next_buyer
    else:
        state.groups[group.previous_buyer].next_buyer = group.next_buyer
    if group.next_buyer != NONE:
        state.groups[group.next_buyer].previous_buyer = group.previous_buyer
