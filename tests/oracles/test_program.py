import math

import pytest

from envysim import clock
from envysim.errors import SolverError
from envysim.oracles.program import Program, Solution, confirmed_bound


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


@pytest.mark.parametrize(
    ("sides", "bound"),
    [({"lower": 1}, -math.inf), ({"upper": -1}, -math.inf), ({"lower": 0, "upper": 0}, 0)],
)
def test_a_program_without_columns_is_solved_only_if_its_rows_allow_nothing(sides, bound):
    program = Program()
    program.add_rows(1, **sides)
    solution = program.solve()
    assert (solution.bound, solution.finished) == (bound, True)
    assert (solution.values is None) == (bound < 0)


@pytest.mark.parametrize(
    ("claims", "best", "is_delicate", "bound"),
    [
        ([7], 7, False, 7),
        ([7, 9, 9], 7, True, 9),  # one run alone proves nothing on a delicate program
        ([5, 7, 7], 7, True, 7),  # a bound below a known value is void
        ([-math.inf, 4, 4], -math.inf, False, 4),
        ([-math.inf, -math.inf], -math.inf, False, -math.inf),
    ],
)
def test_a_bound_is_believed_only_as_far_as_the_runs_agree(claims, best, is_delicate, bound):
    left = iter(claims)
    assert confirmed_bound(lambda _: (next(left), True), lambda: best, is_delicate, []) == bound
    assert not list(left)


def test_a_solve_without_time_claims_nothing():
    with clock.within(0):
        assert knapsack().solve() == Solution()


def test_a_refusal_is_an_error():
    with pytest.raises(SolverError, match="no_such_option"):
        knapsack().solve(options={"no_such_option": 1})
