import json
from pathlib import Path

import pytest


@pytest.fixture
def stall(command):
    Path("values.csv").write_text("name,<b>tart</b>,bun,theirs\nann,9,0,0\nbob,7,0,8\ncy,0,3,0\n")
    Path("stall.toml").write_text("""
[market]
valuations = "values.csv"
prices = { current = { "<b>tart</b>" = 5, bun = 2 }, max = { bun = 2.5 } }
competitors.rival.prices = { theirs = 7 }
""")
    return command


def test_price_shows_today_the_gain_and_the_shares(stall):
    ended = stall("price stall.toml --out plan.html")
    assert "add 2.50 a round (20.8%)" in ended.out
    assert ended.row("bun")[:3] == ["bun", "2.00", "2.50"]
    assert ended.row("us") == ["us", "100.0%"]
    page = Path("plan.html").read_text(encoding="utf-8")
    for words in ("<h1>stall", "+25.0%", "highest price of 2.50", "&lt;b&gt;tart"):
        assert words in page
    assert "<b>" not in page
    assert "already exists" in stall("price stall.toml --out plan.html").err


def test_check_names_the_broken_rules_and_defaults_to_today(stall):
    Path("mine.csv").write_text("item,price\nbun,3\ntheirs,1\n")
    ended = stall("check stall.toml --prices mine.csv")
    assert "Breaks a rule: bun costs 3, against the rule that bun costs at most 2.50." in ended.out
    assert ended.row("rival") == ["rival", "33.3%"]
    assert "Kept the market's own prices for the competitors' 'theirs'" in ended.out
    assert json.loads(stall("check stall.toml --json").out)["profit"] == 12
    assert "--prices TABLE" in stall("check values.csv").err


def test_explain_gives_the_reasons_and_a_page_with_charts(stall):
    ended = stall("explain stall.toml --out why.html")
    assert "above 6.00, 1 buyer (bob) would switch to theirs" in ended.out
    assert (
        "bun at 2.50: the highest price of 2.50 holds this price down, and costs 0.50" in ended.out
    )
    assert ended.row("The highest price")[-2] == "0.50"
    assert "data:image/png" in Path("why.html").read_text(encoding="utf-8")
    assert (
        json.loads(stall("explain stall.toml --item bun --json").out)["items"]["bun"]["adds"] == 2.5
    )
    assert ".html" in stall("explain stall.toml --out why.pdf").err


def test_what_if_shows_both_cases_and_who_switches(stall):
    ended = stall("what-if stall.toml --change competitors.rival=-10% --out if.html")
    assert ended.row("Profit  ") == ["Profit", "14.50", "8.50", "13.10"]
    assert ["<b>tart</b>", "theirs", "1"] in [line.split() for line in ended.out.splitlines()]
    assert "data:image/png" in Path("if.html").read_text(encoding="utf-8")
