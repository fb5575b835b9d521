import runpy
from pathlib import Path

import pandas as pd
import pytest

import envysim
from envysim.config import load_scenario

SCENARIOS = Path(__file__).parents[2] / "scenarios"


@pytest.fixture(scope="module")
def study():
    return runpy.run_path(str(SCENARIOS / "study" / "study.py"))


@pytest.mark.slow
def test_the_study_sets_shares_against_guarantees_on_every_axis(
    study, tmp_path, monkeypatch, capsys
):
    for axis in study["AXES"]:
        del axis.values[1:]
    monkeypatch.setattr("envysim.api._write_report", lambda results, folder: None)
    monkeypatch.setattr("sys.argv", ["study.py", "--markets=1", "--workers=1", f"--out={tmp_path}"])
    study["main"]()

    table = pd.read_csv(tmp_path / "study.csv")
    assert table["setting"].unique().tolist() == ["consumers", "k", "f", "tightness"]
    assert (len(table), set(table["replications"])) == (4 * 8, {1})
    assert table["share"].between(0, 1).all()
    certain = table[~table["policy"].isin(["ud-bss", "ud-bf", "max-weq"])]
    assert (certain["worst"] >= certain["promised"]).all()
    assert certain["short_of_promise"].sum() == 0
    assert (tmp_path / "study.png").read_bytes().startswith(b"\x89PNG")
    assert "ud-bf-det" in capsys.readouterr().out


def test_the_example_sweep_runs():
    smaller = {"simulation.replications": 1, "sweep.grid": {"market.generator.interests": [1, 3]}}
    results = envysim.sweep(load_scenario(SCENARIOS / "capacity", smaller), workers=1)
    profit = results.runs.pivot(index="point", columns="policy", values="profit")
    assert results.failures.empty
    assert (profit["search"] >= profit["ud-c"]).all()
