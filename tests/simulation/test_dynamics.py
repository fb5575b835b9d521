import numpy as np
import pytest

from envysim import EnvysimError, Market, MarketModel, Resource
from tests.support.accounts import play_and_recount

CLOSED = {"prices": {}}


def crowd(people, **dynamics):
    market = Market.from_array([[10, 10]], counts=[people])
    return MarketModel(market, CLOSED, dynamics=dynamics, welfare_share=False)


def log_values(model, rounds):
    for _ in range(rounds):
        model.step()
    return np.log(model.market.values.toarray() / 10)


def test_drift_takes_steps_of_the_stated_size_and_reverts():
    model = crowd(2000, drift=0.1, reversion=0.4)
    assert not log_values(model, 1).any()
    assert log_values(model, 1).std() == pytest.approx(0.1, rel=0.05)
    settled = log_values(model, 12)
    assert settled.std() == pytest.approx(0.1 / np.sqrt(1 - 0.6**2), rel=0.05)
    assert abs(settled.mean()) < 0.01
    assert np.corrcoef(settled.ravel(), log_values(model, 1).ravel())[0, 1] == pytest.approx(
        0.6, abs=0.05
    )


def test_item_drift_moves_everyone_together():
    market = Market.from_array([[10, 10], [20, 20]])
    first, second = log_values(MarketModel(market, CLOSED, dynamics={"item_drift": 0.1}), 3)
    assert second - first == pytest.approx([np.log(2)] * 2)
    assert first[0] != first[1]


def test_a_season_moves_the_named_items_of_the_named_segments():
    market = Market.from_array([[10, 10], [10, 10]], segments=["in", "out"])
    season = {"period": 4, "amplitude": 0.5, "peak": 2, "items": ["1"], "segments": ["in"]}
    model = MarketModel(market, CLOSED, dynamics={"seasons": {"summer": season}})
    for expected in (10, 15, 10, 5, 10):
        model.step()
        assert model.market.values.toarray().tolist() == [[expected, 10], [10, 10]]


def test_consumers_shop_in_some_rounds_and_stay_in_the_model():
    model = crowd(1000, attendance=0.3)
    shoppers = model.run().rounds.consumers
    assert shoppers.mean() == pytest.approx(300, rel=0.05)
    assert shoppers.nunique() > 1
    assert len(model.agents) == 1001


def test_agents_really_join_and_leave():
    model = crowd(1000, arrivals=0.3, departures=0.1)
    before = set(model.agents)
    log_values(model, 2)
    after = set(model.agents)
    assert len(before - after) == pytest.approx(100, abs=30)
    assert len(after - before) == pytest.approx(300, abs=50)
    assert (
        len({agent.name for agent in model.consumers}) == model.market.population == len(after) - 1
    )
    assert len({agent.unique_id for agent in before | after}) == len(before | after)


def test_someone_who_has_left_is_never_mistaken_for_another(retail):
    model = MarketModel(retail, CLOSED, dynamics={"departures": 0.5}, rounds=2)
    everyone = list(model.consumers)
    model.run()
    assert tuple(agent.name for agent in everyone) == retail.consumers
    with pytest.raises(EnvysimError, match="has left"):
        _ = next(agent for agent in everyone if agent not in model.consumers).values


def test_a_scheduled_shock_scales_limits_caps_costs_and_demand_for_its_duration():
    market = Market.from_array(
        [[10]], counts=[200], caps=150, costs=2, constraints=[Resource("oven", 100, {"1": 1})]
    )
    shock = {"start": 2, "duration": 2, "limits": 0.29, "caps": 0.5, "costs": 2, "demand": 1.5}
    settings = {"dynamics": {"shocks": {"s": shock}}, "reporters": {"caps": "market.caps"}}
    records = play_and_recount(MarketModel(market, {"algorithm": "peel"}, rounds=4, **settings))
    assert [caps["1"] for caps in records.rounds.caps] == [150, 75, 75, 150]
    assert records.resources.limit.tolist() == records.resources.used.tolist() == [100, 29, 29, 100]
    assert records.rounds.profit.tolist() == [800, 29 * 11, 29 * 11, 800]


def test_a_random_shock_strikes_at_its_rate_whatever_other_shocks_there_are(loaves):
    def struck(**others):
        shocks = {"boom": {"chance": 0.25, "demand": 2}, **others}
        model = MarketModel(loaves, {"algorithm": "peel"}, dynamics={"shocks": shocks}, rounds=200)
        return model.run().rounds.revenue > 12

    alone = struck()
    assert alone.mean() == pytest.approx(0.25, abs=0.08)
    assert alone.equals(struck(another={"chance": 0.5, "demand": 0.9}))


@pytest.mark.parametrize(
    ("carry_over", "made", "waste"),
    [(False, [6, 6], [4, 4]), (True, [6, 2], [0, 0]), (0.5, [6, 4], [2, 2])],
)
def test_unsold_stock_perishes_or_carries_over(loaves, carry_over, made, waste):
    policy = {"prices": {"loaf": 5}, "quantities": {"loaf": 6}}
    model = MarketModel(
        loaves.replace(costs=1), policy, dynamics={"carry_over": carry_over}, rounds=2
    )
    rounds = play_and_recount(model).rounds
    assert (rounds.produced.tolist(), rounds.cost.tolist(), rounds.waste.tolist()) == (
        made,
        made,
        waste,
    )


def test_a_stale_plan_is_cut_only_where_the_broken_limit_bites():
    oven = Resource("oven", 4, {"1": 1})
    market = Market.from_array([[5, 0], [0, 5]], counts=[4, 4], constraints=[oven])
    policy, cut = {"algorithm": "peel", "replan_every": 9}, {"start": 2, "limits": 0.5}
    model = MarketModel(market, policy, dynamics={"shocks": {"cut": cut}}, rounds=2)
    assert play_and_recount(model).items.made.tolist() == [4, 4, 2, 4]
