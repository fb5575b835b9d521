"""Nothing typed is lost, and a mistake is named where it was made."""

import json
import math
import tomllib
from datetime import date
from itertools import cycle

import pytest

import envysim
from envysim.dashboard import archive, kinds, names
from envysim.dashboard.document import Document
from envysim.dashboard.drawing import body_html
from envysim.dashboard.jobs import Jobs
from envysim.dashboard.parts import controls_in
from envysim.dashboard.screens import (
    data,
    limits,
    plan,
    reasons,
    rivals,
    rules,
    scenario,
    simulation,
    trying,
    what_if,
)
from envysim.dashboard.tasks import reading
from envysim.dashboard.visit import Visit
from envysim.dashboard.work import Status, Work
from envysim.views.examples import examples
from tests.dashboard.analyst import Analyst
from tests.support.shop import MARKUP, VALUATIONS, write_shop


def saved_market(analyst):
    analyst.press("Scenario file", "Save scenario.toml")
    return tomllib.loads(analyst.saved["scenario.toml"].decode())["market"]


def test_earlier_edits_survive_every_later_one(analyst):
    analyst.press("Costs and limits").enter("Unit cost: loaf", "1").enter("Most copies: tart", "1")

    def survives():
        assert analyst.warnings == []
        assert analyst.status.startswith("Profit 15.00.")
        analyst.press("Costs and limits")
        assert (analyst.reads("Unit cost: loaf"), analyst.reads("Most copies: tart")) == (
            "1.00",
            "1",
        )

    survives()
    for name in ("shelf", "van"):
        analyst.enter("New resource", name).enter(f"Limit: {name}", "9")
        survives()
    analyst.enter("Use of shelf: tart", "2").enter("Resource shelf", "rack")
    survives()
    analyst.enter("Limit: oven", "lots").enter("Limit: oven", "3")
    survives()
    analyst.press("Scenario file").enter("Any other setting", "dynamics.drift=0.02")
    survives()
    analyst.press("Data").enter("Decimal mark", "point")
    survives()
    analyst.press("Data").upload({"menu.csv": "item,price\nloaf,9\ntart,6\n"})
    analyst.press("Remove menu.csv")
    survives()
    analyst.press("Open…", "Example python-api", "Open…", "Go on with shop", "Data")
    survives()
    assert saved_market(analyst)["resources"] == {
        "oven": {"limit": 3, "use": {"loaf": 1, "tart": 1}},
        "rack": {"limit": 9, "use": {"loaf": 1, "tart": 2}},
        "van": {"limit": 9, "use": 1},
    }


def test_undo_and_redo_go_through_the_edits_and_an_event_counts_once(analyst):
    analyst.enter("Limit: oven", "3").enter("Limit: oven", "1").press("Undo").look().look()
    assert analyst.status == "Revenue 20.00. Your last change: +10.00, from 10.00."
    analyst.press("Undo")
    assert (analyst.reads("Limit: oven"), analyst.control("Undo").style) == ("2", "disabled")
    assert analyst.press("Redo").reads("Limit: oven") == "3"
    assert analyst.enter("Limit: oven", "4").control("Redo").style == "disabled"
    analyst.press("Scenario file", "Start afresh")
    assert analyst.status.startswith("Revenue 16.00.")
    assert analyst.press("Undo", "Plan").reads("Limit: oven") == "4"


def test_edits_made_before_the_page_is_redrawn_go_to_their_row(analyst):
    analyst.press("Costs and limits").send("Resource oven", "kiln").send("Limit: oven", "3")
    analyst.send("New resource", "shelf").send("Limit: new resource", "7").settle()
    limits = {name: each["limit"] for name, each in saved_market(analyst)["resources"].items()}
    assert limits == {"kiln": 3, "shelf": 7}


@pytest.mark.parametrize(
    ("kind", "typed", "value"),
    [
        (kinds.NUMBER, "12,5", 12.5),
        (kinds.NUMBER, " 1.234,5 ", 1234.5),
        (kinds.NUMBER, "1,234.5", 1234.5),
        (kinds.NUMBER, "1,250", "1,250"),
        (kinds.NUMBER, "n/a", "n/a"),
        (kinds.NUMBER, "", None),
        (kinds.MONEY, "€2,50", 2.5),
        (kinds.percent(), "7,1 %", 0.071),
        (kinds.NUMBERS, "0,49; 0,99", [0.49, 0.99]),
        (kinds.NUMBERS, "0.49, 0.99", [0.49, 0.99]),
        (kinds.NAME_OR_AMOUNTS, '{ "p1" = 9,5, "p2" = 12 }', {"p1": 9.5, "p2": 12}),
        (kinds.CHANGE, "-12,5 %", "-12.5%"),
        (kinds.names([]), 'tea, "cake, large"', ["tea", "cake, large"]),
    ],
)
def test_typed_text_is_read_as_meant_or_kept_and_shown_again(kind, typed, value):
    assert kind.value(typed) == value
    assert kind.value(kind.text(value)) == value


@pytest.mark.parametrize(
    ("screen", "label", "typed", "words"),
    [
        ("Plan", "Limit: oven", "1,250", "1,250 could be 1250 or 1.250"),
        ("Plan", "Limit: oven", "-1", "-1 is below 0"),
        ("Plan", "Limit: oven", "1e30", "at most"),
        ("Plan", "Hedge, %", "500", "500% is too much. Type less than 100."),
        ("Plan", "Time limit, s", "0", "more than 0"),
        ("Costs and limits", "Most copies: tart", "1.5", "not a whole number"),
        ("Price rules", "Least margin, %: tart", "120", "120% is too much"),
        ("Price rules", "Endings: all items", "99", "0.99"),
        ("Data", "People in the market", "many", "'many' is not a number"),
        ("Try prices", "Your price: tart", "x", "'x' is not a number"),
    ],
)
def test_a_mistake_stays_in_its_control_which_the_message_names(
    analyst, screen, label, typed, words
):
    (warning,) = analyst.press(screen).enter(label, typed).warnings
    assert f"“{label}” under {screen}" in warning
    assert words in warning
    assert analyst.reads(label) != ""
    assert "What to make" not in analyst.press("Plan").text or screen == "Try prices"
    assert analyst.press("Undo").warnings == []


def test_logit_asks_for_its_scale_and_can_be_left_again(analyst):
    (warning,) = analyst.press("Data").enter("People choose", "by logit").warnings
    assert "“Logit scale” under Data" in warning
    analyst.send("Logit scale", "0.5").send("People choose", "their best offer").settle()
    assert (analyst.warnings, analyst.status) == ([], "Revenue 16.00.")


def test_text_that_cannot_be_taken_stays_in_its_field(analyst):
    analyst.press("Costs and limits").enter("New resource", "oven")
    assert analyst.warnings == ["New resource: 'oven' is taken. Choose another name."]
    assert analyst.drawing.body.count('value="oven"') == 2


def test_refused_text_goes_with_its_row(analyst):
    analyst.press("Costs and limits").enter("New resource", "van").enter("Limit: van", "2")
    assert "or press Remove" in analyst.enter("Resource oven", "").warnings[0]
    assert analyst.press("Remove resource oven").warnings == []
    assert 'value="van"' in analyst.drawing.body


def test_a_fault_in_one_reading_option_is_not_laid_on_another(analyst):
    (warning,) = analyst.press("Data").enter("Rows to skip", "0").warnings
    assert warning.startswith("“Rows to skip” under Data")


def test_a_reload_finds_the_work_and_another_tab_does_not(analyst):
    analyst.enter("Limit: oven", "3")
    assert Visit.find(analyst.visit.name, None) is analyst.visit
    other = Analyst(analyst.visit.showing.source.path)
    assert other.reads("Limit: oven") == "2"
    assert "with your changes" in other.press("Open…").text


def test_entries_wait_for_an_item_that_is_left_out_for_a_while(analyst):
    analyst.press("Costs and limits").enter("Unit cost: tart", "1").press("Data")
    assert analyst.enter("Role: tart", "left out").status.startswith("Revenue 10.00.")
    assert "tart" not in json.dumps(saved_market(analyst)["costs"])
    assert analyst.press("Data").enter("Role: tart", "item").status.startswith("Profit 15.00.")


def test_setting_items_aside_spares_a_limit_of_the_same_name():
    def market(items):
        table = dict.fromkeys(items, 1)
        rules = {"min": table, "offer": items, "same": {"tea": {"items": items}}}
        return {"costs": table, "resources": {"tea": {"limit": 1, "use": table}}, "prices": rules}

    whole = Document({"market": market(["tea", "min", "bun", "jam"])})
    assert names.set_aside(whole, ["tea"], ["min"]).data == {"market": market(["bun", "jam"])}


@pytest.mark.parametrize(
    "terms",
    [
        "variety = 1",
        'exclusions = [["loaf", "tart"]]',
        "caps = 1\ncosts = 1",
        'machines.m = { slots = 1, items = ["loaf", "tart"] }',
        'graphs.g.edges = { loaf = ["a", "b"], tart = ["a", "b"] }',
        'items = "items.csv"\nresources.oven.limit = 2',
        'prices = { current = "prices.csv" }',
        "competitors.mill = { prices = { tart = 4 }, costs = 1, caps = 3 }",
    ],
)
def test_every_screen_opens_on_a_valid_scenario(tmp_path, terms):
    file = write_shop(tmp_path)
    (tmp_path / "items.csv").write_text("item,cost,oven\nloaf,1,2\ntart,0,1\n")
    file.write_text(f'[market]\nvaluations = "valuations.csv"\n{terms}\n')
    analyst = Analyst(file)
    for tab in analyst.visit.header.tabs:
        if tab.label != "Reasons":
            assert analyst.press(tab.label).warnings == []
    assert f" {envysim.price(envysim.load_market(file)).profit:.2f}." in analyst.status


@pytest.mark.slow
@pytest.mark.parametrize("name", examples())
def test_no_control_finds_fault_with_an_example(name):
    work = Work(archive.from_disk(examples()[name].scenario), Jobs())
    while not work.read():
        assert work.status.errors == []
        work.status = Status()
    screens = (data, limits, plan, rivals, rules, simulation)
    assert work.items
    for screen in screens:
        found = list(controls_in(screen.controls(work)))
        assert [control.label for control in found if control.fault] == []
        edits = [control.id for control in found if control.key]  # two sheets may share a pager
        assert len(set(edits)) == len(edits)


def test_a_generated_resource_can_be_edited(tmp_path):
    file = tmp_path / "drawn.toml"
    file.write_text('[market.generator]\nkind = "retail"\nconsumers = 6\nitems = 2\nresources = 1')
    (drawn,) = envysim.load_market(file).constraints
    analyst = Analyst(file).press("Costs and limits").enter("Use of r1: i2", "0,5")
    (edited,) = envysim.load_market({"market": saved_market(analyst)}).constraints
    assert (edited.limit, edited.use) == (drawn.limit, drawn.use | {"i2": 0.5})
    analyst.press("Plan").enter("Limit: r1", "1.5")
    assert envysim.load_market({"market": saved_market(analyst)}).constraints[0].limit == 1.5


def test_a_long_list_of_items_is_paged_and_searched(analyst):
    items = [f"item {number}" for number in range(90)]
    analyst.press("Open…").upload({"wide.csv": f"consumer,{','.join(items)}\nann{',5' * 90}\n"})
    analyst.press("Costs and limits").enter("Of 90, show", "81 to 90").enter(
        "Unit cost: item 89", "1"
    )
    analyst.enter("Find items", "M 7").enter("Unit cost: item 77", "2")
    assert saved_market(analyst)["costs"] == {"item 89": 1, "item 77": 2}


def test_names_stay_text_on_every_screen(analyst):
    survey = VALUATIONS.replace("loaf,tart", ",".join(MARKUP[1:3]))
    analyst.press("Open…").upload({"<b>.csv": survey}).press("Costs and limits")
    analyst.enter("New resource", '"><i>').enter('Limit: "><i>', "1")
    for tab in analyst.visit.header.tabs:
        page = analyst.press(tab.label).drawing.body + analyst.drawing.header["html"]
        assert not any(tag in page for tag in ("<b>", "<i>", MARKUP[1]))
    assert MARKUP[1] in analyst.press("Plan").text


@pytest.mark.slow
def test_no_value_at_any_key_breaks_a_screen(analyst):
    work = analyst.press("Rivals").visit.showing
    work.attributes = {"body": ["steel"], "litres": [1, 2]}
    start = work.document.set(("market", "competitors", "mill"), {"prices": {"tart": 4}})
    start = start.set(("market", "conjoint", "designs", "levels"), {"body": ["steel", "tin"]})
    screens = (data, limits, plan, reasons, rivals, rules, scenario, simulation, trying, what_if)

    def parts(document):
        work.document = document
        return [part for screen in screens for part in screen.controls(work)]

    keys = {c.key[:n] for c in controls_in(parts(start)) for n in range(1, len(c.key) + 1)}
    odd = cycle([7, "x", [], [[1], {}], {}, {"a": {"b": []}}, True, math.inf, date(2020, 1, 1)])
    for key in sorted(keys):
        for value in (next(odd), next(odd)):
            work.document = start.set(key, value)
            reading.sources_of(work.in_force)
            assert "Any other setting" in body_html(parts(work.document), {})
    assert len(keys) > 100
