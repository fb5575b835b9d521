"""A folder that is out of date or damaged says so."""

import shutil
from pathlib import Path

import pytest

from envysim import load_results
from envysim.views.results import warning_blocks
from tests.support.sweeps import scenario_in, sweep_into

FORMAT_1 = Path(__file__).parent / "format-1"


@pytest.fixture
def out(home, unbroken, tmp_path):
    return shutil.copytree(home / "unbroken", tmp_path / "out")


def test_sound_folders_get_no_warning(out):
    for folder in (out, FORMAT_1 / "run", FORMAT_1 / "sweep"):
        assert load_results(folder).warnings == ()


@pytest.mark.parametrize("changes", [{}, {"sweep": None}])
def test_an_interrupted_overwrite_is_told_until_one_finishes(out, home, changes, caplog):
    def stop(state):
        if state.done >= 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep_into(out, scenario_in(home, **changes), overwrite=True, progress=stop)
    first = next(warning_blocks(load_results(out)))
    assert first.tone == "warning" and "These are the earlier results" in first.text
    assert first.text in caplog.text
    assert sweep_into(out, scenario_in(home, **changes), overwrite=True).warnings == ()


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda data: b"".join(data.splitlines(True)[:6]), "is cut short: it has 5 of its 12 rows"),
        (lambda data: data[:-3], "is cut short: it has 11 of its 12 rows"),
        (lambda data: data.replace(b"fair", b"fare"), "has changed"),
        (lambda data: data.replace(b"\n", b"\r\n"), "has changed"),
    ],
)
def test_a_damaged_table_is_named(out, damage, said):
    (out / "runs.csv").write_bytes(damage((out / "runs.csv").read_bytes()))
    (out / "items.csv").unlink()
    missing, damaged = load_results(out).warnings
    assert missing.startswith("items.csv is missing") and damaged.startswith(f"runs.csv {said}")


@pytest.mark.parametrize(
    "cut", [lambda data: data[:-3], lambda data: data[: data.rindex(b"\n", 0, -1) + 1]]
)
def test_a_short_table_is_noticed_without_recorded_sizes(tmp_path, cut):
    runs = shutil.copytree(FORMAT_1 / "sweep", tmp_path / "out") / "runs.csv"
    runs.write_bytes(cut(runs.read_bytes()))
    assert load_results(runs.parent).warnings[0].startswith("runs.csv is cut short")
