"""Scenario files: loading, checking, overriding, sending and writing back."""

import hashlib
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from envysim import load_market, load_scenario
from envysim.config.overrides import parse_settings, split_key
from tests.support.files import refusal, wants

TABLE = "consumer,loaf,crème\nAnn,3,4\nBo,2,5\n"
TOML = """# Invented
[market]
valuations = "data/v.csv"
caps = { "crème" = 1 }

[market.resources.oven]
limit = 4
use = { loaf = 2 }
"""


@pytest.fixture
def write(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "v.csv").write_text(TABLE, "utf-8")

    def write(content=TOML, name="scenario.toml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "content",
    [
        TOML,
        TOML.replace("\n", "\r\n").encode("utf-8-sig"),
        TOML.replace("\n", "\r"),
        TOML.encode("utf-16"),
        TOML.encode("cp1252"),
        TOML.replace(" =", "\u00a0="),
        f"```toml\n{TOML}```\n",
        TOML.replace("è", "e\u0300").replace("loaf", '" LOAF"').replace("= 1 ", "= 1.0 "),
        TOML.replace('"data/v.csv"', r"'data\v.csv'"),
        "format = 1\n" + TOML,
    ],
    ids=range(10),
)
def test_a_file_reads_however_it_was_saved(write, content):
    market = load_market(write(content))
    assert market.caps == {"crème": 1} and market.constraints[0].use == {"loaf": 2}


def test_a_folder_a_hidden_suffix_and_a_bare_table(write, tmp_path):
    assert load_market(write().parent).caps == load_market(write(name="s.txt")).caps == {"crème": 1}
    bare = load_market(tmp_path / "data" / "v.csv", ["market.caps=3"], ignore="crème", population=4)
    assert (bare.caps, bare.population) == ({"loaf": 3}, 4)


def test_paths_hold_after_a_change_of_folder(write, tmp_path, monkeypatch):
    monkeypatch.chdir(write().parent)
    scenario = load_scenario("scenario.toml")
    monkeypatch.chdir(tmp_path / "data")
    assert scenario.build_market().population == 2


def test_a_dict_takes_frames_paths_and_numpy_values(write, tmp_path):
    path = tmp_path / "data" / "v.csv"
    items = pd.DataFrame({"item": ["loaf"], "cost": [0.5]})
    from_path = load_market({"market": {"valuations": path, "caps": np.int64(2), "costs": None}})
    scenario = load_scenario({"market": {"valuations": pd.read_csv(path), "items": items}})
    sent = pickle.loads(pickle.dumps(scenario)).build_market()
    assert wants(sent) == wants(from_path) and sent.costs["loaf"] == 0.5
    assert from_path.caps == {"loaf": 2, "crème": 2}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("caps", "cap", "scenario.toml, market: unknown key 'cap'. Did you mean 'caps'?"),
        ("limit", "limt", "market.resources.oven: unknown key 'limt'. Did you mean 'limit'?"),
        ("[market]", "[markt]", "unknown key 'markt'. Did you mean 'market'?"),
        ("market.resources", "resources", "Did you mean 'market.resources'?"),
        ("loaf", "laof", "market.resources.oven.use: unknown item 'laof'. Did you mean 'loaf'?"),
        ("loaf = 2", "loaf = 2, Loaf = 3", "item 'loaf' is named twice"),
        ("= 4", '= "four"', 'market.resources.oven.limit: got "four". Give a number.'),
        ("= 4", "= true", "got true. Give a number."),
        ("= 4", "= -4", "got -4. Give 0 or more."),
        ("= 4", "= inf", "Give a finite number."),
        ("= 4", "= 1" + "0" * 400, "market.resources.oven.limit: got 1000"),
        ("= 4", "= 1" + "0" * 5000, "a number is too long"),
        ("= 2", "= nan", "market.resources.oven.use.loaf"),
        ("= 1 ", "= 1.5 ", 'market.caps."crème": 1.5 is not a whole number'),
        ("limit = 4", "", "the key 'limit' is missing"),
        ("use = { loaf = 2 }", "", "no item uses this resource"),
        ("v.csv", "V.csv2", "no such file. Did you mean 'v.csv'?"),
        ("/v.csv", "", "is a folder"),
        ("data/v.csv", r"data\new.csv", "write the path with /"),
        ('valuations = "data/v.csv"', "", "valuations is missing"),
        ("# Invented", "format = 2\nnew = 1", "needs a newer envysim"),
        ("# Invented", "[simulation]\nrounds = 0", "simulation.rounds: got 0"),
        ("# Invented", "[policies.a]\nalgoritm = 'x'", "policies.a: unknown key 'algoritm'"),
        ("# Invented", "[params]\nx = " + "[" * 900 + "]" * 900, "nested too deeply"),
        ("= 4", "= 4,5", "line 7: 'limit = 4,5' is not valid TOML"),
        ("= 4", "= 4,5", "Write a plain number"),
        ("= 4", ": 4", "Write key = value"),
        ("= 4", "= 4\nlimit = 5", "once"),
        ('"data/v.csv"', "“data/v.csv”", "straight quotes"),
        ('"data/v.csv"', "data/v.csv", "Put quotes round text"),
        ("data/v.csv", r"data\v.csv", "in place of each backslash"),
        ('"crème"', "crème", "Put quotes round a name"),
        ("loaf", "rye loaf", "Put quotes round a name"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_names_the_place_cause_and_remedy(write, old, new, message):
    assert message in refusal(load_market, write(TOML.replace(old, new)))


def test_missing_files_and_odd_sources(tmp_path):
    assert "none.toml: no such file" in refusal(load_market, tmp_path / "none.toml")
    assert "cannot be read" in refusal(load_market, "x" * 5_000)
    assert "not a list" in refusal(load_market, [1])
    assert "Did you mean 'sheet'?" in refusal(load_market, "t.csv", shet=1)


def test_uploads_stand_in_for_the_disk(write):
    files = {"scenario.toml": TOML.encode(), "v.csv": b"id,loaf,cr\xc3\xa8me\nZed,1,1\n"}
    assert load_scenario(write(), files=files).build_market().consumers == ("Zed",)
    del files["v.csv"]
    assert "no such file among" in refusal(load_scenario(write(), files=files).build_market)


def test_overrides_make_a_copy_and_none_removes(write):
    base = load_scenario(write())
    changed = base.with_overrides({"market.resources.oven.limit": 9, "market.caps": None})
    assert (changed.build_market().constraints[0].limit, changed.build_market().caps) == (9, {})
    assert base.build_market().constraints[0].limit == 4
    assert changed.build_market().valuations is base.build_market().valuations
    assert "no item uses" in refusal(load_market, base, ["market.resources.ovn.limit=9"])
    assert "not a table" in refusal(base.with_overrides, ["market.valuations.sheet=A"])


def test_overrides_reach_default_policies_and_a_misspelt_one_is_refused(write):
    base = load_scenario(write())
    changed = base.with_overrides(["policies.ud-c.margin=0.1", "policies.monopoly="]).policies
    assert list(changed) == [name for name in base.policies if name != "monopoly"]
    assert (changed["ud-c"].algorithm, changed["ud-c"].margin) == ("ud-c", 0.1)
    own = base.with_overrides(["policies.careful.algorithm=peel"])
    assert list(own.policies) == ["careful"]
    assert "Did you mean 'careful'?" in refusal(own.with_overrides, ["policies.carefull.margin=0"])


def test_the_advice_about_a_named_table_works_as_an_override(write):
    write('item,cost,price\nloaf,"1,234","1,234"\n', "i.csv")
    base = load_scenario(write(), ["market.items=i.csv", "policies.p.prices=i.csv"])
    assert 'and market.items.decimal=","' in refusal(base.build_market)
    assert 'and policies.p.prices.decimal=","' in refusal(base.read_prices, "i.csv", ["loaf"])
    settled = base.with_overrides(["market.items.decimal=,", "policies.p.prices.decimal=."])
    assert settled.build_market().costs["loaf"] == 1.234
    assert settled.read_prices(settled.policies["p"].prices, ["loaf"]).prices == {"loaf": 1234}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("5", 5),
        (" 0.5 ", 0.5),
        ("True", True),
        ("ud-c", "ud-c"),
        ('"5"', "5"),
        (",", ","),
        ("5#6", "5#6"),
        ("a=b", "a=b"),
        ("2024-05-01", "2024-05-01"),
        ("", None),
        ('["a, b", 1]', ["a, b", 1]),
        ("[age, 2]", ["age", 2]),
        ("{kind = noisy, sigma = 0.1}", {"kind": "noisy", "sigma": 0.1}),
    ],
)
def test_a_setting_is_toml_or_text(text, value):
    assert parse_settings([f'a."b=c"={text}']) == {'a."b=c"': value}


def test_keys_and_bad_settings():
    assert split_key('a. rye loaf .\'1.5\'."\\""') == ("a", "rye loaf", "1.5", '"')
    for setting in ("rounds", "=5", "a..b=1", "a=[1, 2", "a . " * 50):
        assert repr(setting) in refusal(parse_settings, [setting])


def test_a_scenario_is_written_back_as_it_reads(write):
    more = ["simulation.rounds=3", "policies.p.algorithm=peel", 'params."a b"=[1, 2]']
    scenario = load_scenario(write(), more)
    assert load_scenario(write(scenario.to_toml())).to_dict() == scenario.to_dict()
    resolved = scenario.to_dict(resolved=True)
    assert resolved["simulation"]["ties"] == "seller"
    assert load_scenario(resolved).to_dict(resolved=True) == resolved


def test_a_pickle_carries_one_snapshot_of_every_file(write, tmp_path):
    write("id,loaf,crème\nZed,1,1\n", "other.csv")
    write("item,price\nloaf,2\n", "list.csv")
    more = '[policies.p]\nprices = "list.csv"\n[sweep.grid]\n"market.valuations" = ["other.csv"]'
    scenario = load_scenario(write(TOML + more))
    hashes, notes = scenario.input_hashes(), scenario.build_market().notes
    assert list(hashes) == ["data/v.csv", "list.csv", "other.csv"]
    assert hashes["data/v.csv"] == hashlib.sha256(TABLE.encode()).hexdigest()
    for name in hashes:
        (tmp_path / name).unlink()
    sent = pickle.loads(pickle.dumps(scenario))
    assert (sent.input_hashes(), sent.build_market().notes) == (hashes, notes)
    assert load_market(sent, {"market.valuations": "other.csv"}).consumers == ("Zed",)
    assert sent.read_prices("list.csv", ["loaf"]).prices == {"loaf": 2}


def test_loading_a_market_needs_no_simulation(write):
    code = "import sys, envysim; envysim.load_market(sys.argv[1]); print('mesa' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, write()], capture_output=True, check=True)
    assert done.stdout.strip() == b"False"
