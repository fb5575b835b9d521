"""The commands that write a results folder: `run`, `sweep` and `report`."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from envysim.cli.options import (
    INTERRUPTED,
    AlgorithmOptions,
    Overwrite,
    options_by_algorithm,
    takes_scenario,
)

if TYPE_CHECKING:
    from envysim.config import Scenario
    from envysim.experiments import Results
    from envysim.experiments.progress import Progress

__all__ = ["report", "run", "sweep"]


@takes_scenario
def run(
    scenario: "Scenario",
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The results folder. Default: new, in outputs/.")
    ] = None,
    overwrite: Overwrite = False,
    workers: Annotated[int, Option(metavar="N", min=1, help="Processes to run in.")] = 1,
    option: AlgorithmOptions = None,
) -> None:
    """Simulate every policy, and write a results folder with a report."""
    from envysim import api
    from envysim.cli.console import notify

    scenario = _with_options(scenario, option)
    folder = out or _default_folder(scenario, overwrite)
    try:
        with _progress(scenario) as advance:
            results = api.run(
                scenario, out=folder, overwrite=overwrite, workers=workers, progress=advance
            )
    except KeyboardInterrupt:
        notify("Stopped.")
        raise Exit(INTERRUPTED) from None
    _summarise(results, folder)


def _with_options(scenario: "Scenario", settings: list[str] | None) -> "Scenario":
    from envysim.config.section import dotted

    if not settings:
        return scenario
    planners = {
        name: policy.algorithm or "auto"
        for name, policy in scenario.policies.items()
        if not (policy.prices or policy.follow or policy.learner or policy.markdown)
    }
    options = options_by_algorithm(settings, planners.values())
    return scenario.with_overrides(
        {
            dotted(["policies", name, "options", key]): value
            for name, algorithm in planners.items()
            for key, value in options[algorithm].items()
        }
    )


def _default_folder(scenario: "Scenario", overwrite: bool) -> Path:
    from envysim.experiments.folder import OUTPUTS, unused_output
    from envysim.views.blocks import scenario_title

    name = scenario_title(scenario)
    return OUTPUTS / name if overwrite else unused_output(name)


@takes_scenario
def sweep(
    scenario: "Scenario",
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The results folder. Default: outputs/NAME-sweep.")
    ] = None,
    overwrite: Overwrite = False,
    workers: Annotated[
        int | None, Option(metavar="N", min=1, help="Processes to run in. Default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    points: Annotated[
        str | None, Option(metavar="N|FILE", help="The sample's size, or a table of points to run.")
    ] = None,
    sensitivity: Annotated[
        bool, Option("--sensitivity", help="Estimate Sobol indices of the sampled keys.")
    ] = False,
    option: AlgorithmOptions = None,
) -> None:
    """Run the scenario at every point of its sweep, or resume doing so."""
    from envysim import api
    from envysim.cli.console import notify
    from envysim.experiments.folder import OUTPUTS
    from envysim.views.blocks import scenario_title

    scenario = _with_options(scenario, option)
    folder = out or OUTPUTS / f"{scenario_title(scenario)}-sweep"
    try:
        with _progress(scenario) as advance:
            results = api.sweep(
                scenario,
                out=folder,
                overwrite=overwrite,
                workers=workers,
                scheduler=scheduler,
                points=int(points) if points and points.isdecimal() else points,
                sensitivity=sensitivity or None,
                progress=advance,
            )
    except KeyboardInterrupt:
        command = "the same command without --overwrite" if overwrite else "the same command"
        notify(f"Stopped. The finished runs are kept in {folder}, and {command} resumes.")
        raise Exit(INTERRUPTED) from None
    _summarise(results, folder)
    if len(results.failures):
        raise Exit(1)


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A results folder.")],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write FILE.html, or the tables as FILE.xlsx.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Rebuild the report from a results folder, or save its tables for Excel."""
    from envysim import api
    from envysim.cli.console import print_blocks, working
    from envysim.views.blocks import Paragraph

    with working() as listener:
        listener.progress("Writing the report")
        page = api.report(folder, out=out, overwrite=overwrite)
    print_blocks([Paragraph(f"Wrote {page}", "command")])


@contextmanager
def _progress(scenario: "Scenario") -> Iterator[Callable[["Progress"], None]]:
    """A progress bar that first says how the tables were read, once the input has passed."""
    from envysim.cli.console import notify, progress

    with progress() as advance:
        unsaid = True

        def listener(state: "Progress") -> None:
            nonlocal unsaid
            if unsaid:
                unsaid = False
                notify(*_how_read(scenario))
            advance(state)

        yield listener


def _how_read(scenario: "Scenario") -> Iterable[str]:
    market = scenario.build_market()
    notes = [] if scenario.market_varies else list(market.notes)
    for policy in scenario.policies.values():
        if policy.prices is not None:
            notes += scenario.read_prices(policy.prices, market.offers.names).notes
    return dict.fromkeys(notes)


def _summarise(results: "Results", folder: Path) -> None:
    from envysim.cli.console import notify, print_blocks
    from envysim.views.blocks import Paragraph
    from envysim.views.commands import command_line
    from envysim.views.results import summary_blocks

    notify(*results.notes)
    if not all(map(_is_ascii, (folder / f"{name}.csv" for name in results.manifest["tables"]))):
        command = command_line("envysim", "report", folder, "--out", folder / "results.xlsx")
        notify(f"Excel garbles accents in these CSV files. For a workbook, run: {command}")
    page = Paragraph(f"Report: {folder / 'report.html'}", "command")
    print_blocks([*summary_blocks(results), page])


def _is_ascii(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2**20).isascii()  # every name comes up in the first round
