"""Whether posted prices can be envy-free at all.

They can exactly when everyone with a positive utility can be given a first choice within the
limits. Only ties between first choices make that hard: it is then a packing problem.
"""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from envysim import clock, size_limits
from envysim.market.money import TICKS, Ints
from envysim.pricing.lists.allocation import ChoiceSets, assign, copies_of
from envysim.pricing.rationing import Rationing

__all__ = ["Clearing", "clear"]

_NODES = 200  # spent on the profit of an envy-free production; its existence has no such limit
# A user's own rule can only be tried case by case: so often for any production, and for the best.
_MOST_TESTS, _MOST_TESTS_FOR_PROFIT = 200_000, 20_000


class Clearing(NamedTuple):
    """Whether the prices can be envy-free (None if undecided), and a production that shows it.

    `is_best` says that no other such production earns more.
    """

    possible: bool | None
    copies: Ints | None = None
    is_best: bool = False


def clear(rationing: Rationing) -> Clearing:
    """Decide it. Only a time limit or a user's own rule can leave the question open."""
    supply, gain = rationing.market.supply, rationing.gain.astype(float)
    choices = ChoiceSets(rationing.table.where(rationing.first_choices), rationing.best > 0)
    found = assign(supply, choices, gain, rationing.fixed_costs, nodes=_NODES)
    is_best = found.is_proved
    if found.sales is None and not found.is_proved and not supply.unmodelled:
        found = assign(supply, choices, 0 * gain, nodes=None)
    if found.is_impossible:
        return Clearing(False)
    copies = None if found.sales is None else copies_of(found.sales, len(gain))
    if copies is not None and _satisfies(rationing, copies):
        return Clearing(True, copies, is_best)
    verdict = _ask_oracle(rationing) if supply.unmodelled else Clearing(None)
    if verdict.possible is False or verdict.is_best:
        return verdict
    return _try_all(rationing, choices, verdict.copies)


def _satisfies(rationing: Rationing, copies: Ints) -> bool:
    row, _, units = rationing.hand_out(copies, rationing.first_choices)
    needy = rationing.best > 0
    return bool(units[needy[row]].sum() == rationing.table.counts[needy].sum())


def _ask_oracle(rationing: Rationing) -> Clearing:
    """Serve most of those who must buy, and then gain most: exact for a declared matroid."""
    table, needy = rationing.table, rationing.best > 0
    must, people = needy[table.row], int(table.counts[needy].sum())
    answer = rationing.heaviest((rationing.first_choices & must).astype(np.int64))
    if not _satisfies(rationing, answer.copies):
        return Clearing(False if answer.bound is not None and answer.bound < people else None)
    gain = rationing.gain // max(int(np.gcd.reduce(rationing.gain)), 1)
    a_buyer = 2 * int(abs(gain).max()) * table.n_buyers + 1  # outweighs all gains together
    if (
        2 * a_buyer
        <= min(size_limits.AMOUNT, size_limits.TOTAL_VALUE / max(table.n_people, 1)) * TICKS
    ):
        weights = np.where(rationing.first_choices, a_buyer * must + gain[table.item], 0)
        best = rationing.heaviest(weights)
        if _satisfies(rationing, best.copies):
            is_best = best.alpha == 1 and not np.any(rationing.fixed_costs)
            return Clearing(True, best.copies, is_best)
    return Clearing(True, answer.copies)


def _try_all(rationing: Rationing, choices: ChoiceSets, best: Ints | None) -> Clearing:
    """Assign one person after another, backing up from a production that is refused."""
    sizes = np.diff(choices.table.row_start)
    rows = np.flatnonzero(sizes > choices.needy)  # all but those who have no choice
    (crowds, must_buy), _ = choices.crowds(rows[np.argsort(~choices.needy[rows], kind="stable")])
    ends, needy = [0, *np.cumsum(crowds.counts).tolist()], crowds.counts[must_buy].sum()
    stack, seen = [(0, copies_of(choices.forced(), crowds.n_items))], set[tuple[int, bytes]]()
    while stack:
        assigned, copies = stack.pop()
        if assigned >= needy:
            best = copies if best is None else max(best, copies, key=rationing.profit)
        if len(seen) > (_MOST_TESTS if best is None else _MOST_TESTS_FOR_PROFIT) or clock.expired():
            return Clearing(None if best is None else True, best)
        if assigned == ends[-1]:
            continue
        place = bisect_right(ends, assigned) - 1
        steps = [] if must_buy[place] else [(ends[place + 1], copies)]
        items = crowds.item[crowds.row_start[place] : crowds.row_start[place + 1]]
        for item in sorted(items.tolist(), key=rationing.gain.__getitem__):
            steps.append((assigned + 1, copies + (np.arange(len(copies)) == item)))
        for count, more in steps:
            if (key := (count, more.tobytes())) not in seen:
                seen.add(key)
                if rationing.market.supply.allows(more):
                    stack.append((count, more))
    return Clearing(best is not None, best, best is not None)
