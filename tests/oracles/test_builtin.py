"""Every built-in oracle on every question and kind of constraint, against brute force."""

import numpy as np
import pytest
from hypothesis import given, settings

from envysim import clock
from envysim.errors import InputError
from envysim.market.constraints import Custom, Exclusion, Group, Resource, Variety
from envysim.market.market import Market
from envysim.market.matroids import Graphic, Machine, Machines
from envysim.oracles import (
    AutoOracle,
    GreedyOracle,
    HighsOracle,
    IntersectionOracle,
    LagrangianOracle,
)
from tests.support import brute
from tests.support.questions import questions
from tests.support.strategies import BUILT_IN, MATROIDS, markets

UNIT = 10**6


def checked_shortfall(oracle, case):
    """The answer, and what it lacks of the best, once all that it claims has proved true."""
    market, question, arguments, wants = case
    answer, best = getattr(oracle, question)(market, *arguments), brute.heaviest(market, wants)
    assert brute.is_feasible(market, answer.copies)
    assert brute.matchings(wants, len(market.items))[tuple(answer.copies.tolist())] >= answer.weight
    assert answer.bound is None or answer.bound >= best
    assert answer.alpha is None or answer.alpha * answer.weight >= best
    return answer, best - answer.weight


@pytest.mark.parametrize("oracle", [AutoOracle, GreedyOracle, HighsOracle, LagrangianOracle])
@settings(max_examples=100)
@given(case=questions(markets(min_constraints=1)))
def test_answers_are_feasible_and_their_claims_are_true(oracle, case):
    checked_shortfall(oracle(), case)


@pytest.mark.parametrize("oracle", [AutoOracle, HighsOracle])
@settings(max_examples=100)
@given(case=questions(markets(kinds=BUILT_IN, min_constraints=1)))
def test_small_markets_get_exact_answers(oracle, case):
    answer, shortfall = checked_shortfall(oracle(), case)
    assert (shortfall, answer.alpha) == (0, 1)


@settings(max_examples=100)
@given(
    case=questions(markets(kinds=MATROIDS, min_constraints=1, max_constraints=1))
    | questions(markets(kinds=MATROIDS, min_constraints=2, max_constraints=2), ["max_weight"])
)
def test_intersection_of_two_matroids_is_exact(case):
    answer, shortfall = checked_shortfall(IntersectionOracle(), case)
    assert (shortfall, answer.alpha, answer.name) == (0, 1, "matroid-intersection")


@settings(max_examples=60)
@given(case=questions(markets(kinds=MATROIDS, min_constraints=1)))
def test_greedy_has_factor_y_for_copies_and_y_plus_one_otherwise(case):
    market, question, *_ = case
    answer, _ = checked_shortfall(GreedyOracle(), case)
    assert answer.alpha <= len(market.constraints) + (question != "max_weight")


@settings(max_examples=40)
@given(case=questions(markets(min_constraints=1)))
def test_answers_stay_true_when_the_time_is_up(case):
    with clock.within(0):
        checked_shortfall(AutoOracle(), case)


def test_greedy_counts_the_consumers_as_one_more_matroid():
    answer = GreedyOracle().max_welfare(market := Market.from_array([[10, 9], [9, 0]], caps=1))
    assert (answer.weight, answer.alpha) == (10 * UNIT, 2)
    assert AutoOracle().max_welfare(market).weight == 18 * UNIT


@pytest.mark.parametrize(
    "rule",
    [
        Variety("range", 1),
        Exclusion("either", ["1", "2"]),
        Resource("oven", 9, {"1": 1, "2": 1}, setup={"1": 8}),
        Resource("oven", 9, {"1": 9, "2": 1}),
        Custom("either", lambda made: not (made["1"] and made["2"])),
    ],
)
def test_greedy_has_no_factor_outside_matroids(rule):
    market = Market.from_array([[2, 0], [0, 1]], counts=[1, 9], constraints=[rule])
    answer = GreedyOracle().max_welfare(market)
    assert (answer.weight, answer.alpha, answer.bound) == (2 * UNIT, None, None)


NESTED = [Group("all", 3, ["1", "2", "3"]), Group("some", 1, ["1", "2"])]
CROSSING = [Group("left", 1, ["1", "2"]), Group("right", 1, ["2", "3"])]
TRIANGLE = Graphic("roads", {"1": ("a", "b"), "2": ("b", "c"), "3": ("c", "a")})
MACHINES = Machines("line", [Machine("p", 1, ["1", "2"]), Machine("q", 1, ["2", "3"])])
AT_MOST_TWO = Custom("two", lambda made: sum(made.values()) <= 2, matroid=True)


@pytest.mark.parametrize(
    ("constraints", "for_copies", "for_welfare"),
    [
        ([], "matching", "matching"),
        (NESTED, "greedy", "matroid-intersection"),
        ([TRIANGLE], "greedy", "matroid-intersection"),
        ([MACHINES], "greedy", "matroid-intersection"),
        ([AT_MOST_TWO], "greedy", "matroid-intersection"),
        (CROSSING, "matroid-intersection", "highs"),
        ([TRIANGLE, MACHINES], "matroid-intersection", "highs"),
        ([Resource("oven", 5, {"1": 2, "2": 3, "3": 1})], "highs", "highs"),
    ],
)
def test_the_best_method_that_applies_is_chosen_and_named(constraints, for_copies, for_welfare):
    values = [[5, 4, 0], [6, 0, 2], [0, 7, 3], [1, 0, 4], [0, 2, 8], [3, 1, 0]]
    market = Market.from_array(values, constraints=constraints)
    copies = AutoOracle().max_weight(market, [np.array([3, 2, 1])] * 3)
    welfare = AutoOracle().max_welfare(market)
    assert (copies.name, copies.alpha) == (for_copies, 1)
    assert (welfare.name, welfare.alpha) == (for_welfare, 1)


def test_intersection_refuses_what_is_not_two_matroids():
    market = Market.from_array([[5, 4, 0], [0, 7, 3], [1, 0, 4]], constraints=CROSSING)
    with pytest.raises(InputError, match="one matroid"):
        IntersectionOracle().max_welfare(market)


def test_highs_tells_apart_large_values_that_differ_by_one():
    oven = Resource("oven", 5, {"1": 2, "2": 3})
    values = [[100_003, 100_001], [100_002, 0], [0, 100_002.01]]
    answer = HighsOracle().max_welfare(Market.from_array(values, constraints=[oven]))
    assert (answer.copies.tolist(), answer.alpha) == ([1, 1], 1)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda oracle, market: oracle.max_weight(market, [[1]]), "1 entries for 2 items"),
        (lambda oracle, market: oracle.max_weight(market, [[1.5], []]), "whole numbers"),
        (lambda oracle, market: oracle.max_weight(market, [[3e18], [3e18]]), "add up to more"),
        (lambda oracle, market: oracle.max_weight_in_partition(market, [1, 1], [0]), "parts"),
        (lambda oracle, market: oracle.max_size_in_transversal(market, np.ones((3, 2))), "a row"),
        (lambda oracle, market: HighsOracle(gap=-1), "gap of 0 or more"),
    ],
)
def test_a_malformed_question_is_refused(ask, message):
    with pytest.raises(InputError, match=message):
        ask(AutoOracle(), Market.from_array([[1, 2]]))
