import io
from contextlib import nullcontext
from itertools import combinations

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.text import Text
from PIL import Image

import envysim
from envysim.views.charts import curves, sweeps
from envysim.views.charts.demand import demand
from envysim.views.charts.policies import trade_off, welfare_split
from envysim.views.charts.style import Chart, drawn, look_of, narrow, new_figure, styled
from envysim.views.sections import sections


def policy_names(count):
    return [f"{'a long name for the policy ' * (n % 3 == 0)}no. {n}" for n in range(count)]


def simulated(policies, items, **market):
    generator = {"kind": "retail", "consumers": 2 * items, "items": items, "resources": 2}
    return envysim.run(
        {
            "market": {"generator": generator, **market},
            "simulation": {"rounds": 3, "replications": 2},
            "dynamics": {"shocks": {"cut": {"limits": 0.5, "start": 2}}},
            "policies": {
                name: {"algorithm": "max-weq", "margin": n / 100}
                for n, name in enumerate(policy_names(policies))
            },
        }
    )


def charts_of(results):
    parts = (part for section in sections(results) for part in section.parts)
    return {part.name: part for part in parts if isinstance(part, Chart)}


def faults(draw, *data):
    """The texts of a chart that run off it, are tiny, or cover one another."""
    seen, draw_text = {}, Text.draw

    def note(text, renderer):
        if text.get_visible() and text.get_text():
            seen[text] = Text.get_window_extent(text, renderer)
        draw_text(text, renderer)

    with styled(), pytest.MonkeyPatch.context() as patch:
        figure = draw(*data)
        patch.setattr(Text, "draw", note)
        figure.draw_without_rendering()
    assert seen
    page = figure.bbox.padded(1)
    found = [
        text.get_text()
        for text, box in seen.items()
        if not all(page.contains(*corner) for corner in box.corners()) or text.get_size() < 8
    ]
    # The box round a slanted text is mostly empty, so those are left out here.
    upright = [
        (t.get_text(), box.padded(-1)) for t, box in seen.items() if not t.get_rotation() % 90
    ]
    return found + [
        (a, b) for (a, one), (b, other) in combinations(upright, 2) if one.overlaps(other)
    ]


@pytest.fixture(params=[nullcontext, narrow], ids=["wide", "phone"])
def either_width(request):
    with request.param():
        yield


def test_the_check_of_legibility_finds_each_fault():
    figure = new_figure()
    for x, y, text, size in ((0.99, 0.1, "cut", 10), (0.5, 0.9, "tiny", 5)):
        figure.text(x, y, text, size=size)
    figure.text(0.5, 0.5, "under")
    figure.text(0.51, 0.5, "over")
    assert faults(lambda: figure) == ["cut", "tiny", ("under", "over")]


@pytest.mark.usefixtures("either_width")
@pytest.mark.parametrize(
    ("policies", "items"), [(2, 5), pytest.param(12, 500, marks=pytest.mark.slow)]
)
def test_every_chart_of_a_run_is_legible(policies, items):
    charts = charts_of(simulated(policies, items))
    assert ("all-items" in charts) == (items == 500)
    assert ("resources-by-round" in charts) == (policies == 2)
    assert {name: faults(chart.draw) for name, chart in charts.items()} == {n: [] for n in charts}


@pytest.mark.slow
@pytest.mark.usefixtures("either_width")
@pytest.mark.parametrize("policies", [2, 12])
def test_the_charts_of_a_sweep_are_legible(policies):
    rng, names = np.random.default_rng(0), policy_names(policies)
    levels = [names, [1, 2], ["characteristics", "neighborhood", "retail"], rng.lognormal(size=30)]
    keys = ["policy", "replication", "kind", "drift"]
    runs = pd.MultiIndex.from_product(levels, names=keys).to_frame(index=False)
    measures = ["revenue", "welfare", "envy_violations"]
    runs[measures] = rng.uniform(0, 1, (len(runs), 3)) * [1e7, 1e7, 3]
    for key in ("kind", "drift"):
        assert faults(lambda k: sweeps.response(runs, k, names, measures, alone=False), key) == []
    assert faults(sweeps.heat_maps, runs, "drift", "kind", names, "revenue") == []


@pytest.mark.usefixtures("either_width")
def test_a_heat_map_keeps_every_number_and_an_axis_marks_the_swept_values():
    levels = [["a"], [1], [1, 10, 100, 1000], [*range(12)]]
    keys = ["policy", "replication", "size", "step"]
    runs = pd.MultiIndex.from_product(levels, names=keys).to_frame(index=False)
    runs["revenue"] = 10_000 + runs.index
    assert faults(sweeps.heat_maps, runs, "step", "size", ["a"], "revenue") == []
    panels = sweeps.heat_maps(runs, "step", "size", ["a"], "revenue").axes
    written = [text.get_text() for axes in panels for text in axes.texts]
    assert sorted(written) == [f"{revenue:,}" for revenue in runs["revenue"]]
    (axes,) = sweeps.response(runs, "size", ["a"], ["revenue"], alone=False).axes
    assert sorted(axes.get_xticks()) == [1, 10, 100, 1000] and "log scale" in axes.get_xlabel()


def test_names_stay_by_their_points_when_others_are_level_but_far_away():
    summary = pd.DataFrame(
        {"envy_violations": [0, 0, 640, 1450, 1450], "revenue": [86, 87, 85, 47, 47]}
    ).assign(policy=list("abcde"))
    for measure in ("envy_violations", "revenue"):
        summary[f"{measure}_low"] = summary[f"{measure}_high"] = summary[measure]
    assert faults(trade_off, summary, "abcde", "revenue") == []
    (axes,) = trade_off(summary, "abcde", "revenue").axes
    for name in axes.texts:
        point, _ = (axes.transScale + axes.transLimits).transform(name.xy)
        assert 0 < name.get_position()[0] - point < 0.05


def test_a_curve_shows_the_mean_and_its_interval():
    rounds = pd.DataFrame(
        {"policy": "a", "replication": [1, 2, 3] * 2, "round": [1] * 3 + [2] * 3}
    ).assign(revenue=[4, 5, 6, 9, 9, 9])
    (axes,) = curves.by_round(rounds, ["a"], "revenue").axes
    assert axes.lines[0].get_xydata().tolist() == [[1, 5], [2, 9]]
    band = axes.collections[0].get_paths()[0].vertices
    assert set(band[band[:, 0] == 1, 1].round(2)) == {2.52, 7.48}


def test_the_demand_chart_has_a_dot_for_each_person_and_marks_the_buyers():
    market = envysim.Market.from_array([[9], [4], [2]], counts=[1, 3, 2], items=["tart"])
    (axes,) = demand(envysim.max_weq(market, {"tart": 1})).axes
    others, buyers = (line.get_xdata().tolist() for line in axes.lines)
    assert (others, buyers) == ([2, 2, 4, 4, 4], [9])
    assert axes.collections[0].get_segments()[0][:, 0].tolist() == [9, 9]


def test_colour_alone_never_tells_twelve_policies_apart():
    assert len({look_of(place).marker for place in range(12)}) == 12


def test_a_users_matplotlib_settings_neither_matter_nor_change():
    plan = envysim.max_weq(envysim.Market.from_array([[1, 2]], items=["$a^$", "寿司"]), [1, 0])
    usual = drawn(demand, plan)
    with matplotlib.rc_context({"font.size": 30, "axes.facecolor": "black"}):
        assert drawn(demand, plan) == usual
        assert matplotlib.rcParams["font.size"] == 30


def test_the_welfare_chart_counts_tax_as_the_table_does():
    parts = {"profit": 800.0, "consumer_surplus": 484.0, "tax": 205.0, "welfare": 1489.0}
    (axes,) = welfare_split(pd.DataFrame([{"policy": "today", **parts}])).axes
    assert max(bar.get_x() + bar.get_width() for bar in axes.patches) == 1489
    assert "1,489.00" in [text.get_text() for text in axes.texts]


def test_equal_lines_all_show_between_their_markers():
    names = list("abc")
    rounds = pd.DataFrame(
        [{"policy": p, "replication": 1, "round": n, "profit": 5.0} for p in names for n in (1, 2)]
    )
    picture = Image.open(io.BytesIO(drawn(curves.by_round, rounds, names, "profit")))
    upper = np.asarray(picture.convert("RGB"))[: picture.height * 2 // 3, picture.width // 2]
    assert {to_hex(pixel / 255).upper() for pixel in upper} >= {look_of(n).color for n in range(3)}


@pytest.mark.parametrize("layout", [nullcontext, narrow])
def test_a_long_key_beside_a_low_heat_map_stays_clear_of_the_title(layout):
    runs = pd.DataFrame({"policy": "p", "a": [1, 1, 2, 2], "profit": [1.0, 2, 3, 4]})
    runs[key := "policies.cut.prices.sandwich"] = [1, 2, 1, 2]
    with layout():
        assert faults(sweeps.heat_maps, runs, "a", key, ["p"], "profit") == []
