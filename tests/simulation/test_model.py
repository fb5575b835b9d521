import gc
import weakref

import mesa
import numpy as np
import pytest

import envysim
from envysim import ConsumerAgent, InputError, Market, MarketModel, Policy
from envysim.pricing.registry import ALGORITHMS
from envysim.simulation import planner
from envysim.simulation.memo import Memo
from tests.support.accounts import play_and_recount

PEEL = Policy(algorithm="peel")
QUICK_HEDGE = {"effort": 0.02}
ITEMS = ["i1", "i2", "i3", "i4"]


def as_bytes(records):
    return [table.to_csv().encode() for table in records]


@pytest.mark.parametrize("name", [name for name, entry in ALGORITHMS.items() if entry.envy_free])
def test_an_informed_envy_free_seller_earns_exactly_its_plan(name):
    values = np.random.default_rng(0).integers(0, 4, (9, 3))  # full of ties
    market = Market.from_array(values, counts=[1, 2, 3] * 3, caps=4)
    model = MarketModel(market, Policy(algorithm=name), rounds=4, dynamics={"attendance": 0.9})
    rounds = play_and_recount(model).rounds
    assert rounds.revenue.sum() > 0
    assert rounds.revenue.tolist() == rounds.planned_revenue.tolist()
    assert not rounds[["envy_violations", "waste"]].to_numpy().any()


def test_a_baselines_violations_are_counted():
    market = Market.from_array([[9], [8], [7]], items=["loaf"], caps=1)
    rounds = play_and_recount(MarketModel(market, {"prices": {"loaf": 5}}, rounds=3)).rounds
    assert rounds.envy_violations.tolist() == [2, 2, 2]
    assert rounds.policy[0] == "price-list"


def test_with_random_ties_an_indifferent_buyer_stays_away_half_the_time(loaves):
    rounds = MarketModel(loaves, PEEL, rounds=200, ties="random").run().rounds
    assert set(rounds.revenue) == {6, 12}
    assert rounds.revenue.mean() == pytest.approx(9, abs=0.7)


def test_random_ties_are_uniform_among_the_best_items():
    market = Market.from_array([[5, 5, 5, 4]], counts=[900])
    policy = {"prices": dict.fromkeys("1234", 1), "quantities": dict.fromkeys("1234", 900)}
    sold = MarketModel(market, policy, rounds=1, ties="random").run().items.sold
    assert sold.tolist() == pytest.approx([300, 300, 300, 0], rel=0.15)


def test_the_same_seed_gives_the_same_bytes_whatever_ran_before(retail, restless, monkeypatch):
    def run(**settings):
        policy = Policy(algorithm="peel", belief="noisy", hedge=QUICK_HEDGE)
        settings |= {"dynamics": restless, "rounds": 3, "record_consumers": True}
        return as_bytes(MarketModel(retail, policy, **settings).run())

    first = run(seed=1)
    assert run(seed=2) != first != run(seed=1, replication=2)
    assert run(seed=1) == first
    monkeypatch.setattr(planner, "_PLANS_OF_ALL_RUNS", Memo(256))
    assert run(seed=1) == first


def test_every_policy_meets_the_same_people_and_events(retail, restless):
    class Gambler(ConsumerAgent):
        def choose(self, offer):
            return self.random.choice([None, *offer.in_stock])

    def history(policy, **settings):
        model, met = MarketModel(retail, policy, dynamics=restless, **settings), []
        for _ in range(5):
            model.step()
            queue = [model.consumers[place] for place in model.marketplace.queue]
            met.append(([(c.name, c.values) for c in queue], model.market.constraints))
        return met

    first = history(PEEL)
    assert len({repr(day) for day in first}) == 5
    assert history({"algorithm": "ud-bss", "belief": "survey"}) == first
    assert history({"prices": {"i1": 3}}, consumer=Gambler) == first


@pytest.mark.parametrize("belief", ["perfect", "noisy", "stale", "survey", "learning"])
def test_the_accounts_hold_under_every_belief_in_a_restless_world(retail, restless, belief):
    policy = Policy(algorithm="peel", belief=belief, hedge=QUICK_HEDGE, replan_every=2)
    rounds = play_and_recount(MarketModel(retail, policy, dynamics=restless, rounds=8)).rounds
    assert rounds.sold.sum() > 0


@pytest.mark.parametrize(
    "rule",
    [
        envysim.Resource("r", 12, dict.fromkeys(ITEMS, 1), setup={"i1": 3, "i2": 2}),
        envysim.Group("g", 5, ITEMS[:3]),
        envysim.Variety("v", 2),
        envysim.Exclusion("e", ITEMS[1:]),
        envysim.Machines(
            "m", [envysim.Machine("a", 4, ITEMS[:3]), envysim.Machine("b", 3, ITEMS[2:])]
        ),
        envysim.Graphic("f", {"i1": ["a", "b"], "i2": ["b", "c"], "i3": ["c", "a"]}),
        envysim.Custom("own", lambda made: sum(n * n for n in made.values()) <= 30),
    ],
    ids=lambda rule: rule.kind,
)
def test_every_supply_constraint_holds_in_every_round(rule):
    market = envysim.generate("retail", 24, 4, interests=2, seed=1).replace(constraints=[rule])
    assert not market.is_feasible(envysim.price(market.replace(constraints=()), "peel").copies)
    dynamics = {"shocks": {"boom": {"start": 2, "demand": 1.3}}}
    if rule.kind in ("resource", "group", "variety", "machines"):
        dynamics["shocks"]["cut"] = {"start": 3, "limits": 0.5}
    for policy in (
        {"algorithm": "peel"},
        {"algorithm": "peel", "belief": "noisy", "hedge": QUICK_HEDGE, "replan_every": 3},
        {"algorithm": "peel", "belief": "learning"},
        {"prices": dict.fromkeys(ITEMS, 4), "quantities": dict.fromkeys(ITEMS, 20)},
    ):
        rounds = play_and_recount(MarketModel(market, policy, dynamics=dynamics, rounds=4)).rounds
        assert rounds.sold.sum() > 0


@pytest.mark.parametrize("belief", ["perfect", "noisy", "survey", "learning"])
def test_a_market_that_empties_keeps_running(loaves, belief):
    policy = Policy(algorithm="peel", belief=belief, hedge=QUICK_HEDGE)
    rounds = play_and_recount(
        MarketModel(loaves, policy, dynamics={"departures": 1}, rounds=3)
    ).rounds
    assert rounds.consumers.tolist() == [3, 0, 0]
    assert rounds.revenue.tolist()[1:] == [0, 0]


def test_a_market_where_nothing_can_sell_says_why(loaves):
    model = MarketModel(loaves.replace(costs=9), PEEL, rounds=2)
    assert not model.run().rounds.produced.any()
    assert ["nobody values an item above its cost" in note for note in model.notes] == [True]


def test_it_is_an_ordinary_mesa_model(loaves):
    model = MarketModel(loaves, PEEL, rounds=2)
    model.run_model()
    assert isinstance(model.datacollector, mesa.DataCollector)
    assert model.datacollector.get_model_vars_dataframe().revenue.tolist() == [12, 12]
    assert model.agents_by_type[ConsumerAgent].get("purchase") == ["loaf", "loaf", None]
    assert sorted(agent.unique_id for agent in model.agents) == [1, 2, 3, 4]
    assert model.steps == 2


def test_a_finished_model_is_freed(loaves):
    model = MarketModel(loaves, PEEL, rounds=1)
    model.run()
    trace = weakref.ref(model)
    del model
    gc.collect()
    assert trace() is None


def test_a_failed_round_is_never_passed_over_in_silence(loaves):
    model = MarketModel(loaves, {"algorithm": lambda market, rng: 1 / 0})
    with pytest.raises(ZeroDivisionError):
        model.step()
    with pytest.raises(envysim.EnvysimError, match="Round 1 failed"):
        model.step()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rounds": 0}, "rounds is 0"),
        ({"rounds": 10**7}, "1,000,000"),
        ({"seed": -1}, "seed is -1"),
        ({"ties": "sellr"}, "Did you mean 'seller'"),
        ({"consumer": int}, "subclass of ConsumerAgent"),
        ({"policy": {"algorithm": "pel"}}, "Did you mean 'peel'"),
        ({"policy": {"margn": 0.1}}, "Did you mean 'margin'"),
        ({"policy": {"margin": 5}}, "from 0 to 1"),
        ({"policy": {"prices": {"lof": 1}}}, "Did you mean 'loaf'"),
        ({"policy": {"prices": {"loaf": 1}, "hedge": True}}, "Give prices or hedge"),
        ({"policy": {"hedge": {"sigm": 1}}}, "Did you mean 'sigma'"),
        ({"policy": {"belief": {"kind": "noisy", "sigma": -1}}}, "sigma is -1"),
        ({"policy": {"belief": {"kind": "stale", "lags": 1}}}, "Did you mean 'lag'"),
        ({"dynamics": {"drift": float("nan")}}, "drift is nan"),
        ({"dynamics": {"shocks": {"s": {"demand": 2}}}}, "never strikes"),
        ({"dynamics": {"shocks": {"s": {"start": 1, "limits": 2}}}}, "no limit to multiply"),
        ({"dynamics": {"shocks": {"s": {"start": 1, "demand": {"lof": 2}}}}}, "mean 'loaf'"),
        ({"reporters": {"revenue": len}}, "a column has that name"),
    ],
)
def test_bad_settings_are_refused_before_the_first_round(loaves, settings, message):
    with pytest.raises(InputError, match=message):
        MarketModel(loaves, **settings)
