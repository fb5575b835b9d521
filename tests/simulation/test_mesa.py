"""The model does what a Mesa modeller expects of one."""

import copy
import pickle
import warnings

import mesa
import numpy as np
import pandas as pd
import pytest

import envysim
from envysim import ConsumerAgent, InputError, Market, MarketModel, Policy, SellerAgent

PEEL = Policy(algorithm="peel")


class Browsing(ConsumerAgent):
    recorded = ("visits",)
    visits = 0

    def choose(self, offer):
        self.visits += 1
        self.true_values["i1"] += self.random.random()
        return super().choose(offer) if self.rng.random() < 0.9 else None


class Stubborn(SellerAgent):
    def plan(self, belief):
        return self.post(belief, {"loaf": self.params["price"]})


def assert_same(one, other):
    for name, table in one.tables().items():
        pd.testing.assert_frame_equal(table, other.tables()[name])


def test_agent_reporters_give_each_shoppers_round(retail):
    model = MarketModel(retail, PEEL, consumer=Browsing, record_consumers=True, rounds=2)
    consumers = model.run().consumers
    agents = model.datacollector.get_agent_vars_dataframe().reset_index()
    assert agents.Step.tolist() == consumers["round"].tolist() == [1] * 40 + [2] * 40
    assert agents.AgentID.tolist()[:40] == [agent.unique_id for agent in model.consumers]
    pd.testing.assert_frame_equal(agents.iloc[:, 2:], consumers.iloc[:, 3:])
    assert (
        model.datacollector.agent_reporters["item"](model.consumers[3])
        == model.consumers[3].purchase
    )
    assert model.datacollector.model_reporters["sold"](model) == consumers.item[40:].notna().sum()


def test_an_extra_collect_doubles_no_round(loaves):
    model = MarketModel(loaves, PEEL, rounds=2, record_consumers=True)
    while model.running:
        model.datacollector.collect(model)
        model.step()
        model.datacollector.collect(model)
    assert_same(model.records(), MarketModel(loaves, PEEL, rounds=2, record_consumers=True).run())


@pytest.mark.parametrize("collects_itself", [False, True])
def test_a_users_own_collector_records_each_round_once(loaves, collects_itself):
    class Own(MarketModel):
        def on_start(self):
            self.datacollector = mesa.DataCollector(
                {"takings": lambda model: model.measures["revenue"]},
                agenttype_reporters={ConsumerAgent: {"bought": "purchase"}},
            )

        def step(self):
            super().step()
            if collects_itself:
                self.datacollector.collect(self)

    model = Own(loaves, PEEL, rounds=2)
    assert model.run().rounds.revenue.tolist() == [12, 12]
    assert model.datacollector.get_model_vars_dataframe().takings.tolist() == [12, 12]
    assert model.datacollector.get_agenttype_vars_dataframe(ConsumerAgent).bought.count() == 4


def test_added_agents_are_stepped_before_the_seller_plans(loaves):
    class Advertiser(mesa.Agent):
        def step(self):
            for consumer in self.model.agents_by_type[ConsumerAgent]:
                consumer.true_values["loaf"] *= 2

    model = MarketModel(loaves, PEEL, rounds=2)
    Advertiser(model)
    assert model.run().rounds.revenue.tolist() == [24, 48]


def test_a_seller_or_consumer_added_by_hand_is_refused_with_the_way_to_do_it(loaves):
    model = MarketModel(loaves, PEEL)
    with pytest.raises(InputError, match="competitors"):
        SellerAgent(model)
    with pytest.raises(InputError, match="add_consumer"):
        ConsumerAgent(model, 9)
    assert len(model.agents) == 4


def test_a_class_finds_the_agents_of_its_subclasses(retail):
    rival = {"prices": {"i4": 3}, "policy": {"seller": Stubborn}}
    market = Market.from_array(retail.values, items=retail.items, competitors={"rival": rival})
    by_type = MarketModel(market, consumer=Browsing).agents_by_type
    assert (len(by_type[ConsumerAgent]), len(by_type[Browsing])) == (40, 40)
    assert (len(by_type[SellerAgent]), len(by_type.get(Stubborn))) == (2, 1)
    assert ConsumerAgent in by_type and MarketModel not in by_type


@pytest.mark.parametrize("belief", ["stale", "learning"])
def test_a_copy_made_in_mid_run_plays_on_identically(retail, restless, belief):
    rival = {"prices": {"i4": 3}, "policy": {"algorithm": "peel"}, "caps": 5}
    market = Market.from_array(retail.values, items=retail.items, competitors={"rival": rival})
    dynamics = restless | {"shocks": {}, "word_of_mouth": {}, "loyalty": {}}
    policy = Policy(algorithm="peel", belief=belief, hedge=False)
    settings = {"dynamics": dynamics, "rounds": 4, "consumer": Browsing, "record_consumers": True}
    model = MarketModel(market, policy, **settings)
    model.step()
    model.step()
    twins = copy.deepcopy(model), pickle.loads(pickle.dumps(model))
    records = [twin.run() for twin in twins]
    assert model.round == 2
    for played_on in records:
        assert_same(played_on, model.run())
    assert_same(pickle.loads(pickle.dumps(records[0])), records[0])


def test_reset_rng_changes_the_rounds_to_come_and_can_go_back(retail):
    model = MarketModel(retail, PEEL, dynamics={"attendance": 0.5}, rounds=4, seed=3)
    model.step()
    other, back = copy.deepcopy(model), copy.deepcopy(model)
    other.reset_rng(9)
    back.reset_rng(np.random.default_rng(1))
    back.reset_rng()
    shoppers = [each.run().rounds.consumers.tolist() for each in (model, other, back)]
    fresh = MarketModel(retail, PEEL, dynamics={"attendance": 0.5}, rounds=4, rng=9).run()
    assert shoppers[0] == shoppers[2] != shoppers[1]
    assert shoppers[1] == [shoppers[0][0], *fresh.rounds.consumers[1:]]


def test_batch_run_gives_each_iteration_its_own_events_and_the_right_agents(retail):
    parameters = {"market": retail, "policy": PEEL, "rounds": 2, "record_consumers": True}
    parameters["dynamics"] = envysim.Dynamics(drift=0.2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of `iterations`, in Mesa 3.5
        rows = mesa.batch_run(
            MarketModel, parameters, iterations=3, data_collection_period=1, display_progress=False
        )
    runs = pd.DataFrame(rows).groupby(["round", "iteration"])
    assert runs.revenue.first()[2].nunique() == 3
    assert runs.price.sum().tolist() == pytest.approx(runs.revenue.first().tolist())


def test_run_takes_a_model_with_hooks_and_a_seller_for_each_policy(tmp_path):
    class Growing(MarketModel):
        def on_start(self):
            self.welcomed = 0
            self.add_consumer("a")

        def on_arrival(self, consumer):
            self.welcomed += 1
            consumer.true_values["loaf"] = 7
            self.add_consumer(consumer)

    (tmp_path / "values.csv").write_text("consumer,loaf\na,8\nb,2\n")
    scenario = {
        "market": {"valuations": str(tmp_path / "values.csv")},
        "simulation": {"rounds": 2, "replications": 1},
        "params": {"price": 1},
        "policies": {
            "plain": {"algorithm": "peel"},
            "cheap": {"seller": "stubborn"},
            "dear": {"seller": "stubborn", "params": {"price": 8}},
        },
    }
    code = {"model": Growing, "sellers": {"stubborn": Stubborn}, "reporters": {"new": "welcomed"}}
    results = envysim.run(scenario, **code)
    assert results.rounds.revenue.tolist() == [14, 21, 3, 4, 8, 8]
    assert (results.rounds.new.tolist(), results.notes) == ([1, 2] * 3, ())
    with pytest.raises(InputError, match=r"policies.cheap: seller 'stubborn' is code"):
        envysim.run(scenario)
    with pytest.raises(InputError, match="subclass of MarketModel"):
        envysim.run(scenario, **code | {"model": Stubborn})


def test_a_seller_class_that_ignores_the_policy_is_pointed_out(loaves):
    def notes(policy):
        model = MarketModel(loaves, policy, seller=Stubborn, params={"price": 3}, rounds=2)
        model.run()
        return model.notes

    assert ["Stubborn.plan does not call super().plan" in note for note in notes(PEEL)] == [True]
    assert notes(None) == notes({"seller": Stubborn, "algorithm": "peel"}) == []


def test_prices_returned_as_a_production_are_refused(loaves):
    kind = type("Confused", (SellerAgent,), {"plan": lambda self, belief: {"loaf": 3.0}})
    with pytest.raises(InputError, match=r"would be read as copies.*self\.post"):
        MarketModel(loaves, seller=kind).step()


@pytest.mark.parametrize("keys", [{"seller": Stubborn}, {"prices": {"loaf": 5}}])
def test_a_learner_who_posts_prices_alone_stocks_up_until_it_has_met_every_buyer(keys):
    market = Market.from_array([[8], [2]], counts=[40, 10], items=["loaf"])
    model = MarketModel(market, {"belief": "learning"} | keys, params={"price": 5}, rounds=10)
    rounds = model.run().rounds
    assert (rounds.sold[0], rounds.sold[9], rounds.waste[9]) == (3, 40, 1)
