"""Each capability is set up without TOML, and gives the figures of the library."""

import json
import re

import pytest

import envysim
from envysim.views.examples import example
from tests.dashboard.analyst import Analyst
from tests.support import studies

pytestmark = pytest.mark.slow

LUNCH = """consumer,segment,loaf,tart
ann,staff,10,3
bob,staff,3,10
cy,student,5,5
di,student,6,4
"""
DUEL = "consumer,ours,theirs\n" + "".join(f"c{n},{6 + n},{14 - n}\n" for n in range(9))


def files_of(name, *files):
    return {file: (example(name).folder / file).read_bytes() for file in files}


def fill(analyst, edits):
    """Type on without waiting for each plan."""
    for label, text in edits.items():
        analyst.send(label, text).look()
    return analyst.settle()


def saved_plan(analyst):
    analyst.press("Plan", "Plan as JSON", "Save recommendation")
    assert "<h1" in analyst.saved["recommendation.html"].decode()
    assert analyst.visit.header.status.tone == "plain"
    return json.loads(analyst.saved["plan.json"])


def kept(analyst):
    return analyst.visit.showing.keeper.folder


def kept_market(analyst):
    return envysim.load_market(kept(analyst))


def profits(analyst):
    return [
        float(re.sub(r"[^\d.]", "", cell)) for cell in analyst.table("Profit and shares")[1][1:]
    ]


def said(analyst):
    """The screen's words, but for the command that it offers."""
    return re.sub(r"envysim price \S+( --\S+ \S+)*", "", analyst.text)


def test_a_sales_file_becomes_a_named_recommendation(analyst):
    analyst.press("Open…").upload(files_of("grocer", "sales.csv"))
    assert analyst.reads("Use of sales.csv") == "a sales history"
    assert analyst.control("Period").hint == "week"
    fill(analyst, {"Name": "Hill <Street>", "Currency": "£"})
    plan = envysim.price(kept_market(analyst))
    assert f"£{plan.profit:,.2f} a week" in analyst.status
    assert (saved_plan(analyst)["prices"], kept(analyst).name) == (plan.prices, "Hill -Street")
    assert "Hill &lt;Street&gt;" in analyst.saved["recommendation.html"].decode()
    assert all("'smoothie'" in each or "5%" in each for each in analyst.warnings)
    assert f"£{plan.profit:,.2f}" == analyst.press("Try prices").table("Profit and shares")[1][-1]


def test_a_question_about_a_sales_file_is_a_button(analyst):
    history = example("grocer").folder / "sales.csv"
    analyst.press("Open…").upload({"s.csv": history.read_bytes().replace(b"units", b"moved", 1)})
    analyst.press("Set “Column: units (s.csv)” under Data to moved")
    assert saved_plan(analyst)["profit"] == envysim.price(envysim.load_market(history)).profit


def test_todays_sales_are_asked_for_by_their_control_and_taken_from_a_file_or_typed(analyst):
    analyst.press("Open…").upload(files_of("cafe", "survey.csv", "today.csv"))
    fill(analyst, {"People in the market": "500", "The rows are a sample of them": "yes"})
    stated = saved_plan(analyst)["profit"]
    assert "“Today's sales” under Data" in analyst.text
    till = files_of("cafe", "till.csv")
    assert analyst.press("Data").upload(till).reads("Use of till.csv") == "today's sales"
    held = saved_plan(analyst)["profit"]
    assert held == envysim.price(kept_market(analyst)).profit != stated
    rows = [line.split(",") for line in till["till.csv"].decode().splitlines()[1:]]
    analyst.press("Data", "Remove till.csv")
    fill(analyst, {f"Sold today: {row[0]}": row[-1] for row in rows})
    assert saved_plan(analyst)["profit"] == held


def test_a_price_list_with_units_sold_can_be_todays_sales_too(analyst):
    menu = {"menu.csv": "item,price,sold\nloaf,6,20\ntart,4,30\n"}
    analyst.press("Open…").upload({"v.csv": DUEL.replace("ours,theirs", "loaf,tart")} | menu)
    assert "“Today's sales” under Data" in analyst.text
    fill(analyst, {"People in the market": "90", "Today's sales": "menu.csv"})
    assert analyst.reads("Use of menu.csv") == "today's prices"
    assert saved_plan(analyst)["profit"] == envysim.price(kept_market(analyst)).profit
    assert envysim.load_scenario(kept(analyst)).market.sold == "menu.csv"


@pytest.fixture
def seasoned(analyst):
    analyst.press("Costs and limits", "Remove resource oven")
    return fill(analyst, {"Periods": "3", "Stock: all items": "2", "Customers a period": "2 3 4"})


def test_a_season_is_planned_again_from_a_later_period(seasoned):
    market = kept_market(seasoned)
    assert saved_plan(seasoned)["profit"] == pytest.approx(envysim.plan_season(market).profit)
    assert "“Stock left” under Plan" in seasoned.text
    assert "“Stock left” under Plan" in seasoned.enter("From period", "2").warnings[0]
    assert "--" not in said(seasoned)
    fill(seasoned, {"Stock left: loaf": "1", "Stock left: tart": "2"})
    later = envysim.plan_season(market, period=2, left={"loaf": 1, "tart": 2})
    assert saved_plan(seasoned)["profit"] == pytest.approx(later.profit)
    assert "--left loaf=1 --left tart=2 --period 2" in seasoned.text
    assert seasoned.press("Costs and limits", "No season").status.startswith("Revenue 20.00.")


def test_a_season_is_tried_explained_changed_and_played(seasoned):
    market = kept_market(seasoned)
    held = envysim.plan_season(market).profit_of({"loaf": 5, "tart": 3})
    fill(seasoned.press("Try prices"), {"Your price: loaf": "5", "Your price: tart": "3"})
    assert f"should earn about {held:.0f}." in seasoned.text
    assert [row[0] for row in seasoned.press("Reasons").table("The stock")[1:]] == ["loaf", "tart"]
    seasoned.press("What if").enter("Add a change", "Stock: loaf")
    more = envysim.load_market(kept(seasoned), {"market.season.stock": {"loaf": 4, "tart": 2}})
    for typed in ("4", "+100%"):
        seasoned.enter("What if: Stock: loaf", typed)
        assert f"should earn about {envysim.plan_season(more).profit:.0f}," in seasoned.text
    assert "Round 3 of 3" in seasoned.press("Simulation", "Run to the end").text
    assert seasoned.warnings == []


def test_a_seasons_simulation_ends_with_its_last_period():
    analyst = Analyst(example("theatre").scenario).press("Simulation", "Run to the end")
    assert "Round 8 of 8" in analyst.text
    assert len(analyst.table("Mean per week so far, in £")) == 3


def test_days_that_differ_with_one_item_made_to_order(analyst):
    analyst.press("Costs and limits", "Remove resource oven")
    fill(analyst, {"Unit cost: all items": "1", "Or only these items": "tart"}).press("Data")
    analyst.enter("People in the market", "Mon = 30; Sat = 90")
    assert saved_plan(analyst)["profit"] == envysim.price(kept_market(analyst)).profit
    assert "tick “The rows are a sample of them” under Data" in analyst.text
    days = analyst.table("Day by day")
    assert days[1] == ["Customers", "30", "90"]
    assert [row[0] for row in days[2:]] == ["loaf", "Left unsold", "Profit"]


@pytest.fixture
def lunch(analyst):
    analyst.press("Open…").upload({"lunch.csv": LUNCH}).press("Price rules")
    fill(analyst, {"New category": "bread", "Items: bread": "loaf"})
    return fill(analyst, {"New category": "sweet", "Items: sweet": "tart"})


def test_a_deal_and_a_discount_are_priced_tried_and_played(lunch):
    fill(lunch, {"New deal": "meal", "Parts: meal": "bread, sweet"})
    fill(lunch, {"New segment": "student", "Off the bill, %: student": "up to 30"})
    plan = envysim.price(market := kept_market(lunch))
    assert saved_plan(lunch)["profit"] == plan.profit > 40
    assert profits(lunch.press("Try prices")) == [plan.profit] * 2
    lunch.press("Simulation", "Step")
    assert ["the new list", f"{plan.profit:.2f}"] == lunch.table("Round 1")[1][:2]
    lunch.press("Try prices")
    for label, text, share in (("Your price", "30", 0.3), ("On offer", "", 0)):
        tried = envysim.check(market, plan.prices | {"student discount": share}, against=None)
        assert profits(lunch.enter(f"{label}: student discount", text))[1] == tried.profit


@pytest.mark.parametrize("typed", ["", "ten", "up to 120", "5 -5"])
def test_a_mistaken_discount_is_told_in_the_screens_words(lunch, typed):
    fill(lunch, {"New segment": "student", "Off the bill, %: student": typed})
    assert lunch.warnings[0].startswith("“Off the bill, %: student” under Price rules: ")
    fill(lunch, {"Off the bill, %: student": "10", "Segment student": "pupil"})
    assert lunch.warnings[0].startswith("“Off the bill, %: pupil” under Price rules: ")


def test_a_deal_in_todays_file_keeps_its_price_when_another_is_typed(lunch):
    fill(lunch, {"New deal": "meal", "Parts: meal": "bread, sweet"}).press("Data")
    lunch.upload({"menu.csv": "item,price\nloaf,6\ntart,5\nmeal,9\n"}).press("Price rules")
    lunch.enter("Today's price: loaf", "7")
    assert kept_market(lunch).current == {"loaf": 7, "tart": 5, "meal": 9}


def test_what_if_a_deal_or_a_discount_comes_or_goes(lunch):
    def expected(changes):
        return [case.profit for case in envysim.what_if(kept(lunch), changes).cases.values()]

    lunch.press("What if").enter("Add a change", "A new deal, of")
    lunch.enter("What if: A new deal, of", "bread, sweet")
    assert profits(lunch) == expected({"deals.meal.of": ["bread", "sweet"]})
    assert profits(lunch)[2] > profits(lunch)[0]
    lunch.press("Remove A new deal, of").enter("Add a change", "Discount: student")
    lunch.enter("What if: Discount: student", "0 50")
    assert profits(lunch) == expected({"prices.discounts.student": {"allowed": [0, 0.5]}})
    lunch.press("Remove Discount: student", "Price rules")
    fill(lunch, {"New deal": "meal", "Parts: meal": "bread, sweet"}).press("What if")
    assert "meal" in lunch.control("Items that go").kind.options
    assert profits(lunch.enter("Items that go", "meal")) == expected({"drop": "meal"})


def test_every_tested_level_is_combined_into_tiers(analyst):
    answers = studies.choices(studies.partworths(30), tasks=8)
    analyst.press("Open…").upload({"choices.csv": answers.to_csv(index=False)})
    analyst.send("Combine all tested levels").look()
    assert analyst.reads("Levels: litres") == "1; 1.5; 2"
    fill(analyst, {"Tiers": "3", "Cost of each unit of litres": "8", "Levels: body": "steel"})
    assert saved_plan(analyst)["prices"] == envysim.price(kept_market(analyst)).prices
    litres = next(row[1:] for row in analyst.table("Tiers") if row[0] == "litres")
    assert litres == sorted(litres, key=float)


@pytest.fixture
def duel(analyst):
    analyst.press("Open…").upload({"duel.csv": DUEL}).press("Price rules")
    fill(analyst, {"Today's price: ours": "12", "Price step: all items": "1"}).press("Rivals")
    fill(analyst, {"New rival": "mill", "Sold by: theirs": "mill", "Its price: theirs": "10"})
    return analyst.enter("Its unit cost: theirs", "1")


@pytest.mark.parametrize("follows", ["nothing", "ours"])
def test_a_rival_replies_on_every_screen_as_in_the_library(duel, follows):
    duel.enter("Follows our: theirs", follows).press("Plan")
    assert "--" not in said(duel)
    duel.enter("Plan for rivals who", "reply")
    plan = envysim.price(kept_market(duel), rivals="reply")
    assert (saved_plan(duel)["profit"], duel.warnings) == (plan.profit, [])
    assert float(duel.table("Competitors' prices")[1][-1]) == plan.replies["mill"]["theirs"]
    assert profits(duel.press("Try prices"))[1:] == [plan.profit] * 2
    assert len(duel.press("Reasons").table("Each item")) == 2
    duel.press("What if").enter("Add a change", "All unit costs")
    changed = envysim.what_if(kept(duel), {"costs": 2}, rivals="reply").cases.values()
    assert profits(duel.enter("What if: All unit costs", "2")) == [c.profit for c in changed]


def test_a_rival_learns_among_the_prices_that_its_rules_allow(duel):
    duel.enter("In the simulation: mill", "learns by trial, with rivals (Q-learning)")
    fill(duel, {"Lowest price: mill": "4", "Highest price: mill": "8", "Price step: mill": "2"})
    sellers = duel.press("Simulation", "Step").table("Each seller")
    assert {row[-1] for row in sellers if row[1] == "mill"} in ({"4.00"}, {"6.00"}, {"8.00"})


def test_a_learner_plays_as_in_the_library(analyst):
    analyst.press("Price rules").enter("Allowed prices: all items", "5; 6; 10").press("Simulation")
    fill(analyst, {"New policy": "keen", "Learner: keen": "from its sales (Thompson)"})
    rounds = envysim.run(kept(analyst), workers=1).rounds
    first = rounds[(rounds.policy == "keen") & (rounds.replication == rounds.replication.min())]
    rows = analyst.press("Run to the end").table("Mean per round so far")
    assert rows[-1][:2] == ["keen", f"{first.revenue.mean():.2f}"]
