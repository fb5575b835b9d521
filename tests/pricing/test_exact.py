import math

import numpy as np
import pytest
from hypothesis import given, settings

import envysim
from envysim import Market
from envysim.oracles.program import Program, Solution
from envysim.pricing.exact import solve_parts
from envysim.pricing.exact.parts import independent_parts
from envysim.pricing.interruption import Incumbent
from tests.support import brute
from tests.support.strategies import BUILT_IN, markets

CHAIN = Market.from_array([[10, 9], [0, 5], [3, 0]], caps=2)


def solved_from_nothing(market):
    """HiGHS alone, without the search and the bounds that come before it."""
    incumbent = Incumbent.without_rules(market)
    solve_parts(incumbent, independent_parts(market), nodes=None)
    return incumbent.result


@settings(max_examples=120)
@given(markets(kinds=BUILT_IN))
def test_the_program_finds_and_proves_the_optimum(market):
    plan = solved_from_nothing(market)
    assert not brute.faults(market, plan)
    assert plan.profit_ticks == brute.best_profit(market)
    assert plan.optimal


@pytest.mark.parametrize("base", [100_000, 10**9])
def test_values_that_differ_by_cents_in_a_fortune_never_give_a_false_claim(base):
    for seed in range(25):
        rng = np.random.default_rng(seed)
        values = (base + rng.integers(0, 6, (5, 3)) / 100) * (rng.random((5, 3)) < 0.7)
        market = Market.from_array(values, caps=2)
        plan = solved_from_nothing(market)
        assert plan.profit_ticks <= brute.best_profit(market) <= plan.bound_ticks


def test_a_row_of_many_people_may_split_between_items():
    market = Market.from_array([[10, 9], [0, 5]], counts=[30_000, 20_000], caps=[25_000, None])
    plan = solved_from_nothing(market)
    assert (plan.revenue, plan.optimal) == (25_000 * 10 + 5_000 * 9, True)


@pytest.mark.parametrize(("limit", "parts"), [(3, [[2], [0, 1]]), (2, [[0, 1, 2]])])
def test_only_a_limit_that_can_bind_joins_two_parts(limit, parts):
    group = {"g": {"limit": limit, "items": ["2", "3"]}}
    market = Market.from_array([[1, 2, 0], [0, 2, 0], [0, 0, 3]], groups=group)
    assert [part.items.tolist() for part in independent_parts(market)] == parts


def test_a_users_rule_is_refused_with_a_remedy():
    with pytest.raises(envysim.InputError, match=r"cannot model rule .* use auto or search"):
        envysim.price(CHAIN.replace(is_feasible=lambda made: True), "exact")


def test_at_a_limit_it_gives_its_best_plan_and_the_gap():
    market = envysim.generate("retail", 300, 30, resources=3)
    plan = envysim.price(market, "exact", time_limit=1)
    assert plan.audit.ok
    assert not plan.optimal
    assert 0 < plan.profit < plan.upper_bound


def failing(program, **settings):
    raise envysim.SolverError("HiGHS ended with 'Solve error'.")


@pytest.mark.parametrize(
    "solve",
    [
        failing,
        lambda program, **_: Solution(),
        lambda program, **_: Solution(bound=-math.inf, finished=True),
        lambda program, **_: Solution(np.ones(program.n_columns), 1.0, 1.0, True),
        lambda program, **_: Solution(np.full(program.n_columns, 9.0), 99.0, 99.0, True),
    ],
)
def test_a_solver_that_goes_wrong_yields_no_invalid_plan_and_no_claim(monkeypatch, solve):
    market = CHAIN.replace(caps=1)
    monkeypatch.setattr(Program, "solve", solve)
    plan = solved_from_nothing(market)
    assert not brute.faults(market, plan)
    assert not plan.optimal
    assert plan.bound_ticks >= brute.best_profit(market)


def test_an_optimum_that_highs_cuts_off_under_its_usual_settings_is_found():
    values = [
        [0, 0.02, 100_000.04],
        [100_000.07, 100_000.06, 0],
        [100_000.04, 0.07, 100_000.02],
        [100_000.04, 0.08, 100_000.04],
        [0, 0.03, 0.05],
    ]
    oven = {"limit": 2000.000004, "use": {"1": 1000.000002, "2": 1000.000002, "3": 1000.000001}}
    market = Market.from_array(values, counts=[1, 1, 1, 2, 2], caps=2, resources={"oven": oven})
    plan = solved_from_nothing(market)
    assert plan.profit == plan.upper_bound == 200_000.11


@pytest.mark.parametrize(
    "market",
    [
        Market.from_array([[100_000.01, 90_000], [0, 50_000], [30_000, 0]], caps=2),
        CHAIN.replace(resources={"oven": {"limit": 9000, "use": {"1": 1000.001, "2": 1000}}}),
    ],
)
def test_on_a_delicate_program_one_wrong_claim_proves_nothing(monkeypatch, market):
    solve, wrong = Program.solve, [Solution(bound=0.0, finished=True)]
    monkeypatch.setattr(
        Program, "solve", lambda program, **rest: wrong.pop() if wrong else solve(program, **rest)
    )
    plan = solved_from_nothing(market)
    assert plan.profit_ticks == plan.bound_ticks == brute.best_profit(market)
