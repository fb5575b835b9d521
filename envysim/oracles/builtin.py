"""The built-in oracles, and the choice of the best that applies."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from envysim import clock
from envysim.errors import InputError
from envysim.market.market import Market
from envysim.market.money import Ints
from envysim.oracles.cuts import tighten
from envysim.oracles.greedy import greedy
from envysim.oracles.independence import independence_oracles, matroids
from envysim.oracles.interface import Answer, Oracle
from envysim.oracles.intersection import intersect, step_cost
from envysim.oracles.knapsack import solve_knapsack
from envysim.oracles.lagrangian import solve_lagrangian
from envysim.oracles.matching import favourites, match
from envysim.oracles.mip import solve_mip
from envysim.oracles.problem import Problem, Runs
from envysim.oracles.shortlist import most_copies, shortlisted

__all__ = [
    "AutoOracle",
    "BuiltIn",
    "GreedyOracle",
    "HighsOracle",
    "IntersectionOracle",
    "LagrangianOracle",
]

# Effort is counted in pairs, nodes and estimated microseconds, never read off the clock.
_EXACT_PAIRS, _EXACT_NODES = 500, 2_000
_EXACT_COPIES, _CROWD_GAP = 1_000, 5e-4
_MIP_PAIRS, _MIP_NODES = 10_000, 50
_MATCHING_PAIRS = 1_000_000
_QUICK_WORK, _LONG_WORK = 300_000, 5_000_000
_CUTTING_WORK = 2_000_000
_AIM, _GOOD_ENOUGH = 1.002, 1.01


class BuiltIn(Oracle, ABC):
    """An oracle that answers all four questions as one `Problem`."""

    def max_weight(self, market: Market, weights: Sequence[Ints]) -> Answer:
        return self.solve(Problem.of_copies(market, weights))

    def max_weight_of_runs(self, market: Market, runs: Runs) -> Answer:
        """`max_weight`, without a weight for each copy."""
        return self.solve(Problem.of_runs(market, runs))

    def max_weight_in_partition(self, market: Market, weights: Ints, parts: Ints) -> Answer:
        return self.solve(Problem.of_partition(market, weights, parts))

    def max_size_in_transversal(self, market: Market, wants: csr_array) -> Answer:
        return self.solve(Problem.of_transversal(market, wants))

    def max_welfare(self, market: Market) -> Answer:
        return self.solve(Problem.of_welfare(market))

    @abstractmethod
    def solve(self, problem: Problem) -> Answer:
        """The answer to any of the questions."""


class GreedyOracle(BuiltIn):
    """Takes the heaviest first. α is y under y matroids for `max_weight`, else y + 1.

    Under a constraint that is not a matroid it has no factor.
    """

    def solve(self, problem: Problem) -> Answer:
        return greedy(problem)


class IntersectionOracle(BuiltIn):
    """Exact weighted intersection of two matroids, of which consumers' choices may be one."""

    def solve(self, problem: Problem) -> Answer:
        if step_cost(problem) is None:
            raise InputError(
                "IntersectionOracle needs a supply that is one matroid, or two for max_weight. "
                "Leave the oracle out to get the best one that applies."
            )
        return intersect(problem)


@dataclass(frozen=True)
class HighsOracle(BuiltIn):
    """A mixed-integer program, solved to a relative `gap` or until `nodes` are searched."""

    gap: float = 0.0
    nodes: int = 100_000

    def __post_init__(self) -> None:
        if not (self.gap >= 0 and isinstance(self.nodes, int) and self.nodes >= 1):
            raise InputError("HighsOracle needs a gap of 0 or more and at least 1 node.")

    def solve(self, problem: Problem) -> Answer:
        return favourites(problem) or solve_mip(problem, gap=self.gap, nodes=self.nodes)


class LagrangianOracle(BuiltIn):
    """Prices the limits out, in time linear in the pairs. Its dual bound certifies α."""

    def solve(self, problem: Problem) -> Answer:
        return favourites(problem) or solve_lagrangian(problem, _AIM)


class AutoOracle(BuiltIn):
    """The best method that applies: an exact one if that is quick, else one with a certified α."""

    def solve(self, problem: Problem) -> Answer:
        # Alg-UD-C asks its question dozens of times.
        patience = 1.0 if problem.preference is None else 0.1
        if answer := favourites(problem):
            return answer
        problem = shortlisted(problem)
        return _exactly(problem, patience) or _nearly(problem, patience)


def _exactly(problem: Problem, patience: float) -> Answer | None:
    """The answer of an exact method, if one is quick here and had the time to finish."""
    pairs, layers = problem.table.n_pairs, matroids(independence_oracles(problem))
    with clock.share(0.7):
        if layers is not None and len(layers) <= 1 and problem.is_copies_only:
            answer = greedy(problem)
        elif layers == [] and pairs <= _MATCHING_PAIRS * patience:
            answer = match(problem)
        elif _intersection_work(problem, most_copies(problem)) <= _QUICK_WORK * patience:
            answer = intersect(problem)
        elif (enumerated := solve_knapsack(problem)) is not None:
            answer = enumerated
        elif pairs <= _EXACT_PAIRS and not problem.has_unknown_rule:
            # With thousands of copies, the last few take most of the branching and add nothing.
            gap = 0 if most_copies(problem) <= _EXACT_COPIES else _CROWD_GAP
            solve = partial(solve_mip, gap=gap, nodes=int(_EXACT_NODES * patience))
            answer = solve(problem)
            if problem.supply.unmodelled:
                answer = problem.combined(greedy(problem), answer)
                answer = tighten(problem, answer, solve, 1, _CUTTING_WORK * patience**0.5)
        else:
            return None
    return None if answer.bound is None else answer


def _nearly(problem: Problem, patience: float) -> Answer:
    """The Lagrangian method's answer, which slower methods improve if they must and can."""
    solve = partial(solve_lagrangian, target=1 + (_AIM - 1) / patience**0.5, patience=patience)
    answer, good_enough = solve(problem), 1 + (_GOOD_ENOUGH - 1) / patience
    if not answer.is_within(good_enough) and not clock.expired():
        answer = problem.combined(greedy(problem), answer)
        steps = most_copies(problem)
        if problem.preference is not None and answer.bound is not None:
            steps = answer.bound - answer.weight  # it starts from a full set, not from nothing
        if _intersection_work(problem, steps) <= _LONG_WORK * patience:
            answer = problem.combined(answer, intersect(problem))
        answer = tighten(problem, answer, solve, good_enough, _CUTTING_WORK * patience**0.5)
    suits_highs = problem.table.n_pairs <= _MIP_PAIRS * patience and not problem.supply.unmodelled
    if suits_highs and not answer.is_within(good_enough) and not clock.expired():
        gap, start = (good_enough - 1) / 2, answer.copies
        answer = problem.combined(
            answer, solve_mip(problem, gap=gap, nodes=_MIP_NODES, start=start)
        )
    return answer


def _intersection_work(problem: Problem, steps: int) -> float:
    cost = step_cost(problem)
    return np.inf if cost is None else cost * (steps + 1)
