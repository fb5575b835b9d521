from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from envysim import Market, price
from envysim.market.constraints import Group, Resource
from envysim.pricing.arrivals import expected_revenue
from envysim.pricing.posted import post
from tests.support import brute
from tests.support.strategies import markets


def posted_plan(*arguments):
    return post(*arguments).plan


@st.composite
def listed_markets(draw, **kinds):
    market = draw(markets(max_rows=4, max_items=3, top=draw(st.sampled_from([3, 8])), **kinds))
    top = max(1, int(market.values.max())) if market.values.nnz else 1
    return market, {item: draw(st.integers(0, top) | st.none()) for item in market.items}


def utilities(market, prices):
    """For each person, the utility of every item that they want and can afford."""
    asked = [prices[item] for item in market.items]
    return [
        {
            j: value - asked[j]
            for j, value in enumerate(row)
            if asked[j] is not None and 0 < value >= asked[j]
        }
        for row, count in zip(market.values.toarray().tolist(), market.counts, strict=True)
        for _ in range(count)
    ]


def first_choice_profits(market, prices, *, must_buy):
    """The profit of each feasible way to give people a first choice, or nothing."""
    options = []
    for gains in utilities(market, prices):
        best = max(gains.values(), default=0)
        options.append([j for j in gains if gains[j] == best] + [None] * (not (must_buy and best)))
    margins = [(prices[item] or 0) - market.costs[item] for item in market.items]
    productions = {tuple(map(sales.count, range(len(margins)))) for sales in product(*options)}
    return [np.dot(x, margins) for x in productions if brute.is_feasible(market, x)]


@settings(max_examples=150)
@given(listed_markets())
def test_whether_a_list_can_be_envy_free_matches_brute_force(case):
    market, prices = case
    plan, possible, fair, is_best = post(market, prices)
    profits = first_choice_profits(market, prices, must_buy=True)
    assert plan.audit.feasible
    assert possible is bool(profits)
    if possible:
        assert brute.faults(market, fair) == []
        assert fair.profit <= plan.profit
        assert (fair.profit, is_best) == (max(profits), True)


@settings(max_examples=100)
@given(listed_markets(kinds=("resource", "group", "setup", "variety", "machines")))
def test_no_choice_of_whom_to_serve_their_first_choice_earns_more(case):
    market, prices = case
    posting = post(market, prices)
    assert posting.plan.profit >= max(first_choice_profits(market, prices, must_buy=False))
    if posting.envy_free_possible:
        best = max(first_choice_profits(market, prices, must_buy=True))
        assert posting.envy_free_plan.profit == best


@settings(max_examples=60)
@given(markets(max_rows=4))
def test_an_envy_free_plans_list_reads_back_the_same(market):
    plan = price(market, "peel")
    again = posted_plan(market, plan.prices, plan.production)
    assert (again.revenue, again.profit, again.envy_violations) == (plan.revenue, plan.profit, 0)


@settings(max_examples=150)
@given(listed_markets(kinds=(), costs=False, caps=False), st.data())
def test_choosing_whom_to_serve_earns_at_least_what_random_arrivals_do(case, data):
    market, prices = case
    plan = posted_plan(market, prices, {item: data.draw(st.integers(0, 2)) for item in prices})
    assert expected_revenue(plan) <= plan.revenue


def test_those_turned_away_take_their_second_choice():
    market = Market.from_array([[9, 5], [9, 0]], items=["tart", "bun"], caps=1)
    plan = posted_plan(market, {"tart": 4, "bun": 3})
    assert [(sale["consumer"], sale["item"]) for sale in plan.allocation] == [
        ("1", "bun"),
        ("2", "tart"),
    ]
    assert (plan.revenue, plan.envy_violations) == (7, 1)
    assert expected_revenue(plan) == (7 + 4) / 2


def test_a_cheap_item_is_not_held_back_to_sell_a_dear_one():
    market = Market.from_array([[9, 10]], items=["bun", "tart"])
    assert posted_plan(market, {"bun": 1, "tart": 10}).production == {"bun": 1, "tart": 0}


def test_a_shared_limit_goes_to_the_sales_that_earn_most():
    oven = Resource("oven", 2, {"bun": 1, "tart": 2})
    market = Market.from_array([[4, 0], [4, 0], [0, 9]], items=["bun", "tart"], constraints=[oven])
    assert posted_plan(market, {"bun": 3, "tart": 5}).production == {"bun": 2, "tart": 0}
    assert posted_plan(market, {"bun": 3, "tart": 7}).production == {"bun": 0, "tart": 1}


def test_listed_quantities_are_made_and_paid_for_even_if_unsold():
    market = Market.from_array([[5]], items=["bun"], costs=1)
    plan = posted_plan(market, {"bun": 4}, {"bun": 3})
    assert (plan.production, plan.revenue, plan.profit) == ({"bun": 3}, 4, 1)


def test_quantities_beyond_the_limits_are_cut_with_a_note():
    shelf = Group("shelf", 1, ["bun", "tart"])
    market = Market.from_array([[5, 0], [0, 5]], items=["bun", "tart"], constraints=[shelf])
    plan = posted_plan(market, {"bun": 2, "tart": 3}, {"bun": 1, "tart": 1})
    assert plan.production == {"bun": 0, "tart": 1}
    assert "group 'shelf' is over its limit" in plan.notes[0]


def test_an_item_priced_below_cost_is_not_made():
    plan = posted_plan(Market.from_array([[5]], items=["bun"], costs=3), {"bun": 2})
    assert (plan.profit, plan.notes) == (0, ("Priced below cost, so not made: 'bun'.",))


def test_sampled_orders_of_arrival_come_close_to_the_exact_mean():
    values = [[9, 5]] * 5 + [[9, 0]] * 3
    plan = posted_plan(Market.from_array(values, caps=[3, 5]), {"1": 4, "2": 3})
    # The first three take the first item, and the flexible ones among the rest take the other.
    orders = set(permutations([1] * 5 + [0] * 3))
    exact = np.mean([3 * 4 + 3 * sum(order[3:]) for order in orders])
    assert expected_revenue(plan, np.random.default_rng(1)) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("matroid", [True, False])
def test_a_python_rule_earns_what_the_same_group_does(matroid):
    values = [[3, 0, 0, 0], [2, 0.5, 1.5, 2], [0, 5, 0, 4.5], [0, 0, 0.5, 1]]
    market = Market.from_array(
        values, counts=[1, 1, 1, 3], is_feasible=lambda x: sum(x.values()) <= 4, matroid=matroid
    )
    posting = post(market, {"1": 3, "2": 0.5, "3": 0.5, "4": 1})
    assert (posting.envy_free_plan.profit, posting.is_best) == (5.5, True)


def test_too_many_cases_under_a_python_rule_give_only_a_floor(monkeypatch):
    monkeypatch.setattr("envysim.pricing.clearing._MOST_TESTS_FOR_PROFIT", 3)
    monkeypatch.setattr("envysim.pricing.lists.allocation._MOST_CUTS", 0)
    market = Market.from_array(
        [[5, 5, 5]] * 6, is_feasible=lambda x: sum(n * n for n in x.values()) <= 9
    )
    posting = post(market, {"1": 5, "2": 5, "3": 5})
    assert (posting.envy_free_possible, posting.is_best) == (True, False)


def test_rivals_tax_and_fixed_costs_count():
    market = Market.from_array(
        [[7, 0, 0], [7, 0, 5], [0, 3, 0]],
        items=["loaf", "bun", "theirs"],
        costs=1,
        fixed_costs={"loaf": 0.5, "bun": 4},
        prices={"tax": 0.2},
        competitors={"rival": {"prices": {"theirs": 2}}},
    )
    plan = posted_plan(market, {"loaf": 6, "bun": 3})
    assert plan.production == {"loaf": 1, "bun": 0}  # the bun's one buyer is indifferent
    assert (plan.revenue, plan.profit, plan.envy_violations) == (5, 3.5, 0)


def test_a_business_with_rules_sells_its_loss_leader():
    market = Market.from_array([[5]], items=["bun"], costs=3, prices={"max": 2})
    plan = posted_plan(market, {"bun": 2})
    assert (plan.profit, plan.notes) == (-1, ("Priced below cost: 'bun'.",))
