"""The analyst's job on the shop, whose figures can be worked out by hand."""

import json
import tomllib

import pytest

import envysim
from envysim.dashboard.document import Document
from envysim.dashboard.parts import Picture
from envysim.dashboard.tasks import playing
from tests.support import studies
from tests.support.shop import LEFT_OUT, PRICES, VALUATIONS


def column(rows, heading):
    return [row[rows[0].index(heading)] for row in rows[1:]]


def test_the_new_list_stands_beside_todays_and_becomes_a_recommendation(analyst):
    analyst.press("Data").upload({"menu.csv": "item,price\nloaf,9\ntart,6\n"})
    analyst.press("Price rules").enter("Highest price: loaf", "9,5").press("Plan")
    prices = analyst.table("What to make and charge")
    assert (column(prices, "Today"), column(prices, "Price")) == (
        ["9.00", "6.00"],
        ["9.50", "6.00"],
    )
    page = analyst.press("Save recommendation").saved["recommendation.html"].decode()
    assert "9.50" in page
    assert "0.50" in page


def test_profit_shares_and_envy_follow_a_typed_price(analyst):
    analyst.press("Try prices").enter("Your price: tart", "5,5")
    assert "Your prices earn 0.50 less than the new list." in analyst.text
    analyst.enter("On offer: loaf", "")
    assert column(analyst.table("Profit and shares"), "Yours") == [
        "5.50",
        "5.50",
        "0",
        "33.3%",
        "66.7%",
    ]
    analyst.press("Back to the new list").enter("Your price: loaf", "6").enter(
        "Your price: tart", "3.5"
    )
    assert " ".join(analyst.table("Who misses a first choice")[1]) in LEFT_OUT
    saved = analyst.press("Your prices as CSV").saved["your-prices.csv"]
    assert saved.decode().split()[1:] == ["loaf,6,1", "tart,3.5,1"]
    assert "Revenue 16.00" in analyst.press("Plan").text


def test_everyone_who_is_envious_is_listed(analyst):
    survey = "consumer,loaf\n" + "".join(f"c{n},{n + 7}\n" for n in range(30))
    analyst.press("Data").upload({"v.csv": survey}).press("Try prices")
    analyst.enter("Your price: loaf", "6")
    assert len(analyst.table("Who misses a first choice")) - 1 == 30 - 2


def test_an_item_is_explained_with_its_curve(analyst):
    analyst.press("Reasons").enter("Explain", "tart")
    assert "bob" in analyst.text
    assert 'alt="Demand and profit as the price varies"' in analyst.drawing.body


def test_the_price_just_typed_is_explained_and_a_broken_rule_is_named(analyst):
    analyst.press("Price rules").enter("Highest price: tart", "6").press("Try prices")
    assert "tart costs at most 6" in analyst.enter("Your price: tart", "6.5").warnings[0]
    analyst.enter("Your price: tart", "5.5").press("Reasons").enter("Explain", "tart")
    assert "tart at 5.50" in analyst.text
    remarks = {float(row[0]): row[-1] for row in analyst.table("As the price of tart varies")[1:]}
    assert min(remarks) < 6 < max(remarks)
    assert all(("highest price of 6" in remarks[price]) == (price > 6) for price in remarks)


def test_a_what_if_leaves_the_scenario_alone(analyst):
    analyst.press("What if").enter("Add a change", "Limit: oven").enter(
        "What if: Limit: oven", "50%"
    )
    assert "type +50% for a rise" in analyst.warnings[0]
    analyst.enter("What if: Limit: oven", "+50 %")
    assert analyst.table("Profit and shares")[1] == ["Profit", "16.00", "16.00", "20.00"]
    assert analyst.press("Plan").reads("Limit: oven") == "2"


def test_what_if_an_item_goes_or_comes(analyst):
    analyst.press("What if").enter("Items that go", "tart")
    assert analyst.table("Profit and shares")[1] == ["Profit", "16.00", "10.00", "10.00"]
    analyst.enter("Items that go", "").press("Data").upload({"v.csv": VALUATIONS})
    analyst.press("Costs and limits", "Remove resource oven", "Data").enter(
        "Role: tart", "left out"
    )
    analyst.press("What if").enter("Items that come", "tart")
    _, before, _, anew = analyst.table("Profit and shares")[1]
    assert (before, anew) == ("10.00", "20.00")  # "held" depends on a tie: loaves at 5 or at 10


def test_the_simulation_shows_this_round_and_revenue_beside_profit(analyst):
    analyst.press("Costs and limits").enter("Unit cost: all items", "1").press("Simulation", "Step")
    assert analyst.table("Round 1")[1] == ["fair", "16.00", "14.00", "14.00", "0.0"]
    assert (
        " ".join(analyst.enter("Look closer at", "today").table("Who misses a first choice")[1])
        in LEFT_OUT
    )
    analyst.press("Run to the end")
    assert analyst.table("Round 3")[1][:3] == analyst.table("Mean per round so far")[1][:3]
    assert analyst.control("Step").style == "disabled"
    assert "Round 0 of 3" in analyst.enter("today", "").text
    assert column(analyst.press("Step").table("Round 1"), "Policy") == ["fair"]


def test_a_rival_takes_an_item_and_follows_the_new_list(analyst):
    analyst.press("Open…").upload({"v.csv": "consumer,ours,theirs\nann,9,9\nbob,8,3\n"})
    analyst.press("Costs and limits").enter("Unit cost: theirs", "1").press("Rivals")
    assert analyst.enter("New rival", "mill").warnings == []
    assert "“Its price: theirs”" in analyst.enter("Sold by: theirs", "mill").warnings[0]
    assert analyst.enter("Its price: theirs", "7").status.startswith("Revenue 14.00.")
    analyst.enter("Follows our: theirs", "ours").enter("Undercut by mill", "0,5")
    assert analyst.reads("In the simulation: mill") == "follows our prices"
    analyst.press("Simulation").enter("Rounds", "3").press("Run to the end")
    assert analyst.table("Round 3")[1][:2] == ["the new list", "7.00"]
    assert column(analyst.table("Each seller"), "Last price") == ["7.00", "6.50"]
    analyst.press("Rivals").enter("Sold by: theirs", "(ours)").press("Costs and limits")
    assert (analyst.warnings, analyst.reads("Unit cost: theirs")) == ([], "1.00")


def test_the_price_chart_has_a_panel_for_every_policy(monkeypatch):
    monkeypatch.setattr(Picture, "of", lambda chart: chart)
    market = {"valuations": "v.csv", "competitors": {"mill": {"prices": {"tart": 4}}}}
    policies = {f"at {price}": {"prices": {"loaf": price}} for price in range(5, 10)}
    document = Document({"market": market, "policies": policies})
    (chart,) = playing.play(document.with_file("v.csv", VALUATIONS.encode()), 0, 1).rivalry
    panels = [axes for axes in chart.draw().axes if axes.get_visible()]
    assert [axes.get_title("left") or axes.get_title() for axes in panels] == list(policies)


def test_a_rival_who_replies_without_costs_is_pointed_out(analyst):
    analyst.press("Rivals").enter("New rival", "mill").enter("Sold by: tart", "mill")
    analyst.enter("Its price: tart", "4")
    assert analyst.press("Simulation").warnings == []
    analyst.press("Rivals").enter("In the simulation: mill", "replies with its best prices")
    assert "mill replies as if its items cost it nothing" in analyst.press("Simulation").warnings[0]
    assert (
        analyst.press("Rivals").enter("Its unit cost: tart", "0").press("Simulation").warnings == []
    )


def test_a_what_if_follows_a_renamed_resource_and_misses_a_removed_one(analyst):
    analyst.press("What if").enter("Add a change", "Limit: oven").enter("What if: Limit: oven", "3")
    analyst.press("Costs and limits").enter("Resource oven", "kiln").press("What if")
    assert analyst.table("Profit and shares")[1] == ["Profit", "16.00", "16.00", "20.00"]
    analyst.press("Costs and limits", "Remove resource kiln", "What if")
    assert "resources.kiln.limit is about something that the scenario no" in analyst.warnings[0]
    assert analyst.press("Remove resources.kiln.limit").warnings == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("screen", "label", "typed"),
    [("Plan", "Hedge, %", "5"), ("Data", "The rows are a sample of them", "yes")],
)
def test_the_last_change_is_in_the_measure_of_the_headline(analyst, screen, label, typed):
    survey = "consumer,loaf,tart\n" + "".join(f"c{n},{5 + n % 7},{3 + n % 5}\n" for n in range(60))
    analyst.press("Data").upload({"menu.csv": PRICES, "v.csv": survey})
    analyst.press(screen).enter(label, typed)
    profits = []
    for limit in ("20", "30"):
        analyst.press("Plan").enter("Limit: oven", limit).press("Plan as JSON")
        profits.append(json.loads(analyst.saved["plan.json"])["forecast"]["profit"])
    before, after = profits
    change = f"Your last change: {after - before:+.2f}, from {before:.2f}."
    assert analyst.status == f"Expected revenue {after:.2f}. {change}"
    assert f"{after:.2f}" in analyst.drawing.body.split("What to make")[0]


@pytest.mark.slow
def test_a_study_becomes_a_line_against_a_rival_without_toml(analyst):
    analyst.press("Open…").upload({"u.csv": studies.partworths(60).to_csv(index=False)})
    assert analyst.reads("Use of u.csv") == "a study's part-worths"
    edits = {
        "Tested prices, from; to": "20; 60",
        "Combine all tested levels": "",
        "Levels: litres": "1; 2",
        "Most products in the line": "2",
        "Cost of body steel": "7",
        "Cost of any design": "5",
        "Forbidden 1: body": "plastic",
        "Forbidden 1: quiet": "1",
        "New product": "Hush",
        "body: Hush": "steel",
        "litres: Hush": "1,5",
    }
    for label, text in edits.items():
        analyst.send(label, text).look()
    analyst.settle().press("Rivals").enter("New rival", "brand").enter("Sold by: Hush", "brand")
    analyst.enter("Its price: Hush", "49.99").press("Plan", "Plan as JSON")
    assert analyst.warnings == []
    analyst.press("Scenario file", "Save scenario.toml")
    scenario = tomllib.loads(analyst.saved["scenario.toml"].decode())
    market = envysim.load_scenario(scenario, files=analyst_files(analyst)).build_market()
    assert (len(market.items), sorted(set(market.costs.values()))) == (10, [5, 12])
    plan = json.loads(analyst.saved["plan.json"])
    assert sum(price is not None for price in plan["prices"].values()) == 2
    assert 0 < plan["shares"]["brand"] < 1


def analyst_files(analyst):
    return {name: file.content for name, file in analyst.visit.showing.document.files.items()}
