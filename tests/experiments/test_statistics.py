import numpy as np
import pandas as pd
import pytest
from scipy import stats

from envysim.experiments.findings import findings
from envysim.experiments.responses import Factors
from envysim.experiments.statistics import contrast, intervals
from envysim.experiments.summaries import summarise
from tests.support.sweeps import runs_of


def paired(values, baseline):
    return contrast(np.array([values], float), np.array([baseline], float)).columns()


def test_rounds_of_one_run_count_as_one_draw():
    frame = pd.DataFrame(
        {"policy": "a", "replication": [1, 1, 2, 2, 3, 3], "x": [0, 2, 3, 5, 9, 11]}
    )
    row = intervals(frame, ["policy"], ["x"]).iloc[0]
    expected = stats.ttest_1samp([1, 4, 10], 0).confidence_interval()
    assert (row["replications"], row["x"]) == (3, 5)
    assert (row["x_low"], row["x_high"]) == pytest.approx(expected)


def test_a_paired_interval_is_the_paired_t_tests():
    ours, theirs = [105, 212, 54, 160], [100, 200, 50, 149]
    found = paired(ours, theirs)
    expected = stats.ttest_rel(ours, theirs).confidence_interval()
    assert (found["difference_low"], found["difference_high"]) == pytest.approx(expected)
    assert found["percent"] == pytest.approx(100 * (sum(ours) / sum(theirs) - 1))


def test_the_interval_of_a_percentage_covers_the_truth_19_times_in_20():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(300):
        base = rng.uniform(50, 150, 10)
        found = paired(1.06 * base + rng.normal(0, 2, 10), base)
        covered += found["percent_low"] <= 6 <= found["percent_high"]
    assert 0.92 <= covered / 300 <= 0.98


def test_a_run_without_its_partner_is_left_out():
    found = paired([11, 22, 500], [10, 20, np.nan])
    assert (found["replications"], found["difference"], found["percent"]) == (2, 1.5, 10)


def test_findings_give_the_paired_difference_in_words():
    runs = runs_of(
        [100, 200, 300, 106, 212.4, 318.2, 107, 211, 318],
        policy=["ud-c"] * 3 + ["search"] * 3 + ["exact"] * 3,
        replication=[1, 2, 3] * 3,
    )
    said = findings(runs, summarise(runs))
    assert said[1].startswith("“search” and “exact” cannot be told apart")
    assert said[2] == "“search” beats “ud-c” by 6.1% ± 0.2."
    assert said[3] == "Nobody is envious under any policy."


def test_the_findings_stay_short_with_many_policies():
    revenue = [120, 120, 100, 96, 80, 60, 48, 40]
    runs = runs_of(revenue * 2, policy=[*"abcdefgh"] * 2, replication=[1] * 8 + [2] * 8)
    envious = np.tile([0, 0, 0, 4, 1, 2, 9, 3], 2)
    runs = runs.assign(envy_violations=envious, envy_share=envious / 100)
    assert findings(runs, summarise(runs)) == [
        "“a” earns 120.0 in revenue a round.",
        "“a” and “b” earn the same.",
        "“a” beats “c” by 20.0%.",
        "“a” beats “d” by 25.0%.",
        "“a” beats “e” by 50.0%.",
        "“a” beats “f”, “g” and “h” by 100.0% to 200.0%.",
        "Nobody is envious under “a”, “b” or “c”.",
        "5 policies leave 1.0% to 9.0% of consumers envious: “e” the fewest, and “g” the most.",
    ]


def test_a_policy_gains_nothing_by_failing_at_the_poor_points():
    runs = runs_of([10, 100, 90], point=[1, 2, 2], policy=["good", "good", "frail"], replication=1)
    assert summarise(runs)["summary"]["revenue"].tolist() == [100, 90]


def test_the_effect_of_a_grids_key_holds_the_other_keys_equal():
    cells = [(a, b, r) for a in (1, 2) for b in (0, 1000) for r in (1, 2)]
    a, b, replication = map(np.array, zip(*cells, strict=True))
    runs = runs_of(
        10.0 * a + b * replication,
        point=2 * a + (b > 0),
        a=a,
        b=b,
        policy="p",
        replication=replication,
    )
    effects = summarise(runs, Factors(["a", "b"]))["effects"].set_index(["key", "measure"])
    row = effects.loc[("a", "revenue")]
    assert row[["difference_low", "difference", "difference_high"]].tolist() == [10, 10, 10]


def test_the_effect_of_a_sampled_key_is_read_off_a_fitted_plane():
    a, b = np.random.default_rng(0).uniform(0, 2, (2, 8))
    runs = runs_of(50 + 3 * a - 7 * b, point=range(8), a=a, b=b, policy="p", replication=1)
    ranges = {key: {"low": 0, "high": 2} for key in "ab"}
    effects = summarise(runs, Factors(["a", "b"], ranges))["effects"].query("measure == 'revenue'")
    assert effects["difference"].tolist() == pytest.approx([6, -14])


def test_one_replication_gives_a_lead_in_percent():
    runs = runs_of([758.25, 716], policy=["weekly", "monthly"], replication=1)
    tables = summarise(runs)
    assert "“weekly” beats “monthly” by 5.9%." in findings(runs, tables)
    assert tables["comparisons"]["percent"][0] == pytest.approx(5.9, abs=0.01)


def test_all_comparisons_at_once_equal_each_by_itself():
    rng = np.random.default_rng(0)
    keys = pd.MultiIndex.from_product([[1, 2, 3], [*"abc"], [1, 2, 3, 4]])
    runs = runs_of(
        rng.uniform(1, 9, 36), **keys.to_frame(False, ["point", "policy", "replication"])
    )
    runs = runs.sample(30, random_state=0)
    wide = runs.pivot(index=["point", "replication"], columns="policy", values="revenue")
    rows = summarise(runs)["comparisons"].query("measure == 'revenue'")
    assert len(rows) == 6
    for row in rows.itertuples():
        draws = wide[[row.policy, row.baseline]].dropna().groupby("replication").mean()
        expected = stats.ttest_rel(*draws.to_numpy().T).confidence_interval()
        assert (row.difference_low, row.difference_high) == pytest.approx(expected, abs=1e-6)
