import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import envysim
from envysim import Market
from envysim.demand import demand_of
from envysim.demand.choices import Rows
from envysim.market.choice import Survey
from envysim.pricing.interruption import Interrupted
from tests.support.strategies import markets

PEOPLE, QUICK = 400, {"effort": 0.1}
COSTS = np.array([1, 1.5, 2, 2.5, 1, 2])


def customers(size, seed):
    rng = np.random.default_rng(seed)
    values = np.array([4, 5, 7, 9, 5, 6]) * rng.lognormal(0, 0.25, (size, 1))
    return (values * rng.lognormal(0, 0.2, values.shape) * (rng.random(values.shape) < 0.5)).round(
        1
    )


def survey(size=60, seed=0, **terms):
    terms = {"costs": COSTS, "population": PEOPLE, "sample": True} | terms
    return Market.from_array(customers(size, seed), **terms)


def earned(plan, days=30):
    """Each day's profit on new customers, by a loop that shares nothing with the package."""
    prices = np.array([np.inf if p is None else p for p in plan.prices.values()])
    profits = []
    for day in customers(days * PEOPLE, 99).reshape(days, PEOPLE, -1):
        left = np.full(6, PEOPLE) if plan.market.made_to_order else plan.copies.copy()
        made, sold = left.copy(), np.zeros(6)
        for values in day:
            gains = np.where((left > 0) & (values > 0), values - prices, -1)
            if gains.max() > -1e-9:
                left[gains.argmax()] -= 1
                sold[gains.argmax()] += 1
        paid = sold[sold > 0] @ prices[sold > 0]
        profits.append(paid - (sold if plan.market.made_to_order else made) @ COSTS)
    return np.array(profits)


def test_a_sample_is_priced_for_new_people_and_its_forecast_is_the_profit():
    market, stages = survey(resources={"oven": {"limit": 150, "use": 1}}), []
    plan = envysim.price(market, progress=lambda doing, done: stages.append(done), **QUICK)
    naive = envysim.price(market.replace(sample=False), "peel")
    forecast, truth = plan.forecast, earned(plan).mean()
    assert truth > 1.05 * earned(naive).mean()
    assert forecast.profit_low < truth < forecast.profit_high
    assert (plan.profit, plan.optimal, plan.upper_bound) == (forecast.profit, False, None)
    assert plan.audit.feasible
    assert forecast.respondents == 60 and forecast.larger_survey > 0
    assert len(stages) > 5 and stages == sorted(stages)
    assert json.loads(json.dumps(plan.to_dict()))["forecast"]["profit_low"] == forecast.profit_low
    assert any("sample = true" in note for note in naive.notes)
    assert not any("sample = true" in note for note in plan.notes)


@pytest.mark.parametrize("algorithm", ["peel", lambda market, rng: envysim.peel(market).production])
def test_a_method_that_prices_the_accidents_is_told_so(algorithm):
    market = survey(30, made_to_order=True)
    plan = envysim.price(market, algorithm)
    on_the_table = envysim.price(market, algorithm, forecast=False)
    assert (plan.prices, on_the_table.forecast) == (on_the_table.prices, None)
    assert plan.forecast.optimism > 0.03 * plan.profit
    assert plan.profit < 0.97 * on_the_table.profit


@pytest.mark.slow
@pytest.mark.timeout(900)  # a hundred fits
@pytest.mark.parametrize(
    "terms", [{"made_to_order": True}, {"resources": {"oven": {"limit": 150, "use": 1}}}]
)
def test_over_many_surveys_the_promise_is_kept_and_the_range_holds(terms):
    plans = [envysim.price(survey(80, seed, **terms), **QUICK) for seed in range(100)]
    days, told = np.array([earned(plan, 40) for plan in plans]), [p.forecast for p in plans]
    low, high = np.array([(one.profit_low, one.profit_high) for one in told]).T[:, :, None]
    assert np.mean([one.profit for one in told]) == pytest.approx(days.mean(), rel=0.03)
    assert 0.8 <= np.mean((low <= days) & (days <= high)) <= 0.97


@pytest.mark.slow
def test_the_gain_over_today_has_a_range_and_no_gain_is_said_plainly():
    from envysim.views.verdict import verdict

    def headline(plan):
        return verdict(plan)[0].text

    cheap = dict(zip("123456", (COSTS + 1).tolist(), strict=True))
    plan = envysim.price(survey(made_to_order=True, prices={"current": cheap}), **QUICK)
    assert 0 < plan.forecast.gain_low < plan.gain < plan.forecast.gain_high
    assert headline(plan).startswith("The new prices should add")
    good = envysim.price(survey(3000, 1, made_to_order=True), forecast=False).prices
    market = survey(made_to_order=True, prices={"current": good})
    again = envysim.price(market, **QUICK)
    assert again.forecast.gain_low < 0
    assert "should add" not in headline(again)
    assert envysim.check(market, "current", against=None).gain == 0


def test_a_list_made_to_order_is_forecast_at_the_respondents_mean():
    prices = np.array([4, 5, 7, 9, 5, 6]) - 0.01 * np.arange(1, 7)
    gains = np.where(customers(60, 0) > 0, customers(60, 0) - prices, -1)
    margins = (prices - COSTS)[gains.argmax(axis=1)] * (gains.max(axis=1) >= 0)
    listed = dict(zip("123456", prices.round(2), strict=True))
    found = envysim.check(survey(made_to_order=True), listed, against=None).forecast
    assert found.profit == pytest.approx(PEOPLE * margins.mean())
    error = PEOPLE * margins.std() * np.sqrt(1 / 60 + 1 / PEOPLE)
    assert found.profit_high - found.profit_low == pytest.approx(2 * 1.645 * error, rel=0.15)


def test_items_that_the_data_cannot_tell_apart_get_one_price():
    values = np.random.default_rng(0).lognormal(2, 0.3, (80, 5)).round(1)
    plan = envysim.price(Market.from_array(values, sample=True), forecast=False, **QUICK)
    assert len(set(plan.prices.values())) == 1


def test_a_list_gets_the_stock_that_pays_unless_it_states_one():
    market, listed = survey(), {"1": 4, "4": 9}
    plan = envysim.check(market, listed, {"4": 7}, against=None)
    assert plan.production["4"] == 7
    others = (envysim.check(market, listed, {"1": n, "4": 7}, against=None) for n in (40, 200))
    assert all(plan.profit > other.profit for other in others)


@pytest.mark.parametrize("algorithm", [pytest.param("auto", marks=pytest.mark.slow), "peel"])
def test_what_is_unlimited_and_free_is_never_rationed(algorithm):
    market = survey(20, costs=None)
    plans = [
        envysim.price(market, algorithm),
        envysim.hedge(market, algorithm=algorithm, samples=8),
    ]
    for plan in plans:
        assert plan.forecast.envy_violations == 0
        assert all(plan.production[i] == PEOPLE for i, p in plan.prices.items() if p is not None)


@pytest.mark.slow
def test_a_penalty_buys_less_envy():
    market = survey(resources={"oven": {"limit": 150, "use": 1}})
    plain, careful = (envysim.price(market, envy_penalty=cost, **QUICK) for cost in (0, 10))
    assert careful.forecast.envy_violations < 0.5 * plain.forecast.envy_violations


def test_a_hedge_of_scaled_rows_gives_nothing_away():
    market = survey(sample=False, costs=None, resources={"oven": {"limit": 150, "use": 1}})
    plan = envysim.hedge(market, 0.15, algorithm="peel", samples=48)
    assert min(price for price in plan.prices.values() if price is not None) > 3
    assert plan.forecast.envy_violations < 0.2 * PEOPLE
    assert plan.hedge.hedged.profit > plan.hedge.unhedged.profit


@pytest.mark.slow
def test_a_billion_people_cost_no_more_than_their_rows():
    few, many = (
        envysim.price(survey(population=n, caps={"4": n // 20}), **QUICK) for n in (10**4, 10**9)
    )
    assert many.audit.feasible
    assert many.profit / 10**9 == pytest.approx(few.profit / 10**4, rel=0.04)


def test_folds_keep_the_draws_of_one_respondent_together():
    plain = survey()
    asked = Survey(plain.survey.valuations, np.ones(60), np.arange(60) // 4)
    market = plain.replace(survey=asked)
    folds = demand_of(market).folds()
    assert [np.bincount(fold.held_out.respondent).tolist() for fold in folds] == [[4] * 3] * 5
    assert Rows.of(market).effective_size == pytest.approx(15)


def test_a_time_limit_that_is_up_at_once_gives_a_plan_and_says_what_was_left_out():
    plan = envysim.price(survey(caps=30), time_limit=1e-6)
    assert plan.audit.feasible and plan.profit > 0
    assert any("time ran out" in note for note in plan.notes)


def test_ctrl_c_gives_the_best_plan_so_far():
    def stop(doing, done):
        if done > 0.15:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stopped:
        envysim.price(survey(), progress=stop, **QUICK)
    assert stopped.value.plan.copies.any()


@pytest.mark.slow
def test_the_same_seed_gives_the_same_plan():
    first, again = (envysim.price(survey(20), seed=3, **QUICK).to_dict() for _ in range(2))
    assert first == again


RULES = [
    {},
    {"step": 0.5, "offer": "all"},
    {"endings": [0.99], "max": 40, "tax": 0.1},
    {"current": {"a": 2.345}, "max_changes": 1},
    {"fixed": {"a": 1}, "min_margin": 0},
]


@pytest.mark.slow
@settings(max_examples=60)
@given(markets(), st.sampled_from(RULES), st.integers(0, 7), st.booleans())
def test_every_plan_keeps_to_every_limit_and_rule(market, rules, kind, has_ladder):
    ladder = {"ladders": {"sizes": {"items": market.items, "gap": 0.25}}}
    market = market.replace(
        prices=rules | (ladder if has_ladder and len(market.items) > 1 else {}),
        sample=kind % 4 != 1,
        choice={"kind": "logit", "scale": 0.5} if kind % 2 else None,
        made_to_order=kind > 3,
    )
    try:
        plan = envysim.price(market, effort=0.01)
    except envysim.NoPlanError:
        assert rules.get("offer")
        return
    assert plan.audit.feasible and not plan.audit.broken_rules
    assert plan.forecast.profit_low <= plan.forecast.profit_high
    assert sum(plan.shares.values()) == pytest.approx(1)


def test_a_forecast_of_revenue_is_never_negative():
    for values in ([[9], [1], [2]], [[10, 4], [7, 6], [0, 5]]):
        market = Market.from_array(values, sample=True)
        assert envysim.price(market, "peel").forecast.revenue_low >= 0


def test_sales_by_item_are_the_respondents_own_where_nothing_runs_out():
    values = np.random.default_rng(0).lognormal(1, 0.3, (60, 3)).round(2)
    market = Market.from_array(values, sample=True, population=600, made_to_order=True, caps=550)
    sales = envysim.check(market, dict.fromkeys(market.items, 2.505), against=None).forecast.sales
    favourites = values.argmax(axis=1)[values.max(axis=1) > 2.505]
    assert list(sales.values()) == pytest.approx(10 * np.bincount(favourites))


@pytest.mark.parametrize("size", [60, 240, 300])
@pytest.mark.parametrize("population", [500, 701, 1000])
def test_the_size_of_an_unweighted_sample_is_exact_whatever_each_row_stands_for(size, population):
    assert Rows.of(survey(size, population=population)).effective_size == size
