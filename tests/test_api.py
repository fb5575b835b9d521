import hashlib
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import envysim
from envysim import InputError, load_results, run, size_limits, sweep
from tests.support.sweeps import RUNS, VALUES, files_of, scenario_in, sweep_into

FORMAT_1 = Path(__file__).parent / "experiments" / "format-1"
TABLES = ("rounds", "items", "resources", "runs", "summary", "comparisons", "points", "effects")


@pytest.fixture
def plain(tmp_path):
    return scenario_in(tmp_path, sweep=None)


def test_a_run_writes_a_results_folder_and_report_rebuilds_the_same_bytes(plain, tmp_path):
    results = run(plain, out=tmp_path / "new" / "out")
    written = files_of(results.folder)
    tables = {f"{name}.csv" for name in ("rounds", "items", "resources", "summary", "comparisons")}
    assert {name for name in written if "/" not in name} == {
        *tables,
        "manifest.json",
        "report.html",
    }
    assert written["rounds.csv"].startswith(
        b"policy,replication,round,revenue,cost,profit,welfare,consumer_surplus,envy_violations,"
        b"produced,sold,"
    )
    manifest = json.loads(written["manifest.json"])
    assert (manifest["format"], manifest["seeds"]["seed"]) == (1, 4)
    assert manifest["versions"]["envysim"] == envysim.__version__
    assert manifest["scenario"]["simulation"]["ties"] == "seller"
    assert list(manifest["inputs"].values()) == [hashlib.sha256(VALUES.encode()).hexdigest()]

    shutil.rmtree(results.folder / "charts")
    (results.folder / "report.html").unlink()
    assert envysim.report(results.folder) == results.folder / "report.html"
    assert files_of(results.folder) == written


def test_the_same_seed_gives_the_same_bytes_and_another_does_not(plain, tmp_path):
    reseeded = plain | {"simulation": plain["simulation"] | {"seed": 5}}
    first, second, third = (
        files_of(sweep_into(tmp_path / name, scenario).folder)
        for name, scenario in (("a", plain), ("b", plain), ("c", reseeded))
    )
    assert first == second
    assert first["rounds.csv"] != third["rounds.csv"]


def test_results_in_memory_equal_those_in_a_folder(tmp_path):
    scenario = scenario_in(tmp_path)
    held, stored = sweep(scenario, workers=1), sweep_into(tmp_path / "out", scenario)
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(held, name), getattr(stored, name))
    assert (held.manifest, held.findings) == (stored.manifest, stored.findings)


def test_a_point_of_a_sweep_is_the_run_of_its_scenario(plain, tmp_path):
    swept = sweep(scenario_in(tmp_path), workers=1)
    plain["market"]["caps"] = 2
    alone, point = run(plain), swept.at(2)
    for name in ("rounds", "items", "runs", "summary", "comparisons"):
        pd.testing.assert_frame_equal(getattr(point, name), getattr(alone, name), atol=1e-6)
    assert point.findings == alone.findings
    assert list(swept.runs)[:5] == ["point", "market.caps", "policy", "replication", "revenue"]
    with pytest.raises(InputError, match="unknown point 3"):
        swept.at(3)


def test_points_share_their_random_numbers(tmp_path):
    results = sweep(scenario_in(tmp_path, sweep={"grid": {"params.idle": [1, 2]}}), workers=1)
    assert results.at(1).rounds.equals(results.at(2).rounds)
    assert results.runs["revenue"].nunique() == RUNS / 2
    assert "Moving params.idle from 1 to 2 leaves revenue unchanged." in results.findings


def test_any_key_can_be_swept(tmp_path):
    grid = {
        "policies.fair.belief": ["perfect", {"kind": "noisy", "sigma": 0.2}],
        "simulation.regret": [False, True],
    }
    ranges = {"params.loyalty": [0, 1]}
    scenario = scenario_in(tmp_path, sweep={"grid": grid, "ranges": ranges, "points": 2})
    scenario |= {"simulation": {"rounds": 1, "replications": 1}, "dynamics": {}}
    results = sweep(scenario, workers=1, reporters={"seen": lambda model: model.params["loyalty"]})
    runs = results.runs
    assert runs["seen"].tolist() == runs["params.loyalty"].tolist()
    assert set(runs["policies.fair.belief"]) == {"perfect", '{"kind": "noisy", "sigma": 0.2}'}
    assert results.rounds["regret"].notna().tolist() == runs["simulation.regret"].tolist()
    assert results.rounds["seen"].tolist() == runs["seen"].tolist()


def one_copy_at_most(made):
    return sum(made.values()) <= 1


class OneBun(envysim.Oracle):
    def max_welfare(self, market):
        return {"bun": 1}


@pytest.mark.slow
def test_a_users_constraint_holds_in_workers_and_a_changed_one_is_noticed(tmp_path):
    table = {"grid": {"market.caps": [1, 2]}, "optimum": True}
    scenario, out = scenario_in(tmp_path, sweep=table, dynamics={}), tmp_path / "out"
    rule = envysim.Custom("van", one_copy_at_most)
    results = sweep_into(out, scenario, workers=2, constraints=[rule])
    assert (set(results.rounds["produced"]), set(results.runs["optimum"])) == ({1}, {9})
    assert results.manifest["code"]["constraints"]["names"] == ["van"]
    assert sweep_into(out, scenario, constraints=[rule]).runs.equals(results.runs)
    wider = envysim.Custom("van", lambda made: sum(made.values()) <= 2)
    with pytest.raises(InputError, match="constraints= has changed"):
        sweep_into(out, scenario, constraints=[wider])


def test_a_users_oracle_answers_in_a_run_and_not_in_the_next(plain):
    changes = {"policies": {"most": {"algorithm": "max-weq"}}, "dynamics": {}}
    scenario = envysim.load_scenario(plain | changes)
    assert set(run(scenario, oracle=OneBun()).rounds["revenue"]) == {5}
    assert set(run(scenario).rounds["produced"]) == {2}


def test_an_algorithm_that_no_policy_uses_is_noted(plain):
    plain["policies"] = {"own": {"algorithm": "used"}}
    algorithms = dict.fromkeys(["used", "idle"], lambda market, rng: {"bun": 1})
    (note,) = run(plain, algorithms=algorithms).notes
    assert note.startswith("No policy uses your algorithm 'idle'")


def test_what_a_scenario_cannot_hold_is_told_where_to_go(plain):
    with pytest.raises(InputError, match=r"MarketModel\(market\)"):
        run(envysim.load_market(plain))
    with pytest.raises(InputError, match="pass algorithms="):
        run(plain | {"policies": {"own": {"algorithm": envysim.peel}}})


@pytest.mark.parametrize(
    ("people", "message"), [(1e12, f"at most {size_limits.PEOPLE:,}\\."), (7.5, "Round it")]
)
def test_a_bad_population_is_told_what_would_do(plain, people, message):
    with pytest.raises(InputError, match=message):
        envysim.load_market(plain, population=people)


def test_none_in_params_reaches_the_agents_and_the_report(plain, tmp_path):
    plain["params"] = {"idle": None}
    reporters = {"unset": lambda model: model.params["idle"] is None}
    results = run(plain, out=tmp_path / "out", reporters=reporters)
    assert results.rounds["unset"].all()
    assert "scenario.json" in (results.folder / "report.html").read_text("utf-8")


def test_shares_of_the_optimum_come_on_request(tmp_path):
    table = {"grid": {"market.caps": [1, 2], "policies.cheap.margin": [0, 0.5]}, "optimum": True}
    scenario = scenario_in(tmp_path, sweep=table, dynamics={})
    scenario["simulation"]["replications"] = 2
    runs = sweep(scenario, workers=1).runs
    assert runs.groupby("market.caps")["optimum"].unique().explode().tolist() == [12, 22]
    assert runs["proved"].all()
    assert runs["share_of_optimum"].tolist() == pytest.approx(
        runs["profit"] / runs["optimum"], abs=1e-6
    )
    fair = runs[runs["policy"] == "fair"]
    assert (fair["share_of_optimum"] >= 1 / fair["guarantee"]).all()


def test_every_point_is_checked_before_the_first_run(tmp_path):
    scenario, states = scenario_in(tmp_path, sweep={"grid": {"market.caps": [1, 2, -3]}}), []
    with pytest.raises(InputError, match=r"At point 3 of the sweep: market\.caps = -3"):
        sweep(scenario, out=tmp_path / "out", progress=states.append)
    assert states == []
    assert not (tmp_path / "out").exists()


def test_a_misspelt_policy_is_not_added_in_silence(tmp_path):
    with pytest.raises(InputError, match=r"unknown policy 'chep'\. Did you mean 'cheap'"):
        sweep(scenario_in(tmp_path, sweep={"grid": {"policies.chep.margin": [0, 0.1]}}))


def test_a_sweep_whose_runs_all_fail_still_reports(tmp_path):
    results = sweep(
        scenario_in(tmp_path), out=tmp_path / "out", workers=1, reporters={"x": lambda _: 1 / 0}
    )
    assert (len(results.failures), len(results.runs), len(results.rounds)) == (RUNS, 0, 0)
    assert "ZeroDivisionError" in (tmp_path / "out" / "report.html").read_text()


def test_a_run_that_fails_leaves_nothing_and_keeps_the_old_results(plain, tmp_path):
    reporters = {"late": lambda model: 1 / (model.replication - 3)}
    before = files_of(sweep_into(tmp_path / "old", plain).folder)
    for out in (tmp_path / "new" / "out", tmp_path / "old"):
        with pytest.raises(ZeroDivisionError):
            run(plain, out=out, overwrite=True, reporters=reporters)
    assert not (tmp_path / "new").exists()
    assert files_of(tmp_path / "old") == before


def test_results_are_replaced_only_on_request_and_other_files_stay(plain, tmp_path):
    out = tmp_path / "out"
    old = sweep_into(out, scenario_in(tmp_path))
    (out / "notes.txt").write_text("mine")
    before = files_of(out)
    with pytest.raises(InputError, match="already holds results"):
        run(plain, out=out)
    assert files_of(out) == before
    sweep_into(out, plain, overwrite=True)
    fresh = files_of(sweep_into(tmp_path / "fresh", plain).folder)
    assert files_of(out) == fresh | {"notes.txt": b"mine"}
    with pytest.raises(InputError, match="changed since it was opened"):
        _ = old.rounds


def test_a_folder_of_other_files_is_never_written_to(plain, tmp_path):
    with pytest.raises(InputError, match=r"not envysim's results, such as 'values\.csv'"):
        run(plain, out=tmp_path, overwrite=True)
    with pytest.raises(InputError, match="is a file"):
        run(plain, out=tmp_path / "values.csv" / "out")
    assert list(files_of(tmp_path)) == ["values.csv"]


def test_names_come_back_as_the_text_they_were(tmp_path):
    names = ["007", "=1+1", "'=x", "NA", 'a,"b"\nc', "-3", "true", "ü"]
    pd.DataFrame([range(1, 9)], columns=names).assign(segment="1e3").to_csv(
        tmp_path / "values.csv", index=False
    )
    scenario = scenario_in(
        tmp_path, sweep=None, policies={name: {"algorithm": "peel"} for name in names}
    )
    scenario["simulation"] = {"rounds": 1, "replications": 1, "record_consumers": True}
    scenario["market"]["table"] = {"layout": "wide"}
    results = sweep_into(tmp_path / "out", scenario, reporters={"@who": lambda model: "=me"})
    assert results.summary["policy"].tolist() == list(results.policies) == names
    assert results.items["item"].tolist()[:8] == list(envysim.load_market(scenario).items)
    assert set(results.segments["segment"]) == {"1e3"}
    assert (set(results.consumers["consumer"]), set(results.rounds["@who"])) == ({"1"}, {"=me"})
    assert b"\n=" not in files_of(results.folder)["rounds.csv"]


def test_progress_counts_the_runs_and_estimates_the_time_left(tmp_path):
    states = []
    sweep(scenario_in(tmp_path), workers=1, progress=states.append)
    assert [state.done for state in states] == [step / 2 for step in range(2 * RUNS + 1)]
    assert {state.total for state in states} == {RUNS}
    assert states[5].seconds_left > states[-1].seconds_left == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"workers": 0}, "workers must be"),
        ({"workers": 2, "scheduler": "unused"}, "its own workers"),
        ({"consumers": object}, "Did you mean 'consumer'"),
        ({"consumer": object}, "subclass of ConsumerAgent"),
        ({"reporters": {"gain": len}}, "summaries use that name"),
        ({"out": 3}, "folder's path"),
        ({"constraints": [len]}, "is not a constraint"),
        ({"constraints": envysim.Group("cold", 1, ["tort"])}, "Did you mean 'tart'"),
        ({"oracle": envysim.Oracle()}, "answers no question"),
    ],
)
def test_bad_arguments_are_named(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        sweep(scenario_in(tmp_path), **arguments)


def test_a_sweep_needs_its_table(plain):
    with pytest.raises(InputError, match="nothing to sweep"):
        sweep(plain)


def test_a_run_stored_in_format_1_opens_and_reports(tmp_path):
    """Never make these folders again: they stand for those that users have kept."""
    results = load_results(FORMAT_1 / "run")
    assert (results.policies, results.objective) == (("fair", "=cheap"), "profit")
    assert results.rounds["revenue"].tolist()[:2] == [12, 12]
    assert results.items["item"].tolist()[:2] == ["tart", "007"]
    assert set(results.segments["segment"]) == {"town", "country"}
    assert results.resources["limit"].tolist() == [3] * 8
    assert results.findings[0] == "“fair” earns the most: 11.00 in profit a round."
    page = envysim.report(shutil.copytree(FORMAT_1 / "run", tmp_path / "run"))
    assert results.findings[0] in page.read_text("utf-8")


def test_a_sweep_stored_in_format_1_opens():
    results = load_results(FORMAT_1 / "sweep")
    assert (results.swept, len(results.runs)) == (("market.resources.oven.limit",), 7)
    assert results.failures["error"].tolist() == ["RuntimeError: the oven is cold"]
    assert results.at(2).summary["revenue"].tolist()[0] == 12
    assert results.runs["optimum"].tolist() == [8] * 3 + [11] * 4
    assert "Moving market.resources.oven.limit from 2 to 3 raises" in " ".join(results.findings)
    assert all(len(getattr(results, name)) for name in TABLES)


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("manifest.json", None, "has no manifest"),
        ("manifest.json", "{", "cannot be read"),
        ("manifest.json", "[]", "is not envysim's"),
        ("manifest.json", '{"format": 1}', "'kind' is missing"),
        ("manifest.json", '{"format": 2}', "Install a newer envysim"),
        ("summary.csv", None, r"summary\.csv cannot be read"),
        ("summary.csv", "", r"summary\.csv cannot be read"),
        ("summary.csv", "a;b\n1;2\n", r"summary\.csv cannot be read"),
        ("summary.csv", "policy,cost\nfair,none\n", r"summary\.csv cannot be read"),
    ],
)
def test_a_damaged_folder_is_named(tmp_path, file, text, message):
    folder = shutil.copytree(FORMAT_1 / "run", tmp_path / "run")
    (folder / file).unlink()
    if text is not None:
        (folder / file).write_text(text)
    with pytest.raises(InputError, match=message):
        envysim.report(folder)
