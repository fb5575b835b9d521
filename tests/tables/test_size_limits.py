"""Input beyond the size limits is refused before it is taken in."""

import gzip
import tracemalloc

import pandas as pd
import pytest

import envysim
from envysim import size_limits
from tests.support.files import market_of, refusal, workbook

LONG = "consumer,item,value\n" + "".join(f"c{n},i{n},1\n" for n in range(20))


def test_a_huge_file_is_not_opened(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(size_limits.FILE_BYTES + 1)
    tracemalloc.start()
    try:
        message = refusal(envysim.load_market, path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert "2,147,483,649 bytes is more than" in message and peak < 10**8


@pytest.mark.parametrize(
    "packed",
    [
        lambda: workbook(Data=[["id", "x"], *([f"c{n}", 1] for n in range(2_000))]),
        lambda: gzip.compress(b"id,x\n" + b"Ann,1\n" * 50_000),
        lambda: pd.DataFrame({"id": ["long name " * 100] * 500, "x": 1}).to_parquet(),
    ],
    ids=["xlsx", "gzip", "parquet"],
)
def test_the_unpacked_size_counts(packed, monkeypatch):
    data = packed()
    monkeypatch.setattr(size_limits, "FILE_BYTES", 2 * len(data))
    assert "bytes unpacked is more than" in refusal(market_of, data)


@pytest.mark.parametrize(
    ("ceiling", "found"),
    [("CONSUMERS", "20 consumers"), ("ITEMS", "20 items"), ("PAIRS", "21 rows")],
)
def test_each_ceiling_is_named(ceiling, found, monkeypatch):
    monkeypatch.setattr(size_limits, ceiling, 10)
    assert f"t.csv: {found} is more than the 10" in refusal(market_of, LONG)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("id,x,count\nAnn,1,1000000001\n", {}, "1,000,000,001 consumers"),
        ("id,x\nAnn,1\n", {"population": 10**9 + 1}, "at most 1,000,000,000"),
        ("id,x,count\nAnn,1e11,100\n", {}, "everyone's highest value"),
        ("x," * 200_000 + "\n1\n", {}, "200,001 columns"),
        ("x," * 5_000 + "\n" + "1\n" * 5_000, {}, "most have far fewer"),
        ("x," * 5_000 + "\n" * 5_000, {}, "most have far fewer"),
    ],
    ids=["count", "population", "total", "columns", "short rows", "blank rows"],
)
def test_a_small_file_cannot_ask_for_much(text, options, cause):
    assert cause in refusal(market_of, text, **options)
