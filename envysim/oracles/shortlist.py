"""Where few copies can be made, only the few best people for each item matter."""

from dataclasses import replace

import numpy as np

from envysim.market.valuations import Valuations
from envysim.oracles.problem import Problem

__all__ = ["most_copies", "shortlisted"]


def shortlisted(problem: Problem) -> Problem:
    """A problem with the same optimum, and far fewer pairs if that is possible.

    If no matching has more than K pairs, then any pair beyond an item's K best can be exchanged
    for one of those whose person is free.
    """
    table, longest = problem.table, most_copies(problem)
    if 2 * np.minimum(np.diff(table.item_start), longest).sum() >= table.n_pairs:
        return problem
    ranked = table if problem.preference is None else replace(table, value=problem.preference)
    place = np.arange(table.n_pairs) - np.repeat(table.item_start[:-1], np.diff(table.item_start))
    pairs = np.sort(ranked.by_item[place < longest])
    rows, first = np.unique(table.row[pairs], return_index=True)
    start, counts = np.append(first, len(pairs)), table.counts[rows]
    shorter = Valuations(start, table.item[pairs], table.value[pairs], counts, table.n_items)
    preference = None if problem.preference is None else problem.preference[pairs]
    return Problem(shorter, problem.supply, preference)


def most_copies(problem: Problem) -> int:
    """A bound on the copies in any feasible matching."""
    table, most, rows = problem.table, problem.most, problem.rows
    everything = int(most.sum())
    bound = min(everything, int(table.counts @ (np.diff(table.row_start) > 0)))
    using = np.flatnonzero(np.diff(rows.use.indptr))
    if len(using):
        first = rows.use.indptr[using]
        within = rows.limit[using] // np.minimum.reduceat(rows.use.data, first)
        outside = everything - np.add.reduceat(most[rows.use.indices], first)
        bound = min(bound, int((within + outside).min()))
    return bound
