"""The heaviest common independent set of two matroids, by augmenting paths.

The elements are the units of the pairs. A path adds a unit, drops one to make room for it in
the second matroid, adds one that this drop makes room for in the first, and so on. Taking the
path of most gain, and of fewest steps among those, keeps the set the heaviest of its size
(Lawler's algorithm). All arithmetic is in whole numbers.
"""

from collections.abc import Sequence

import numpy as np

from envysim import clock
from envysim.errors import InputError
from envysim.market.independence import IndependenceOracle
from envysim.market.money import Ints
from envysim.oracles.greedy import heaviest_first, take_in_order
from envysim.oracles.independence import by_item, independence_oracles, matroids
from envysim.oracles.interface import Answer
from envysim.oracles.problem import Problem

__all__ = ["intersect", "step_cost"]

_UNREACHED = np.iinfo(np.int64).min


def step_cost(problem: Problem) -> float | None:
    """Roughly the microseconds for each path; None unless there are two matroids at most."""
    layers = matroids(parts := independence_oracles(problem))
    if layers is None or len(layers) + (not problem.is_copies_only) > 2:
        return None
    circuits = sum(part.circuit_cost * len(part.items) for part in parts)
    return 300 + problem.table.n_pairs / 10 + circuits


def intersect(problem: Problem) -> Answer:
    """The exact answer, for a problem that has a `step_cost`."""
    table = problem.table
    layers: list[list[IndependenceOracle]] = [
        *(matroids(independence_oracles(problem)) or ()),
        [],
        [],
    ]
    second = _ItemSide(problem, layers[0])
    first = _ItemSide(problem, layers[1]) if problem.is_copies_only else _RowSide(problem)
    units = np.zeros(table.n_pairs, dtype=np.int64)
    if problem.preference is not None:  # with equal weights, any set is the heaviest of its size
        units, _ = take_in_order(problem, heaviest_first(problem))
    is_exact = False
    while not is_exact and not clock.expired():
        for side in (first, second):
            side.follow(units)
        added, dropped = _best_path(problem, units, first, second)
        units[added] += 1
        units[dropped] -= 1
        is_exact = not added
        if not problem.supply.others_allow(problem.copies_of(units)):
            raise _not_a_matroid(problem)
    weight = int(table.value @ units)
    bound = weight if is_exact else None
    return problem.answer("matroid-intersection", problem.copies_of(units), weight, bound)


class _Side:
    """A matroid in which the pairs of one kind are interchangeable.

    Attributes:
        kind: Each pair's kind.
        has_room: For each kind, whether one more fits.
        entering, leaving: Each exchange of one kind for another that makes room.
    """

    kind: Ints
    has_room: np.ndarray
    entering: Ints
    leaving: Ints

    def follow(self, units: Ints) -> None:
        """Work out the room and the exchanges for this set."""
        raise NotImplementedError


class _RowSide(_Side):
    def __init__(self, problem: Problem) -> None:
        self.kind, self._counts = problem.table.row, problem.table.counts

    def follow(self, units: Ints) -> None:
        self.has_room = np.bincount(self.kind, units, len(self._counts)) < self._counts
        self.entering = self.leaving = np.flatnonzero(~self.has_room)


class _ItemSide(_Side):
    def __init__(self, problem: Problem, parts: Sequence[IndependenceOracle]) -> None:
        self.kind, self._problem = problem.table.item, problem
        self._limiting = by_item(parts[::-1], problem.table.n_items)  # the innermost first
        self._copies = np.zeros(problem.table.n_items, dtype=np.int64)

    def follow(self, units: Ints) -> None:
        copies, most = self._problem.copies_of(units), self._problem.most
        change, self._copies = copies - self._copies, copies
        for item in [*np.flatnonzero(change < 0).tolist(), *np.flatnonzero(change > 0).tolist()]:
            for oracle in self._limiting[item]:
                oracle.change(item, int(change[item]))
        self.has_room = copies < most
        entering = np.flatnonzero(~self.has_room & (most > 0)).tolist()
        leaving = entering.copy()
        for item in np.flatnonzero(self.has_room).tolist():
            if full := next(
                (part for part in self._limiting[item] if not part.room(item, 1)), None
            ):
                self.has_room[item] = False
                leaving += (circuit := full.circuit(item))
                entering += [item] * len(circuit)
        self.entering, self.leaving = np.array([entering, leaving], dtype=np.int64)


def _best_path(
    problem: Problem, units: Ints, first: _Side, second: _Side
) -> tuple[list[int], list[int]]:
    """The pairs to add and to drop; none if no path gains. Bellman and Ford's method."""
    table = problem.table
    addable, droppable = units < table.counts[table.row], units > 0
    gain_in = np.where(addable & first.has_room[first.kind], table.value, _UNREACHED)
    gain_out = np.full(table.n_pairs, _UNREACHED)
    before_in, before_out = np.full((2, table.n_pairs), -1)
    ends = np.flatnonzero(second.has_room[second.kind])
    fresh, best, last = np.flatnonzero(gain_in > _UNREACHED), 0, -1
    for _ in range(int(droppable.sum()) + 2):
        if not len(fresh) or not len(ends):
            break
        if gain_in[end := ends[gain_in[ends].argmax()]] > best:
            best, last = gain_in[end], end
        arcs = (second.entering, second.leaving)
        fresh = _extend(second, arcs, fresh, gain_in, droppable, -table.value, gain_out, before_out)
        arcs = (first.leaving, first.entering)
        fresh = _extend(first, arcs, fresh, gain_out, addable, table.value, gain_in, before_in)
    else:
        raise _not_a_matroid(problem)  # only a cycle of gain keeps the labels rising
    added, dropped = [], []
    while last >= 0:
        added.append(last)
        if (last := before_in[last]) >= 0:
            dropped.append(last)
            last = before_out[last]
    return added, dropped


def _extend(
    side: _Side,
    arcs: tuple[Ints, Ints],
    fresh: Ints,
    gain: Ints,
    allowed: np.ndarray,
    step: Ints,
    next_gain: Ints,
    before: Ints,
) -> Ints:
    """Extend the paths that end at `fresh` by one exchange; return the pairs that improve."""
    size, (tail, head) = len(side.has_room), arcs
    at_tail, source = _highest(side.kind[fresh], gain[fresh], fresh, size)
    at_head, source = _highest(head, at_tail[tail], source[tail], size)
    pairs = np.flatnonzero(allowed & (at_head > _UNREACHED)[side.kind])
    offer = at_head[side.kind[pairs]] + step[pairs]
    better = offer > next_gain[pairs]
    pairs = pairs[better]
    next_gain[pairs], before[pairs] = offer[better], source[side.kind[pairs]]
    return pairs


def _highest(kind: Ints, gain: Ints, source: Ints, size: int) -> tuple[Ints, Ints]:
    highest, origin = np.full(size, _UNREACHED), np.full(size, -1)
    np.maximum.at(highest, kind, gain)
    winners = gain == highest[kind]
    np.maximum.at(origin, kind[winners], source[winners])
    return highest, origin


def _not_a_matroid(problem: Problem) -> InputError:
    declared = [rule.label for rule in problem.supply.unmodelled if rule.is_matroid]
    return InputError(
        f"{' or '.join(declared)} is declared a matroid, but an exchange of copies that every "
        "matroid allows has failed. Leave out matroid=True."
    )
