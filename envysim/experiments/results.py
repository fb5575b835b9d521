"""The results of a run or a sweep, from memory or from a folder."""

from __future__ import annotations

import io
import logging
from collections.abc import Iterable, Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from envysim.errors import InputError, unknown
from envysim.experiments.condition import warnings_about
from envysim.experiments.findings import findings, informed_policies, wording_of
from envysim.experiments.layout import PER_ROUND, TABLES, read_rows, text_columns
from envysim.experiments.manifest import read_manifest
from envysim.experiments.responses import Factors
from envysim.experiments.season import season_findings
from envysim.experiments.summaries import means_per_run, objective_of, summarise
from envysim.notebook import Shown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Results", "load_results", "open_folder"]


_LARGE = 2**25  # bytes of a sweep's table that are left to `at`, one point at a time


class _Table:
    """An attribute of `Results` that reads its table on first use."""

    def __init__(self, doc: str) -> None:
        self.__doc__ = doc

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, results: Results | None, owner: type) -> pd.DataFrame:
        if results is None:
            return self
        return vars(results).setdefault(self._name, results._read(self._name))


class Results(Shown):
    """What `run`, `sweep` and `load_results` return. A table that does not apply is empty.

    Attributes:
        manifest: The resolved scenario, the seeds, the versions and the hashes of the inputs.
        folder: Where the results are stored, or None.
        warnings: Why the folder may mislead: a table is cut short or has changed, or a later run
            into it was interrupted. Empty for a sound folder.
    """

    rounds = _Table("A row per policy, replication and round. A sweep's start with `point`.")
    items = _Table("Price, made and sold, per item and round.")
    resources = _Table("Use and limit, per resource and round.")
    segments = _Table("The measures per segment and round.")
    consumers = _Table("Each purchase, with `simulation.record_consumers`.")
    sellers = _Table("Profit, share and prices per seller and round, with competitors.")
    rival_items = _Table("Price, made and sold, per competitor, item and round.")
    runs = _Table("A row per run: its swept values, and each measure's mean per round.")
    summary = _Table("A row per policy: each measure's mean, with `_low` and `_high` at 95%.")
    comparisons = _Table("Each policy against each other one, paired by replication.")
    points = _Table("A sweep's summary, per point and policy.")
    effects = _Table("What each swept key does to each policy, paired by replication.")
    sensitivity = _Table("Sobol indices per key, policy and measure, with `sweep.sensitivity`.")
    failures = _Table("The runs of a sweep that failed, each with its cause.")

    def __init__(
        self,
        manifest: dict[str, Any],
        files: Mapping[str, bytes | Path],
        folder: Path | None = None,
        warnings: Iterable[str] = (),
    ) -> None:
        self.manifest = manifest
        self.folder = folder
        self.warnings = tuple(warnings)
        self._files = files
        self._stamps = {name: _stamp(file) for name, file in files.items()}
        self._point: int | None = None
        self._informed = informed_policies(manifest)

    @property
    def is_sweep(self) -> bool:
        """Whether these are the results of a sweep."""
        return self.manifest["kind"] == "sweep"

    @property
    def policies(self) -> tuple[str, ...]:
        """The policies' names, in the scenario's order."""
        return tuple(self.manifest["policies"])

    @property
    def swept(self) -> tuple[str, ...]:
        """The keys that vary."""
        return tuple(self.manifest["swept"])

    @property
    def notes(self) -> tuple[str, ...]:
        """What a user should know about the runs."""
        return tuple(self.manifest["notes"])

    @property
    def objective(self) -> str:
        """What the seller is after: "profit", or "revenue" if nothing has a cost."""
        return objective_of(self.summary)

    @cached_property
    def findings(self) -> tuple[str, ...]:
        """What the tables say, in sentences, the most important first."""
        names = ("summary", *(("points", "sensitivity", "failures") * self.is_sweep))
        tables = {name: getattr(self, name) for name in names}
        if not self.is_sweep or self.manifest["tables"].get("sellers", {}).get("size", 0) < _LARGE:
            tables["sellers"] = self.sellers
        factors, say = Factors.of(self.manifest), wording_of(self.manifest)
        totals = season_findings(self.runs, self.manifest, say)
        return (*totals, *findings(self.runs, tables, factors, self._informed, say))

    def at(self, point: int) -> Results:
        """One point of a sweep, as the results of a plain run."""
        if not self.is_sweep:
            raise InputError("These results have no points: they are of a run, not of a sweep.")
        runs = self.runs[self.runs["point"] == point]
        if runs.empty:
            raise unknown("point", point, map(str, self.runs["point"].unique()))
        runs = runs.drop(columns=["point", *self.swept]).reset_index(drop=True)
        policies = runs["policy"].unique().tolist()
        changes = {"kind": "run", "swept": [], "sampled": [], "policies": policies}
        one = Results(self.manifest | changes, {}, warnings=self.warnings)
        one._files, one._stamps, one._point = self._files, self._stamps, int(point)
        one._informed = self._informed
        vars(one).update(summarise(runs), runs=runs)
        return one

    def to_frame(self, table: str | None = None) -> pd.DataFrame:
        """A copy of one table.

        Args:
            table: Its name; by default `points` for a sweep, and `summary` for a run.

        Returns:
            The table, which is empty if it does not apply.
        """
        name = table or ("points" if self.is_sweep else "summary")
        if name not in TABLES:
            raise unknown("table", name, TABLES)
        return getattr(self, name).copy()

    def plot(self, measure: str | None = None, key: str | None = None) -> Figure:
        """Draw a measure for each policy: by round, or in a sweep against a key.

        Args:
            measure: A column of `rounds`; by default, the `objective`.
            key: One of the `swept` keys; by default, the first.

        Returns:
            A Matplotlib figure, which a notebook shows and `savefig` writes.
        """
        if self.summary.empty:
            raise InputError("No run finished, so there is nothing to plot. See `failures`.")
        measures = [name for name in self.summary if f"{name}_low" in self.summary]
        if measure is not None and measure not in measures:
            raise unknown("measure", measure, measures)
        if key is not None and key not in self.swept:
            raise unknown("swept key", key, self.swept)
        return self._figure(measure=measure or self.objective, key=key)

    def __repr__(self) -> str:
        over = f" over {', '.join(self.swept)}" if self.swept else ""
        return f"<Results of a {self.manifest['kind']}{over}: {', '.join(self.policies)}>"

    def _read(self, name: str) -> pd.DataFrame:
        if name == "runs" and not self.is_sweep:
            return means_per_run(self.rounds)
        if name not in self._files or (self._point is not None and name not in PER_ROUND):
            return pd.DataFrame()
        file, shape = self._files[name], self.manifest["tables"][name]
        if _stamp(file) != self._stamps[name]:
            raise InputError(f"{file!s} has changed since it was opened. Load the results again.")
        try:
            with io.BytesIO(file) if isinstance(file, bytes) else file.open("rb") as stream:
                table = read_rows(stream, shape, self._point)
            # Only a user's reporter can mix kinds of value, and it is in `rounds` alone.
            for column in () if name == "rounds" else text_columns(table):
                if column not in shape["text"] and column in shape["columns"]:
                    raise ValueError(f"its column {column!r} holds text in place of numbers")
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or str(error).strip()
            raise InputError(
                f"{file!s} cannot be read: {cause}. Restore it, or run the scenario again."
            ) from None
        return table


def load_results(folder: str | PathLike[str]) -> Results:
    """Open a results folder. Each table is read when it is first used.

    Args:
        folder: What `run` or `sweep` wrote, in this release or an earlier one.

    Returns:
        The results. Their `warnings`, which are also logged, say if the folder may mislead.
    """
    results = open_folder(Path(folder))
    results.warnings = tuple(warnings_about(Path(folder), results.manifest))
    for warning in results.warnings:
        logging.getLogger("envysim").warning("%s: %s", folder, warning)
    return results


def open_folder(folder: Path) -> Results:
    """As `load_results`, without the warnings, for one who holds the folder's lock."""
    manifest = read_manifest(folder)
    files = {name: folder.absolute() / f"{name}.csv" for name in manifest["tables"]}
    return Results(manifest, files, folder)


def _stamp(file: bytes | Path) -> tuple[int, int] | None:
    if isinstance(file, bytes) or not file.exists():
        return None
    status = file.stat()
    return status.st_size, status.st_mtime_ns
