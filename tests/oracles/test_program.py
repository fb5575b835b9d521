import math
import threading

import pytest

from envysim import clock
from envysim.errors import SolverError
from envysim.oracles.program import Program, Solution


def knapsack():
    program = Program()
    program.add_matrix([[2, 1]], program.add_columns([5, 2], upper=2, integer=True), upper=3)
    return program


def test_the_integer_optimum_and_its_relaxation():
    whole, relaxed = knapsack().solve(), knapsack().solve(relaxed=True)
    assert (whole.objective, whole.bound, whole.finished) == (7, 7, True)
    assert (relaxed.bound, relaxed.duals.tolist()) == (7.5, [2.5])


def test_an_infeasible_program_has_no_solution():
    program = knapsack()
    program.add_rows(1, (0, 0, 1), lower=2)
    assert program.solve() == Solution(bound=-math.inf, finished=True)


def test_a_solve_without_time_claims_nothing():
    stop = threading.Event()
    stop.set()
    assert knapsack().solve(stop=stop) == Solution()
    with clock.within(0):
        assert knapsack().solve() == Solution()


def test_a_refusal_is_an_error():
    with pytest.raises(SolverError, match="no_such_option"):
        knapsack().solve(options={"no_such_option": 1})
