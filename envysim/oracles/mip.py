"""The problem as a mixed-integer program on HiGHS, with bounded effort and a certified α."""

import numpy as np

from envysim.errors import SolverError
from envysim.market.money import Ints
from envysim.oracles.greedy import cut_to_fit, greedy
from envysim.oracles.interface import Answer
from envysim.oracles.matching import matched_units
from envysim.oracles.problem import Problem
from envysim.oracles.program import Program, Solution
from envysim.oracles.supply_rows import add_supply

__all__ = ["solve_mip"]

_LARGEST_GAIN = 1e6
# HiGHS's bound is trusted to a quarter of the weights' common divisor, and to this share.
_TRUSTED_SHARE = 1e-9
_LEAN = {"mip_allow_restart": False, "mip_detect_symmetry": False}
# Branching settles a small program sooner than these do.
_SMALL_PAIRS = 500
_PLAIN_BRANCHING = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
}


def solve_mip(problem: Problem, *, gap: float, nodes: int, start: Ints | None = None) -> Answer:
    """Take only the copies from HiGHS, and check and weigh them exactly.

    A user's own rule is left out of the program, so the bound holds, and then applied.
    """
    table = problem.table
    scale = problem.unit * max(1.0, table.value.max(initial=0) / problem.unit / _LARGEST_GAIN)
    program, made = _model(problem, scale)
    try:
        solution = program.solve(
            gap=gap,
            absolute_gap=0.5 * problem.unit / scale,
            nodes=nodes,
            start=None if start is None else (made, start),
            options={**_LEAN, **(_PLAIN_BRANCHING if table.n_pairs <= _SMALL_PAIRS else {})},
        )
    except SolverError:
        solution = Solution()
    if solution.values is None:
        return greedy(problem)
    units = matched_units(problem, np.rint(solution.values[made]).astype(np.int64))
    if not problem.supply.allows(problem.copies_of(units)):
        units = cut_to_fit(problem, units)
    weight = int(table.value @ units)
    bound = solution.bound * scale * (1 + _TRUSTED_SHARE) + problem.unit / 4
    return problem.answer("highs", problem.copies_of(units), weight, bound)


def _model(problem: Problem, scale: float) -> tuple[Program, Ints]:
    table, program = problem.table, Program()
    people, items = table.counts[table.row], np.arange(table.n_items)
    # For whole copies a best matching is whole, so only the copies need be integer.
    taken = program.add_columns(table.value / scale, upper=people)
    made = program.add_columns(np.zeros(table.n_items), upper=problem.most, integer=True)
    program.add_rows(len(items), (table.item, taken, 1), (items, made, -1), lower=0, upper=0)
    if not problem.is_copies_only:
        program.add_rows(table.n_rows, (table.row, taken, 1), upper=table.counts)
    opened = add_supply(program, problem.supply, made, problem.most).made[table.item]
    # Tying each pair to its item's set-up, not just their sum, is what makes the bound tight.
    tied = np.flatnonzero((opened >= 0) & (people < problem.most[table.item]))
    each = np.arange(len(tied))
    program.add_rows(
        len(tied), (each, taken[tied], 1), (each, opened[tied], -people[tied]), upper=0
    )
    return program, made
