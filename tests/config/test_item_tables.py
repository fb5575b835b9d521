"""Price rules, fixed costs and competitors as columns of an item table."""

import pytest

from envysim import load_scenario
from tests.support.files import refusal, said

VALUES = b"consumer,small,large,cake,theirs\nAnn,3,4,9,5\n"


def market_with(table=None, toml=""):
    files = {"v.csv": VALUES, "i.csv": (table or "").encode()}
    items = 'items = "i.csv"\n' if table else ""
    files["s.toml"] = f'[market]\nvaluations = "v.csv"\n{items}{toml}'.encode()
    return load_scenario("s.toml", files=files).build_market()


def terms(market):
    rivals = {name: market.seen_by(name, {}).costs for name in market.competitors}
    prices = {name: rival.prices for name, rival in market.competitors.items()}
    return market.rules, market.fixed_costs, market.costs, market.caps, prices, rivals


@pytest.mark.parametrize(
    ("table", "toml"),
    [
        ("item,Fixed cost\ncake,25\n", "fixed_costs.cake = 25"),
        ("item,min,max\nsmall,1,3\n", "prices = { min.small = 1, max.small = 3 }"),
        ("item,cap,max\nsmall,1,3\n", "caps.small = 1\nprices.max.small = 3"),
        ("item,max\nsmall,3\n", "caps.small = 3"),
        ("item,max\nsmall,3.5\n", "prices.max.small = 3.5"),
        ("item,Max price (€),step\nsmall,3,0.1\n", "prices = { max.small = 3, step.small = 0.1 }"),
        ("item,endings\nsmall,0.49 0.99\n", "prices.endings.small = [0.49, 0.99]"),
        ("item;endings\nsmall;0,49 | 0,99\n", "prices.endings.small = [0.49, 0.99]"),
        ('item,allowed\ncake,"9, 11, 14"\n', "prices.allowed.cake = [9, 11, 14]"),
        ('item,allowed\ncake,"[9,11.5]"\n', "prices.allowed.cake = [9, 11.5]"),
        (
            "item,allowed\ncake,$9; $11\nsmall,2\n",
            "prices.allowed = { cake = [9, 11], small = [2] }",
        ),
        ("item,fixed\nsmall,1\nlarge,\n", "prices.fixed.small = 1"),
        (
            "item,current price,fixed\nsmall,2,yes\nlarge,3,no\n",
            "prices = { current = { small = 2, large = 3 }, fixed.small = 2 }",
        ),
        (
            "item,current,max_change,min_margin,VAT\nsmall,2,10%,0.2,7.5 %\n",
            "[market.prices]\ncurrent.small = 2\nmax_change.small = 0.1\n"
            "min_margin.small = 0.2\ntax.small = 0.075",
        ),
        ("item,offer\nsmall,TRUE\nlarge,0\ncake,x\n", 'prices.offer = ["small", "cake"]'),
        (
            "item,ladder,gap,same price\nsmall,Sizes,,\nlarge,sizes,0.3,big\ncake,,,big\n",
            'prices.ladders.Sizes = { items = ["small", "large"], gap = 0.3 }\n'
            'prices.same.big.items = ["large", "cake"]',
        ),
        (
            "item,seller,price,cost\nsmall,us,2,1\nlarge,,3,\ntheirs,Deli,4,1.5\n",
            "costs.small = 1\nprices.current = { small = 2, large = 3 }\n"
            "competitors.Deli = { prices.theirs = 4, costs.theirs = 1.5 }",
        ),
    ],
)
def test_a_column_says_the_same_as_its_key(table, toml):
    assert terms(market_with(table)) == terms(market_with(toml=toml)) != terms(market_with())


def test_keys_override_columns_and_add_to_them():
    table = "item,min,offer,seller,price\nsmall,1,yes,,\nlarge,2,,,\ntheirs,,,deli,4\n"
    keys = 'prices = { min.large = 3, offer = ["cake"] }\ncompetitors.deli.prices.theirs = 5'
    market = market_with(table, keys)
    whole = (
        'prices = { min = { small = 1, large = 3 }, offer = ["small", "cake"] }\n'
        "competitors.deli.prices.theirs = 5"
    )
    assert terms(market) == terms(market_with(toml=whole))
    assert "market.prices.min overrides the item table for 'large'" in said(market)
    assert market_with(table, "competitors.deli.caps = 2").competitors["deli"].terms["caps"]


def test_columns_of_other_uses_are_still_left_out():
    rows = "".join(f"{item},1,9,Mill,reduced,2 for 1\n" for item in market_with().items)
    market = market_with("item,cost,price,seller,tax,offer\n" + rows)
    assert terms(market) == terms(market_with(toml="costs = 1"))
    assert "Left out columns 'price', 'seller', 'tax', 'offer'" in said(market)
    assert not market_with("item,cost,seller\nsmall,1,Mill\n").competitors


def test_only_our_own_items_are_missed():
    market = market_with("item,cost\nsmall,1\nlarge,1\n", "competitors.deli.prices.theirs = 4")
    assert "i.csv has no row for 'cake'." in market.notes


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("item,stpe,flor\nsmall,1,1\n", "column 'stpe', 'flor' is none of"),
        ("item,seller,price\nsmall,,2\ntheirs,deli,\n", "gives no price for 'theirs'"),
        ("item,ladder\nsmall,sizes\nlarge,sises\n", "'sizes', 'sises' has only one"),
        ("item,ladder,gap\nsmall,s,1\nlarge,s,2\n", "row 3: ladder 's' has the gaps 1 and 2"),
        ('item,allowed\ncake,"9,11"\n', "may be one amount or two"),
        ("item,allowed\ncake,9; ten\n", "row 2, column 'allowed': 'ten' is not a number"),
        ("item,fixed\ncake,yes\n", "has no current price"),
        ("item,min_margin\ncake,20\n", "write 20% as 0.2"),
    ],
)
def test_a_bad_column_is_named(table, message):
    assert message in refusal(market_with, table)
