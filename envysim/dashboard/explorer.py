"""A results folder: its findings, a sweep's responses, and any one point in full."""

from collections.abc import Hashable, Iterable
from functools import partial
from pathlib import Path

import streamlit as st

from envysim.api import load_results
from envysim.dashboard import page
from envysim.dashboard.parts import Picture
from envysim.experiments import Results
from envysim.views import results as words
from envysim.views import sections
from envysim.views.blocks import Block, Paragraph
from envysim.views.charts.style import Chart
from envysim.views.measures import title_of
from envysim.views.report import workbook

__all__ = ["show"]


def show(folder: Path) -> None:
    """Open the folder, again only if it has been written anew."""
    opened = load_results(folder)
    stamps = [(file.name, file.stat().st_mtime_ns) for file in sorted(folder.glob("*.*"))]
    version = (folder, *stamps, *opened.warnings)
    results = page.remembered("results", version, lambda: opened)
    page.draw(words.warning_blocks(opened))
    page.draw([Paragraph(words.extent(results), "aside")])
    views = ["Findings"]
    if len(results.summary):
        views += ["Responses", "One point", "Runs"] if results.is_sweep else ["Charts"]
    with st.container(horizontal=True, vertical_alignment="center"):
        view = st.radio("View", views, horizontal=True, label_visibility="collapsed")
        st.download_button("Excel", partial(workbook, results), "results.xlsx", on_click="ignore")
    if view == "Findings":
        _draw(sections.overview(results).parts, version)
    elif view == "Responses":
        _responses(results, version)
    elif view == "Runs":
        st.dataframe(results.runs, hide_index=True, height=560)
    elif view == "Charts":
        _run(results, version)
    else:
        labels = words.point_labels(results)
        point = st.selectbox("Point", list(labels), format_func=lambda n: f"{n}: {labels[n]}")
        one = page.remembered("point", (version, point), lambda: results.at(point))
        page.draw([words.policy_table(one.summary, one.objective)])
        _run(one, (version, point))


def _responses(results: Results, version: Hashable) -> None:
    measures = [name for name in results.runs if f"{name}_low" in results.points]
    with st.container(horizontal=True):
        measure = st.selectbox(
            "Measure", measures, measures.index(results.objective), format_func=title_of
        )
        key = st.selectbox("Against", results.swept)
        others = [other for other in results.swept if other != key]
        second = st.selectbox("And, in the heat map", others) if others else None
    charts = [sections.response_chart(results, key, [measure])]
    if second is not None:
        charts.append(sections.heat_map_chart(results, key, second, measure))
    _draw(charts, (version, measure, key, second))


def _run(results: Results, version: Hashable) -> None:
    found = page.remembered("sections", version, lambda: sections.run_sections(results))
    by_title = {section.title: section for section in found}
    title = st.radio("Charts", list(by_title), horizontal=True, label_visibility="collapsed")
    _draw(by_title[title].parts, version)


def _draw(parts: Iterable[Block | Chart], version: Hashable) -> None:
    blocks: list[Block] = []
    for part in parts:
        if isinstance(part, Chart):
            page.draw(blocks)
            page.picture(page.remembered(f"chart {part.name}", version, partial(Picture.of, part)))
            blocks = [Paragraph(part.caption, "aside")]
        else:
            blocks.append(part)
    page.draw(blocks)
