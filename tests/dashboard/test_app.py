import json
import re
import shlex
import tomllib
import zipfile
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect
from streamlit.testing.v1 import AppTest

import envysim
from envysim import dashboard
from envysim.cli import main
from envysim.views import report
from tests.support.shop import LEFT_OUT, MARKUP, SWEEP, write_shop


def sees(page, text):
    """Wait until the text is on the screen and the page has settled."""
    expect(page.get_by_text(text).filter(visible=True).first).to_be_visible()
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Control+Enter" if "a line" in label else "Enter")


def pick(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.keyboard.insert_text(option)
    page.get_by_role("option", name=option).first.click()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def row(page, caption, name):
    table = page.locator("table", has_text=caption).filter(visible=True)
    return table.locator("tr", has_text=name).locator("td")


def envious(page):
    cells = row(page, "Who envies what", "tart")
    expect(cells).to_have_count(4)
    return " ".join(cells.all_inner_texts())


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("button", name=name).click()
    return started.value.path()


def upload(page, name, text):
    page.get_by_text("An upload").click()
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    page.locator("input[type=file]").set_input_files(file)


def printed(words, capsys):
    with pytest.raises(SystemExit):
        main(words)
    return capsys.readouterr()


def test_it_listens_on_this_machine_only(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    listening = {tuple(each.laddr) for each in sockets if each.status == psutil.CONN_LISTEN}
    assert listening == {("127.0.0.1", server.port)}


def test_edits_change_the_plan_and_the_downloads_reproduce_it(page, tmp_path, monkeypatch, capsys):
    sees(page, "Revenue 16.00 from 2 of 3 consumers. Nobody is envious.")
    enter(page, "oven", "-1")
    sees(page, "market.resources.oven.limit")
    enter(page, "oven", "3")
    sees(page, "Your last change: +4.00, from 16.00.")
    expect(row(page, "What to make", "tart")).to_have_text(["tart", "5", "2", "10.00"])

    page.get_by_text("item by item").filter(visible=True).click()
    cells = page.get_by_test_id("stDataFrame").locator("canvas").first
    expect(cells.locator("td", has_text="tart")).to_be_attached()
    cells.focus()
    for key in ("ArrowDown", "ArrowRight", "Enter"):  # from the first cell to the cap of tart
        page.keyboard.press(key, delay=100)
    page.locator("#portal input").fill("1")
    page.keyboard.press("Enter")
    sees(page, "Your last change: -4.00, from 20.00.")

    plan = json.loads(download(page, "Plan as JSON").read_text())
    assert plan["production"] == {"loaf": 1, "tart": 1}
    assert "xl/workbook.xml" in zipfile.ZipFile(download(page, "Plan as Excel")).namelist()
    command = shlex.split(page.locator(".envysim-command").inner_text())
    page.get_by_role("tab", name="Scenario file").click()
    with zipfile.ZipFile(download(page, "Scenario and its tables")) as files:
        files.extractall(tmp_path)
    assert download(page, "scenario.toml").read_text() == (tmp_path / "scenario.toml").read_text()
    monkeypatch.chdir(tmp_path)
    assert json.loads(printed([*command[1:], "--json"], capsys).out) == plan


def test_the_simulation_steps_plays_resets_and_shows_who_envies_what(page):
    sees(page, "Revenue 16.00")
    enter(page, "Hedge, %", "5")
    sees(page, "Expected when each value is off by about 5%")
    expect(page.locator(".envysim-command")).to_contain_text("--hedge 0.05")
    pick(page, "Prices from", "today")
    assert envious(page) in LEFT_OUT

    pick(page, "Policies", "max-weq")
    page.keyboard.press("Escape")
    page.get_by_role("tab", name="Simulation").click()
    sees(page, "Round 0 of 3")
    press(page, "Step")
    sees(page, "Nobody is envious in round 1.")
    expect(row(page, "Mean per round", "max-weq")).to_have_text(
        ["max-weq", "16.00", "16.00", "0.0"]
    )
    chart = page.get_by_alt_text("welfare and envy by round")
    assert chart.evaluate("image => image.decode().then(() => image.naturalWidth)") > 1000
    first_frame = chart.get_attribute("src")
    pick(page, "Look closer at", "today")
    assert envious(page) in LEFT_OUT

    press(page, "Play")
    sees(page, "On offer in round 3")
    expect(page.get_by_role("button", name="Play")).to_be_disabled()
    expect(chart).not_to_have_attribute("src", first_frame)
    press(page, "Reset")
    sees(page, "Round 0 of 3")
    press(page, "Run to the end")
    sees(page, "On offer in round 3")

    enter(page, "Rounds", "1000")
    sees(page, "Round 0 of 1,000")
    press(page, "Play")
    press(page, "Pause")
    sees(page, re.compile(r"Round \d{1,3} of 1,000"))
    expect(page.get_by_role("button", name="Play")).to_be_enabled()


def test_an_upload_is_refused_as_on_the_command_line_and_then_mended(
    page, tmp_path, monkeypatch, capsys
):
    table = "consumer,note," + ",".join(MARKUP) + "\nann,dear,9,,,\nbob,5,,8,7,6\ncy,4,3,,,\n"
    monkeypatch.chdir(tmp_path)
    (tmp_path / "survey.csv").write_text(table)
    message = printed(["price", "survey.csv"], capsys).err.strip()
    assert "dear" in message

    sees(page, "Revenue 16.00")
    upload(page, "survey.csv", table)
    expect(page.locator(".envysim-warning")).to_have_text(message)
    page.get_by_text("How to read the table").click()
    enter(page, "Columns to ignore, one a line", "note")
    sees(page, "Revenue 17.00 from 2 of 3 consumers.")
    for name in MARKUP:
        expect(page.get_by_text("as a wide table")).to_contain_text(name)
    expect(page.locator('img[src="x"]')).to_have_count(0)

    page.get_by_text("Add a resource").click()
    enter(page, "Name", MARKUP[1])
    enter(page, "Limit", "1")
    sees(page, "Revenue 9.00 from 1 of 3 consumers.")
    expect(row(page, "Limits", "resource").first).to_have_text(MARKUP[1])


def test_a_generated_resource_can_be_edited(tmp_path, monkeypatch):
    """On Streamlit's own test bench, as a browser would add nothing here."""
    file = tmp_path / "drawn.toml"
    file.write_text('[market.generator]\nkind = "retail"\nconsumers = 6\nitems = 2\nresources = 1')
    (drawn,) = envysim.load_market(file).constraints
    monkeypatch.setattr("sys.argv", ["app.py", str(file)])
    app = AppTest.from_file(Path(dashboard.__file__).with_name("app.py"), default_timeout=120).run()
    limit = next(each for each in app.number_input if each.label == drawn.name)
    assert limit.value == drawn.limit
    limit.set_value(1.5).run()
    (edited,) = envysim.load_market(tomllib.loads(app.code[0].value)).constraints
    assert (edited.limit, edited.use) == (1.5, drawn.use)


def test_an_example_and_a_sweeps_results_open(page, server, monkeypatch):
    monkeypatch.setattr(report, "sections", lambda results: [])
    scenario = write_shop(server.folder / "ovens", SWEEP + '"market.costs" = [0, 1]\n')
    results = envysim.sweep(scenario, out=server.folder / "outputs" / "ovens", workers=1)

    sees(page, "Revenue 16.00")
    page.get_by_text("An example").click()
    sees(page, "A bakery with")
    sees(page, re.compile(r"Profit [\d.]+ from \d+ of \d+ consumers. Nobody is envious."))

    page.get_by_text("A results folder").click()
    sees(page, results.findings[0])
    page.get_by_text("Responses").click()
    expect(page.get_by_test_id("stMain").locator("img")).to_have_count(2)
    page.get_by_text("One point").click()
    pick(page, "Point", "limit = 3, market.costs = 1")
    expect(row(page, "Mean per round", "fair")).to_have_text(
        ["fair", "20.00", "17.00", "18.00", "0.0"]
    )
    pick(page, "Folder", "shop")
    sees(page, "shop has no manifest.json")
