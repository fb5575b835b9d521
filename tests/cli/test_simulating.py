import json
import re
from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

import envysim
from envysim.cli import console
from envysim.config import models
from envysim.experiments import Progress
from envysim.views import report
from tests.support.shop import SWEEP, write_shop


@pytest.fixture
def without_charts(monkeypatch):
    """Drawing takes most of a small run's time, and has tests of its own."""
    monkeypatch.setattr(report, "sections", lambda results: [])


@pytest.mark.slow
def test_run_sums_up_and_report_rebuilds_the_same_page(command):
    ended = command("run shop")
    assert ended.status == 0
    assert "“fair” earns the most" in ended.out
    assert ended.row("fair  ")[1] == "16.00"
    assert ended.out.endswith(f"Report: {Path('outputs/shop/report.html')}\n")
    assert "valuations.csv as a wide table" in ended.err

    files = [Path("outputs/shop/report.html"), *Path("outputs/shop/charts").iterdir()]
    written = [file.read_bytes() for file in files]
    for file in files:
        file.unlink()
    assert command("report outputs/shop").status == 0
    assert [file.read_bytes() for file in files] == written


@pytest.mark.usefixtures("without_charts")
def test_results_are_never_replaced_unasked(command):
    assert [command("run shop").status for _ in range(2)] == [0, 0]
    assert sorted(folder.name for folder in Path("outputs").iterdir()) == ["shop", "shop-2"]
    rounds, words = Path("outputs/shop/rounds.csv"), "run shop --set simulation.rounds=1"
    before = rounds.read_bytes()
    assert command(f"{words} --out outputs/shop").status == 2
    assert rounds.read_bytes() == before
    assert command(f"{words} --out outputs/shop --overwrite").status == 0
    assert len(rounds.read_text().splitlines()) == 1 + 2 * 2


@pytest.mark.usefixtures("without_charts")
def test_a_sweep_resumes_after_ctrl_c_and_reports_failed_runs(command, monkeypatch):
    write_shop(Path("shop"), SWEEP)
    faults, build = (
        iter([None, None, KeyboardInterrupt(), ValueError("no flour")]),
        models.build_model,
    )

    def build_or_fail(*arguments, **options):
        if fault := next(faults, None):
            raise fault
        return build(*arguments, **options)

    monkeypatch.setattr(models, "build_model", build_or_fail)
    stopped, failed, finished = (command("sweep shop --workers 1") for _ in range(3))
    assert (stopped.status, failed.status, finished.status) == (130, 1, 0)
    assert "the same command resumes" in stopped.err
    assert "Resuming: 2 of 8 runs" in failed.err
    assert "1 run failed" in failed.out
    assert "no flour" in failed.out
    assert finished.row("fair  ")[1] == "18.00"


@pytest.mark.usefixtures("without_charts")
def test_run_says_once_why_nothing_can_sell(command):
    ended = command("run shop --set market.caps=0 --set policies.also.algorithm=ud-c")
    assert ended.status == 0
    (reason,) = (line for line in ended.err.splitlines() if "Nothing can sell" in line)
    assert reason.startswith("Policies 'fair', ")
    assert "'also'" in reason


@pytest.mark.usefixtures("without_charts")
def test_run_says_how_it_read_a_price_list(command):
    Path("shop/mine.csv").write_text('item,price\ntart,"2,50"\n')
    ended = command("run shop --set policies.mine.prices=mine.csv")
    assert "Read mine.csv: prices of 1 item" in ended.err
    assert "decimal comma" in ended.err


@pytest.mark.usefixtures("without_charts")
def test_an_option_goes_to_each_policy_whose_algorithm_takes_it(command):
    words = "run shop --set policies.paper.algorithm=ud-c --out out --option"
    assert "unknown option 'scam'. Did you mean 'scan'?" in command(words, "scam=full").err
    assert command(words, "scan=full").status == 0
    policies = json.loads(Path("out/manifest.json").read_text())["scenario"]["policies"]
    assert {name: p["options"] for name, p in policies.items() if p.get("options")} == {
        "paper": {"scan": "full"}
    }


def test_progress_gives_the_time_left_in_a_terminal(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with console.session(), console.progress() as advance:
        advance(Progress(3.5, 10, failed=1, seconds_left=125))
    out, err = capsys.readouterr()
    assert "3 of 10 runs, 1 failed, about 2 min left" in re.sub(r"\x1b\[[\d;?]*\w", "", err)
    assert out == ""


@pytest.mark.usefixtures("without_charts")
def test_names_with_accents_lead_to_a_workbook(command):
    assert "Excel" not in command("run shop --out plain").err
    ended = command("run shop --out fancy --set", 'policies."café".algorithm=peel')
    assert Path("fancy/summary.csv").read_text("utf-8").startswith("policy,")
    assert command(ended.err.partition("run: envysim ")[2].splitlines()[0]).status == 0
    book = CalamineWorkbook.from_path("fancy/results.xlsx")
    assert book.get_sheet_by_name("summary", load_merged_cells=False).to_python()[-1][0] == "café"
    assert {"findings", "rounds", "items"} < set(book.sheet_names)
    assert "already exists" in command("report fancy --out fancy/results.xlsx").err


@pytest.mark.usefixtures("without_charts")
def test_a_sweep_runs_the_points_of_a_table(command):
    Path("tries.csv").write_text("market.resources.oven.limit,simulation.rounds\n2,1\n3,1\n")
    ended = command("sweep shop --points tries.csv --workers 1")
    assert "Moving market.resources.oven.limit from 2 to 3 raises" in ended.out
    Path("tries.csv").write_text("market.resources.oven.limit\n4\n")
    assert "cannot be resumed" in command("sweep shop --points tries.csv --workers 1").err


@pytest.mark.slow
def test_a_sweep_gives_sobol_indices(command):
    write_shop(
        Path("shop"),
        '[sweep.ranges]\n"params.idle" = [0, 1]\n"market.resources.oven.limit" = [1, 4]',
    )
    assert command("sweep shop --sensitivity --points 16 --workers 1 --out out").status == 0
    table = envysim.load_results("out").sensitivity.set_index(["policy", "measure", "key"])
    idle, oven = table.sort_index(level=[0, 1], sort_remaining=False).loc[
        ("fair", "revenue"), "total_order"
    ]
    assert idle == 0 and oven > 0.5
    assert Path("out/charts/sensitivity.png").exists()
