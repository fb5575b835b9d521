"""The 0–1 knapsack problem with a few resources, by enumeration on reduced costs.

Take the LP's prices y, and let each pair be taken if it weighs more than what it uses costs. A
feasible set then weighs the LP's bound, less y · slack, less the reduced cost of each pair on
which it departs from that choice. So a set within g of the bound has departures of g at most,
and those are few. They are listed for ever larger g.
"""

from typing import NamedTuple

import numpy as np

from envysim import clock
from envysim.compiling import lean_kernel
from envysim.errors import SolverError
from envysim.market.money import Ints
from envysim.oracles.interface import Answer
from envysim.oracles.packing import Packing
from envysim.oracles.problem import Problem
from envysim.oracles.program import Floats, Program

__all__ = ["solve_knapsack"]

_FEWEST_PAIRS, _MOST_PAIRS, _MOST_LIMITS = 50, 500, 10  # HiGHS is quick on fewer pairs
_MOST_NODES, _NODES_PER_SECOND = 50_000_000, 40_000_000
_FIRST_GAP, _WIDENING = 0.01, 1.15  # the first as a share of the mean reduced cost
_ROUNDING = 1e-9


class _Tree(NamedTuple):
    """The departures, the dearest first. Their columns are the weight and each limit's slack."""

    cost: Floats
    changes: Ints
    most: Ints  # what the departures from each one on can add together
    least: Ints
    prices: Floats
    stack: Ints  # the departures in the set at hand
    departs: Ints  # marks those in the best set


def solve_knapsack(problem: Problem) -> Answer | None:
    """The exact answer; None for another kind of problem, or if there are too many sets."""
    table = problem.table
    is_plain = problem.is_copies_only and problem.preference is None and not table.is_weighted
    if not is_plain or problem.supply.others or not _FEWEST_PAIRS <= table.n_pairs <= _MOST_PAIRS:
        return None
    packing = Packing.of(problem)
    if packing.setup.nnz or len(packing.limit) > _MOST_LIMITS:
        return None
    use = packing.use[:, table.item].toarray().T
    if use.sum(dtype=float) > 2.0**62 or (prices := _prices(packing, use)) is None:
        return None
    reduced = packing.weight - use @ prices
    bound = float(prices @ packing.limit + np.maximum(reduced, 0).sum())
    bound += _ROUNDING * (bound + float(packing.weight.sum() + (use @ prices).sum()))
    order, is_taken = np.argsort(-abs(reduced), kind="stable"), reduced > 0
    sign = np.where(is_taken, -1, 1)[order]
    changes = np.column_stack((sign * table.value[order], -sign[:, None] * use[order]))
    tree = _Tree(
        cost=np.append(abs(reduced)[order], 0),
        changes=np.ascontiguousarray(changes),
        most=_from_each_on(np.maximum(changes, 0)),
        least=_from_each_on(np.minimum(changes, 0)),
        prices=np.append(0, prices),
        stack=np.zeros(len(order), dtype=np.int64),
        departs=is_taken[order].astype(np.int64),
    )
    start = np.append(table.value @ is_taken, packing.limit - is_taken @ use)
    weight, ceiling, nodes = 0, bound - problem.unit, _MOST_NODES
    gap = max(_FIRST_GAP * tree.cost.mean(), float(problem.unit))
    while True:
        allowed = int(min(nodes, _NODES_PER_SECOND * clock.seconds_left()))
        weight, used = _enumerate(tree, start.copy(), gap, ceiling, weight, allowed)
        if used > allowed:
            return None
        if gap >= ceiling - weight:
            break
        gap, nodes = gap * _WIDENING, nodes - used
    is_taken[order] ^= tree.departs > 0
    return problem.answer("knapsack", problem.copies_of(is_taken.astype(np.int64)), weight, weight)


def _from_each_on(changes: Ints) -> Ints:
    """For each row, and one after the last, the sum of the rows from there on."""
    return np.ascontiguousarray(np.cumsum(np.vstack((0 * changes[0], changes[::-1])), 0)[::-1])


def _prices(packing: Packing, use: Ints) -> Floats | None:
    """The LP's price for a tick of each limit. Any prices of 0 or more would be valid."""
    program, top, size = Program(), packing.weight.max(), np.maximum(packing.limit, 1)
    taken = program.add_columns(packing.weight / top, upper=1)
    program.add_matrix((use / size).T, taken, upper=packing.limit / size)
    try:
        duals = program.solve().duals
    except SolverError:
        return None
    return None if duals is None else np.maximum(duals, 0) * top / size


@lean_kernel
def _enumerate(
    tree: _Tree, totals: Ints, gap: float, ceiling: float, best: int, most_nodes: int
) -> tuple[int, int]:
    """Try each set that is within `gap` of the bound and could weigh more than `best`.

    Returns the best weight and the nodes visited.
    """
    size, depth, at, spent, nodes = len(tree.stack), 0, 0, 0.0, 0
    while nodes <= most_nodes:
        nodes += 1
        budget = min(gap, ceiling - best) - spent
        beyond = size
        while at < beyond:  # to the first departure that is within the budget
            middle = (at + beyond) >> 1
            if tree.cost[middle] > budget:
                at = middle + 1
            else:
                beyond = middle
        is_open = totals[0] + tree.most[at, 0] > best
        for limit in range(1, len(totals)):
            is_open &= totals[limit] + tree.most[at, limit] >= 0
            budget -= tree.prices[limit] * max(totals[limit] + tree.least[at, limit], 0)
        if is_open and at == size:
            best = totals[0]
            for pair in range(size):
                tree.departs[pair] = 0
            for level in range(depth):
                tree.departs[tree.stack[level]] = 1
        sign = 1
        if is_open and at < size and budget >= 0:
            tree.stack[depth], depth = at, depth + 1
        elif depth:
            depth -= 1
            at, sign = tree.stack[depth], -1
        else:
            break
        spent += sign * tree.cost[at]
        for entry in range(len(totals)):
            totals[entry] += sign * tree.changes[at, entry]
        at += 1
    return best, nodes
