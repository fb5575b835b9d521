"""What the columns and rows of a valuations table mean."""

import numpy as np
import pytest

from tests.support.files import market_of, refusal, said, wants


@pytest.mark.parametrize(
    ("text", "consumers", "items"),
    [
        ("loaf,tart\n3,4\n5,6\n", ("1", "2"), ("loaf", "tart")),
        ("loaf,tart\n3,1\n4,1\n5,9\n", ("1", "2", "3"), ("loaf", "tart")),
        ("loaf\n1\n2\n3\n", ("1", "2", "3"), ("loaf",)),
        (",loaf\n7,3\n9,4\n", ("7", "9"), ("loaf",)),
        ("Unnamed: 0,loaf\n7,3\n9,4\n", ("7", "9"), ("loaf",)),
        ("Respondent No.,loaf\n7,3\n9,4\n", ("7", "9"), ("loaf",)),
        ("ResponseId,loaf\n7,3\n9,4\n", ("7", "9"), ("loaf",)),
        ("shop,loaf\nAnn,3\nNA,4\n", ("Ann", "NA"), ("loaf",)),
        ("shop,loaf\n007,3\n7,4\n", ("007", "7"), ("loaf",)),
        ("id,loaf\n1.0,3\n1,4\nann,1\nAnn,1\n", ("1.0", "1", "ann", "Ann"), ("loaf",)),
        ("id,name,loaf\n7,Ann,3\n", ("7",), ("loaf",)),
        ("Timestamp,loaf\n2024-05-01 10:00,3\n", ("1",), ("loaf",)),
        ("consumer,101,102\nAnn,3,4\n", ("Ann",), ("101", "102")),
        ("Spring survey\nconsumer,101,102\nAnn,3,4\n", ("Ann",), ("101", "102")),
        (",0,1\n0,3,4\n", ("0",), ("0", "1")),
        ("guest,member\n3,4\n3,5\n", ("1", "2"), ("guest", "member")),
        ("good,value,premium\n3,4,9\n5,6,9\n", ("1", "2"), ("good", "value", "premium")),
        ("consumer,loaf,tart\nAnn,3,\n", ("Ann",), ("loaf", "tart")),
        ("Bidder,Lot,Max bid ($)\n7,01,3\n7,1,0\n", ("7",), ("01", "1")),
        ("id,customer,SKU,WTP,note\n1,Ann,a,3,x\n2,Ann,b,4,y\n", ("Ann",), ("a", "b")),
        ("shop,product,price\nAnn,loaf,3\n", ("Ann",), ("loaf",)),
    ],
)
def test_consumers_and_items_are_found(text, consumers, items):
    market = market_of(text)
    assert (market.consumers, market.items) == (consumers, items)


def test_the_summary_lists_the_items_and_doubts_a_year():
    text = "id,year,loaf\nAnn,31,3\nBo,58,4\n"
    assert market_of(text).notes == (
        "Read t.csv as a wide table: 2 consumers named by 'id'; 2 items: 'year', 'loaf'.",
        "Priced as an item: 'year'. If that describes consumers, use --set "
        'market.table.attributes=["year"].',
    )
    assert market_of(text, ignore=["YEAR"]).items == ("loaf",)
    assert "Priced as an item: 'Age'" in said(market_of("id,item,value\nAnn,Age,31\n"))
    many = ",".join(f"i{n}" for n in range(200))
    assert "'i199', 'shoe size'." in said(market_of(f"{many},shoe size\n{'1,' * 200}9\n"))


@pytest.mark.parametrize(
    "ids", [(1, 2, 3), (101, 102), (4711, 1234, 9000), (2, 5, 9, 11, 12, 20), (3, 1, 2, 6, 5, 4)]
)
def test_numbers_that_may_be_ids_need_the_option(ids):
    text = "shop,loaf\n" + "".join(f"{number},3\n" for number in ids)
    message = refusal(market_of, text)
    assert "may be ids" in message and 'id="shop"' in message and 'id="none"' in message
    assert market_of(text, id="shop").consumers == tuple(map(str, ids))
    assert market_of(text, id="none").items == market_of(text, id=False).items == ("shop", "loaf")


ROWS = "Ann,3,1\nBo,2,5\nCy,4,2\n"


@pytest.mark.parametrize(
    "text",
    [
        f"consumer,loaf,tart\n{ROWS}Total,9,8\n",
        f"consumer,loaf,tart\nGRAND TOTAL:,9,8\n{ROWS}",
        f"consumer,loaf,tart\n{ROWS}Average,3,2.67\nNorth total,9,8\n",
        f"consumer,loaf,tart\n{ROWS}Razem,9,8\n",
        f"consumer,loaf,tart\n{ROWS},9,8\n",
        "consumer,loaf,tart,Total\nAnn,3,1,4\nBo,2,5,7\nCy,4,2,6\n",
        "loaf,tart\n3,1\n2,5\n4,2\n9,8\n",
        "consumer,item,value\nAnn,a,3\nAnn,b,1\nAnn,Total,4\nBo,a,2\nBo,b,5\nCy,a,4\nCy,b,2\n",
        "consumer,item,value\nAnn,a,3\nAnn,b,1\nBo,a,2\nBo,b,5\nCy,a,4\nCy,b,2\n,,17\n",
    ],
)
def test_totals_need_the_option(text):
    assert 'totals="skip"' in refusal(market_of, text)
    market = market_of(text, totals="skip")
    assert market.values.toarray().tolist() == [[3, 1], [2, 5], [4, 2]]
    assert "totals" in said(market)


def test_totals_can_be_kept_and_chance_sums_pass():
    assert "Total" in market_of(f"id,loaf,tart\n{ROWS}Total,9,8\n", totals="keep").consumers
    assert market_of("loaf,tart\n2,1\n2,2\n4,3\n").population == 3
    assert (
        market_of("id,loaf\n" + "".join(f"c{n},1\n" for n in range(6)) + "c6,6\n").population == 7
    )


def test_a_total_does_not_hide_ids():
    assert "may be ids" in refusal(market_of, "shop,a\n1,3\n2,4\n3,4\nTotal,11\n", totals="skip")


@pytest.mark.parametrize("twin", ["LOAF", "loaf.", "ｌｏａｆ"])
def test_names_spelt_almost_alike_need_the_option(twin):
    text = f"consumer,item,value\nAnn,loaf,3\nBo,{twin},4\n"
    assert "row 3, column 'item'" in refusal(market_of, text)
    assert wants(market_of(text, similar_names="merge")) == {"Ann": {"loaf": 3}, "Bo": {"loaf": 4}}
    assert market_of(text, similar_names="keep").items == ("loaf", twin)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("consumer,item,value\nAnn,a,3\nBo,a,1\nAnn,a,3\n", "row 4: consumer 'Ann' and item 'a'"),
        ("consumer,item,value\nAnn,a,0\nAnn,a,\n", "repeated from row 2"),
        ("consumer,loaf\nAnn,3\nAnn ,4\n", "row 3, column 'consumer': consumer 'Ann' is repeated"),
        ("consumer,loaf,Loaf \nAnn,3,4\n", "item 'Loaf' is repeated in the header"),
        ("consumer,loaf\nAnn,3\n,4\n", "row 3, column 'consumer': the consumer has no name"),
        ("consumer,item,value\nAnn,,3\n", "the item has no name"),
        ("consumer,loaf,tart\nAnn,3,lots\n", "row 2, column 'tart': 'lots' is not a number"),
        ("id,a,b\nAnn,3,3 each\nBo,3,4 each\nCy,3,5 each\n", "'3 each' is not a number"),
        ("loaf,tart\n3,4\nabc,5\n2,2\n", "row 3, column 'loaf': 'abc' is not a number"),
        ("loaf,tart\n3,4\n,abc\n2,2\n", "row 3, column 'tart': 'abc' is not a number"),
        ("consumer,loaf\nAnn,abc\nBo,def\nCy,ghi\n", "no column of numbers"),
        ("3,4\n5,6\n", "no header"),
        ("Ann,3,4\nBo,5,6\n", "no header"),
        ("item,Ann,Bo\nloaf,3,4\n", "the rows seem to be items"),
        ("item,price\nloaf,3\n", "'item', 'price' names the consumers"),
        ("item,price,cost\nloaf,3,1\n", "names the consumers"),
        ("item,price\nloaf,3\ntart,4\n", 'current = "FILE" under [market.prices]'),
        ("item,price,cost\nloaf,3,1\ntart,4,2\n", 'items = "FILE" under [market]'),
        ("customer,item,bid,wtp\nAnn,a,3,4\n", "could be the value. Rename all but one, or use"),
        ("id,a,b\nAnn,1,2\n\nid,a,b,c\nBo,1,2,3\n", "Keep one table to a sheet"),
        ("consumer,loaf,count\nAnn,3,\n", "row 2, column 'count': the count is empty"),
        ("consumer,loaf,count\nAnn,3,-1\n", "is negative"),
        ("consumer,loaf,count\nAnn,3,0\n", "every count is 0"),
        ("consumer,loaf,count\nAnn,3,1.5\n", "market.population=N"),
        ("consumer,item,value,count\nAnn,a,3,2\nAnn,b,3,4\n", "'4' differs from the '2'"),
        ("consumer,item,value,segment\nAnn,a,3,x\nAnn,b,3,y\n", "'y' differs from the 'x'"),
    ],
)
def test_bad_tables_name_the_place_and_cause(text, cause):
    assert cause in refusal(market_of, text)


def test_options_name_what_headers_do_not():
    expected = {"7": {"1": 3, "2": 4}}
    assert 'layout="long"' in refusal(market_of, "user,film,stars\n7,1,3\n7,2,4\n")
    assert wants(market_of("user,film,stars\n7,1,3\n7,2,4\n", layout="long")) == expected
    assert wants(market_of("a,b,c,d\n3,1,7,x\n4,2,7,y\n", id="c", item="b", value="a")) == expected
    assert (
        wants(market_of("shop,1,2\nx,y,z\n7,3,4\n", header=1, skip_rows=2, id="shop")) == expected
    )
    assert market_of("id,item,value\n7,3,4\n", layout="wide").items == ("item", "value")
    assert "Did you mean 'loaf'?" in refusal(market_of, "id,loaf\nAnn,3\n", ignore="laof")


@pytest.mark.parametrize(
    "text",
    [
        "id,loaf,Count,Segment,age,zip,keen\n"
        "Ann,3,10,city,31,01234,true\nGone,9,0,city,1,1,true\nBo,4,5,,-2,99,FALSE\n",
        "id,item,value,count,segment,age,zip,keen\nAnn,loaf,3,10,city,31,01234,true\n"
        "Bo,loaf,4,5,,-2,99,FALSE\nAnn,tart,0,10.0,,31,,\n",
    ],
    ids=["wide", "long"],
)
def test_counts_segments_and_attributes_are_never_items(text):
    market = market_of(text, attributes=["age", "zip", "keen"])
    assert wants(market) == {"Ann": {"loaf": 3}, "Bo": {"loaf": 4}}
    assert (market.population, market.segments) == (15, ("city", "(none)"))
    columns = {"age": [31, -2], "zip": ["01234", "99"], "keen": [True, False]}
    assert market.attributes.to_dict("list") == columns
    assert market.attributes["age"].dtype == np.int64


def test_empty_rows_among_unnamed_consumers_are_noted():
    assert "Skipped 1 empty row" in said(market_of("loaf,tart\n3,4\n,\n5,6\n"))
    assert market_of("loaf,tart\n-,-\n5,6\n").population == 2
