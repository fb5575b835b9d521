"""Prices for competitors who reply, and for a user's own consumers."""

from itertools import product

import numpy as np
import pytest

import envysim
from envysim import ConsumerAgent, InputError, Market, MarketModel, Policy, price
from envysim.commands import pricing
from envysim.views.examples import example
from envysim.views.plans import Rows
from envysim.views.recommendation import recommendation_html

NASH = 1.47293
OWN = {"costs": 1, "made_to_order": True}
OURS, THEIRS = [3, 5, 7], [2, 4, 6]


def logit(**rival):
    return Market.from_array(
        [[2, 2]],
        counts=[1000],
        items=["a", "b"],
        choice={"kind": "logit", "scale": 0.25},
        prices={"current": {"a": NASH}},
        competitors={"rival": {"prices": {"b": NASH}, **rival}},
        **OWN,
    )


def played(market, plan, rounds=4, **settings):
    listed = {item: asked for item, asked in plan.prices.items() if asked is not None}
    return MarketModel(market, Policy(prices=listed), rounds=rounds, **settings).run()


def test_the_leader_and_its_follower_post_the_stackelberg_prices():
    plan = price(logit(**OWN), rivals="reply")
    assert plan.prices["a"] == pytest.approx(1.63844, abs=0.01)
    assert plan.replies["rival"]["b"] == pytest.approx(1.54457, abs=0.01)
    assert (plan.reply.today, plan.profit) == pytest.approx((222.9, 237.2), abs=0.1)
    assert plan.gain == pytest.approx(plan.reply.after - plan.reply.today)
    assert plan.reply.before < plan.reply.today
    assert plan.to_dict()["replies"] == plan.replies
    assert "Why each change pays" not in recommendation_html(plan)


@pytest.mark.slow
def test_costs_that_are_not_given_are_inferred():
    plan = price(logit(), rivals="reply")
    assert plan.reply.inferred_costs["rival"]["b"] == pytest.approx(1, abs=0.01)
    assert plan.prices["a"] == pytest.approx(1.63844, abs=0.01)
    assert not plan.reply.notes


def test_a_stated_policy_is_the_reply():
    plan = price(logit(policy={"follow": {"b": "a"}}), rivals="reply")
    assert plan.prices["a"] == plan.replies["rival"]["b"] == pytest.approx(1.92498, abs=0.01)
    assert not plan.reply.inferred_costs
    assert not price(logit()).replies


def tiny(seed, our_cap):
    """Six people, of whom none is ever indifferent; a ladder for us, and limits."""
    values = np.random.default_rng(seed).integers(1, 9, (6, 4)) + np.array([0.1, 0.3, 0.55, 0.85])
    rival = {
        "prices": {"c": 4, "d": 4},
        "costs": {"c": 1.01, "d": 0.52},
        "caps": 2,
        "rules": {"allowed": THEIRS},
        "policy": {},
    }
    rules = {"allowed": OURS, "ladders": {"size": {"items": ["a", "b"]}}}
    terms = {"costs": 1, "caps": our_cap, "prices": rules, "competitors": {"rival": rival}}
    return values, Market.from_array(values, items=list("abcd"), **terms)


def brute_force(values, our_cap):
    """The most that we earn, over our lists and the rival's best envy-free replies to each."""

    def sales(prices):
        gains = np.column_stack((values - np.array(prices), np.zeros(len(values))))
        return np.bincount(gains.argmax(axis=1), minlength=5)[:4]

    def margins(prices):
        return sales(prices) * (np.minimum(prices, 99) - np.array([1, 1, 1.01, 0.52]))

    worst = best = 0
    for ours in product([*OURS, np.inf], repeat=2):
        if np.inf > ours[0] > ours[1]:
            continue
        lists = [(*ours, *theirs) for theirs in product([*THEIRS, np.inf], repeat=2)]
        lists = [prices for prices in lists if sales(prices)[2:].max() <= 2]
        most = max(margins(prices)[2:].sum() for prices in lists)
        replies = [prices for prices in lists if margins(prices)[2:].sum() > most - 1e-9]
        earned = [margins(p)[:2].sum() * (sales(p)[:2].max() <= our_cap) for p in replies]
        worst, best = max(worst, min(earned)), max(best, max(earned))
    return worst, best


@pytest.mark.parametrize("seed", [1, *(pytest.param(n, marks=pytest.mark.slow) for n in (10, 16))])
def test_the_plan_equals_a_brute_force_and_earns_as_much_when_played(seed):
    values, market = tiny(seed, 2)
    plan = price(market, rivals="reply")
    worst, best = brute_force(values, 2)  # which differ if the rival has equally good replies
    assert worst - 1e-6 <= plan.profit <= best + 1e-6
    records = played(market, plan)
    assert records.rounds.profit.iloc[-1] == plan.profit
    last = records.rival_items.tail(2)
    assert (
        dict(zip(last.item, last.price.replace(np.nan, None), strict=True)) == plan.replies["rival"]
    )


@pytest.mark.slow
def test_a_rival_who_cannot_serve_its_demand_leaves_us_the_market():
    values, market = tiny(13, 2)
    plan = price(market, rivals="reply")
    assert plan.replies == {"rival": {"c": None, "d": None}}
    assert plan.profit == brute_force(values, 2)[1] == played(market, plan).rounds.profit.iloc[-1]


def test_shared_ties_are_in_the_profit():
    rival = {"prices": {"b": 5}, "policy": {"follow": {"b": "a"}}}
    terms = {"prices": {"allowed": [4, 5]}, "competitors": {"rival": rival}, **OWN}
    market = Market.from_array([[6, 6]], counts=[400], items=["a", "b"], **terms)
    plan = price(market, rivals="reply")
    assert (plan.prices, plan.profit) == ({"a": 5}, 800)
    assert played(market, plan, 20).rounds.profit[1:].mean() == pytest.approx(800, rel=0.03)


def test_a_cut_shows_its_profit_after_the_reply():
    scenario = envysim.load_scenario(example("price-cut").scenario)
    answer = pricing.price(scenario, pricing.Method())
    plan, blocks = answer.result, answer.blocks(Rows())
    assert (plan.reply.today, plan.reply.before, plan.profit) == (360, 408.5, 408.5)
    assert plan.reply.after == played(plan.market, plan).rounds.profit.iloc[-1] < 360
    assert "hold" in blocks[0].text and not plan.replies
    assert any(getattr(block, "tone", "") == "warning" for block in blocks)


@pytest.mark.slow
def test_what_if_lets_the_rival_reply_to_each_list():
    found = envysim.what_if(logit(**OWN), {"costs": 0.8}, prices="current", rivals="reply")
    anew = price(logit(**OWN).replace(costs=0.8), rivals="reply")
    assert found.before.profit == pytest.approx(222.9, abs=0.1)
    assert found.repriced.profit == pytest.approx(anew.profit, rel=1e-3)
    assert found.replies["repriced"].prices["rival"] == pytest.approx(
        anew.replies["rival"], abs=0.01
    )


def test_a_rivals_own_cut_is_not_undone_by_its_reply():
    change = {"competitors.rival.prices.b": 1.3}
    found = envysim.what_if(logit(**OWN), change, prices="current", rivals="reply")
    assert found.replies["repriced"].prices == {"rival": {"b": 1.3}}


@pytest.mark.parametrize(
    ("market", "settings", "words"),
    [
        (logit(), {"rivals": "replies"}, "reply"),
        (logit().replace(competitors=None), {"rivals": "reply"}, "no competitor"),
        (logit(policy={"learner": "thompson"}), {"rivals": "reply"}, "learner"),
        (logit(policy={"follow": {"b": "z"}}), {"rivals": "reply"}, "'z'"),
        (logit(policy={"folow": {"b": "a"}}), {"rivals": "reply"}, "follow"),
        (logit(), {"rivals": "reply", "algorithm": "ud-c"}, "auto"),
        (logit(), {"consumer": int}, "ConsumerAgent"),
        (logit(), {"consumer": ConsumerAgent, "rivals": "reply"}, "at once"),
    ],
)
def test_what_cannot_be_allowed_for_is_refused(market, settings, words):
    with pytest.raises(InputError, match=words):
        price(market, **settings)


class LossAverse(ConsumerAgent):
    def utilities(self, offer):
        found = super().utilities(offer)
        return {item: gain - 2 * max(offer.prices[item] - 4, 0) for item, gain in found.items()}


def loaves(**terms):
    values = np.arange(1, 13)[:, None] + 0.25
    return Market.from_array(values, items=["loaf"], prices={"step": 0.5}, **OWN | terms)


def test_loss_averse_consumers_hold_the_price_at_their_reference():
    market = loaves(made_to_order=False)
    assert price(market).prices == {"loaf": 7}
    plan = price(market, consumer=LossAverse)
    assert (plan.prices, plan.production, plan.profit) == ({"loaf": 4}, {"loaf": 9}, 27)
    policy = Policy(prices=plan.prices, quantities=plan.production)
    assert MarketModel(market, policy, consumer=LossAverse).run().rounds.profit.eq(27).all()
    assert "27" in recommendation_html(plan)


def test_a_tuned_list_does_not_sell_out():
    plan = price(loaves(caps=6), consumer=LossAverse)
    assert (plan.prices, plan.profit, plan.envy_violations) == ({"loaf": 5}, 24, 0)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bakery"])
def test_standard_consumers_earn_what_price_finds(name):
    market = envysim.load_market(example(name).scenario)
    tuned = price(market, consumer=ConsumerAgent, time_limit=5)
    assert tuned.profit == pytest.approx(price(market).profit, rel=0.01)


@pytest.mark.slow
def test_a_sample_is_tuned_within_its_rules_and_has_a_gain():
    market = envysim.load_market(example("cafe").scenario)

    class Thrifty(ConsumerAgent):
        def utilities(self, offer):
            found = super().utilities(offer)
            return {item: gain - 0.2 * offer.prices[item] for item, gain in found.items()}

    plan = price(market, consumer=Thrifty, time_limit=8)
    runs = [played(market, plan, consumer=Thrifty, replication=n).rounds.profit for n in range(8)]
    assert not plan.audit.broken_rules
    assert plan.profit == pytest.approx(np.mean(runs), rel=0.06)
    assert plan.forecast.gain_low <= plan.gain <= plan.forecast.gain_high and plan.gain >= 0


def test_a_reply_knows_every_key_of_a_policy():
    from envysim.pricing.rivals.replies import policy_keys

    assert policy_keys(Policy()) == vars(Policy())
