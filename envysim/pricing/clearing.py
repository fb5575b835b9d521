"""Whether posted prices can be envy-free at all.

They can exactly when everyone with a positive utility can be given a first choice within the
limits. Only ties between first choices make that hard: it is then a packing problem.
"""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from envysim import clock, size_limits
from envysim.market.money import TICKS, Ints
from envysim.oracles.program import Program, Solution
from envysim.oracles.supply_rows import add_supply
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


class _Crowd(NamedTuple):
    """People with the same first choices."""

    items: tuple[int, ...]
    people: int
    must_buy: bool


def clear(rationing: Rationing) -> Clearing:
    """Decide it. Only a time limit or a user's own rule can leave the question open."""
    supply, crowds = rationing.market.supply, _crowds(rationing)
    forced = np.zeros(len(rationing.prices), dtype=np.int64)
    for crowd in crowds:
        if crowd.must_buy and len(crowd.items) == 1:
            forced[crowd.items[0]] += crowd.people
    if not supply.allows(forced):
        return Clearing(False)

    found = _solve(rationing, crowds, _NODES)
    is_best = found.finished
    if found.values is None and not found.finished:
        found = _solve(replace(rationing, gain=0 * rationing.gain, fixed_costs=0), crowds, None)
    if found.values is None and found.finished:
        return Clearing(False)
    if found.values is not None:
        copies = np.rint(found.values[: len(forced)]).astype(np.int64)
        if supply.allows(copies) and _satisfies(rationing, copies):
            return Clearing(True, copies, is_best)
    verdict = _ask_oracle(rationing) if supply.unmodelled else Clearing(None)
    if verdict.possible is False or verdict.is_best:
        return verdict
    return _try_all(rationing, forced, crowds, verdict.copies)


def _crowds(rationing: Rationing) -> list[_Crowd]:
    table = rationing.table.where(rationing.first_choices)
    items, starts = table.item.tolist(), table.row_start.tolist()
    people: dict[tuple[tuple[int, ...], bool], int] = defaultdict(int)
    rows = zip(starts, starts[1:], table.counts.tolist(), rationing.best.tolist(), strict=False)
    for start, end, count, best in rows:
        if end > start:
            people[tuple(items[start:end]), best > 0] += count
    return [_Crowd(choices, count, must) for (choices, must), count in people.items()]


def _solve(rationing: Rationing, crowds: list[_Crowd], nodes: int | None) -> Solution:
    """Whole copies, and flows from crowds to items, which can then be made whole as well."""
    supply, gain = rationing.market.supply, rationing.gain
    program, size, unit = Program(), len(gain), max(abs(gain).max(), 1)
    copies = program.add_columns(gain / unit, upper=supply.most, integer=True)
    fixed = np.broadcast_to(rationing.fixed_costs, size)
    if len(costly := np.flatnonzero(fixed)):
        is_made = program.add_columns(-fixed[costly] / unit, upper=1, integer=True)
        rows = np.arange(len(costly))
        links = (rows, copies[costly], 1), (rows, is_made, -supply.most[costly])
        program.add_rows(len(costly), *links, upper=0)
    source = np.repeat(np.arange(len(crowds)), [len(crowd.items) for crowd in crowds])
    target = np.array([item for crowd in crowds for item in crowd.items], dtype=np.int64)
    flows = program.add_columns(np.zeros(len(target)))
    least = [crowd.people * crowd.must_buy for crowd in crowds]
    program.add_rows(len(crowds), (source, flows, 1), lower=least, upper=[c.people for c in crowds])
    program.add_rows(size, (target, flows, 1), (np.arange(size), copies, -1), lower=0, upper=0)
    add_supply(program, supply, copies)
    return program.solve(nodes=nodes)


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


def _try_all(
    rationing: Rationing, forced: Ints, crowds: list[_Crowd], best: Ints | None
) -> Clearing:
    """Assign one person after another, backing up from a production that is refused."""
    tied = sorted((c for c in crowds if len(c.items) > 1 or not c.must_buy), key=_is_optional)
    ends = list(accumulate((crowd.people for crowd in tied), initial=0))
    needy = sum(crowd.people for crowd in tied if crowd.must_buy)
    stack, seen = [(0, forced)], set[tuple[int, bytes]]()
    while stack:
        assigned, copies = stack.pop()
        if assigned >= needy:
            best = copies if best is None else max(best, copies, key=rationing.profit)
        if len(seen) > (_MOST_TESTS if best is None else _MOST_TESTS_FOR_PROFIT) or clock.expired():
            return Clearing(None if best is None else True, best)
        if assigned == ends[-1]:
            continue
        place = bisect_right(ends, assigned) - 1
        steps = [] if tied[place].must_buy else [(ends[place + 1], copies)]
        for item in sorted(tied[place].items, key=rationing.gain.__getitem__):
            steps.append((assigned + 1, copies + (np.arange(len(copies)) == item)))
        for count, more in steps:
            if (key := (count, more.tobytes())) not in seen:
                seen.add(key)
                if rationing.market.supply.allows(more):
                    stack.append((count, more))
    return Clearing(best is not None, best, best is not None)


def _is_optional(crowd: _Crowd) -> bool:
    return not crowd.must_buy
