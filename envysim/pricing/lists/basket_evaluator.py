"""The search's objective where people fill baskets, and the moves that deals and discounts need."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from envysim.compiling import by_reference, inlined, lean_kernel
from envysim.demand.choices import Floats
from envysim.demand.till import (
    Shoppers,
    Till,
    choose,
    clear,
    copy_line,
    new_till,
    overdraft,
    post,
    ration,
    ring_up,
)
from envysim.kernels.records import Record, Records, filled, record
from envysim.market.market import Market
from envysim.market.money import NOT_OFFERED, TICKS, Ints
from envysim.market.offers import NOTHING
from envysim.pricing.lists.annealing import Found
from envysim.pricing.lists.moves import aim, nudged
from envysim.pricing.lists.smooth_moves import any_move
from envysim.pricing.lists.walk import Walk, below, keep, n_changed, put, put_all, undo, uniform

__all__ = ["BasketEvaluator"]

_STATE = record(
    "is_steered forbids_envy unit n_touched",
    "",
    "envy_cost change_cost spread precision weight least_weight value excess best "
    "least new_value new_excess",
)
_OFFER_MOVES, _CATEGORY_MOVES = 0.12, 0.05  # their shares of all moves
_STIFFENING = 1.01  # of the charge for crossing a limit, with each move that ends beyond one
_ASKING = 600  # part of the work of a move that Python must test
_MEMORY = record("key", "", "value excess")
_SLOTS, _MULTIPLIER, _MODULUS = 16_381, 1_000_003, 2**42 - 11
_LEFTOVERS = 1.0  # a newsvendor loses about this times σ · margin · cost / price


@by_reference
class _Books(NamedTuple):
    """Each row's first choice is kept in one of two banks of lines, and tried anew in the other."""

    till: Till
    by_item: Floats  # the values, by item and row
    line: Ints  # by row
    is_concerned: NDArray[np.bool_]
    touched: Ints
    memory: Records
    fixed: Floats
    sold: Floats  # by item, after rationing
    saved: Floats  # the till's totals before the open move, and before rationing
    best_prices: Ints
    state: Records


class BasketEvaluator:
    """An `Evaluator` of profit in ticks, less charges for envy and for changes to today's list.

    Args:
        market: The offers, costs and limits.
        walk: Over the offers.
        shoppers: In their order of arrival.
        margin: Roughly what is at stake in one sale.
        settings: `is_steered` leaves ties to the seller. `forbids_envy` counts no list as best
            that crosses a limit; otherwise each envious person costs `envy_cost`. `spread` is the
            variance of sales over their mean, where stock is made ahead. New prices are multiples
            of `unit`, within a `precision`.

    Attributes:
        move_work: About the work of one move.
    """

    def __init__(
        self, market: Market, walk: Walk, shoppers: Shoppers, margin: float, **settings: float
    ) -> None:
        self.walk, self._supply, size = walk, market.supply, len(shoppers.people)
        till = new_till(market, shoppers, None, market.supply, size, banks=2)
        self._books = _Books(
            till,
            till.shoppers.values.T.copy(),
            till.tally["most_lines"][0] + 1 + 2 * np.arange(size),
            np.zeros(size, dtype=bool),
            np.zeros(size, dtype=np.int64),
            filled(_MEMORY, _SLOTS, value=math.inf),
            market.fixed_cost_ticks.astype(float),
            np.zeros(len(market.items)),
            np.zeros((2, len(till.items) + len(till.limits) + 1)),
            walk.prices.copy(),
            filled(_STATE, 1, weight=margin, least_weight=margin, **settings),
        )
        self._refused: dict[bytes, float] = {}
        # The share of rows that choose again. A deal or a discount concerns nearly all of them.
        concerned = 0.2 + 2 * _OFFER_MOVES * (len(market.offers) > len(market.items))
        each = 1 + 0.4 * concerned * len(till.members) + 2 * bool(len(till.limits))
        self.move_work = 100 + size * each
        self.move_work += _ASKING * bool(self._supply.others)

    @property
    def best(self) -> Found:
        """The best list since `load`."""
        return Found(float(self._books.state["best"][0]), self._books.best_prices.copy())

    @property
    def sold(self) -> Floats:
        """The sales of our items under the list that was last tried."""
        return self._books.sold.copy()

    def load(self, found: Found) -> None:
        """Take up a list, without any deal that saves nothing and may go."""
        put_all(self.walk, np.array(found.prices))
        self._books.state[["best", "least"]] = -math.inf, -math.inf
        _evaluate(self._books, self.walk, True)
        _decide(self._books, self.walk, self._beyond_other_limits())

    def run(self, work: int) -> None:
        """Try moves at the walk's temperature."""
        moves = 1 + int(work / self.move_work)
        if not self._supply.others:
            return _run(self._books, self.walk, moves)
        for _ in range(moves):
            if _try(self._books, self.walk):
                _decide(self._books, self.walk, self._beyond_other_limits())

    def _beyond_other_limits(self) -> float:
        """The copies that machines, graphs and users' rules refuse. They are tested in Python."""
        supply, sold = self._supply, np.rint(self._books.sold).astype(np.int64)
        if not supply.others or self._books.state["new_value"][0] < self._books.state["least"][0]:
            return 0.0
        if (key := sold.tobytes()) not in self._refused:
            fitting = sold if supply.others_allow(sold) else supply.fit(sold)
            self._refused[key] = float((sold - fitting).sum())
        return self._refused[key]


@lean_kernel
def _run(books: _Books, walk: Walk, moves: int) -> None:
    for _ in range(moves):
        if _try(books, walk):
            _decide(books, walk, 0.0)


@lean_kernel
def _try(books: _Books, walk: Walk) -> bool:
    """Open a move and evaluate it. The Metropolis test is drawn first, to spare hopeless ones."""
    state, till, lot = books.state[0], books.till, uniform(walk)
    ours, priced = till.tally[0].n_items, len(walk.prices) - len(till.asked) + 1
    if lot < _OFFER_MOVES and len(walk.prices) > ours:
        is_open = _move_offer(till, walk, ours + below(walk, len(walk.prices) - ours))
    elif lot > 1 - _CATEGORY_MOVES:
        is_open = _move_category(till, walk, below(walk, ours))
    else:
        is_open = any_move(walk, state.precision)
        for entry in range(priced, len(walk.prices) if n_changed(walk) > 1 else 0):
            is_open = is_open and aim(walk, entry, walk.before[entry])  # a share is no price
    for step in range(n_changed(walk)):
        entry = walk.changed[step]
        price, item, unit = walk.prices[entry], walk.items[entry], state.unit
        is_new = price > item.low and price != item.current and price != walk.before[entry]
        if is_open and is_new and item.period == 1 and price % unit and price < item.high:
            is_open = aim(walk, entry, (price + unit * (price > walk.before[entry])) // unit * unit)
    if not is_open:
        return False
    state.least = state.value - state.weight * state.excess
    state.least += walk.parameters[0].temperature * math.log(uniform(walk))
    known = _remembered(books, walk)
    if known.value - state.weight * known.excess < state.least:
        undo(walk)
        return False
    _evaluate(books, walk, False)
    known.value, known.excess = state.new_value, state.new_excess
    return True


@lean_kernel
def _move_offer(till: Till, walk: Walk, entry: int) -> bool:
    """Set a deal or a discount anew. Either pays best beside higher prices, so raise those too."""
    ours, priced = till.tally[0].n_items, len(walk.prices) - len(till.asked) + 1
    was, lot, end = walk.prices[entry], uniform(walk), priced
    if entry < priced:
        price, end = int(_dearest(till, walk, entry) * (1 - 0.5 * uniform(walk) ** 2)), ours
        change = 0.2 * uniform(walk)
    else:
        price = int((walk.items[entry].high + TICKS // 20) * uniform(walk))
        change = (price - max(was, 0)) / TICKS * uniform(walk)
    if price <= 0 or (was != NOT_OFFERED and uniform(walk) < 0.2):
        price, change = NOT_OFFERED, -0.15 * uniform(walk)
    for other in range(end if lot < 0.6 else 0):
        before = walk.before[other]
        if before != NOT_OFFERED and not aim(walk, other, max(int(before * (1 + change)), 0)):
            return False
    return aim(walk, entry, price)


@lean_kernel
def _move_category(till: Till, walk: Walk, item: int) -> bool:
    """Move a category's prices by one amount, and perhaps those of its deals."""
    ours, category, was = till.tally[0].n_items, till.category[item], walk.prices[item]
    step, with_deals = nudged(walk, item, max(was, 0)) - was, uniform(walk) < 0.5
    for entry in range(ours + till.ends[2] - till.ends[1] if was != NOT_OFFERED else 0):
        moves = entry < ours and till.category[entry] == category
        if entry >= ours and with_deals:
            deal = till.best[till.ends[1] + entry - ours]
            for part in till.members[deal.first : deal.end]:
                moves |= till.category[till.members[till.best[part].first]] == category
        before = walk.before[entry]
        if moves and before != NOT_OFFERED and not aim(walk, entry, max(before + step, 0)):
            return False
    return n_changed(walk) > 0


@lean_kernel
def _dearest(till: Till, walk: Walk, entry: int) -> int:
    """The most that a deal's parts cost singly; 0 if one of them is not on offer."""
    deal, total = till.best[till.ends[1] + entry - till.tally[0].n_items], 0
    for part in till.members[deal.first : deal.end]:
        top = NOT_OFFERED
        for item in till.members[till.best[part].first : till.best[part].end]:
            top = max(top, walk.prices[item])
        if top == NOT_OFFERED:
            return 0
        total += top
    return total


@lean_kernel
def _evaluate(books: _Books, walk: Walk, is_fresh: bool) -> None:
    """Let the rows that the open move concerns choose again, and work out the objective."""
    state, till, parameters = books.state[0], books.till, walk.parameters[0]
    ours, state.new_excess, state.n_touched = till.tally[0].n_items, 0.0, 0
    for entry in range(ours, ours + till.ends[2] - till.ends[1]):
        if walk.prices[entry] >= _dearest(till, walk, entry):  # it saves nobody anything
            must_stay = walk.items[entry].must_offer or parameters.changes >= parameters.max_changes
            if must_stay:
                state.new_excess += 1
            else:
                put(walk, entry, NOT_OFFERED)
    post(till, walk.prices)
    _save(till, books.saved[0])
    books.is_concerned[:] = is_fresh
    if is_fresh:
        clear(till)
    for entry in walk.changed[: parameters.n_changed]:
        if walk.prices[entry] != walk.before[entry]:
            _mark_concerned(books, entry, walk.before[entry], walk.prices[entry])
    for row in range(len(books.line)):
        old = books.line[row]
        if books.is_concerned[row]:
            new = _other_bank(books, row)
            choose(till, row, new)
            ring_up(till, old, 0.0 if is_fresh else -till.lines[old].people)
            ring_up(till, new, till.lines[new].people)
            books.line[row], books.touched[state.n_touched] = new, row
            state.n_touched += 1
    state.new_value = _profit(books) - state.change_cost * parameters.changes
    if overdraft(till) and (state.new_value >= state.least or not state.forbids_envy):
        _save(till, books.saved[1])
        for row in range(len(books.line)):
            copy_line(till, books.line[row], row)
        ration(till, len(books.line), state.is_steered == 1, not state.forbids_envy)
        charges = state.change_cost * parameters.changes + state.envy_cost * till.tally[0].envy
        state.new_value = _profit(books) - charges
        state.new_excess += overdraft(till)
        _restore(till, books.saved[1])


@lean_kernel
def _mark_concerned(books: _Books, entry: int, was: int, price: int) -> None:
    """Mark the rows that use an offer whose entry changes, and those that might now prefer it."""
    till, lines, marks = books.till, books.line, books.is_concerned
    asked, groups, items, deals = till.asked, till.shoppers.group, till.item, till.deal
    ours, discount = till.tally[0].n_items, entry - len(books.best_prices) + len(asked)
    is_cheaper = price != NOT_OFFERED and (was == NOT_OFFERED or price < was)
    if discount > 0:
        for row in range(len(marks)):
            marks[row] |= groups[row] == discount
    elif is_cheaper and (entry >= ours or was == NOT_OFFERED):
        marks[:] = True
    elif entry >= ours:
        deal = till.best[till.ends[1] + entry - ours]
        category = till.category[till.members[till.best[till.members[deal.first]].first]]
        for row in range(len(marks)):
            marks[row] |= deals[lines[row], category] == entry
    else:
        category, values = till.category[entry], books.by_item
        for row in range(len(marks)):
            held, least = items[lines[row], category], 0.0
            if is_cheaper and held != NOTHING and deals[lines[row], category] == NOTHING:
                least = values[held, row] - asked[groups[row], held]
            is_tempted = is_cheaper and values[entry, row] - asked[groups[row], entry] >= least
            marks[row] |= is_tempted or held == entry


@inlined
def _other_bank(books: _Books, row: int) -> int:
    first = books.till.tally[0].most_lines + 1
    return int(first + ((books.line[row] - first) ^ 1))


@lean_kernel
def _save(till: Till, saved: Floats) -> None:
    saved[-1] = till.tally[0].revenue
    for place in range(len(till.items)):
        saved[place] = till.items[place].sold
    for place in range(len(till.limits)):
        saved[len(till.items) + place] = till.limits[place].room


@lean_kernel
def _restore(till: Till, saved: Floats) -> None:
    till.tally[0].revenue = saved[-1]
    for place in range(len(till.items)):
        till.items[place].sold = saved[place]
    for place in range(len(till.limits)):
        till.limits[place].room = saved[len(till.items) + place]


@inlined
def _remembered(books: _Books, walk: Walk) -> Record:
    """The list's slot in a hash table of objectives. On a coarse grid, most lists come again."""
    key = 0
    for price in walk.prices:
        key = (key * _MULTIPLIER + price + 2) % _MODULUS
    slot = books.memory[key % len(books.memory)]
    if slot.key != key:
        slot.key, slot.value, slot.excess = key, math.inf, 0.0
    return slot


@lean_kernel
def _profit(books: _Books) -> float:
    profit, spread = books.till.tally[0].revenue, books.state[0].spread
    for number in range(len(books.sold)):
        item, price = books.till.items[number], books.till.asked[0, number]
        books.sold[number] = item.sold
        if item.sold > 0:
            profit -= item.sold * item.cost + books.fixed[number] * min(item.sold, 1)
            margin = max(1 - item.cost / max(price * item.kept, 1), 0)
            profit -= _LEFTOVERS * math.sqrt(spread * item.sold) * margin * item.cost
    return float(profit)


@lean_kernel
def _decide(books: _Books, walk: Walk, refused: float) -> None:
    """Keep the open move or undo it. `refused` copies lie beyond the limits that Python tests."""
    state, till = books.state[0], books.till
    excess = state.new_excess + refused * state.forbids_envy
    value = state.new_value - refused * state.least_weight * 2 * (1 - state.forbids_envy)
    if value - state.weight * excess >= state.least:
        keep(walk)
        state.value, state.excess = value, excess
        if not excess and value > state.best:
            state.best = value
            for entry in range(len(walk.prices)):
                books.best_prices[entry] = walk.prices[entry]
    else:
        undo(walk)
        for row in books.touched[: state.n_touched]:
            books.line[row] = _other_bank(books, row)
        _restore(till, books.saved[0])
    weight = state.weight * _STIFFENING if state.excess else state.weight / _STIFFENING
    state.weight = min(max(weight, state.least_weight), 1e6 * state.least_weight)
