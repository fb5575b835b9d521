"""Each supply constraint as a ledger that follows a production while it changes."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Mapping, Sequence

from scipy.cluster.hierarchy import DisjointSet

from envysim.market.constraints import Constraint
from envysim.market.matroids import Graphic, Machines
from envysim.oracles.problem import Problem
from envysim.oracles.supply_rows import edge_ends, machine_links

__all__ = ["Ledger", "by_item", "ledgers", "matroids"]


class Ledger(ABC):
    """One constraint, and the production so far, which starts at nothing.

    Attributes:
        items: The items that the constraint limits.
        circuit_cost: Roughly the microseconds that one call of `circuit` takes.
        needs_cuts: Whether it is a matroid that the linear methods see in part, or not at all.
    """

    is_matroid = True
    needs_cuts = False
    circuit_cost = 2.0

    def __init__(self, items: Sequence[int]) -> None:
        self.items = frozenset(items)
        self.copies = dict.fromkeys(items, 0)

    @abstractmethod
    def room(self, item: int, wanted: int) -> int:
        """How many more copies of the item fit, up to `wanted`."""

    def change(self, item: int, by: int) -> None:
        """Record copies that are dropped, or added within the room there is."""
        self.copies[item] += by

    @abstractmethod
    def circuit(self, item: int) -> list[int]:
        """In a matroid without room for the item: those of which one copy less would make room."""


def ledgers(problem: Problem) -> list[Ledger]:
    """A fresh ledger for each constraint other than the caps."""
    rows, supply = problem.rows, problem.supply
    found: list[Ledger] = []
    for row, limit in enumerate(rows.limit.tolist()):
        amounts = []
        for matrix in (rows.use, rows.setup):
            span = slice(matrix.indptr[row], matrix.indptr[row + 1])
            pairs = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
            amounts.append(dict(pairs))
        found.append(_Row(limit, *amounts))
    index = {item: number for number, item in enumerate(supply.items)}
    for rule in supply.others:
        if isinstance(rule, Machines):
            found.append(_Slots(*(part.tolist() for part in machine_links(rule, index))))
        elif isinstance(rule, Graphic):
            found.append(_Forest(*(part.tolist() for part in edge_ends(rule, index))))
        else:
            found.append(_Rule(rule, supply.items))
    return found


def matroids(parts: Sequence[Ledger]) -> list[list[Ledger]] | None:
    """The constraints gathered into few matroids, or None if one of them is not a matroid.

    Matroids on separate items are one matroid, and so are nested groups. Caps fit in with any.
    """
    if not all(part.is_matroid for part in parts):
        return None
    layers: list[tuple[list[Ledger], dict[int, Ledger]]] = []
    for part in sorted(parts, key=lambda part: -len(part.items)):
        layer = next((layer for layer in layers if _joins(part, layer[1])), None)
        if layer is None:
            layers.append(layer := ([], {}))
        members, innermost = layer
        members.append(part)
        innermost.update(dict.fromkeys(part.items, part))
    return [members for members, _ in layers]


def by_item(parts: Sequence[Ledger], n_items: int) -> list[list[Ledger]]:
    """The ledgers that limit each item, in their given order."""
    limiting: list[list[Ledger]] = [[] for _ in range(n_items)]
    for part in parts:
        for item in part.items:
            limiting[item].append(part)
    return limiting


def _joins(part: Ledger, innermost: Mapping[int, Ledger]) -> bool:
    """Whether a part is apart from all larger ones, or wholly inside a group."""
    around = {innermost.get(item) for item in part.items}
    return len(around) <= 1 and all(other is None or isinstance(other, _Row) for other in around)


class _Row(Ledger):
    def __init__(self, limit: int, use: dict[int, int], setup: dict[int, int]) -> None:
        super().__init__([*use, *setup])
        self.is_matroid = not setup and len(set(use.values())) == 1
        self.circuit_cost = 2 + len(use) / 10
        self._left, self._use, self._setup = limit, use, setup

    def room(self, item: int, wanted: int) -> int:
        left = self._left - (0 if self.copies[item] else self._setup.get(item, 0))
        use = self._use.get(item)
        return 0 if left < 0 else min(wanted, left // use) if use else wanted

    def change(self, item: int, by: int) -> None:
        opened = bool(self.copies[item] + by) - bool(self.copies[item])
        self._left -= by * self._use.get(item, 0) + opened * self._setup.get(item, 0)
        super().change(item, by)

    def circuit(self, item: int) -> list[int]:
        return [member for member, made in self.copies.items() if made]


class _Slots(Ledger):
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


class _Forest(Ledger):
    needs_cuts = True
    circuit_cost = 10.0

    def __init__(self, items: list[int], ones: list[int], others: list[int]) -> None:
        super().__init__(items)
        self._ends = dict(zip(items, zip(ones, others, strict=True), strict=True))
        self._nodes = range(max([*ones, *others], default=-1) + 1)
        self._joined: DisjointSet | None = None
        self._upward: dict[int, tuple[int, int, int]] = {}  # depth, parent, the edge to it

    def room(self, item: int, wanted: int) -> int:
        if self._joined is None:
            self._joined = DisjointSet(self._nodes)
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


class _Rule(Ledger):
    """A user's own test, which can only be asked."""

    def __init__(self, rule: Constraint, names: Sequence[str]) -> None:
        super().__init__(range(len(names)))
        self.is_matroid = self.needs_cuts = bool(getattr(rule, "matroid", False))
        self.circuit_cost = len(names) * (3 + len(names) / 10)
        self._rule, self._names = rule, names
        self._production = dict.fromkeys(names, 0)

    def room(self, item: int, wanted: int) -> int:
        if self._accepts(item, wanted):
            return wanted
        return bisect_left(range(1, wanted), True, key=lambda more: not self._accepts(item, more))

    def change(self, item: int, by: int) -> None:
        self._production[self._names[item]] += by
        super().change(item, by)

    def circuit(self, item: int) -> list[int]:
        # Dropping a copy each of several items makes room exactly if one is in the circuit.
        found, waiting = [], [[other for other, made in self.copies.items() if made]]
        for suspects in waiting:
            if suspects and self._accepts(item, 1, suspects):
                if half := len(suspects) // 2:
                    waiting += [suspects[:half], suspects[half:]]
                else:
                    found += suspects
        return found

    def _accepts(self, item: int, more: int, fewer: Sequence[int] = ()) -> bool:
        production = self._production.copy()
        production[self._names[item]] += more
        for other in fewer:
            production[self._names[other]] -= 1
        return self._rule.breach(production) is None
