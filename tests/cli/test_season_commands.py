import json

import pandas as pd
import pytest

import envysim
from envysim.commands import asking, pricing
from envysim.views.plans import Rows
from envysim.views.results import extent

SCENARIO = """
[market]
valuations = "values.csv"
period = "week"
prices = { current = { "row a.1" = 8 }, allowed = [4, 6, 8] }
resources.hall.use = 1
season = { periods = 4, arrivals = [2, 2, 3, 3], stock = { hall = 5 }, waiting = 0.5 }
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "values.csv").write_text("consumer,row a.1\nann,9\nbob,6\ncy,4\ndee,4\n")
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    return envysim.load_scenario(tmp_path / "scenario.toml")


def test_every_command_has_the_plans_figures(scenario):
    plan, method = envysim.plan_season(scenario.build_market()), pricing.Method()
    assert pricing.price(scenario, method).data()["profit"] == plan.profit
    checked = pricing.check(scenario, None, method).data()
    assert checked["profit"] == pytest.approx(plan.profit - plan.gain)
    assert pricing.check(scenario, plan.single_list, method).data()["profit"] == pytest.approx(
        plan.profit - plan.gain_over_single
    )
    worth = asking.explain(scenario, None, None, method).data()["stocks"][0]["worth"]
    changed = asking.what_if(scenario, ["season.stock.hall=+20%"], None, method).data()
    assert changed["after"]["profit"] - changed["before"]["profit"] == pytest.approx(
        worth, abs=1e-5
    )
    busier = asking.what_if(scenario, ["season.arrivals=+50%"], None, method).result
    assert busier.market.season.means(0).sum() == 15


def test_planning_again_in_mid_season(scenario):
    answer = pricing.price(scenario, pricing.Method(period=3, left={"hall": 1}))
    whole = envysim.plan_season(scenario.build_market())
    assert answer.data()["prices"] == whole.prices(3, {"hall": 1})
    tables = {block.title: block for block in answer.blocks(Rows()) if hasattr(block, "title")}
    assert tables["The schedule to expect"].columns["Week"] == ["3", "4"]


@pytest.mark.parametrize(
    ("flags", "word"),
    [
        ({"period": 2}, "hall"),
        ({"period": 5, "left": {"hall": 1}}, "period"),
        ({"left": {"hall": 6}}, "whole stock"),
        ({"left": {"hal": 1}}, "'hall'"),
        ({"hedge": 0.1}, "hedge"),
        ({"rivals": "reply"}, "rivals"),
    ],
)
def test_a_bad_flag_is_named(scenario, flags, word):
    with pytest.raises(envysim.InputError, match=word):
        pricing.price(scenario, pricing.Method(**flags))


@pytest.mark.slow
def test_the_plan_is_saved_in_every_format(scenario, tmp_path):
    answer = pricing.price(scenario, pricing.Method())
    for suffix in ("csv", "xlsx", "json", "html"):
        answer.write(tmp_path / f"plan.{suffix}")
    assert pd.read_csv(tmp_path / "plan.csv").period.tolist() == [1, 2, 3, 4]
    assert json.loads((tmp_path / "plan.json").read_text())["optimal"]
    assert (tmp_path / "plan.html").read_text().count("<img") == 2


@pytest.mark.slow
def test_a_run_sums_up_the_season(scenario):
    results = envysim.run(scenario, workers=1)
    totals = results.rounds.groupby("policy").profit.sum() / 3
    assert set(totals.index) == {"auto", "today"}
    assert f"{totals['auto']:.0f}" in results.findings[0]
    assert " 4 rounds," in extent(results)
