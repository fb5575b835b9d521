import importlib
import json
import os
import pickle
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from envysim import InputError, MissingExtraError
from envysim.config import load_scenario
from envysim.experiments import executors
from envysim.experiments.design import Experiment
from envysim.experiments.work import pack
from tests.support.sweeps import RUNS, files_of, scenario_in, sweep_into

OWN_CODE = """
import os
import pickle
import time
from pathlib import Path

import envysim

COPIES = 1


def one_each(market, rng):
    return [COPIES] * len(market.items)


class Moody(envysim.ConsumerAgent):
    def choose(self, offer):
        return super().choose(offer) if self.random.random() < 0.7 else None


def trap(model):
    "In one run, a worker with TRAP set leaves its id there and hangs; only the first does."
    if (model.policy.name, model.replication, model.market.caps["bun"]) == ("own", 3, 1):
        raise LookupError("this run always fails")
    if os.getenv("TRAP") and (model.policy.name, model.replication) == ("own", 2):
        try:
            with Path(os.getenv("TRAP")).open("x") as file:
                file.write(f"{os.getpid()}\\n")
        except FileExistsError:
            return 0
        time.sleep(600)
    return 0
"""
POLICIES = {"fair": {"algorithm": "peel"}, "own": {"algorithm": "one-each"}}


def tables_of(folder):
    return {name: data for name, data in files_of(folder).items() if name != "progress.sqlite"}


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """A sweep of a user's own code, from a module that no worker can import, and its files."""
    folder = tmp_path_factory.mktemp("own")
    (folder / "my_agents.py").write_text(OWN_CODE)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        module = importlib.import_module("my_agents")
    code = {
        "consumer": module.Moody,
        "algorithms": {"one-each": module.one_each},
        "reporters": {"trap": module.trap},
    }
    scenario = scenario_in(folder, policies=POLICIES)
    assert len(sweep_into(folder / "alone", scenario, **code).failures) == 1
    yield scenario, code, tables_of(folder / "alone")
    del sys.modules["my_agents"]


@contextmanager
def killing_the_trapped(trap):
    """Kill the worker that falls into the trap. The list yielded then holds its id."""
    killed, over = [], threading.Event()

    def watch():
        while not killed and not over.wait(0.05):
            if trap.exists() and trap.read_text().endswith("\n"):
                killed.append(int(trap.read_text()))
                os.kill(killed[0], 9)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield killed
    finally:
        over.set()
        watcher.join()


@contextmanager
def dask(folder, *arguments):
    command = [sys.executable, "-m", "dask", *arguments, "--host=127.0.0.1", "--no-dashboard"]
    command.append("--dashboard-address=127.0.0.1:0")  # its health check listens even so
    folder.mkdir()
    environment = os.environ | {
        "TRAP": str(folder.parent / "trap"),
        "DASK_TEMPORARY_DIRECTORY": ".",
    }
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


def address_in(path, scheduler):
    while scheduler.poll() is None:
        try:
            return json.loads(path.read_text())["address"]
        except (OSError, ValueError):
            time.sleep(0.05)
    pytest.fail((path.parent / "log").read_text())


@pytest.mark.slow
def test_two_processes_give_the_same_bytes_though_one_is_killed(own, tmp_path, monkeypatch):
    scenario, code, alone = own
    monkeypatch.setenv("TRAP", str(tmp_path / "trap"))
    with killing_the_trapped(tmp_path / "trap") as killed:
        sweep_into(tmp_path / "out", scenario, workers=2, **code)
    assert killed
    assert tables_of(tmp_path / "out") == alone


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_bytes_though_a_worker_is_killed(own, tmp_path):
    if not os.getenv("CI"):
        pytest.importorskip("distributed")
    scenario, code, alone = own
    values = Path(scenario["market"]["valuations"])
    with ExitStack() as cluster:
        options = ("--port=0", "--scheduler-file=address.json")
        scheduler = cluster.enter_context(dask(tmp_path / "scheduler", "scheduler", *options))
        address = address_in(tmp_path / "scheduler" / "address.json", scheduler)
        workers = [
            cluster.enter_context(
                dask(tmp_path / name, "worker", address, "--no-nanny", "--nthreads=1")
            )
            for name in ("first", "second")
        ]
        killed = cluster.enter_context(killing_the_trapped(tmp_path / "trap"))

        def hide_the_input(state):
            if not state.done:
                cluster.callback(values.rename(values.with_suffix(".hidden")).rename, values)

        options = {"workers": None, "scheduler": address, "progress": hide_the_input}
        sweep_into(tmp_path / "out", scenario, **options, **code)
        assert [worker.pid for worker in workers if worker.poll() is not None] == killed != []
    assert tables_of(tmp_path / "out") == alone


def test_a_scheduler_that_does_not_answer_leaves_no_folder(home, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            sweep_into(tmp_path / "out", scenario_in(home), workers=None, scheduler=address)
    assert not (tmp_path / "out").exists()


def test_without_dask_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(MissingExtraError, match=r'pip install "\.\[cluster\]"'):
        executors.Cluster("unused")


def test_code_that_cannot_travel_is_refused_before_any_run(home):
    lock = threading.Lock()
    reporters = {"locked": lambda model: lock.locked()}
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        sweep_into(None, scenario_in(home), workers=2, reporters=reporters)
    assert len(sweep_into(None, scenario_in(home), reporters=reporters).runs) == RUNS


def test_a_parcel_holds_no_path_that_only_this_system_can_load(home):
    notes = home / "notes.txt"
    code = {"reporters": {"noted": lambda model: notes.exists()}}
    data = pack(Experiment(load_scenario(scenario_in(home)), code, True), []).data
    assert b"PosixPath" not in data and b"WindowsPath" not in data
    assert pickle.loads(data).extensions["reporters"]["noted"](None) is False
