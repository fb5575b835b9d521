"""A user's own code is always the code that runs."""

import numpy as np
import pandas as pd
import pytest

import envysim
from envysim import ConsumerAgent, InputError, Market, MarketModel, Policy, SellerAgent
from tests.support.accounts import play_and_recount

PEEL = Policy(algorithm="peel")


class InPython(ConsumerAgent):
    def step(self):
        super().step()


@pytest.mark.parametrize("ties", ["seller", "random"])
@pytest.mark.parametrize("policy", [PEEL, {"prices": dict.fromkeys("1234", 2)}])
def test_the_compiled_shop_does_what_the_agents_do(ties, policy):
    market = Market.from_array(np.random.default_rng(1).integers(0, 5, (40, 4)), caps=6)
    settings = {"ties": ties, "rounds": 6, "record_consumers": True, "welfare_share": False}
    compiled, stepped = (
        MarketModel(market, policy, consumer=kind, dynamics={"attendance": 0.8}, **settings).run()
        for kind in (ConsumerAgent, InPython)
    )
    for ours, theirs in zip(compiled, stepped, strict=True):
        pd.testing.assert_frame_equal(ours, theirs)


NEVER_BUYS = {
    "step": lambda self: None,
    "choose": lambda self, offer: None,
    "utilities": lambda self, offer: {},
    "values": property(lambda self: {"loaf": 0.5}),
}


@pytest.mark.parametrize("name", NEVER_BUYS)
def test_an_override_counts_in_a_subclass_and_on_the_class_itself(loaves, name, monkeypatch):
    kind = type("Abstainer", (ConsumerAgent,), {name: NEVER_BUYS[name]})
    rounds = MarketModel(loaves, PEEL, consumer=kind, rounds=1).run().rounds
    assert (rounds.sold[0], rounds.envy_violations[0]) == (0, 1)
    monkeypatch.setattr(ConsumerAgent, name, NEVER_BUYS[name])
    assert MarketModel(loaves, PEEL, rounds=1).run().rounds.sold[0] == 0


def test_an_override_on_one_agent_counts_from_the_next_round(loaves):
    model = MarketModel(loaves, PEEL, rounds=2)
    model.step()
    model.consumers[0].choose = lambda offer: None
    assert model.run().rounds.sold.tolist() == [2, 1]


def test_a_purchase_at_a_loss_counts_as_envy_of_buying_nothing(loaves):
    class Impulsive(ConsumerAgent):
        def choose(self, offer):
            return "loaf" if self.name == "c" else None

    model = MarketModel(loaves, PEEL, consumer=Impulsive, rounds=1)
    assert play_and_recount(model).rounds.consumer_surplus[0] == -4
    assert model.envy().fillna("-").to_numpy().tolist() == [
        ["c", "loaf", "-", 4],
        ["a", "-", "loaf", 2],
    ]


@pytest.mark.parametrize(("choice", "message"), [("loaf", "sold out"), ("lof", "mean 'loaf'")])
def test_a_choice_that_cannot_be_sold_is_refused(loaves, choice, message):
    kind = type("Insistent", (ConsumerAgent,), {"choose": lambda self, offer: choice})
    with pytest.raises(InputError, match=message):
        MarketModel(loaves, PEEL, consumer=kind).step()


def test_agents_read_their_attributes_and_params_and_may_leave():
    frame = pd.DataFrame({"id": ["x", "y"], "age": [70, 30], "loaf": [5, 5]})

    class Retiring(ConsumerAgent):
        recorded = ("visits",)
        visits = 0

        def step(self):
            super().step()
            self.visits += 1
            if self.attributes["age"] > self.model.params["retires"]:
                self.remove()

    market = Market.from_frame(frame, attributes=["age"])
    settings = {"params": {"retires": 65}, "record_consumers": True, "rounds": 2}
    people = MarketModel(market, PEEL, consumer=Retiring, **settings).run().consumers
    assert people[["consumer", "visits"]].to_numpy().tolist() == [["x", 1], ["y", 1], ["y", 2]]


def test_a_sellers_own_plan_is_asked_for_in_every_round_and_cut_to_the_limits(loaves):
    class Expanding(SellerAgent):
        def plan(self, belief):
            return {"loaf": self.model.round}

    model = MarketModel(loaves.replace(caps=2), seller=Expanding, rounds=3)
    items = play_and_recount(model).items
    assert (items.price.tolist(), items.made.tolist()) == ([8, 6, 2], [1, 2, 2])


def test_a_seller_can_post_its_own_prices(loaves):
    class Discounter(SellerAgent):
        def plan(self, belief):
            return self.post(belief, {"loaf": super().plan(belief).prices["loaf"] / 4})

    assert MarketModel(loaves, PEEL, seller=Discounter, rounds=1).run().rounds.revenue[0] == 4.5


def test_a_users_algorithm_is_called_though_nothing_has_changed(loaves):
    copies = iter([1, 2, 3, 3, 2, 1])
    policy = Policy(algorithm=lambda market, rng: [next(copies)])
    assert MarketModel(loaves, policy, rounds=3).run().rounds.sold.tolist() == [1, 2, 3]
    assert MarketModel(loaves, policy, rounds=3).run().rounds.sold.tolist() == [3, 2, 1]


def test_markets_that_differ_only_in_a_users_rule_share_no_plan(loaves):
    for most in (1, 2):
        market = loaves.replace(is_feasible=lambda made, most=most: made["loaf"] <= most)
        assert MarketModel(market, PEEL, rounds=1).run().rounds.planned_revenue[0] == 4 + 4 * most


def test_a_users_belief_may_be_a_function_or_a_class(loaves):
    def halved(market, rng, factor):
        return Market.from_array(market.values * factor, items=market.items)

    class Fading(envysim.Belief):
        def form(self, view):
            return halved(view.market, view.rng, 1 / view.round)

    for belief, prices in (({"kind": halved, "factor": 0.5}, [3, 3]), (Fading, [6, 3])):
        model = MarketModel(loaves, Policy(algorithm="peel", belief=belief), rounds=2)
        assert model.run().items.price.tolist() == prices


def test_reporters_become_columns_and_keep_each_rounds_value(loaves):
    seen = []

    def so_far(model):
        seen.append(model.round)
        return seen

    reporters = {"so_far": so_far, "fresh": "seller.replanned"}
    rounds = MarketModel(loaves, PEEL, rounds=2, reporters=reporters).run().rounds
    assert (rounds.so_far.tolist(), rounds.fresh.tolist()) == ([[1], [1, 2]], [True, False])
    with pytest.raises(InputError, match="reporter 'x'"):
        MarketModel(loaves, PEEL, reporters={"x": "seler"}).step()
