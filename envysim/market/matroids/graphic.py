"""Items that are the edges of a graph, of which a forest can be made: a graphic matroid."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy  # loads a submodule on first use, which few jobs come to
from scipy.sparse import coo_array

from envysim.errors import InputError
from envysim.market.constraints import Constraint
from envysim.market.forms import Edges, Index, LinearProgram, Pools
from envysim.market.independence import IndependenceOracle
from envysim.market.money import Ints

__all__ = ["Graphic"]


@dataclass(frozen=True)
class Graphic(Constraint):
    """Each item is an edge between two nodes, and what is made holds no cycle.

    Two copies of one edge are a cycle, so each of these items is made at most once.
    """

    kind = "graph"
    is_matroid = is_modelled = True
    name: str
    edges: Mapping[str, Sequence[Hashable]]

    def __post_init__(self) -> None:
        if not isinstance(self.edges, Mapping):
            raise InputError(f"{self.label}: edges must give two nodes for each item by name.")
        for item, ends in self.edges.items():
            is_pair = isinstance(ends, Sequence) and not isinstance(ends, str) and len(ends) == 2
            if not is_pair or not all(isinstance(end, Hashable) for end in ends):
                raise InputError(f"{self.label}: edge {item!r} needs two nodes, not {ends!r}.")
        edges = {str(item): tuple(ends) for item, ends in self.edges.items()}
        object.__setattr__(self, "edges", edges)

    def named_items(self) -> Iterable[str]:
        return self.edges

    def scaled(self, factor: Fraction) -> Graphic:
        return self  # an edge is made once, however many people there are

    def breach(self, production: Mapping[str, int]) -> str | None:
        joined = scipy.cluster.hierarchy.DisjointSet()
        for item, (one, other) in self.edges.items():
            if production[item]:
                joined.add(one)
                joined.add(other)
                if production[item] > 1 or not joined.merge(one, other):
                    return f"{self.label} has a cycle through {item!r}"
        return None

    def most_alone(self, index: Index, candidates: Iterable[str]) -> Mapping[str, int]:
        return {item: int(one != other) for item, (one, other) in self.edges.items()}

    def compiled(self, index: Index) -> Edges:
        nodes: dict[object, int] = {}
        edges = [
            (index[item], *(nodes.setdefault(end, len(nodes)) for end in ends))
            for item, ends in self.edges.items()
        ]
        return Edges(*np.array(edges, dtype=np.int64).reshape(-1, 3).T)

    def pools(self, index: Index) -> Pools | None:
        """No component holds more edges than a tree that spans it."""
        if not self.edges:
            return None
        item, one, other = self.compiled(index)
        (component, rank), order = _components(one, other), np.argsort(item)
        keys = [(self.kind, self.name)] * len(rank)
        return Pools(item[order], component[order], rank, keys, is_exact=False)

    def independence(self, index: Index) -> IndependenceOracle:
        return _Forest(*(part.tolist() for part in self.compiled(index)))

    def add_rows(self, program: LinearProgram, copies: Ints, index: Index) -> None:
        """Edges hold no cycle exactly when they can point away from roots, to ever deeper nodes."""
        item, one, other = self.compiled(index)
        if not len(item):
            return
        size, edges, each = (
            int(max(one.max(), other.max())) + 1,
            len(item),
            np.arange(2 * len(item)),
        )
        tail, head = np.append(one, other), np.append(other, one)
        arc = program.add_columns(np.zeros(2 * edges), upper=1, integer=True)
        depth = program.add_columns(np.zeros(size), upper=size - 1)
        program.add_rows(edges, (each[:edges], copies[item], 1), (each % edges, arc, -1), upper=0)
        program.add_rows(size, (head, arc, 1), upper=1)
        deeper = (each, depth[tail], 1), (each, depth[head], -1), (each, arc, size)
        program.add_rows(2 * edges, *deeper, upper=size - 1)
        # The rest is implied, but tightens the relaxation.
        component, rank = _components(one, other)
        program.add_rows(len(rank), (component, copies[item], 1), upper=rank)
        ends = np.minimum(one, other) * size + np.maximum(one, other)
        distinct, parallel = np.unique(ends, return_inverse=True)
        program.add_rows(len(distinct), (np.tile(parallel, 2), arc, 1), upper=1)


def _components(one: Ints, other: Ints) -> tuple[Ints, Ints]:
    """Each edge's connected component, and the edges in a tree that spans each component."""
    size = int(max(one.max(), other.max())) + 1
    graph = coo_array((np.ones(len(one)), (one, other)), shape=(size, size))
    _, component = scipy.sparse.csgraph.connected_components(graph, directed=False)
    return component[one].astype(np.int64), np.bincount(component) - 1


class _Forest(IndependenceOracle):
    needs_cuts = True
    circuit_cost = 10.0

    def __init__(self, items: list[int], ones: list[int], others: list[int]) -> None:
        super().__init__(items)
        self._ends = dict(zip(items, zip(ones, others, strict=True), strict=True))
        self._nodes = range(max([*ones, *others], default=-1) + 1)
        self._joined: scipy.cluster.hierarchy.DisjointSet | None = None
        self._upward: dict[int, tuple[int, int, int]] = {}  # depth, parent, the edge to it

    def room(self, item: int, wanted: int) -> int:
        if self._joined is None:
            self._joined = scipy.cluster.hierarchy.DisjointSet(self._nodes)
            for edge, made in self.copies.items():
                if made:
                    self._joined.merge(*self._ends[edge])
        return 0 if self._joined.connected(*self._ends[item]) else min(wanted, 1)

    def change(self, item: int, by: int) -> None:
        if by > 0 and self._joined is not None:
            self._joined.merge(*self._ends[item])
        else:
            self._joined = None
        self._upward = {}
        super().change(item, by)

    def circuit(self, item: int) -> list[int]:
        self._upward = upward = self._upward or self._rooted()
        (low, high), path = self._ends[item], []
        while low != high:
            if upward[low][0] < upward[high][0]:
                low, high = high, low
            _, low, edge = upward[low]
            path.append(edge)
        return path

    def _rooted(self) -> dict[int, tuple[int, int, int]]:
        neighbours: list[list[tuple[int, int]]] = [[] for _ in self._nodes]
        for edge, (one, other) in self._ends.items():
            if self.copies[edge]:
                neighbours[one].append((other, edge))
                neighbours[other].append((one, edge))
        upward: dict[int, tuple[int, int, int]] = {}
        for root in self._nodes:
            waiting = [(root, (0, root, -1))]
            for node, link in waiting:
                if node not in upward:
                    upward[node] = link
                    waiting += [(far, (link[0] + 1, node, edge)) for far, edge in neighbours[node]]
        return upward
