"""The seeded markets have the shapes that their names promise."""

import numpy as np
import pytest

from envysim import generate
from envysim.market.generators import KINDS
from envysim.market.generators.sampling import distinct_picks
from tests.support.files import refusal


@pytest.mark.parametrize("kind", KINDS)
def test_the_seed_decides_the_market_and_limits_do_not(kind):
    first, limited, other = (
        generate(kind, 60, 20, seed=seed, resources=resources).to_frame()
        for seed, resources in ((1, 0), (1, 2), (2, 0))
    )
    assert first.equals(limited) and first.equals(other) == (kind == "harmonic")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [(1, 1), (1, 30), (30, 1), (40, 9)])
def test_pairs_are_distinct_and_in_order_at_any_size(kind, size):
    table = generate(kind, *size, tightness=0.5).valuations
    assert (table.n_rows, table.n_items) == size and table.value.min(initial=1) > 0
    assert np.all(np.diff(table.row * table.n_items + table.item) > 0)
    assert table.item.max(initial=0) < table.n_items


@pytest.mark.parametrize("kind", ["characteristics", "neighborhood", "popularity", "retail"])
@pytest.mark.parametrize("interests", [3, 8])
def test_consumers_want_about_as_many_items_as_asked(kind, interests):
    table = generate(kind, 1_000, 500, interests=interests).valuations
    assert table.n_pairs / 1_000 == pytest.approx(interests, rel=0.1)


def test_popular_items_draw_more_interest():
    demand = generate("popularity", 1_000, 200).valuations.demand
    assert demand.var() > 10 * demand.mean()  # uniform picks would make them equal


def test_the_bounds_k_and_f_are_met_exactly():
    assert set(np.diff(generate("bounded-set", 50, 9, k=3).valuations.row_start)) == {3}
    assert set(generate("bounded-frequency", 50, 9, f=4).valuations.demand) == {4}


def test_harmonic_values_give_every_single_price_the_same_revenue():
    values = generate("harmonic", 6, 1, top=60).values.data
    assert (values * np.arange(1, 7)).tolist() == [60] * 6


def test_retail_segments_differ_in_what_they_pay():
    market = generate("retail", 900, 20, segments=3, cost_share=0.4)
    means = market.to_frame().groupby("segment")["value"].mean()
    assert means["s1"] < means["s2"] < means["s3"] and min(market.costs.values()) > 0


def test_tightness_is_a_share_of_serving_everyone_their_favourite():
    market = generate("retail", 200, 10, resources=2, tightness=0.25)
    favourites = np.bincount(market.values.toarray().argmax(axis=1), minlength=10)
    limits = [round(0.25 * (list(rule.use.values()) @ favourites)) for rule in market.constraints]
    assert [rule.limit for rule in market.constraints] == limits and len(limits) == 2


@pytest.mark.parametrize("width", [3, 12], ids=["ranked", "redrawn"])
def test_picks_follow_the_law_of_drawing_one_after_another(width):
    weights = np.arange(1.0, width + 1) ** 2
    share = weights / weights.sum()
    _, option = distinct_picks(np.random.default_rng(0), np.full(40_000, 2), weights)
    odds = share / (1 - share)
    expected = share * (1 + odds.sum() - odds)
    assert np.bincount(option) / 40_000 == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "settings", "cause"),
    [
        ("retial", {}, "Did you mean 'retail'?"),
        ("retail", {"k": 2}, "unknown retail setting 'k'"),
        ("retail", {"consumers": 0}, "more than 0"),
        ("retail", {"items": 2.5}, "not a whole number"),
        ("retail", {"seed": -1}, "seed"),
        ("retail", {"tightness": -1}, "negative"),
        ("retail", {"consumers": 10**8}, "100,000,000 consumers"),
        ("bounded-set", {"consumers": 10**7, "items": 100, "k": 50}, "pairs"),
    ],
)
def test_bad_settings(kind, settings, cause):
    assert cause in refusal(generate, kind, **settings)
