import json

import pandas as pd
import pytest

from envysim import InputError, Market, check

MARKET = Market.from_array(
    [[9, 5], [8, 0], [0, 4]], consumers=["ann", "bob", "cy"], items=["tart", "bun"], caps=1
)


def test_a_list_that_is_too_cheap_names_who_envies_what():
    found = check(MARKET, {"tart": 6, "bun": 4.5}, against="peel").to_dict()
    assert (found["revenue"], found["envy_free_possible"], found["envy_free_profit"]) == (
        10.5,
        False,
        None,
    )
    assert found["envy"] == [
        {"consumer": "ann", "people": 1, "holds": "bun", "envies": "tart", "amount": 2.5}
    ]
    assert (found["auto_profit"], found["share_of_auto"]) == (12, 0.875)
    assert not found["optimal"]
    assert json.loads(json.dumps(found, allow_nan=False)) == found


def test_an_unlisted_item_is_not_offered():
    plan = check(MARKET, {"tart": 9}, against=None)
    assert plan.prices == {"tart": 9, "bun": None}
    assert (plan.revenue, plan.expected_revenue, plan.envy_violations) == (9, 9, 0)
    assert plan.details["envy_free_possible"] is True
    assert plan.details["auto_profit"] is None


def test_a_list_may_earn_more_with_envy_than_without():
    shelf = {"shelf": {"limit": 1, "items": ["1", "2"]}}
    plan = check(Market.from_array([[3, 0], [0, 8]], groups=shelf), {"1": 2, "2": 8}, against=None)
    assert (plan.profit, plan.envy_violations) == (8, 1)
    assert (plan.details["envy_free_possible"], plan.details["envy_free_profit"]) == (True, 2)


def test_a_file_and_a_frame_serve_as_the_list(tmp_path):
    frame = pd.DataFrame({"item": ["tart", "bun"], "price": [8, 4], "quantity": [1, 0]})
    frame.to_csv(tmp_path / "list.csv", index=False)
    for table in (frame, tmp_path / "list.csv"):
        assert check(MARKET, table, against=None).production == {"tart": 1, "bun": 0}


def test_a_market_where_nothing_sells_has_no_share():
    plan = check(Market.from_array([[0]]), {"1": 1}, against="peel")
    assert (plan.revenue, plan.details["share_of_auto"]) == (0, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prices": {"tarts": 1}}, "Did you mean 'tart'"),
        ({"prices": {"tart": -1}}, "negative"),
        ({"prices": {"tart": "cheap"}}, "not a number"),
        ({"prices": 3}, "dict by item"),
        ({"prices": {"tart": 1}, "quantities": {"tart": 0.5}}, "whole number"),
        ({"prices": {"tart": 1}, "seed": -1}, "seed"),
        ({"prices": {"tart": 1}, "time_limit": 0}, "time limit"),
        ({"prices": {"tart": 1}, "against": "best"}, "unknown algorithm"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        check(MARKET, **arguments)


def test_a_list_is_checked_where_the_rules_allow_no_plan():
    market = MARKET.replace(prices={"offer": "all", "max": 1})
    plan = check(market, {"tart": 6, "bun": 1})
    assert len(plan.details["broken_rules"]) == 1
    assert plan.details["auto_profit"] is None
    assert "No envy-free plan keeps to the rules" in plan.notes[-1]


@pytest.mark.parametrize("made_to_order", [False, True])
def test_todays_list_gains_nothing_over_itself_when_it_sells_out(made_to_order):
    market = MARKET.replace(
        prices={"current": {"tart": 6, "bun": 4.5}}, made_to_order=made_to_order
    )
    plan = check(market, "current", seed=3, against=None)
    assert plan.profit > plan.current_profit
    assert plan.gain == 0


def test_a_competitors_price_must_be_a_number_too():
    market = Market.from_array([[9, 5]], items=["a", "b"], competitors={"r": {"prices": {"b": 4}}})
    with pytest.raises(InputError, match="'b'"):
        check(market, {"a": 3, "b": "dear"})
    assert not check(market, {"a": 3, "b": 4}, against=None).notes
