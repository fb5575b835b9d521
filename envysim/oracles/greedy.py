"""Greedy: take the pairs from the heaviest down, each as often as it fits."""

import numpy as np

from envysim import clock
from envysim.market.money import Ints
from envysim.oracles.independence import by_item, independence_oracles, matroids
from envysim.oracles.interface import Answer
from envysim.oracles.problem import Problem

__all__ = ["cut_to_fit", "greedy", "heaviest_first", "take_in_order"]

_BATCH = 512


def greedy(problem: Problem) -> Answer:
    """Within y matroids this reaches 1/y of the best, and the rows' choices are one more.

    Resources, set-ups, a limit on variety and exclusions are not matroids over copies, so under
    those there is no factor.
    """
    units, is_complete = take_in_order(problem, heaviest_first(problem))
    weight, layers = int(problem.table.value @ units), matroids(independence_oracles(problem))
    bound = None
    if layers is not None and is_complete:
        caps_bind = bool(np.any(problem.most < problem.table.demand))
        bound = weight * max(1, max(len(layers), caps_bind) + (not problem.is_copies_only))
    return problem.answer("greedy", problem.copies_of(units), weight, bound)


def heaviest_first(problem: Problem) -> Ints:
    """The pairs in greedy's order."""
    return np.argsort(-problem.ranking, kind="stable")


def take_in_order(problem: Problem, order: Ints, wanted: Ints | None = None) -> tuple[Ints, bool]:
    """The units taken of each pair, and whether there was time to try them all.

    `wanted` limits the units at each step of `order`, in which a pair may come up again.
    """
    table = problem.table
    limiting = by_item(independence_oracles(problem), table.n_items)
    people, allowed = table.counts.copy(), problem.most.copy()
    units = np.zeros(table.n_pairs, dtype=np.int64)
    wanted = table.counts[table.row[order]] if wanted is None else wanted
    for first in range(0, len(order), _BATCH):
        if first and clock.expired():
            return units, False
        pairs, most = order[first : first + _BATCH], wanted[first : first + _BATCH]
        steps = np.array([pairs, table.row[pairs], table.item[pairs], most])
        alive = (people[steps[1]] > 0) & (allowed[steps[2]] > 0)
        for pair, row, item, limit in steps[:, alive].T.tolist():
            asked = taken = int(min(people[row], allowed[item], limit))
            for oracle in limiting[item]:
                taken = taken and oracle.room(item, taken)
            if taken:
                for oracle in limiting[item]:
                    oracle.change(item, taken)
                units[pair] += taken
                people[row] -= taken
            # What does not fit now never will.
            allowed[item] = allowed[item] - taken if taken == asked else 0
    return units, True


def cut_to_fit(problem: Problem, units: Ints) -> Ints:
    """What is feasible of a matching, from the heaviest pair down, then whatever else fits."""
    table = problem.table
    order = heaviest_first(problem)
    taken = order[units[order] > 0]
    wanted = np.append(units[taken], table.counts[table.row[order]])
    return take_in_order(problem, np.append(taken, order), wanted)[0]
