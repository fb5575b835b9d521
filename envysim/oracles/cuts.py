"""Linear rows for matroids that are known only by a test, found as they are needed.

If a feasible production x has no room for item j, then j and the items of its circuit form a
*tight* set S: no feasible production makes more copies of S than x does. Tight sets stay tight
when joined. Each is a group limit that a linear method can use, and that rules out the answer
which had to be cut down to x.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import scipy  # loads a submodule on first use, which few jobs come to

from envysim import clock
from envysim.market.constraints import Group
from envysim.market.independence import IndependenceOracle
from envysim.market.money import Ints
from envysim.market.supply import Supply
from envysim.oracles.independence import independence_oracles
from envysim.oracles.interface import Answer
from envysim.oracles.problem import Problem

__all__ = ["tighten"]

_MOST_ROUNDS = 30
_MOST_CIRCUITS = 200  # beyond this, only their unions become rows
_ROUND_COST, _PAIR_COST, _ENTRY_COST = 10_000, 2, 50  # roughly, in microseconds


def tighten(
    problem: Problem, first: Answer, solve: Callable[[Problem], Answer], target: float, work: float
) -> Answer:
    """Solve again and again with more tight sets, until α reaches `target` or the work is spent.

    `work` is in estimated microseconds. Circuits may take a third of it in each round.
    """
    supply, best, last = problem.supply, first, first
    groups: dict[frozenset[int], Group] = {}
    for _ in range(_MOST_ROUNDS):
        if best.is_within(target) or work <= 0 or clock.expired():
            break
        known = len(groups)
        for oracle in (part for part in independence_oracles(problem) if part.needs_cuts):
            cost = oracle.circuit_cost * len(oracle.items)
            with_circuits = cost <= work / 3
            work -= cost if with_circuits else cost / len(oracle.items)
            for tight in _tight_sets(oracle, last.copies, problem.most, with_circuits):
                names = [supply.items[item] for item in sorted(tight)]
                groups.setdefault(tight, Group("tight", int(last.copies[list(tight)].sum()), names))
        if len(groups) == known:
            break
        rules = [*supply.linear, *groups.values(), *supply.others]
        last = solve(
            replace(problem, supply=Supply(supply.items, supply.most, rules, supply.demand))
        )
        duals = None if last.duals is None else last.duals[: len(supply.linear)]
        best = problem.combined(best, replace(last, duals=duals))
        entries = sum(map(len, groups))
        work -= _ROUND_COST + _PAIR_COST * problem.table.n_pairs + _ENTRY_COST * entries
    return best


def _tight_sets(
    oracle: IndependenceOracle, copies: Ints, most: Ints, with_circuits: bool
) -> Iterator[frozenset[int]]:
    items = sorted(item for item in oracle.items if most[item])
    for item in items:
        if copies[item]:
            oracle.change(item, int(copies[item]))
    full = [item for item in items if not oracle.room(item, 1)]
    if full:
        yield frozenset(full)
    joined = scipy.cluster.hierarchy.DisjointSet(items)
    for item in full if with_circuits else ():
        if clock.expired():
            return
        circuit = oracle.circuit(item)
        for other in circuit:
            joined.merge(item, other)
        if len(full) <= _MOST_CIRCUITS:
            yield frozenset([item, *circuit])
    yield from (frozenset(part) for part in joined.subsets() if len(part) > 1)
