"""The methods for large markets, against exact ones on markets too large for brute force."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from threadpoolctl import threadpool_info

from envysim import clock
from envysim.market.constraints import Custom, Exclusion, Group, Resource, Variety
from envysim.market.generators import generate
from envysim.market.matroids import Graphic, Machine, Machines
from envysim.oracles import AutoOracle, HighsOracle, IntersectionOracle, LagrangianOracle
from envysim.oracles.problem import Problem
from envysim.oracles.shortlist import most_copies, shortlisted
from tests.support import brute
from tests.support.strategies import MATROIDS, markets

ITEMS = [f"i{number}" for number in range(1, 13)]
USE = {item: 1 + number % 5 for number, item in enumerate(ITEMS)}
NESTED = [Group("all", 90, ITEMS), Group("some", 25, ITEMS[:6]), Group("few", 5, ITEMS[:2])]
LINE = Machines("line", [Machine(f"m{k}", 20, ITEMS[3 * k : 3 * k + 5]) for k in range(4)])
ROADS = Graphic("roads", {item: (k % 5, k * 2 % 7) for k, item in enumerate(ITEMS)})


def limited(constraints, consumers=200, seed=0):
    market = generate("bounded-set", consumers, len(ITEMS), k=3, seed=seed)
    return market.replace(constraints=constraints)


@pytest.mark.parametrize(
    "constraints",
    [
        [Resource("oven", 250, USE), Resource("cold", 99.5, dict.fromkeys(ITEMS[::2], 2.25))],
        [Resource("oven", 400, USE, setup=dict.fromkeys(ITEMS, 30))],
        [Variety("range", 4)],
        [Exclusion("a", ITEMS[:3]), Exclusion("b", ITEMS[2:6]), Group("all", 120, ITEMS)],
        [LINE, Resource("oven", 200, USE)],
        NESTED,
    ],
)
def test_the_lagrangian_bound_is_true_and_close(constraints):
    market = limited(constraints)
    best, answer = HighsOracle().max_welfare(market), LagrangianOracle().max_welfare(market)
    assert best.alpha == 1
    assert brute.is_feasible(market, answer.copies)
    assert answer.weight <= best.weight <= answer.bound <= 1.05 * answer.weight


@pytest.mark.parametrize("constraints", [NESTED, [LINE], [ROADS]])
@pytest.mark.parametrize("seed", range(3))
def test_intersection_agrees_with_highs(constraints, seed):
    market = limited(constraints, 120, seed)
    assert (
        IntersectionOracle().max_welfare(market).weight == HighsOracle().max_welfare(market).weight
    )


@pytest.mark.parametrize("consumers", [5_000, 40_000])
def test_a_large_market_gets_a_certified_factor_and_the_worth_of_a_limit(consumers):
    def answer(limit):
        return AutoOracle().max_welfare(limited([Resource("oven", limit, USE)], consumers))

    less, more = answer(consumers), answer(consumers * 1.1)
    assert (less.name, more.name) == ("lagrangian", "lagrangian")
    assert max(less.alpha, more.alpha) <= 1.01
    gain = (more.weight - less.weight) / 10**6 / (consumers * 0.1)
    assert gain == pytest.approx((less.duals[0] + more.duals[0]) / 2, rel=0.1)


def test_without_time_set_ups_leave_room_for_copies():
    market = limited([Resource("oven", 400, USE, setup=dict.fromkeys(ITEMS, 40))])
    with clock.within(0):
        hurried = AutoOracle().max_welfare(market)
    assert hurried.weight > 0.3 * AutoOracle().max_welfare(market).weight


def test_a_declared_matroid_is_learned_from_its_tight_sets():
    def nested(made):
        return sum(made.values()) <= 900 and sum(made[item] for item in ITEMS[:6]) <= 100

    oven = Resource("oven", 2000, USE)
    groups = [oven, Group("all", 900, ITEMS), Group("some", 100, ITEMS[:6])]
    known = AutoOracle().max_welfare(limited(groups, 2000))
    learned = AutoOracle().max_welfare(limited([oven, Custom("nested", nested, True)], 2000))
    assert learned.alpha <= 1.01
    assert learned.weight <= known.bound
    assert known.weight <= learned.bound
    assert len(learned.duals) == 1


@settings(max_examples=50)
@given(markets(kinds=(*MATROIDS, "resource"), min_constraints=2))
def test_small_markets_with_declared_matroids_get_exact_answers(market):
    answer = AutoOracle().max_welfare(market)
    assert (answer.weight, answer.alpha) == (brute.best_welfare(market), 1)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("by_size", [False, True])
def test_a_shortlist_keeps_the_optimum(seed, by_size):
    market = limited([Resource("oven", 9, USE), Group("few", 1, ITEMS[:6])], seed=seed)
    market = market.replace(
        valuations=replace(market.valuations, counts=np.arange(200) % 2 + 1), caps=3
    )
    whole = Problem.of_transversal(market, market.values) if by_size else Problem.of_welfare(market)
    short, best = shortlisted(whole), HighsOracle().solve(whole)
    assert short.table.n_pairs < whole.table.n_pairs / 2
    assert best.copies.sum() <= most_copies(whole)
    assert HighsOracle().solve(short).weight == best.weight


def test_the_number_of_blas_threads_is_restored():
    import scipy.optimize  # noqa: F401  (it brings its own BLAS)

    before = threadpool_info()
    LagrangianOracle().max_welfare(limited(NESTED))
    assert threadpool_info() == before
