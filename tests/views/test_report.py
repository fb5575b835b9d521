import re
import tomllib
from html import unescape

import pytest

import envysim
from envysim.views import report
from envysim.views.blocks import Table
from envysim.views.page import page_html
from envysim.views.report import report_html
from tests.support.browser import chromium
from tests.support.shop import MARKUP, SWEEP, write_shop


@pytest.fixture
def without_charts(monkeypatch):
    monkeypatch.setattr(report.Chart, "png", lambda chart: b"")


def scenario_in(page):
    return unescape(re.search(r"<pre>(.*)</pre>", page, re.DOTALL)[1])


@pytest.mark.slow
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
        page, asked = browser.new_page(offline=True, viewport={"width": 390, "height": 800}), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(alone.as_uri())
        assert [url for url in asked if not url.startswith("data:")] == [alone.as_uri()]
        widths = page.eval_on_selector_all("img", "all => all.map(each => each.naturalWidth)")
        assert len(widths) == len(charts)
        assert set(widths) == {703}  # 3.8 inches, so that 8.5 points are 11 pixels high
        hidden = "all => all.map(each => each.scrollWidth > each.clientWidth + 1)"
        cut = sum(page.eval_on_selector_all(".envysim-table:visible", hidden))
        assert page.locator(".envysim-sideways:visible").count() >= cut
        assert page.locator("script").count() == 0
        assert page.locator("main p").first.inner_text() == results.findings[0]
        assert all(name in page.text_content("main") for name in MARKUP[1:])
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        page.set_viewport_size({"width": 1024, "height": 800})
        page.reload()
        assert page.evaluate("[...document.images].every(each => each.naturalWidth > 1000)")


def test_a_table_either_fits_a_phone_or_says_that_it_scrolls():
    figures = {name: ["66.21 ± 4.67"] for name in ("Revenue", "Profit", "Welfare", "Envious")}
    tables = [Table("", {"Policy": ["m" * letters]} | figures) for letters in range(5, 20)]
    with chromium() as browser:
        page = browser.new_page(offline=True, viewport={"width": 390, "height": 800})
        page.set_content(page_html("Tables", {"": tables}))
        uncued = page.locator(".envysim-table:not(:has(+ .envysim-sideways))")
        hidden = uncued.evaluate_all("all => all.map(box => box.scrollWidth > box.clientWidth + 1)")
        assert set(hidden) == {False}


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


@pytest.mark.usefixtures("without_charts")
def test_results_in_memory_show_plot_and_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = envysim.sweep(write_shop(tmp_path / "shop", SWEEP), workers=1)
    one = results.at(1)
    assert results.to_frame().equals(results.points) and one.to_frame().equals(one.summary)
    assert "<table>" in results._repr_html_() and results.findings[0] in results._repr_html_()
    fair = results.points.query("policy == 'fair'")
    assert results.plot("welfare").axes[0].lines[0].get_ydata().tolist() == fair["welfare"].tolist()
    assert one.plot().axes[0].get_xlabel() == "Round"
    with pytest.raises(envysim.InputError, match="Did you mean 'welfare'"):
        results.plot("wellfare")
    pages = [envysim.report(results), envysim.report(one)]
    assert [page.name for page in pages] == ["shop.html", "shop-2.html"]
    assert one.findings[0] in pages[1].read_text("utf-8")
