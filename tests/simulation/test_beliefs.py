import gc
import types

import numpy as np
import pytest

import envysim
from envysim import InputError, Market, MarketModel, Policy, SellerAgent
from envysim.market.valuations import Valuations
from envysim.simulation import planner
from envysim.simulation.learning import Learning
from envysim.simulation.memo import Memo

LEARNER = Policy(belief="learning", options={"effort": 0.1})


def believed(market, belief, rounds=1, **settings):
    """The believed and the true market of each round."""
    seen = []

    class Telling(SellerAgent):
        def plan(self, belief):
            seen.append((belief, self.model.market))
            return {}

    settings |= {"rounds": rounds, "seller": Telling, "welfare_share": False}
    MarketModel(market, {"belief": belief}, **settings).run()
    return seen


def test_noisy_values_are_off_by_a_lasting_log_normal_factor():
    market = Market.from_array(np.full((2000, 2), 10))
    (first, _), (second, _) = believed(market, {"kind": "noisy", "sigma": 0.2}, 2)
    errors = np.log(first.values.data / 10)
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.2), abs=0.01)
    assert second is first
    (_, _), (redrawn, _) = believed(market, {"kind": "noisy", "sigma": 0.2, "redraw_every": 1}, 2)
    assert abs(np.corrcoef(errors, redrawn.values.data)[0, 1]) < 0.1


def test_a_stale_belief_has_old_values_and_todays_limits(retail):
    dynamics = {"drift": 0.1, "shocks": {"cut": {"start": 4, "limits": 0.5}}}
    seen = believed(retail, {"kind": "stale", "lag": 2}, 5, dynamics=dynamics)
    for today, (belief, truth) in enumerate(seen):
        assert (belief.values != seen[max(0, today - 2)][1].values).nnz == 0
        assert belief.constraints == truth.constraints
    assert (belief.values != truth.values).nnz


def test_a_survey_scales_a_sample_up_to_everybody(retail):
    [(sample, _)] = believed(retail, {"kind": "survey", "size": 12})
    assert (len(sample.consumers), sample.population, set(sample.counts)) == (12, 40, {3, 4})
    rows = [retail.consumers.index(name) for name in sample.consumers]
    assert (sample.values != retail.values[rows]).nnz == 0
    [(other, _)] = believed(retail, {"kind": "survey", "size": 12}, replication=2)
    assert other.consumers != sample.consumers


def test_a_plan_is_reused_until_the_seller_knows_something_new(retail, monkeypatch):
    calls = []
    monkeypatch.setattr(planner, "_PLANS_OF_ALL_RUNS", Memo(256))
    monkeypatch.setattr(planner, "price", lambda *a: calls.append(a) or envysim.price(*a))
    dynamics = {"shocks": {"cut": {"start": 3, "duration": 2, "limits": 0.5}}}
    policy = Policy(algorithm="peel", belief="noisy")
    rounds = MarketModel(retail, policy, dynamics=dynamics, rounds=6).run().rounds
    assert rounds.replanned.tolist() == [1, 0, 1, 0, 1, 0]
    assert len(calls) == 2


def test_replan_every_and_margin(retail, loaves):
    policy = Policy(algorithm="peel", replan_every=3)
    rounds = MarketModel(retail, policy, dynamics={"drift": 0.05}, rounds=5).run().rounds
    assert rounds.replanned.tolist() == [1, 0, 0, 1, 0]
    shaded = MarketModel(loaves, Policy(algorithm="peel", margin=0.1), rounds=1).run()
    assert (shaded.items.price[0], shaded.rounds.revenue[0]) == (5.4, 10.8)


def test_hedging_cures_the_knife_edge():
    market = Market.from_array(np.diag([10.0] * 30))

    def revenue(hedge):
        policy = Policy(algorithm="peel", belief={"kind": "noisy", "sigma": 0.001}, hedge=hedge)
        return MarketModel(market, policy, rounds=1).run().rounds.revenue[0]

    assert revenue(False) < 220
    assert revenue({"effort": 0.1}) > 285


def test_a_hedge_with_nothing_to_doubt_says_so(loaves):
    model = MarketModel(loaves, Policy(algorithm="peel", hedge=True), rounds=2)
    assert model.run().rounds.revenue.tolist() == [12, 12]
    assert ["does not hedge" in note for note in model.notes] == [True]


@pytest.mark.slow
@pytest.mark.parametrize("dynamics", [{}, {"attendance": 0.7}])
def test_the_learner_improves_to_near_the_informed_profit(retail, dynamics):
    settings = {"dynamics": dynamics, "rounds": 50, "welfare_share": False}
    informed = MarketModel(retail, {"algorithm": "peel"}, **settings).run().rounds.profit
    profit = MarketModel(retail, LEARNER, **settings).run().rounds.profit
    assert profit[:3].sum() < 0.5 * informed[:3].sum()
    assert profit[40:].sum() > (0.65 if dynamics else 0.85) * informed[40:].sum()


def test_the_learner_forgets_what_is_older_than_its_memory(retail):
    policy = Policy(algorithm="peel", belief={"kind": "learning", "memory": 2})
    settings = {"dynamics": {"arrivals": 0.5, "departures": 0.5}, "welfare_share": False}
    model = MarketModel(retail, policy, rounds=12, record_consumers=True, **settings)
    people = model.run().consumers
    recent = people[people["round"].isin([10, 11])].dropna(subset="item")
    assert set(model.seller.current_plan.market.consumers) == set(recent.consumer) != set()


def reachable(root):
    seen, stack = {}, [root]
    while stack:
        thing = stack.pop()
        is_code = isinstance(thing, type | types.ModuleType | types.FunctionType)
        if id(thing) not in seen and not is_code:
            seen[id(thing)] = thing
            stack += gc.get_referents(thing)
    return seen.values()


def holds_the_truth(root, model):
    for thing in reachable(root):
        if thing is model or isinstance(thing, envysim.ConsumerAgent | type(model.today)):
            return True
        if isinstance(thing, Valuations) and np.array_equal(thing.value, model.today.table.value):
            return True
    return False


def test_nothing_that_the_learner_is_handed_leads_to_the_true_values(retail):
    class Hoarding(Learning):
        """Keeps every argument that it is ever given."""

        def __getattribute__(self, name):
            found = super().__getattribute__(name)
            if name not in ("notice", "observe", "form", "explore"):
                return found
            return lambda *given: vars(self).setdefault("hoard", []).append(given) or found(*given)

    model = MarketModel(retail, Policy(algorithm="peel", belief=Hoarding), rounds=4)
    model.run()
    assert len(model.seller.belief.hoard) == 16
    assert not holds_the_truth(model.seller.belief, model)
    assert holds_the_truth(model.view(blind=False), model)
    with pytest.raises(InputError, match="blind"):
        _ = model.seller.belief.hoard[0][0].market


def test_the_learner_acts_alike_in_markets_that_its_receipts_cannot_tell_apart():
    def course(hidden):
        # The last person likes the loaf far better, so never shows what the tart is worth.
        market = Market.from_array([[9, 0], [0, 8], [1, 6], [10, hidden]], items=["loaf", "tart"])
        return MarketModel(market, LEARNER, rounds=8).run().items

    assert course(1.2).sold.sum() > 0
    assert course(1.2).equals(course(1.7))
