"""The options of a table, on the command line and in a scenario."""

import json
from pathlib import Path

import pytest

TABLE = "x,9,-1\nx,5,2\ny,7,3\n"
KEYS = {"header": "none", "negative": "no-interest", "repeats": "last", "item_columns": ["B"]}


@pytest.mark.parametrize(
    "words",
    [
        "t.csv --header none --negative no-interest --repeats last --item-column B",
        "t.csv " + " ".join(f"--set market.table.{k}={json.dumps(v)}" for k, v in KEYS.items()),
        "t.toml",
    ],
    ids=["flags", "set", "toml"],
)
def test_table_options(command, words):
    Path("t.csv").write_text(TABLE)
    keys = "".join(f"table.{key} = {json.dumps(value)}\n" for key, value in KEYS.items())
    Path("t.toml").write_text(f'[market]\nvaluations = "t.csv"\n{keys}')
    assert json.loads(command(f"price {words} --algorithm peel --json").out)["prices"] == {"B": 5}


def test_a_bad_option_lists_the_good_ones(command):
    Path("t.csv").write_text(TABLE)
    assert "Did you mean 'none'?" in command("price t.csv --header no").err
    assert "mean" in command("price t.csv --repeats sum").err
