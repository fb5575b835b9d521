import numpy as np
import pytest

import envysim
from envysim import Market, NoPlanError, SolverError, price
from envysim.pricing.lists import conflicts, fitting


def refusal(market, *arguments, **options):
    with pytest.raises(NoPlanError) as caught:
        price(market, *arguments, **options)
    return str(caught.value)


def tea_room(people=41, **terms):
    rules = {"offer": ["tea", "cake"], "max": {"tea": 2.5, "cake": 9}, "step": 0.1}
    values, names = [[3, 0], [0, 4]], ["tea", "cake"]
    return Market.from_array(values, items=names, counts=[people, 10], prices=rules, **terms)


@pytest.mark.parametrize("algorithm", ["auto", "search", "exact", "peel", "ud-c"])
def test_a_conflict_names_only_its_causes_and_the_ways_out(algorithm):
    market = tea_room(caps={"tea": 30, "cake": 5}, groups={"all": {"limit": 99, "items": ["tea"]}})
    message = refusal(market, algorithm)
    assert (
        "tea must be offered at 2.50 or less, where 41 people want it, but its cap is 30" in message
    )
    for way in ("prices.max for tea", "tea out of prices.offer", "cap of tea", "--envy-penalty"):
        assert way in message
    assert not any(word in message for word in ("cake", "step", "multiple", "group"))


def test_a_resource_says_what_the_buyers_would_take():
    message = refusal(tea_room(resources={"kettle": {"limit": 60, "use": {"tea": 2, "cake": 1}}}))
    assert "resource 'kettle' has a limit of 60, where that takes 82" in message


def test_a_penalty_turns_the_refusal_into_counted_envy():
    plan = price(tea_room(caps={"tea": 30}), envy_penalty=1)
    assert (plan.prices, plan.envy_violations) == ({"tea": 2.5, "cake": 4}, 11)
    assert (plan.profit, plan.upper_bound, plan.optimal) == (115, None, False)
    assert plan.expected_revenue == 115


def test_another_item_may_draw_buyers_away_at_a_loss():
    rules = {"offer": ["tea"], "max": {"tea": 2.5}}
    market = Market.from_array(
        [[3, 1]], items=["tea", "water"], counts=[41], caps={"tea": 30}, costs=1, prices=rules
    )
    plan = price(market)
    assert (plan.prices, plan.production) == ({"tea": 2.5, "water": 0.5}, {"tea": 30, "water": 11})
    assert plan.optimal
    message = refusal(market.replace(prices=rules | {"min_margin": 0}))
    assert "water has a margin of at least 0%" in message


def test_rules_that_contradict_each_other_are_refused_with_any_penalty():
    rules = {
        "offer": "all",
        "min": {"small": 3},
        "max": {"large": 3.2, "tea": 5},
        "ladders": {"sizes": {"items": ["small", "large"], "gap": 0.3}},
    }
    market = Market.from_array([[4, 5, 2]], items=["small", "large", "tea"], prices=rules)
    message = refusal(market, envy_penalty=0)
    assert message.startswith("No price list keeps to these rules: small costs at least 3;")
    assert "ladder 'sizes'" in message
    assert "tea" not in message


def frozen_list():
    """Only the limit on changes keeps tea on the list, which the quick proof does not see."""
    rules = {"current": {"tea": 2.5, "cake": 4}, "max_changes": 1, "step": 0.5}
    values = [[3, 0], [0, 5]]
    return Market.from_array(values, items=["tea", "cake"], counts=[41, 9], caps=5, prices=rules)


def test_the_solver_proves_what_the_quick_proof_cannot():
    assert not conflicts.is_oversold(frozen_list())
    message = refusal(frozen_list())
    assert "at most 1 of today's prices may change" in message
    assert "at today's prices 41 people want tea and 9 want cake" in message
    assert "the cap of tea is 5, and the cap of cake is 5" in message


def test_without_a_proof_the_error_claims_none(monkeypatch):
    monkeypatch.setattr(fitting, "solve_exactly", lambda *_, **__: False)
    with pytest.raises(SolverError, match="though one may exist"):
        price(frozen_list())


def test_a_large_market_is_refused_by_a_few_of_its_many_rules():
    shop = envysim.generate("retail", 3_000, 40, resources=1)
    item = shop.items[int(np.argmax(shop.valuations.demand))]
    rules = {"offer": "all", "endings": [0.99], "min": 0.99, "max": {item: 0.99}}
    message = refusal(shop.replace(prices=rules, caps={item: 1}), time_limit=0.01)
    assert f"{item} must be offered at 0.99 or less" in message
    assert message.count("must be offered") == 1


def test_several_caps_are_each_named_by_their_item():
    rules = {"offer": ["tea"], "max": {"tea": 1}}
    market = Market.from_array([[5, 5]], items=["bun", "tea"], counts=[3], caps=1, prices=rules)
    assert "the cap of bun is 1, and the cap of tea is 1" in refusal(market)


def test_a_cap_is_named_by_its_item_after_a_rule_on_another():
    rules = {"offer": ["tea"], "max": {"tea": 1}, "min": {"bun": 4}}
    market = Market.from_array(
        [[5, 5]], items=["bun", "tea"], counts=[3], caps={"tea": 1}, prices=rules
    )
    assert "bun costs at least 4, but the cap of tea is 1." in refusal(market)


def test_a_conflict_with_todays_prices_gives_them():
    rules = {"current": {"tea": 2.3, "bun": 3.1}, "step": 0.5, "max_changes": 1}
    market = Market.from_array([[5, 5]], items=["tea", "bun"], prices=rules)
    assert "may change. Today tea costs 2.30, and bun costs 3.10. To mend" in refusal(market)


@pytest.mark.parametrize(("limit", "is_oversold"), [(1_999, True), (2_000, False)])
def test_the_quick_proof_counts_every_one_of_many_unlike_people(limit, is_oversold, monkeypatch):
    values = 5 * (np.random.default_rng(0).random((2_000, 14)) < 0.5)
    values[:, 0] = 5
    oven = {"oven": {"limit": limit, "use": 1}}
    market = Market.from_array(values, prices={"offer": "all", "max": 1}, resources=oven)
    assign, sizes = conflicts.assign, []

    def measured(supply, choices, gains):
        sizes.append(choices.table.n_rows)
        return assign(supply, choices, gains)

    monkeypatch.setattr(conflicts, "assign", measured)
    assert conflicts.is_oversold(market) == is_oversold
    assert sizes == [501]
    assert conflicts.is_oversold(market, quick=False) == is_oversold


def test_a_conflict_is_narrowed_no_further_long_after_the_time_is_up(monkeypatch):
    monkeypatch.setattr(conflicts, "_PAIRS_AFTER_TIME", 1)
    assert "cake" not in refusal(tea_room(caps={"tea": 30}))
    assert "cake" in refusal(tea_room(caps={"tea": 30}), time_limit=1e-9)


@pytest.mark.parametrize("sample", [False, True])
def test_an_item_whose_rules_allow_no_price_is_left_off_with_a_note(sample):
    rules = {"min": {"tea": 4}, "max": {"tea": 3}}
    values, names = [[5, 0], [0, 4], [6, 5]], ["tea", "cake"]
    market = Market.from_array(values, items=names, prices=rules, sample=sample)
    plan = price(market, forecast=False)
    (note,) = (note for note in plan.notes if "no price keeps to the rules" in note)
    assert plan.prices["tea"] is None
    assert all(word in note for word in ("'tea'", "at least 4", "at most 3")) and "cake" not in note
    fair = price(market.replace(prices={"min": {"tea": 3}, "max": {"tea": 3}}), forecast=False)
    assert not any("no price keeps" in note for note in fair.notes)
