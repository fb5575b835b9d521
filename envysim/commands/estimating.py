"""The command `estimate`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from envysim.commands.answers import Answer
from envysim.commands.listener import SILENT, Listener
from envysim.config import Scenario, load_scenario
from envysim.config.study_markets import estimate_file, estimate_scenario
from envysim.studies.estimates import Estimate
from envysim.studies.offers import DemandCurve
from envysim.studies.sales.model import SalesModel
from envysim.tables.writing import csv_text, workbook_bytes
from envysim.views.blocks import Block
from envysim.views.estimates import study_blocks, study_file
from envysim.views.plans import Rows
from envysim.views.sales import sales_blocks

if TYPE_CHECKING:
    from envysim.views.charts.style import Chart

__all__ = ["estimate"]


class StudyAnswer(Answer[Estimate | DemandCurve]):
    """Part-worths, or a demand curve."""

    def blocks(self, rows: Rows) -> list[Block]:
        return list(study_blocks(self.result))

    def charts(self) -> list[Chart]:
        from envysim.views.charts.estimates import study_figure
        from envysim.views.charts.style import Chart

        return [Chart("study", "What the study shows", "", lambda: study_figure(self.result))]

    def file(self, suffix: str) -> bytes:
        if suffix in (".csv", ".xlsx", ".png"):
            return study_file(self.result, suffix)
        return super().file(suffix)


class SalesAnswer(Answer[SalesModel]):
    """Elasticities and a backtest."""

    def blocks(self, rows: Rows) -> list[Block]:
        return sales_blocks(self.result, every=rows.every)

    def charts(self) -> list[Chart]:
        from envysim.views.charts.sales import sales_charts

        return sales_charts(self.result)

    def file(self, suffix: str) -> bytes:
        if suffix == ".png":
            return self.charts()[-1].png()
        if suffix == ".csv":
            return csv_text(self.result.to_frame()).encode()
        if suffix == ".xlsx":
            return workbook_bytes({"elasticities": self.result.to_frame()})
        return super().file(suffix)


def estimate(
    source: Scenario | Path,
    settings: dict[str, Any],
    kind: str | None = None,
    listener: Listener = SILENT,
) -> Answer[Any]:
    """The fit to a scenario's data, or to a bare table of some `kind`, with some keys changed."""
    listener.progress("Estimating")
    if isinstance(source, Path) and not source.is_dir() and source.suffix.lower() != ".toml":
        found = estimate_file(source, kind, settings, "use --option ")
    else:
        found = estimate_scenario(load_scenario(source), settings)
    if isinstance(found, SalesModel):
        return SalesAnswer(found, "What the sales history shows")
    return StudyAnswer(found, "What the study shows")
