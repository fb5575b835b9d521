"""Written plans."""

import csv
import io
import json
import zipfile
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from envysim import EnvysimError, Market, Plan, check
from envysim.market.export import check_destination, plan_bytes, write_plan
from envysim.market.money import to_ticks
from envysim.market.plan import LimitUse, Sales
from envysim.tables import csv_text, read_price_list, restore_text, writing
from tests.support.faults import each_fault, held_open
from tests.support.files import refusal

NAMES = ["=1+1", "@x", "-2", "'=q", "<r>b</r>", "007", "NA", "Total", 'é, "x"', "_x0041_", "item"]
PRICES = [1_234_000, 0, 1, 99_999_999_999_999_999, *range(100_000_000, 106_000_000, 1_000_000)]


@pytest.fixture(scope="module")
def plan():
    """Each consumer buys the item of its own name, but the last item is not offered."""
    values = np.diag([*(ticks // 10**6 + 1 for ticks in PRICES), 0])
    market = Market.from_array(values, consumers=NAMES, items=NAMES)
    sold = np.arange(len(PRICES))
    sales, copies = Sales(sold, sold, np.ones_like(sold)), np.array([1] * len(PRICES) + [0])
    limits = (LimitUse("resource", "=oven", 3.5, 4, True),)
    return Plan(market, np.array([*PRICES, -1]), copies, sales, limits=limits)


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv", "PLAN.CSV", "folder", "plan.json"])
def test_a_written_plan_reads_back_exactly(plan, tmp_path, name):
    write_plan(plan, tmp_path / "new" / name)
    found = read_price_list(tmp_path / "new" / name, NAMES)
    ticks = {item: to_ticks(price, item) for item, price in found.prices.items()}
    expected = dict(zip(NAMES, PRICES, strict=False))
    if name == "plan.json":  # its numbers are floats, so 17 digits are beyond it
        assert ticks.pop("'=q") == pytest.approx(expected.pop("'=q"), rel=1e-15)
    assert ticks == expected
    assert found.quantities == dict.fromkeys(NAMES[:-1], 1)


def test_json_is_the_plan(plan):
    assert json.loads(plan_bytes(plan, ".json")) == plan.to_dict()


def test_names_stay_text_in_a_workbook(plan):
    data = plan_bytes(plan, ".xlsx")
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = {
        name: book.get_sheet_by_name(name, load_merged_cells=False).to_python()
        for name in book.sheet_names
    }
    assert [row[0] for row in sheets["Prices"][1:]] == NAMES
    assert sheets["Allocation"][1] == ["=1+1", "=1+1", 1, 1.234, 2]
    assert sheets["Resources"][1] == ["resource", "=oven", 3.5, 4, True, ""]
    assert ["envy_violations", 0] in sheets["Summary"]
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    assert data == plan_bytes(plan, ".xlsx")


def test_no_csv_cell_is_a_formula(plan, tmp_path):
    files = write_plan(plan, tmp_path / "plan.csv")
    assert [f.name for f in files] == ["plan.csv", "plan-allocation.csv", "plan-resources.csv"]
    rows = [row for f in files for row in csv.reader(f.read_text("utf-8-sig").splitlines())]
    assert ["'=1+1", "'=1+1", "1", "1.234", "2"] in rows
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)


def test_guarded_text_is_restored_and_numbers_are_left_alone():
    table = pd.DataFrame({"=name": [*NAMES, "a\rb"], "gain": -1.5, "exact": Decimal("-2")})
    back = pd.read_csv(io.StringIO(csv_text(table)), dtype={"'=name": str}, keep_default_na=False)
    assert restore_text(back["'=name"]).tolist() == [*NAMES, "a\rb"]
    assert (back["gain"] == -1.5).all() and (back["exact"] == -2).all()


def test_a_long_table_goes_on_in_another_sheet(monkeypatch):
    monkeypatch.setattr(writing, "_SHEET_ROWS", 2)
    data = writing.workbook_bytes({"Long": pd.DataFrame({"n": [1, 2, 3]})})
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    assert book.get_sheet_by_name("Long 2", load_merged_cells=False).to_python() == [["n"], [3]]


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv"])
def test_an_empty_plan_reads_back(plan, tmp_path, name):
    write_plan(Plan.empty(plan.market), tmp_path / name)
    assert read_price_list(tmp_path / name, NAMES).prices == {}


def test_nothing_is_replaced_unasked(plan, tmp_path):
    (mine := tmp_path / "plan-resources.csv").write_text("mine")
    assert "already exists" in refusal(write_plan, plan, tmp_path / "plan.csv")
    assert list(tmp_path.iterdir()) == [mine] and mine.read_text() == "mine"
    write_plan(plan, tmp_path / "plan.csv", overwrite=True)
    assert mine.read_text().startswith("kind,")


def test_a_full_disk_leaves_the_old_files(plan, tmp_path, monkeypatch):
    (old := tmp_path / "plan.csv").write_text("old")
    write = Path.write_bytes

    def filling(path, data):
        if data.startswith(b"kind"):
            raise OSError(28, "No space left on device")
        write(path, data)

    monkeypatch.setattr(Path, "write_bytes", filling)
    assert "No space left" in refusal(write_plan, plan, old, overwrite=True)
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "old"


def test_a_bad_destination_is_found_before_pricing(tmp_path):
    (tmp_path / "file").touch()
    assert "End the name in .xlsx" in refusal(check_destination, tmp_path / "plan.pdf")
    assert "is a file, not a folder" in refusal(check_destination, tmp_path / "file" / "plan.json")


@pytest.mark.parametrize("kind", ["error", "ctrl-c", "kill"])
@pytest.mark.parametrize("name", ["plan.csv", "plan.json"])
def test_whichever_operation_fails_a_plan_is_all_old_or_all_new(plan, tmp_path, name, kind):
    def files(folder):
        return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}

    new = files(write_plan(plan, tmp_path / "new" / name)[0].parent)
    old, outcomes = dict.fromkeys(new, b"old"), []
    for turn, fault in enumerate(each_fault(kind)):
        (folder := tmp_path / str(turn)).mkdir()
        for file in old:
            (folder / file).write_bytes(b"old")
        allowed = [old, new]
        with fault, suppress(KeyboardInterrupt):
            try:
                write_plan(plan, folder / name, overwrite=True)
                allowed = [new]
            except EnvysimError:
                allowed = [old]
        if kind == "kill":
            assert "already exists" in refusal(write_plan, plan, folder / name)
        assert files(folder) in allowed
        outcomes.append(files(folder) == new)
        write_plan(plan, folder / name, overwrite=True)
        assert (files(folder), len(list(folder.iterdir()))) == (new, len(new))
    assert outcomes.count(False) > 3 * len(new) and outcomes[-1]


@pytest.mark.parametrize("name", ["plan.csv", "plan-allocation.csv", "plan-resources.csv"])
def test_the_file_to_close_is_named(plan, tmp_path, name):
    files = write_plan(Plan.empty(plan.market), tmp_path / "plan.csv")
    before = [file.read_bytes() for file in files]
    with held_open(tmp_path / name):
        assert f"Close {name} in Excel" in refusal(write_plan, plan, files[0], overwrite=True)
    assert [file.read_bytes() for file in files] == before
    assert set(tmp_path.iterdir()) == set(files)


def sheets_of(data):
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {
        name: book.get_sheet_by_name(name, load_merged_cells=False).to_python()
        for name in book.sheet_names
    }


def test_the_workbook_lists_everyone_who_is_envious():
    market = Market.from_array(np.arange(2, 27)[:, None], items=["tart"], caps=1)
    plan = check(market, {"tart": 1})
    _, *rows = sheets_of(plan_bytes(plan, ".xlsx"))["Who envies what"]
    assert len(rows) == plan.envy_violations == 24
    assert {row[3] for row in rows} == {"tart"}


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv"])
def test_todays_prices_and_the_shares_are_written(plan, tmp_path, name):
    market = Market.from_array(
        [[5, 0, 0], [0, 4, 0], [1, 0, 9], [1, 0, 0]],
        items=["tart", "bun", "theirs"],
        prices={"current": {"tart": 4}},
        competitors={"rival": {"prices": {"theirs": 2}}},
    )
    files = write_plan(check(market, {"tart": 5, "bun": 4}), tmp_path / name)
    if name == "plan.xlsx":
        sheets = sheets_of(files[0].read_bytes())
        prices, summary = sheets["Prices"], sheets["Summary"]
    else:
        prices, summary = (list(csv.reader(files[n].read_text().splitlines())) for n in (0, 3))
    assert (prices[0][3], float(prices[1][3]), prices[2][3]) == ("today", 4, "")
    figures = [float(dict(summary)[key]) for key in ("gain", "shares.us", "shares.rival")]
    assert figures == [5, 0.5, 0.25]
    assert read_price_list(files[0], market.items).prices == {"tart": 5, "bun": 4}
    assert write_plan(plan, tmp_path / name, overwrite=True) == files  # no stale summary stays
