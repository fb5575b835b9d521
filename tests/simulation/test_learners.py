"""Sellers who learn: Q-learning, Thompson sampling and a user's own class."""

import json
from itertools import product

import numpy as np
import pytest

import envysim
from envysim import InputError, Market, MarketModel, Policy
from envysim.pricing.rivals.game import Game
from envysim.simulation.learners.settings import QLearning, learner_lists
from envysim.simulation.learners.training import StageGame, train
from envysim.views.examples import example

PRICES = np.linspace(1.42773, 1.97018, 15).round(4).tolist()
QUICK = {"kind": "q-learning", "decay": 1e-4}


def duopoly(policy, prices=PRICES, people=100, **terms):
    own = {"costs": 1, "made_to_order": True, **terms}
    rival = {"prices": {"b": prices[0]}, "rules": {"allowed": prices}, "policy": policy, **own}
    return Market.from_array(
        [[2, 2]],
        counts=[people],
        items=["a", "b"],
        choice={"kind": "logit", "scale": 0.25},
        prices={"allowed": prices},
        competitors={"rival": rival},
        **own,
    )


def shares(ours, theirs):
    odds = np.exp((2 - np.array([ours, theirs])) / 0.25)
    return odds / (1 + odds.sum())


def test_the_game_has_logit_profits_and_the_log_sum_surplus():
    found = Game(duopoly(None)).payoff(np.array([1_500_000, 1_700_000]))
    assert found.profits == pytest.approx(100 * shares(1.5, 1.7) * [0.5, 0.7])
    assert found.surplus == pytest.approx(25 * np.log(1 + np.exp(2) + np.exp(1.2)))


def test_under_limits_the_game_expects_what_the_rounds_bring():
    market = duopoly({"prices": {"b": 1.7}}, [1.7, 1.5], caps=45)
    found = Game(market).payoff(np.array([1_500_000, 1_700_000]))
    played = MarketModel(market, Policy(prices={"a": 1.5}, quantities={"a": 45}), rounds=100).run()
    means = played.sellers.groupby("seller", sort=False)[["profit", "consumer_surplus"]].mean()
    assert found.profits == pytest.approx(means.profit, rel=0.03)
    assert found.surplus == pytest.approx(means.consumer_surplus.sum(), rel=0.03)
    assert found.envy == pytest.approx(played.rounds.envy_violations.mean(), rel=0.1)


def test_a_learner_has_exactly_the_lists_that_the_audit_passes():
    rules = {
        "allowed": [1, 2, 3, 4],
        "ladders": {"l": {"items": ["a", "b"]}},
        "same": {"s": {"items": ["b", "c"]}},
    }
    market = Market.from_array([[5, 5, 5]], items=list("abc"), prices=rules)
    empty = envysim.Plan.empty(market)
    every = (np.array(prices) * 10**6 for prices in product([1, 2, 3, 4], repeat=3))
    legal = [p.tolist() for p in every if not empty.replace(price_ticks=p).audit.broken_rules]
    assert learner_lists(market).tolist() == legal


@pytest.mark.parametrize("policy", [None, {"follow": {"b": "a"}}])
def test_a_q_learner_finds_the_best_answer_to_a_rival_who_holds_or_follows(policy):
    prices = PRICES[::2]
    played = MarketModel(duopoly(policy, prices), Policy(learner="q-learning"), rounds=8).run()
    answer = (lambda p: p) if policy else (lambda p: prices[0])
    earned = {p: (p - 1) * shares(p, answer(p))[0] for p in prices}
    assert earned[played.items.price.iloc[-1]] > 0.99 * max(earned.values())
    assert "profit_gain" not in played.rounds


def test_learners_who_ignore_the_future_compete():
    myopic = QUICK | {"discount": 0}
    market = duopoly({"learner": myopic}, [1.47, 1.92])
    rounds = MarketModel(market, Policy(learner=myopic), rounds=3).run().rounds
    assert rounds.profit_gain.tolist() == rounds.consumer_loss_share.tolist() == [0, 0, 0]


def test_the_rounds_play_what_was_learned_and_measure_it():
    market = duopoly({"learner": QUICK})
    played, again = (MarketModel(market, Policy(learner=QUICK), rounds=4).run() for _ in range(2))
    assert played.rounds.equals(again.rounds)
    pairs = zip(played.items.price, played.rival_items.price, strict=True)
    joint = [(np.array(pair) - 1) @ shares(*pair) for pair in pairs]
    least, most = (2 * (p - 1) * shares(p, p)[0] for p in (PRICES[1], PRICES[13]))
    gains = (np.array(joint) - least) / (most - least)
    assert played.rounds.profit_gain.tolist() == pytest.approx(gains, abs=1e-5)
    assert played.rounds.cutter_price[:2].tolist() == played.items.price[:2].tolist()


def test_without_training_a_q_learner_learns_in_the_rounds():
    learner = {"kind": "q-learning", "train": False, "decay": 0.1, "discount": 0, "rate": 0.5}
    market = duopoly({"prices": {"b": 1.2}}, [1.9, 1.3], people=1000)
    played = MarketModel(market, Policy(learner=learner), rounds=50).run()
    assert played.items.price.nunique() == 2
    assert (played.items.price[-10:] == 1.3).all()


def test_thompson_sampling_finds_the_best_price():
    rules = {"allowed": [29.9, 34.9, 39.9, 44.9]}
    values, counts = [[20], [30], [35], [40], [45]], [20, 20, 30, 20, 10]
    market = Market.from_array(values, counts=counts, costs=20, made_to_order=True, prices=rules)
    played = MarketModel(market, Policy(learner="thompson"), rounds=40).run()
    assert played.items.price[-20:].mode().tolist() == [34.9]


@pytest.mark.slow
def test_thompson_sampling_paces_a_seasons_stock():
    season = {"periods": 300, "stock": {"seat": 75}, "arrivals": 1, "process": "single"}
    market = Market.from_array(
        [[20], [30], [35], [40], [45]],
        counts=[2, 2, 3, 2, 1],
        items=["seat"],
        prices={"allowed": [29.9, 34.9, 39.9, 44.9]},
        season=season,
    )
    rounds = MarketModel(market, Policy(learner="thompson"), rounds=300).run().rounds
    assert rounds.revenue.mean() > 0.93 * 10.1  # the best price without a stock would earn 86%
    assert rounds.sold[:240].sum() < rounds.sold.sum() <= 75
    with pytest.raises(InputError, match="thompson"):
        MarketModel(market, Policy(learner="q-learning"), rounds=300)


class EachInTurn:
    def __init__(self, first=0):
        self.first, self.earned = first, {}

    def post(self, lists, view):
        if view.round <= len(lists):
            return lists[(self.first + view.round - 1) % len(lists)]
        return {"loaf": max(self.earned, key=self.earned.get)}

    def observe(self, receipt, profit):
        self.earned[receipt.prices["loaf"]] = profit


def test_a_users_learner_is_a_class_with_two_methods(loaves, tmp_path):
    market = loaves.replace(prices={"allowed": [2, 6, 8]})
    played = MarketModel(market, Policy(learner=EachInTurn), rounds=4).run()
    assert played.rounds.profit.tolist() == [6, 12, 8, 12]
    (tmp_path / "values.csv").write_text("consumer,loaf\na,8\nb,6\nc,2\n")
    scenario = {
        "market": {"valuations": str(tmp_path / "values.csv"), "prices": {"allowed": [2, 6, 8]}},
        "simulation": {"rounds": 4, "replications": 2},
        "policies": {"mine": {"learner": {"kind": "turns", "first": 1}}},
    }
    results = envysim.run(scenario, learners={"turns": EachInTurn})
    assert results.rounds.profit.tolist() == [12, 8, 6, 12] * 2


class Cheat(EachInTurn):
    def post(self, lists, view):
        return {"loaf": 7}


@pytest.mark.parametrize(
    ("rules", "learner", "words"),
    [
        (None, "thompson", "allowed prices"),
        ({"step": 0.5}, "q-learning", "allowed prices"),
        ({"min": 1, "max": 5}, "q-learning", "allowed prices"),
        ({"step": 0.000002, "max": 1000}, "thompson", "10,000"),
        ({"step": 0.001, "max": 9}, "q-learning", "20,000,000"),
        ({"allowed": [2]}, "sarsa", "q-learning, thompson"),
        ({"allowed": [2]}, {"kind": "q-learning", "rate": 2}, "rate"),
        ({"allowed": [2]}, {"kind": "thompson", "rate": 1}, "rate"),
        ({"allowed": [2]}, int, "observe"),
        ({"allowed": [2]}, Cheat, "one of the lists"),
    ],
)
def test_a_learner_that_cannot_work_is_refused(loaves, rules, learner, words):
    with pytest.raises(InputError, match=words):
        MarketModel(loaves.replace(prices=rules), Policy(learner=learner)).step()


def test_too_many_states_and_mixed_learners_are_refused():
    prices = np.linspace(1, 2, 400).round(4).tolist()
    with pytest.raises(InputError, match=r"160,000 states.*100,000"):
        MarketModel(duopoly({"learner": QUICK}, prices), Policy(learner=QUICK))
    with pytest.raises(InputError, match="train = false"):
        MarketModel(duopoly({"learner": "thompson"}), Policy(learner=QUICK))
    with pytest.raises(InputError, match="margin"):
        Policy(learner=QUICK, margin=0.1)


def test_rivals_prices_are_a_table_and_the_findings_say_where_things_settle(tmp_path):
    scenario = envysim.load_scenario(example("price-cut").scenario).with_overrides(
        {"simulation.rounds": 4, "simulation.replications": 1, "policies.always-reply": None}
    )
    results = envysim.run(scenario)
    theirs = results.sellers[results.sellers.seller == "rival"]
    listed = [json.loads(prices)["their sandwich"] for prices in theirs.prices]
    assert results.rival_items.price.tolist() == listed == [3.2] * 5 + [2.9] * 3
    cut = results.rounds[results.rounds.policy == "cut"].profit
    assert "“hold” earns the most: 360.0" in results.findings[0]
    assert f"{cut[1:].mean():.1f}" in results.findings[1]
    assert f"{cut.iloc[0]:.1f}" in results.findings[1]


def test_the_last_price_is_weighted_by_sales():
    from envysim.views.results import seller_table

    rival = {"prices": {"c": 1}}
    values = [[2, 0, 0], [0, 10, 0]]
    market = Market.from_array(values, counts=[3, 1], items=list("abc"), competitors={"r": rival})
    sellers = MarketModel(market, Policy(prices={"a": 2, "b": 10}), rounds=1).run().sellers
    assert seller_table(sellers).columns["Last price"] == ["4.00", "1.00"]


@pytest.mark.slow
def test_q_learners_collude_and_punish_a_cut_as_published():
    scenario = envysim.load_scenario(example("collusion").scenario)
    results = envysim.run(scenario.with_overrides({"simulation.replications": 40}))
    assert results.summary.profit_gain[0] == pytest.approx(0.849, abs=3 * 0.112 / 40**0.5)
    answer = results.rounds.groupby("round").others_price.mean()
    assert answer[4] < answer[2] - 0.1
    assert answer[12] > answer[2] - 0.04


def test_training_ends_only_once_strategies_are_stable():
    game = StageGame(duopoly(None, PRICES[::4]), [Policy(), Policy()], [0, 1], True)
    trained = train(game, [QLearning(decay=1e-4)] * 2, np.random.SeedSequence(1))
    assert trained.converged and trained.periods > 100_000


def test_a_rival_learner_without_a_finite_set_of_prices_is_the_one_named():
    scenario = envysim.load_scenario(
        example("collusion").scenario, {"market.competitors.rival.rules": None}
    )
    with pytest.raises(InputError, match="finite") as caught:
        envysim.run(scenario)
    assert caught.value.key[:3] == ("market", "competitors", "rival")
