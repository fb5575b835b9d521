"""Workbooks and Parquet files."""

import io
import re
import zipfile

import pandas as pd
import pytest
import xlsxwriter

from tests.support.files import market_of, refusal, said, wants, workbook

ROWS = [["consumer", "loaf", 2024], [7, 1.234, 5], ["007", 2, None]]
CLEAN = {"7": {"loaf": 1.234, "2024": 5}, "007": {"loaf": 2}}


def rewritten(data, change):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return out.getvalue()


def test_a_table_is_found_anywhere_on_a_sheet_whatever_the_file_is_called():
    offset = [["Survey"], [], *([None, None, *row] for row in ROWS)]
    assert wants(market_of(workbook(Data=offset), "t.csv")) == CLEAN


def test_stored_numbers_ignore_the_decimal_mark_of_typed_ones():
    rows = [["id", "loaf"], ["Ann", 1.234], ["Bo", "1.234"], ["Cy", "2,5 €"]]
    assert market_of(workbook(Data=rows)).values.data.tolist() == [1.234, 1234, 2.5]
    assert "row 3, column 'loaf': '1.234' is ambiguous" in refusal(market_of, workbook(A=rows[:3]))


@pytest.mark.parametrize("typed", ["1,200.25", "1.200,25", "1 200.25", "$1200.25"])
def test_typed_numbers_stand_among_stored_ones(typed):
    rows = [["id", "loaf"], ["Ann", 3.5], ["Bo", typed], ["Cy", "NA"], ["Di", 1e-5]]
    assert market_of(workbook(Data=rows)).values.data.tolist() == [3.5, 1200.25, 1e-5]


def test_the_only_table_is_chosen_and_named():
    market = market_of(workbook(Notes=[["Read me"], ["Invented"]], Empty=[], Data=ROWS))
    assert wants(market) == CLEAN
    assert "Read sheet 'Data' of t.csv, and not 'Notes', 'Empty'." in said(market)


def test_several_tables_need_the_option():
    other = [["id", "x"], ["Ann", 1]]
    data = workbook(Spring=other, Autumn=ROWS)
    assert "several sheets: 'Spring', 'Autumn'" in refusal(market_of, data)
    assert wants(market_of(data, sheet="autumn")) == wants(market_of(data, sheet=2)) == CLEAN
    assert "Did you mean 'Autumn'?" in refusal(market_of, data, sheet="Autum")
    assert wants(market_of(workbook(Items=other, Valuations=ROWS))) == CLEAN
    assert wants(market_of(workbook(Prices=other, Survey=ROWS))) == CLEAN
    assert "not a workbook" in refusal(market_of, "id,x\nAnn,1\n", sheet="Spring")


def with_formula(result):
    def fill(sheet):
        sheet.write_row(0, 0, ["id", "loaf", "tart"])
        sheet.write_row(1, 0, ["Ann", 3])
        sheet.write_formula(1, 2, "=B2*2", None, result)

    return workbook(Data=fill)


def test_a_formula_gives_its_result_and_an_error_is_never_an_empty_cell():
    assert wants(market_of(with_formula(6))) == {"Ann": {"loaf": 3, "tart": 6}}
    message = refusal(market_of, with_formula("#DIV/0!"))
    assert "sheet 'Data', row 2, column 'tart': '#DIV/0!' is a spreadsheet error" in message
    uncalculated = rewritten(with_formula(6), lambda xml: xml.replace(b"<v>6</v>", b"<v/>"))
    assert "row 2, column 'tart': a formula has no result" in refusal(market_of, uncalculated)


def test_a_stray_cell_cannot_take_all_memory():
    def fill(sheet):
        sheet.write("A1", "id")
        sheet.write("XFD10000", 1)

    assert "column XFD and row 10,000" in refusal(market_of, workbook(Data=fill))


def test_cells_without_references_are_read():
    data = rewritten(workbook(Data=ROWS), lambda xml: re.sub(rb'<c r="\w+"', b"<c", xml))
    assert wants(market_of(data)) == CLEAN


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: rewritten(data, lambda xml: xml[:-120]),
        lambda data: b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600),
    ],
)
def test_a_damaged_workbook_is_named(damage):
    assert "cannot be opened as a workbook" in refusal(market_of, damage(workbook(Data=ROWS)))


FRAME = pd.DataFrame({"who": ["Ann", "007"], "loaf": [1.234, None], "tart": [0, 5]})


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.set_index("who"),
        FRAME.set_index("who").rename_axis(None),
        FRAME.set_axis([10, 3]),
        FRAME.astype({"who": "category", "loaf": "float32", "tart": "Int8"}),
        FRAME.melt("who", var_name="item"),
    ],
)
def test_parquet(frame):
    assert wants(market_of(frame.to_parquet())) == {"Ann": {"loaf": 1.234}, "007": {"tart": 5}}


def test_damaged_parquet_is_named():
    assert "cannot be opened as Parquet" in refusal(market_of, FRAME.to_parquet()[:-20])


def sheet_of(rows, merges=(), formats=None, change=None):
    """A workbook with merged ranges, and number formats by cell."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for cells in merges:
            sheet.merge_range(cells, "")
        for at, row in enumerate(rows):
            for column, cell in enumerate(row):
                code = (formats or {}).get(f"{'ABCDE'[column]}{at + 1}")
                sheet.write(at, column, cell, code and book.add_format({"num_format": code}))
        if change:
            change(sheet)
    return out.getvalue()


PAIR = [["id", "loaf", "tart"], ["Ann", 3, 4], ["Bo", 5, 6]]
BOTH = {"Ann": {"loaf": 3, "tart": 4}, "Bo": {"loaf": 5, "tart": 6}}


@pytest.mark.parametrize("cell", [(1, 0), (1, 2), (0, 1)])
def test_a_formula_that_was_never_calculated_is_not_zero(cell):
    data = sheet_of(PAIR, change=lambda sheet: sheet.write_formula(*cell, "=B3*2"))
    assert "a formula has no result" in refusal(market_of, data)


def test_a_calculated_zero_is_zero():
    def fill(sheet):
        sheet.write_formula("B2", "=0*1", None, 0)
        sheet.write_formula("C2", "=2*2", None, 4)

    assert wants(market_of(sheet_of(PAIR, change=fill)))["Ann"] == {"tart": 4}


@pytest.mark.parametrize(
    ("rows", "merges", "expected"),
    [
        ([["Spring survey"], *PAIR], ["A1:C1"], BOTH),
        ([PAIR[0], ["", "EUR", "EUR"], *PAIR[1:]], ["A1:A2"], BOTH),
        ([[2031], *PAIR], ["A1:C1"], BOTH),
        ([["id", "Most you would pay"], ["", "loaf", "tart"], *PAIR[1:]], ["A1:A2", "B1:C1"], BOTH),
        ([*PAIR[:2], [], PAIR[2]], ["A2:A3", "B2:B3", "C2:C3"], BOTH),
        ([*PAIR[:2], ["Bo", "", 6]], ["B2:B3"], BOTH | {"Bo": {"loaf": 3, "tart": 6}}),
        ([*PAIR[:2], ["Bo", 5]], ["B3:C3"], BOTH | {"Bo": {"loaf": 5, "tart": 5}}),
        (
            [["customer", "item", "value"], ["Ann", "a", 3], ["", "b", 4]],
            ["A2:A3"],
            {"Ann": {"a": 3, "b": 4}},
        ),
        (
            [["Menu"], ["id", "Tea", "", "Coffee"], ["", "S", "L", "S", "L"], ["Ann", 1, 2, 3, 4]],
            ["A1:E1", "A2:A3", "B2:C2", "D2:E2"],
            {"Ann": {"Tea S": 1, "Tea L": 2, "Coffee S": 3, "Coffee L": 4}},
        ),
        (
            [["id", "Tea", "", "Coffee"], ["", 8, 12, 8, 12], ["Ann", 1, 2, 3, 4]],
            ["A1:A2", "B1:C1", "D1:E1"],
            {"Ann": {"Tea 8": 1, "Tea 12": 2, "Coffee 8": 3, "Coffee 12": 4}},
        ),
    ],
)
def test_merged_cells_read_as_they_look(rows, merges, expected):
    assert wants(market_of(sheet_of(rows, merges))) == expected


def test_a_merged_segment_covers_its_rows():
    rows = [["id", "segment", "a"], ["Ann", "city", 3], ["Bo", "", 4], ["Cy", "", 5]]
    assert market_of(sheet_of(rows, ["B2:B3"])).segments == ("city", "city", "(none)")


def test_hidden_rows_and_columns_are_read_with_a_notice_or_skipped():
    def hide(sheet):
        sheet.set_row(1, options={"hidden": True})
        sheet.set_column("C:XFD", options={"hidden": True})

    data = sheet_of(PAIR, change=hide)
    assert wants(market := market_of(data)) == BOTH
    assert "1 hidden row, from row 2, and 1 hidden column, 'tart'" in said(market)
    assert wants(market_of(data, hidden="skip")) == {"Bo": {"loaf": 5}}
    assert "hidden" not in said(market_of(data, hidden="keep"))


def test_a_percentage_is_no_amount():
    market = market_of(sheet_of(PAIR, formats={"C2": "0.0%", "C3": 9}))
    assert market.items == ("loaf",) and "percentages" in said(market)
    one = market_of(sheet_of(PAIR, formats={"C3": "0%"}))
    assert "row 3, column 'tart' is shown as a percentage" in said(one)


@pytest.mark.parametrize("other", ["[$€-407]0.00", '#,##0.00\\ "€"', "[$GBP] 0", "£0", '0 "kr"'])
def test_formats_in_two_currencies_get_a_notice(other):
    data = sheet_of(PAIR, formats={"B2": '_("$"* #,##0.00_)', "C3": other})
    assert "different currencies" in said(market_of(data))
    assert "different currencies" not in said(market_of(data, ignore="tart"))


def test_formats_in_one_currency_pass_in_silence():
    formats = {"B2": "$0.00", "B3": "[$$-409]0;[Red]-0", "C2": "[$USD] 0", "C3": '[$-407]0" %"'}
    assert len(market_of(sheet_of(PAIR, formats=formats)).notes) == 1
