import numpy as np
import pandas as pd
import pytest

from envysim import ConsumerAgent, InputError, Market, MarketModel, Policy, plan_season

VALUES = [[9, 4], [6, 7], [3, 5], [12, 0]]


def shop(terms=None, **season):
    season = {
        "periods": 4,
        "arrivals": 5,
        "stock": {"a": 6, "cloth": 6.5},
        "salvage": {"a": 1},
    } | season
    return Market.from_array(
        VALUES,
        items=["a", "b"],
        costs={"b": 1},
        resources={"cloth": {"use": {"a": 0.5, "b": 1}}},
        prices={"allowed": {"a": [3, 6, 9], "b": [4, 7]}, "current": {"a": 9, "b": 7}},
        season=season,
        **terms or {},
    )


def totals(market, policy, replications):
    runs = (
        MarketModel(market, policy, replication=n + 1).run().rounds for n in range(replications)
    )
    return pd.DataFrame([rounds.sum(numeric_only=True) for rounds in runs])


def test_the_stock_runs_down_and_the_seller_follows_the_plan():
    market = shop(arrivals=12)
    model, plan, left = MarketModel(market), plan_season(market), {"a": 6, "cloth": 6.5}
    assert model.rounds == 4
    seen = set()
    for period in range(1, 5):
        model.step()
        items = model.records().items.query("round == @period").set_index("item")
        assert items.price.dropna().to_dict() == {
            i: p for i, p in plan.prices(period, left).items() if p
        }
        left = {"a": left["a"] - items.sold["a"], "cloth": left["cloth"] - items.sold @ [0.5, 1]}
        assert model.seller.left == left
        names = {consumer.name for consumer in model.consumers}
        assert seen.isdisjoint(names)
        seen |= names
    rounds = model.records().rounds
    assert 0 <= left["cloth"] < 1
    assert not rounds.envy_violations.any()
    assert rounds.salvage.tolist() == [0, 0, 0, left["a"]]
    assert rounds.profit.sum() == pytest.approx(
        rounds.revenue.sum() - rounds.cost.sum() + left["a"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("terms", [{}, {"choice": {"kind": "logit", "scale": 1}}])
def test_the_mean_of_replications_is_the_plans_profit(terms):
    market = shop(terms, direction="down")
    plan = plan_season(market)
    for policy, promised in (({}, plan.profit), ({"markdown": {}}, plan.profit - plan.gain)):
        profit = totals(market, policy, 150).profit
        assert abs(profit.mean() - promised) < 3 * profit.sem() < 0.06 * promised


def test_a_markdown_rule_keeps_to_the_allowed_prices():
    items = MarketModel(shop(arrivals=0), Policy(markdown={2: 0.3, 4: 0.6})).run().items
    assert items.query("item == 'a'").price.tolist() == [9, 6, 6, 3]


def test_waiting_costs_what_a_season_without_it_earns_more():
    season = {"periods": 3, "arrivals": [20, 0, 0], "stock": 100, "waiting": 0.5}
    market, policy = (
        Market.from_array([[10]], season=season),
        {"prices": {"1": 8}, "markdown": {3: 0.5}},
    )
    rounds = MarketModel(market, policy).run().rounds
    held_out = rounds.waiting[0]
    assert 0 < held_out == rounds.waiting[1] == rounds.sold[2] < rounds.consumers[0]
    assert rounds.waiting_cost.sum() == 4 * held_out
    assert not rounds.envy_violations.any()


def test_those_who_wait_in_vain_are_envious():
    season = {"periods": 2, "arrivals": [30, 0], "stock": 20, "waiting": 1}
    market = Market.from_array([[10], [0]], season=season).replace(caps=5)
    rounds = MarketModel(market, {"prices": {"1": 8}, "markdown": {2: 0.5}}).run().rounds
    assert rounds.sold.tolist() == [0, 5]
    assert rounds.envy_violations.tolist() == [0, rounds.waiting[0] - 5]


def test_agents_who_shop_one_by_one_buy_the_same():
    class Own(ConsumerAgent):
        def step(self):
            super().step()

    market = shop(arrivals=9, waiting=0.4)
    plain, own = (MarketModel(market, consumer=kind).run().rounds for kind in (None, Own))
    pd.testing.assert_frame_equal(plain, own)


def test_one_period_algorithms_stay_within_the_stock():
    model = MarketModel(shop(arrivals=10), Policy(algorithm="search"))
    assert model.run().items.query("item == 'a'").sold.sum() <= 6
    assert min(model.seller.left.values()) >= 0


@pytest.mark.parametrize(
    ("keywords", "word"),
    [
        ({"dynamics": {"drift": 0.1}}, "dynamics.drift"),
        ({"regret": True}, "regret"),
        ({"policy": {"hedge": True}}, "hedge"),
        ({"policy": {"markdown": {9: 0.1}}}, "period"),
    ],
)
def test_what_a_season_cannot_take_is_refused_by_name(keywords, word):
    with pytest.raises(InputError, match=word):
        MarketModel(shop(), **keywords)


@pytest.mark.parametrize(("dynamics", "is_new"), [({}, True), ({"loyalty": {}}, False)])
def test_a_sample_brings_new_people_unless_a_dynamic_needs_the_same(dynamics, is_new):
    values = np.random.default_rng(0).uniform(1, 9, (40, 2)).round(1)
    market = Market.from_array(values, sample=True)
    model = MarketModel(market, {"prices": {"1": 5, "2": 5}}, dynamics=dynamics, rounds=4)
    first = {consumer.name for consumer in model.consumers}
    rounds = model.run().rounds
    assert rounds.consumers.tolist() == [40] * 4
    assert first.isdisjoint(consumer.name for consumer in model.consumers) == is_new
    assert not is_new or rounds.sold.nunique() > 1
