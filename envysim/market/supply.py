"""A market's constraints as arrays over item numbers, for the algorithms."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from copy import copy

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from envysim.market.constraints import Constraint, Linear
from envysim.market.money import Ints

__all__ = ["UNLIMITED", "Supply"]

UNLIMITED = 2**60


class Supply:
    """`use @ x + setup @ (x > 0) <= limit`, `x <= caps`, and each of `others` accepts x.

    Attributes:
        linear: The constraint behind each row of `use`, `setup` and `limit`, which are in ticks.
        others: The machines, graphs and users' rules.
        unmodelled: Those of `others` that are known only by their test.
        index: Each item's number.
        demand: How many people value each item above its cost.
        most: For each item, a bound on the copies worth making: no more than people want, and no
            more than any built-in constraint allows of this item alone. It is 0 exactly when not
            even one copy can be made and sold.
    """

    def __init__(
        self, items: Sequence[str], caps: Ints, constraints: Sequence[Constraint], demand: Ints
    ) -> None:
        self.items = items
        self.caps = caps
        self.demand = demand
        self.linear = tuple(rule for rule in constraints if isinstance(rule, Linear))
        self.others = tuple(rule for rule in constraints if not isinstance(rule, Linear))
        self.unmodelled = tuple(rule for rule in self.others if not rule.is_modelled)
        self.index = {item: number for number, item in enumerate(items)}
        terms = [rule.terms(items) for rule in self.linear]
        self.limit = np.array([row.limit for row in terms], dtype=np.int64)
        self.use = self._matrix([row.use for row in terms])
        self.setup = self._matrix([row.setup for row in terms])
        self.most = self._most_alone(demand)

    @property
    def is_caps_only(self) -> bool:
        """Whether no constraint ties one item to another."""
        return not self.linear and not self.others

    def used(self, copies: Ints) -> Ints:
        """What a feasible production uses of each linear constraint."""
        return self.use @ copies + self.setup @ (copies > 0).astype(np.int64)

    def allows(self, copies: Ints) -> bool:
        """Whether a production keeps to every constraint, exactly."""
        if np.any(copies < 0) or np.any(copies > self.caps):
            return False
        return not self.overdrawn(copies).any() and self.others_allow(copies)

    def left_for(self, items: NDArray[np.bool_], copies: Ints) -> "Supply":
        """The linear limits on the marked items, once these copies of the others are made."""
        rest = copy(self)
        rest.limit = np.maximum(self.limit - self.used(copies * ~items), 0)
        rest.use, rest.setup = (csc_array(m.multiply(items)) for m in (self.use, self.setup))
        for matrix in (rest.use, rest.setup):
            matrix.eliminate_zeros()
        return rest

    def overdrawn(self, copies: Ints) -> NDArray[np.bool_]:
        """Which linear constraints a production breaks."""
        # The rough sum in floats only rules out what would overflow the exact one.
        rough = self.use @ copies.astype(float) + self.setup @ (copies > 0).astype(float)
        return (rough > 2.0 * self.limit + 1) | (self.used(copies) > self.limit)

    def others_allow(self, copies: Ints) -> bool:
        """Whether a production keeps to the constraints that are not linear."""
        if not self.others:
            return True
        production = dict(zip(self.items, copies.tolist(), strict=True))
        return all(rule.breach(production) is None for rule in self.others)

    def full_items(self, sold: Ints, among: NDArray[np.bool_]) -> list[int]:
        """Those of the marked items of which not one more copy fits."""
        if self.allows(sold + among):
            return []
        numbers = np.arange(len(sold))
        return [i for i in numbers[among].tolist() if not self.allows(sold + (numbers == i))]

    def fit(self, wanted: Ints, priority: Ints | None = None, *, kept: Ints | None = None) -> Ints:
        """Cut a production down until it is feasible.

        It takes the largest even share that fits and then tops up item by item, so an item that
        no broken limit touches is made in full. The work follows the items, not the copies.

        Args:
            wanted: The copies of each item.
            priority: A number for each item; the highest is topped up first. By default, `wanted`.
            kept: A feasible part of `wanted` to top up, in place of the even share.

        Returns:
            `wanted` if it is feasible, or else a part of it that leaves no room for the rest.
        """
        wanted = np.minimum(wanted, self.caps)
        if self.allows(wanted):
            return wanted
        copies = self._even_share(wanted) if kept is None else kept.copy()
        order = np.argsort(-(wanted if priority is None else priority), kind="stable")
        slack = self.limit - self.used(copies)
        for item in order[(copies < wanted)[order]].tolist():
            self._top_up(copies, slack, item, int(wanted[item] - copies[item]))
        return copies

    def _even_share(self, wanted: Ints) -> Ints:
        steps = int(wanted.max())

        def share(step: int) -> Ints:
            return np.floor(wanted * (step / steps)).astype(np.int64)

        return share(_highest(steps, lambda step: self.allows(share(step))))

    def _top_up(self, copies: Ints, slack: Ints, item: int, more: int) -> None:
        """Add as many as fit of `more` copies of an item, and take what they use from `slack`."""
        (rows, use), (setup_rows, setup) = _column(self.use, item), _column(self.setup, item)
        left, before = slack.copy(), int(copies[item])
        left[setup_rows] -= 0 if before else setup
        if np.any(left[setup_rows] < 0):
            return

        def others_allow(added: int) -> bool:
            copies[item] = before + added
            return self.others_allow(copies)

        more = _highest(int((left[rows] // use).min(initial=more)), others_allow)
        copies[item] = before + more
        if more:
            left[rows] -= more * use
            slack[:] = left

    def _matrix(self, rows: Sequence[Mapping[str, int]]) -> csc_array:
        entries = [
            (number, self.index[item], amount)
            for number, row in enumerate(rows)
            for item, amount in row.items()
            if amount
        ]
        row, column, amount = np.array(entries, dtype=np.int64).reshape(-1, 3).T
        return csc_array((amount, (row, column)), shape=(len(rows), len(self.items)))

    def _most_alone(self, demand: Ints) -> Ints:
        most = np.minimum(self.caps, demand)
        setup, use = self.setup.tocoo(), self.use.tocoo()
        most[setup.col[setup.data > self.limit[setup.row]]] = 0
        if use.nnz:
            room = self.limit[use.row] - self.setup[use.row, use.col]
            np.minimum.at(most, use.col, np.maximum(room, 0) // use.data)
        for rule in self.others:
            candidates = [self.items[number] for number in np.flatnonzero(most).tolist()]
            for item, copies in rule.most_alone(self.index, candidates).items():
                most[self.index[item]] = min(most[self.index[item]], copies)
        return most


def _column(matrix: csc_array, item: int) -> tuple[Ints, Ints]:
    span = slice(matrix.indptr[item], matrix.indptr[item + 1])
    return matrix.indices[span], matrix.data[span]


def _highest(most: int, holds: Callable[[int], bool]) -> int:
    """The highest number up to `most` that passes a test which 0 and all lower numbers pass."""
    if not most or holds(most):
        return most
    return bisect_left(range(1, most), True, key=lambda number: not holds(number))
