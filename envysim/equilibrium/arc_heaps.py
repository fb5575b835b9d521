"""Pairing heaps that keep the least gap between each two nodes."""

from envysim.compiling import inlined, lean_kernel
from envysim.equilibrium.state import FAR, State
from envysim.kernels.records import NONE, Record, Records

__all__ = ["arc_name", "delete_arc", "insert_arc"]


@inlined
def arc_name(state: State, entry: int) -> int:
    """The pair that names an entry's arc.

    The entries come in three blocks, each in the order of the pairs: the heads' arcs, the other
    groups' arcs to *nothing*, and their arcs to the head's item.
    """
    size = len(state.pairs)
    if entry < 2 * size:
        return entry if entry < size else entry - size
    return state.groups[state.pairs[entry - 2 * size].row].pair


@inlined
def insert_arc(links: Records, top: Record, entry: int, gap: int) -> None:
    """Put an entry into the heap whose least entry `top` records."""
    link = links[entry]
    link.gap = gap
    link.child = link.next = link.previous = NONE
    top.link = entry if top.link == NONE else _meld(links, top.link, entry)
    top.gap = min(top.gap, gap)


@inlined
def delete_arc(links: Records, top: Record, entry: int) -> None:
    """Take an entry out of the heap whose least entry `top` records."""
    link = links[entry]
    heir = NONE if link.child == NONE else _meld_siblings(links, link.child)
    if top.link == entry:
        top.link = heir
        top.gap = FAR if heir == NONE else links[heir].gap
        return
    # The heir is no less than the entry was, so it may take its place among its siblings.
    before, after = link.previous, link.next
    successor = after if heir == NONE else heir
    if links[before].child == entry:
        links[before].child = successor
    else:
        links[before].next = successor
    if heir != NONE:
        links[heir].previous, links[heir].next = before, after
    if after != NONE:
        links[after].previous = before if heir == NONE else heir


@inlined
def _meld(links: Records, one: int, other: int) -> int:
    if links[other].gap < links[one].gap:
        one, other = other, one
    eldest = links[one].child
    links[other].next, links[other].previous = eldest, one
    if eldest != NONE:
        links[eldest].previous = other
    links[one].child = other
    return one


@lean_kernel
def _meld_siblings(links: Records, first: int) -> int:
    stack = NONE
    while first != NONE:
        second = links[first].next
        if second == NONE:
            melded, first = first, NONE
        else:
            rest = links[second].next
            melded, first = _meld(links, first, second), rest
        links[melded].next = stack
        stack = melded
    root, stack = stack, links[stack].next
    while stack != NONE:
        rest = links[stack].next
        root, stack = _meld(links, root, stack), rest
    return root
