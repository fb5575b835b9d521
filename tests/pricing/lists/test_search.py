import math
from functools import cache

import numpy as np
import pytest

import envysim
from envysim import InputError, InvalidPlanError, Machine, Machines, Market, price
from envysim.market.money import NOT_OFFERED
from envysim.pricing.interruption import Interrupted
from envysim.pricing.lists.allocation import choices_at, plan_of
from envysim.pricing.lists.annealing import Found
from envysim.pricing.lists.evaluator import KnownValues
from envysim.pricing.lists.fitting import fitted, nearest_list
from envysim.pricing.lists.ranges import is_legal


@cache
def shop(consumers=60, **terms):
    market = envysim.generate("retail", consumers, 9, resources=2)
    rules = {
        "endings": [0.49, 0.99],
        "offer": ["i1", "i2"],
        "tax": {"i3": 0.2},
        "ladders": {"sizes": {"items": ["i1", "i2", "i3"], "gap": 0.5}},
        "same": {"flavours": {"items": ["i4", "i5"]}},
    }
    return market.replace(prices=rules, fixed_costs=3, variety=7, **terms)


def test_the_running_profit_is_that_of_the_list_after_many_moves():
    machines = Machines("m", [Machine("a", 20, ["i1", "i6"]), Machine("b", 25, ["i6", "i7"])])
    market = shop().scaled(7)
    market = market.replace(constraints=[*market.constraints, machines], caps=40)
    start = nearest_list(market, np.full(9, NOT_OFFERED))
    evaluator = KnownValues(market, np.random.default_rng(0), start, math.inf)
    evaluator.walk.parameters["temperature"], profits = 3e8, set()
    for _ in range(30):
        evaluator.load(Found(-math.inf, start))
        evaluator.run(10_000)
        start = evaluator.walk.prices.copy()
        assert is_legal(market, start)
        if math.isfinite((best := evaluator.best).value):
            plan = plan_of(
                market, best.prices, choices_at(market, best.prices).forced(), best.state
            )
            assert plan.audit.ok
            assert plan.profit_ticks == pytest.approx(best.value, abs=1)
            profits.add(plan.profit)
    assert len(profits) > 10


@pytest.mark.slow
def test_the_search_finds_what_exact_proves_and_the_bound_is_close():
    best, found = price(shop(8), "exact"), price(shop(8), "search")
    assert best.optimal
    assert found.profit == best.profit <= found.upper_bound < 1.1 * best.profit


def test_a_seed_and_a_number_of_workers_fix_the_plan():
    one, other = (price(shop(), "search", seed=3, workers=2, effort=0.02) for _ in range(2))
    assert one.to_dict() == other.to_dict()


def test_a_thousand_people_a_row_earn_as_much_a_head():
    few, many = price(shop(), "search"), price(shop().scaled(1000), "search")
    assert many.profit >= 999 * few.profit


def test_a_start_is_never_lost_and_may_come_from_another_market():
    best = price(shop(), "search")
    assert price(shop(), start=best, effort=0, bound=False).profit == best.profit
    tighter = shop(caps=3)
    for start in (best, best.production):
        assert (
            price(tighter, start=start, bound=False).profit > 0.9 * price(tighter, "search").profit
        )


def test_a_list_that_cannot_be_bettered_stays_as_it_is():
    today = {"tea": 3, "cake": 4, "herring": 9}
    market = Market.from_array(
        [[3, 0, 0], [0, 4, 0]], items=[*today], prices={"current": today, "step": 1}
    )
    assert price(market).prices == today


def test_an_item_that_must_be_offered_and_does_not_sell_gets_a_modest_price():
    rules = {"offer": "all", "endings": [0.99]}
    market = Market.from_array([[9, 2]], items=["loaf", "bun"], prices=rules)
    assert price(market).prices == {"loaf": 8.99, "bun": 2.99}


def test_a_rule_that_never_binds_costs_nothing():
    free = envysim.generate("retail", 150, 12, resources=2)
    assert price(free.replace(prices={"max": 10**6})).profit >= 0.998 * price(free).profit


def test_a_product_line_is_chosen_from_many_designs():
    rng = np.random.default_rng(1)
    designs = (np.arange(64)[:, None] >> np.arange(6)) & 1
    values = np.round(50 + rng.normal(0, 8, (60, 6)) @ designs.T)
    rules = {"allowed": [45, 55, 65]}
    market = Market.from_array(values, costs=list(20 + 3 * designs.sum(1)), variety=2, prices=rules)
    prices = np.tile(rules["allowed"], 64)
    utility = np.repeat(values, 3, axis=1) - prices
    margin = prices - np.repeat(20 + 3 * designs.sum(1), 3)
    rank = np.where(utility >= 0, 1000 * utility + margin, 0)  # the seller breaks ties
    best = max((np.maximum(rank, rank[:, [one]]) % 1000).sum(0).max() for one in range(192))
    assert price(market, "search", effort=0.1).profit == best


def test_ctrl_c_keeps_the_best_plan_so_far():
    calls = iter(range(10**9))

    def is_feasible(production):
        if next(calls) == 300:
            raise KeyboardInterrupt
        return True

    with pytest.raises(Interrupted) as caught:
        price(shop().replace(is_feasible=is_feasible))
    assert caught.value.plan.audit.ok
    assert caught.value.plan.profit > 0


def test_no_time_still_gives_a_plan_with_a_bound():
    plan = price(shop(), time_limit=1e-6)
    assert plan.audit.ok
    assert plan.upper_bound >= price(shop(), "search").profit


@pytest.mark.parametrize("name", ["peel", "ud-c", "max-weq", "single-price"])
def test_other_algorithms_are_made_to_fit_and_say_so(name):
    plan = price(shop(), name)
    assert (plan.guarantee, plan.audit.broken_rules) == (None, ())
    assert plan.profit > 0
    assert any("made to fit" in note for note in plan.notes)


def test_fitting_raises_a_rounded_price_until_the_cap_holds():
    market = Market.from_array([[5.4], [5.2], [7]], caps=2, prices={"step": 1})
    plan = fitted(market, np.array([4_200_000]), np.random.default_rng(0))
    assert (plan.prices, plan.profit) == ({"1": 6}, 6)


def test_an_algorithm_refuses_by_name_what_it_does_not_support():
    with pytest.raises(InputError, match="peel takes no envy_penalty"):
        price(shop(), "peel", envy_penalty=1)
    with pytest.raises(InputError, match="exact cannot model rule"):
        price(shop().replace(is_feasible=lambda production: True), "exact")


def test_a_broken_rule_is_a_fault_in_a_built_in_and_a_finding_for_a_user(monkeypatch):
    market = Market.from_array([[5.5]], prices={"step": 1})
    assert price(market, lambda market, rng: [1]).audit.broken_rules
    monkeypatch.setattr("envysim.pricing.auto.auto", lambda *_: envysim.max_weq(market, [1]))
    with pytest.raises(InvalidPlanError, match="multiple of 1"):
        price(market)
