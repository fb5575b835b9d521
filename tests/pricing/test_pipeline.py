import json
import pickle

import pytest

import envysim
from envysim import InputError, InvalidPlanError, Market
from envysim.pricing.registry import ALGORITHMS

MARKET = Market.from_array([[10, 4], [7, 6], [0, 5]], items=["loaf", "tart"], caps=1)


def test_a_users_function_may_return_a_production_and_take_options():
    def only(market, rng, item):
        return {item: 1}

    plan = envysim.price(MARKET, only, item="tart")
    assert (plan.algorithm, plan.prices) == ("only", {"loaf": None, "tart": 6})


@pytest.mark.parametrize(
    ("result", "cause"), [({"loaf": 2}, "over its cap"), (None, "neither a plan nor a production")]
)
def test_a_users_function_is_audited(result, cause):
    with pytest.raises(InvalidPlanError, match=cause):
        envysim.price(MARKET, lambda market, rng: result)


def test_claims_about_another_market_are_dropped():
    plan = envysim.price(MARKET, lambda market, rng: envysim.price(market.replace(caps=[1, 0])))
    assert (plan.revenue, plan.optimal, plan.upper_bound) == (10, False, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algorithm": "serch"}, "Did you mean 'search'"),
        ({"efort": 2}, "Did you mean 'effort'"),
        ({"effort": "much"}, "effort must be a number"),
        ({"workers": 0}, "1 or more"),
        ({"workers": 10**6}, "at most 256"),
        ({"effort": 1e308}, "at most 1,000,000,000"),
        ({"time_limit": 0}, "above 0"),
        ({"seed": -1}, "whole number"),
        ({"start": {"lof": 1}}, "Did you mean 'loaf'"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        envysim.price(MARKET, **arguments)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    ("values", "terms", "reason"),
    [
        ([[0, 0]], {}, "no consumer wants any item"),
        ([[3, 1]], {"costs": 3}, "above its cost"),
        ([[3, 1]], {"caps": 0}, "not one copy"),
    ],
)
def test_where_nothing_can_sell_the_plan_is_empty_and_says_why(algorithm, values, terms, reason):
    plan = envysim.price(Market.from_array(values, **terms), algorithm)
    assert (plan.revenue, plan.allocation) == (0, [])
    assert any(reason in note for note in plan.notes)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_same_seed_gives_the_same_bytes(algorithm):
    size = 8 if algorithm == "exact" else 60
    texts = {
        json.dumps(
            envysim.price(envysim.generate("retail", size, 6, resources=2), algorithm).to_dict()
        )
        for _ in range(2)
    }
    assert len(texts) == 1


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name != "max-weq"])
def test_a_function_called_directly_gives_the_plan_of_its_name(name):
    function = pickle.loads(pickle.dumps(getattr(envysim, name.replace("-", "_"))))
    plan = function(MARKET)
    assert (plan.algorithm, plan.prices) == (name, envysim.price(MARKET, name).prices)
    with pytest.raises(InputError, match="needs a Market, not a str"):
        function("market.toml")


def test_the_primitives_name_an_argument_of_the_wrong_kind():
    with pytest.raises(InputError, match="max_weq needs a Market, not a list"):
        envysim.max_weq([[1]], [1])
    with pytest.raises(InputError, match="audit needs a Plan, not a dict"):
        envysim.audit(MARKET, {"loaf": 3})


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"fixed_costs": 100}, "given the fixed costs."),
        ({"prices": {"min": 9}}, "given the price rules."),
        ({"costs": 5, "prices": {"tax": 0.5}}, "given the tax."),
        ({"costs": 3, "competitors": {"r": {"prices": {"2": 0}}}}, "a competitor is preferred."),
    ],
)
def test_an_empty_plan_names_its_real_cause(terms, cause):
    (note,) = envysim.price(Market.from_array([[6, 5], [4, 2]], **terms)).notes
    assert note.startswith("Nothing can sell at a profit") and note.endswith(cause)


def test_a_users_own_options_named_like_ours_still_reach_it():
    def mine(market, rng, forecast=None, progress="quiet"):
        return dict.fromkeys(market.items, forecast * (progress == "loud"))

    plan = envysim.price(Market.from_array([[3], [2], [1]]), mine, forecast=2, progress="loud")
    assert plan.production == {"1": 2}
