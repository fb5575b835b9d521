"""A season, a deal and a sales history, each set up without TOML."""

import json

import pytest

import envysim
from envysim.views.examples import example

pytestmark = pytest.mark.slow


def saved_profit(analyst):
    analyst.press("Plan", "Plan as JSON", "Save recommendation")
    assert analyst.warnings == []
    assert "<h1" in analyst.saved["recommendation.html"].decode()
    return json.loads(analyst.saved["plan.json"])["profit"]


def kept_market(analyst):
    return envysim.load_market(analyst.visit.showing.keeper.folder)


def test_a_season(analyst):
    analyst.press("Costs and limits", "Remove resource oven").send("Periods", "3").look()
    analyst.enter("Stock: all items", "2")
    assert saved_profit(analyst) == pytest.approx(envysim.plan_season(kept_market(analyst)).profit)
    for screen in ("Try prices", "Reasons"):
        assert analyst.press(screen).warnings == []
    assert analyst.press("Simulation").enter("Rounds", "3").press("Step").warnings == []


def test_a_deal(analyst):
    analyst.press("Price rules")
    for name, item in (("bread", "loaf"), ("sweet", "tart")):
        analyst.send("New category", name).look().send(f"Items: {name}", item).look()
    analyst.send("New deal", "lunch").look().enter("Parts: lunch", "bread, sweet")
    assert saved_profit(analyst) == envysim.price(kept_market(analyst)).profit
    assert "the same as the new list" in analyst.press("Try prices").text


def test_a_sales_file(analyst):
    history = (example("grocer").folder / "sales.csv").read_bytes()
    analyst.press("Open…").upload({"sales.csv": history})
    assert analyst.reads("Use of sales.csv") == "a sales history"
    assert saved_profit(analyst) == envysim.price(kept_market(analyst)).profit
