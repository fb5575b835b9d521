"""The annealing loop for known values: which move comes next, and what crossing a limit costs."""

import math

from envysim.compiling import lean_kernel
from envysim.kernels.records import NONE
from envysim.market.money import NOT_OFFERED
from envysim.pricing.lists.moves import aim, any_offered, nudged, propose
from envysim.pricing.lists.purchases import Holdings, Rule, best_options, touch, try_move
from envysim.pricing.lists.walk import Walk, below, uniform

__all__ = ["run"]

# The shares of the moves.
_TIES, _THRESHOLD, _ANY_ITEM, _TWO_PRICES, _WITH_A_TIE = 0.1, 0.2, 0.2, 0.15, 0.5

_MOVE_WORK = 15
_ROWS_PER_TIE_MOVE = 8
_FEWEST_MOVES = 16  # between two changes to the penalties
_RISE, _FALL, _WIDEST_RANGE = 1.02, 0.99, 1e4


@lean_kernel
def run(state: Holdings, walk: Walk, rule: Rule, work: int) -> None:
    """Try moves at the walk's temperature, for so much work. A move that is open is kept."""
    tally = state.tally[0]
    tally.work = 0
    while tally.work < work:
        tally.work += _MOVE_WORK
        has_ties, shuffled = tally.ties_matter and tally.n_tied > 0, NONE
        least = walk.parameters[0].temperature * math.log(uniform(walk))
        if walk.parameters[0].n_changed:
            least = -math.inf
            for place in range(tally.n_tied):
                touch(state, state.tied[place])
        elif has_ties and (tally.tie_moves_due > 0 or uniform(walk) < _TIES):
            tally.tie_moves_due = max(tally.tie_moves_due - 1, 0)
            for _ in range(1 + below(walk, 3)):
                row = state.tied[below(walk, tally.n_tied)]
                shuffled = row if uniform(walk) < 0.3 else shuffled
                touch(state, row)
        elif _propose(state, walk):
            if has_ties and uniform(walk) < _WITH_A_TIE:
                touch(state, state.tied[below(walk, tally.n_tied)])
        else:
            continue
        is_priced, begun = walk.parameters[0].n_changed > 0, tally.work
        if try_move(state, walk, rule, least, shuffled):
            _remember(state, walk)
            if is_priced:  # the other items' ties can now fill what room it left, or give way
                due = (tally.work - begun) // (_ROWS_PER_TIE_MOVE * _MOVE_WORK)
                tally.tie_moves_due = min(due, tally.n_tied)
        tally.price_moves += is_priced
        if tally.price_moves >= _FEWEST_MOVES + (len(state.limits) + len(walk.prices)) // 16:
            _adapt(state, walk)


@lean_kernel
def _propose(state: Holdings, walk: Walk) -> bool:
    """Open a small step, a random move, or one to the most that some row would pay for an item."""
    if uniform(walk) > state.tally[0].far_moves:
        for _ in range(1 + (uniform(walk) < _TWO_PRICES)):
            number = any_offered(walk)
            if not aim(walk, number, nudged(walk, number, max(walk.prices[number], 0))):
                return False
        return True
    if uniform(walk) > _THRESHOLD:
        return propose(walk) and (uniform(walk) > _TWO_PRICES or propose(walk))
    number = below(walk, len(walk.prices)) if uniform(walk) < _ANY_ITEM else any_offered(walk)
    item = state.items[number]
    if item.first_entry == item.end_entry:
        return False
    rank = int((item.end_entry - item.first_entry) * uniform(walk) ** 2)
    entry = state.column[item.first_entry + rank]
    elsewhere = best_options(state, walk, entry.row, 0, number)[0]
    return entry.value >= elsewhere and aim(walk, number, entry.value - elsewhere)


@lean_kernel
def _remember(state: Holdings, walk: Walk) -> None:
    tally = state.tally[0]
    if tally.n_crossed or tally.is_broken or tally.profit <= tally.best + 0.01:
        return
    tally.best, tally.n_best_ties = tally.profit, 0
    for item in range(len(walk.prices)):
        state.best_prices[item] = walk.prices[item]
    for place in range(tally.n_tied):
        row = state.rows[state.tied[place]]
        for pair in range(row.first_held, row.end_held):
            if state.pairs[pair].units:
                sale = state.best_ties[tally.n_best_ties]
                sale.pair, sale.units = pair, state.pairs[pair].units
                tally.n_best_ties += 1
    tally.work += tally.n_tied + len(walk.prices) // 16


@lean_kernel
def _adapt(state: Holdings, walk: Walk) -> None:
    """Raise the penalties of the crossed limits, or lower them all if none is crossed.

    However many limits there are, the walk then spends a fair share of its time within them all.
    """
    tally = state.tally[0]
    for number in range(len(state.limits)):
        limit = state.limits[number]
        if limit.room < 0:
            limit.weight = min(limit.weight * _RISE, limit.usual_weight * _WIDEST_RANGE)
        elif not tally.n_crossed:
            limit.weight = max(limit.weight * _FALL, limit.usual_weight / 100)
    tally.price_moves, tally.cheapest = 0, 2**62
    for item in range(len(walk.prices)):
        if walk.prices[item] != NOT_OFFERED:
            tally.cheapest = min(tally.cheapest, walk.prices[item])
