"""The best policy by dynamic programming over every stock and list (Gallego and van Ryzin, 1994).

A list stands for its whole period, and an item closes as it sells out. Poisson arrivals are taken
one at a time and weighted by the chance of their number (uniformisation).
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import pdtrc

from envysim import clock
from envysim.compiling import lean_kernel
from envysim.demand.choices import Floats
from envysim.market.money import NOT_OFFERED, Ints
from envysim.pricing.lists.ranges import assortments, links_of
from envysim.pricing.season.problem import History, Marks, Problem

__all__ = ["Exact", "Lists", "every_list", "held_profit", "solve_exactly"]

_MOST_WORK, _MOST_WORK_ON_SOME = 1.2e10, 2e9  # multiplications, on all the prices and on some
_MOST_CELLS, _MOST_DECISIONS = 12_000_000, 60_000_000
_MOST_LISTS, _MOST_PAIRS = 20_000, 300_000_000  # the pairs that valuing every list reads
_MENUS = (2_000, 256, 96, 40)  # prices an item, from the finest that fits
_TAIL = 1e-12  # the chance of more arrivals than are counted


class Lists(NamedTuple):
    """Every combination of the items' options, whether the rules allow it or not.

    Attributes:
        options: By item and option, the price; option 0 withdraws the item.
        choice: By list and item, the option. A list's number is that of its options in C order.
        is_complete: Whether no other price can do better.
    """

    options: Ints
    choice: Ints
    is_complete: bool

    @property
    def prices(self) -> Ints:
        return self.options[np.arange(len(self.options)), self.choice]


def every_list(problem: Problem, most: int) -> Lists | None:
    """The lists of at most about `most` prices an item; None if they are too many to value."""
    menus, size, table = [], 1, problem.visitors.net.table
    cells = problem.items * problem.arrivals.shape[1]
    for item in range(problem.items):
        menus.append(problem.menu(item, most))
        size *= len(menus[-1][0]) + 1
        if size > _MOST_LISTS or size * table.n_pairs > _MOST_PAIRS or size * cells > _MOST_CELLS:
            return None
    return _combined(menus)


def _combined(menus: list[tuple[Ints, bool]]) -> Lists:
    sizes = [len(prices) + 1 for prices, _ in menus]
    options = np.full((len(menus), max(sizes)), NOT_OFFERED)
    for row, (prices, _) in zip(options, menus, strict=True):
        row[1 : len(prices) + 1] = prices
    choice = np.arange(math.prod(sizes))[:, None] // _strides(np.array(sizes)) % sizes
    return Lists(options, choice, all(is_complete for _, is_complete in menus))


def solve_exactly(problem: Problem) -> Exact | None:
    """The best policy, or None if that would take too long or too much memory."""
    if math.prod((problem.stock + 2).tolist()) > _MOST_CELLS:
        return None
    for most in _MENUS:
        lists = every_list(problem, most)
        is_fine = most < _MENUS[0] and not problem.space.same
        if lists and (lists.is_complete or is_fine) and _fits(problem, lists):
            found = Exact(problem, lists)
            return found if found.solve() else None
        if lists and lists.is_complete and lists.options.shape[1] <= _MENUS[-1]:
            break
    return None


def held_profit(problem: Problem, prices: Ints) -> float:
    """What one list earns if it stands for the whole season, whether the rules allow it or not."""
    lists = _combined([(own[own >= 0], False) for own in prices[:, None]])
    return float(Exact(problem, lists).held(np.array([len(lists.choice) - 1]))[0])


def _fits(problem: Problem, lists: Lists) -> bool:
    sizes, changes = lists.choice[-1].tolist(), 1 + problem.most_changes
    states = math.prod((problem.stock + 1 + ~problem.refills).tolist())
    memories, moves = 1, len(lists.choice)
    if problem.terms.has_memory:
        memories = math.prod(1 + size * changes for size in sizes)
        moves = math.prod(1 + 2 * size * changes for size in sizes)
    kinds = len(np.unique(problem.use, axis=1).T) if len(problem.use) else 1
    steps = sum(len(_weights(problem, mean)) - 1 for mean in np.minimum(problem.volume, 1e5))
    choosing = problem.periods * memories * len(lists.choice)
    most = _MOST_WORK if lists.is_complete else _MOST_WORK_ON_SOME
    return (
        states * (moves * steps * (kinds + 2) + 2 * choosing) <= most
        and max(states, min(states, 2**kinds) * (kinds + 2)) * moves <= _MOST_CELLS
        and memories * len(lists.choice) * problem.items <= _MOST_CELLS
        and states * memories * problem.periods <= _MOST_DECISIONS
        and problem.volume.max() < 1e5
    )


def _weights(problem: Problem, mean: float) -> Floats:
    """The chance of each number of arrivals in a period, from 0 to at least 1."""
    if problem.is_single:
        return np.array([1 - mean, mean])
    beyond = pdtrc(np.arange(math.ceil(mean + 8 * math.sqrt(mean)) + 16), mean)
    beyond = beyond[: max(np.count_nonzero(beyond > _TAIL), 1)]
    return -np.diff(beyond, prepend=1, append=0)


class Exact:
    """A table of the best list by period, stock and memory of prices.

    Attributes:
        profit: What it earns on average.
        worth: What one more step of each stock would add.
    """

    def __init__(self, problem: Problem, lists: Lists) -> None:
        self._problem, self._lists, self.is_complete = problem, lists, lists.is_complete
        self.options, self._counts = lists.options, lists.choice[-1]
        # One step more than there is, to learn what it would be worth.
        shape = problem.stock + 1 + ~problem.refills
        self._strides = _strides(shape)
        self._grid = np.arange(math.prod(shape.tolist()))[:, None] // self._strides % shape
        self._start = int(problem.stock @ self._strides)
        self._offsets, kind = np.unique(self._strides @ problem.use, return_inverse=True)
        self._is_open, pattern = np.unique(
            problem.available(self._grid), axis=0, return_inverse=True
        )
        self._pattern = pattern.ravel()
        tallies = [problem.tally(prices) for prices in lists.prices]
        self._sales = np.array([t.sales for t in tallies]) @ np.eye(len(self._offsets))[kind]
        self._margins = np.array([t.margins.sum(axis=1) for t in tallies])
        legal = np.flatnonzero(_is_legal(problem, lists.prices))
        # Among equally good lists the first is taken, so that nothing is withdrawn for no reason.
        self._legal = legal[np.argsort((lists.choice[legal] == 0).sum(axis=1), kind="stable")]
        self._prices = lists.prices[self._legal]
        missing = (self._prices == NOT_OFFERED) & problem.space.must_offer
        self._barred = self._is_open @ missing.T

    def solve(self) -> bool:
        """Work backwards from the end of the season; False if the time limit ends first."""
        problem, choice = self._problem, self._lists.choice[self._legal]
        tables = [problem.transitions(count) for count in self._counts.tolist()]
        sizes = np.array([len(table) for table in tables])
        self._memory_strides, memories = _strides(sizes), math.prod(sizes.tolist())
        held = np.arange(memories)[:, None] // self._memory_strides % sizes
        after = np.array([t[held[:, [i]], choice[:, i]] for i, t in enumerate(tables)])
        # A move is a list together with the memory that it leaves.
        key = np.arange(len(choice)) * memories + np.tensordot(self._memory_strides, after, 1)
        is_allowed = (after >= 0).all(axis=0)
        moves, place = np.unique(key[is_allowed], return_inverse=True)
        move_of = np.full(key.shape, -1)
        move_of[is_allowed] = place
        self._decisions = np.zeros((problem.periods, len(self._grid), memories), dtype=np.uint16)
        values = self._final(memories)
        for period in reversed(range(problem.periods)):
            if clock.expired():
                return False
            earned = self._earned(period, values, self._legal[moves // memories], moves % memories)
            _choose(earned, move_of, self._barred, self._pattern, self._decisions[period], values)
            values = values[self._refilled] if problem.refills.any() else values
        values = values[:, self._memory(problem.start)].ravel()
        self.profit = float(values[self._start]) + problem.odd_salvage
        self.worth = values[self._start + self._strides * ~problem.refills] - values[self._start]
        return True

    def lists(self, period: int, left: Ints, is_open: Marks, history: History) -> Ints:
        return self._prices[self._decisions[period, left @ self._strides, self._memory(history)]]

    def _memory(self, history: History) -> Ints | int:
        if not self._problem.terms.has_memory:
            return 0
        return self._problem.memory(self.options, self._counts, *history[1:]) @ self._memory_strides

    def best_single(self) -> Ints:
        """The list that earns most if it stands for the whole season."""
        is_allowed = ~self._barred[self._pattern[self._start]] & self._problem.may_follow(
            self._prices
        )
        return self._prices[is_allowed][self.held(self._legal[is_allowed]).argmax()]

    def held(self, lists: Ints) -> Floats:
        """What each of these lists, by number, earns if it stands for the whole season."""
        values = self._final(len(lists))
        for period in reversed(range(self._problem.periods)):
            values = self._earned(period, values, lists, np.arange(len(lists)))[self._refilled]
        return values[self._start] + self._problem.odd_salvage

    def _final(self, columns: int) -> Floats:
        return np.repeat((self._grid @ self._problem.salvage)[:, None], columns, axis=1)

    @cached_property
    def _refilled(self) -> Ints:
        return np.where(self._problem.refills, self._problem.stock, self._grid) @ self._strides

    def _earned(self, period: int, later: Floats, lists: Ints, columns: Ints) -> Floats:
        """By stock and list, the profit from posting it now and then earning its `later`."""
        problem, choice = self._problem, self._lists.choice[lists]
        mixes, of_period = problem.mixes
        mix = mixes[of_period[period]]
        left_open = (self._is_open * _strides(self._counts + 1)) @ choice.T
        sales, margins = (mix @ self._sales)[left_open], (self._margins @ mix)[left_open]
        # Those who would buy under no list need not be counted.
        buyers = float(sales.sum(axis=2).max()) or 1.0
        weights = _weights(problem, problem.volume[period] * buyers)
        chances = np.ascontiguousarray(sales.transpose(0, 2, 1)) / buyers
        parts = weights, chances, margins / buyers, self._offsets, self._pattern
        earned = np.empty((len(later), len(lists)))
        _arrive(later, columns, *parts, np.zeros(len(lists)), earned)
        return earned


def _strides(shape: Ints) -> Ints:
    return np.cumprod([1, *shape[:0:-1].tolist()])[::-1][: len(shape)].astype(np.int64)


def _is_legal(problem: Problem, prices: Ints) -> NDArray[np.bool_]:
    """Which lists keep to the rules that tie items together."""
    space, offered = problem.space, prices != NOT_OFFERED
    cheaper, dearer, gap = links_of(space, np.ones(problem.items, dtype=bool), all_pairs=True)
    is_broken = offered[:, cheaper] & offered[:, dearer]
    is_legal = ~(is_broken & (prices[:, dearer] < prices[:, cheaper] + gap)).any(axis=1)
    for items, most in assortments(problem.market):
        is_legal &= offered[:, items].sum(axis=1) <= most
    if space.max_changes is not None:
        is_legal &= (prices != space.current).sum(axis=1) <= space.max_changes
    return is_legal


@lean_kernel
def _arrive(
    later: Floats,
    columns: Ints,
    weights: Floats,
    chances: Floats,
    margins: Floats,
    offsets: Ints,
    pattern: Ints,
    row: Floats,
    earned: Floats,
) -> None:
    """The sum over n of `weights[n]` times the profit with n arrivals to come, by Horner's rule."""
    beyond, moves = 0.0, range(len(columns))
    for count in range(len(weights) - 1, -1, -1):
        weight = weights[count]
        for state in range(len(pattern) - 1, -1, -1):  # a sale leads to one not yet updated
            own, is_open = earned[state], pattern[state]
            margin, only = margins[is_open], weight * later[state, 0]
            if count < len(weights) - 1:
                for move in moves:
                    row[move] = own[move] + beyond * margin[move]
                for kind in range(len(offsets)):
                    chance = chances[is_open, kind]
                    below = earned[max(state - offsets[kind], 0)]
                    for move in moves:
                        row[move] += chance[move] * (below[move] - own[move])
            if later.shape[1] == 1:
                for move in moves:
                    own[move] = row[move] + only
            else:
                for move in moves:
                    own[move] = row[move] + weight * later[state, columns[move]]
        beyond += weight


@lean_kernel
def _choose(
    earned: Floats,
    move_of: Ints,
    barred: NDArray[np.bool_],
    pattern: Ints,
    decisions: NDArray[np.uint16],
    values: Floats,
) -> None:
    """For each stock and memory, the best list that the rules allow, and what it earns."""
    for state in range(len(pattern)):
        own, is_barred = earned[state], barred[pattern[state]]
        for memory in range(len(move_of)):
            best, enough, moves = -1e300, -1e300, move_of[memory]
            for number in range(len(moves)):
                if moves[number] >= 0 and own[moves[number]] > enough and not is_barred[number]:
                    best, decisions[state, memory] = own[moves[number]], number
                    enough = best + 1e-12 * abs(best)
            values[state, memory] = best
