"""The state that the kernels keep: a matching of people to copies, and its highest prices.

Think of a graph on the items plus one more node, *nothing*, which the unserved hold at price 0.
A person who holds h and wants l gives an arc h → l with gap `v[h] − v[l]`, and is free of envy
when the arc's slack, `price[l] + gap − price[h]`, is not negative.

The invariant, between any two steps:

1. Every copy is sold and no arc has negative slack. So the matching has maximum weight.
2. Each offered item has an *anchor*: an arc of zero slack to its `parent`. Parents lead to
   *nothing* without a cycle. So no price can rise, and these are the MaxWEQ prices.

Arcs are found in one of two ways. With few rows per item, kernels read the item's column of
rows. With many, each pair of nodes keeps its arcs in a heap, and only the least gap is read.

A row of identical people is one *group* while they all hold the same, and a path moves as many
of them as its bottleneck allows. At a tie a row splits into a group for each node that it holds.
Its *head* is the unserved group, if there is one. Only the head has all its arcs in the heaps.
The other groups have one to *nothing* and one to the head's item, which imply the rest.
"""

from typing import NamedTuple

import numpy as np

from envysim.compiling import by_reference
from envysim.kernels.records import NONE, Records, filled, record
from envysim.market.money import Ints
from envysim.market.valuations import Valuations

__all__ = ["FAR", "State", "empty_state"]

FAR = 2**61  # the price of an item that is not offered, and the distance of a node not reached

_MOST_ITEMS_FOR_HEAPS = 2000
_ROWS_PER_ITEM_FOR_HEAPS = 3  # as a multiple of the number of items


_NODE = record(
    "price distance top_value",
    "copies parent anchor via slot first_buyer column_start column_end logged",
)
_GROUP = record("value", "units holds pair start end next_in_row next_buyer previous_buyer logged")
_PAIR = record("value", "item row")
_WANT = record("value", "row pair")
_LINK = record("gap", "child next previous")
_ARC = record("gap link")
_OLD_NODE = record("price", "node copies parent anchor")
_HOLDING = record("", "row pair holds units")
_TALLY = record(
    "revenue welfare old_revenue old_welfare old_nodes old_groups frontier reached settled work"
)


@by_reference
class State(NamedTuple):
    """See the module's docstring. Node `len(nodes) - 1` is *nothing*.

    An arc is named by its pair (row, l). The pair that a group holds names the arc to
    *nothing*.
    """

    nodes: Records  # an item's price, copies and anchor, and its marks in a shortest-path pass
    groups: Records  # each row's head; then, if rows can split, a place for each pair's group
    pairs: Records  # by row
    wants: Records  # the pairs by item, highest value first; empty when heaps are used
    links: Records  # the heaps' entries, see `arc_name`; empty when columns are used
    arcs: Records  # [l, h]: the least gap from h to l; [h, h] is that from h to nothing
    frontier: Ints  # a binary heap of the nodes reached but not settled
    reached: Ints
    settled: Ints
    old_nodes: Records  # the undo log
    old_groups: Records
    tally: Records  # one record: totals, list lengths, and the work done, in arcs read


def empty_state(table: Valuations, heaps: bool | None = None) -> State:
    """Nothing offered and nobody served. If heaps are used, they are still to be filled."""
    size = table.n_items + 1
    if heaps is None:
        heaps = (
            table.n_items <= _MOST_ITEMS_FOR_HEAPS
            and table.n_pairs >= _ROWS_PER_ITEM_FOR_HEAPS * table.n_items**2
        )
    nodes = filled(_NODE, size, price=FAR, distance=FAR, anchor=NONE, slot=NONE, first_buyer=NONE)
    nodes["price"][-1] = 0
    nodes["top_value"][:-1] = table.top_value
    splits = table.n_pairs if table.is_weighted else 0
    groups = filled(_GROUP, table.n_rows + splits)
    heads = groups[: table.n_rows]
    heads["units"], heads["holds"] = table.counts, table.n_items
    heads["start"], heads["end"] = table.row_start[:-1], table.row_start[1:]
    heads["pair"] = heads["next_in_row"] = NONE
    pairs = filled(_PAIR, table.n_pairs, value=table.value, item=table.item, row=table.row)
    order = np.zeros(0, dtype=np.int64) if heaps else table.by_item
    if not heaps:
        nodes["column_start"][:-1] = table.item_start[:-1]
        nodes["column_end"][:-1] = table.item_start[1:]
    return State(
        nodes=nodes,
        groups=groups,
        pairs=pairs,
        wants=filled(_WANT, len(order), value=table.value[order], row=table.row[order], pair=order),
        links=filled(_LINK, table.n_pairs + 2 * splits if heaps else 0),
        arcs=filled(_ARC, (size - 1, size) if heaps else (0, 0), gap=FAR, link=NONE),
        frontier=np.zeros(size, dtype=np.int64),
        reached=np.zeros(size, dtype=np.int64),
        settled=np.zeros(size, dtype=np.int64),
        old_nodes=filled(_OLD_NODE, size),
        old_groups=filled(_HOLDING, len(groups) + size + 1),
        tally=filled(_TALLY, 1),
    )
