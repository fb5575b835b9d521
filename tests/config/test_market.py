"""The `[market]` table: every kind of limit, the item table and the generator."""

from itertools import product

import pytest

from envysim import InputError, generate, load_market, load_scenario
from tests.support.files import refusal, said, workbook

TABLE = b"consumer,a,b,7\nAnn,3,4,5\n"


def market_with(toml, **files):
    files = {f"{name}.csv": data for name, data in files.items()} | {"v.csv": TABLE}
    files["s.toml"] = f'[market]\nvaluations = "v.csv"\n{toml}'.encode()
    return load_scenario("s.toml", files=files).build_market()


LIMITS = [
    ("caps = 2", lambda a, b, c: max(a, b, c) <= 2),
    ("resources.r = { limit = 0.3, use = 0.1 }", lambda a, b, c: a + b + c <= 3),
    (
        "resources.r = { limit = 5, use = { a = 1, b = 2 }, setup = { a = 2, 7 = 3 } }",
        lambda a, b, c: a + 2 * b + 2 * (a > 0) + 3 * (c > 0) <= 5,
    ),
    ('groups.g = { limit = 2, items = ["a", 7] }', lambda a, b, c: a + c <= 2),
    ("variety = 2", lambda a, b, c: not (a and b and c)),
    ('variety.v = { limit = 1, items = ["a", "b"] }', lambda a, b, c: not (a and b)),
    ('exclusions.e.items = ["a", "7"]', lambda a, b, c: not (a and c)),
    ('exclusions = [["a", "b"], ["b", "7"]]', lambda a, b, c: not (b and (a or c))),
    (
        'machines.x = { slots = 2, items = ["a", "b"] }\nmachines.y = { slots = 1, items = ["b"] }',
        lambda a, b, c: a <= 2 and a + b <= 3,
    ),
    (
        'machines.x = { slots = 2, items = ["a", "b"], stage = "bake" }\n'
        'machines.y = { slots = 1, items = ["b", "7"], stage = "pack" }',
        lambda a, b, c: a + b <= 2 and b + c <= 1,
    ),
    (
        'graphs.g.edges = { a = [1, 2], b = ["2", "x"], 7 = ["x", 1] }',
        lambda a, b, c: max(a, b, c) <= 1 and a + b + c <= 2,
    ),
]
PRODUCTIONS = list(product(range(4), repeat=3))


@pytest.mark.parametrize(("toml", "allows"), LIMITS, ids=range(len(LIMITS)))
def test_each_limit_allows_what_its_definition_does(toml, allows):
    market = market_with(toml)
    assert [market.is_feasible(x) for x in PRODUCTIONS] == [allows(*x) for x in PRODUCTIONS]


def test_limits_intersect():
    chosen = [LIMITS[number] for number in (0, 2, 3, 4, 6, 8)]
    market = market_with("\n".join(toml for toml, _ in chosen))
    expected = [all(allows(*x) for _, allows in chosen) for x in PRODUCTIONS]
    assert [market.is_feasible(x) for x in PRODUCTIONS] == expected


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ('groups.g = { limit = 1, items = ["aa"] }', "market.groups.g.items: unknown item 'aa'"),
        ('groups.g = { limit = 1, items = "a" }', 'market.groups.g.items: got "a". Give a list'),
        ('machines.m = { slots = 1, items = ["z"] }', "market.machines.m.items: unknown item"),
        ("machines.m = { slot = 1, items = [] }", "Did you mean 'slots'?"),
        ("graphs.g.edges.a = [1]", "market.graphs.g.edges.a: got [1]. Give at least 2"),
        ("variety.v.limt = 1", "market.variety.v: unknown key 'limt'"),
        ("variety = -1", "market.variety: got -1. Give 0 or more"),
        ('exclusions.e.items = ["a"]', "at least 2"),
        ("costs.a = -1", "market.costs.a: got -1"),
        ('generator.kind = "retail"', "both valuations and generator"),
        ('table.decimal = ";"', "market.table.decimal"),
        ("table.id = true", "market.table.id: got true"),
    ],
)
def test_a_bad_limit_names_its_key(toml, message):
    assert message in refusal(market_with, toml)


OVEN = 'items = "i.csv"\nresources.oven.limit = 9\n'


@pytest.mark.parametrize(
    "table",
    [
        b"item,cap,cost,oven,oven setup\na,2,0.5,1.5,\nb,,1,2,3\n",
        b"Product;Note;Capacity;Unit cost;Oven (h);Oven set-up\nA;new;2;0,5;1,5;-\nB;;NA;1;2;3\n",
        workbook(
            Valuations=[["id", "a"], ["Ann", 1]],
            Items=[
                ["item", "cap", "cost", "oven", "oven_setup"],
                ["a", 2, 0.5, 1.5],
                ["b", "", 1, 2, 3],
            ],
        ),
    ],
    ids=["clean", "untidy", "workbook"],
)
def test_an_item_table_says_the_same_as_keys(table):
    market = market_with(OVEN, i=table)
    (oven,) = market.constraints
    assert (market.caps, market.costs) == ({"a": 2}, {"a": 0.5, "b": 1, "7": 0})
    assert (oven.use, oven.setup) == ({"a": 1.5, "b": 2}, {"b": 3})
    assert "has no row for '7'" in said(market)


def test_an_item_table_may_list_more_than_the_survey_if_it_says_so():
    table = b"item,cost\na,1\nsoup,2\n"
    assert 'market.items.unknown_items="skip"' in refusal(market_with, 'items = "i.csv"', i=table)
    market = market_with('items = { file = "i.csv", unknown_items = "skip" }', i=table)
    assert market.costs["a"] == 1 and "the valuations do not have: 'soup'" in said(market)


def test_keys_override_the_item_table():
    toml = 'items = { file = "i.csv", ignore = ["kg"] }\ncaps.a = 5'
    market = market_with(toml, i=b"item,cap,kg\na,2,1\nb,3,1\n")
    assert market.caps == {"a": 5, "b": 3} and "overrides the item table for 'a'" in said(market)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (b"item,ovn\na,1\n", "column 'ovn' is none of 'cap', 'cost', 'oven'"),
        (b"item,cost\na,1\n", "market.resources.oven: no item uses this resource"),
        (b"item,oven\nz,1\n", "i.csv, row 2: unknown item 'z'"),
        (b"item,oven,cap\na,1,1.5\n", "row 2, column 'cap': 1.5 is not a whole number"),
        (b"item,oven,cap,limit\na,1,1,1\n", "say the same thing"),
    ],
)
def test_a_bad_item_table(table, message):
    assert message in refusal(market_with, OVEN, i=table)


def test_a_generator_follows_the_seed_unless_it_has_its_own():
    settings = {"kind": "retail", "consumers": 20, "items": 4, "tightness": 0.5, "cost_share": 0.2}
    free = load_scenario({"market": {"generator": settings}})
    fixed = free.with_overrides({"market.generator.seed": 7})
    expected = generate(**settings, seed=7)
    assert free.market_varies and not fixed.market_varies
    assert not free.build_market(8).to_frame().equals(expected.to_frame())
    for market in (free.build_market(7), fixed.build_market(8)):
        assert market.to_frame().equals(expected.to_frame())
        assert (market.constraints, market.costs) == (expected.constraints, expected.costs)


def test_a_generated_market_takes_other_keys():
    generator = {"kind": "harmonic", "consumers": 4, "items": 2, "resources": 1}
    keys = {"population": 40, "caps": 3, "resources": {"r1": {"limit": 1}}}
    market = load_market({"market": {"generator": generator, **keys}})
    (resource,) = market.constraints
    assert (market.population, market.caps, resource.limit) == (40, {"i1": 3, "i2": 3}, 1)
    assert resource.use == generate(**generator).constraints[0].use
    bad = {"market": {"generator": generator | {"k": 2}}}
    assert "market.generator: unknown harmonic setting 'k'" in refusal(load_scenario, bad)


def test_a_key_under_a_misspelt_competitor_names_the_right_one():
    rivals = {"corner": {"prices": {"i1": 3}}, "cornr": {"policy": {"algorithm": "auto"}}}
    drawn = {"kind": "bounded-set", "consumers": 5, "items": 3, "seed": 1}
    with pytest.raises(InputError, match=r"unknown competitor 'cornr'\. Did you mean 'corner'"):
        load_market({"market": {"generator": drawn, "competitors": rivals}})
