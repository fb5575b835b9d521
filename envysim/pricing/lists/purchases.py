"""What people of known values buy, kept up to date as a walk's prices change.

Between moves, everybody holds one of their best options. A row with several is *tied*: the seller
chooses for it, and may split it. The limits may be crossed at a penalty. Users' rules say only yes
or no, so those may not, once a list has been found that keeps to them.

A move is worked out beside the rows, which are written only if it is kept.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from envysim.compiling import by_reference, inlined, lean_kernel
from envysim.kernels.records import NONE
from envysim.market.compiled import Structures, misfits
from envysim.market.money import NOT_OFFERED, Ints
from envysim.pricing.lists.walk import Walk, below, keep, undo, uniform

__all__ = ["Holdings", "Rule", "best_options", "touch", "try_move"]

Rule = Callable[[], int]  # asks users' own tests about `copies`

_CAREFUL = 0.2  # the share of moves in which a tie does not start an item that costs to set up
_RULE_WORK = 600


@by_reference
class Holdings(NamedTuple):
    """Record arrays and work lists; `evaluator.py` names their fields. Money is in ticks."""

    rows: np.ndarray
    utility: Ints  # by row; apart from `rows`, since a move reads many and touches few
    pairs: np.ndarray  # by row, and then by falling value
    column: np.ndarray  # by item, and then by falling value
    pair_at: Ints  # by row and item; empty unless few of many items are on offer
    items: np.ndarray
    uses: np.ndarray  # by item: what it takes of each limit
    limits: np.ndarray  # the last stands for all machines and graphs
    copies: Ints  # as in `items`
    tied: Ints
    touched: Ints  # the rows of the open move
    moved: Ints  # the items whose copies it changes
    options: np.ndarray  # the touched rows' best pairs, and how many people take each
    tally: np.ndarray
    best_prices: Ints
    best_ties: np.ndarray  # what the tied rows buy at the best prices
    structures: Structures


@lean_kernel
def try_move(state: Holdings, walk: Walk, rule: Rule, least: float, shuffled: int) -> bool:
    """Close the open move, which may also have touched some tied rows.

    Args:
        least: Keep the move if it gains at least this much.
        shuffled: A touched row that is placed at random, or NONE.

    Returns:
        Whether it was kept.
    """
    tally = state.tally[0]
    profit, cheapest, copies = tally.profit, tally.cheapest, tally.copies
    tally.penalty = 0.0
    _touch_buyers(state, walk)
    structural, had = len(state.limits) - 1, state.limits[-1].room
    if _place_untied(state, walk):
        _place_ties(state, walk, rule, shuffled)
    if tally.structure_work:
        _set_room(state, structural, -float(_misfits(state)))
    gain = tally.profit - profit - tally.penalty
    if tally.is_broken:  # no profit counts until the users' rules hold, and making less helps
        gain = (copies - tally.copies) * walk.parameters[0].temperature
    is_kept = gain >= least
    if is_kept and tally.has_rule:
        tally.work += _RULE_WORK
        is_possible = rule() != 0
        is_kept = is_possible or tally.is_broken or least == -math.inf
        tally.is_broken = is_kept and not is_possible
    for step in range(tally.n_moved):
        item = state.items[state.moved[step]]
        if not is_kept:
            _make(state, state.moved[step], item.copies_before - item.copies)
        item.is_moved = 0
    if is_kept:
        _write_rows(state)
        keep(walk)
    else:
        for step in range(walk.parameters[0].n_changed):
            _set_margin(state, walk.changed[step], walk.before[walk.changed[step]])
        _set_room(state, structural, had)
        tally.profit, tally.cheapest = profit, cheapest
        undo(walk)
    tally.n_moved, tally.n_touched, tally.move = 0, 0, tally.move + 1
    return bool(is_kept)


@inlined
def touch(state: Holdings, number: int) -> None:
    """Have a row choose again in the open move."""
    row, tally = state.rows[number], state.tally[0]
    if row.move != tally.move:
        row.move, row.new_utility, row.new_pair = tally.move, state.utility[number], NONE
        state.touched[tally.n_touched] = number
        tally.n_touched += 1


@inlined
def best_options(
    state: Holdings, walk: Walk, number: int, first: int, without: int
) -> tuple[int, int]:
    """Write a row's best pairs into `options` from `first` on; return their utility and end."""
    row, tally, best, end = state.rows[number], state.tally[0], 0, first
    size, on_offer = row.end_pair - row.first_pair, walk.parameters[0].n_offered
    by_offer = len(state.pair_at) > 0 and 3 * on_offer < size
    for step in range(on_offer if by_offer else size):
        place = row.first_pair + step
        if by_offer:
            place = state.pair_at[number * len(walk.prices) + walk.offered[step]]
            if place == NONE:
                continue
        elif state.pairs[place].value - tally.cheapest < best:
            size = step
            break
        pair = state.pairs[place]
        price = walk.prices[pair.item]
        if pair.value - price >= best and price != NOT_OFFERED and pair.item != without:
            if pair.value - price > best:
                best, end = pair.value - price, first
            state.options[end].pair, state.options[end].units = place, 0
            end += 1
    tally.work += 1 + (on_offer if by_offer else size) // 4
    return best, end


@lean_kernel
def _touch_buyers(state: Holdings, walk: Walk) -> None:
    """Touch the rows for which a changed item was a best option, or now is."""
    tally = state.tally[0]
    for step in range(walk.parameters[0].n_changed):
        number = walk.changed[step]
        old, new, item = walk.before[number], walk.prices[number], state.items[number]
        if old == new:
            continue
        _set_margin(state, number, new)
        old, new = (2**62 if old == NOT_OFFERED else old), (2**62 if new == NOT_OFFERED else new)
        tally.cheapest, place = min(tally.cheapest, new), item.first_entry
        while place < item.end_entry and state.column[place].value >= min(old, new):
            entry = state.column[place]
            if entry.value - min(old, new) >= state.utility[entry.row]:
                row = state.rows[entry.row]
                touch(state, entry.row)
                if entry.value - new > row.new_utility:
                    row.new_utility, row.new_pair = entry.value - new, entry.pair
                elif entry.value - new == row.new_utility:
                    row.new_pair = NONE
            place += 1
        tally.work += (place - item.first_entry) // 3


@lean_kernel
def _place_untied(state: Holdings, walk: Walk) -> bool:
    """Take back what the touched rows hold, and serve those with one option. Is any row tied?"""
    tally, end, any_tied = state.tally[0], 0, False
    for step in range(tally.n_touched):
        row = state.rows[state.touched[step]]
        for place in range(row.first_held, row.end_held):
            if state.pairs[place].units:
                _note(state, state.pairs[place].item, -state.pairs[place].units)
        if row.envious:
            tally.profit += row.envious * tally.envy_penalty
        row.first_option, row.new_envious = end, 0
        if row.new_pair == NONE:
            row.new_utility, end = best_options(state, walk, state.touched[step], end, NONE)
        else:
            state.options[end].pair, state.options[end].units = row.new_pair, 0
            end += 1
        row.end_option = end
        may_go_without = row.new_utility == 0 or tally.envy_penalty < math.inf
        row.is_tied = end - row.first_option + may_go_without > 1
        any_tied |= row.is_tied != 0
        if end > row.first_option and not row.is_tied:
            state.options[end - 1].units = row.people
            _note(state, state.pairs[state.options[end - 1].pair].item, row.people)
    for step in range(tally.n_moved):
        item = state.items[state.moved[step]]
        _make(state, state.moved[step], item.change)
        item.change = 0
    tally.work += 4 * tally.n_touched + 2 * tally.n_moved
    return any_tied


@lean_kernel
def _place_ties(state: Holdings, walk: Walk, rule: Rule, shuffled: int) -> None:
    """Give tied people what gains most, first those who must buy."""
    tally, is_careful = state.tally[0], uniform(walk) < _CAREFUL
    unplaced = _misfits(state) if tally.structure_work else 0
    for turn in range(3):
        for step in range(tally.n_touched):
            number = state.touched[step]
            row = state.rows[number]
            own_turn = 0 if number == shuffled else 1 if row.new_utility else 2
            if not row.is_tied or turn != own_turn:
                continue
            left, is_random = row.people, number == shuffled
            idle = -tally.envy_penalty if row.new_utility else 0.0
            for place in range(row.first_option, row.end_option):
                state.options[place].most = left
            while left:
                if is_random:
                    chosen = row.first_option + below(walk, row.end_option - row.first_option)
                    chosen = NONE if idle > -math.inf and uniform(walk) < 0.5 else chosen
                    units = min(left, int((2 * left) ** uniform(walk)))
                else:
                    chosen, units = _most_gainful(state, number, left, idle, is_careful)
                is_random = False
                if chosen != NONE or idle == -math.inf:
                    spare = NONE if chosen == NONE else unplaced
                    left -= _serve(state, rule, max(chosen, row.first_option), units, spare)
                    continue
                left -= units
                if row.new_utility:
                    row.new_envious += units
                    tally.profit += units * idle


@lean_kernel
def _most_gainful(
    state: Holdings, number: int, left: int, idle: float, is_careful: bool
) -> tuple[int, int]:
    """The option whose next copy gains most, or NONE, and for how many people that holds."""
    row, best, chosen, units = state.rows[number], idle, NONE, left
    for place in range(row.first_option, row.end_option):
        option = state.options[place]
        item = state.items[state.pairs[option.pair].item]
        starts = is_careful and not item.copies
        gain, most = item.margin - starts * item.fixed_cost, float(min(left, option.most))
        for entry in range(item.first_use, item.end_use):
            use = state.uses[entry]
            limit = state.limits[use.limit]
            room = limit.room - (0.0 if item.copies or not (starts or use.each) else use.setup)
            gain -= limit.weight * (max(use.each - room, 0.0) - max(-limit.room, 0.0))
            if use.each and room > 0:
                most = min(most, max(room // use.each, 1.0))
        if gain > best and option.most:
            best, chosen, units = gain, place, int(most)
    state.tally[0].work += 3 * (row.end_option - row.first_option)
    return chosen, units


@lean_kernel
def _serve(state: Holdings, rule: Rule, place: int, units: int, unplaced: int) -> int:
    """Sell so many copies along an option, or else none, and then try half as many next time.

    Args:
        unplaced: The most misfits that may result; NONE sells the copies in any case.
    """
    option, tally = state.options[place], state.tally[0]
    number = state.pairs[option.pair].item
    _note(state, number, 0)
    _make(state, number, units)
    tally.work += _RULE_WORK * tally.has_rule
    if unplaced != NONE and (
        (tally.structure_work and _misfits(state) > unplaced) or (tally.has_rule and not rule())
    ):
        _make(state, number, -units)
        option.most = units // 2
        return 0
    option.units += units
    return units


@inlined
def _misfits(state: Holdings) -> int:
    state.tally[0].work += state.tally[0].structure_work
    return misfits(state.structures, state.copies)


@inlined
def _set_margin(state: Holdings, number: int, price: int) -> None:
    item = state.items[number]
    margin = price * item.after_tax - item.cost
    state.tally[0].profit += item.copies * (margin - item.margin)
    item.margin = margin


@inlined
def _note(state: Holdings, number: int, change: int) -> None:
    item, tally = state.items[number], state.tally[0]
    if not item.is_moved:
        item.is_moved, item.copies_before = 1, item.copies
        state.moved[tally.n_moved] = number
        tally.n_moved += 1
    item.change += change


@inlined
def _make(state: Holdings, number: int, more: int) -> None:
    item, tally = state.items[number], state.tally[0]
    started = int(item.copies + more > 0) - int(item.copies > 0)
    item.copies += more
    state.copies[number] = item.copies
    tally.copies += more
    tally.profit += more * item.margin - started * item.fixed_cost
    for entry in range(item.first_use, item.end_use):
        use = state.uses[entry]
        room = state.limits[use.limit].room - more * use.each - started * use.setup
        _set_room(state, use.limit, room)


@inlined
def _set_room(state: Holdings, number: int, room: float) -> None:
    limit, tally = state.limits[number], state.tally[0]
    tally.penalty += limit.weight * (max(-room, 0.0) - max(-limit.room, 0.0))
    tally.n_crossed += int(room < 0) - int(limit.room < 0)
    limit.room = room


@lean_kernel
def _write_rows(state: Holdings) -> None:
    tally = state.tally[0]
    for step in range(tally.n_touched):
        number = state.touched[step]
        row = state.rows[number]
        for place in range(row.first_held, row.end_held):
            state.pairs[place].units = 0
        state.utility[number], row.envious = row.new_utility, row.new_envious
        row.first_held, row.end_held = row.end_pair, row.first_pair
        for place in range(row.first_option, row.end_option):
            option = state.options[place]
            if option.units:
                state.pairs[option.pair].units = option.units
                row.first_held = min(row.first_held, option.pair)
                row.end_held = max(row.end_held, option.pair + 1)
        if row.is_tied and row.place == NONE:
            row.place, state.tied[tally.n_tied] = tally.n_tied, number
            tally.n_tied += 1
        elif not row.is_tied and row.place != NONE:
            tally.n_tied -= 1
            last = state.tied[tally.n_tied]
            state.tied[row.place], state.rows[last].place = last, row.place
            row.place = NONE
    tally.work += tally.n_touched
