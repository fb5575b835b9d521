"""What only a real browser shows: typing, focus, reloads, uploads and downloads."""

import json
import re
import tomllib

import psutil
import pytest
from playwright.sync_api import expect

import envysim
from envysim.views import report
from tests.support.shop import MARKUP, SWEEP, write_shop


def sees(page, text):
    """Wait until the text is on the screen and the page has settled."""
    expect(page.get_by_text(text).filter(visible=True).first).to_be_visible()
    expect(page.locator("html")).to_have_attribute("data-envysim", "idle")


def control(page, label):
    return page.get_by_label(label, exact=True)


def enter(page, label, text):
    control(page, label).fill(text)
    page.keyboard.press("Enter")


def type_on(page, keys):
    for key in keys:
        page.keyboard.press({"\t": "Tab", "\n": "Enter"}.get(key, key), delay=40)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def download(page, name):
    with page.expect_download() as started:
        press(page, name)
    return started.value.path()


def shrinkage(charts):
    """The pixels drawn for each one shown. Up to about 2, a phone shows 10 points as 12 pixels."""
    return charts.evaluate_all(
        "all => Promise.all(all.map(e => e.decode().then(() => e.naturalWidth / e.clientWidth)))"
    )


def upload(page, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    page.locator("input[type=file]").set_input_files(file)


@pytest.mark.slow
def test_it_listens_on_this_machine_only(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    listening = {tuple(each.laddr) for each in sockets if each.status == psutil.CONN_LISTEN}
    assert listening == {("127.0.0.1", server.port)}


@pytest.mark.slow
def test_a_download_holds_what_was_just_typed_and_a_reload_keeps_it(page):
    sees(page, "Revenue 16.00 a round, from 2 of 3")
    control(page, "Limit: oven").fill("3")
    assert json.loads(download(page, "Plan as JSON").read_text())["profit"] == 20
    sees(page, "Your last change: +4.00, from 16.00.")
    page.reload()
    sees(page, "Revenue 20.00 a round, from 3 of 3")
    press(page, "Undo")
    expect(control(page, "Limit: oven")).to_have_value("2")


@pytest.mark.slow
def test_quick_edits_in_sequence_all_survive(page):
    press(page, "Costs and limits")
    control(page, "Unit cost: loaf").click()
    # The page is redrawn many times under the typing. "c" and "r" are Streamlit's shortcuts.
    type_on(page, "1,5\n0.25\t\t1\n")
    for name in ("rack", "crate"):
        control(page, "New resource").click()
        type_on(page, f"{name}\t12,5\n")
        expect(control(page, f"Limit: {name}")).to_have_value("12.5")
    enter(page, "Limit: oven", "two")
    sees(page, "“Limit: oven” under Costs and limits: 'two' is not a number.")
    enter(page, "Limit: oven", "3")
    control(page, "Use of rack: loaf").evaluate(
        """field => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text", "2\\t3\\r\\n4\\t5\\r\\n");
            field.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true}));
        }"""
    )
    press(page, "Price rules")
    control(page, "Add to Items: new ladder").select_option("tart")
    control(page, "Add to Items: ladder 1").select_option("loaf")
    press(page, "Data")
    upload(page, "menu.csv", b"item;price\nloaf;9,5\ntart;6\n")
    sees(page, "Took menu.csv as today's prices.")
    enter(page, "Name", "Corner shop")
    press(page, "Open…")
    press(page, "Example python-api")
    sees(page, "A ferry kiosk")
    press(page, "Open…")
    press(page, "Go on with Corner shop")
    page.reload()
    packed = download(page, "Save as a zip file").read_bytes()

    page.goto(page.url.partition("?")[0])
    press(page, "Open…")
    upload(page, "again.zip", packed)
    sees(page, "Profit 14.25 a round, from 2 of 3")
    press(page, "Scenario file")
    assert tomllib.loads(download(page, "Save scenario.toml").read_text())["market"] == {
        "name": "Corner shop",
        "valuations": "valuations.csv",
        "costs": {"loaf": 1.5, "tart": 0.25},
        "caps": {"tart": 1},
        "resources": {
            "oven": {"limit": 3, "use": {"loaf": 1, "tart": 1}},
            "rack": {"limit": 12.5, "use": {"loaf": 2, "tart": 4}},
            "crate": {"limit": 12.5, "use": {"loaf": 3, "tart": 5}},
        },
        "prices": {"ladders": {"ladder 1": {"items": ["tart", "loaf"]}}, "current": "menu.csv"},
    }


def type_slowly(page, *values):
    """Type down a column as a person does, who lets the page catch up after each Enter."""
    for value in values:
        type_on(page, f"{value}\n")
        expect(page.locator("html")).to_have_attribute("data-envysim", "idle")


@pytest.mark.slow
def test_typing_down_a_column_stores_what_was_typed_and_back_loses_nothing(page):
    press(page, "Costs and limits")
    enter(page, "New resource", "van")
    enter(page, "Limit: van", "50")
    control(page, "Use of van: loaf").click()
    type_slowly(page, "2", "6")
    press(page, "Price rules")
    enter(page, "Today's price: loaf", "9")
    enter(page, "Today's price: tart", "6")
    control(page, "Most change, %: all items").click()
    type_slowly(page, "10", "5", "5")
    page.go_back()
    page.go_forward()
    press(page, "Scenario file")
    market = tomllib.loads(download(page, "Save scenario.toml").read_text())["market"]
    assert market["resources"]["van"]["use"] == {"loaf": 2, "tart": 6}
    assert market["prices"]["max_change"] == {"loaf": 0.05, "tart": 0.05}


@pytest.mark.slow
def test_a_deal_is_typed_along_its_rows_and_tried_in_what_if(page):
    press(page, "Price rules")
    page.get_by_text("Deals and discounts").click()
    for name, item in (("fine bread", "loaf"), ("sweet", "tart")):
        control(page, "New category").click()
        type_slowly(page, f"{name}\t{item}")
        expect(control(page, f"Items: {name}")).to_have_value(item)
    press(page, "What if")
    control(page, "Add a change").select_option("A new deal, of")
    for part, seen in (("fine bread", "a second part"), ("sweet", "new deal is added")):
        control(page, "Add to What if: A new deal, of").select_option(part)
        sees(page, seen)


@pytest.mark.slow
def test_no_control_is_cut_off_on_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    sees(page, "Revenue 16.00")
    assert page.locator("h1").evaluate("title => title.scrollWidth <= title.clientWidth")
    assert max(shrinkage(page.get_by_alt_text("what people would pay"))) < 2.1
    for name in ("Data", "What if", "Simulation", "Costs and limits", "Price rules"):
        press(page, name)
        expect(page.get_by_role("button", name=name, exact=True)).to_have_class("current")
        controls = page.locator(":is(.top, nav, .form) :is(button, input, select)")
        assert controls.evaluate_all(
            "all => all.every(e => e.getBoundingClientRect().right <= 390)"
        )
    control(page, "Must be offered: tart").scroll_into_view_if_needed()
    expect(page.get_by_role("cell", name="tart", exact=True).first).to_be_in_viewport()


@pytest.mark.slow
def test_every_screen_fits_1024_pixels_and_names_stay_text(page):
    press(page, "Open…")
    table = "consumer," + ",".join(MARKUP) + "\nann,9,,,\nbob,,8,7,6\ncy,3,,,\n"
    upload(page, "survey.csv", table.encode())
    sees(page, "Revenue 17.00.")
    tabs = page.get_by_role("navigation").get_by_role("button")
    assert len({tab.bounding_box()["y"] for tab in tabs.all()}) == 1
    for name in tabs.all_inner_texts():
        press(page, name)
        expect(page.get_by_role("button", name=name, exact=True)).to_have_class("current")
        sees(page, name)
        boxes = page.locator(".screen, .sheet, .envysim-table")
        assert boxes.evaluate_all("all => all.every(box => box.scrollWidth <= box.clientWidth + 1)")
        expect(page.locator('img[src="x"]')).to_have_count(0)
    press(page, "Plan")
    sees(page, MARKUP[1])


@pytest.mark.slow
def test_the_simulation_plays_and_pauses(page):
    press(page, "Simulation")
    press(page, "Play")
    sees(page, "On offer in round 3")
    chart = page.get_by_alt_text("welfare and envy by round")
    assert chart.evaluate("image => image.decode().then(() => image.naturalWidth)") > 1000
    enter(page, "Rounds", "1000")
    sees(page, "Round 0 of 1,000")
    page.get_by_role("button", name="Step", exact=True).click(click_count=4, delay=30)
    sees(page, "Round 4 of 1,000")
    enter(page, "In round", "2")
    sees(page, "On offer in round 2")
    press(page, "Play")
    expect(page.get_by_text("Mean per round so far")).to_be_visible()
    press(page, "Pause")
    sees(page, re.compile(r"Round \d{1,3} of 1,000"))


@pytest.mark.slow
def test_a_sweeps_results_open(page, server, monkeypatch):
    monkeypatch.setattr(report, "sections", lambda results: [])
    scenario = write_shop(server.folder / "ovens", SWEEP + '"market.costs" = [0, 1]\n')
    results = envysim.sweep(scenario, out=server.folder / "outputs" / "ovens", workers=1)

    press(page, "Open…")
    enter(page, "Path of a scenario, a table or a results folder", "outputs")
    sees(page, "outputs has no manifest.json")
    press(page, "Open…")
    press(page, "Results outputs/ovens")
    sees(page, results.findings[0])
    page.get_by_text("Responses").click()
    charts = page.get_by_test_id("stMain").locator("img").filter(visible=True)
    expect(charts).to_have_count(2)
    page.set_viewport_size({"width": 390, "height": 800})
    assert max(shrinkage(charts)) < 2.1
    page.set_viewport_size({"width": 1024, "height": 768})
    page.get_by_text("One point").click()
    page.get_by_role("combobox", name="Point").click()
    page.get_by_role("option", name="limit = 3, market.costs = 1").first.click()
    cells = page.locator("table", has_text="Mean per round").locator("tr", has_text="fair")
    expect(cells.locator("td")).to_have_text(["fair", "20.00", "17.00", "18.00", "0.0"])
