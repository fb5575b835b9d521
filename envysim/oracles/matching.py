"""The cases in which a plain matching is the exact answer."""

from dataclasses import replace

import numpy as np

from envysim.equilibrium.walrasian import equilibrium
from envysim.market.money import Ints
from envysim.oracles.interface import Answer
from envysim.oracles.problem import Problem

__all__ = ["favourites", "match", "matched_units"]


def favourites(problem: Problem) -> Answer | None:
    """Every row takes its best item, if all that can be made."""
    table, ranking = problem.table, problem.ranking
    rows = np.flatnonzero(np.diff(table.row_start))
    best = replace(table, value=ranking).best_value if ranking is not table.value else None
    pairs = np.flatnonzero(ranking == (table.best_value if best is None else best)[table.row])
    pairs = pairs[np.searchsorted(pairs, table.row_start[rows])]
    copies = np.bincount(table.item[pairs], table.counts[rows], table.n_items).astype(np.int64)
    if not problem.supply.allows(copies):
        return None
    weight = int(table.value[pairs] @ table.counts[rows])
    return problem.answer("matching", copies, weight, weight)


def match(problem: Problem) -> Answer:
    """The exact answer where only the caps bind."""
    units = matched_units(problem, problem.most)
    weight = int(problem.table.value @ units)
    return problem.answer("matching", problem.copies_of(units), weight, weight)


def matched_units(problem: Problem, copies: Ints) -> Ints:
    """How often the heaviest matching to these copies takes each pair."""
    table = problem.table
    if problem.preference is not None:
        # One more pair outweighs every preference on a path, which meets each item once.
        lead = int(problem.preference.max(initial=0)) * min(table.n_people, table.n_items + 1)
        table = replace(table, value=lead + problem.preference)
    row, item, sold = equilibrium(table, copies).sales
    units = np.zeros(table.n_pairs, dtype=np.int64)
    np.add.at(units, problem.table.pair_of(row, item), sold)
    return units
