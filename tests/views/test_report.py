import re
import tomllib
from html import unescape

import pytest

import envysim
from envysim.views import report
from envysim.views.report import report_html
from tests.support.browser import chromium
from tests.support.shop import MARKUP, SWEEP, write_shop


@pytest.fixture
def without_charts(monkeypatch):
    monkeypatch.setattr(report.Chart, "png", lambda chart: b"")


def scenario_in(page):
    return unescape(re.search(r"<pre>(.*)</pre>", page, re.DOTALL)[1])


def test_it_opens_alone_with_every_chart_and_names_as_text(tmp_path):
    rows = "".join(f"c{n},{name},{n + 1},{name}\n" for n, name in enumerate(MARKUP))
    (tmp_path / "odd.csv").write_text(f"consumer,item,value,segment\n{rows}")
    scenario = {
        "market": {
            "valuations": str(tmp_path / "odd.csv"),
            "resources": {MARKUP[2]: {"limit": 3, "use": 1}},
        },
        "simulation": {"rounds": 2, "replications": 2},
        "policies": {name: {"algorithm": "peel"} for name in (MARKUP[1], "</pre><script>")},
    }
    results = envysim.run(scenario, out=tmp_path / "results")
    alone = (tmp_path / "results" / "report.html").rename(tmp_path / "sent.html")
    charts = {file.stem for file in (tmp_path / "results" / "charts").iterdir()}
    assert charts >= {"revenue", "welfare", "envy", "welfare-split", "trade-off", "resources"}

    with chromium() as browser:
        page, asked = browser.new_page(offline=True, viewport={"width": 420, "height": 800}), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(alone.as_uri())
        assert [url for url in asked if not url.startswith("data:")] == [alone.as_uri()]
        widths = page.eval_on_selector_all("img", "all => all.map(each => each.naturalWidth)")
        assert len(widths) == len(charts)
        assert min(widths) > 1000
        assert page.locator("script").count() == 0
        assert page.locator("main p").first.inner_text() == results.findings[0]
        assert all(name in page.text_content("main") for name in MARKUP[1:])
        assert page.evaluate("document.documentElement.scrollWidth") <= 420


@pytest.mark.usefixtures("without_charts")
def test_the_scenario_in_the_page_reproduces_the_results(tmp_path):
    file = write_shop(tmp_path, f"\n[dynamics]\ndrift = 0.1\n{SWEEP}")
    results = envysim.sweep(file, workers=1)
    page = report_html(results)
    assert "envysim sweep scenario.toml" in page
    assert all(digest in page for digest in results.manifest["inputs"].values())
    file.write_text(scenario_in(page))
    assert envysim.sweep(file, workers=1).rounds.equals(results.rounds)


@pytest.mark.usefixtures("without_charts")
def test_what_toml_cannot_hold_is_still_reported(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = tomllib.loads(write_shop(tmp_path).read_text()) | {"params": {"loyalty": None}}
    page = report_html(envysim.run(scenario, reporters={"size": lambda model: 1}))
    assert '"loyalty": null' in scenario_in(page)
    assert "reporters: size" in page


def test_a_sweep_in_which_every_run_failed_says_why(tmp_path):
    def broken(model):
        raise ValueError("no flour")

    page = report_html(
        envysim.sweep(write_shop(tmp_path, SWEEP), workers=1, reporters={"x": broken})
    )
    assert "8 runs failed" in page
    assert "no flour" in page
