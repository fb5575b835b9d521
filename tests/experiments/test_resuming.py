import errno
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

from envysim import ConsumerAgent, EnvysimError, InputError, load_results
from envysim.experiments import assembly
from tests.support.sweeps import RUNS, VALUES, files_of, scenario_in, sweep_into

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


@contextmanager
def driver(home, out, *arguments):
    """The small sweep in a process group of its own, as a terminal would start it."""
    command = [sys.executable, "-m", "tests.support.sweeps", home, out, *map(str, arguments)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    root = Path(__file__).parents[2]
    with subprocess.Popen(command, cwd=root, text=True, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for_five_runs(process):
    assert "5\n" in process.stdout, process.stderr.read()


def resume(out, scenario, **code):
    """Run the sweep again, and return how many runs it found stored."""
    states = []
    sweep_into(out, scenario, progress=states.append, **code)
    return states[-1].resumed


def stop_after(runs):
    def listener(state):
        if state.done == runs:
            raise KeyboardInterrupt

    return listener


def interrupted(out, scenario, **code):
    with pytest.raises(KeyboardInterrupt):
        sweep_into(out, scenario, progress=stop_after(2), **code)


@posix_only
@pytest.mark.slow
def test_a_folder_is_locked_until_its_sweep_is_killed_and_then_resumes(home, unbroken, tmp_path):
    with driver(home, tmp_path, 1) as process:
        wait_for_five_runs(process)
        for scenario in (scenario_in(home), scenario_in(home, sweep=None)):
            with pytest.raises(InputError, match="is writing to this folder"):
                sweep_into(tmp_path, scenario, overwrite=True)
        process.send_signal(signal.SIGKILL)
        assert process.wait() == -signal.SIGKILL
    with pytest.raises(InputError, match=f"unfinished sweep. 5 of its {RUNS} runs.* --out"):
        load_results(tmp_path)
    assert resume(tmp_path, scenario_in(home)) == 5
    assert files_of(tmp_path) == unbroken


@posix_only
@pytest.mark.slow
def test_ctrl_c_ends_the_workers_quietly_and_the_sweep_resumes(home, unbroken, tmp_path):
    with driver(home, tmp_path, 2) as process:
        wait_for_five_runs(process)
        os.killpg(process.pid, signal.SIGINT)
        # The pipe closes only when the workers, who share it, have ended too.
        assert process.stderr.read() == "KeyboardInterrupt()\n"
    assert resume(tmp_path, scenario_in(home)) == 5
    assert files_of(tmp_path) == unbroken


@pytest.mark.slow
@posix_only
def test_a_sweep_resumes_after_the_disk_fills_up(home, unbroken, tmp_path):
    with driver(home, tmp_path, 1, 150_000) as process:
        _, complaint = process.communicate()
    assert "The disk may be full" in complaint
    assert 0 < resume(tmp_path, scenario_in(home)) < RUNS
    assert files_of(tmp_path) == unbroken


def test_no_run_is_lost_if_the_disk_fills_up_under_the_tables(
    home, unbroken, tmp_path, monkeypatch
):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(assembly, "manifest_bytes", full)
        with pytest.raises(EnvysimError, match=r"No space left.*resumes"):
            sweep_into(tmp_path, scenario_in(home))
    assert list(files_of(tmp_path)) == ["progress.sqlite"]
    assert resume(tmp_path, scenario_in(home)) == RUNS
    assert files_of(tmp_path) == unbroken


def test_a_finished_sweep_is_left_as_it_is(home, unbroken):
    written = (home / "unbroken" / "runs.csv").stat().st_mtime_ns
    assert resume(home / "unbroken", scenario_in(home)) == RUNS
    with pytest.raises(InputError, match=r"changed at dynamics\.drift"):
        sweep_into(home / "unbroken", scenario_in(home, dynamics={"drift": 0.2}))
    assert (home / "unbroken" / "runs.csv").stat().st_mtime_ns == written
    assert files_of(home / "unbroken") == unbroken


def test_a_finished_sweep_that_lost_a_table_is_made_again(home, unbroken, tmp_path):
    folder = shutil.copytree(home / "unbroken", tmp_path / "copy")
    (folder / "runs.csv").unlink()
    assert resume(folder, scenario_in(home)) == 0
    assert files_of(folder) == unbroken


def test_a_changed_scenario_is_never_mixed_in(home, unbroken, tmp_path):
    changed = scenario_in(home, sweep={"grid": {"market.caps": [2, 1]}})
    interrupted(tmp_path, changed)
    with pytest.raises(InputError, match=r"changed at sweep\.grid.*--overwrite"):
        sweep_into(tmp_path, scenario_in(home))
    with pytest.raises(InputError, match="another order"):
        sweep_into(tmp_path, changed | {"policies": dict(reversed(changed["policies"].items()))})
    with pytest.raises(InputError, match="unfinished sweep"):
        sweep_into(tmp_path, scenario_in(home, sweep=None))
    sweep_into(tmp_path, scenario_in(home), overwrite=True)
    assert files_of(tmp_path) == unbroken


def test_a_changed_file_is_noticed_even_if_only_one_point_reads_it(tmp_path):
    other = tmp_path / "other.csv"
    other.write_text(VALUES)
    files = [str(tmp_path / "values.csv"), str(other)]
    scenario = scenario_in(tmp_path, sweep={"grid": {"market.valuations": files}})
    interrupted(tmp_path / "out", scenario)
    other.write_text(VALUES.replace("9", "7"))
    with pytest.raises(InputError, match=r"other\.csv has changed"):
        sweep_into(tmp_path / "out", scenario)


def test_a_file_that_is_edited_in_mid_sweep_is_not_mixed_in(unbroken, tmp_path):
    def edit(state):
        (tmp_path / "values.csv").write_text(VALUES.replace("9", "90"))

    sweep_into(tmp_path / "out", scenario_in(tmp_path), progress=edit)
    assert (tmp_path / "out" / "rounds.csv").read_bytes() == unbroken["rounds.csv"]


def test_a_changed_class_is_noticed(home, tmp_path):
    def thrifty(most):
        class Thrifty(ConsumerAgent):
            def choose(self, offer):
                return super().choose(offer) if self.model.round <= most else None

        return Thrifty

    interrupted(tmp_path, scenario_in(home), consumer=thrifty(1))
    for code in ({"consumer": thrifty(2)}, {}):
        with pytest.raises(InputError, match="code given as consumer= has changed"):
            sweep_into(tmp_path, scenario_in(home), **code)
    assert resume(tmp_path, scenario_in(home), consumer=thrifty(1)) == 2


def test_a_change_deep_in_a_parameter_is_noticed(home, tmp_path):
    weights = pd.Series(range(1000))
    interrupted(tmp_path, scenario_in(home, params={"weights": weights}))
    weights[500] = 0
    with pytest.raises(InputError, match=r"changed at params\.weights"):
        sweep_into(tmp_path, scenario_in(home, params={"weights": weights}))


def test_failed_runs_are_recorded_and_only_they_are_tried_again(home, tmp_path, monkeypatch):
    def flaky(model):
        if model.replication == 2 and os.getenv("FLAKY"):
            raise ZeroDivisionError("no luck")
        return 1

    monkeypatch.setenv("FLAKY", "1")
    results = sweep_into(tmp_path, scenario_in(home), reporters={"luck": flaky})
    assert results.failures["error"].tolist() == ["ZeroDivisionError: no luck"] * 4
    assert results.failures["market.caps"].tolist() == [1, 1, 2, 2]
    assert results.failures["traceback"].str.endswith("flaky").all()
    assert set(results.runs["replication"]) == set(results.rounds["replication"]) == {1, 3}
    assert results.findings[0].startswith("4 runs failed")

    monkeypatch.delenv("FLAKY")
    assert resume(tmp_path, scenario_in(home), reporters={"luck": flaky}) == RUNS - 4
    assert load_results(tmp_path).failures.empty
    assert not (tmp_path / "progress.sqlite").exists()


def test_a_damaged_store_is_named(home, tmp_path):
    (tmp_path / "progress.sqlite").write_bytes(b"not a database" * 100)
    with pytest.raises(InputError, match=r"progress\.sqlite is damaged"):
        sweep_into(tmp_path, scenario_in(home))
