"""Which values of λ Alg-UD-C tries, and in what order.

Let N(λ) be the size of the largest B(λ). Theorem 4 rests on two facts: the optimum is at most
H_n times the highest λ·N(λ), and trying λ earns at least λ·N(λ) / 2α. So the guarantee does not
need λ once some revenue has reached that much for a bound on N(λ). As N only falls while λ
rises, each answer of the oracle bounds it for all higher λ.

A λ that is not needed may still earn most, so a few more are tried: some spread over the whole
range, and then some beside the best.
"""

import math
import time
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from envysim import clock
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.market.valuations import Valuations
from envysim.oracles import Answer
from envysim.oracles.program import Floats

__all__ = ["Thresholds", "edges_at_least"]

# The tries that the guarantee does not need: as many as these pairs allow, within these limits.
_PAIRS_IN_ALL, _FEWEST_TRIES, _MOST_TRIES = 1_000_000, 2, 12
_UNTRIED = -1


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
        self._grid_loss, self._alpha = 1 + epsilon, 1.0
        tries = min(max(_PAIRS_IN_ALL // table.n_pairs, _FEWEST_TRIES), _MOST_TRIES)
        self._tries = min(tries, len(self._values)) if skip else len(self._values)
        self._revenue = np.full(len(self._values), _UNTRIED)
        reach = np.searchsorted(self._values, table.best_value, side="right")
        people = np.bincount(reach, table.counts, len(self._values) + 1)
        self._size_bound = np.minimum(np.cumsum(people[::-1])[-2::-1], market.supply.most.sum())

    def __iter__(self) -> Iterator[int]:
        for place in self._places():
            began = time.monotonic()
            if self._revenue[place] == _UNTRIED:
                yield int(self._values[place])
            if clock.seconds_left() <= time.monotonic() - began:
                return

    def learn(self, threshold: int, largest: Answer, revenue: int) -> None:
        """Record the oracle's B(λ), and what it earned."""
        place = np.searchsorted(self._values, threshold)
        self._revenue[place] = revenue
        # Without a factor there is no guarantee to keep, and the size found serves as a guess.
        size = int(largest.copies.sum()) * (largest.alpha or 1)
        self._alpha = max(self._alpha, largest.alpha or 1)
        self._size_bound[place:] = np.minimum(self._size_bound[place:], size)

    @property
    def factor(self) -> float:
        """The proved g with revenue ≥ optimum / (g·α·H_n)."""
        untried = self._promise().max() / self._alpha / max(self._revenue.max(), 1)
        return max(2.0, float(untried)) * self._grid_loss

    def _promise(self) -> Floats:
        """A bound on λ·N(λ) for each λ that is still untried."""
        return np.where(self._revenue == _UNTRIED, self._values * self._size_bound, 0)

    def _places(self) -> Iterator[int]:
        """What the guarantee needs comes first, in case time runs out."""
        yield int(self._promise().argmax())
        while len(
            needed := np.flatnonzero(self._promise() > 2 * self._alpha * self._revenue.max())
        ):
            yield needed[len(needed) // 2]
        size = len(self._values)
        spread = size if self._tries == size else (self._tries + 1) // 2
        yield from (step * size // spread for step in range(spread))
        for _ in range(self._tries - spread):
            best = int(self._revenue.argmax())
            tried = np.concatenate(([-1], np.flatnonzero(self._revenue != _UNTRIED), [size]))
            below, above = tried[tried < best][-1], tried[tried > best][0]
            yield (best + above) // 2 if above - best >= best - below else (below + best + 1) // 2


def _on_grid(values: Ints, epsilon: float) -> Ints:
    """Of ascending values, the fewest such that each is at most 1 + ε times one of those kept."""
    if not epsilon:
        return values
    kept, place = [], 0
    while place < len(values):
        kept.append(place)
        covered = int(values[place]) + math.floor(min(int(values[place]) * epsilon, 2.0**62))
        place = int(np.searchsorted(values, covered, side="right"))
    return values[kept]
