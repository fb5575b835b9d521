import numpy as np
import pytest

from envysim import Market, MarketModel, Resource, check
from envysim.simulation.measures import gini


def test_every_measure_of_a_round_worked_out_on_paper():
    market = Market.from_array(
        [[9, 0], [0, 7], [0, 2]],
        counts=[3, 1, 1],
        items=["loaf", "tart"],
        segments=["town", "farm", "farm"],
        costs=1,
        constraints=[Resource("oven", 5, {"loaf": 1, "tart": 1})],
    )
    policy = {"prices": {"loaf": 5, "tart": 4}, "quantities": {"loaf": 1, "tart": 3}}
    model = MarketModel(market, policy, rounds=1, regret=True)
    records = model.run()
    assert model.measures == pytest.approx(
        {
            "round": 1,
            "revenue": 9,
            "cost": 4,
            "profit": 5,
            "welfare": 12,
            "consumer_surplus": 7,
            "envy_violations": 2,
            "produced": 4,
            "sold": 2,
            "planned_revenue": 9,
            "consumers": 5,
            "envy_share": 0.4,
            "envy_total": 8,
            "envy_max": 4,
            "stockouts": 1,
            "turned_away": 2,
            "waste": 2,
            "carried": 0,
            "surplus_gini": 22 / 35,
            "replanned": 1,
            "best_welfare": 31,
            "welfare_share": 12 / 31,
            "informed_profit": 30,
            "regret": 25,
        }
    )
    assert records.resources.iloc[0, 3:].tolist() == ["resource", "oven", 4, 5]
    assert records.items[["envied_by", "waste", "revenue"]].to_numpy().tolist() == [
        [2, 0, 5],
        [0, 2, 4],
    ]
    segments = records.segments.set_index("segment")
    assert segments.envy_violations.to_dict() == {"town": 2, "farm": 0}
    assert segments.stockouts.to_dict() == {"town": 1, "farm": 0}
    assert segments.regret.to_dict() == {"town": 20, "farm": 3}
    assert records.consumers.empty


def test_segments_and_people_add_up_to_the_round(retail, restless):
    policy = {"algorithm": "peel", "belief": "noisy", "margin": 0.1}
    records = MarketModel(retail, policy, dynamics=restless, rounds=5, record_consumers=True).run()
    rounds = records.rounds.set_index("round")
    summed = ["revenue", "planned_revenue", "consumer_surplus", "envy_violations", "consumers"]
    assert rounds.envy_violations.sum() > 0
    np.testing.assert_allclose(records.segments.groupby("round")[summed].sum(), rounds[summed])
    people = records.consumers.groupby("round")[["price", "utility", "envy"]].sum()
    np.testing.assert_allclose(people, rounds[["revenue", "consumer_surplus", "envy_total"]])


def test_the_informed_seller_has_no_regret_and_the_welfare_plan_has_it_all(retail):
    settings = {"dynamics": {"drift": 0.05}, "rounds": 3}
    assert not MarketModel(retail, regret=True, **settings).run().rounds.regret.any()
    shares = MarketModel(retail, {"algorithm": "max-weq"}, **settings).run().rounds.welfare_share
    assert shares.tolist() == pytest.approx([1, 1, 1], abs=1e-6)


def test_a_large_moving_market_leaves_the_welfare_share_out_and_says_so():
    market = Market.from_array([[5]], counts=[20_000])
    model = MarketModel(market, {"prices": {}}, dynamics={"drift": 0.1}, rounds=1)
    assert model.run().rounds.welfare_share.isna().all()
    assert "welfare_share = true" in model.notes[0]


def test_gini_is_half_the_relative_mean_difference():
    surplus = np.random.default_rng(0).integers(0, 5, 30)
    differences = np.abs(surplus[:, None] - surplus).mean()
    assert gini(surplus) == pytest.approx(differences / surplus.mean() / 2)
    assert gini(surplus * 0) == 0


def test_a_listed_item_that_is_never_made_is_envied_as_check_says():
    oven = Resource("oven", 1, {"loaf": 1, "tart": 1})
    market = Market.from_array([[5, 0], [0, 9]], items=["loaf", "tart"], constraints=[oven])
    prices = {"loaf": 4, "tart": 8}
    records = MarketModel(market, {"prices": prices}, rounds=1).run()
    assert records.items.made.tolist() == [0, 1]
    assert records.rounds.envy_violations[0] == check(market, prices).envy_violations == 1
