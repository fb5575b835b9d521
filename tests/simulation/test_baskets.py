import numpy as np
import pytest

import envysim
from envysim import ConsumerAgent, InputError, Market, MarketModel, Policy

ITEMS = ["coffee", "tea", "cake", "bun"]
LIST = {"coffee": 3, "tea": 2.5, "cake": 3, "meal": 4.5}


def shop(**terms):
    values = np.random.default_rng(0).integers(0, 7, (30, 4))
    given = {
        "categories": {"drink": ITEMS[:2], "food": ITEMS[2:]},
        "deals": {"meal": {"of": ["drink", "food"]}},
        "competitors": {"rival": {"prices": {"bun": 3}}},
        "prices": {"discounts": {"student": 0.2}, "tax": {"coffee": 0.2}},
        "segments": ["student", "adult", "adult"] * 10,
        "counts": [1, 2, 3] * 10,
        "costs": 1,
    }
    return Market.from_array(values, items=ITEMS, **given | terms)


class Deliberate(ConsumerAgent):
    def choose(self, offer):
        return super().choose(offer)


@pytest.mark.parametrize("made_to_order", [False, True])
def test_the_market_pays_what_the_plan_says_though_many_are_indifferent(made_to_order):
    market = shop(caps={"cake": 17}, made_to_order=made_to_order)
    model = MarketModel(market, Policy(options={"effort": 0.1}), rounds=3)
    records, plan = model.run(), model.seller.current_plan
    assert records.rounds.profit.tolist() == pytest.approx([plan.profit] * 3)
    assert records.rounds.welfare.tolist() == pytest.approx([plan.welfare] * 3)
    assert records.rounds.market_share.tolist() == pytest.approx([plan.shares["us"]] * 3)
    assert not records.rounds.envy_violations.any()
    assert records.rounds.welfare_share.between(0.3, 1).all()
    by_segment = records.segments.groupby("round")[["revenue", "planned_revenue"]].sum()
    assert by_segment.to_numpy().ravel() == pytest.approx([plan.revenue] * 6)
    assert records.items.revenue.sum() == pytest.approx(3 * plan.revenue)


@pytest.mark.parametrize(
    "terms",
    [
        {"caps": {"cake": 9}},
        {"choice": {"kind": "logit", "scale": 1}, "made_to_order": True, "caps": {"tea": 5}},
        {"made_to_order": True, "resources": {"time": {"limit": 41, "use": 1}}},
    ],
)
def test_agents_buy_what_the_compiled_round_sells(terms):
    quick, slow = (
        MarketModel(
            shop(**terms), Policy(prices=LIST), rounds=2, consumer=kind, record_consumers=True
        ).run()
        for kind in (ConsumerAgent, Deliberate)
    )
    assert quick.consumers.equals(slow.consumers)
    assert quick.rounds.envy_violations.all()
    assert quick.consumers.envies.notna().sum() == quick.rounds.envy_violations.sum()


class Hungry(ConsumerAgent):
    basket = ("coffee", "cake")

    def choose(self, offer):
        self.seen = offer.prices["meal"]
        return self.basket


def test_a_consumer_s_own_basket_costs_the_least_that_their_prices_allow():
    terms = {"consumer": Hungry, "rounds": 1, "record_consumers": True}
    model = MarketModel(shop(made_to_order=True), Policy(prices=LIST), **terms)
    paid = model.run().consumers.groupby("segment").price.agg(set).to_dict()
    assert paid == {"adult": {4.5}, "student": {3.6}}
    assert {(c.seen, c.purchase) for c in model.consumers} == {
        (4.5, "coffee + cake"),
        (3.6, "coffee + cake"),
    }
    model = MarketModel(shop(made_to_order=True), Policy(prices=LIST), **terms)
    model.consumers[0].basket = ("coffee", "tea")
    with pytest.raises(InputError, match="category"):
        model.run()


@pytest.mark.parametrize(
    "settings",
    [
        {"policy": {"belief": "learning"}},
        {"policy": {"follow": {"cake": "bun"}}},
        {"dynamics": {"word_of_mouth": {"strength": 0.1}}},
    ],
)
def test_what_assumes_one_item_is_refused(settings):
    with pytest.raises(InputError) as error:
        MarketModel(shop(), **settings)
    assert error.value.key == ("market", "categories")


@pytest.mark.slow
def test_a_moving_market_with_shocks_and_a_follower_runs():
    rival = {"rival": {"prices": {"bun": 3}, "policy": {"follow": {"bun": "cake"}}}}
    dynamics = {"drift": 0.05, "attendance": 0.8, "shocks": {"dear": {"start": 2, "costs": 2}}}
    policy = Policy(belief="stale", options={"effort": 0.05})
    market = shop(competitors=rival, prices={"discounts": {"student": {"max": 0.2}}, "step": 0.1})
    records = envysim.MarketModel(market, policy, dynamics=dynamics, rounds=3, regret=True).run()
    assert (records.rounds.profit > 0).all()
    assert records.rival_items.price.iloc[1] == records.items.query("item == 'cake'").price.iloc[0]
