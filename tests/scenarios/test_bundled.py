"""The accounts of every round of every bundled scenario, and the answers that they give."""

import runpy
from functools import cache

import pandas as pd
import pytest

import envysim
from envysim.config.models import build_model
from envysim.pricing.registry import ALGORITHMS
from envysim.views.examples import examples
from tests.support.accounts import play_and_recount

pytestmark = pytest.mark.slow


def plans(policy):
    return not (policy.prices or policy.follow or policy.learner)


@cache
def rounds_of(name):
    """The first replication, with all its rounds and policies but less effort in planning."""
    scenario, quicker = (
        envysim.load_scenario(examples()[name].scenario),
        {"simulation.regret": False},
    )
    for key, policy in scenario.policies.items():
        if policy.hedge is True:
            quicker[f"policies.{key}.hedge"] = {"effort": 0.2}
        if plans(policy) and policy.algorithm in (None, "auto", "search"):
            quicker[f"policies.{key}.options.effort"] = 0.1
    scenario = scenario.with_overrides(quicker)
    tables = [play_and_recount(build_model(scenario, key)).rounds for key in scenario.policies]
    return scenario, pd.concat(tables)


def means(name, measure, first=1, last=10**6):
    rounds = rounds_of(name)[1]
    return rounds[rounds["round"].between(first, last)].groupby("policy")[measure].mean()


SEASONS = ("markdown", "theatre")


@pytest.mark.parametrize("name", SEASONS)
def test_a_season_earns_its_plans_profit_and_beats_the_other_policies(name):
    quicker = {"simulation.replications": 6, "market.season.waiting": 0}
    scenario = envysim.load_scenario(examples()[name].scenario, quicker)
    rounds = envysim.run(scenario, workers=1).rounds
    totals = rounds.groupby(["policy", "replication"]).profit.sum()
    assert totals.groupby("policy").mean().idxmax() == "plan"
    promised = envysim.plan_season(scenario.build_market()).profit
    assert totals["plan"].mean() == pytest.approx(promised, rel=0.04)
    assert not rounds.envy_violations.any()


@pytest.mark.parametrize(
    "name", [name for name in examples() if name not in (*SEASONS, "meal-deal")]
)
def test_the_accounts_hold_and_informed_sellers_earn_their_plans(name):
    scenario, rounds = rounds_of(name)
    assert len(rounds) == scenario.simulation.rounds * len(scenario.policies)
    market = scenario.build_market()
    is_known = not (market.is_uncertain or any(r.policy for r in market.competitors.values()))
    for key, policy in scenario.policies.items():
        informed = is_known and policy.belief == {"kind": "perfect"} and policy.replan_every == 1
        if informed and plans(policy) and ALGORITHMS[policy.algorithm or "auto"].envy_free:
            own = rounds[rounds.policy == key]
            assert own.revenue.equals(own.planned_revenue)
            assert not own.envy_violations.any()


def test_the_meal_deal_and_the_student_discount_pay_in_the_market():
    quicker = {"simulation.replications": 1, "policies.deals.options.effort": 0.2}
    results = envysim.run(envysim.load_scenario(examples()["meal-deal"].scenario, quicker))
    students = results.segments.query("segment == 'student'").groupby("policy").revenue.mean()
    profit = results.rounds.groupby("policy").profit.mean()
    assert profit["deals"] > 1.1 * profit["today"]
    assert students["deals"] > students["today"]


def test_the_bakery_does_best_with_the_best_plan():
    assert means("bakery", "profit").idxmax() == "best"
    assert means("bakery", "envy_violations")["today"] > 0


def test_keeping_prices_through_a_shock_loses_profit_and_breeds_envy():
    profit, envy = (means("supply-shock", name, 7, 12) for name in ("profit", "envy_violations"))
    assert profit["at-once"] > profit["monthly"] > profit["never"]
    assert envy["at-once"] < envy["monthly"] < envy["never"]


def test_a_tiny_error_costs_far_more_than_its_size():
    revenue = means("knife-edge", "revenue")
    assert revenue["almost-informed"] < 0.99 * revenue["informed"]


def test_the_learner_ends_ahead_of_the_best_single_price():
    late = means("learning-seller", "revenue", first=61)
    assert means("learning-seller", "revenue", last=10)["learner"] < late["one-price"]
    assert late["one-price"] < late["learner"] < late["informed"]


def test_staler_prices_earn_less():
    profit = means("stale-prices", "profit")
    assert profit["weekly"] > profit["monthly"] > profit["never"]


def test_a_price_cut_pays_only_until_the_rival_replies():
    before, after = means("price-cut", "profit", last=1), means("price-cut", "profit", first=2)
    assert (before["cut"], before["hold"], after["hold"]) == (405, 360, 360)
    assert after["cut"] < after["always-reply"] < after["hold"]


def test_a_short_sighted_seller_uses_up_its_goodwill():
    early, late = means("word-of-mouth", "profit", last=10), means("word-of-mouth", "profit", 21)
    assert (early.idxmax(), late.idxmax()) == ("short-sighted", "undercut")


@pytest.mark.parametrize("home", ["ud-c", "ud-bss", "ud-bf"])
def test_each_algorithm_has_the_best_guarantee_at_home(home):
    market = envysim.load_market(examples()[f"home-{home}"].scenario)
    factors = {name: envysim.price(market, name).guarantee for name in ("ud-c", "ud-bss", "ud-bf")}
    assert min(factors, key=factors.get) == home


def test_the_script_runs(capsys):
    runpy.run_path(str(examples()["python-api"].folder / "script.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert "within the limits: True" in printed
    assert "even" in printed.splitlines()[-1]
