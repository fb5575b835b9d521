"""The search over price lists and stock together, on drawn rounds.

A price and its stock must move together, so a move of a price mostly takes the stock along by the
sales that it wins or loses. Limits are priced by an augmented Lagrangian, so that one item can
move at a time; the last stretch of a search keeps to them strictly.
"""

import math
from typing import NamedTuple

import numpy as np

from envysim.compiling import by_reference, inlined, lean_kernel
from envysim.demand.incremental import Lines, commit, reprice, restock, roll_back, settle
from envysim.kernels.records import Records
from envysim.market.money import NOT_OFFERED, Ints
from envysim.pricing.lists.accounts import Books, Costing, objective
from envysim.pricing.lists.annealing import Found
from envysim.pricing.lists.moves import any_offered
from envysim.pricing.lists.smooth_moves import any_move
from envysim.pricing.lists.walk import Walk, accepts, keep, n_changed, set_prices, undo, uniform

__all__ = ["StockEvaluator"]

_STOCK_ALONE, _FOLLOWS = 0.3, 0.75  # shares of the moves
_TRADES, _STRICT_TRADES = 0.15, 0.7  # of the moves, those in which a second item makes room
_MULTIPLIER_STEP = 0.4
_FINISHED = -1
_SAME_STOCK = np.zeros(0, dtype=np.int64)


@by_reference
class _Best(NamedTuple):
    prices: Ints
    copies: Ints


class StockEvaluator:
    """Mean profit over some rounds, in ticks, less the charges in `accounts`.

    A `Found` holds the stock, in blocks, as its `state`.
    """

    def __init__(self, walk: Walk, lines: Lines, accounts: Costing) -> None:
        self.walk, self._lines, self._accounts = walk, lines, accounts
        self._books, size = accounts.books, len(walk.prices)
        self._best = _Best(np.zeros(size, dtype=np.int64), np.zeros(size, dtype=np.int64))
        self.rounds = int(lines.tally["rounds"][0])
        self.move_work = (
            40 + 2 * len(lines.pairs) // max(size, 1) + len(lines.lines) // max(size, 1)
        )

    @property
    def latest(self) -> Found:
        """Where the walk stands, whether that keeps to the limits or not."""
        value = float(self._books.parameters["profit"][0])
        return Found(value, self.walk.prices.copy(), self._lines.items["copies"].copy())

    @property
    def best(self) -> Found:
        value = float(self._books.parameters["best"][0])
        return Found(value, self._best.prices.copy(), self._best.copies.copy())

    @property
    def sold(self) -> Ints:
        """Each item's sales in all the rounds, where the walk stands."""
        return self._lines.items["sold"].copy()

    def load(self, found: Found) -> None:
        set_prices(self.walk, found.prices)
        self._books.parameters["best"] = -np.inf
        _run(self.walk, self._lines, self._books, self._best, np.array(found.state, np.int64), 0)

    def run(self, work: int) -> None:
        state, moves = (self.walk, self._lines, self._books, self._best), 1 + work // self.move_work
        # The kernel comes back with a move open if a limit that is not linear has to allow it.
        while (moves := _run(*state, _SAME_STOCK, moves)) != _FINISHED:
            _close(*state, self._accounts.others_allow(self._lines.items["copies"]))
        limits = self._books.limits
        step = _MULTIPLIER_STEP * self._books.parameters["stiffness"] * (limits["used"] - 1)
        limits["multiplier"] = np.maximum(limits["multiplier"] + step, 0)


@lean_kernel
def _take_up(walk: Walk, lines: Lines, books: Books, best: _Best, copies: Ints) -> None:
    for item in range(len(copies)):
        reprice(lines, item, walk.prices[item])
        restock(lines, item, copies[item] if walk.prices[item] != NOT_OFFERED else 0)
    settle(lines)
    _measure(walk, lines, books)
    _close(walk, lines, books, best, True)


@lean_kernel
def _measure(walk: Walk, lines: Lines, books: Books) -> None:
    books.parameters[0].trial = objective(walk, lines, books)


@lean_kernel
def _run(walk: Walk, lines: Lines, books: Books, best: _Best, copies: Ints, moves: int) -> int:
    """Take up any `copies`, and try some moves. One entry for both is compiled only once."""
    parameters = books.parameters[0]
    if len(copies):
        _take_up(walk, lines, books, best, copies)
    _measure(walk, lines, books)
    parameters.score = parameters.trial
    for left in range(moves - 1, -1, -1):
        is_open = _open(walk, lines, books)
        if is_open:
            settle(lines)
            _measure(walk, lines, books)
        is_kept = is_open and accepts(walk, parameters.trial - parameters.score)
        if is_kept and parameters.asks and _has_grown(lines):
            return left
        _close(walk, lines, books, best, is_kept)
    _measure(walk, lines, books)
    return _FINISHED


@lean_kernel
def _close(walk: Walk, lines: Lines, books: Books, best: _Best, is_kept: bool) -> None:
    parameters = books.parameters[0]
    if not is_kept:
        roll_back(lines)
        undo(walk)
        return
    commit(lines)
    keep(walk)
    parameters.score = parameters.trial
    if parameters.fits and parameters.profit > parameters.best:
        parameters.best = parameters.profit
        for item in range(len(walk.prices)):
            best.prices[item], best.copies[item] = walk.prices[item], lines.items[item].copies


@inlined
def _open(walk: Walk, lines: Lines, books: Books) -> bool:
    parameters, goods = books.parameters[0], books.goods
    moves_stock = parameters.has_stock and (parameters.holds_prices or uniform(walk) < _STOCK_ALONE)
    if moves_stock:
        item = any_offered(walk)
        reach = math.sqrt(lines.items[item].copies + 1) + 0.1 * lines.items[item].copies
        step = (1 + int(reach * uniform(walk) ** 3)) * (1 if uniform(walk) < 0.5 else -1)
        added = _add_stock(walk, lines, goods, item, step)
    elif parameters.holds_prices or not any_move(walk, parameters.precision):
        return False
    else:
        added = 0
        for step in range(n_changed(walk)):
            item = walk.changed[step]
            if walk.prices[item] != walk.before[item]:
                goods[item].sold_before = lines.items[item].sold
        for step in range(n_changed(walk)):
            item = walk.changed[step]
            if walk.prices[item] != walk.before[item]:
                reprice(lines, item, walk.prices[item])
                added += lines.items[item].copies - lines.items[item].logged_copies
        follows = uniform(walk) < _FOLLOWS
        for step in range(n_changed(walk)):
            item = walk.changed[step]
            is_new = walk.before[item] == NOT_OFFERED
            if walk.prices[item] != walk.before[item] and (follows or is_new):
                more = (lines.items[item].sold - goods[item].sold_before) / lines.tally[0].rounds
                more *= 0.3 + uniform(walk) if is_new else 1.0
                added += _add_stock(walk, lines, goods, item, math.floor(more + uniform(walk)))
    share = _STRICT_TRADES if parameters.is_strict or parameters.asks else _TRADES
    is_limited = len(books.limits) or parameters.asks
    if added and parameters.has_stock and is_limited and uniform(walk) < share:
        step = math.floor(-added * 2.0 ** (2 * uniform(walk) - 1) + uniform(walk))
        _add_stock(walk, lines, goods, any_offered(walk), step)
    return bool(added or not moves_stock)


@lean_kernel
def _add_stock(walk: Walk, lines: Lines, goods: Records, item: int, more: int) -> int:
    """Change an offered item's stock as far as it can go, and return by how much."""
    if walk.prices[item] == NOT_OFFERED:
        return 0
    had = lines.items[item].copies
    restock(lines, item, min(max(had + more, goods[item].least), goods[item].most))
    return int(lines.items[item].copies - had)


@inlined
def _has_grown(lines: Lines) -> bool:
    for step in range(lines.tally[0].items):
        item = lines.items[lines.logged_items[step]]
        if item.copies > item.logged_copies:
            return True
    return False
