"""An item's figures follow it, wherever it goes and whatever it is called; and work is kept."""

import tomllib
from pathlib import Path

import pytest

import envysim
from envysim.dashboard import keeping, names
from envysim.dashboard.document import Document
from envysim.dashboard.visit import Visit
from tests.dashboard.analyst import Analyst
from tests.support import studies
from tests.support.shop import VALUATIONS

SURVEY = "consumer,loaf,hot tart,bun\nann,10,3,\nbob,5,6,\ncy,,5,\ndi,,,4\n"
MARKET = """
[market]
valuations = "v.csv"
costs = { loaf = 1, "hot tart" = 2, bun = 1 }
resources.oven = { limit = 4, use = { loaf = 1, "hot tart" = 2, bun = 1 } }
prices.same.small.items = ["hot tart", "bun"]
"""


@pytest.fixture
def baker():
    Path("v.csv").write_text(SURVEY)
    Path("baker.toml").write_text(MARKET)
    return Analyst(Path("baker.toml"))


def scenario_of(analyst):
    analyst.press("Scenario file", "Save scenario.toml")
    return tomllib.loads(analyst.saved["scenario.toml"].decode())


def profits(analyst):
    return [float(cell) for cell in analyst.table("Profit and shares")[1][1:]]


def test_an_item_that_comes_back_in_what_if_has_its_cost_and_use(baker):
    baker.press("Data").enter("Role: hot tart", "left out").press("What if")
    baker.enter("Items that come", "hot tart")
    cases = envysim.what_if("baker.toml", {"add": "hot tart"}).cases.values()
    assert profits(baker) == [case.profit for case in cases]


def test_a_change_to_an_item_with_a_space_in_its_name(baker):
    baker.press("What if").enter("Add a change", "Unit cost: hot tart")
    baker.enter("What if: Unit cost: hot tart", "2.50")
    cases = envysim.what_if("baker.toml", {'costs."hot tart"': 2.5}).cases.values()
    assert profits(baker) == [case.profit for case in cases]
    assert "“" not in baker.text


def test_a_saved_zip_keeps_what_waits_for_an_item(baker):
    whole = scenario_of(baker)["market"]
    baker.press("Data").enter("Role: hot tart", "left out")
    assert envysim.load_market(scenario_of(baker)).items == ("loaf", "bun")
    packed = {"again.zip": baker.press("Save as a zip file").saved["baker.zip"]}
    other = Analyst(Path("baker.toml")).press("Open…").upload(packed).press("Data")
    assert other.warnings == []
    again = scenario_of(other.enter("Role: hot tart", "item"))["market"]
    assert {key: again[key] for key in whole} == whole


def test_a_rival_takes_one_of_a_pair_and_keeps_its_what_if_under_a_new_name(baker):
    baker.press("Rivals").enter("New rival", "mill").enter("Sold by: bun", "mill")
    assert baker.enter("Its price: bun", "3").warnings == []
    baker.press("What if").enter("Add a change", "All prices of mill")
    before = profits(baker.enter("What if: All prices of mill", "2.50"))
    baker.press("Rivals").enter("Rival mill", "old mill").press("What if")
    assert (baker.reads("What if: All prices of old mill"), profits(baker)) == ("2.50", before)
    baker.press("Data").enter("Role: bun", "left out")
    assert baker.warnings == []


def test_a_new_name_reaches_every_key_that_means_the_item():
    def scenario(item):
        market = {
            "conjoint": {"products": {item: {"size": "old"}}},
            "costs": {item: 1},
            "resources": {"old": {"limit": 1, "use": {item: 2}}},
            "prices": {"ladders": {"old": {"items": ["other", item]}}, "offer": [item]},
            "competitors": {"old": {"prices": {"x": 1}, "policy": {"follow": {"x": item}}}},
        }
        return {
            "market": market,
            "policies": {"old": {"prices": {item: 3}}},
            "sweep": {"grid": {f"market.costs.{item}": [1, 2]}},
            "params": {"dashboard": {"what_if": {f"costs.{item}": 2, "drop": [item]}}},
        }

    renamed = names.renamed(Document(scenario("old")), (*names.PRODUCTS, "old"), "new")
    assert renamed.data == scenario("new")


@pytest.mark.slow
def test_a_studys_products_are_renamed_and_removed(analyst):
    analyst.press("Open…").upload({"u.csv": studies.partworths(20).to_csv(index=False)})
    for name in ("ours", "theirs", "spare"):
        analyst.enter("New product", name).enter(f"body: {name}", "steel")
        analyst.enter(f"litres: {name}", "1")
    analyst.press("Costs and limits").enter("Unit cost: ours", "7").enter("Unit cost: spare", "9")
    analyst.press("Rivals").enter("New rival", "brand").enter("Sold by: theirs", "brand")
    analyst.enter("Its price: theirs", "40").press("Data")
    analyst.enter("Product ours", "kettle").enter("Product theirs", "jug")
    market = scenario_of(analyst)["market"]
    assert (analyst.warnings, market["costs"]["kettle"]) == ([], 7)
    assert market["competitors"]["brand"]["prices"] == {"jug": 40}
    assert analyst.press("Data", "Remove product jug").warnings == []


def test_a_newer_surveys_extra_item_is_not_silently_free(baker):
    newer = SURVEY.replace("bun\n", "bun,cake\n") + "ed,,,,9\n"
    (warning,) = baker.press("Data").upload({"v.csv": newer}).press("Plan").warnings
    assert "'cake'" in warning
    Path("v.csv").write_text(newer)
    assert warning in envysim.load_market("baker.toml").notes
    assert (
        baker.press("Costs and limits").enter("Unit cost: cake", "0").press("Plan").warnings == []
    )


def test_the_policy_that_posts_todays_list_keeps_to_it(analyst):
    analyst.press("Data").enter("Use of prices.csv", "today's prices")
    assert scenario_of(analyst)["policies"]["today"] == {"prices": "prices.csv"}
    analyst.press("Price rules").enter("Today's price: loaf", "7")
    assert scenario_of(analyst)["policies"]["today"] == {"prices": {"loaf": 7, "tart": 3.5}}


def test_a_new_table_of_costs_replaces_those_that_it_lists(baker):
    baker.press("Data").upload({"costs.csv": "item,cost\nloaf,0\nbun,3\n"})
    assert "loaf and bun" in baker.text
    market = envysim.load_scenario(
        scenario_of(baker),
        files={n: f.content for n, f in baker.visit.showing.document.files.items()},
    ).build_market()
    assert market.costs == {"loaf": 0, "hot tart": 2, "bun": 3}


def test_a_mended_file_loses_the_roles_of_columns_that_it_no_longer_has(analyst):
    analyst.press("Open…").upload({"v.csv": "consumer,loaf,trat\nann,9,dear\nbob,5,8\ncy,4,3\n"})
    analyst.enter("Role: trat", "left out").upload({"v.csv": VALUATIONS})
    assert (analyst.warnings, analyst.visit.showing.latest_plan.figure) == ([], 20)


def test_work_is_kept_renamed_and_found_after_a_restart(baker):
    assert keeping.folders() == []
    baker.enter("Limit: oven", "3").press("Data").upload({"empty.csv": ""})
    status = baker.enter("Role: bun", "left out").enter("Name", "../May: prices").status
    (folder,) = keeping.folders()
    assert folder == keeping.HOME / "May- prices"
    assert f" {envysim.price(envysim.load_market(folder)).profit:.2f}." in status

    Visit._all.clear()
    again = Analyst(Path("baker.toml"), visit=baker.visit.name)
    assert (again.visit.header.title, again.reads("Role: bun")) == ("../May: prices", "left out")
    assert again.press("Plan").reads("Limit: oven") == "3"
    again.press("Data", "Remove empty.csv").enter("Role: bun", "item").press("Costs and limits")
    assert again.reads("Unit cost: bun") == "1.00"
    assert sorted(path.name for path in folder.glob("[!.]*")) == ["scenario.toml", "v.csv"]

    Visit._all.clear()
    later = Analyst(Path("baker.toml")).press("Open…", "Go on with May- prices")
    assert (later.reads("Limit: oven"), keeping.folders()) == ("3", [folder])


def test_what_is_typed_during_a_restart_is_taken_and_old_mail_is_not(baker):
    def mail(number, label, text):
        event = {"number": number, "edits": [[baker.control(label).id, text]]}
        return {"page": "one", "events": [event], "saved": 0}

    baker.press("Costs and limits").enter("Unit cost: loaf", "2")
    old, new = mail(1, "Remove resource oven", ""), mail(2, "Unit cost: bun", "3")
    Visit._all.clear()
    visit = Visit.find(baker.visit.name, Path("baker.toml"))
    while visit.respond(old, {}).header["busy"]:
        pass
    assert [visit.respond(each, {}).header["seen"] for each in (old, new)] == [0, 2]
    market = envysim.load_market(*keeping.folders())
    assert (market.costs["bun"], [limit.name for limit in market.constraints]) == (3, ["oven"])


def test_a_disk_that_takes_nothing_is_said_and_the_edit_holds(baker):
    Path("outputs").write_text("")
    (warning,) = baker.enter("Limit: oven", "3").warnings
    assert ("press Save" in warning, baker.reads("Limit: oven")) == (True, "3")


def test_quick_steps_add_up_and_an_earlier_round_can_be_seen(analyst):
    analyst.press("Simulation").send("Step").send("Step").settle()
    assert "Round 2 of 3" in analyst.text
    assert "On offer in round 1" in analyst.enter("In round", "1").text
