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


class Clock(mesa.Agent):
    ticks = 0

    def step(self):
        self.ticks += 1


def test_an_added_agent_that_the_user_steps_is_left_to_the_user(loaves):
    model = MarketModel(loaves, PEEL, rounds=3)
    before, after, left, gone = (Clock(model) for _ in range(4))
    type("Told", (mesa.Agent,), {"step": lambda self, news: None})(model)
    gone.remove()
    with pytest.warns(UserWarning, match="each Clock.*a step too many") as caught:
        while model.running:
            before.step()
            model.step()
            after.step()
    assert (before.ticks, after.ticks, left.ticks, gone.ticks, len(caught)) == (3, 4, 3, 0, 1)


def test_a_copy_steps_its_own_added_agents(loaves):
    model = MarketModel(loaves, PEEL, rounds=3)
    clock = Clock(model)
    model.step()
    for twin in copy.deepcopy(model), pickle.loads(pickle.dumps(model)):
        twin.run()
        assert twin.agents_by_type[Clock].get("ticks") == [3]
    assert clock.ticks == 1


def test_a_seller_made_by_hand_takes_over_when_it_is_assigned(loaves):
    model = MarketModel(loaves, rounds=2, params={"price": 2})
    first, model.seller = model.seller, Stubborn(model)
    assert model.run().rounds.revenue.tolist() == [6, 6]
    assert (model.sellers, first.current_plan) == ({"us": model.seller}, None)
    with pytest.raises(InputError, match="made for this model"):
        model.seller = Stubborn


def test_a_second_seller_made_by_hand_is_stepped_and_is_told_how_to_sell(loaves):
    model = MarketModel(loaves, PEEL, rounds=2, params={"price": 2})
    second = Stubborn(model)
    with pytest.warns(UserWarning, match="Stubborn made by hand.*competitors") as caught:
        assert model.run().rounds.revenue.tolist() == [12, 12]
    assert (second.current_plan.prices, len(caught)) == ({"loaf": 2}, 1)


def test_a_consumer_made_by_hand_is_stepped_and_is_told_how_to_shop(loaves):
    class Watcher(ConsumerAgent):
        def step(self):
            super().step()
            seen.append((self.values, self.purchase, self.segment, self.attributes))
            if len(seen) == 2:
                self.remove()

    model, seen = MarketModel(loaves, PEEL, rounds=3), []
    Watcher(model, 0)
    with pytest.warns(UserWarning, match="Watcher made by hand.*add_consumer"):
        assert model.run().rounds.revenue.tolist() == [12, 12, 12]
    assert seen == [({}, None, None, {})] * 2


def test_a_subclass_may_use_the_models_names_for_its_own_ends(loaves):
    class Neighbourly(ConsumerAgent):
        def __init__(self, model, person):
            super().__init__(model, person)
            self.neighbours = [person]

    class Learner(SellerAgent):
        name, params = "learner", (5,)

        def policy(self):
            return {"loaf": self.params[0]}

        def plan(self, belief):
            return self.post(belief, self.policy())

    class Town(MarketModel):
        def view(self, blind):
            self.sellers = self.round
            return super().view(blind)

        def step(self):
            super().step()
            self.measures["rent"] = 1

    model = Town(loaves, consumer=Neighbourly, seller=Learner, rounds=2)
    assert model.run().rounds.revenue.tolist() == [10, 10]
    assert (model.consumers[2].neighbours, model.seller.name) == ([2], "learner")
    assert (model.sellers, model.measures["rent"], model.measures["round"]) == (2, 1, 2)


def test_a_users_own_collector_may_also_be_called_between_steps(loaves):
    model = MarketModel(loaves, PEEL, rounds=3)
    model.datacollector = mesa.DataCollector({"round": "round"})
    model.step()
    model.datacollector.collect(model)
    model = pickle.loads(pickle.dumps(model))
    while model.running:
        model.step()
        model.datacollector.collect(model)
    assert model.datacollector.model_vars["round"] == [1, 2, 3]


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


def test_prices_returned_as_a_production_are_caught(loaves):
    def run(amount):
        kind = type("Confused", (SellerAgent,), {"plan": lambda self, belief: {"loaf": amount}})
        return MarketModel(loaves, seller=kind, rounds=1).run()

    with pytest.warns(UserWarning, match=r"read as copies.*self\.post"):
        assert_same(run(3.0), run(3))
    with pytest.raises(InputError, match=r"no number of copies.*self\.post"):
        run(2.99)


@pytest.mark.parametrize("keys", [{"seller": Stubborn}, {"prices": {"loaf": 5}}])
def test_a_learner_who_posts_prices_alone_stocks_up_until_it_has_met_every_buyer(keys):
    market = Market.from_array([[8], [2]], counts=[40, 10], items=["loaf"])
    model = MarketModel(market, {"belief": "learning"} | keys, params={"price": 5}, rounds=10)
    rounds = model.run().rounds
    assert (rounds.sold[0], rounds.sold[9], rounds.waste[9]) == (3, 40, 1)
