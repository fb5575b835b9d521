"""A sweep's findings and Sobol indices, on functions whose truth is known."""

import re

import numpy as np
import pandas as pd
import pytest

from envysim.config.sweep import SweepSection
from envysim.experiments.findings import findings
from envysim.experiments.responses import Factors, fitted, response_of
from envysim.experiments.sensitivity import sobol_table
from envysim.experiments.summaries import summarise
from envysim.experiments.sweep_findings import _effect
from envysim.views.charts import sweeps
from tests.support.sweeps import runs_of

CLAIM = re.compile("raises|lowers|peaks|is lowest|is highest")
TWO = {"a": [0, 1], "idle": [0, 1]}
SHAPES = {
    "saturating": lambda a: 500 * (1 - np.exp(-5 * a)),
    "cliff": lambda a: 100 + 400 * (a > 0.37),
    "spike": lambda a: 100 + 400 * np.exp(-(((a - 0.3) / 0.05) ** 2)),
}


def swept(revenue, seed=0, replications=3, noise=0.0, **table):
    """The runs of a sweep's real design. Each replication scales all its points alike."""
    section, rng = SweepSection.checked(table), np.random.default_rng(seed)
    points = pd.DataFrame(section.design(seed))
    rows = points.loc[points.index.repeat(replications)]
    replication = np.tile(np.arange(replications), len(points))
    values = revenue(rows).to_numpy(float) * rng.normal(1, 0.01, replications)[replication]
    runs = runs_of(
        values + rng.normal(0, noise, len(rows)),
        point=rows.index + 1,
        **{key: rows[key].to_numpy() for key in rows},
        policy="p",
        replication=replication + 1,
    )
    ranges = {key: span.model_dump() for key, span in section.ranges.items()}
    return runs, Factors(section.keys, ranges, section.points if section.sensitivity else 0)


def said(revenue, **table):
    runs, factors = swept(revenue, **table)
    return " ".join(findings(runs, summarise(runs, factors), factors))


def about(key, runs, factors):
    return _effect(key, {"p": response_of(runs, "revenue", key, factors)}, "revenue")


@pytest.mark.parametrize(
    ("shape", "table", "tries"),
    [
        ("cliff", {}, 100),
        pytest.param("saturating", {"points": 8}, 300, marks=pytest.mark.slow),
        pytest.param("cliff", {"method": "sobol"}, 300, marks=pytest.mark.slow),
        pytest.param("spike", {"method": "sobol"}, 300, marks=pytest.mark.slow),
        pytest.param("spike", {"points": 64, "noise": 20}, 200, marks=pytest.mark.slow),
    ],
)
def test_an_idle_key_is_flagged_no_more_than_one_time_in_twenty(shape, table, tries):
    claims = intervals = found = 0
    for seed in range(tries):
        runs, factors = swept(lambda p: SHAPES[shape](p.a), seed, ranges=TWO, **table)
        claims += bool(CLAIM.search(about("idle", runs, factors)))
        intervals += fitted(runs, "revenue", "idle", factors).change(0, -1).is_clear
        found += bool(CLAIM.search(about("a", runs, factors)))
    assert max(claims, intervals) <= 0.05 * tries
    assert table.get("points", 16) < (64 if shape == "spike" else 16) or found >= 0.8 * tries


def test_noise_among_a_grids_values_is_flagged_no_more_than_one_time_in_twenty():
    tries = (swept(lambda p: 0 * p.a + 90, n, noise=5, grid={"a": [*range(8)]}) for n in range(150))
    assert sum(bool(CLAIM.search(about("a", *each))) for each in tries) <= 0.05 * 150


@pytest.mark.parametrize("ranges", [{"a": [0, 1]}, TWO])
@pytest.mark.parametrize("power", [1, 2])
def test_a_hump_peaks_and_is_not_said_to_rise(ranges, power):
    for seed in range(10):
        runs, factors = swept(lambda p: 400 * p.a**power * (1 - p.a), seed, ranges=ranges)
        peak = re.search(r"peaks (?:at|near) a = ([\d.]+\d)", about("a", runs, factors))
        assert float(peak[1]) == pytest.approx(power / (power + 1), abs=0.06)
        assert not fitted(runs, "revenue", "a", factors).change(0, -1).is_clear


def test_the_chart_of_an_idle_key_has_room_for_a_flat_line():
    for seed in range(5):
        runs, factors = swept(lambda p: SHAPES["cliff"](p.a), seed, ranges=TWO)
        curve = sweeps.fitted_means(runs, "idle", ["revenue"], factors)
        assert curve["revenue_low"].max() < curve["revenue_high"].min()


def test_the_best_value_inside_a_grid_is_named():
    earned = {0.2: 60, 0.0: 80, 0.03: 100, 0.1: 90}
    words = said(lambda p: p.margin.map(earned), grid={"margin": list(earned)})
    assert re.search(r"peaks at margin = 0.03: .*25.0% above that at 0 and 66.7% above", words)


def test_the_best_of_some_named_values_is_named():
    earned = {"poor": 50, "fine": 100, "fair": 80}
    words = said(lambda p: p.kind.map(earned), grid={"kind": list(earned)})
    assert re.search("highest with kind = “fine”: .* 25.0% above “fair” and 100.0% above", words)


@pytest.mark.parametrize(
    ("high", "expected"),
    [
        ([1400, 1444, 1488], "raises .* by 1,383 ± 267, from 61.00 to 1,444"),
        ([300, 1444, 2588], "between 61.00 at 1 and 1,444 at 2"),
    ],
)
def test_a_great_rise_from_an_unsure_base_is_not_called_no_effect(high, expected):
    keys = {"point": [1] * 3 + [2] * 3, "a": [1] * 3 + [2] * 3, "replication": [1, 2, 3] * 2}
    runs, factors = runs_of([130, 49, 4, *high], policy="p", **keys), Factors(["a"])
    assert re.search(expected, " ".join(findings(runs, summarise(runs, factors), factors)))


def test_a_table_shows_an_effect_only_where_rows_differ_in_that_key_alone():
    rows = [(1, 1, 1), (2, 1, 1), (2, 5, 3)]
    points = [dict(zip("abc", row, strict=True)) for row in rows]
    words = said(lambda p: 10 * p.a + p.b, points=points)
    assert "Moving a from 1 to 2 raises the revenue of “p” by 90.9%" in words
    assert "cannot show what b or c does" in words
    assert "earns most at point 3 (a = 2, b = 5, c = 3)" in words


def ishigami(p):
    return 20 + np.sin(p.a) + 7 * np.sin(p.b) ** 2 + 0.1 * p.c**4 * np.sin(p.a)


CUBE = {"ranges": {key: [-np.pi, np.pi] for key in ("a", "b", "c", "idle")}, "sensitivity": True}
# Of that function, by integration: the variance due to a, to b, and to a and c together.
PARTS = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
TRUTH = {
    "first_order": np.array([PARTS[0], PARTS[1], 0, 0]) / sum(PARTS),
    "total_order": np.array([PARTS[0] + PARTS[2], PARTS[1], PARTS[2], 0]) / sum(PARTS),
}


def test_sobol_indices_match_those_of_the_ishigami_function():
    runs, factors = swept(ishigami, replications=2, points=1024, **CUBE)
    table = sobol_table(runs, factors, ["revenue", "envy_violations"]).set_index("measure")
    for order, truth in TRUTH.items():
        assert table.loc["revenue", order].to_numpy() == pytest.approx(truth, abs=0.02)
        assert not table.loc["envy_violations", order].any()


def test_the_intervals_of_sobol_indices_hold_the_truth():
    covered = []
    for seed in range(30):
        table = sobol_table(*swept(ishigami, seed, **CUBE), ["revenue"])[:3]
        for order, truth in TRUTH.items():
            low, high = table[f"{order}_low"], table[f"{order}_high"]
            covered += list((low <= truth[:3]) & (truth[:3] <= high))
            assert (high - low).median() < 0.8
    assert np.mean(covered) >= 0.92


def test_the_findings_give_the_indices_and_prove_a_key_idle():
    words = said(ishigami, **CUBE)
    assert re.search(r"Moving idle from .* leaves revenue unchanged.*total Sobol index", words)


def two_policies(earnings):
    """Runs over a key `a`, from each policy's earnings at each of its values."""
    rows = [
        {"policy": name, "point": a, "a": a, "replication": n, "earned": earned}
        for name, own in earnings.items()
        for a, earned in enumerate(own, 1)
        for n in (1, 2)
    ]
    keys = pd.DataFrame(rows).to_dict("list")
    runs, factors = runs_of(keys.pop("earned"), **keys), Factors(["a"])
    return " ".join(findings(runs, summarise(runs, factors), factors))


def test_the_best_setting_may_be_that_of_a_policy_that_is_worse_on_average():
    words = two_policies({"hold": [450, 450, 450], "cut": [200, 464, 450]})
    assert re.search(r"“cut” earns most at point 2 \(a = 2\): 464.0.* by 3.1%", words)
    assert "“hold” leads at 1, “cut” leads at 1 and the best tie at 1" in words


def test_too_few_replications_are_not_called_no_effect():
    keys = {"point": [1, 1, 2, 2], "a": [1, 1, 2, 2], "replication": [1, 2] * 2}
    runs = runs_of([100, 100, 104, 112], policy="p", **keys)
    words = about("a", runs, Factors(["a"]))
    assert "2 replications cannot tell" in words
    assert "no effect" not in words
