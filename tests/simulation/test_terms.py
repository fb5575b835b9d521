"""Price rules, tax, fixed costs, making to order and logit choice, in the simulation."""

import numpy as np
import pytest

import envysim
from envysim import Market, MarketModel, SellerAgent
from envysim.simulation.lists import broken_rules
from tests.support.accounts import play_and_recount

RULES = {
    "endings": [0.49, 0.99],
    "min_margin": 0.3,
    "offer": ["i1"],
    "tax": 0.2,
    "ladders": {"sizes": {"items": ["i2", "i3", "i1"], "gap": 0.3}},
}


def test_tax_and_fixed_costs_are_in_the_accounts():
    market = Market.from_array(
        [[12, 0], [12, 0], [0, 1]],
        segments=["a", "b", "b"],
        costs=1,
        fixed_costs=3,
        prices={"tax": 0.2},
    )
    records = play_and_recount(MarketModel(market, {"prices": {"1": 6, "2": 6}}, rounds=1))
    found = records.rounds.iloc[0]
    assert found[["revenue", "tax", "cost", "profit", "welfare"]].tolist() == [10, 2, 5, 5, 19]
    assert (found.planned_revenue, records.items.revenue.tolist()) == (10, [10, 0])
    assert (
        records.segments[["revenue", "planned_revenue", "cost"]].values.tolist() == [[5, 5, 1]] * 2
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "policy",
    [
        {},
        {"algorithm": "ud-c"},
        {"algorithm": "peel", "margin": 0.07},
        {"prices": {"i1": 24.99, "i2": 3.99}, "margin": 0.07},
        {"belief": "noisy", "hedge": {"effort": 0.02}},
        {"belief": "learning", "hedge": {"effort": 0.02}},
        {"algorithm": "peel", "replan_every": 9},
        {"seller": type("Maker", (SellerAgent,), {"plan": lambda self, belief: {"i2": 3}})},
    ],
    ids=["auto", "paper", "shaded", "shaded list", "hedged", "learning", "stale", "production"],
)
def test_no_policy_posts_a_price_that_breaks_a_rule(retail, policy):
    dynamics = {"drift": 0.05, "shocks": {"dear": {"start": 3, "costs": 3}}}
    model = MarketModel(retail.replace(prices=RULES), policy, dynamics=dynamics, rounds=4)
    while model.running:
        model.step()
        plan = model.seller.current_plan
        assert np.array_equal(model.marketplace.price_ticks, plan.price_ticks)
        assert list(broken_rules(plan, model.market)) == []
    assert model.records().rounds.sold.sum() > 0


def test_a_users_own_list_is_reported_and_not_changed(loaves):
    model = MarketModel(loaves.replace(prices={"max": 4}), {"prices": {"loaf": 5}}, rounds=2)
    assert model.run().items.price.tolist() == [5, 5]
    assert ["loaf costs 5, against the rule" in note for note in model.notes] == [True]


@pytest.mark.slow
def test_where_no_envy_free_plan_keeps_the_rules_the_run_goes_on_with_envy(loaves):
    market = loaves.replace(caps=2, prices={"max": 5, "offer": "all"})
    model = MarketModel(market, dynamics={"shocks": {"s": {"start": 2, "caps": 0.5}}}, rounds=3)
    rounds = play_and_recount(model).rounds
    assert (rounds.revenue.tolist(), rounds.envy_violations.tolist()) == ([10, 5, 5], [0, 1, 1])
    assert ["allows envy" in note for note in model.notes] == [True]


def test_a_seller_who_makes_to_order_serves_unforeseen_buyers_and_wastes_nothing():
    oven = {"oven": {"limit": 15, "use": 1}}
    market = Market.from_array([[8], [4]], counts=[10, 10], costs=1, resources=oven)
    shocks = {"boom": {"start": 2, "duration": 1, "demand": 2}, "bust": {"start": 3, "demand": 0.5}}
    policy = {"prices": {"1": 5}, "replan_every": 9}
    found = [
        play_and_recount(MarketModel(own, policy, dynamics={"shocks": shocks}, rounds=3)).rounds
        for own in (market, market.replace(made_to_order=True))
    ]
    assert [rounds.profit.tolist() for rounds in found] == [[40, 40, -10], [40, 60, 0]]
    assert found[1].envy_violations.tolist() == [0, 5, 0]


def test_logit_consumers_draw_new_tastes_on_each_visit_at_their_own_scale():
    choice = {"kind": "logit", "scale": [0.5, 2]}
    market = Market.from_array([[3], [3]], counts=[1000, 1000], choice=choice, made_to_order=True)
    model = MarketModel(market, {"prices": {"1": 4}}, rounds=2, record_consumers=True)
    people = model.run().consumers
    buys = people.item.notna().to_numpy().reshape(2, 2, 1000)
    assert buys.mean(axis=(0, 2)) == pytest.approx(1 / (1 + np.exp([2, 0.5])), abs=0.03)
    assert abs(np.corrcoef(buys[:, 1])[0, 1]) < 0.1
    assert (people.utility.min(), people.envy.max()) == (0, 0)


@pytest.mark.slow
def test_a_sweep_varies_one_price_of_a_list_against_a_rival_from_a_file(tmp_path):
    (tmp_path / "values.csv").write_text("consumer,loaf,their loaf\na,9,8\nb,5,9\n")
    (tmp_path / "later.csv").write_text("item,price\ntheir loaf,1\n")
    text = """
        [market]
        valuations = "values.csv"
        competitors.rival = { prices = { "their loaf" = 6 }, policy = { prices = "later.csv" } }
        [simulation]
        rounds = 2
        replications = 1
        [policies.list]
        prices = { Loaf = 4 }
        [sweep.grid]
        "policies.list.prices.Loaf" = [1, 4]
    """
    (tmp_path / "s.toml").write_text(text)
    envysim.sweep(tmp_path / "s.toml", out=tmp_path / "out", workers=1)
    results = envysim.load_results(tmp_path / "out")
    assert results.sellers.price.tolist() == [1, 6, 1, 1, 4, 6, 4, 1]
    assert results.at(2).sellers.profit.tolist() == [4, 6, 0, 2]
    (tmp_path / "s.toml").write_text(text.replace('prices = "later.csv"', "margn = 0.1"))
    with pytest.raises(envysim.InputError, match=r"competitors\.rival\.policy.*mean 'margin'"):
        envysim.load_scenario(tmp_path / "s.toml")


@pytest.mark.slow
def test_under_a_sample_new_people_shop_and_the_seller_knows_only_the_table(retail):
    market = Market.from_array(
        retail.values, segments=retail.segments, population=400, sample=True, costs=1
    )
    boom = {"shocks": {"boom": {"start": 2, "demand": 2}}, "attendance": 0.5}
    first, second = (
        MarketModel(market, {"options": {"effort": 0.1}}, rounds=2, replication=n, dynamics=boom)
        for n in (1, 2)
    )
    people = [{tuple(c.values.items()) for c in model.consumers} for model in (first, second)]
    assert len(people[0]) > 300 > 40 > len(people[0] & people[1])
    assert {c.segment for c in first.consumers} == set(retail.segments)
    play_and_recount(first)
    believed = first.seller.current_plan.market
    assert (believed.sample, believed.population, first.market.sample) == (True, 200, False)
    assert np.array_equal(believed.survey.valuations.value, 2 * market.valuations.value)
    assert ["The table is a sample" in note for note in first.notes] == [True]


@pytest.mark.slow
@pytest.mark.parametrize("belief", ["noisy", "stale", "survey", "learning"])
@pytest.mark.parametrize(
    "terms", [{"sample": True}, {"choice": {"kind": "logit", "scale": [1, 2] * 20}}]
)
def test_every_belief_works_under_uncertain_demand(retail, restless, belief, terms):
    policy = {"algorithm": "peel", "belief": belief, "hedge": False}
    model = MarketModel(retail.replace(**terms), policy, dynamics=restless, rounds=4)
    assert play_and_recount(model).rounds.sold.sum() > 0


def test_the_findings_do_not_say_that_a_seller_with_a_sample_knows_everybody():
    def knows(sample):
        market = {"generator": {"kind": "retail", "consumers": 20, "items": 2}, "sample": sample}
        policies = {"quick": {"algorithm": "peel"}}
        settings = {"rounds": 1, "replications": 1}
        results = envysim.run({"market": market, "policies": policies, "simulation": settings})
        return any("knows each consumer's values" in sentence for sentence in results.findings)

    assert (knows(False), knows(True)) == (True, False)


@pytest.mark.slow
def test_a_samples_simulated_people_bring_about_what_the_forecast_says():
    values = np.random.default_rng(0).choice([0, 3, 4, 5], (300, 2))  # bunched at round numbers
    market = Market.from_array(values, population=2000, sample=True, costs=1, made_to_order=True)
    prices = {"1": 4, "2": 4}
    runs = [
        MarketModel(market, {"prices": prices}, rounds=1, replication=n).run() for n in range(4)
    ]
    forecast = envysim.check(market, prices).forecast
    assert np.mean([run.rounds.profit for run in runs]) == pytest.approx(forecast.profit, rel=0.03)
    sold = np.mean([run.items.sold for run in runs], axis=0)
    assert sold == pytest.approx(list(forecast.sales.values()), rel=0.06)


@pytest.mark.slow
def test_a_seller_with_a_survey_prices_it_as_a_sample_unless_told_not_to_hedge(retail):
    for hedge, is_sample in ((None, True), (False, False)):
        model = MarketModel(
            retail, {"belief": "survey", "hedge": hedge, "options": {"effort": 0.1}}
        )
        model.step()
        assert model.seller.current_plan.market.sample == is_sample
