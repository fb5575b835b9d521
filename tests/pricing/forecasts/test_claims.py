"""What is said about a plan for uncertain demand must be possible, and true of that plan."""

import numpy as np
import pytest

import envysim
from envysim import Market
from envysim.views.plans import to_make
from envysim.views.verdict import evidence, verdict
from envysim.wording import Wording

ANSWERS = (np.random.default_rng(0).lognormal(0, 0.3, (80, 3)) * [3, 4, 6]).round(1)
LOGIT, QUICK = {"kind": "logit", "scale": 0.5}, {"effort": 0.1}
FEW = [[2.17, 1.61, 2.17], [0, 2.59, 2.73], [4.06, 1.75, 3.85]]


def shop(answers=ANSWERS, **terms):
    terms = {"costs": [0.5, 0.8, 2], "population": 200, "sample": "choice" not in terms} | terms
    return Market.from_array(answers, items=["tea", "coffee", "cake"], **terms)


def text(plan):
    return " ".join([*(part.text for part in verdict(plan)), evidence(plan)])


@pytest.mark.slow
@pytest.mark.parametrize("method", [envysim.price, envysim.hedge])
@pytest.mark.parametrize("rule", [{}, {"offer": ["tea"]}, {"max_changes": 0}])
def test_an_item_that_is_not_made_is_withdrawn_or_else_named(method, rule):
    today = {"tea": 9, "coffee": 3.5, "cake": 5}
    market = shop(ANSWERS[:30], fixed_costs={"tea": 5000}, prices={"current": today} | rule)
    plan = method(market, **QUICK)
    assert plan.production["tea"] == 0 and not plan.audit.broken_rules
    assert (plan.prices["tea"] is not None) == bool(rule)
    assert any("nobody can buy: 'tea'" in note for note in plan.notes) == bool(rule)


@pytest.mark.slow
@pytest.mark.parametrize("rules", [{}, {"step": 0.01}, {"step": 0.005}])
def test_fractions_of_a_cent_come_with_a_hint_unless_they_were_asked_for(rules):
    plan = envysim.price(shop(choice=LOGIT, made_to_order=True, prices=rules), **QUICK)
    assert any("prices.step" in note for note in plan.notes) == (not rules)


@pytest.mark.parametrize("to_order", [False, True])
@pytest.mark.parametrize(("limit", "binds"), [(30_000, True), (150_000, False)])
def test_a_limit_that_holds_prices_up_binds(to_order, limit, binds):
    oven = {"oven": {"limit": limit, "use": {"tea": 1, "coffee": 2, "cake": 3}}}
    market = shop(choice=LOGIT, population=50_000, made_to_order=to_order, resources=oven)
    assert [use.binding for use in envysim.price(market).limits] == [binds]


def test_a_cap_that_only_some_rounds_reach_binds():
    wanted = 100 * int(np.sum(ANSWERS[:, 2] >= 7))
    market = shop(population=8000, made_to_order=True, caps={"cake": wanted + 200})
    plan = envysim.check(market, {"cake": 7}, against=None)
    assert [(use.name, use.used, use.binding) for use in plan.limits] == [("cake", wanted, True)]


@pytest.mark.parametrize("algorithm", ["auto", "peel", "monopoly"])
def test_what_is_made_to_order_above_cost_cannot_lose(algorithm):
    market = shop(FEW, costs=[1.12, 1.57, 2.74], made_to_order=True)
    plan = envysim.price(market, algorithm)
    assert plan.forecast.profit_low >= 0
    assert plan.to_frame()["profit"].min() >= 0
    assert plan.to_frame()["profit"].sum() == pytest.approx(plan.profit, abs=1e-4)


def test_no_round_brings_more_than_the_whole_stock():
    market = Market.from_array([[4.84], [0], [4.51]], population=500, sample=True, caps=48)
    plan = envysim.price(market)
    assert plan.forecast.revenue_high <= 48 * plan.prices["1"] + 1e-5


def test_the_range_of_a_plan_that_often_sells_out_ends_at_a_sell_out():
    plan = envysim.price(shop(ANSWERS[:50], caps=10), "peel")
    frame = plan.to_frame().dropna()
    assert plan.forecast.optimism > 0
    best = frame["make"] @ (frame["price"] - frame["unit_cost"])
    assert plan.forecast.profit_high == pytest.approx(best)


@pytest.mark.parametrize("seed", range(4))
def test_a_range_of_revenue_under_logit_starts_at_nothing(seed):
    market = Market.from_array([[2]], choice=LOGIT)
    low = envysim.check(market, {"1": 2}, seed=seed, against=None).forecast.revenue_low
    assert 0 <= low < 0.2


def test_a_profit_never_comes_from_no_sales():
    answers = [[0, 0], [8.97, 5.98], [15.99, 17.94]]
    rival = {"rival": {"prices": {"theirs": 6.37}}}
    terms = {"population": 8000, "sample": True, "made_to_order": True, "caps": 3457}
    market = Market.from_array(answers, items=["ours", "theirs"], competitors=rival, **terms)
    plan = envysim.check(market, {"ours": 10}, against=None)
    assert plan.profit > 0 and plan.forecast.sales["ours"] > 0


def test_todays_prices_gain_nothing_over_themselves():
    today = {"tea": 2.5, "coffee": 3.2, "cake": 5}
    market = shop(ANSWERS[:25], made_to_order=True, prices={"current": today})
    first = envysim.price(market, **QUICK)
    plan = envysim.price(market.replace(prices={"current": first.prices}), **QUICK)
    assert plan.prices == first.prices
    assert (plan.gain, plan.forecast.gain_low, plan.forecast.gain_high) == (0, 0, 0)


def test_the_text_accounts_for_the_gap_between_sales_and_profit():
    plan = envysim.price(shop(ANSWERS[:25]), "peel")
    frame = plan.to_frame().dropna()
    gap = frame["sell"] @ frame["price"] - frame["make"] @ frame["unit_cost"] - plan.profit
    assert (
        f"{'lowered' if gap > 0 else 'raised'} the estimate by {Wording().about(abs(gap))}"
        in text(plan)
    )


@pytest.mark.parametrize(("counts", "size"), [([1] * 80, None), ([100] * 3 + [1] * 77, 5)])
def test_a_sample_that_is_worth_few_respondents_is_told_so(counts, size):
    plan = envysim.check(shop(counts=counts, made_to_order=True), {"tea": 2}, against=None)
    told = [note for note in plan.notes if "worth only" in note]
    assert [f"only {size} respondents" in note for note in told] == [True] * bool(size)


def test_a_copy_for_everybody_is_a_number_if_copies_cost_money():
    plan = envysim.check(
        shop(costs=[0, 0.8, 2]), {"tea": 2, "cake": 3}, {"cake": 200}, against=None
    )
    assert [to_make(plan, item) for item in (0, 2)] == ["no limit", "200"]


@pytest.mark.parametrize(("variety", "is_told"), [(2, True), (3, False)])
def test_a_list_made_to_order_is_told_if_it_offers_more_than_the_variety_allows(variety, is_told):
    market = shop(made_to_order=True, variety=variety)
    plan = envysim.check(market, {"tea": 3, "coffee": 4, "cake": 6})
    assert any("Too many items are on offer" in note for note in plan.notes) == is_told
