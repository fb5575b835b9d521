"""Price lists."""

import pandas as pd
import pytest

import envysim
from envysim.tables import read_price_list
from tests.support.files import refusal, said, workbook

ITEMS = ["loaf", "tart", "cake", "Total"]


@pytest.fixture
def read(tmp_path):
    def read(content, name="p.csv", items=ITEMS, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_price_list(tmp_path / name, items, **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "item,price\nloaf,2.5\ntart,0\ncake,\n",
        "Price list\nValid from:,May\n\nProduct,Unit Price (€),Note\nLOAF,2.50,new\n tart,0,\n",
        "Preis;Artikel\n2,50 €;loaf\n0;tart\n-;cake\n",
        "name,amount\nloaf,2.5\ntart,0\n",
        "sku,product,price\n1,loaf,2.5\n2,tart,0\n",
        workbook(Notes=[["x"]], List=[["item", "price"], ["loaf", 2.5], ["tart", 0]]),
        pd.DataFrame({"price": [2.5, 0]}, index=["loaf", "tart"]).to_parquet(),
    ],
    ids=range(7),
)
def test_a_price_of_zero_is_free_and_no_price_is_no_offer(read, content):
    found = read(content)
    assert (found.prices, found.quantities) == ({"loaf": 2.5, "tart": 0}, None)
    assert "prices of 2 items" in found.notes[0]


def test_quantities_count_for_offered_items(read):
    found = read("item,price,Qty\nloaf,2,5\ntart,3,\ncake,,4\nTotal,1,0\n")
    assert found.quantities == {"loaf": 5, "Total": 0}


def test_a_frame_and_json(read):
    assert read_price_list(pd.DataFrame({"item": ["loaf"], "price": [2]}), ITEMS)[0] == {"loaf": 2}
    assert read('{"prices": {"loaf": 2, "tart": null}}', "p.json").prices == {"loaf": 2}
    assert "line 2: not valid JSON" in refusal(read, '{"prices": {},\n,}', "p.json")
    assert "not a plan in JSON" in refusal(read, "[1]", "p.json")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("item,price\nlaof,2\n", "row 2: unknown item 'laof'. Did you mean 'loaf'?"),
        ("item,price\nloaf,2\nLoaf,3\n", "row 3: item 'loaf' is repeated from row 2"),
        ("item,price\nloaf,-2\n", "row 2, column 'price': '-2' is negative"),
        ("item,price,quantity\nloaf,2,1.5\n", "column 'quantity': 1.5 is not a whole number"),
        ("item,cost\nloaf,2\n", "is the price"),
        ("loaf,2\ntart,3\n", "no header"),
        ('item,price\nloaf,"1,234"\n', 'use --prices-option decimal="."'),
        ("item,price\nloaf,2\nSum,2\n", "totals"),
    ],
)
def test_bad_lists(read, text, cause):
    assert cause in refusal(read, text)


def test_options_settle_a_list(read):
    text = "item;old;new\nloaf;1;1,234\nSum;1;1\n"
    assert read(text, price="new", decimal=",", totals="skip").prices == {"loaf": 1.234}
    assert "Did you mean 'sheet'?" in refusal(read, text, shet="x")


def test_items_that_differ_in_case_are_never_confused(read):
    assert read("item,price\nab,1\nAB,2\n", items=["AB", "ab"]).prices == {"ab": 1, "AB": 2}
    assert "unknown item 'Ab'" in refusal(read, "item,price\nAb,1\n", items=["AB", "ab"])


def test_dishes_that_nobody_was_asked_about_are_left_out(read):
    menu = "item,price\nsoup,market price\nloaf,2\niced tea,3\ntea 16 oz,4\nloaves,5\n"
    found = read(menu, items=["loaf", "tea", "tea 12 oz"])
    assert found.prices == {"loaf": 2}
    assert "4 items" in found.notes[1] and "'soup', 'iced tea', 'tea 16 oz'" in found.notes[1]
    assert "unknown item 'soup'" in refusal(read, "item,price\nsoup,2\n")


@pytest.mark.parametrize(
    ("written", "item"),
    [("tae", "tea"), ("Capucino", "cappuccino"), ("Tea (large)", "large tea"), ("buns", "bun")],
)
def test_a_likely_misspelling_is_still_refused(read, written, item):
    menu = f"item,price\nsoup,1\nloaf,2\n{written},3\n"
    message = refusal(read, menu, items=["loaf", item])
    assert f"row 4: unknown item {written!r}. Did you mean {item!r}?" in message
    assert read(menu, items=["loaf", item], unknown_items="skip").prices == {"loaf": 2}


def test_a_list_without_a_header(read):
    assert read("loaf,2\ntart,3\n", header="none").prices == {"loaf": 2, "tart": 3}


@pytest.mark.slow
def test_every_list_may_hold_other_dishes(tmp_path):
    (tmp_path / "ours.csv").write_text("item,price\nloaf,2\nsoup,4\n")
    (tmp_path / "theirs.csv").write_text("item,price\nbagel,3\nwrap,5\n")
    terms = {
        "prices": {"current": str(tmp_path / "ours.csv")},
        "competitors": {"deli": {"prices": str(tmp_path / "theirs.csv")}},
    }
    frame = pd.DataFrame({"loaf": [3, 4], "bagel": [1, 9]})
    from_file = envysim.load_market({"market": {"valuations": frame, **terms}})
    for market in (from_file, envysim.Market.from_frame(frame, **terms)):
        assert (market.current, market.competitors["deli"].prices) == ({"loaf": 2}, {"bagel": 3})
        assert "'soup'" in said(market) and "'wrap'" in said(market)
    for menu in (tmp_path / "ours.csv", {"loaf": 2, "soup": 4}):
        plan = envysim.check(market, menu, against=None)
        assert plan.revenue == 2 and "'soup'" in " ".join(plan.notes)
    assert "Did you mean 'loaf'?" in refusal(envysim.check, market, {"soup": 4, "laof": 2})
