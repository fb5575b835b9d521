"""Weighted rows, samples and shortlists: what stands in for a large market."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import envysim
from envysim import Machine, Machines, clock
from envysim.equilibrium.matching import Matching
from envysim.equilibrium.walrasian import clear, equilibrium
from envysim.market.money import TICKS
from envysim.pricing.productions.shortlists import is_wide
from tests.support.strategies import markets

SHOP = envysim.generate("retail", 200, 20, resources=2)


def test_multiplying_a_market_never_lowers_its_profit_a_head():
    alone, crowd = (envysim.price(market, effort=0.2) for market in (SHOP, SHOP.scaled(1000)))
    assert crowd.profit_ticks >= 1000 * alone.profit_ticks


@pytest.mark.slow
@pytest.mark.parametrize(
    "limit",
    [
        {"resources": {"oven": {"limit": 123_456_789, "use": 1}}},
        {"constraints": [Machines("line", [Machine("press", 123_456_789, ["1", "2"])])]},
    ],
    ids=["resource", "machine"],
)
def test_the_search_fills_a_limit_with_a_part_of_a_row(limit):
    market = envysim.Market.from_array([[9, 0], [0, 8]], counts=[10**8, 3 * 10**8 + 1], **limit)
    plan = envysim.price(market, "search", start={})
    assert plan.production == {"1": 10**8, "2": 23_456_789}


@pytest.mark.parametrize(
    "name", ["auto", "peel", "max-weq", "ud-c", "ud-bss", "ud-bss-det", "ud-bf"]
)
def test_a_billion_people_in_a_few_rows_are_priced(name):
    counts = np.random.default_rng(0).integers(1, 10**9 // 12, 12)
    market = envysim.generate("retail", 12, 4, resources=1).subsample(np.arange(12), counts)
    options = {"trials": 20} if name in ("ud-bss", "ud-bf") else {}
    options |= {"bound": False} if name == "auto" else {}
    assert envysim.price(market, name, **options).profit > 0


@settings(max_examples=100)
@given(markets(max_rows=7), st.lists(st.integers(-1, 6), min_size=4, max_size=4))
def test_any_prices_clear_to_a_feasible_equilibrium_at_or_above_them(market, asked):
    prices = np.maximum(np.array(asked[: len(market.items)]) * TICKS, -1)
    found = clear(market.margins, prices, market.supply)
    assert market.supply.allows(found.sold)
    assert found.prices.tolist() == equilibrium(market.margins, found.sold).prices.tolist()
    assert np.all((found.prices >= prices) | (found.sold == 0))
    assert market.margins.value_of(*found.sales[:2]) @ found.sales.units == found.welfare


@pytest.mark.parametrize("top", [5, 10_000], ids=["ties", "distinct"])
def test_a_samples_prices_shorten_the_way_to_the_same_equilibrium(top):
    rng = np.random.default_rng(0)
    table = envysim.Market.from_array(rng.integers(0, top, (8000, 4))).valuations
    copies = np.array([300, 900, 2000, 9000])
    near, afresh = Matching.near(table, copies), Matching(table)
    assert near.sold.any()
    for matching in (near, afresh):
        matching.produce(copies, keep_spare=True)
    assert near.prices.tolist() == afresh.prices.tolist()
    assert (near.outcome().welfare, near.sold.sum()) == (
        afresh.outcome().welfare,
        afresh.sold.sum(),
    )


def test_without_time_for_the_whole_market_a_sample_gives_a_good_plan(monkeypatch):
    market = envysim.generate("bounded-set", 60_000, 10, k=3, resources=1)
    peeled = envysim.price(market, "peel")
    monkeypatch.setattr(clock, "now", lambda: 0.0)  # so only the estimates of time decide
    plan = envysim.price(market, time_limit=0.07)
    assert plan.profit > 0.95 * peeled.profit
    assert plan.guarantee is None and "time limit was too short" in plan.notes[0]


def test_shortlists_beat_a_search_of_all_items_where_those_far_outnumber_rows(monkeypatch):
    rng = np.random.default_rng(0)
    shared = rng.lognormal(3, 0.4, (40, 1)) * rng.lognormal(0, 0.4, 1500)
    market = envysim.Market.from_array((shared * rng.lognormal(0, 0.3, (40, 1500))).round(2))
    assert is_wide(market)
    shortlisted = envysim.price(market, "search", start={})
    monkeypatch.setattr("envysim.pricing.productions.is_wide", lambda market: False)
    assert shortlisted.profit > envysim.price(market, "search", start={}, effort=6).profit
