"""Whether posted prices can be envy-free at all.

They can exactly when everyone with a positive utility can be given a first choice within the
limits. Only ties between first choices make that hard: it is then a packing problem.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from envysim import clock
from envysim.market.money import Ints
from envysim.market.supply import Supply
from envysim.oracles import oracle_for
from envysim.oracles.program import Program, Solution
from envysim.oracles.supply_rows import add_supply, unmodelled
from envysim.pricing.serving import Counter

__all__ = ["Clearing", "clear"]

_NODES = 200  # spent on the profit of an envy-free production; its existence has no such limit
_MOST_TESTS = 200_000  # of a user's own rule, which can only be tried case by case


class Clearing(NamedTuple):
    """Whether the prices can be envy-free (None if undecided), and a production that shows it."""

    possible: bool | None
    copies: Ints | None = None


class _Crowd(NamedTuple):
    """People with the same first choices."""

    items: tuple[int, ...]
    people: int
    must_buy: bool


def clear(counter: Counter) -> Clearing:
    """Decide it. Only a time limit or a user's own rule can leave the question open."""
    supply, crowds = counter.market.supply, _crowds(counter)
    forced = np.zeros(len(counter.prices), dtype=np.int64)
    for crowd in crowds:
        if crowd.must_buy and len(crowd.items) == 1:
            forced[crowd.items[0]] += crowd.people
    if not supply.allows(forced):
        return Clearing(False)

    found = _solve(supply, crowds, counter.gain, _NODES)
    if found.values is None and not found.finished:
        found = _solve(supply, crowds, np.zeros_like(counter.gain), None)
    if found.values is None and found.finished:
        return Clearing(False)
    if found.values is not None:
        copies = np.rint(found.values[: len(forced)]).astype(np.int64)
        if supply.allows(copies) and _satisfies(counter, copies):
            return Clearing(True, copies)
    verdict = _ask_oracle(counter) if unmodelled(supply) else Clearing(None)
    if verdict.possible is not None:
        return verdict
    return _try_all(supply, forced, [c for c in crowds if c.must_buy and len(c.items) > 1])


def _crowds(counter: Counter) -> list[_Crowd]:
    table = counter.table.where(counter.first_choices)
    items, starts = table.item.tolist(), table.row_start.tolist()
    people: dict[tuple[tuple[int, ...], bool], int] = defaultdict(int)
    rows = zip(starts, starts[1:], table.counts.tolist(), counter.best.tolist(), strict=False)
    for start, end, count, best in rows:
        if end > start:
            people[tuple(items[start:end]), best > 0] += count
    return [_Crowd(choices, count, must) for (choices, must), count in people.items()]


def _solve(supply: Supply, crowds: list[_Crowd], gain: Ints, nodes: int | None) -> Solution:
    """Whole copies, and flows from crowds to items, which can then be made whole as well."""
    program, size = Program(), len(gain)
    copies = program.add_columns(gain / max(abs(gain).max(), 1), upper=supply.most, integer=True)
    source = np.repeat(np.arange(len(crowds)), [len(crowd.items) for crowd in crowds])
    target = np.array([item for crowd in crowds for item in crowd.items], dtype=np.int64)
    flows = program.add_columns(np.zeros(len(target)))
    least = [crowd.people * crowd.must_buy for crowd in crowds]
    program.add_rows(len(crowds), (source, flows, 1), lower=least, upper=[c.people for c in crowds])
    program.add_rows(size, (target, flows, 1), (np.arange(size), copies, -1), lower=0, upper=0)
    add_supply(program, supply, copies)
    return program.solve(nodes=nodes)


def _satisfies(counter: Counter, copies: Ints) -> bool:
    row, _, units = counter.hand_out(copies, counter.first_choices)
    needy = counter.best > 0
    return bool(units[needy[row]].sum() == counter.table.counts[needy].sum())


def _ask_oracle(counter: Counter) -> Clearing:
    """How many can be served, which an oracle tells exactly for a matroid."""
    needy = counter.best > 0
    pairs = counter.first_choices & needy[counter.table.row]
    market = counter.market.replace(valuations=counter.table.with_values(pairs.astype(np.int64)))
    answer = oracle_for(market).max_welfare(market)
    if _satisfies(counter, answer.copies):
        return Clearing(True, answer.copies)
    short = answer.bound is not None and answer.bound < counter.table.counts[needy].sum()
    return Clearing(False if short else None)


def _try_all(supply: Supply, forced: Ints, tied: list[_Crowd]) -> Clearing:
    """Seat one person after another, backing up from a production that is refused."""
    people = [crowd.items for crowd in tied for _ in range(crowd.people)]
    stack, seen = [(0, forced)], set[bytes]()
    while stack:
        seated, copies = stack.pop()
        if seated == len(people):
            return Clearing(True, copies)
        if len(seen) > _MOST_TESTS or clock.expired():
            return Clearing(None)
        for item in people[seated]:
            more = copies.copy()
            more[item] += 1
            if (key := more.tobytes()) not in seen:
                seen.add(key)
                if supply.allows(more):
                    stack.append((seated + 1, more))
    return Clearing(False)
