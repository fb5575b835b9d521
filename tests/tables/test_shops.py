"""Price lists as shops export them, and files that hide what they hold. All are invented."""

import io
import subprocess
import sys

import pandas as pd
import pytest

import envysim
from envysim.tables import read_price_list, table_kind
from envysim.tables.writing import workbook_bytes
from envysim.views.verdict import verdict
from tests.support.files import market_of, refusal, said, wants, workbook

MENU = {"Shirt Small": 42, "Shirt Large": 46, "Hat": 19}
EXPORTS = {
    "shopify": "Handle,Title,Option1 Name,Option1 Value,Variant SKU,Variant Price,"
    "Variant Compare At Price,Image Position\nshirt,Shirt,Size,Small,S1,42.00,,1\n"
    "shirt,,,Large,S2,46.00,,\nshirt,,,,,,,2\nhat,Hat,Title,Default Title,H1,19.00,24.00,1\n",
    "woocommerce": "ID,Type,SKU,Name,Sale price,Regular price,Parent,Attribute 1 value(s)\n"
    '1,variable,S,Shirt,,,,"Small, Large"\n2,variation,S1,Shirt - Small,,42,S,Small\n'
    "3,variation,S2,Shirt - Large,,46,S,Large\n4,simple,H,Hat,19,24,,\n",
    "square": "Token,Item Name,Variation Name,SKU,Category,Price,Option Value 1\n"
    "T1,Shirt,Small,,Tops,42,Small\nT2,Shirt,Large,,Tops,46,Large\nT3,Hat,Regular,,Hats,19,\n",
    "sizes beside": "item,size,price\nShirt,Small,42\n,Large,46\nHat,55 cm,19\n",
    "sizes below": "item,price\nShirt,\nSmall,42\nLarge,46\nHat,19\n",
    "sizes under any header": "Artikel,Ausführung,Preis\nShirt,Small,42\n,Large,46\nHat,,19\n",
    "0 for no sale": "name,price,sale price\nShirt Small,42,0.00\nShirt Large,46,0\nHat,24,19\n",
    "squarespace": "Title,Option Value 1,Price,Sale Price,On Sale,Stock\n"
    "Shirt,Small,42,30,No,Unlimited\n,Large,46,30,No,Unlimited\nHat,,24,19,Yes,5\n",
    "special price": "name,price,special_price\nShirt Small,42,\nShirt Large,50,46\nHat,19,\n",
}
SAVED = [
    str.encode,
    lambda text: text.upper().encode("utf-16"),
    lambda text: f"Catalogue\n\n{text}".replace(",", ";").replace(".", ",").encode(),
]


@pytest.mark.parametrize("save", SAVED, ids=range(3))
@pytest.mark.parametrize("tool", EXPORTS)
def test_a_shops_export_gives_every_price(tool, save, tmp_path):
    (tmp_path / "t.csv").write_bytes(data := save(EXPORTS[tool]))
    assert read_price_list(tmp_path / "t.csv", list(MENU)).prices == MENU
    assert table_kind(data, "t.csv") == "prices"


@pytest.mark.parametrize(
    ("header", "off", "on"),
    [
        ("Status", "draft", "active"),
        ("Published", "FALSE", "TRUE"),
        ("Published", "-1", "1"),
        ("Archived", "Y", "N"),
    ],
)
def test_a_draft_is_not_on_sale(header, off, on, tmp_path):
    rows = f"Shirt,{off},Small,42\n,,Large,46\nHat,{on},,19\n"
    (path := tmp_path / "t.csv").write_text(f"Title,{header},Option1 Value,Price\n{rows}")
    found = read_price_list(path, list(MENU))
    assert found.prices == {"Hat": 19} and f'ignore=["{header}"]' in said(found)
    assert read_price_list(path, list(MENU), ignore=header).prices == MENU


def test_a_column_that_leaves_items_without_a_price_says_so(tmp_path):
    (tmp_path / "t.csv").write_text(EXPORTS["woocommerce"])
    assert (
        read_price_list(tmp_path / "t.csv", list(MENU), price="Regular price").prices["Hat"] == 24
    )
    found = read_price_list(tmp_path / "t.csv", list(MENU), price="Sale price")
    assert "no price for 'Shirt Small', 'Shirt Large'" in said(found)


def test_an_option_names_any_column_of_an_item_table():
    def market(**options):
        files = {"v.csv": b"id,a,b\nx,3,4\n", "i.csv": b"Ware,EK,price\na,1,2\nb,2,3\n"}
        keys = {"valuations": "v.csv", "items": {"file": "i.csv", **options}}
        return envysim.load_scenario({"market": keys}, files=files).build_market()

    assert "columns = { cost = 'EK' }" in refusal(market)
    assert 'columns.current="price"' in said(market(columns={"cost": "EK"}))
    found = market(columns={"cost": "EK", "current": "price"})
    assert (found.costs, found.current) == ({"a": 1, "b": 2}, {"a": 2, "b": 3})


def test_a_written_plan_is_a_price_list(tmp_path):
    market = envysim.Market.from_array([[3, 4], [2, 5]], prices={"current": 3})
    envysim.write_plan(envysim.price(market, "peel"), tmp_path / "plan.xlsx")
    assert table_kind((tmp_path / "plan.xlsx").read_bytes(), "plan.xlsx") == "prices"
    assert "a price list" in refusal(envysim.load_market, tmp_path / "plan.xlsx")


@pytest.mark.parametrize("spoil", [lambda data: data[:900], lambda data: bytes(40) + data[40:]])
def test_a_damaged_workbook_is_called_damaged(spoil):
    assert "damaged" in refusal(table_kind, spoil(workbook(S=[["id", "a"], ["x", 1]])), "t.xlsx")


@pytest.mark.parametrize(
    "names",
    [("Cheap seats", "Too expensive wine"), ("Bargain box", "Too cheap tea", "Expensive ham")],
)
def test_items_may_be_called_cheap_or_expensive(names):
    assert market_of(f"id,{','.join(names)}\nx{',3' * len(names)}\n").items == names


@pytest.mark.parametrize("label", ["Don't know", "weiß nicht"])
def test_stata_labels_over_some_values_leave_the_numbers(label):
    frame, out = pd.DataFrame({"a": [0, 349.99, 99], "b": [5, 0, 6]}, dtype="float32"), io.BytesIO()
    frame.to_stata(out, value_labels={"a": {0: "Would not buy", 99: label}})
    assert wants(market_of(out.getvalue())) == {"0": {"b": 5}, "1": {"a": 349.99}, "2": {"b": 6}}


def test_a_merged_cell_hides_what_lies_under_it():
    def fill(sheet):
        sheet.merge_range(1, 1, 1, 2, "")
        sheet.merge_range(2, 2, 3, 2, "")
        for number, row in enumerate([["id", "a", "b"], ["x", 5, 1], ["y", 6, 7], ["z", 8, 2]]):
            sheet.write_row(number, 0, row)

    assert market_of(workbook(S=fill)).values.toarray().tolist() == [[5, 5], [6, 7], [8, 7]]


def test_a_workbook_beyond_excels_limits_is_refused():
    assert "16,384" in refusal(workbook_bytes, {"S": pd.DataFrame(columns=range(16_385))})
    assert "32,767" in refusal(workbook_bytes, {"S": pd.DataFrame({"item": ["x" * 32_768]})})


@pytest.mark.slow
def test_a_small_csv_is_read_without_pandas(tmp_path):
    (tmp_path / "v.csv").write_text(
        "Survey\n\nid,segment,count,age,café,bun\nx,a,2,31,$3.5,\ny,b,1,40,NA,2\n", "utf-8"
    )
    (tmp_path / "i.csv").write_text(
        "item,cost,current,VAT,endings\ncafé,1,3,10%,0.5\nbun,1,2,,\n", "utf-8"
    )
    (tmp_path / "l.csv").write_text("consumer,item,value\nx,a,3\nx,b,2\ny,a,4\n")
    (tmp_path / "s.toml").write_text('[market]\nvaluations = "v.csv"\nitems = "i.csv"\n')
    code = (
        "import sys, envysim; [envysim.load_market(name) for name in ('s.toml', 'l.csv')]; "
        "assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def test_sizes_at_one_price_are_one_item_and_at_two_are_a_question(tmp_path):
    rows = "".join(f"Item {n},TRUE,S,{n + 1}\n,,L,{n + 1}\n" for n in range(8))
    text = f"Title,Published,Option1 Value,Variant Price\n{rows}"
    items = {f"Item {n}": n + 1 for n in range(8)}
    (tmp_path / "t.csv").write_text(text)
    assert read_price_list(tmp_path / "t.csv", list(items)).prices == items
    handles = "".join(f"h{n // 2},{row}\n" for n, row in enumerate(text.splitlines(), 1))
    assert table_kind(handles.replace("h0,", "Handle,").encode(), "t.csv") == "prices"
    (tmp_path / "t.csv").write_text(text.replace("L,1\n", "L,9\n"))
    assert "'Item 0' is repeated" in refusal(read_price_list, tmp_path / "t.csv", list(items))


def test_a_weekly_promotion_does_not_make_sales_a_study():
    rows = "".join(f"{w},{i},9,2,{int(w % 3 == i)}\n" for w in range(9) for i in range(3))
    assert table_kind(f"week,item,units,price,display\n{rows}".encode(), "t.csv") == "sales"


def test_a_list_that_lacks_items_says_so_before_the_gain():
    def opening(today):
        market = envysim.Market.from_array(
            [[3, 4]], items=["mug", "hat"], prices={"current": today}
        )
        return verdict(envysim.price(market, "peel"))[0]

    assert (opening({"mug": 2}).tone, "hat" in opening({"mug": 2}).text) == ("warning", True)
    assert opening({"mug": 2, "hat": 2}).tone == "headline"
