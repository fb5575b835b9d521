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
from envysim.views.blocks import Block
from envysim.views.estimates import study_blocks, study_file
from envysim.views.plans import Rows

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


def estimate(
    source: Scenario | Path,
    settings: dict[str, Any],
    kind: str | None = None,
    listener: Listener = SILENT,
) -> Answer[Any]:
    """The fit to a scenario's data, or to a bare table of some `kind`, with some keys changed."""
    listener.progress("Estimating")
    if isinstance(source, Path) and not source.is_dir() and source.suffix.lower() != ".toml":
        return StudyAnswer(estimate_file(source, kind, settings, "use --option "))
    return StudyAnswer(estimate_scenario(load_scenario(source), settings))
