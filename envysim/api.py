"""Running scenarios from Python. This joins the experiments and their report."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from envysim.config import Scenario, load_scenario
from envysim.config.overrides import Overrides
from envysim.errors import InputError
from envysim.experiments import Progress, Results, load_results
from envysim.experiments.design import Experiment, Extensions, given_extensions
from envysim.experiments.folder import restore, staged_report, unused_output
from envysim.experiments.layout import REPORT
from envysim.experiments.running import Destination, Resources, carry_out
from envysim.tables.saving import check_free, save_files
from envysim.views.blocks import scenario_title
from envysim.views.saving import write_plan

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
        extensions: Your own `model`, `consumer` and `seller` classes; dicts by name of your own
            `sellers`, `algorithms`, `beliefs`, `learners` and `reporters`; a list of further
            supply `constraints`; and an `oracle`.

    Returns:
        The tables, and the findings in sentences.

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
    points: Any = None,
    sensitivity: bool | None = None,
    progress: Callable[[Progress], object] | None = None,
    **extensions: Unpack[Extensions],
) -> Results:
    """Run a scenario at every point of its `[sweep]` table.

    Every point is checked before the first run. A run that fails is listed in `failures`, and
    the rest go on.

    Args:
        scenario, progress, extensions: As for `run`.
        out: Each finished run is stored here at once. The same call resumes a sweep that was
            stopped, and tries its failed runs again.
        overwrite: Start afresh, whatever results or runs the folder holds.
        workers: Processes to run in; by default, one a core. With 1, runs happen in this process.
        scheduler: The address of a Dask scheduler, whose workers then do the runs.
        points: In place of `sweep.points`: a sample's size, or a table with a column for each
            key, as a DataFrame, a list of dicts or a file's path.
        sensitivity: In place of `sweep.sensitivity`: whether to estimate Sobol indices.

    Returns:
        The results, which hold every point.

    Raises:
        InputError: For a point that could not run; if the folder's runs came from another
            scenario, input file or code; or if another sweep is writing to the folder.
    """
    if hasattr(points, "columns"):
        points = points.to_dict("records")
    elif isinstance(points, str | PathLike):
        points = Path(points).absolute()  # a scenario's own paths start from its folder
    given = {"sweep.points": points, "sweep.sensitivity": sensitivity}
    overrides = {key: value for key, value in given.items() if value is not None}
    experiment = _experiment(scenario, extensions, is_sweep=True, overrides=overrides)
    resources = Resources(workers, scheduler, progress)
    return carry_out(experiment, _destination(out, overwrite), resources)


def report(folder: _Path | Results, *, out: _Path | None = None, overwrite: bool = False) -> Path:
    """Write the report of some results, or their tables as a workbook.

    Args:
        folder: A results folder, or what `run`, `sweep` or `load_results` returned.
        out: A file ending in .html, or in .xlsx for the tables. Without one, a folder's own report
            and charts are rebuilt, and results in memory get a new page in `outputs/`.
        overwrite: Replace the file at `out`.

    Returns:
        The path of the page or the workbook.
    """
    if isinstance(folder, Results):
        results = folder
    elif isinstance(folder, str | PathLike):
        restore(Path(folder))
        results = load_results(folder)
    else:
        raise InputError(f"report takes results or their folder, not a {type(folder).__name__}.")
    if out is None and results.folder is not None:
        with staged_report(results.folder) as drafts:
            _write_report(results, drafts)
        return results.folder / REPORT
    path = unused_output(results.manifest["name"], ".html") if out is None else Path(out)
    if path.suffix.lower() not in (".html", ".xlsx"):
        raise InputError(f"{path}: end the name in .html for the report, or .xlsx for the tables.")
    check_free([path], overwrite=overwrite)
    from envysim.views.report import report_html, workbook

    content = workbook(results) if path.suffix.lower() == ".xlsx" else report_html(results).encode()
    save_files({path: content}, overwrite=overwrite)
    return path


def _experiment(
    source: _Source, extensions: Extensions, *, is_sweep: bool, overrides: Overrides = None
) -> Experiment:
    scenario = load_scenario(source, overrides)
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
