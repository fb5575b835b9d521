import socket
import sys
from pathlib import Path

import pytest

import envysim
from envysim.views.examples import examples


@pytest.mark.parametrize("name", examples())
def test_init_copies_an_example_that_loads_by_itself(command, name):
    ended = command(f"init mine --example {name}")
    scenario = envysim.load_scenario("mine/scenario.toml")
    assert (
        f"envysim {'sweep' if scenario.sweep else 'run'} {Path('mine/scenario.toml')}" in ended.out
    )
    assert (
        scenario.input_hashes() == envysim.load_scenario(examples()[name].scenario).input_hashes()
    )


def test_init_starts_from_the_bakery_and_quotes_an_odd_folder(command):
    assert "envysim price 'my shop" in command("init", "my shop").out
    assert "baguette" in envysim.load_market("my shop").items


def test_init_lists_the_examples_with_what_each_shows(command):
    ended = command("init --list")
    for name, example in examples().items():
        assert ended.row(f"{name} ")[1:3] == example.summary.split()[:2]


def test_a_missing_extra_gives_the_line_that_installs_it(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "streamlit", None)
    ended = command("dashboard")
    assert ended.status == 2
    assert 'pip install ".[dashboard]"' in ended.err


def test_a_port_that_is_taken_is_refused(command):
    pytest.importorskip("streamlit")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ended = command(f"dashboard --no-browser --port {taken.getsockname()[1]}")
    assert ended.status == 2
    assert "Choose another with --port" in ended.err


def test_init_writes_a_scenario_that_takes_a_survey_for_a_sample(command):
    Path("ann's own.csv").write_text('name,"tea, green",cake\nann,3,5\nbob,2,\n')
    assert command("init mine --survey", "ann's own.csv").status == 0
    market = envysim.load_market("mine")
    assert (market.sample, market.population, market.items) == (True, 2, ("tea, green", "cake"))
