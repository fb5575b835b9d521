"""One list gets one forecast, whoever asks, and today's list is always a candidate."""

import numpy as np
import pandas as pd
import pytest

import envysim
from envysim import Market
from envysim.pricing import valuation

ITEMS = ["tea", "coffee", "cake"]
TODAY = {"tea": 2.2, "coffee": 3.0, "cake": 4.4}
OVEN = {"oven": {"limit": 150, "use": 1}}


def answers(size=80, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.lognormal(0, 0.25, (size, 1)) * rng.lognormal(0, 0.2, (size, 3)) * [3, 4, 6]
    return (values * (rng.random(values.shape) < 0.7)).round(2)


def shop(values=None, today=TODAY, rules=None, **terms):
    prices = {"step": 0.1} | ({"current": today} if today else {}) | (rules or {})
    terms = {"costs": [0.5, 0.8, 2], "population": 240, "sample": True} | terms
    values = answers() if values is None else values
    return Market.from_array(values, items=ITEMS, prices=prices, **terms)


@pytest.fixture
def afresh():
    """Forget every kept forecast, as another process would have."""
    return valuation._forecaster.cache_clear


slow = pytest.mark.slow
KINDS = [
    {"made_to_order": True},
    pytest.param({"made_to_order": True, "today": None}, marks=slow),
    pytest.param({"made_to_order": True, "resources": OVEN}, marks=slow),
    pytest.param({"resources": OVEN}, marks=slow),
    pytest.param({"sample": False, "choice": {"kind": "logit", "scale": 0.4}}, marks=slow),
]


@pytest.mark.parametrize("terms", KINDS)
def test_the_plans_own_list_gets_the_plans_forecast_typed_or_saved(terms, tmp_path, afresh):
    market = shop(**terms)
    plan = envysim.price(market, seed=3, effort=0.3)
    afresh()
    saved = [envysim.write_plan(plan, tmp_path / f"plan.{kind}")[0] for kind in ("csv", "json")]
    for listed in (plan.prices, *saved):
        assert envysim.check(market, listed, against=None).forecast == plan.forecast
    assert envysim.explain(plan, "tea", reprice=False).profit == plan.profit
    same = envysim.what_if(market, {"costs.tea": 0.5}, prices=plan)
    assert same.before.profit == plan.profit == pytest.approx(same.held.profit, abs=1e-5)


def test_a_curve_of_explain_is_what_check_gives_at_each_price():
    market = shop(made_to_order=True)
    plan = envysim.price(market)
    for point in envysim.explain(plan, "tea", reprice=False).items["tea"].curve[::9]:
        typed = envysim.check(market, plan.prices | {"tea": point.price}, against=None)
        assert point.profit == pytest.approx(typed.profit, abs=1e-4)


@slow
def test_the_order_of_the_rows_changes_nothing():
    plans = [envysim.price(shop(rows, made_to_order=True)) for rows in (answers(), answers()[::-1])]
    assert plans[0].prices == plans[1].prices
    assert plans[0].gain == pytest.approx(plans[1].gain)


@slow
def test_the_cafes_gain_hardly_moves_with_the_seed():
    market = envysim.load_market("scenarios/cafe")
    gains = pd.Series(envysim.price(market, seed=seed).gain for seed in range(8))
    assert gains.max() - gains.min() <= 0.1 * gains.mean()


@slow
def test_no_loss_is_advised_and_the_best_list_is_often_kept():
    best = envysim.price(shop(answers(5000, 9), None, made_to_order=True), forecast=False).prices
    markets = (shop(answers(60, seed), best, made_to_order=True) for seed in range(10))
    plans = [envysim.price(market, effort=0.3) for market in markets]
    kept = [plan.prices == best for plan in plans]
    assert all(
        plan.gain == 0 if same else plan.gain > 0 for plan, same in zip(plans, kept, strict=True)
    )
    assert sum(kept) >= 4
    changed = [plan.forecast for plan in plans if plan.gain]
    assert all(each.gain > (each.gain_high - each.gain_low) / 10 for each in changed)


def test_rules_that_forbid_todays_list_may_cost_profit():
    plan = envysim.price(shop(rules={"max": 2}, made_to_order=True), effort=0.1)
    assert max(filter(None, plan.prices.values())) <= 2 and plan.forecast.gain_high < 0


def test_a_true_table_keeps_todays_list_where_another_earns_only_as_much():
    for today in (4, 8):
        market = Market.from_array([[8], [4]], items=["loaf"], prices={"current": {"loaf": today}})
        plan = envysim.price(market)
        assert (plan.prices, plan.gain, plan.optimal) == ({"loaf": today}, 0, True)


@slow
@pytest.mark.parametrize("seconds", [1e-4, 0.3, 30])
def test_a_time_limit_leaves_todays_figure_alone_or_says_so(seconds, afresh):
    market = shop(resources=OVEN)
    untimed = envysim.check(market, "current", against=None).profit
    afresh()
    plan = envysim.price(market, time_limit=seconds)
    is_told = any("time ran out" in note for note in plan.notes)
    assert is_told == (plan.forecast.optimism is None)
    assert plan.profit - plan.gain == pytest.approx(untimed, rel=0.05 if is_told else 1e-6)


@slow
def test_what_if_hedges_the_new_prices_as_it_did_the_old():
    market = Market.from_array([[10], [10], [10]], items=["loaf"])
    plan = envysim.hedge(market, 0.05)
    found = envysim.what_if(market, {"costs.loaf": 1}, prices=plan)
    assert found.before.profit == plan.forecast.profit
    assert 8.5 < found.repriced.prices["loaf"] < 9.5
    assert found.repriced.profit == pytest.approx(plan.forecast.profit - 3, abs=0.2)


@pytest.mark.parametrize("sigma", [0, 0.05])
def test_a_hedged_plan_claims_no_proof(sigma):
    plan = envysim.hedge(Market.from_array([[10, 4], [7, 6]], caps=1), sigma, samples=8)
    assert (plan.upper_bound, plan.optimal, plan.guarantee) == (None, False, None)


@slow
def test_what_if_agrees_with_the_sales_shown_and_with_explain():
    market = shop(made_to_order=True)
    plan = envysim.price(market)
    dearer = envysim.what_if(market, {"costs.tea": 1.5}, prices=plan)
    assert plan.profit - dearer.held.profit == pytest.approx(plan.forecast.sales["tea"], abs=1e-4)
    dropped = envysim.what_if(market, {"drop": "tea"}, prices=plan)
    adds = envysim.explain(plan, "tea", reprice=False).items["tea"].adds
    assert plan.profit - dropped.held.profit == pytest.approx(adds, rel=0.01)
