"""Machines with slots, each of which makes one copy: a transversal matroid."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import scipy  # loads a submodule on first use, which few jobs come to
from scipy.sparse import csr_array

from envysim import size_limits
from envysim.errors import InputError
from envysim.market.constraints import Constraint, item_names, scaled_count
from envysim.market.forms import Index, LinearProgram, Pools, Usage
from envysim.market.independence import IndependenceOracle
from envysim.market.money import Ints, to_count

__all__ = ["Machine", "Machines"]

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
    """Every copy needs a slot on a machine that can make it.

    An item that no machine lists needs no slot.
    """

    kind = "machines"
    is_matroid = is_modelled = True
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
        network = self._network(production)
        placed = int(scipy.sparse.csgraph.maximum_flow(network, _SOURCE, _SINK).flow_value)
        if placed == needed:
            return None
        return f"{self.label} have slots for only {placed} of {needed} copies"

    def scaled(self, factor: Fraction) -> "Machines":
        return self.with_limits(lambda _, slots: scaled_count(slots, factor))

    def limits(self) -> list[str]:
        return [machine.name for machine in self.machines]

    def with_limits(self, change: Callable[[str, int], int]) -> "Machines":
        machines = [replace(one, slots=change(one.name, one.slots)) for one in self.machines]
        return replace(self, machines=machines)

    def total_use(self, production: Mapping[str, int]) -> tuple[float, float]:
        used = sum(production[item] for item in self.named_items())
        return float(used), float(sum(machine.slots for machine in self.machines))

    def place(self, production: Mapping[str, int]) -> tuple[list[int], list[bool]]:
        """Each machine's load in one way to make a production, and whether it can take more.

        A full machine can take more if some of its load could move to a free slot elsewhere.
        """
        network = self._network(production)
        flow = scipy.sparse.csgraph.maximum_flow(network, _SOURCE, _SINK).flow
        residual = ((network - flow) > 0).T
        reaching = set(scipy.sparse.csgraph.breadth_first_order(residual, _SINK)[0].tolist())
        nodes = range(_FIRST_MACHINE, _FIRST_MACHINE + len(self.machines))
        return [int(flow[node, _SINK]) for node in nodes], [node in reaching for node in nodes]

    def uses(self, production: Mapping[str, int], wanted: Set[str]) -> Iterator[Usage]:
        placed = list(zip(self.machines, *self.place(production), strict=True))
        blocked = wanted - {item for one, _, has_room in placed if has_room for item in one.items}
        for machine, load, _ in placed:
            binds = not blocked.isdisjoint(machine.items)
            yield Usage("machine", machine.name, float(load), float(machine.slots), binds)

    def most_alone(self, index: Index, candidates: Iterable[str]) -> Mapping[str, int]:
        slots = dict.fromkeys(self.named_items(), 0)
        for machine in self.machines:
            for item in machine.items:
                slots[item] += machine.slots
        return slots

    def pools(self, index: Index) -> Pools:
        links = [(index[item], k) for k, one in enumerate(self.machines) for item in one.items]
        item, machine = np.array(sorted(links), dtype=np.int64).reshape(-1, 2).T
        slots = np.array([one.slots for one in self.machines], dtype=np.int64)
        keys = [("machine", one.name) for one in self.machines]
        return Pools(item, machine, slots, keys, is_exact=True)

    def compiled(self, index: Index) -> Pools:
        return self.pools(index)

    def independence(self, index: Index) -> IndependenceOracle:
        pools = self.pools(index)
        return _Slots(pools.item.tolist(), pools.pool.tolist(), pools.size.tolist())

    def add_rows(self, program: LinearProgram, copies: Ints, index: Index) -> None:
        # Whole copies that fit fractionally also fit whole, so the placements need not be integer.
        pools = self.pools(index)
        placed = program.add_columns(np.zeros(len(pools.item)))
        items, place = np.unique(pools.item, return_inverse=True)
        needs = (np.arange(len(items)), copies[items], 1), (place, placed, -1)
        program.add_rows(len(items), *needs, upper=0)
        program.add_rows(len(pools.size), (pools.pool, placed, 1), upper=pools.size)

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


class _Slots(IndependenceOracle):
    """Machines. Every copy has a place, which it gives up for another when that makes room."""

    def __init__(self, items: list[int], machines: list[int], slots: list[int]) -> None:
        super().__init__(items)
        self.circuit_cost = 2 + len(items) / 5
        self._free = slots
        self._held: list[dict[int, int]] = [{} for _ in slots]
        self._machines: dict[int, list[int]] = {}
        for item, machine in zip(items, machines, strict=True):
            self._machines.setdefault(item, []).append(machine)

    def room(self, item: int, wanted: int) -> int:
        placed = self._place(item, wanted)
        self._release(item, placed)
        return placed

    def change(self, item: int, by: int) -> None:
        if by > 0:
            self._place(item, by)
        else:
            self._release(item, -by)
        super().change(item, by)

    def circuit(self, item: int) -> list[int]:
        _, reached = self._search(item)
        return list({other for machine in reached for other in self._held[machine]})

    def _search(self, item: int) -> tuple[int | None, dict[int, tuple[int, int | None]]]:
        """The nearest free machine, and for each one reached, which item moves in from where."""
        reached: dict[int, tuple[int, int | None]] = {}
        movers: list[tuple[int, int | None]] = [(item, None)]
        seen = {item}
        for mover in movers:
            for machine in self._machines[mover[0]]:
                if machine not in reached:
                    reached[machine] = mover
                    if self._free[machine]:
                        return machine, reached
                    movers += [(held, machine) for held in self._held[machine] if held not in seen]
                    seen.update(self._held[machine])
        return None, reached

    def _place(self, item: int, wanted: int) -> int:
        placed = 0
        while placed < wanted:
            machine, reached = self._search(item)
            if machine is None:
                break
            moves, units = [], min(wanted - placed, self._free[machine])
            while machine is not None:
                mover, source = reached[machine]
                moves.append((mover, machine, 1))
                if source is not None:
                    moves.append((mover, source, -1))
                    units = min(units, self._held[source][mover])
                machine = source
            for mover, place, sign in moves:
                self._hold(mover, place, sign * units)
            placed += units
        return placed

    def _release(self, item: int, units: int) -> None:
        for machine in reversed(self._machines[item]):
            if leaving := min(units, self._held[machine].get(item, 0)):
                self._hold(item, machine, -leaving)
                units -= leaving

    def _hold(self, item: int, machine: int, by: int) -> None:
        self._free[machine] -= by
        if held := self._held[machine].pop(item, 0) + by:
            self._held[machine][item] = held
