"""Uploads, downloads and results folders."""

import io
import json
import shlex
import zipfile
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

import envysim
from envysim import dashboard
from envysim.cli import main
from envysim.views import report
from tests.dashboard.analyst import Analyst
from tests.support.shop import PRICES, SWEEP, VALUATIONS, write_shop


def test_a_download_waits_for_the_edit_before_it(analyst):
    analyst.send("Limit: oven", "3").send("Plan as JSON").settle()
    assert json.loads(analyst.saved["plan.json"])["profit"] == 20
    analyst.send("Limit: oven", "x").send("Plan as CSV").settle()
    assert "plan.csv" not in analyst.saved
    assert "plan.csv was not saved" in analyst.warnings[0]


@pytest.mark.parametrize(
    "edits", [{}, {"Prices from": "today (your list)"}, {"Prices from": "peel", "Seed": "3"}]
)
def test_the_command_prints_the_same_plan_from_the_zip(analyst, edits, capsys):
    for label, text in ({"Limit: oven": "3"} | edits).items():
        analyst.enter(label, text)
    analyst.press("Plan as JSON", "Save as a zip file")
    zipfile.ZipFile(io.BytesIO(analyst.saved["shop.zip"])).extractall()
    command = analyst.drawing.body.split('envysim-command">')[1].split("<")[0]
    with pytest.raises(SystemExit):
        main([*shlex.split(command)[1:], "--json"])
    assert json.loads(capsys.readouterr().out) == json.loads(analyst.saved["plan.json"])


def test_its_own_zip_opens_again_with_mistakes_and_choices(analyst):
    analyst.enter("Prices from", "peel").enter("Limit: oven", "1,250").press("Save as a zip file")
    other = Analyst(analyst.visit.showing.source.path).press("Open…").upload(analyst.saved)
    assert (other.reads("Prices from"), other.reads("Limit: oven")) == ("peel", "1,250")
    assert "Revenue 20.00" in other.enter("Limit: oven", "3").text


def test_a_zipped_folder_opens_and_a_damaged_zip_changes_nothing(analyst):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as zipped:
        zipped.writestr("mine/m.toml", '[market]\nvaluations = "data/v.csv"\ncaps = 1')
        zipped.writestr("mine/data/v.csv", VALUATIONS)
        zipped.writestr("__MACOSX/mine/._m.toml", "\0")
    analyst.press("Data").upload({"cut.zip": packed.getvalue()[:-30]})
    assert "cut.zip cannot be unpacked" in analyst.warnings[0]
    assert "Revenue 16.00" in analyst.upload({"mine.zip": packed.getvalue()}).text
    analyst.press("Save as a zip file")
    assert zipfile.ZipFile(io.BytesIO(analyst.saved["mine.zip"])).namelist() == [
        "scenario.toml",
        "v.csv",
    ]


def test_uploads_are_told_apart_in_any_order(analyst):
    files = {"menu.csv": PRICES, "costs.csv": "item,cost\nloaf,1\ntart,0\n", "v.csv": VALUATIONS}
    analyst.press("Open…").upload(files)
    uses = [analyst.reads(f"Use of {name}") for name in files]
    assert uses == ["today's prices", "costs and limits by item", "what people would pay"]
    assert (analyst.visit.header.title, analyst.status) == ("v", "Profit 19.00.")
    analyst.press("Price rules").enter("Today's price: loaf", "7")
    assert analyst.reads("Today's price: tart") == "3.50"


def test_an_unreadable_upload_does_not_displace_the_survey(analyst):
    analyst.press("Data").upload({"empty.csv": ""})
    assert (analyst.reads("Use of empty.csv"), analyst.status) == ("nothing", "Revenue 16.00.")


def test_a_price_list_alone_asks_for_the_survey(analyst):
    analyst.press("Open…").upload({"menu.csv": PRICES})
    assert "a survey or a study under Data" in analyst.warnings[0]
    assert analyst.upload({"v.csv": VALUATIONS}).status == "Revenue 20.00."


def test_advice_on_reading_a_table_is_a_button(analyst):
    analyst.press("Open…").upload({"v.csv": "consumer,loaf,tart\nann,9,dear\nbob,5,8\ncy,4,3\n"})
    (warning,) = analyst.warnings
    assert "dear" in warning
    assert "market.table" not in warning
    analyst.press("Give 'tart' the role “left out”")
    assert (analyst.reads("Role: tart"), analyst.status) == ("left out", "Revenue 12.00.")


@pytest.mark.parametrize(
    ("table", "remedy", "status"),
    [
        (
            "item,price\nlaof,4\ntart,4\n",
            "“Unknown items (t.csv)” under Data to skip",
            "Revenue 20",
        ),
        ("item,price\nloaf,4\ntotal,4\n", "“Totals (t.csv)” under Data to skip", "Revenue 20"),
        ('item,cost\nloaf,"1,250"\n', "“Decimal mark (t.csv)” under Data to comma", "Profit 18.75"),
        ("item,cost\nloaf,1\nsoup,2\n", "“Unknown items (t.csv)” under Data to skip", "Profit 19"),
        (
            "item,cost,kg\nloaf,1,2\n",
            "“Columns to leave out (t.csv)” under Data to kg",
            "Profit 19",
        ),
    ],
)
def test_advice_on_a_price_list_or_an_item_table_is_a_button(analyst, table, remedy, status):
    (warning,) = analyst.press("Open…").upload({"v.csv": VALUATIONS, "t.csv": table}).warnings
    assert "market." not in warning
    assert analyst.press(f"Set {remedy}").status.startswith(status)


def test_a_study_without_a_price_column_names_the_control(analyst):
    analyst.press("Open…").upload({"c.csv": "respondent,task,size,chosen\n1,1,s,1\n1,1,m,0\n"})
    (warning,) = analyst.enter("Use of c.csv", "a study's choices").warnings
    assert "fill in “Price column” under Data" in warning


def test_advice_that_names_no_column_is_no_button(analyst):
    analyst.press("Open…").upload({"v.csv": "consumer,age,loaf\nann,31,9\nbob,58,5\n"})
    assert "To choose the items yourself, give their columns the role “item”." in analyst.text
    assert "NAME" not in analyst.text


@pytest.mark.parametrize("table_first", [True, False])
def test_a_new_resource_takes_its_use_from_the_item_table(analyst, table_first):
    table = {"items.csv": "item,cost,kiln\nloaf,1,3\ntart,0,2\n"}
    analyst.press("Open…").upload({"v.csv": VALUATIONS} | (table if table_first else {}))
    analyst.press("Costs and limits").enter("New resource", "kiln").enter("Limit: kiln", "3")
    analyst.press("Data").upload({} if table_first else table).press("Costs and limits")
    assert analyst.status.startswith("Profit 9.00.")
    assert analyst.enter("Use of kiln: all items", "1").status.startswith("Profit 19.00.")


def test_the_explorer_keeps_its_folder_and_notices_damage(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(report, "sections", lambda results: [])
    scenario, folder = write_shop(tmp_path / "shop", SWEEP), Path("outputs", "ovens")
    results = envysim.sweep(scenario, out=folder, workers=1)
    monkeypatch.setattr("sys.argv", ["app.py", str(folder)])
    app = AppTest.from_file(Path(dashboard.__file__).with_name("app.py"), default_timeout=120)

    def text():
        app.run()
        assert not app.exception
        return " ".join(each.proto.body for each in app.get("html"))

    assert results.findings[0] in text()
    envysim.run(write_shop(tmp_path / "other"), out=Path("outputs", "newer"), workers=1)
    assert results.findings[0] in text()
    runs = folder / "runs.csv"
    runs.write_bytes(b"".join(runs.read_bytes().splitlines(keepends=True)[:-2]))
    assert "runs.csv" in text().split('class="envysim-warning">')[1]


@pytest.mark.slow
def test_a_question_about_a_study_is_a_button_and_a_damaged_workbook_is_named(analyst):
    rows = "".join(f"{n},{1 + 4 * (n > 3)},{1 + 3 * (n > 7)}\n" for n in range(1, 13))
    assert analyst.press("Open…").upload({"a.csv": f"id,$2,$3\n{rows}"}).warnings
    analyst.press("Set “Answers that mean yes (a.csv)” under Data to 5")
    assert not any("neither yes nor no" in warning for warning in analyst.warnings)
    assert "revenue" in analyst.status
    assert "damaged" in analyst.upload({"b.xlsx": b"PK\x03\x04cut short"}).text
