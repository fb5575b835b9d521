import json

import numpy as np
import pytest
from scipy.stats import norm

import envysim
from envysim import InputError, Market, hedge, holdout

QUICK = {"algorithm": "peel", "samples": 32}


def test_one_buyer_gets_the_price_that_calculus_gives():
    prices = np.linspace(5, 12, 1000)
    expected = prices * norm.sf(np.log(prices / 10) / 0.1)
    plan = hedge(Market.from_array([[10]]), 0.1, algorithm="peel")
    assert plan.prices["1"] == pytest.approx(prices[expected.argmax()], rel=0.02)
    assert plan.expected_revenue == pytest.approx(expected.max(), rel=0.01)
    assert plan.details["hedge"]["unhedged"]["revenue"] == pytest.approx(5, rel=0.02)


@pytest.mark.parametrize(
    "limit",
    [
        {"constraints": [envysim.Resource("oven", 1, setup={"1": 1, "2": 1})]},
        {"is_feasible": lambda made: not (made["1"] and made["2"])},
    ],
)
def test_it_changes_what_is_made_when_doubt_changes_what_is_best(limit):
    # Doubt costs more where the cost is most of the price.
    market = Market.from_array([[110, 0], [0, 9]], costs=[100, 0], **limit)
    assert envysim.price(market).production == {"1": 1, "2": 0}
    assert hedge(market, 0.1, **QUICK).production == {"1": 0, "2": 1}


def test_the_forecast_is_what_the_simulation_gives_and_a_penalty_buys_less_envy():
    market = envysim.generate("retail", 30, 4, resources=1, seed=2)
    plan, fair = (hedge(market, 0.1, envy_penalty=penalty, **QUICK) for penalty in (0, 20))
    hedged, unhedged = (plan.details["hedge"][name] for name in ("hedged", "unhedged"))
    assert plan.audit.feasible
    assert hedged["revenue"] > 1.03 * unhedged["revenue"]
    assert fair.details["hedge"]["hedged"]["envy_violations"] < 0.5 * hedged["envy_violations"]

    listed = {item: price for item, price in plan.prices.items() if price is not None}
    policy = {"prices": listed, "quantities": plan.production, "replan_every": 1000}
    # With full reversion, every round after the first is a fresh version of the market.
    settings = {"dynamics": {"drift": 0.1, "reversion": 1}, "welfare_share": False, "rounds": 300}
    rounds = envysim.MarketModel(market, policy, **settings).run().rounds[1:]
    assert rounds.revenue.mean() == pytest.approx(hedged["revenue"], rel=0.015)
    assert rounds.envy_violations.mean() == pytest.approx(hedged["envy_violations"], abs=0.4)
    # Revenue moves in whole copies, so many rounds lie exactly on the end of the range.
    low = hedged["revenue_low"]
    assert (rounds.revenue < low - 1e-6).mean() < 0.08
    assert (rounds.revenue <= low + 1e-6).mean() > 0.03


def test_without_doubt_the_plan_stays_as_it_is():
    market = Market.from_array([[10, 4], [7, 6], [0, 5]], caps=1)
    plan = hedge(market, 0, **QUICK)
    assert (plan.prices, plan.expected_revenue) == (envysim.price(market, "peel").prices, 16)


def test_a_row_that_stands_for_a_crowd_is_hedged_as_finely_as_one_person():
    limits = {
        "constraints": [envysim.Resource("oven", 45_000, {"1": 1.5}, setup={"1": 30})],
        "is_feasible": lambda made: made["2"] <= 20_000,
    }
    market = Market.from_array([[10, 0], [0, 10]], counts=[50_000, 50_000], **limits)
    plan = hedge(market, 0.1, algorithm="peel", samples=64)
    alone = hedge(Market.from_array([[10]]), 0.1, algorithm="peel")
    assert plan.audit.feasible
    assert plan.expected_revenue == pytest.approx(49_980 * alone.expected_revenue, rel=0.03)


def test_prices_stay_within_the_ceiling_however_wild_the_doubt():
    assert hedge(Market.from_array([[1e11]]), 2, **QUICK).prices["1"] <= 1e11


def test_the_same_seed_gives_the_same_plan_and_claims_no_proof():
    market = envysim.generate("retail", 12, 10, interests=10, seed=2)
    first, again = (json.dumps(hedge(market, seed=4, **QUICK).to_dict()) for _ in range(2))
    assert first == again
    plan = json.loads(first)
    assert (plan["optimal"], plan["guarantee"], plan["upper_bound"]) == (False, None, None)


def test_a_market_where_nothing_sells_gives_an_empty_plan_and_says_why():
    plan = hedge(Market.from_array([[0, 0]]), **QUICK)
    assert (plan.expected_revenue, plan.copies.sum()) == (0, 0)
    assert "no consumer wants" in plan.notes[0]


def test_a_time_limit_that_is_up_at_once_still_gives_a_feasible_plan():
    plan = hedge(envysim.generate("retail", 30, 4, resources=1), time_limit=0.001)
    assert plan.audit.feasible


def test_a_plan_fitted_to_unlike_people_earns_less_on_the_rest():
    market = Market.from_array(np.random.default_rng(0).uniform(1, 10, (20, 10)), caps=2)
    trial = holdout(market, 0.4, algorithm="peel")
    assert (trial.fitted_rows, trial.held_out_rows) == (12, 8)
    assert trial.change < -0.1
    assert trial.to_dict()["held_out"]["revenue"] == trial.held_out.revenue


def test_both_groups_are_scaled_up_to_the_population():
    market = Market.from_array([[4]] * 5, counts=[1, 2, 3, 4, 5])
    trial = holdout(market, 0.2, algorithm="peel")
    assert trial.fitted.revenue == trial.held_out.revenue == 60
    assert 50 < holdout(market, 0.2, sigma=0.02, algorithm="peel").held_out.revenue < 60


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda market: hedge(market, -0.1), "sigma is -0.1"),
        (lambda market: hedge(market, 5), "from 0 to 2"),
        (lambda market: hedge(market, envy_penalty=float("inf")), "envy_penalty is inf"),
        (lambda market: hedge("market.toml"), "needs a Market"),
        (lambda market: holdout(market, 0.01), "leaves one group empty"),
        (lambda market: holdout(market, 50), "from 0 to 1"),
        (lambda market: holdout(market, splits=0), "splits is 0"),
    ],
)
def test_bad_settings_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(Market.from_array([[1], [2]]))
