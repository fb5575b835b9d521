"""A market's supply constraints as rows of a `Program`."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from envysim.market.constraints import Constraint
from envysim.market.matroids import Graphic, Machines
from envysim.market.money import Ints
from envysim.market.supply import Supply
from envysim.oracles.program import Floats, Program

__all__ = [
    "SupplyRows",
    "add_supply",
    "edge_components",
    "edge_ends",
    "machine_links",
    "unmodelled",
]

_LARGEST_COEFFICIENT = 2**20


class SupplyRows(NamedTuple):
    """Where the supply is in a program.

    Attributes:
        rows: The row of each of `supply.linear`.
        scale: The ticks in one unit of each of these rows.
        made: For each item with a set-up, the binary column "is made at all"; −1 for the others.
    """

    rows: Ints
    scale: Floats
    made: Ints


def unmodelled(supply: Supply) -> tuple[Constraint, ...]:
    """The constraints that `add_supply` leaves out: users' own rules."""
    return tuple(rule for rule in supply.others if not isinstance(rule, Machines | Graphic))


def add_supply(
    program: Program, supply: Supply, copies: Ints, most: Ints | None = None
) -> SupplyRows:
    """Add the rows that keep the columns `copies`, one for each item, to the supply.

    The caller gives those columns the upper bounds `most`, by default `supply.most`, which
    covers the caps. What `unmodelled` lists is left out, so the program is then a relaxation.
    """
    most = supply.most if most is None else most
    linear = _add_linear(program, supply, copies, most)
    index = {item: number for number, item in enumerate(supply.items)}
    for rule in supply.others:
        if isinstance(rule, Machines):
            _add_machines(program, copies, *machine_links(rule, index))
        elif isinstance(rule, Graphic):
            _add_forest(program, copies, *edge_ends(rule, index))
    return linear


def machine_links(rule: Machines, index: Mapping[str, int]) -> tuple[Ints, Ints, Ints]:
    """The item and the machine of each way to make something, and each machine's slots."""
    links = [(index[item], k) for k, machine in enumerate(rule.machines) for item in machine.items]
    item, machine = np.array(sorted(links), dtype=np.int64).reshape(-1, 2).T
    return item, machine, np.array([machine.slots for machine in rule.machines], dtype=np.int64)


def edge_ends(rule: Graphic, index: Mapping[str, int]) -> tuple[Ints, Ints, Ints]:
    """The item of each edge, and its two nodes, numbered from 0."""
    nodes: dict[object, int] = {}
    edges = [
        (index[item], *(nodes.setdefault(end, len(nodes)) for end in ends))
        for item, ends in rule.edges.items()
    ]
    item, one, other = np.array(edges, dtype=np.int64).reshape(-1, 3).T
    return item, one, other


def edge_components(one: Ints, other: Ints) -> tuple[Ints, Ints]:
    """Each edge's connected component, and the edges in a tree that spans each component."""
    size = int(max(one.max(), other.max())) + 1
    graph = coo_array((np.ones(len(one)), (one, other)), shape=(size, size))
    _, component = connected_components(graph, directed=False)
    return component[one].astype(np.int64), np.bincount(component) - 1


def _add_linear(program: Program, supply: Supply, copies: Ints, most: Ints) -> SupplyRows:
    use, setup = supply.use.tocoo(), supply.setup.tocoo()
    made = np.full(len(most), -1, dtype=np.int64)
    with_setup = np.unique(setup.col)
    each = np.arange(len(with_setup))
    made[with_setup] = program.add_columns(np.zeros(len(each)), upper=1, integer=True)
    links = (each, copies[with_setup], 1), (each, made[with_setup], -most[with_setup])
    program.add_rows(len(each), *links, upper=0)

    row, amount = np.append(use.row, setup.row), np.append(use.data, setup.data)
    column = np.append(copies[use.col], made[setup.col])
    possible = most[np.append(use.col, setup.col)] > 0
    row, column, amount = row[possible], column[possible], amount[possible]
    # In whole multiples of a row's common divisor, a breach is far above HiGHS's tolerance.
    divisor, largest = np.zeros_like(supply.limit), np.ones_like(supply.limit)
    np.gcd.at(divisor, row, amount)
    np.maximum.at(largest, row, amount)
    divisor = np.maximum(divisor, 1)
    halvings = np.ceil(np.log2(np.maximum(largest / divisor / _LARGEST_COEFFICIENT, 1)))
    shrink = 2.0**halvings
    term = (row, column, amount // divisor[row] / shrink[row])
    rows = program.add_rows(len(divisor), term, upper=supply.limit // divisor / shrink)
    return SupplyRows(rows, divisor * shrink, made)


def _add_machines(program: Program, copies: Ints, item: Ints, machine: Ints, slots: Ints) -> None:
    # Whole copies that fit fractionally also fit whole, so the placements need not be integer.
    placed = program.add_columns(np.zeros(len(item)))
    items, place = np.unique(item, return_inverse=True)
    needs = (np.arange(len(items)), copies[items], 1), (place, placed, -1)
    program.add_rows(len(items), *needs, upper=0)
    program.add_rows(len(slots), (machine, placed, 1), upper=slots)


def _add_forest(program: Program, copies: Ints, item: Ints, one: Ints, other: Ints) -> None:
    """Edges hold no cycle exactly when they can point away from roots, to ever deeper nodes."""
    if not len(item):
        return
    size, edges, each = int(max(one.max(), other.max())) + 1, len(item), np.arange(2 * len(item))
    tail, head = np.append(one, other), np.append(other, one)
    arc = program.add_columns(np.zeros(2 * edges), upper=1, integer=True)
    depth = program.add_columns(np.zeros(size), upper=size - 1)
    program.add_rows(edges, (each[:edges], copies[item], 1), (each % edges, arc, -1), upper=0)
    program.add_rows(size, (head, arc, 1), upper=1)
    deeper = (each, depth[tail], 1), (each, depth[head], -1), (each, arc, size)
    program.add_rows(2 * edges, *deeper, upper=size - 1)
    # The rest is implied, but tightens the relaxation.
    component, rank = edge_components(one, other)
    program.add_rows(len(rank), (component, copies[item], 1), upper=rank)
    ends = np.minimum(one, other) * size + np.maximum(one, other)
    distinct, parallel = np.unique(ends, return_inverse=True)
    program.add_rows(len(distinct), (np.tile(parallel, 2), arc, 1), upper=1)
