"""Running scenarios from Python. This joins the experiments and their report."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from envysim.config import Scenario, load_scenario
from envysim.errors import InputError
from envysim.experiments import Progress, Results, load_results
from envysim.experiments.design import Experiment, Extensions, given_extensions
from envysim.experiments.folder import restore, staged_report
from envysim.experiments.layout import REPORT
from envysim.experiments.running import Destination, Resources, carry_out
from envysim.market.export import write_plan
from envysim.views.results import scenario_title

__all__ = ["Progress", "Results", "load_results", "report", "run", "sweep", "write_plan"]

_Path = str | PathLike[str]
_Source = _Path | Mapping[str, Any] | Scenario


def run(
    scenario: _Source,
    *,
    out: _Path | None = None,
    overwrite: bool = False,
    workers: int = 1,
    progress: Callable[[Progress], object] | None = None,
    **extensions: Unpack[Extensions],
) -> Results:
    """Simulate every policy of a scenario, in every replication.

    Args:
        scenario: A TOML file, a valuations table, or a dict with a scenario file's keys.
        out: The results folder, with its report. Without one, nothing is written.
        overwrite: Replace the results that the folder holds. Other files in it stay.
        workers: Processes to run in. The results do not depend on it.
        progress: Called with a `Progress` as the runs advance.
        extensions: Your own `consumer` and `seller` classes; dicts by name of your own
            `algorithms`, `beliefs` and `reporters`; a list of further supply `constraints`; and
            an `oracle`.

    >>> scenario = {
    ...     "market": {"generator": {"kind": "retail", "consumers": 20, "items": 3}},
    ...     "simulation": {"rounds": 4, "replications": 2},
    ...     "policies": {"quick": {"algorithm": "peel"}},
    ... }
    >>> results = run(scenario)
    >>> len(results.rounds), int(results.rounds.envy_violations.sum())
    (8, 0)
    """
    experiment = _experiment(scenario, extensions, is_sweep=False)
    return carry_out(experiment, _destination(out, overwrite), Resources(workers, None, progress))


def sweep(
    scenario: _Source,
    *,
    out: _Path | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], object] | None = None,
    **extensions: Unpack[Extensions],
) -> Results:
    """Run a scenario at every point of its `[sweep]` table. The arguments are those of `run`.

    Every point is checked before the first run. A run that fails is listed in `failures`, and
    the rest go on.

    Args:
        out: Each finished run is stored here at once. The same call resumes a sweep that was
            stopped, and tries its failed runs again.
        overwrite: Start afresh, whatever results or runs the folder holds.
        workers: Processes to run in; by default, one a core. With 1, runs happen in this process.
        scheduler: The address of a Dask scheduler, whose workers then do the runs.

    Raises:
        InputError: For a point that could not run; if the folder's runs came from another
            scenario, input file or code; or if another sweep is writing to the folder.
    """
    experiment = _experiment(scenario, extensions, is_sweep=True)
    resources = Resources(workers, scheduler, progress)
    return carry_out(experiment, _destination(out, overwrite), resources)


def report(folder: _Path) -> Path:
    """Rebuild the report and the charts of a results folder, and return the report's path."""
    path = Path(folder)
    restore(path)
    results = load_results(path)
    with staged_report(path) as drafts:
        _write_report(results, drafts)
    return path / REPORT


def _experiment(source: _Source, extensions: Extensions, *, is_sweep: bool) -> Experiment:
    scenario = load_scenario(source)
    if is_sweep and scenario.sweep is None:
        raise InputError(
            f"{scenario.where}: there is nothing to sweep. Add a table [sweep.grid] with a key "
            'and its values, such as "dynamics.drift" = [0, 0.05].'
        )
    title = scenario.name if isinstance(source, Mapping) else scenario_title(scenario)
    return Experiment(scenario, given_extensions(extensions), is_sweep, title)


def _destination(out: _Path | None, overwrite: bool) -> Destination | None:
    if out is None:
        return None
    if not isinstance(out, str | PathLike):
        raise InputError(f"out must be a folder's path, not {out!r}.")
    return Destination(Path(out), overwrite, _write_report)


def _write_report(results: Results, folder: Path) -> None:
    from envysim.views.report import write_report  # Matplotlib is slow to import

    write_report(results, folder)
