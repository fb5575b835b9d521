"""True values that change: by agents' hand, by word of mouth and by loyalty."""

import networkx as nx
import pytest

from envysim import ConsumerAgent, InputError, Market, MarketModel, Policy, WordOfMouth
from tests.support.accounts import play_and_recount

PEEL = Policy(algorithm="peel")


def loaf_values(model):
    return [consumer.values.get("loaf", 0) for consumer in model.consumers]


def test_an_informed_seller_and_the_envy_measure_see_a_changed_value(loaves):
    for policy, revenue, envious in (
        (PEEL, 20, 0),
        (Policy(algorithm="peel", replan_every=9), 12, 1),
    ):
        model = MarketModel(loaves, policy, rounds=2)
        model.step()
        model.consumers[2].true_values["loaf"] *= 10
        model.consumers[1].step = lambda: None  # so that the order of arrival does not matter
        model.consumers[0].true_values["loaf"] = 8
        assert loaf_values(model) == [8, 6, 20]
        rounds = play_and_recount(model).rounds
        assert (rounds.revenue[1], rounds.consumer_surplus[1]) == (revenue, 16 * envious)


def test_a_change_counts_for_this_visit_only_if_it_comes_before_the_choice(loaves):
    class Moody(ConsumerAgent):
        def step(self):
            self.true_values["loaf"] += 5 * (self.name == "c")
            super().step()
            self.true_values["loaf"] += 100 * (self.name == "a")

    policy = {"prices": {"loaf": 6.5}, "quantities": {"loaf": 1}}
    model = MarketModel(loaves, policy, consumer=Moody, rounds=1, record_consumers=True)
    people = model.run().consumers
    assert (people.utility + people.envy).tolist() == [1.5, 0, 0.5]
    assert loaf_values(model) == [108, 6, 7]


def test_an_interest_can_begin_and_end_and_seasons_act_on_the_new_value():
    market = Market.from_array([[4, 0]], counts=[2], items=["loaf", "tart"])
    model = MarketModel(market, PEEL, dynamics={"seasons": {"s": {"period": 2, "amplitude": 0.5}}})
    model.step()
    first, second = model.consumers
    first.true_values["tart"] += 9
    del first.true_values["loaf"]
    assert (dict(first.true_values), second.values) == ({"tart": 9}, {"loaf": 6})
    model.step()
    assert (first.values, second.values, first.purchase) == ({"tart": 3}, {"loaf": 2}, "tart")
    for item, value, message in (("trt", 1, "Did you mean 'tart'"), ("tart", -1, "negative")):
        with pytest.raises(InputError, match=message):
            first.true_values[item] = value


def test_writing_to_the_copy_of_the_values_warns_unless_they_are_overridden(loaves):
    class Doubting(ConsumerAgent):
        @property
        def values(self):
            values = super().values
            values["loaf"] /= 2
            return values

    consumer = MarketModel(loaves).consumers[0]
    with pytest.warns(UserWarning, match="true_values"):
        consumer.values["loaf"] *= 2
    doubter = MarketModel(loaves, consumer=Doubting).consumers[0]
    assert (consumer.values, doubter.values, doubter.values) == ({"loaf": 8}, *[{"loaf": 4}] * 2)


def test_word_of_mouth_travels_along_the_graph_a_step_a_round():
    market = Market.from_array([[9], [4], [4], [4]], items=["loaf"], consumers=list("abcd"))
    talk = WordOfMouth(strength=1, fading=1, graph=nx.path_graph(4))
    model = MarketModel(market, {"prices": {"loaf": 5}}, dynamics={"word_of_mouth": talk}, rounds=4)
    assert play_and_recount(model).rounds.sold.tolist() == [1, 2, 3, 4]
    assert loaf_values(model) == [18, 8, 6, 8]
    assert [other.name for other in model.consumers[1].neighbours] == ["a", "c"]
    model.graph.remove_edge("c", "d")
    model.step()
    assert (loaf_values(model), len(talk.graph.edges)) == ([18, 8, 8, 4], 3)


def test_those_turned_away_complain_and_edges_have_weight_and_direction():
    market = Market.from_array([[9, 0], [0, 9], [4, 4]], items=["loaf", "tart"])
    graph = nx.DiGraph([("1", "3", {"weight": 3}), ("2", "3")])
    talk = {"strength": 1, "complaints": 1, "fading": 0.5, "graph": graph}
    policy = {"prices": {"loaf": 8, "tart": 8}, "quantities": {"loaf": 1, "tart": 0}}
    model = MarketModel(market, policy, dynamics={"word_of_mouth": talk}, rounds=2)
    model.run()
    assert [c.values for c in model.consumers] == [
        {"loaf": 9},
        {"tart": 9},
        {"loaf": 5.5, "tart": 3.5},
    ]


@pytest.mark.parametrize("kind", ["small-world", "scale-free", "random"])
def test_the_graph_follows_who_comes_and_goes_and_is_the_same_under_each_policy(retail, kind):
    dynamics = {
        "word_of_mouth": {"graph": kind, "neighbours": 4},
        "arrivals": 0.2,
        "departures": 0.2,
    }
    models = [
        MarketModel(retail, p, dynamics=dynamics, rounds=4) for p in (PEEL, {"prices": {"i1": 1}})
    ]
    assert models[0].graph.number_of_edges() == pytest.approx(80, abs=4)
    for model in models:
        model.run()
        assert set(model.graph) == {consumer.name for consumer in model.consumers}
    assert nx.utils.graphs_equal(*(nx.Graph(model.graph.edges) for model in models))


def test_a_talking_market_that_empties_keeps_running(loaves):
    dynamics = {"word_of_mouth": {}, "loyalty": {}, "departures": 1}
    assert MarketModel(loaves, PEEL, dynamics=dynamics, rounds=3).run().rounds.sold.tolist() == [
        2,
        0,
        0,
    ]


def test_loyalty_builds_up_for_all_of_one_sellers_items():
    items, rivals = ["loaf", "tart", "theirs"], {"rival": {"prices": {"theirs": 5}}}
    market = Market.from_array([[8, 4, 8], [8, 4, 16]], items=items, competitors=rivals)
    dynamics = {"loyalty": {"strength": 0.5, "fading": 0.5}}
    model = MarketModel(market, {"prices": {"loaf": 4}}, dynamics=dynamics, rounds=3)
    play_and_recount(model)
    assert [list(c.values.values()) for c in model.consumers] == [[11, 5.5, 8], [8, 4, 22]]


@pytest.mark.parametrize(
    ("dynamics", "message"),
    [
        ({"word_of_mouth": {"graph": "small world"}}, "Did you mean 'small-world'"),
        ({"word_of_mouth": {"graph": nx.Graph([("a", "z")])}}, "consumer 'z'"),
        ({"word_of_mouth": {"graph": [("a", "b")]}}, "Give a NetworkX graph"),
        ({"word_of_mouth": {"neighbours": 3}}, "even"),
        ({"loyalty": {"fading": 2}}, "from 0 to 1"),
        ({"shocks": {"s": {"start": 1, "costs": 2, "sellers": ["them"]}}}, "seller 'them'"),
    ],
)
def test_bad_dynamics_are_refused(loaves, dynamics, message):
    with pytest.raises(InputError, match=message):
        MarketModel(loaves, dynamics=dynamics)
