import signal
import threading

import numpy as np
import pytest
from hypothesis import given, settings

import envysim
from envysim import clock
from envysim.oracles.program import Program
from envysim.pricing.productions import walker
from tests.support import brute
from tests.support.strategies import markets

MARKET = envysim.generate("retail", 200, 20, resources=2)


@settings(max_examples=100)
@given(markets())
def test_a_tiny_market_is_solved_and_proved_under_any_constraint(market):
    plan = envysim.price(market, bound=False)
    assert not brute.faults(market, plan)
    assert plan.profit_ticks == brute.best_profit(market)
    assert plan.optimal


def test_a_small_market_is_proved_by_highs_unless_that_is_declined():
    market = envysim.generate("retail", 22, 9, resources=2, interests=3)
    assert envysim.price(market).optimal
    assert not envysim.price(market, bound=False).optimal


def test_a_larger_market_gets_a_close_bound_and_the_guarantee_of_peeling():
    plan, peeled = envysim.price(MARKET), envysim.price(MARKET, "peel")
    assert peeled.profit < plan.profit < plan.upper_bound < peeled.upper_bound
    assert plan.profit > 0.93 * plan.upper_bound
    assert (plan.guarantee, plan.oracle) == (peeled.guarantee, peeled.oracle)


@pytest.mark.parametrize("algorithm", ["auto", "search", "exact"])
@pytest.mark.parametrize("ticks", [1, 5, 20, 60, 150])
def test_whenever_time_runs_out_the_plan_is_valid_and_its_claims_are_true(
    monkeypatch, algorithm, ticks
):
    known = envysim.price(MARKET, "peel").profit
    readings = iter(range(10**9))
    monkeypatch.setattr(clock, "now", lambda: 100.0 * next(readings))
    plan = envysim.price(MARKET, algorithm, time_limit=100 * ticks)
    assert plan.audit.ok
    assert not plan.optimal
    assert plan.upper_bound > known
    assert plan.guarantee is None or plan.guarantee * plan.profit >= known


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_gives_the_best_plan_so_far_and_ends_the_threads(monkeypatch, workers):
    calls, anneal = iter(range(10**9)), walker.try_moves

    def interrupted(*arguments):
        anneal(*arguments)
        if threading.current_thread() is threading.main_thread() and next(calls) == 12:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(walker, "try_moves", interrupted)
    with pytest.raises(envysim.Interrupted) as caught:
        envysim.price(MARKET, time_limit=600, workers=workers)
    plan = caught.value.plan
    assert (plan.algorithm, plan.audit.ok) == ("auto", True)
    assert plan.profit > envysim.price(MARKET, effort=0).profit
    assert not [one for one in threading.enumerate() if one.name.startswith("envysim-search")]


def test_without_a_time_limit_highs_is_spared_thousands_of_small_parts(monkeypatch):
    monkeypatch.delattr(Program, "solve")
    values = np.kron(np.eye(400), [[10, 9], [0, 5], [3, 0]])
    assert envysim.price(envysim.Market.from_array(values), effort=0.01).audit.ok


@pytest.mark.parametrize("algorithm", ["auto", "search"])
def test_a_rule_wrongly_declared_a_matroid_is_found_out(algorithm):
    def either(made):
        return not (made["1"] and (made["2"] or made["3"]))

    market = envysim.Market.from_array(np.diag([5, 4, 4]), is_feasible=either, matroid=True)
    plan = envysim.price(market, algorithm)
    assert (plan.profit, plan.guarantee) == (8, None)
    assert plan.upper_bound >= 8
    assert "declared a matroid is not one" in plan.notes[0]


def test_a_rule_rightly_declared_a_matroid_gives_its_bound():
    market = envysim.Market.from_array(
        np.diag([5, 4, 4]), is_feasible=lambda made: sum(made.values()) <= 2, matroid=True
    )
    plan = envysim.price(market, "search")
    assert (plan.profit, plan.optimal, plan.notes) == (9, True, ())


@pytest.mark.parametrize("name", ["auto", "search", "exact"])
def test_called_directly_it_names_its_plan_and_checks_its_arguments(name):
    function, market = getattr(envysim, name), envysim.Market.from_array([[3]])
    assert function(market).algorithm == name
    with pytest.raises(envysim.InputError, match="needs a Market"):
        function("market.toml")
    with pytest.raises(envysim.InputError, match="rng must be"):
        function(market, 7)
    with pytest.raises(envysim.InputError, match="or more, not -1"):
        function(market, **{"nodes" if name == "exact" else "workers": -1})
