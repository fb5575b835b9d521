import logging
import subprocess
import sys
from pathlib import Path

import pytest

import envysim

COMMANDS = ["price", "check", "compare", "run", "sweep", "report", "init", "dashboard"]
FILES = {
    "text.csv": "consumer,item,value\nann,loaf,3\nbob,loaf,dear\n",
    "negative.csv": "consumer,item,value\nann,loaf,-3\n",
    "infinite.csv": "consumer,item,value\nann,loaf,inf\n",
    "twice.csv": "consumer,item,value\nann,loaf,3\nann,loaf,4\n",
    "broken.toml": "[market\n",
    "list.csv": "item,price\nlaof,3\n",
}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("price nowhere.toml", "nowhere.toml"),
        ("price text.csv", "dear"),
        ("run text.csv", "row 3"),
        ("run negative.csv --out results", "negative"),
        ("compare infinite.csv", "inf"),
        ("price twice.csv", "ann"),
        ("run broken.toml", "line 1"),
        ("price shop --set market.caps.trat=3", "Did you mean 'tart'?"),
        ("run shop --set simulation.ronds=3", "Did you mean 'rounds'?"),
        ("run shop --set policies.fair.algorithm=pele", "Did you mean 'peel'?"),
        ("price shop --set caps", "KEY=VALUE"),
        ("price shop --algorithm serch", "Did you mean 'search'?"),
        ("price shop --algorithm ud-c --option scna=full", "Did you mean 'scan'?"),
        ("price shop --algorithm peel --workers 2", "workers"),
        ("price shop --time-limit -1", "time limit"),
        ("price shop --time-limit nan", "time limit"),
        ("price shop --hedge 5", "sigma is 5"),
        ("price shop --algorithm peel --envy-penalty 1", "takes no envy_penalty"),
        ("price shop --holdout 1", "--holdout"),
        ("price shop --out plan.pdf", "plan.pdf"),
        ("check shop --prices list.csv", "Did you mean 'loaf'?"),
        ("check shop --prices shop/prices.csv --prices-option shet=1", "Did you mean 'sheet'?"),
        ("check shop --prices shop/prices.csv --prices-option items=1", "items"),
        ("compare shop --algorithm peel,peel", "peel"),
        ("run shop --out text.csv", "text.csv"),
        ("sweep shop", "nothing to sweep"),
        ("report shop", "manifest.json"),
        ("init", "Name the folder"),
        ("init new --example bakry", "Did you mean 'bakery'?"),
        ("init shop", "already exists"),
        ("init text.csv/new", "text.csv"),
        ("dashboard nowhere.csv", "nowhere.csv"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(command, words, cause):
    for name, text in FILES.items():
        Path(name).write_text(text)
    before = sorted(Path().rglob("*"))
    ended = command(words)
    errors = [line for line in ended.err.splitlines() if not line.startswith("Read ")]
    assert (ended.status, ended.out, len(errors)) == (2, "", 1)
    assert errors[0].startswith("Error: ")
    assert cause in errors[0]
    assert sorted(Path().rglob("*")) == before


@pytest.mark.parametrize("words", ["prise shop", "price", "price shop --seed x", "check shop"])
def test_bad_usage_exits_with_2(command, words):
    ended = command(words)
    assert (ended.status, ended.out, ended.err.count("Error: ")) == (2, "", 1)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (envysim.SolverError("HiGHS failed."), "HiGHS failed."),
        (OSError(28, "No space left on device", "x"), "x: No space left on device."),
        (MemoryError(), "Out of memory."),
    ],
)
def test_a_failure_that_is_not_the_inputs_exits_with_1(command, monkeypatch, fault, message):
    def fail(*arguments, **options):
        raise fault

    monkeypatch.setattr(envysim, "price", fail)
    ended = command("price shop")
    assert ended.status == 1
    assert f"Error: {message}" in ended.err


def test_the_librarys_notices_go_to_standard_error_once(command, monkeypatch):
    def noisy(market, **settings):
        for _ in range(2):
            logging.getLogger("envysim").info("Compiling the kernels.")
        return envysim.max_weq(market, {"loaf": 1})

    monkeypatch.setattr(envysim, "price", noisy)
    ended = command("price shop")
    assert (ended.out.count("Compiling"), ended.err.count("Compiling the kernels.")) == (0, 1)


def test_help_lists_every_command_and_each_has_its_own(command):
    listing = command("--help")
    for name in COMMANDS:
        summary = " ".join(listing.row(f"  {name} ")[1:])
        assert summary in command(f"{name} -h").out
    assert command("--version").out == f"envysim {envysim.__version__}\n"


def test_help_loads_no_heavy_library():
    words = [sys.executable, "-X", "importtime", "-m", "envysim", "price", "--help"]
    ended = subprocess.run(words, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "numba", "mesa", "matplotlib", "streamlit"}
