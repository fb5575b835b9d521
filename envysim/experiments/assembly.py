"""From stored runs to the files of a results folder, without holding all their rows at once."""

import hashlib
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from envysim.experiments.design import Design, Experiment, Job, shown
from envysim.experiments.layout import (
    IF_ANY,
    MANIFEST,
    PER_ROUND,
    Shape,
    csv_bytes,
    join_pieces,
    text_columns,
)
from envysim.experiments.manifest import manifest_bytes
from envysim.experiments.responses import Factors
from envysim.experiments.results import Results
from envysim.experiments.statistics import DECIMALS
from envysim.experiments.store import Store
from envysim.experiments.summaries import summarise
from envysim.tables.words import quoted

__all__ = ["assemble"]

_KEYS = ["point", "policy", "replication"]
_FAILURES = [*_KEYS, "error", "traceback"]
_OPTIMUM = ["optimum", "proved", "upper_bound"]
_ROWS_AT_ONCE = 500
_BYTES_AT_ONCE = 2**16
_NO_FIGURES = str.maketrans("", "", "0123456789.,")
_MOST_NOTES, _MOST_ALIKE = 20, 3


def assemble(
    experiment: Experiment,
    design: Design,
    manifest: dict[str, Any],
    store: Store,
    folder: Path | None,
) -> Results:
    """Write every table and the manifest into a folder or, without one, into memory."""
    files: dict[str, bytes | Path] = {}
    shapes: dict[str, Shape] = {}

    def write(name: str, fill: Callable[[BinaryIO], Shape]) -> None:
        with io.BytesIO() if folder is None else (folder / f"{name}.csv").open("w+b") as file:
            shapes[name] = _described(fill(file), file)
            files[name] = file.getvalue() if isinstance(file, io.BytesIO) else Path(file.name)

    for name in PER_ROUND:
        if name not in IF_ANY or store.has_rows(name):
            write(name, partial(join_pieces, partial(store.pieces, name)))
    tally = _Tally(design, store)
    for name, table in _summing_up(experiment, tally, Factors.of(manifest)).items():
        write(name, partial(_write_table, table))
    whole = manifest | {"notes": [*design.notes, *tally.notes][:_MOST_NOTES], "tables": shapes}
    if folder is not None:
        (folder / MANIFEST).write_bytes(manifest_bytes(whole))
    return Results(whole, files)


def _described(shape: Shape, file: BinaryIO) -> Shape:
    """The shape, with what tells later whether the file is still as it was written."""
    digest, lines = hashlib.sha256(), 0
    file.seek(0)
    while chunk := file.read(_BYTES_AT_ONCE):
        digest.update(chunk)
        lines += chunk.count(b"\n")
    return {**shape, "size": file.tell(), "lines": lines, "sha256": digest.hexdigest()}


class _Tally:
    """Walks the stored jobs once: a row for each run, and on the way the failures and notes."""

    def __init__(self, design: Design, store: Store) -> None:
        self.design = design
        self.failures: list[dict[str, Any]] = []
        self._policies_of_note: dict[str, dict[str, None]] = {}
        rows, frames = self._rows(store), []
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            frames.append(pd.DataFrame(batch))
        self.runs = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=_KEYS)

    @property
    def notes(self) -> list[str]:
        """The runs' notes. What several policies have to say is said once."""
        return _without_repeats(
            f"{'Policy' if len(names) == 1 else 'Policies'} {quoted(names)}: {text}"
            if names
            else text
            for text, names in self._policies_of_note.items()
        )

    def _rows(self, store: Store) -> Iterator[dict[str, Any]]:
        optima: dict[tuple[int, int], dict[str, Any]] = {}
        jobs = chain.from_iterable(self.design.job_groups())
        for job, outcome in zip(jobs, store.outcomes(), strict=True):
            keys = dict(zip(_KEYS, (job.point, job.label, job.replication), strict=True))
            for note in outcome.notes:
                text = note.removeprefix(f"Policy {job.policy!r}: ")
                policies = self._policies_of_note.setdefault(text, {})
                if text != note:
                    policies[job.label] = None
            if outcome.failed:
                self.failures.append(keys | outcome.record)
            elif job.policy is None:
                optima[self._market_of(job)] = outcome.record
            else:
                yield keys | outcome.record | optima.get(self._market_of(job), {})

    def _market_of(self, job: Job) -> tuple[int, int]:
        point = self.design.points[job.point - 1]
        return point.twin, job.replication if point.market_varies else 1


def _without_repeats(notes: Iterable[str]) -> list[str]:
    """Many notes that differ only in their numbers become one, so that they crowd out no other."""
    alike: dict[str, list[str]] = {}
    for note in notes:
        alike.setdefault(note.translate(_NO_FIGURES), []).append(note)
    kept: list[str] = []
    for group in alike.values():
        summed = f"{group[0]} {len(group) - 1:,} more notes say the same with other numbers."
        kept += group if len(group) <= _MOST_ALIKE else [summed]
    return kept


def _summing_up(experiment: Experiment, tally: _Tally, factors: Factors) -> dict[str, pd.DataFrame]:
    runs = tally.runs
    if not experiment.is_sweep:
        return summarise(runs.drop(columns="point"))
    if experiment.optimum and len(runs):
        runs = _with_shares(runs)
    values = _swept_values(tally.design, factors.keys)
    runs = _beside_point(runs, values)
    failures = _beside_point(pd.DataFrame(tally.failures, columns=_FAILURES), values)
    return {"runs": runs, **summarise(runs, factors), "failures": failures}


def _with_shares(runs: pd.DataFrame) -> pd.DataFrame:
    optima = runs.reindex(columns=_OPTIMUM)
    best = optima["optimum"].astype(float)
    share = (runs["profit"] / best.where(best > 0)).round(DECIMALS)
    guarantee = runs["guarantee"].astype(float)
    measures = runs.drop(columns=[*_OPTIMUM, "guarantee"], errors="ignore")
    proved = optima["proved"].eq(True)
    return measures.assign(
        optimum=best,
        proved=proved,
        upper_bound=optima["upper_bound"].astype(float),
        share_of_optimum=share,
        guarantee=guarantee,
    )


def _swept_values(design: Design, swept: Sequence[str]) -> pd.DataFrame:
    """A row for each point. A key's values stay numbers, or true and false, only if all are."""
    columns = {}
    for key in swept:
        values = [point.settings[key] for point in design.points]
        kinds = set(map(type, values))
        columns[key] = values if kinds <= {int, float} or kinds == {bool} else [*map(shown, values)]
    return pd.DataFrame(columns, index=[point.number for point in design.points])


def _beside_point(table: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    at_point = values.loc[table["point"].tolist()].reset_index(drop=True)
    return pd.concat([table[["point"]], at_point, table.drop(columns="point")], axis=1)


def _write_table(table: pd.DataFrame, out: BinaryIO) -> Shape:
    for start in range(0, max(len(table), 1), _ROWS_AT_ONCE):
        out.write(csv_bytes(table.iloc[start : start + _ROWS_AT_ONCE], header=not start))
    return Shape(columns=list(table.columns), text=text_columns(table))
