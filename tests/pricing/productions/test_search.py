import _thread
import operator

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import envysim
from envysim import clock
from envysim.equilibrium.matching import Matching
from envysim.equilibrium.walrasian import equilibrium
from envysim.market.user_rules import UserRules
from envysim.pricing.productions.moves import try_moves
from envysim.pricing.productions.schedule import ProductionSearch
from envysim.pricing.productions.walk import new_walk
from envysim.pricing.productions.walker import Walker
from tests.support import brute
from tests.support.strategies import constraints, markets

MARKET = envysim.generate("retail", 200, 20, resources=2)


def check_walk(market, heaps, steps, work):
    matching, walk = Matching(market.margins, heaps), new_walk(market.margins, market.supply)
    rules = UserRules(market.supply, walk.copies)
    for _ in range(steps):
        try_moves(matching.state, walk, rules.function, 0.5, 0.1, work)
        afresh = equilibrium(market.margins, matching.sold)
        assert matching.outcome().prices.tolist() == afresh.prices.tolist()
        assert (matching.revenue, matching.outcome().welfare) == (afresh.revenue, afresh.welfare)
        assert brute.is_feasible(market, matching.sold)
        room = market.supply.limit - market.supply.used(matching.sold)
        assert walk.limits["slack"].tolist() == room.tolist()
    best = walk.items["best"].copy()
    assert equilibrium(market.margins, best).revenue == walk.progress["best_revenue"][0]


@settings(max_examples=100)
@given(markets(max_rows=7), st.booleans())
def test_a_walk_stays_feasible_and_its_prices_equal_those_computed_afresh(market, heaps):
    check_walk(market, heaps, steps=6, work=300)


@settings(max_examples=20)
@given(st.lists(constraints(MARKET.items), min_size=1, max_size=1), st.booleans())
def test_the_same_on_a_larger_market(extra, heaps):
    check_walk(MARKET.replace(constraints=[*MARKET.constraints, *extra]), heaps, 4, 100_000)


@settings(max_examples=20)
@given(st.lists(constraints(MARKET.items), max_size=1), st.booleans(), st.integers(0, 99))
def test_the_same_on_rows_of_very_different_counts(extra, heaps, seed):
    counts = np.ceil(np.random.default_rng(seed).lognormal(5, 2, 200))
    market = MARKET.replace(constraints=[*MARKET.constraints, *extra])
    check_walk(market.subsample(np.arange(200), counts), heaps, 4, 100_000)


@settings(max_examples=100)
@given(markets())
def test_from_nothing_the_search_alone_finds_the_optimum_of_a_tiny_market(market):
    if market.margins.n_pairs:
        nothing = np.zeros_like(market.supply.most)
        search = ProductionSearch(market.margins, market.supply, nothing, np.random.default_rng(0))
        search.explore(1_000_000 * 16 / 15, 160_000)
        assert brute.profits(market)[tuple(search.outcome().sold)] == brute.best_profit(market)


def test_crossover_takes_the_better_side_in_each_independent_place():
    market = envysim.Market.from_array([[10, 0], [1, 0], [0, 10], [0, 9]])
    walker = Walker(market.margins, market.supply)
    one, other = walker.go_to(np.array([1, 1])), walker.go_to(np.array([2, 2]))
    assert walker.merge(one, other).copies.tolist() == [1, 2]


def test_it_beats_the_guaranteed_algorithms():
    found = envysim.price(MARKET, "search").profit
    assert found > max(envysim.price(MARKET, name).profit for name in ("peel", "ud-c"))


def test_several_workers_give_the_same_plan_each_time():
    plans = [envysim.price(MARKET, "search", effort=0.2, workers=3).to_dict() for _ in range(2)]
    assert plans[0] == plans[1]


def test_a_start_is_never_made_worse_and_asks_no_oracle():
    plan = envysim.price(MARKET, "search")
    again = envysim.price(MARKET, "search", start=plan, effort=0.01)
    assert again.profit >= plan.profit
    assert (again.oracle, again.guarantee) == (None, None)


def test_a_start_that_breaks_the_new_limits_is_cut_down_and_mended():
    plan = envysim.price(MARKET, "search")
    tighter = envysim.generate("retail", 200, 20, resources=2, tightness=0.3)
    assert not tighter.is_feasible(plan.production)
    warm = envysim.price(tighter, "search", start=plan)
    assert warm.profit > 0.98 * envysim.price(tighter, "search").profit


def test_an_error_in_a_users_rule_reaches_the_user():
    def rule(made):
        if sum(made.values()) > 5:
            raise ZeroDivisionError("the rule's own mistake")
        return True

    with pytest.raises(ZeroDivisionError, match="own mistake"):
        envysim.price(MARKET.replace(is_feasible=rule), "search", start={}, workers=2)


def test_ctrl_c_that_waits_for_a_kernel_to_call_a_users_rule_is_not_lost():
    market = MARKET.replace(is_feasible=lambda made: True)
    rules = UserRules(market.supply, np.zeros_like(market.supply.most))
    # As in a kernel, no Python runs between the signal and the call.
    _, answer = map(operator.call, [_thread.interrupt_main, rules.function])
    assert answer == 0
    with pytest.raises(KeyboardInterrupt):
        rules.raise_failure()


@pytest.mark.parametrize("market", [MARKET, envysim.generate("retail", 8, 4)])
def test_a_slow_rule_is_not_asked_once_time_is_up(monkeypatch, market):
    asked = []
    market = market.replace(is_feasible=lambda made: asked.append(made) or True)
    assert market.margins.n_pairs
    asked.clear()
    monkeypatch.setattr(clock, "now", lambda: 100.0 * len(asked))
    plan = envysim.price(market, start={}, bound=False, time_limit=1000)
    assert len(asked) <= 13  # ten in time, and the checks of the start and of the plan
    assert not plan.optimal
