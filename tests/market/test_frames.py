"""Markets from DataFrames, and rescaling to a population."""

from collections import Counter
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from envysim import Market
from tests.support.files import refusal, said, wants

WIDE = pd.DataFrame({"loaf": [3.5, np.nan], "tart": [1.234, 5]}, index=["Ann", "007"])
LONG = WIDE.rename_axis("consumer").reset_index().melt("consumer", var_name="item")


@pytest.mark.parametrize(
    "frame",
    [
        WIDE,
        WIDE.reset_index(),
        WIDE.reset_index(names="id").set_index("id", drop=False),
        WIDE.convert_dtypes(),
        WIDE.astype("float32"),
        WIDE.astype(object),
        WIDE.astype(pd.SparseDtype(float)),
        WIDE.map(lambda value: Decimal(str(value))),
        WIDE.map(lambda value: "-" if np.isnan(value) else f"${value}"),
        LONG,
        LONG.set_index(["consumer", "item"]),
        LONG.astype({"consumer": "category", "item": "category"}),
        LONG.reindex([0, 9, 1, 2, 3]),
        LONG.pivot(index="consumer", columns="item"),
    ],
)
def test_any_frame_gives_the_same_market(frame):
    before = frame.copy()
    assert wants(Market.from_frame(frame)) == {
        "Ann": {"loaf": 3.5, "tart": 1.234},
        "007": {"tart": 5},
    }
    assert frame.astype(str).equals(before.astype(str))


def test_numbered_rows_and_columns():
    market = Market.from_frame(pd.DataFrame([[3, 4], [np.nan, np.nan], [1, 0]]))
    assert wants(market) == {"1": {"0": 3, "1": 4}, "2": {}, "3": {"0": 1}}


def test_long_ids_keep_their_digits():
    frame = pd.DataFrame({"consumer": [2**62 + 1, 2**62], "item": [12345678901.0, 7], "value": 1})
    market = Market.from_frame(frame)
    assert (market.consumers[0], market.items) == (str(2**62 + 1), ("12345678901", "7"))


def test_terms_and_options_pass_and_to_frame_reads_back():
    frame = WIDE.assign(count=[2, 3], segment=["a", "b"], age=[30, 40])
    oven = {"oven": {"limit": 2, "use": {"loaf": 1}}}
    market = Market.from_frame(frame, attributes=["age"], caps={"tart": 1}, resources=oven)
    assert market.is_feasible({"loaf": 2, "tart": 1}) and not market.is_feasible({"loaf": 3})
    again = Market.from_frame(market.to_frame())
    assert (wants(again), again.population, again.segments) == (wants(market), 5, ("a", "b"))


@pytest.mark.parametrize(
    ("frame", "keywords", "cause"),
    [
        (WIDE.assign(tart=[1, -2]), {}, "row 2, column 'tart': '-2' is negative"),
        (WIDE.assign(tart=[1, np.inf]), {}, "not a finite number"),
        (WIDE.assign(tart=[True, False]), {}, "'true' is not a number"),
        (WIDE.assign(tart=["1,234", "5"]), {}, 'pass decimal="."'),
        (WIDE.assign(count=[0.5, 1]), {}, "pass population=N"),
        (WIDE.iloc[:0], {}, "no rows"),
        (pd.DataFrame(), {}, "no rows"),
        (WIDE, {"cap": 1}, "Did you mean 'caps'?"),
        (WIDE, {"layout": "tall"}, "Choose from long, wide"),
        (WIDE, {"population": 0}, "1 or more"),
        ([[1, 2]], {}, "needs a pandas DataFrame"),
    ],
)
def test_bad_frames(frame, keywords, cause):
    assert cause in refusal(Market.from_frame, frame, **keywords)


def rescale(weights, population, **columns):
    frame = pd.DataFrame({"loaf": 1.5, "count": weights, **columns})
    return Market.from_frame(frame, population=population, totals="keep")


def test_weights_become_people():
    assert rescale([0.5, 0.3, 0.2], 1000).counts.tolist() == [500, 300, 200]
    assert Market.from_frame(WIDE, population=10).counts.tolist() == [5, 5]
    few = rescale([10, 0.001, 10], 4, segment=list("abc"))
    assert (few.consumers, few.segments) == (("1", "3"), ("a", "c"))
    assert "Left out 1 row" in said(few)


def test_light_rows_are_not_all_rounded_the_same_way():
    market = rescale([1.4, 0.6] * 50, 100)
    light = [int(name) % 2 == 0 for name in market.consumers]
    assert market.counts[light].sum() == 30


@settings(max_examples=50)
@given(
    st.lists(st.tuples(st.integers(1, 999), st.sampled_from("ab")), min_size=1, max_size=30),
    st.integers(1, 200),
)
def test_each_row_and_segment_gets_its_share_within_one(rows, population):
    weights, segments = np.array([n for n, _ in rows]) / 100, [name for _, name in rows]
    market = rescale(weights, population, segment=segments)
    got = Counter(dict(zip(map(int, market.consumers), market.counts.tolist(), strict=True)))
    error = [got[row] for row in range(1, len(rows) + 1)] - weights / weights.sum() * population
    assert market.population == population and np.abs(error).max() <= 1
    assert abs(error[np.array(segments) == "a"].sum()) <= 1
