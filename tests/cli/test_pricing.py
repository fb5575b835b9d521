import json
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import envysim
from envysim.analysis import holdout
from envysim.pricing.interruption import Interrupted
from tests.support.shop import LEFT_OUT, MARKUP

GENERATED = (
    '[market.generator]\nkind = "retail"\nconsumers = 300\nitems = 30\nresources = 2\nseed = 1'
)


def test_price_says_what_to_make_and_how_good_that_is(command):
    ended = command("price shop/scenario.toml")
    assert ended.status == 0
    assert ended.out.startswith("Revenue 16.00 a round, from 2 of 3 customers. Nobody")
    assert "This is the best possible" in ended.out
    assert ended.row("loaf") == ["loaf", "10", "1", "10.00"]
    assert ended.row("tart") == ["tart", "6", "1", "6.00"]
    assert ended.row("oven")[:6] == ["oven", "resource", "2", "2", "yes", "about"]
    assert "valuations.csv as a wide table" in ended.err


def test_the_method_shows_only_when_asked_for(command):
    plain, verbose = (command(f"price shop {flag}").out for flag in ("", "--verbose"))
    assert [word in plain for word in ("auto", "welfare")] == [False, False]
    assert [word in verbose for word in ("auto", "welfare")] == [True, True]


def test_price_says_that_it_leaves_attendance_to_simulations(command):
    assert "attendance" not in command("price shop").err
    assert "market.population = 2" in command("price shop --set dynamics.attendance=0.67").err


def test_json_is_the_plan_and_nothing_else(command):
    ended = command("price shop --json --algorithm ud-bss --seed 3 --option trials=2")
    plan = envysim.price(envysim.load_market("shop"), "ud-bss", 3, trials=2)
    assert json.loads(ended.out) == plan.to_dict()


def test_set_overrides_a_key(command):
    ended = command("price shop --json --algorithm peel --set market.resources.oven.limit=3")
    assert json.loads(ended.out)["prices"] == {"loaf": 10, "tart": 5}


def test_a_bare_table_names_its_items_and_takes_table_options(command):
    Path("survey.csv").write_text("consumer;age;loaf\nann;30;2,5\n")
    assert "'age'" in command("price survey.csv --algorithm peel").err
    ended = command("price survey.csv --algorithm peel --ignore age --decimal ,")
    assert ended.out.startswith("Revenue 2.50 ")
    assert "No supply limit is set" in ended.out


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv", "plan.json", "plan"])
def test_a_written_plan_reads_back_into_check(command, name):
    assert "Wrote plan" in command(f"price shop --algorithm peel --out {name}").err
    checked = json.loads(command(f"check shop --json --prices {name}").out)
    assert (checked["revenue"], checked["envy_violations"]) == (16, 0)


def test_out_replaces_a_file_only_when_asked(command):
    Path("plan.json").write_text("mine")
    ended = command("price shop --algorithm peel --out plan.json")
    assert (ended.status, ended.out, Path("plan.json").read_text()) == (2, "", "mine")
    assert command("price shop --algorithm peel --out plan.json --overwrite").status == 0
    assert json.loads(Path("plan.json").read_text())["revenue"] == 16


def test_check_finds_envy_and_still_succeeds(command):
    ended = command("check shop --prices shop/prices.csv")
    assert ended.status == 0
    assert "Revenue 9.50 a round, from 2 of 3 customers. 1 customer" in ended.out
    assert "cannot be met in full" in ended.out
    assert "earns 16.00: 6.50 (68.4%) more." in ended.out
    assert " ".join(ended.row(("bob", "cy"))) in LEFT_OUT
    assert "Read shop/prices.csv" in ended.err


def test_check_passes_options_to_the_reader_of_the_list(command):
    Path("list.csv").write_text("item;price\nloaf;9,500\n")
    ended = command("check shop --json --prices list.csv --prices-option decimal=,")
    assert json.loads(ended.out)["prices"] == {"loaf": 9.5, "tart": None}


def test_compare_names_its_yardstick(command):
    ended = command("compare shop --algorithm peel,single-price --algorithm ud-bf --seeds 5")
    assert ended.out.startswith("Yardstick: the proved optimum, an envy-free revenue of 16.00.")
    assert "100.0%" in ended.row("peel")
    assert "75.0%" in ended.row("single-price")
    assert "±" in ended.row("ud-bf ")
    rows = json.loads(command("compare shop --algorithm max-weq --json").out)["algorithms"]
    assert [(row["profit"], row["guarantee"]) for row in rows] == [(16, None)]


def test_hedging_shows_the_expected_revenue_its_range_and_a_holdout(command):
    words = "price shop --algorithm peel --hedge 0.1 --envy-penalty 1 --holdout 0.34"
    plan, ended = json.loads(command(f"{words} --json").out), command(words)
    hedged = plan["hedge"]["hedged"]
    low, mean, high = (f"{hedged[f'profit{end}']:.0f}" for end in ("_low", "", "_high"))
    assert ended.out.startswith(
        f"Expect a revenue of about {mean} a round (likely {low} to {high})"
    )
    assert hedged["revenue"] > plan["hedge"]["unhedged"]["revenue"]
    assert ended.row("1 held out")[3] == f"{plan['holdout']['held_out']['revenue']:.2f}"


def test_names_that_look_like_markup_stay_text(command):
    rows = "".join(f"c{n},{name},5\n" for n, name in enumerate(MARKUP))
    Path("odd.csv").write_text(f"consumer,item,value\n{rows}")
    ended = command("price odd.csv --algorithm peel")
    refused = command("price odd.csv --algorithm", MARKUP[0])
    assert all(name in ended.out and name in ended.err for name in MARKUP)
    assert MARKUP[0] in refused.err


def test_a_market_where_nothing_sells_says_why(command):
    ended = command("price shop --algorithm peel --set market.costs=99")
    assert ended.status == 0
    assert "nobody values an item above its cost" in ended.out


def test_ctrl_c_prints_and_writes_the_best_plan_so_far(command):
    Path("big.toml").write_text(GENERATED)
    assert command("price big.toml --option effort=0.01").status == 0  # compiles the kernels

    def press_ctrl_c():
        start = time.process_time()  # not the wall clock, which a busy machine would skew
        while time.process_time() < start + 0.8:
            if over.wait(0.05):
                return
        signal.raise_signal(signal.SIGINT)

    over, finger = threading.Event(), threading.Thread(target=press_ctrl_c)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    finger.start()
    try:
        ended = command("price big.toml --time-limit 100 --json --out plan.json")
    finally:
        over.set()
        finger.join()
        signal.signal(signal.SIGINT, before)
    plan = json.loads(ended.out)
    assert ended.status == 130
    assert "best plan so far" in ended.err
    assert plan["revenue"] >= envysim.price(envysim.load_market("big.toml"), "peel").revenue
    assert plan["envy_violations"] == 0
    assert json.loads(Path("plan.json").read_text())["prices"] == plan["prices"]


def test_ctrl_c_in_the_holdout_keeps_the_finished_plan(command, monkeypatch):
    def stopped(*arguments, **settings):
        raise KeyboardInterrupt

    monkeypatch.setattr(holdout, "holdout", stopped)
    ended = command("price shop --algorithm peel --holdout 0.5")
    assert (ended.status, ended.out[:13]) == (130, "Revenue 16.00")


@pytest.mark.parametrize("with_empty_plan", [False, True])
def test_ctrl_c_before_any_plan_says_so_and_writes_nothing(command, monkeypatch, with_empty_plan):
    def stopped(market, **settings):
        raise Interrupted(envysim.Plan.empty(market)) if with_empty_plan else KeyboardInterrupt

    monkeypatch.setattr(envysim, "price", stopped)
    ended = command("price shop --out plan.json")
    assert (ended.status, ended.out, Path("plan.json").exists()) == (130, "", False)
    assert "Stopped before there was a plan." in ended.err


def test_compare_gives_an_option_to_each_algorithm_that_takes_it(command):
    words = "compare shop --algorithm peel,ud-c --json"
    (peel, paper), (same, coarse) = (
        json.loads(command(words, *more).out)["algorithms"]
        for more in ((), ("--option", "epsilon=1"))
    )
    assert peel == same
    assert coarse["guarantee"] > paper["guarantee"]
    assert command(words, "--option", "effort=2").status == 2


def test_compare_states_random_arrivals_as_profit_where_there_are_costs(command):
    Path("queue.csv").write_text("id,tart,bun\nann,9,8\nbob,8,\n")
    words = "compare queue.csv --algorithm single-price --set market.caps=1 --set market.costs=3"
    (row,) = json.loads(command(words, "--json").out)["algorithms"]
    assert (row["revenue"], row["profit"]) == (16, 10)
    assert 8 < row["expected_revenue"] < 16
    shown = float(command(words).row("single-price")[-1])
    assert shown == pytest.approx(row["expected_revenue"] - 6, abs=0.01)


@pytest.mark.slow
def test_pricing_a_survey_loads_no_library_that_it_does_not_use():
    code = (
        "import atexit, sys; from envysim.cli import main\n"
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr))\n"
        "main(['price', sys.argv[1]])"
    )
    cafe = Path(__file__).parents[2] / "scenarios" / "cafe"
    done = subprocess.run(
        [sys.executable, "-c", code, cafe], check=True, capture_output=True, text=True
    )
    loaded = set(done.stderr.split())
    assert "numba" in loaded
    assert not loaded & {"pandas", "mesa", "matplotlib", "highspy", "scipy.optimize", "scipy.stats"}
