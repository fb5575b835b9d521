import json
import math
import sys

import numpy as np
import pytest
from hypothesis import given, settings

import envysim
from envysim import InputError, Market, NoPlanError, check, explain, price
from envysim.analysis.outcomes import envy_free_outcome, outcome
from envysim.analysis.replanning import replanned
from envysim.pricing.posted import post
from envysim.views.reasons import explanation_blocks
from tests.pricing.test_posted import listed_markets


def said(found, item=None):
    return " ".join(getattr(block, "text", "") for block in explanation_blocks(found, item))


def shop(**terms):
    values = [[5, 4.5], [5, 4.5], [5, 0], [0, 4]]
    return Market.from_array(values, items=["juice", "tea"], consumers="abcd", **terms)


@settings(max_examples=80)
@given(listed_markets())
def test_the_quick_outcome_is_what_check_finds(case):
    market, prices = case
    posting = post(market, prices)
    quick = envy_free_outcome(market, posting.plan.price_ticks)
    assert (quick and quick.profit) == (posting.envy_free_plan and posting.envy_free_plan.profit)
    assert outcome(market, posting.plan.price_ticks).choices.sum() == pytest.approx(
        market.population
    )


def test_an_item_adds_less_than_it_earns_when_it_takes_from_another():
    juice = explain(shop(), "juice").items["juice"]
    assert (juice.price, juice.profit, juice.adds) == (4.5, 13.5, 5.5)
    assert juice.takes_from == {"tea": 2}


def test_the_buyers_who_pin_a_price_are_named_with_where_they_go():
    found = explain(shop(), reprice=False).items
    (juice,), (tea,) = found["juice"].pins, found["tea"].pins
    assert (juice.names, juice.people, juice.price, juice.alternative) == (
        ("a", "b"),
        2,
        4.5,
        "tea",
    )
    assert (tea.names, tea.alternative) == (("d",), None)


def test_a_limit_keeps_a_price_up():
    market = Market.from_array([[9], [7], [2]], items=["tart"], caps=1)
    limit = explain(market, reprice=False).items["tart"].pins[-1]
    assert (limit.kind, limit.side, limit.price) == ("limit", "down", 7)
    assert "over its cap" in limit.names[0]


def test_two_peaks_of_profit_both_lie_in_the_range():
    tea = explain(Market.from_array([[4.5], [3]], counts=[2, 1], items=["tea"]), "tea").items["tea"]
    assert tea.near_best == (2.97, 4.5)
    assert {(p.price, p.demand, p.profit) for p in tea.curve} >= {(3, 3, 9), (4.5, 2, 9)}


def test_a_rule_pins_a_price_and_has_a_cost():
    market = Market.from_array(
        [[9, 0], [0, 4.2]], items=["tart", "bun"], prices={"max": {"tart": 6}, "step": 0.5}
    )
    found = explain(market)
    assert dict(found.rule_costs) == {"max": 3, "step": 0.2, "all rules": 3.2}
    rules = [pin for pin in found.items["tart"].pins if pin.kind == "rule"]
    assert [(pin.side, pin.names) for pin in rules] == [("up", ("tart costs at most 6",))]
    assert [pin.kind for pin in found.items["bun"].pins] == ["buyers"]


def test_items_with_one_price_move_together():
    market = shop(prices={"same": {"drinks": {"items": ["juice", "tea"]}}})
    plan = check(market, {"juice": 4, "tea": 4}, against=None)
    curve = explain(plan, "tea", reprice=False).items["tea"].curve
    assert all(point.allowed for point in curve)
    assert curve[0].profit == pytest.approx(4 * curve[0].price)


def test_logit_elasticities_are_the_textbooks():
    market = Market.from_array(
        [[2, 2]], items=["a", "b"], counts=[1000], choice={"kind": "logit", "scale": 0.25}
    )
    plan = check(market, {"a": 1.5, "b": 1.75}, against=None)
    found = explain(plan, "a", reprice=False).items["a"].elasticities
    share = math.exp(2) / (1 + math.exp(2) + math.exp(1))
    assert found == pytest.approx({"a": -6 * (1 - share), "b": 6 * share}, rel=1e-4)


def test_an_item_that_is_not_offered_has_a_curve_too():
    bun = explain(Market.from_array([[9, 4]], items=["tart", "bun"]), "BUN").items["bun"]
    assert (bun.price, bun.adds) == (None, 0)
    assert max(point.profit for point in bun.curve if point.demand) < 4


def test_the_result_is_plain_data_and_a_table():
    found = explain(shop(caps=2), "tea")
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["items"]["tea"]["curve"]
    assert found.to_frame()["item"].tolist() == ["tea"]


def test_bad_questions_are_refused():
    rival = {"rival": {"prices": {"tea": 3}}}
    with pytest.raises(InputError, match="Did you mean 'juice'"):
        explain(shop(), "juise")
    with pytest.raises(InputError, match="competitor's"):
        explain(shop(competitors=rival), "tea")
    with pytest.raises(InputError, match="for this market"):
        explain(shop(), plan=price(shop(caps=1)))


def test_a_search_whose_first_runs_find_nothing_still_keeps_to_the_rules():
    values = np.random.default_rng(1).uniform(0, 6, (14, 4)).round(1)
    market = Market.from_array(values, caps=2, costs=0.5)
    with pytest.raises(NoPlanError):
        price(market.replace(prices={"fixed": {"1": 3}, "offer": ["1"]}))
    assert min(explain(market, "1").items["1"].repriced_curve) > 3


def test_a_rule_that_one_price_breaks_is_no_reason_for_the_others():
    market = shop(prices={"max": {"tea": 3}})
    found = explain(check(market, {"juice": 4, "tea": 4}))
    assert "tea at 4.00: it breaks the highest price of 3.00." in said(found)
    assert {pin.kind for pin in found.items["juice"].pins} == {"buyers"}
    assert dict(found.rule_costs) == {"max": 17.5 - 15}  # at best, juice alone at 5
    assert "breaks a rule" in found.notes[0]


def test_a_list_that_sells_out_says_so_and_names_no_second_choice_as_a_reason():
    market = shop(caps={"juice": 1})
    found = explain(check(market, {"juice": 2, "tea": 4}), reprice=False)
    assert "not all who want it can be served (item 'juice' is over" in said(found, "juice")
    assert "tea at 4.00: above 4.00, 1 buyer (d) would buy nothing." in said(found)


def test_a_list_is_explained_where_the_rules_allow_no_plan():
    market = shop(caps=1, prices={"offer": "all", "max": 1})
    assert explain(check(market, {"juice": 1, "tea": 1})).items["tea"].price == 1


def test_unsold_stock_is_not_counted_against_an_item():
    market, prices = shop(costs=1), {"juice": 4.5, "tea": 4}
    lean, stocked = (check(market, prices, made) for made in (None, {"juice": 9, "tea": 9}))
    assert explain(stocked, reprice=False).to_dict() == explain(lean, reprice=False).to_dict()


def test_a_free_item_is_not_said_to_have_very_different_prices():
    found = explain(shop(prices={"fixed": {"tea": 0}, "offer": ["tea"]}), "tea", reprice=False)
    assert found.items["tea"].near_best == (0, 0)
    assert "Very different" not in said(found, "tea")


def test_the_quick_outcome_of_a_large_market_is_near_the_drawn_one():
    values = np.random.default_rng(0).uniform(1, 10, (2000, 3)).round(2)
    market, prices = Market.from_array(values, caps=400, costs=1), np.array([4, 6, 9]) * 10**6
    drawn = outcome(market, prices)
    assert drawn.envy_violations
    assert outcome(market, prices, quick=True).profit == pytest.approx(drawn.profit, rel=0.01)


def test_a_first_search_that_gets_no_time_does_not_make_every_rule_dear(monkeypatch):
    module, calls = sys.modules[explain.__module__], []

    def starved_at_first(market, start, seed):
        calls.append(market)
        return start if len(calls) == 1 else replanned(market, start, seed)

    monkeypatch.setattr(module, "replanned", starved_at_first)
    listed = check(shop(prices={"step": 0.5}), {"juice": 1, "tea": 1}, against=None)
    assert dict(explain(listed, time_limit=30).rule_costs) == {"step": 0}


def test_without_its_fixed_price_an_item_keeps_to_the_rules_that_it_set_aside():
    rules = {"current": {"tart": 4}, "max_change": 0.3, "step": 0.5, "fixed": {"tart": 4}}
    found = explain(Market.from_array([[9]], items=["tart"], prices=rules))
    assert dict(found.rule_costs) == {"fixed": 5 - 4}


def test_the_other_prices_are_set_anew_at_the_listed_price_too():
    market = Market.from_array([[9, 0], [0, 4]], items=["tart", "bun"])
    bun = explain(check(market, {"tart": 5, "bun": 3}), "bun").items["bun"]
    assert bun.repriced_curve[3] == 9 + 3


def test_when_the_time_is_up_only_the_item_that_earns_most_is_explained():
    plan = price(Market.from_array([[4, 0], [0, 9]], items=["bun", "tart"]))
    found = explain(plan, time_limit=1e-9)
    assert list(found.items) == ["tart"]
    assert found.notes[0].startswith("There was time only for the item that earns most, of 2.")


def test_what_an_item_adds_when_repriced_is_the_gap_between_two_optima():
    market = envysim.generate("retail", 40, 5, resources=1, seed=0)
    plan = envysim.price(market, "exact")
    for item, found in explain(plan).items.items():
        rest = envysim.price(market.replace(caps=market.caps | {item: 0}), "exact")
        assert found.adds_repriced == pytest.approx(plan.profit - rest.profit, rel=0.01)
