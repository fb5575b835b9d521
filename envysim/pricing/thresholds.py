"""Which values of λ Alg-UD-C tries, and in what order.

Let N(λ) be the size of the largest B(λ). Theorem 4 rests on two facts: the optimum is at most
H_n times the highest λ·N(λ), and trying λ earns at least λ·N(λ) / 2α. So λ need not be tried
once some revenue has reached that much for a bound on N(λ). As N only falls while λ rises, each
answer of the oracle bounds it for all higher λ.
"""

import math
import time
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from envysim import clock
from envysim.market.market import Market
from envysim.market.valuations import Valuations
from envysim.oracles import Answer

__all__ = ["Thresholds", "edges_at_least"]

# Beyond what the guarantee needs, so many values are tried as this many pairs in all allow.
_PAIRS_IN_ALL, _FEWEST_TRIES, _MOST_TRIES = 2_000_000, 3, 24


def edges_at_least(table: Valuations, threshold: int) -> csr_array:
    """The paper's E′(λ): the pairs worth λ or more, with their values."""
    keep = table.value >= threshold
    start = np.concatenate(([0], np.cumsum(keep)))[table.row_start]
    return csr_array((table.value[keep], table.item[keep], start), (table.n_rows, table.n_items))


class Thresholds:
    """Yields one λ after another; tell it what each gave with `learn`."""

    def __init__(self, market: Market, *, skip: bool, epsilon: float) -> None:
        table = market.margins
        self._values = _on_grid(np.unique(table.value), epsilon)
        self._skip, self._grid_loss = skip, 1 + epsilon
        self._tries = min(max(_PAIRS_IN_ALL // table.n_pairs, _FEWEST_TRIES), _MOST_TRIES)
        self._untried = np.ones(len(self._values), dtype=bool)
        self._revenue = 0
        reach = np.searchsorted(self._values, table.best_value, side="right")
        people = np.bincount(reach, table.counts, len(self._values) + 1)
        self._size_bound = np.minimum(np.cumsum(people[::-1])[-2::-1], market.supply.most.sum())

    def __iter__(self) -> Iterator[int]:
        while len(left := self._worth_trying()):
            began = time.monotonic()
            yield int(self._values[self._next(left)])
            self._tries -= 1
            if clock.seconds_left() <= time.monotonic() - began:
                return

    def learn(self, threshold: int, largest: Answer, revenue: int) -> None:
        """Record the oracle's B(λ), and what it earned."""
        place = np.searchsorted(self._values, threshold)
        self._untried[place] = False
        self._revenue = max(self._revenue, revenue)
        # Without a factor there is no guarantee to keep, and the size found serves as a guess.
        size = int(largest.copies.sum()) * (largest.alpha or 1)
        self._size_bound[place:] = np.minimum(self._size_bound[place:], size)

    def factor(self, alpha: float | None) -> float | None:
        """The proved g with revenue ≥ optimum / (g·α·H_n)."""
        promise = self._promise().max()
        if alpha is None or (promise and not self._revenue):
            return None
        return max(2, promise / alpha / max(self._revenue, 1)) * self._grid_loss

    def _promise(self) -> np.ndarray:
        return np.where(self._untried, self._values * self._size_bound, 0)

    def _worth_trying(self) -> np.ndarray:
        if not self._skip:
            return np.flatnonzero(self._untried)
        return np.flatnonzero(self._promise() > self._revenue * (1 if self._tries > 0 else 2))

    def _next(self, left: np.ndarray) -> int:
        """First the most promising. Then the middle one, whose answer rules out most others."""
        return int(left[len(left) // 2] if self._revenue else self._promise().argmax())


def _on_grid(values: np.ndarray, epsilon: float) -> np.ndarray:
    """Of ascending values, the fewest such that each is at most 1 + ε times one of those kept."""
    if not epsilon:
        return values
    kept, place = [], 0
    while place < len(values):
        kept.append(place)
        covered = int(values[place]) + math.floor(min(int(values[place]) * epsilon, 2.0**62))
        place = int(np.searchsorted(values, covered, side="right"))
    return values[kept]
