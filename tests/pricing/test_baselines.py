from itertools import product

import numpy as np
from hypothesis import given, settings

from envysim import Market, generate, price
from envysim.market.constraints import Resource
from envysim.market.money import TICKS
from tests.support import brute
from tests.support.strategies import LINEAR, markets


def best_single_price_profit(market):
    costs = market.cost_ticks.tolist()
    values = [
        {j: margin + costs[j] for j, margin in wants.items()} for wants in brute.people(market)
    ]
    profits = [0]
    for asked in {value for person in values for value in person.values()}:
        gains = [{j: asked - costs[j] for j in v if costs[j] < asked <= v[j]} for v in values]
        profits.append(brute.heaviest(market, gains))
    return max(profits)


@settings(max_examples=80)
@given(markets(kinds=LINEAR))
def test_single_price_is_the_best_single_price(market):
    plan = price(market, "single-price")
    assert len({asked for asked in plan.prices.values() if asked is not None}) <= 1
    assert plan.profit_ticks == best_single_price_profit(market)


def test_single_price_finds_the_best_among_hundreds_of_values():
    market = generate("characteristics", 300, 20, seed=3).replace(caps=4)
    table = market.valuations
    from scipy.sparse.csgraph import maximum_bipartite_matching

    def revenue(ticks):
        wants = (market.values >= (ticks - 0.5) / TICKS)[:, np.repeat(np.arange(20), 4)]
        return int(ticks) * int((maximum_bipartite_matching(wants.tocsr()) >= 0).sum())

    tried = np.unique(table.value)[::-1][:900]
    assert price(market, "single-price").revenue_ticks == max(map(revenue, tried))


@settings(max_examples=40)
@given(markets(max_rows=4))
def test_the_baselines_keep_to_every_kind_of_limit(market):
    for name in ("single-price", "monopoly"):
        plan = price(market, name)
        assert brute.is_feasible(market, plan.copies)
        assert 0 <= plan.expected_revenue <= plan.revenue
        assert plan.profit >= 0
        assert plan.guarantee is None


def test_monopoly_gives_each_item_its_own_best_price():
    values = [[10, 0], [6, 0], [2, 0], [0, 7], [0, 3]]
    for cap, cost in product((None, 1), (0, 3)):
        plan = price(Market.from_array(values, caps=cap, costs=cost), "monopoly")
        assert plan.prices == {"1": 10 if cap or cost else 6, "2": 7}


def test_monopoly_overlooks_that_items_are_substitutes():
    market = Market.from_array([[10, 9], [0, 5]])
    assert price(market, "monopoly").revenue == 10
    assert price(market, "peel").revenue == 11


def test_monopoly_shares_out_a_resource():
    oven = Resource("oven", 2, {"1": 1, "2": 1})
    market = Market.from_array([[9, 0], [5, 0], [0, 8], [0, 5]], constraints=[oven])
    assert price(market, "monopoly").prices == {"1": 9, "2": 8}


def test_one_price_leaves_people_envious_where_a_limit_binds():
    market = Market.from_array([[9, 0], [8, 0], [0, 5], [0, 5]], caps=[1, 2])
    plan = price(market, "single-price")
    assert (plan.prices, plan.revenue, plan.envy_violations) == ({"1": 5, "2": 5}, 15, 1)
    assert plan.to_dict()["expected_revenue"] == 15
    assert not plan.optimal
