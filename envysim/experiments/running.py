"""Carrying out a run or a sweep: check it, do the jobs that are left, and write the results."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

from envysim.config import Scenario
from envysim.errors import EnvysimError, InputError
from envysim.experiments.assembly import assemble
from envysim.experiments.design import Experiment, Job, checked_design
from envysim.experiments.executors import Cluster, LocalProcess, Place, cores
from envysim.experiments.fingerprint import Fingerprint
from envysim.experiments.folder import check_folder, claimed, reserved, staged, staged_report
from envysim.experiments.layout import MANIFEST, REPORT, SWEEP_ONLY, TABLES
from envysim.experiments.manifest import describe, what_changed
from envysim.experiments.progress import Meter, Progress
from envysim.experiments.responses import Factors
from envysim.experiments.results import Results, load_results, open_folder
from envysim.experiments.scheduling import Task, outcomes
from envysim.experiments.store import Store, open_store
from envysim.experiments.work import attempt, attempt_remotely, pack

__all__ = ["Destination", "Resources", "carry_out"]

_OVERWRITE = "Choose another folder, or replace its results with --overwrite (overwrite=True)."
_HAS_ROWS: dict[str, Callable[[Scenario], bool]] = {
    "consumers": lambda scenario: scenario.simulation.record_consumers,
    "segments": lambda scenario: scenario.build_market().segments is not None,
    "sellers": lambda scenario: bool(scenario.market.competitors),
    "rival_items": lambda scenario: bool(scenario.market.competitors),
}


@dataclass(frozen=True)
class Destination:
    """A results folder. `finish` adds the report to the files that are about to go into it."""

    folder: Path
    overwrite: bool
    finish: Callable[[Results, Path], object]


@dataclass(frozen=True)
class Resources:
    """Where the runs happen, and who hears of them. No result depends on these."""

    workers: int | None = 1
    scheduler: str | None = None
    progress: Callable[[Progress], object] | None = None

    def __post_init__(self) -> None:
        workers = self.workers
        if workers is None:
            return
        if isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1:
            raise InputError(f"workers must be a whole number, 1 or more, not {workers!r}.")
        if self.scheduler is not None:
            raise InputError("A scheduler brings its own workers. Give a scheduler or workers.")


def carry_out(
    experiment: Experiment, destination: Destination | None, resources: Resources
) -> Results:
    """Check every point, then run. A sweep stores each run in its folder; a run only its end."""
    if destination is None:
        job_list = _JobList(experiment, resources)
        with open_store(None) as store:
            job_list.work_off(store)
            return job_list.assemble(store, None)
    check_folder(destination.folder)
    into = _sweep_into if experiment.is_sweep else _run_into
    into(_JobList(experiment, resources), destination)
    return load_results(destination.folder)


class _JobList:
    """A checked experiment, ready to run."""

    def __init__(self, experiment: Experiment, resources: Resources) -> None:
        self._experiment = experiment
        self._resources = resources
        self._design = checked_design(experiment)
        self._code = {name: Fingerprint(given) for name, given in experiment.extensions.items()}
        self.manifest = describe(experiment, self._design, self._code)

    @property
    def extent(self) -> dict[str, Any]:
        """What the message about an unfinished sweep needs, and no manifest holds."""
        jobs = sum(map(len, self._design.job_groups()))
        return {"scenario": self._experiment.scenario.where, "jobs": jobs}

    def work_off(self, store: Store) -> None:
        """Do every job that the store does not hold as a success."""
        done = store.succeeded()

        def left() -> Iterator[list[Job]]:
            for group in self._design.job_groups():
                yield [job for job in group if job.number not in done]

        to_run = sum(job.policy is not None for group in left() for job in group)
        with self._places(sum(map(len, left()))) as places:
            meter = self.meter(self._design.runs - to_run)
            for job, outcome in outcomes(left(), places, self._task(places, meter)):
                if outcome.failed and not self._experiment.is_sweep:
                    raise EnvysimError(f"{_title(job)}: {outcome.record['error']}")
                store.put(job.number, outcome)
                if job.policy is not None:
                    threads = sum(place.threads for place in places)
                    meter.ended(_title(job), outcome.failed, outcome.seconds, threads)

    def meter(self, resumed: int | None = None) -> Meter:
        """A count of the runs, of which by default all are done."""
        total = self._design.runs
        return Meter(self._resources.progress, total, total if resumed is None else resumed)

    def assemble(self, store: Store, folder: Path | None) -> Results:
        """The results of the stored runs."""
        return assemble(self._experiment, self._design, self.manifest, store, folder)

    def reserve(self, folder: Path) -> AbstractContextManager[None]:
        """Make sure that the results will be able to take their place in a folder."""
        return reserved(folder, self._will_write, self._experiment.input_paths)

    def _will_write(self, table: str) -> bool:
        if table == "sensitivity":
            return bool(Factors.of(self.manifest).sobol_points)
        if table in _HAS_ROWS:
            scenarios = (self._experiment.at(point.settings) for point in self._design.points)
            return any(map(_HAS_ROWS[table], scenarios))
        return table in TABLES and (self._experiment.is_sweep or table not in SWEEP_ONLY)

    @contextmanager
    def _places(self, jobs: int) -> Iterator[list[Place]]:
        scheduler, workers = self._resources.scheduler, self._resources.workers or cores()
        if jobs and scheduler is not None:
            makers: list[Callable[[], Place]] = [partial(Cluster, scheduler)]
        else:
            makers = [LocalProcess] * min(workers, jobs) if jobs and workers > 1 else [Place]
        with ExitStack() as opened:
            yield [opened.enter_context(closing(make())) for make in makers]

    def _task(self, places: list[Place], meter: Meter) -> Task:
        experiment = self._experiment
        if type(places[0]) is Place:
            return lambda job, _: partial(
                attempt, experiment, job, partial(meter.within, _title(job))
            )
        modules = {module for code in self._code.values() for module in code.modules}
        full = pack(experiment, modules)
        key_only = full._replace(data=None)
        return lambda job, asked: partial(attempt_remotely, full if asked else key_only, job)


def _run_into(job_list: _JobList, destination: Destination) -> None:
    folder = destination.folder
    with claimed(folder) as lock, open_store(None) as store:
        if not destination.overwrite and (folder / MANIFEST).exists():
            raise InputError(f"{folder} already holds results. {_OVERWRITE}")
        if not destination.overwrite and lock.has_jobs():
            raise InputError(f"{folder} holds an unfinished sweep. {_OVERWRITE}")
        with job_list.reserve(folder):
            job_list.work_off(store)
            _publish(job_list, store, destination)
        lock.is_spent = True


def _sweep_into(job_list: _JobList, destination: Destination) -> None:
    folder = destination.folder
    with claimed(folder) as store:
        begun = None if destination.overwrite else store.identity()
        if begun is not None:
            _refuse_changed(folder, begun, job_list.manifest)
        elif not destination.overwrite and _is_finished(job_list, destination):
            return
        with job_list.reserve(folder):
            if begun is None:
                store.restart(job_list.manifest | {"begun": job_list.extent})
            job_list.work_off(store)
            command = "the same command" + " without --overwrite" * destination.overwrite
            kept = f"The finished runs are kept, and {command} resumes."
            _publish(job_list, store, destination, kept)
        store.is_spent = not store.has_failures()  # else the same command tries those again


def _is_finished(job_list: _JobList, destination: Destination) -> bool:
    """Whether the folder holds this very sweep, whole. A missing report is made again."""
    folder = destination.folder
    if not (folder / MANIFEST).exists():
        return False
    finished = open_folder(folder)
    _refuse_changed(folder, finished.manifest, job_list.manifest)
    tables = (folder / f"{name}.csv" for name in finished.manifest["tables"])
    if not all(map(Path.exists, tables)) or not finished.failures.empty:
        return False
    job_list.meter()
    if not (folder / REPORT).exists():
        with staged_report(folder) as drafts:
            destination.finish(finished, drafts)
    return True


def _publish(job_list: _JobList, store: Store, destination: Destination, kept: str = "") -> None:
    with staged(destination.folder, kept) as drafts:
        destination.finish(job_list.assemble(store, drafts), drafts)


def _refuse_changed(folder: Path, earlier: dict[str, Any], manifest: dict[str, Any]) -> None:
    if change := what_changed(earlier, manifest):
        raise InputError(f"{folder} cannot be resumed: {change}. {_OVERWRITE}")


def _title(job: Job) -> str:
    point = f"point {job.point}, " if job.settings else ""
    return f"{point}{job.label}, replication {job.replication}"
