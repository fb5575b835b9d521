from pathlib import Path

import pandas as pd
import pytest

import envysim
from envysim.views.examples import example
from tests.support import studies

QUICK = "--draws 200 --chains 2"


@pytest.fixture
def study(command):
    table = studies.choices(studies.partworths(30), tasks=8)
    table.replace({"body": {"steel": "=<b>steel"}}).to_csv("choices.csv", index=False)
    pd.DataFrame({"id": range(4), "$2": [1, 1, 1, 0], "$3": [1, 0, 0, 0]}).to_csv(
        "gg.csv", index=False
    )
    return table


@pytest.mark.slow
def test_the_written_part_worths_are_those_of_python_and_read_back(command, study):
    ended = command(f"estimate choices.csv --out pw.csv --chart pw.png {QUICK}")
    fit = envysim.estimate("choices.csv", draws=200, chains=2)
    assert ended.status == 0
    assert ended.row("Hierarchical logit")[2] == f"{fit.validation.hit_rate:.1%}"
    assert "What each attribute is worth" in ended.out
    pd.testing.assert_frame_equal(pd.read_csv("pw.csv"), fit.to_frame())
    assert Path("pw.png").read_bytes().startswith(b"\x89PNG")
    designs = {"levels": {"body": ["glass", "=<b>steel"], "litres": 1}}
    assert envysim.conjoint_market(partworths="pw.csv", designs=designs).population == 30
    assert "&lt;b&gt;steel" in fit._repr_html_()
    assert "<b>steel" not in fit._repr_html_()


def test_no_file_is_replaced_unasked(command, study):
    before = Path("choices.csv").read_bytes(), Path("gg.csv").read_bytes()
    assert "already exists" in command("estimate choices.csv --out gg.csv").err
    assert "the study itself" in command("estimate choices.csv --out choices.csv --overwrite").err
    assert (Path("choices.csv").read_bytes(), Path("gg.csv").read_bytes()) == before


def test_yes_no_answers_give_a_curve(command, study):
    ended = command("estimate gg.csv --out curve.xlsx --chart curve.png --option name=tea")
    assert ended.row("tea")[:4] == ["tea", "2", "4", "75.0%"]
    assert len(envysim.demand_curve("gg.csv").plot().axes[0].lines) == 1


def test_messages_name_the_commands_own_flags(command, study):
    study[study["price"] > 0].to_csv("short.csv", index=False)
    assert 'use --option unanswered="none"' in command("estimate short.csv").err
    assert command(f"estimate short.csv --option unanswered=none {QUICK}").status == 0
    study[study["chosen"] == 1][["respondent", "body", "price"]].to_csv("till.csv", index=False)
    assert "what was not bought" in command("estimate till.csv").err
    assert "no [market.conjoint]" in command("estimate shop").err


def test_the_bundled_line_earns_nearly_its_forecast_on_the_true_population():
    scenario = envysim.load_scenario(example("conjoint").scenario)
    plan = envysim.price(scenario.build_market())
    offered = {item: price for item, price in plan.prices.items() if price}
    assert len(offered) == 3
    assert all(20 <= price <= 60 and round(price % 1, 2) == 0.99 for price in offered.values())
    rows = [(*item.split(" / "), "")[:3] for item in offered]
    rows = [(body, float(size.split()[1]), bool(quiet)) for body, size, quiet in rows]
    shelf = pd.DataFrame([*rows, ("plastic", 1.5, 0), ("steel", 1.5, 1)], columns=[*studies.LEVELS])
    prices = [*offered.values(), 24.99, 49.99]
    shares = studies.logit_shares(studies.partworths(20_000, 99), shelf, prices).mean(axis=0)
    margins = [price - plan.market.costs[item] for item, price in offered.items()]
    assert 1000 * shares[:3] @ margins == pytest.approx(plan.profit, rel=0.1)
