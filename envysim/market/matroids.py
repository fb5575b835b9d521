"""Supply constraints that are matroids over copies: machines with slots, and forests."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from envysim import size_limits
from envysim.errors import InputError
from envysim.market.constraints import Constraint, item_names, scaled_count
from envysim.market.money import to_count

__all__ = ["Graphic", "Machine", "Machines"]

_LARGEST_CAPACITY = 2 * size_limits.PEOPLE  # SciPy's flows are 32-bit
_SOURCE, _SINK, _FIRST_MACHINE = 0, 1, 2


@dataclass(frozen=True)
class Machine:
    """A machine with `slots` slots, each of which makes one copy of any of `items`."""

    name: str
    slots: int
    items: Sequence[str]

    def __post_init__(self) -> None:
        where = f"machine {self.name!r}"
        object.__setattr__(self, "slots", to_count(self.slots, f"{where}, slots"))
        object.__setattr__(self, "items", item_names(self.items, where))


@dataclass(frozen=True)
class Machines(Constraint):
    """Every copy needs a slot on a machine that can make it: a transversal matroid.

    An item that no machine lists needs no slot.
    """

    kind = "machines"
    name: str
    machines: Sequence[Machine]

    def __post_init__(self) -> None:
        machines = tuple(self.machines) if isinstance(self.machines, Iterable) else None
        if machines is None or not all(isinstance(machine, Machine) for machine in machines):
            raise InputError(f"{self.label}: give a list of Machine(name, slots, items).")
        object.__setattr__(self, "machines", machines)

    def named_items(self) -> Iterable[str]:
        return dict.fromkeys(item for machine in self.machines for item in machine.items)

    def breach(self, production: Mapping[str, int]) -> str | None:
        needed = sum(production[item] for item in self.named_items())
        placed = int(maximum_flow(self._network(production), _SOURCE, _SINK).flow_value)
        if placed == needed:
            return None
        return f"{self.label} have slots for only {placed} of {needed} copies"

    def scaled(self, factor: Fraction) -> "Machines":
        machines = [replace(one, slots=scaled_count(one.slots, factor)) for one in self.machines]
        return replace(self, machines=machines)

    def place(self, production: Mapping[str, int]) -> tuple[list[int], list[bool]]:
        """Each machine's load in one way to make a production, and whether it can take more.

        A full machine can take more if some of its load could move to a free slot elsewhere.
        """
        network = self._network(production)
        flow = maximum_flow(network, _SOURCE, _SINK).flow
        reaching = set(breadth_first_order(((network - flow) > 0).T, _SINK)[0].tolist())
        nodes = range(_FIRST_MACHINE, _FIRST_MACHINE + len(self.machines))
        return [int(flow[node, _SINK]) for node in nodes], [node in reaching for node in nodes]

    def _network(self, production: Mapping[str, int]) -> csr_array:
        made = [item for item in self.named_items() if production[item]]
        first_item = _FIRST_MACHINE + len(self.machines)
        node_of = {item: node for node, item in enumerate(made, first_item)}
        arcs = [(_SOURCE, node_of[item], production[item]) for item in made]
        for node, machine in enumerate(self.machines, _FIRST_MACHINE):
            arcs.append((node, _SINK, machine.slots))
            arcs += [
                (node_of[it], node, _LARGEST_CAPACITY) for it in machine.items if it in node_of
            ]
        tail, head, capacity = np.minimum(arcs, _LARGEST_CAPACITY).astype(np.int32).reshape(-1, 3).T
        return csr_array((capacity, (tail, head)), shape=(first_item + len(made),) * 2)


@dataclass(frozen=True)
class Graphic(Constraint):
    """Each item is an edge between two nodes, and what is made holds no cycle.

    Two copies of one edge are a cycle, so each of these items is made at most once.
    """

    kind = "graph"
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

    def scaled(self, factor: Fraction) -> "Graphic":
        return self  # an edge is made once, however many people there are

    def breach(self, production: Mapping[str, int]) -> str | None:
        joined = DisjointSet()
        for item, (one, other) in self.edges.items():
            if production[item]:
                joined.add(one)
                joined.add(other)
                if production[item] > 1 or not joined.merge(one, other):
                    return f"{self.label} has a cycle through {item!r}"
        return None
