"""Pairing heaps that keep the least gap between each two nodes. A pair is its own heap entry."""

from envysim.compiling import inlined, lean_kernel
from envysim.equilibrium.state import FAR
from envysim.kernels.records import NONE, Record, Records

__all__ = ["delete_arc", "insert_arc"]


@inlined
def insert_arc(links: Records, top: Record, pair: int, gap: int) -> None:
    """Put a pair into the heap whose least entry `top` records."""
    link = links[pair]
    link.gap = gap
    link.child = link.next = link.previous = NONE
    top.pair = pair if top.pair == NONE else _meld(links, top.pair, pair)
    top.gap = min(top.gap, gap)


@inlined
def delete_arc(links: Records, top: Record, pair: int) -> None:
    """Take a pair out of the heap whose least entry `top` records."""
    link = links[pair]
    heir = NONE if link.child == NONE else _meld_siblings(links, link.child)
    if top.pair == pair:
        top.pair = heir
        top.gap = FAR if heir == NONE else links[heir].gap
        return
    # The heir is no less than the pair was, so it may take the pair's place among its siblings.
    before, after = link.previous, link.next
    successor = after if heir == NONE else heir
    if links[before].child == pair:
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
