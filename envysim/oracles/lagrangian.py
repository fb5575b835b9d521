"""The oracle for large markets: price the limits out, round, and certify α by the dual bound."""

import numpy as np

from envysim import clock
from envysim.oracles.greedy import cut_to_fit
from envysim.oracles.interface import Answer
from envysim.oracles.multipliers import Stage, stages
from envysim.oracles.packing import Packing
from envysim.oracles.problem import Problem
from envysim.oracles.setups import open_by_gain, open_by_prices

__all__ = ["solve_lagrangian"]

_SETUP_WORK = 10_000_000  # pairs × steps, at each temperature


def solve_lagrangian(problem: Problem, target: float, patience: float = 1.0) -> Answer:
    """Refine until α is at most `target`, or no more is to be had. Time is linear in the pairs."""
    packing = Packing.of(problem)
    with clock.share(0.25 if packing.setup.nnz else 0.7):
        last, bound = _refined(problem, packing, target)
    if packing.setup.nnz:
        steps = int(np.clip(patience * _SETUP_WORK / packing.table.n_pairs, 10, 150))
        with clock.share(0.3):
            choices = [open_by_gain(packing, problem.most, last.multipliers)]
        with clock.share(0.4):
            leaning, tighter = open_by_prices(packing, problem.most, steps)
        if np.any(leaning != choices[0]) and not clock.expired():
            choices.append(leaning)
        with clock.share(0.6):
            tried = [_refined(problem, packing.opened(choice), target)[0] for choice in choices]
        last = max(tried, key=lambda stage: problem.table.value @ stage.units)
        bound = min(bound, tighter)
    units = last.units
    if not problem.supply.others_allow(problem.copies_of(units)):
        units = cut_to_fit(problem, units)
    duals = np.zeros(len(problem.supply.linear))
    duals[problem.rows.number] = last.multipliers[: len(problem.rows.number)]
    weight = int(problem.table.value @ units)
    return problem.answer("lagrangian", problem.copies_of(units), weight, bound, duals)


def _refined(problem: Problem, packing: Packing, target: float) -> tuple[Stage, float]:
    """The last stage, with the best units of any in the problem's terms, and the best bound."""
    preference = None if problem.preference is None else packing.of_pairs(problem.preference)
    units, weight, bound = np.zeros(packing.table.n_pairs, dtype=np.int64), 0, np.inf
    for stage in stages(packing, preference):
        bound = min(bound, stage.bound)
        if (found := int(packing.table.value @ stage.units)) > weight:
            units, weight = stage.units, found
        if bound // problem.unit * problem.unit <= target * weight:
            break
    return stage._replace(units=packing.to_problem(units, problem.table.n_pairs)), bound
