"""The report: one HTML file that holds its own charts, and the same charts as PNG files."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import tomli_w

from envysim.experiments.layout import CHARTS, PER_ROUND, REPORT, TABLES
from envysim.experiments.ownership import signed
from envysim.tables.writing import workbook_bytes
from envysim.views.blocks import Block, Paragraph, Section
from envysim.views.charts.style import Chart
from envysim.views.markup import figure_html, render, to_html
from envysim.views.results import extent, warning_blocks
from envysim.views.sections import sections
from envysim.wording import listed

if TYPE_CHECKING:
    from envysim.experiments import Results

__all__ = ["report_html", "workbook", "write_report"]


def write_report(results: "Results", folder: Path) -> None:
    """Write `report.html` and `charts/` into a folder that has neither."""
    parts = sections(results)
    images = _images(parts)
    files = {f"{CHARTS}/{name}.png": image for name, image in images.items()}
    (folder / CHARTS).mkdir()
    for name, data in (files | {REPORT: _page(results, parts, images).encode()}).items():
        (folder / name).write_bytes(signed(name, data))


def report_html(results: "Results") -> str:
    """The report as one page that needs no other file and no network."""
    parts = sections(results)
    return _page(results, parts, _images(parts))


def workbook(results: "Results") -> bytes:
    """The findings and every table that has rows, as an xlsx file, the summaries first."""
    sheets = {"findings": pd.DataFrame({"finding": [*results.warnings, *results.findings]})}
    for name in sorted(TABLES, key=PER_ROUND.__contains__):
        if len(table := getattr(results, name)):
            sheets[name] = table
    return workbook_bytes(sheets)


def _images(parts: Sequence[Section]) -> dict[str, bytes]:
    charts = (part for section in parts for part in section.parts if isinstance(part, Chart))
    return {chart.name: chart.png() for chart in charts}


def _page(results: "Results", parts: Sequence[Section], images: Mapping[str, bytes]) -> str:
    return str(
        render(
            "report.html",
            title=results.manifest["scenario"].get("market", {}).get("name")
            or results.manifest["name"],
            extent=extent(results),
            warnings=list(warning_blocks(results)),
            sections=parts,
            recipe=list(_recipe(results)),
            scenario=_as_toml(results) or json.dumps(results.manifest["scenario"], indent=2),
            to_html=to_html,
            figure=lambda chart: figure_html(chart, images[chart.name]),
        )
    )


def _as_toml(results: "Results") -> str | None:
    try:
        return tomli_w.dumps(results.manifest["scenario"])
    except TypeError:  # a scenario from Python may hold None, which TOML lacks
        return None


def _recipe(results: "Results") -> Iterator[Block]:
    manifest = results.manifest
    kind = manifest["kind"]
    if _as_toml(results):
        yield Paragraph("Save the scenario below as scenario.toml, beside any tables, and run:")
        yield Paragraph(f"envysim {kind} scenario.toml", "command")
    else:
        yield Paragraph("Save the scenario below as scenario.json, and run in Python:")
        yield Paragraph(f'envysim.{kind}(json.load(open("scenario.json")))', "command")
    if code := manifest["code"]:
        own = "; ".join(f"{argument}: {listed(each['names'])}" for argument, each in code.items())
        yield Paragraph(f"These runs also used your own code, so call it from Python with {own}.")
    if inputs := manifest["inputs"]:
        yield Paragraph("The tables had these SHA-256 hashes:")
        yield from (Paragraph(f"{digest} {name}", "command") for name, digest in inputs.items())
    versions = ", ".join(f"{name} {number}" for name, number in manifest["versions"].items())
    yield Paragraph(f"Made with {versions}.", "aside")
