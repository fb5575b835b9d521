import json

import numpy as np
import pandas as pd
import pytest

from envysim import InputError, Market, load_market, price, what_if
from envysim.demand.expectation import expect
from envysim.market.stated import stated
from envysim.views.plans import Rows
from envysim.views.what_if import what_if_blocks

FRAME = pd.DataFrame(
    {"loaf": [6, 4, 0], "bun": [0, 3, 2], "theirs": [7, 0, 0], "count": [10, 10, 10]}
)


@pytest.fixture(params=["scenario", "market"])
def source(request, tmp_path):
    """The same market as a scenario and as an object; both must take every change."""

    def build(**terms):
        (tmp_path / "rival.csv").write_text("item,price\ntheirs,5\n")
        rivals = {"rival": {"prices": tmp_path / "rival.csv", "costs": 1}}
        scenario = {"market": {"valuations": FRAME, "competitors": rivals} | terms}
        return scenario if request.param == "scenario" else load_market(scenario)

    return build


def profits(found):
    return tuple(case.profit for case in found.cases.values())


@pytest.mark.parametrize(
    "change",
    [
        "competitors.rival=-10%",
        "market.competitors.rival.prices=-10%",
        "competitors.rival.prices.theirs=4.5",
    ],
)
def test_a_rival_cuts_its_price(source, change):
    found = what_if(source(), [change], prices={"loaf": 4})
    assert profits(found) == (80, 40, 80)
    assert found.changes == ((("competitors", "rival", "prices", "theirs"), 5, 4.5),)
    assert found.switches_held == (("loaf", "theirs", 10),)
    assert found.held.shares == pytest.approx({"us": 1 / 3, "rival": 1 / 3, "none": 1 / 3})
    assert found.held.market.competitors["rival"].terms["costs"]


def test_one_cost_moves_where_all_had_the_same(source):
    found = what_if(source(costs=0.5), {"costs.loaf": 1.5}, prices={"loaf": 4})
    assert found.held.market.costs == {"loaf": 1.5, "bun": 0.5}
    assert profits(found)[:2] == (70, 50)


def test_a_limit_moves_by_a_share(source):
    oven = {"oven": {"limit": 10, "use": 1}}
    found = what_if(source(resources=oven), "resources.oven=+100%")
    assert (found.changes[0].after, profits(found)) == (20, (40, 80, 80))


def test_items_are_dropped_and_added(source):
    dropped = what_if(source(), ["drop=loaf", "drop=theirs"], prices={"loaf": 4, "bun": 3})
    assert dropped.held.prices == {"loaf": None, "bun": 3}
    assert set(dropped.switches_held) == {("loaf", None, 10), ("loaf", "bun", 10)}
    added = what_if(source(), {"add": "loaf"})
    assert added.before.prices == {"loaf": None, "bun": 2}
    assert added.held.prices in ({"loaf": 3, "bun": 2}, {"loaf": 4, "bun": 2})
    assert profits(added)[:2] == (40, 80)


def test_an_ignored_column_can_be_added():
    scenario = {"market": {"valuations": FRAME, "table": {"ignore": ["loaf", "theirs"]}}}
    found = what_if(scenario, {"add": "loaf", "costs.loaf": 1})
    assert (found.held.prices, found.held.profit) == ({"loaf": 6, "bun": 2}, 90)


def test_a_new_rule_is_reported_for_the_held_list_and_kept_by_the_new(source):
    found = what_if(
        source(prices={"current": {"loaf": 4}}), {"prices.max.loaf": 3}, prices="current"
    )
    assert "loaf costs 4, against the rule" in found.notes[0]
    assert found.repriced.prices["loaf"] in (None, 3)
    assert json.loads(json.dumps(found.to_dict()))["repriced"]["profit"] == found.plan.profit


def test_a_change_that_leaves_no_plan_still_shows_the_held_list(source):
    market = source(prices={"offer": ["bun"], "max": {"bun": 1}})
    found = what_if(market, {"caps.bun": 5})
    assert (found.repriced, found.to_frame()["case"].tolist()) == (None, ["before", "held"])
    assert "no plan" in found.notes[-1]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ([], "Name a change"),
        (["costs.loaf=10%"], "its sign"),
        (["costs.laof=+10%"], "Did you mean 'loaf'"),
        (["caps=+10%"], "no amount"),
        (["cost.loaf=1"], "costs"),
        (["drop=laof"], "Did you mean 'loaf'"),
    ],
)
def test_a_bad_change_is_refused(source, change, words):
    with pytest.raises(InputError, match=words):
        what_if(source(), change)


def test_the_stated_terms_give_the_same_market():
    rules = {
        **{"current": {"loaf": 4}, "min": 1, "endings": [0, 0.5], "offer": ["bun"], "tax": 0.2},
        **{"max_changes": 1, "ladders": {"up": {"items": ["bun", "loaf"], "gap": 1}}},
    }
    terms = {"prices": rules, "variety": 2, "groups": {"g": {"limit": 3, "items": ["bun"]}}}
    market = load_market({"market": {"valuations": FRAME} | terms})
    spelt = stated(market)
    again = market.replace(constraints=(), **{key: spelt[key] for key in terms})
    assert again.digest == market.digest


def test_a_sample_is_judged_by_its_forecasts_and_the_held_list_gets_no_credit_for_luck():
    values = np.random.default_rng(0).lognormal(1, 0.5, (40, 4)).round(2)
    market = Market.from_array(values, sample=True, population=400, made_to_order=True)
    plan = price(market, effort=0.2)
    found = what_if(market, {"fixed_costs.1": 10, "prices.offer": "all"}, prices=plan)
    assert found.before.profit == plan.forecast.profit < expect(market, plan.price_ticks).profit
    assert found.held.profit == pytest.approx(found.before.profit - 10, abs=1)
    assert found.repriced.profit == found.plan.forecast.profit >= found.held.profit
    dropped = what_if(market.replace(prices={"offer": "all"}), {"drop": "2"})
    assert dropped.changes == ((("caps", "2"), None, 0),)
    assert dropped.held.prices["2"] is dropped.repriced.prices["2"] is None


@pytest.mark.parametrize("change", ["prices=-10%", "prices.loaf=3", "prices.loaf=+5%"])
def test_our_own_prices_are_not_mistaken_for_the_rules(source, change):
    with pytest.raises(InputError, match=r"give prices\.fixed\.\w+=AMOUNT"):
        what_if(source(prices={"current": {"loaf": 4}}), change)


def test_an_added_item_that_must_be_offered_is_in_the_held_list_even_at_a_loss(source):
    market = source(costs={"bun": 5}, prices={"offer": ["bun"], "max": {"bun": 2}})
    found = what_if(market, "add=bun")
    assert found.held.prices["bun"] == 2
    assert found.held.profit < found.before.profit
    assert not found.notes


def test_unsold_stock_before_does_not_pass_for_a_gain(source):
    listed = pd.DataFrame({"item": ["loaf", "bun"], "price": [4, 3], "quantity": [90, 90]})
    found = what_if(source(costs=1), "costs=1", prices=listed)
    assert found.held.profit == found.before.profit
    assert "without the change" in found.notes[-1]


def test_a_limit_that_is_new_was_none_before(source):
    assert what_if(source(), "variety=1").changes == ((("variety",), None, 1),)


def test_a_machines_slots_move_by_a_percentage():
    machines = {"oven": {"slots": 10, "items": ["loaf"]}}
    scenario = {"market": {"valuations": FRAME[["loaf", "count"]], "machines": machines}}
    found = what_if(scenario, "machines.oven=+100%")
    assert profits(found) == (60, 60, 80)
    assert found.changes == ((("machines", "oven", "slots"), 10, 20),)


@pytest.mark.parametrize(
    "change", ["competitors=", "competitors.rival=", "competitors.rival.prices.theirs="]
)
def test_the_items_of_a_rival_who_leaves_do_not_become_ours(source, change):
    found = what_if(source(), change, prices={"loaf": 4})
    assert (found.repriced.market.items, profits(found)) == (("loaf", "bun"), (80, 80, 100))
    assert found.changes == ((("competitors", "rival", "prices", "theirs"), 5, None),)


def test_a_fixed_price_sets_the_step_aside_only_while_it_lasts(source):
    fixed = what_if(source(prices={"step": 2.5}), "prices.fixed.bun=1")
    assert fixed.changes == ((("prices", "fixed", "bun"), None, 1),)
    freed = what_if(source(prices={"step": 2.5, "fixed": {"bun": 1}}), "prices.fixed.bun=")
    assert freed.repriced.market.digest == fixed.before.market.digest


def test_an_item_may_be_named_in_any_letter_case(source):
    found = what_if(source(costs={"loaf": 1}), "costs.LOAF=+50%")
    assert found.changes == ((("costs", "loaf"), 1, 1.5),)


@pytest.mark.parametrize("change", ["prices.fixed.loaf=+10%", "caps.loaf=+10%"])
def test_a_valid_key_without_an_amount_is_not_called_unknown(source, change):
    with pytest.raises(InputError, match="has no amount to change"):
        what_if(source(caps={"bun": 5}, prices={"step": 1}), change)


@pytest.mark.parametrize(
    ("change", "lines"),
    [
        ("costs=-12.5%", ["The costs of loaf and bun: down 12.5%"]),
        ("prices.tax=0.2", ["prices.tax of loaf and bun: from none to 0.2"]),
        ("costs=2", ["The cost of loaf: from 1 to 2", "The cost of bun: from 0.3 to 2"]),
        (["drop=loaf", "drop=bun"], ["loaf is dropped", "bun is dropped"]),
    ],
)
def test_a_change_that_is_the_same_for_several_items_is_told_once(source, change, lines):
    found = what_if(source(costs={"loaf": 1, "bun": 0.3}), change)
    blocks = what_if_blocks(found, Rows(False, ""))
    assert [block.text for block in blocks[1 : len(lines) + 1]] == lines
