from fractions import Fraction
from itertools import product

import numpy as np
import pandas as pd
import pytest

import envysim
from envysim import InputError, Market
from envysim.commands import pricing
from envysim.pricing.lists.ranges import is_legal
from envysim.views.examples import examples

ITEMS = ["coffee", "tea", "cake", "bun"]
CATEGORIES = {"drink": ITEMS[:2], "food": ITEMS[2:]}
MEAL = {"meal": {"of": ["drink", "food"]}}
ALLOWED = {"coffee": [2, 4], "tea": [3, 5], "cake": [2, 5], "bun": [1, 3], "meal": [4, 6, 7]}


def shop(seed, people=9, **terms):
    """No two baskets tie, as the values' cents differ."""
    values = np.random.default_rng(seed).integers(0, 7, (people, 4)) + 0.01 * 2 ** np.arange(4)
    segments = ["student" if row % 3 == 0 else "adult" for row in range(people)]
    terms = {"categories": CATEGORIES, "deals": MEAL, "costs": [1, 0, 1, 0]} | terms
    return Market.from_array(values.round(2), items=ITEMS, segments=segments, **terms)


def earned(market, prices, share):
    """By trying every basket; None if the sales break a limit."""
    tax = {item: 1 + Fraction(rate, 10**6) for item, rate in market.rules.tax.items()}
    asked = prices | {i: p for r in market.competitors.values() for i, p in r.prices.items()}
    sold, profit = dict.fromkeys(market.items, 0), 0
    shelves = [[None, *(i for i in own if asked[i] is not None)] for own in CATEGORIES.values()]
    table = market.all_valuations.value.reshape(-1, 4) / 1e6
    for row, segment in zip(table.tolist(), market.segments, strict=True):
        values, options = dict(zip(ITEMS, row, strict=True)), []
        off = 1 - share * (segment == "student")
        for basket in ([item for item in pair if item] for pair in product(*shelves)):
            ours = [item for item in basket if item in sold]
            listed = sum(asked[item] for item in ours)
            bill = off * (min(listed, prices["meal"] or listed) if len(ours) == 2 else listed)
            gain = sum(values[i] - asked[i] * (i not in sold) for i in basket) - bill
            kept = sum(bill * asked[item] / listed / tax.get(item, 1) for item in ours)
            options.append((gain, kept, ours))
        _, kept, ours = max(options)
        profit += kept
        sold |= {item: sold[item] + 1 for item in ours}
    cost = sum(
        market.costs[i] * n + market.fixed_costs.get(i, 0) * (n > 0) for i, n in sold.items()
    )
    return profit - cost if market.is_feasible(sold) else None


def best(market):
    names, found = [*market.items, "meal"], []
    for listed in product(*([*ALLOWED[name], None] for name in names), [None, 0.25]):
        ticks = np.array([-1 if price is None else round(price * 1e6) for price in listed])
        if is_legal(market, ticks):
            found.append(earned(market, dict(zip(names, listed, strict=False)), listed[-1] or 0))
    return max(profit for profit in found if profit is not None)


def rules(**more):
    return {"allowed": ALLOWED, "discounts": {"student": {"allowed": [0, 0.25]}}} | more


CASES = {
    "caps": {"caps": {"coffee": 2, "cake": 3}},
    "resource": {"resources": {"time": {"limit": 9, "use": 1, "setup": {"cake": 2}}}},
    "variety": {"variety": 3, "fixed_costs": {"tea": 6}},
    "machines": {"machines": {"m": {"slots": 4, "items": ["coffee", "cake"]}}},
    "own rule": {"is_feasible": lambda made: made["tea"] + made["bun"] <= 5},
    "tax": {"prices": rules(tax={"coffee": 0.2, "tea": 0.2})},
    "ladder": {
        "prices": rules(ladders={"l": {"items": ["tea", "meal"], "gap": 2}}, offer=["meal"])
    },
    "changes": {"prices": rules(current={"coffee": 2, "cake": 2, "bun": 1}, max_changes=2)},
    "rival": {
        "competitors": {"rival": {"prices": {"bun": 2}}},
        "costs": [1, 0, 1],
        "prices": rules(allowed={name: own for name, own in ALLOWED.items() if name != "bun"}),
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_plan_is_the_best_of_all_lists(case):
    market = shop(len(case), **{"prices": rules()} | CASES[case])
    plan = envysim.price(market, effort=0.3)
    assert plan.audit.ok
    assert plan.profit == pytest.approx(earned(market, plan.prices, plan.discounts["student"]))
    assert plan.profit == pytest.approx(best(market))


@pytest.mark.slow
def test_two_uniform_goods_earn_most_singly_and_together():
    grid = (np.arange(60) + 0.5) / 60
    values = (
        np.array(list(product(grid, grid)))
        + np.random.default_rng(0).uniform(-1, 1, (3600, 2)) / 120
    )
    terms = {"categories": {"x": ["a"], "y": ["b"]}, "deals": {"both": {"of": ["a", "b"]}}}
    plan = envysim.price(Market.from_array(values.round(6), items=["a", "b"], **terms))
    assert plan.profit / 3600 == pytest.approx(0.549, rel=0.01)
    assert plan.prices["both"] == pytest.approx(0.862, abs=0.05)


def pair(**terms):
    terms = {"categories": {"drink": ["coffee"], "food": ["cake"]}, "deals": MEAL} | terms
    return Market.from_array([[4, 1], [1, 4], [3, 3]], items=["coffee", "cake"], **terms)


def test_the_plan_says_what_a_deal_earns():
    plan = envysim.price(pair(), effort=0.1)
    assert (plan.profit, plan.prices["meal"], plan.production) == (15, 5, {"coffee": 3, "cake": 3})
    (use,) = plan.offers
    assert (use.name, use.takers, use.anyway, use.profit_repriced) == ("meal", 3, 0, 12)


def test_the_indifferent_give_way_to_those_who_are_not():
    terms = {"categories": {"drink": ["coffee"], "food": ["cake"]}, "caps": {"coffee": 7}}
    market = Market.from_array([[3, 2], [5, 2]], items=["coffee", "cake"], counts=[10, 4], **terms)
    plan = envysim.price(market, effort=0.1)
    assert (plan.prices, plan.production) == ({"coffee": 3, "cake": 2}, {"coffee": 7, "cake": 14})


def test_a_discount_alone_needs_no_categories():
    terms = {"segments": ["adult", "student"], "prices": {"discounts": {"student": {"max": 0.5}}}}
    plan = envysim.price(Market.from_array([[20], [13]], items=["seat"], **terms), effort=0.1)
    assert (plan.prices, plan.discounts, plan.profit) == ({"seat": 20}, {"student": 0.35}, 33)


def test_two_deals_share_a_basket_and_a_part_of_no_interest_is_taken_if_that_is_cheaper():
    deals = {"one": {"of": ["a", "b"]}, "two": {"of": ["c", "d"]}, "three": {"of": ["b", "c"]}}
    categories = {item: [item] for item in "abcd"}
    values = [[5, 5, 5, 5], [5, 0, 0, 0]]
    market = Market.from_array(values, items=list("abcd"), categories=categories, deals=deals)
    prices = dict.fromkeys("abcd", 4) | {"one": 3, "two": 6, "three": 2}
    plan = envysim.check(market, prices, against=None)
    assert (plan.revenue, plan.production["b"], plan.audit.ok) == (3 + 6 + 3, 2, True)
    assert [(use.takers, use.anyway) for use in plan.offers] == [(2, 1), (1, 1), (0, 0)]


@pytest.mark.parametrize("algorithm", ["exact", "peel", "ud-c", "monopoly"])
def test_other_algorithms_refuse_by_name(algorithm):
    with pytest.raises(InputError, match=algorithm) as error:
        envysim.price(pair(), algorithm)
    assert error.value.key == ("market", "categories")


def test_check_counts_those_who_find_a_part_sold_out():
    plan = envysim.check(
        pair(caps={"cake": 1}), {"coffee": 4, "cake": 4, "meal": 4.5}, against=None
    )
    assert (plan.envy_violations, plan.production["cake"], plan.audit.feasible) == (2, 1, True)
    assert 4.5 <= plan.expected_revenue <= 8.5


def test_logit_is_the_plain_formula_in_each_category():
    market = shop(1, deals=None, choice={"kind": "logit", "scale": 1}, made_to_order=True)
    prices = dict(zip(ITEMS, [3, 2, 4, 3], strict=True))
    odds = np.exp(market.values.toarray() - [*prices.values()]).reshape(-1, 2, 2)
    sales = (odds / (1 + odds.sum(axis=2, keepdims=True))).sum(axis=0).ravel()
    found = envysim.check(market, prices, against=None).forecast
    assert [*found.sales.values()] == pytest.approx(sales, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("made_to_order", [True, False])
def test_a_sample_s_plan_is_forecast_as_check_forecasts_it(made_to_order):
    terms = {"sample": True, "population": 150, "caps": {"cake": 30}}
    market = shop(2, 60, prices=rules(), made_to_order=made_to_order, **terms)
    plan = envysim.price(market, effort=0.2)
    prices = plan.prices | {"student discount": plan.discounts["student"]}
    assert envysim.check(market, prices, against=None).profit == pytest.approx(plan.profit)
    assert plan.forecast.profit_low < plan.profit < plan.forecast.profit_high
    assert plan.forecast.sales["cake"] <= 30
    assert sum(plan.shares.values()) == pytest.approx(1)


def test_what_if_drops_and_adds_a_deal():
    dropped = envysim.what_if(pair(), {"drop": "meal"})
    assert (dropped.before.profit, dropped.repriced.profit) == (15, 12)
    assert dropped.repriced.prices["meal"] is None
    added = envysim.what_if(pair(deals=None), {"deals.meal.of": ["drink", "food"]})
    assert (added.before.profit, added.repriced.profit) == (12, 15)
    assert added.held.profit == 12
    assert {switch.before for switch in added.switches_repriced} == {None}


@pytest.mark.slow
def test_dropping_a_sample_s_deal_or_discount_costs_what_the_plan_says_it_adds():
    market = envysim.load_market(examples()["meal-deal"].scenario)
    plan = envysim.price(market)
    assert {"meal deal", "student discount"} <= {use.name for use in plan.offers}
    for use in plan.offers:
        after = envysim.what_if(market, {"drop": use.name}, prices=plan)
        assert after.held.profit == pytest.approx(use.profit_without)
        assert after.repriced.profit == pytest.approx(use.profit_repriced)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", "plan.json"])
def test_the_command_checks_a_saved_plan_with_its_deals(name, tmp_path):
    scenario, method = envysim.load_scenario(examples()["meal-deal"].scenario), pricing.Method()
    answer = pricing.price(scenario, method)
    answer.write(tmp_path / name)
    plan, again = answer.result, pricing.check(scenario, tmp_path / name, method, compared=False)
    assert again.result.prices == plan.prices and plan.prices["meal deal"]
    assert again.result.forecast == plan.forecast
    if name == "plan.csv":
        saved = pd.read_csv(tmp_path / name)["expected sales"].dropna()
        assert saved.tolist() == plan.to_frame()["sell"].round().tolist()


def test_explain_draws_a_deal_s_curve():
    market = pair(prices={"max": 6})
    meal = envysim.explain(market, "meal", reprice=False).items["meal"]
    assert (meal.price, meal.sold) == (5, 3)
    assert max(meal.curve, key=lambda point: point.profit).price == 5


def test_a_written_plan_reads_back_with_its_deal_and_discount(tmp_path):
    market = shop(3, prices=rules(discounts={"student": 0.25}, offer=["meal"]))
    plan = envysim.price(market, effort=0.1)
    envysim.write_plan(plan, tmp_path / "plan.csv")
    again = envysim.check(market, tmp_path / "plan.csv", against=None)
    assert (again.prices, again.discounts, again.profit) == (
        plan.prices,
        plan.discounts,
        plan.profit,
    )
