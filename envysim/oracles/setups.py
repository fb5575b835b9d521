"""Which items to set up, when that takes resources or variety, and a bound that allows for it.

With a price u on each person as well as y on each limit, an item is worth its pairs' positive
surpluses less its set-up, and is made only if that is positive. So

    Σ u + y · limit + Σ over items of max(0, Σ max(0, weight − u − y · use) − y · setup)

is at least the weight of every feasible matching. It is minimised with both maxima smoothed.
"""

import heapq

import numpy as np
from scipy.sparse import csr_array, vstack

from envysim import clock
from envysim.market.money import Ints
from envysim.oracles.descent import descend
from envysim.oracles.multipliers import FLOAT_MARGIN
from envysim.oracles.packing import Packing
from envysim.oracles.program import Floats

__all__ = ["open_by_gain", "open_by_prices"]

_COOLING = (0.2, 0.05, 0.01)
_LEFT_FOR_COPIES = 0.75  # of a resource, where there is no time to weigh the set-ups


def open_by_prices(packing: Packing, most: Ints, steps: int) -> tuple[np.ndarray, float]:
    """The items that the relaxation leans to most, as far as they fit, and its bound."""
    table, size = packing.table, len(most)
    people, item = table.counts[table.row].astype(float), packing.item[table.item]
    # Rows of their own say that copies ≤ most × (is made).
    per_item = csr_array((np.ones(len(packing.item)), (packing.item, np.arange(table.n_items))))
    use = vstack([packing.use, per_item], format="csr").astype(float)
    setup = vstack([packing.setup, csr_array((-most, (range(size), range(size))))], format="csr")
    setup, limit = setup.astype(float), np.append(packing.limit, np.zeros(size))
    by_column, by_item, n_rows = use.T.tocsr(), setup.T.tocsr(), table.n_rows
    typical = float(table.counts @ table.best_value) / table.counts[table.best_value > 0].sum()
    crowd = np.maximum(np.sqrt(most), 1)

    def surplus_at(prices: Floats) -> tuple[Ints, Floats]:
        surplus = packing.weight - prices[table.row] - (by_column @ prices[n_rows:])[table.item]
        pairs = np.flatnonzero(surplus > 0)
        return pairs, surplus[pairs]

    def worth_of(pairs: Ints, surplus: Floats, prices: Floats) -> Floats:
        return np.bincount(item[pairs], people[pairs] * surplus, size) - by_item @ prices[n_rows:]

    def dual(prices: Floats) -> tuple[float, Floats]:
        pairs, surplus = surplus_at(prices)
        smooth, taken = _ramp(surplus, temperature)
        worth, made = _ramp(worth_of(pairs, smooth, prices), temperature * crowd)
        taken *= people[pairs] * made[item[pairs]]
        used = use @ np.bincount(table.item[pairs], taken, table.n_items) + setup @ made
        served = np.bincount(table.row[pairs], taken, n_rows)
        return prices @ supplies + worth.sum(), supplies - np.append(served, used).astype(float)

    supplies = np.append(table.counts, limit)
    wanted = table.demand * (table.n_people / table.demand.sum())
    curvature = np.append(table.counts, use.power(2) @ wanted + setup.power(2) @ (1 / crowd))
    prices, bound = np.append(table.best_value * 0.5, np.zeros(len(limit))), np.inf
    for coolness in _COOLING:
        temperature = coolness * typical
        scale = temperature / np.sqrt(np.maximum(curvature, 1))
        prices = descend(dual, prices, scale, temperature, steps)
        worth = worth_of(*surplus_at(prices), prices)
        terms = people @ packing.weight + (abs(by_item) @ prices[n_rows:]).sum()
        total = prices @ supplies + np.maximum(worth, 0).sum()
        bound = min(bound, total + 100 * FLOAT_MARGIN * (total + terms))
        if clock.expired():
            break
    opening = _Opening(packing)
    for candidate in np.argsort(-worth / crowd, kind="stable").tolist():
        if most[candidate] and (worth[candidate] > 0 or not opening.competes(candidate)):
            opening.add(candidate)
    return opening.is_open, float(bound)


def open_by_gain(packing: Packing, most: Ints, multipliers: Floats) -> np.ndarray:
    """Open items one by one, each time that which gains most for the room its set-up takes."""
    table, opening = packing.table, _Opening(packing)
    surplus = packing.weight - (packing.use.T @ multipliers)[table.item]
    item = packing.item[table.item]
    order = np.argsort(item, kind="stable")
    start = np.searchsorted(item[order], np.arange(len(most) + 1))
    burden = packing.setup.T @ (1 / np.maximum(packing.limit, 1))
    charge, level = packing.setup.T @ multipliers, np.zeros(table.n_rows)

    def appraise(candidate: int) -> tuple[float, Ints]:
        pairs = order[start[candidate] : start[candidate + 1]]
        pairs = pairs[np.argsort(level[table.row[pairs]] - surplus[pairs], kind="stable")]
        rise = np.maximum(surplus[pairs] - level[table.row[pairs]], 0)
        served = np.minimum(np.cumsum(table.counts[table.row[pairs]]), most[candidate])
        units = np.diff(served, prepend=0)
        return float(rise @ units - charge[candidate]), pairs[units > 0]

    # Gains only fall, so an item that still leads when appraised again is the best.
    ceiling = np.bincount(item, table.counts[table.row] * np.maximum(surplus, 0), len(most))
    promise = np.divide(ceiling, burden, out=np.full(len(most), np.inf), where=burden > 0)
    waiting = sorted(
        (-promise[candidate], candidate) for candidate in np.flatnonzero(most).tolist()
    )
    while waiting:
        _, candidate = heapq.heappop(waiting)
        if clock.expired():
            if not opening.has_paid or opening.leaves_plenty(candidate):
                opening.add(candidate)
            continue
        gain, pairs = appraise(candidate)
        if burden[candidate] and waiting and -gain / burden[candidate] > waiting[0][0]:
            heapq.heappush(waiting, (-gain / burden[candidate], candidate))
        elif (gain >= 0 or not opening.has_paid) and opening.add(candidate):
            np.maximum.at(level, table.row[pairs], surplus[pairs])
    return opening.is_open


class _Opening:
    """The items set up so far. Those without a set-up are always open."""

    def __init__(self, packing: Packing) -> None:
        self._setup, self._room = packing.setup.tocsc(), packing.limit.copy()
        self._limit = packing.limit
        self._is_used = np.bincount(packing.use.indices, minlength=len(self._room)) > 0
        self.is_open = np.diff(self._setup.indptr) == 0
        self.has_paid = False

    def competes(self, item: int) -> bool:
        """Whether the item's set-up takes from a resource that copies need."""
        return bool(self._is_used[self._setup.indices[self._span(item)]].any())

    def leaves_plenty(self, item: int) -> bool:
        """Whether copies would still have most of each resource after the item's set-up."""
        rows, amounts = self._setup.indices[self._span(item)], self._setup.data[self._span(item)]
        enough = self._room[rows] - amounts >= _LEFT_FOR_COPIES * self._limit[rows]
        return bool(np.all(enough | ~self._is_used[rows]))

    def add(self, item: int) -> bool:
        """Open the item if its set-up fits."""
        rows, amounts = self._setup.indices[self._span(item)], self._setup.data[self._span(item)]
        if not self.is_open[item] and np.all(amounts <= self._room[rows]):
            self._room[rows] -= amounts
            self.is_open[item] = self.has_paid = True
        return bool(self.is_open[item])

    def _span(self, item: int) -> slice:
        return slice(self._setup.indptr[item], self._setup.indptr[item + 1])


def _ramp(x: Floats, width: float | Floats) -> tuple[Floats, Floats]:
    """max(0, x) with its corner rounded over `width`, and its slope."""
    slope = np.clip(x / width, 0, 1)
    return slope * (x - slope * width / 2), slope
