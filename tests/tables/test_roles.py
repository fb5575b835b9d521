"""Columns and rows that are no valuations, and tables that hold something else."""

import numpy as np
import pandas as pd
import pytest

import envysim
from envysim import Market
from envysim.tables import column_roles, table_kind
from tests.support.files import market_of, refusal, said, wants

BOATS = [[30, 22], [25, 28], [18, 20], [27, 19]]


def values(market):
    return market.values.toarray().tolist()


def with_column(header, cells, items="kayak,canoe"):
    rows = zip("abcd", BOATS, cells, strict=True)
    return f"id,{items},{header}\n" + "".join(f"{n},{a},{b},{c}\n" for n, (a, b), c in rows)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Age", [31, 58, 44, 20]),
        ("Household income ($)", [41000, 52000, 38000, 90000]),
        ("Duration (in seconds)", [240, 180, 300, 95]),
        ("StoreID", [7001, 7002, 7001, 7004]),
        ("zip_code", [10001, 94110, 60601, 73301]),
        ("Longitude", [-20.5, -21.5, 3, 4]),
        ("How likely are you to buy?", [1, 5, 3, 4]),
        ("submitted", ["2031-03-02 10:00"] * 4),
        ("discount", ["5%", "10%", "0%", "5%"]),
        ("Any comments?", ["", "nice", "", ""]),
        ("Feedback", [""] * 4),
    ],
)
def test_a_column_that_is_surely_no_item_is_left_out(header, cells):
    market = market_of(with_column(header, cells))
    assert values(market) == BOATS and f"Left out column {header!r}" in said(market)


@pytest.mark.parametrize(
    "header",
    ["annual volume", "YearlyKg", "minutes", "Visits per month", "num_children", "acct no"],
)
def test_a_measure_is_doubted_and_beside_stated_values_left_out(header):
    cells = [900, 1400, 650, 2100]
    assert f"Priced as an item: {header!r}" in said(market_of(with_column(header, cells)))
    assert market_of(with_column(header, cells, "WTP_a,wtpB")).items == ("WTP_a", "wtpB")


@pytest.mark.parametrize(
    "header",
    [
        *("yearly", "annual pass", "60 minutes", "Coffee 1 kg", "family size", "Pay as you go"),
        *("value pack", "cheap seats", "Ice Age", "No. 5", "finished", "iPad", "no sugar"),
        *("Salmon (kg)", "Price Hill tour", "utility knife", "comment cards"),
    ],
)
def test_an_item_with_such_a_word_in_its_name_passes_in_silence(header):
    market = market_of(with_column(header, [35, 21, 40, 12]))
    assert market.items == ("kayak", "canoe", header) and len(market.notes) == 1


def test_item_columns_overrule_every_judgement():
    text = with_column("age", [31, 58, 44, 20], "Q3_1,Q3_2")
    assert market_of(text, item_columns=["age", "Q3_1"]).items == ("Q3_1", "age")
    market = market_of(text, item_columns="q3_*")
    assert (market.consumers, values(market)) == (tuple("abcd"), BOATS)
    assert "Left out column 'age'" in said(market)
    assert market_of("shop,a\n1,3\n2,4\n3,4\n", item_columns="a").items == ("a",)
    assert "Did you mean 'age'?" in refusal(market_of, text, item_columns="aeg")
    assert "another role" in refusal(market_of, text, item_columns="age", count="age")
    assert "list is empty" in refusal(market_of, text, item_columns=[])


@pytest.mark.parametrize("header", ["size", "Segment size", "n", "customers", "population"])
def test_a_segments_size_is_its_count(header):
    market = market_of(f"segment,{header},kayak\nfamily,400,30\nstudent,250,15\nsenior,90,25\n")
    assert (market.items, market.counts.tolist()) == (("kayak",), [400, 250, 90])
    assert f"Took {header!r} for the count" in said(market)
    assert f'count="{header}"' in said(market_of(with_column(header, [4, 2, 9, 1])))


@pytest.mark.parametrize(
    "row", ["SKU,10231,10232", "Item code,A-1,A-2", "Unit cost,4,3", "EAN,1,2"]
)
def test_a_row_of_facts_about_items_is_no_consumer(row):
    market = market_of(f"customer,loaf,tart\n{row}\nAnn,1,2\nBo,2,3\n")
    assert wants(market) == {"Ann": {"loaf": 1, "tart": 2}, "Bo": {"loaf": 2, "tart": 3}}
    assert len(market.notes) == 2 and row.split(",")[0] in market.notes[1]


@pytest.mark.parametrize("text", ["id,a,b\nNr,10231,10232\nx,1,2\n", "id,a,b\nPrice,2,2\nx,1,2\n"])
def test_a_first_row_that_may_be_one_is_doubted(text):
    assert "skip_rows=[2]" in said(market_of(text))


@pytest.mark.parametrize("code", ["99", "999", "9999.0"])
def test_a_code_for_no_answer_is_noticed_and_can_be_named(code):
    text = f"id,kayak,canoe\na,30,22\nb,25,{code}\nc,{code},20\nd,27,19\n"
    assert f"missing=[{code.removesuffix('.0')}]" in said(market_of(text))
    market = market_of(text.replace("19", "Don't know"), missing=[int(float(code)), "don't know"])
    assert values(market) == [[30, 22], [25, 0], [0, 20], [27, 0]]
    assert len(market_of(text.replace(",30,22", ",5000,5000")).notes) == 1


def test_a_plan_says_when_a_column_or_a_few_rows_carry_it():
    def note(text):
        return " ".join(envysim.price(market_of(text), "peel").notes)

    assert "comes from 'Umsatz'" in note(with_column("Umsatz", [900, 1400, 650, 2100]))
    assert "1 row, 'b', with values of up to 2500" in note(with_column("raft", [20, 2500, 9, 14]))
    assert "comes from" not in note(with_column("raft", [40, 55, 60, 48]))


def test_a_few_rich_rows_are_told_from_a_rich_segment():
    table = np.random.default_rng(0).integers(5, 30, (200, 3)).astype(float)
    table[[4, 90, 150], 1] = 5000
    assert "3 rows, '5', '91', '151'" in envysim.price(Market.from_array(table), "peel").notes[-1]
    counts = np.where(table[:, 1] > 100, 100, 1)
    notes = envysim.price(Market.from_array(table, counts=counts), "peel").notes
    assert "comes from" not in " ".join(notes)


@pytest.mark.parametrize(
    "text",
    [
        "bid_id,auction_id,bidder_id,bid\n1,1,7,40\n2,1,8,55\n3,2,7,9\n",
        "auctionid,bid,bidtime,bidder,bidderrate\n1,40,2.2,7,0\n1,55,2.6,8,3\n2,9,0.1,7,0\n",
        "Customer,Painting,WTP,Region\n7,01,40,north\n8,01,55,north\n7,02,9,north\n",
        "bidder,thing,bid\n7,1,40\n8,1,55\n7,2,9\n",
        "time,user,listing no,Bid amount\n10:00,7,1,40\n10:01,8,1,55\n10:02,7,2,9\n",
    ],
)
def test_a_log_with_an_unknown_item_header_is_long(text):
    market = market_of(text)
    assert (market.consumers, values(market)) == (("7", "8"), [[40, 9], [55, 0]])
    assert "to name the items" in said(market)


def test_a_log_that_leaves_the_item_open_asks():
    text = "bidder,painting,room,bid\nx,sea,east,4\ny,sea,east,5\nx,hill,west,6\n"
    assert "one of 'painting', 'room'" in refusal(market_of, text)
    assert market_of(text, item="room").items == ("east", "west")
    assert market_of("auction,bidder,bid\n11,a,4\n12,b,5\n").items == ("11", "12")
    once = "bidder,painting,bid\nx,sea,4\ny,sea,5\nz,hill,6\n"
    assert 'item="painting"' in said(market_of(once))


@pytest.mark.parametrize(("rule", "value"), [("max", 40), ("mean", 30), ("last", 20)])
@pytest.mark.parametrize(
    "text",
    [
        "bidder,lot,bid\nx,vase,30\ny,vase,35\nx,vase,40\nx,jug,1\nx,vase,20\nx,vase,NA\n",
        "bidder,vase,jug\nx,30,1\ny,35,\nx,40,\nx,20,\nx,NA,\n",
    ],
    ids=["long", "wide"],
)
def test_repeats(text, rule, value):
    assert "repeats=" in refusal(market_of, text)
    assert wants(market_of(text, repeats=rule)) == {
        "x": {"vase": value, "jug": 1},
        "y": {"vase": 35},
    }


def test_one_message_names_every_column_at_fault():
    text = "id,gain,fig,mood,plum,drift\np,4,3,1,2,0\nq,-1,2,so-so,4,-2\n"
    assert 'ignore=["mood", "gain", "drift"]' in refusal(market_of, text)
    message = refusal(market_of, text, ignore="mood")
    assert 'ignore=["mood", "gain", "drift"]' in message and 'negative="no-interest"' in message
    assert "'a' is repeated in the header, and so is 'b'" in refusal(
        market_of, "a,b,a,b\n1,2,3,4\n"
    )
    assert "'Sum', 'Mean'" in refusal(market_of, "id,a,Sum,Mean\nx,1,1,1\n")


def test_under_logit_values_of_zero_or_less_are_real_unless_the_option_drops_them():
    frame = pd.DataFrame({"a": [6.25, -0.3, None], "b": [0, 9, 7]}, index=list("pqr"))
    logit = {"kind": "logit", "scale": 1}
    kept = Market.from_frame(frame, choice=logit, population=30)
    assert (kept.all_valuations.value / 1e6).tolist() == [6.25, 0, -0.3, 9, 7]
    assert kept.survey.valuations.n_pairs == 5 and "has 2. If they mean no" in said(kept)
    scenario = {"market": {"valuations": frame, "choice": logit}}
    assert envysim.load_market(scenario).all_valuations.n_pairs == 5
    for market in (
        envysim.load_market(scenario, negative="no-interest"),
        Market.from_frame(frame, negative="no-interest"),
    ):
        assert (market.all_valuations.value / 1e6).tolist() == [6.25, 9, 7]
    assert "is negative" in refusal(market_of, "a,count\n1,-2\n", negative="no-interest")


@pytest.mark.parametrize(
    "header",
    [
        "too cheap,bargain,getting expensive,too expensive",
        "TooCheap,Cheap,Expensive,TooExpensive",
        "tch,ch,ex,tex",
        "At what price is it so low that you doubt it?,When is it a great buy?,"
        "When does it start to seem expensive?,At what price is it so expensive that you pass?",
    ],
)
def test_van_westendorps_questions_are_not_rival_items(header):
    text, last = f"{header}\n4,8,14,20\n3,6,10,15\n", header.split(",")[-1]
    message = refusal(market_of, text)
    assert "Westendorp" in message and f'item_columns=["{last}"]' in message
    assert values(market_of(text, item_columns=last)) == [[20], [15]]
    assert market_of(f"{header},WTP\n4,8,14,20,17\n").items == ("WTP",)


STUDIES = [
    ("offers", "id,product,price,buy\na,kayak,30,0\nb,kayak,20,1\n"),
    ("offers", "respondent,Price shown,Would you buy it?\na,30,No\nb,20,Yes\n"),
    ("offers", "customer,item,offered_price,accepted\na,x,30,FALSE\nb,x,20,TRUE\n"),
    ("offers", "bid1,R1\n100,1\n200,0\n"),
    ("offers", "id,$5,$10,$15\na,1,1,0\nb,1,0,0\n"),
    ("choices", "respondent,task,alt,chosen,zoom,price\n1,1,1,1,0,0.79\n1,1,2,0,1,2.29\n"),
    ("purchases", "id,choice,price,chid,alt\n1,0,8.1,1,plain\n1,1,6.1,1,greek\n"),
    ("purchases", "id,price.plain,price.greek,choice\n1,8.1,6.1,plain\n1,8,7,greek\n"),
    ("purchases", "customer,product,price paid\na,x,3\nb,x,4\n"),
    ("partworths", "respondent,red,zoom,price\n1,7.3,-0.4,-5.5\n2,-5.2,2.4,-1.1\n"),
    ("partworths", "id,red,blue,price_1,price_2,none\n1,.3,-.3,1.5,-1.5,2\n2,-1,1,.4,-.4,0\n"),
]


@pytest.mark.parametrize(("kind", "text"), STUDIES)
def test_a_study_is_pointed_to_its_key(kind, text):
    assert table_kind(text.encode(), "t.csv") == kind
    key = ("answers", "offers") if kind == "offers" else (kind, "conjoint")
    assert '{} = "FILE" under [market.{}]'.format(*key) in refusal(market_of, text)


def test_a_price_that_may_have_been_paid_is_doubted_until_it_is_named():
    log = "order id,customer,product,price,qty\n1,a,x,3,1\n2,b,x,4,2\n"
    assert "shown, offered or paid" in said(market_of(log))
    assert "paid" not in said(market_of(log, value="price"))
    assert values(market_of(STUDIES[0][1], value="price")) == [[30], [20]]
    for text in (
        "id,price_paid\na,3\n",
        "id,item,price,status\na,x,3,declined\n",
        "id,product,bid,answer\na,x,3,no\n",
    ):
        assert "shown, offered or paid" in said(market_of(text))
    assert len(market_of("customer,product,price\na,x,3\n").notes) == 1


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("valuations", "loaf,tart\n3,4\n"),
        ("valuations", "id,basic,max\na,3,4\n"),
        ("valuations", "id,item,value\na,x,3\n"),
        ("valuations", "bidder,lot,bid,price,sold\na,x,3,4,1\n"),
        ("valuations", "shop,product,price\na,x,3\nb,x,4\n"),
        ("prices", "Product,Unit price,Qty\nx,3,1\n"),
        ("prices", "name,price\nx,3\n"),
        ("items", "item,cost,price\nx,1,3\n"),
        ("items", "item,oven\nx,1\n"),
        ("items", "item,seller,price\nx,us,3\n"),
    ],
)
def test_other_kinds(kind, text):
    assert table_kind(text.encode(), "t.csv") == kind


def test_each_change_gives_a_column_the_role_that_it_promises():
    data = b"id,region,age,kayak,canoe\na,n,31,30,22\nb,s,58,25,28\n"
    for options in ({}, {"ignore": ["canoe"]}, {"item_columns": ["kayak", "canoe"]}):
        for number, column in enumerate(column_roles(data, "t.csv", **options)):
            for role in column.changes.keys() - {"item name", "value"}:
                assert column_roles(data, "t.csv", **column.changes[role])[number].role == role
    found = column_roles(data, "t.csv")
    assert [column.role for column in found] == ["consumer", "left out", "left out", "item", "item"]
    assert market_of(data, **found[2].changes["item"]).items == ("age", "kayak", "canoe")
    assert column_roles(b"shop,a\n1,3\n2,4\n3,4\n", "t.csv")[0].role == "undecided"


@pytest.mark.parametrize(
    ("cells", "is_item"),
    [([24.5, 31.99, 18, 27], True), ([51.5074, 48.8566, 40.7128, 52.52], False)],
)
def test_a_name_alone_does_not_cost_an_item_its_column(cells, is_item):
    frame = pd.DataFrame(BOATS, columns=["XPS", "Inspiron"]).assign(Latitude=cells)
    market = Market.from_frame(frame)
    assert ("Latitude" in market.items) == is_item
    assert "'Latitude'" in market.notes[-1]


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("consent,attention_check", "1,3"),
        ("HITId,Reward,MaxAssignments,WorkTimeInSeconds", "3X,$0.50,100,240"),
        ("player.id_in_group,subsession.round_number,session.code", "1,1,x7"),
    ],
)
def test_screening_questions_and_a_platforms_own_columns_are_no_items(headers, cells):
    rows = "".join(f"{cells},{kayak},{canoe}\n" for kayak, canoe in BOATS)
    market = market_of(f"{headers},kayak,canoe\n{rows}")
    assert (market.items, values(market)) == (("kayak", "canoe"), BOATS)
    assert "Left out" in said(market)
