"""Nothing in a results folder is lost: neither a user's files nor the earlier results."""

import shutil
import sqlite3
from base64 import b64encode
from contextlib import closing, suppress
from pathlib import Path

import pytest

from envysim import EnvysimError, InputError, load_results
from envysim.experiments.folder import restore, staged, staged_report
from envysim.experiments.ownership import signed
from tests.support.faults import each_fault, failing, held_open
from tests.support.sweeps import RUNS, VALUES, files_of, scenario_in, sweep_into

FORMAT_1 = Path(__file__).parent / "format-1"
PNG = b"\x89PNG and so on, to the closing chunk"


def add_report(folder, *charts):
    (folder / "charts").mkdir(exist_ok=True)
    for name in ("report.html", *(f"charts/{chart}.png" for chart in charts)):
        (folder / name).write_bytes(signed(name, PNG + str(charts).encode()))


@pytest.fixture(scope="module")
def plain(home):
    return scenario_in(home, sweep=None, simulation={"rounds": 1, "replications": 1})


@pytest.fixture(scope="module")
def a_run(home, plain):
    folder = sweep_into(home / "a-run", plain).folder
    add_report(folder, "revenue", "sales")
    return folder


@pytest.fixture
def out(a_run, tmp_path):
    return shutil.copytree(a_run, tmp_path / "out")


def refused_at_once(out, scenario, message, **arguments):
    before, states = files_of(out), []
    with pytest.raises(EnvysimError, match=message):
        sweep_into(out, scenario, progress=states.append, **arguments)
    assert (states, files_of(out)) == ([], before)


def test_a_users_tables_and_pictures_stay_and_stale_charts_go(out, plain):
    names = ["consumers.csv", "segments.csv", "points.csv", "runs.csv", "charts/logo.png"]
    mine = dict.fromkeys(names, VALUES.encode())
    mine["charts/revenue before.png"] = (out / "charts" / "revenue.png").read_bytes()
    for name, data in mine.items():
        (out / name).write_bytes(data)
    market = plain["market"] | {"valuations": str(out / "consumers.csv")}
    results = sweep_into(out, plain | {"market": market}, overwrite=True)
    assert files_of(out).items() >= mine.items()
    assert not (out / "charts" / "revenue.png").exists()
    assert results.consumers.empty


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("items.csv", {}),
        ("report.html", {}),
        ("charts/revenue.png", {}),
        ("charts/heat-map-1-2.png", {}),
        ("consumers.csv", {"simulation": {"record_consumers": True}}),
        ("consumers.csv", {"sweep": {"grid": {"simulation.record_consumers": [False, True]}}}),
        ("runs.csv", {"sweep": {"grid": {"market.caps": [1, 2]}}}),
    ],
)
def test_a_name_that_collides_is_refused_before_the_run(out, plain, name, changes):
    with (out / name).open("a") as file:  # an edited result is the user's work too
        file.write("mine")
    refused_at_once(out, plain | changes, f"would replace '{name}'", overwrite=True)


def test_segments_collide_only_if_the_market_has_some(out, plain):
    (out / "segments.csv").write_text("segment,tart\ntown,3\nfarm,4\n")
    market = {"valuations": str(out / "segments.csv"), "table": {"segment": "segment"}}
    refused_at_once(out, plain | {"market": market}, r"'segments\.csv'", overwrite=True)


def test_a_result_that_the_scenario_reads_is_not_replaced(out, plain):
    reading = plain | {"policies": {"again": {"prices": {"file": str(out / "items.csv")}}}}
    reading["policies"]["again"]["prices"] |= {"skip_rows": [4, 5], "quantity": "made"}
    refused_at_once(out, reading, r"items\.csv is an input", overwrite=True)


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_users_file_in_the_folder_of_a_killed_run_stays(plain, tmp_path, overwrite):
    (tmp_path / "progress.sqlite").touch()
    (tmp_path / "items.csv").write_text("mine")
    with pytest.raises(InputError, match=r"would replace 'items\.csv'"):
        sweep_into(tmp_path, plain, overwrite=overwrite)
    assert files_of(tmp_path) == {"items.csv": b"mine"}


def test_a_users_database_is_not_taken_for_the_store(plain, tmp_path):
    with closing(sqlite3.connect(tmp_path / "progress.sqlite")) as database:
        database.execute("CREATE TABLE diet (kilos)")
    refused_at_once(tmp_path, plain, "is not envysim's", overwrite=True)


def test_a_file_that_arrives_in_mid_sweep_stays_and_so_do_the_runs(home, unbroken, tmp_path):
    mine, states = tmp_path / "points.csv", []
    with pytest.raises(InputError, match=r"'points\.csv'.*finished runs are kept"):
        sweep_into(tmp_path, scenario_in(home), progress=lambda _: mine.write_text("mine"))
    assert mine.read_text() == "mine"
    mine.unlink()
    sweep_into(tmp_path, scenario_in(home), progress=states.append)
    assert (states[-1].resumed, files_of(tmp_path)) == (RUNS, unbroken)


def test_results_without_digests_are_replaced_but_for_what_is_not_theirs(plain, a_run, tmp_path):
    out = shutil.copytree(FORMAT_1 / "sweep", tmp_path / "out")
    (out / "charts").mkdir()
    for name in ("response-1", "copy"):
        (out / "charts" / f"{name}.png").write_bytes(PNG)
    page = f'<title>x · envysim</title><img src="data:image/png;base64,{b64encode(PNG).decode()}">'
    (out / "report.html").write_text(page, "utf-8")
    (out / "segments.csv").write_text("segment,size\ntown,3\n")
    sweep_into(out, plain, overwrite=True)
    tables = {name for name in files_of(a_run) if name.endswith((".csv", ".json"))}
    assert set(files_of(out)) == tables | {"segments.csv", "charts/copy.png"}


def test_a_file_that_is_open_is_named_before_the_run(out, plain):
    with held_open(out / "summary.csv"):
        refused_at_once(out, plain, r"Close summary\.csv in Excel", overwrite=True)


@pytest.mark.parametrize("name", ["manifest.json", "summary.csv", "charts/sales.png"])
def test_a_file_that_is_opened_in_mid_sweep_loses_nothing(out, home, unbroken, name):
    before, states = files_of(out), []
    held = held_open(out / name, after=lambda: states)
    with held, pytest.raises(EnvysimError, match=f"Close {Path(name).name} .* resumes"):
        sweep_into(out, scenario_in(home), overwrite=True, progress=states.append)
    assert {n: data for n, data in files_of(out).items() if n != "progress.sqlite"} == before
    sweep_into(out, scenario_in(home), progress=states.append)
    assert (states[-1].resumed, files_of(out)) == (RUNS, unbroken)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["error", "ctrl-c", "kill"])
@pytest.mark.parametrize("stage", [staged, staged_report])
def test_whichever_operation_fails_the_folder_is_all_old_or_all_new(
    a_run, unbroken, tmp_path, stage, kind
):
    old, outcomes = files_of(a_run), []
    tables = unbroken if stage is staged else {}

    def replace(out):
        with stage(out) as drafts:
            for name, data in tables.items():
                (drafts / name).write_bytes(data)
            add_report(drafts, "revenue", "response-1")

    replace(shutil.copytree(a_run, tmp_path / "new"))
    new = files_of(tmp_path / "new")
    assert "charts/sales.png" not in new and new["report.html"] != old["report.html"]
    for turn, fault in enumerate(each_fault(kind)):
        out = shutil.copytree(a_run, tmp_path / str(turn))
        said = "nothing"
        with fault, suppress(KeyboardInterrupt):
            try:
                replace(out)
                said = "done"
            except EnvysimError:
                said = "failed"
        if kind == "kill" and stage is staged:
            if (out / "manifest.json").exists():
                assert visible(out) in (old, new)
            restore(out)
        elif kind == "kill":  # a report is put back by the next one, even if that fails too
            with suppress(ZeroDivisionError), stage(out):
                raise ZeroDivisionError
        assert visible(out) in {"done": [new], "failed": [old], "nothing": [old, new]}[said]
        if kind == "error":
            assert files_of(out) == visible(out)
        outcomes.append(visible(out) == new)
        replace(out)
        assert files_of(out) == new
    assert outcomes.count(False) > 2 * len(tables) + 6 and outcomes[-1]


def visible(folder):
    return {name: data for name, data in files_of(folder).items() if not name.startswith(".")}


def test_results_come_back_after_a_kill_but_not_over_a_users_file(out, plain):
    before, moves = files_of(out), []

    def killed_at_the_fourth_move(name, paths):
        moves.extend([name] * (name == "replace"))
        return OSError(5, "killed") if len(moves) > 3 else None

    with failing(killed_at_the_fourth_move), pytest.raises(EnvysimError, match="They are safe in"):
        sweep_into(out, plain, overwrite=True)
    with pytest.raises(InputError, match="puts the earlier ones back"):
        load_results(out)
    (gone, *_) = sorted(before.keys() - visible(out).keys())
    (out / gone).write_text("mine")
    with pytest.raises(EnvysimError, match="is in the way"):
        restore(out)
    assert (out / gone).read_text() == "mine"
    (out / gone).unlink()
    with pytest.raises(InputError, match="already holds results"):
        sweep_into(out, plain)
    assert files_of(out) == before
