"""The commands to start from: `init` and `dashboard`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from envysim.errors import InputError
from envysim.views.examples import FIRST_EXAMPLE

__all__ = ["dashboard", "init"]


def init(
    folder: Annotated[Path | None, Argument(metavar="DIR", help="Where to copy it.")] = None,
    example: Annotated[str, Option(metavar="NAME", help="Which one to copy.")] = FIRST_EXAMPLE,
    survey: Annotated[
        Path | None,
        Option(
            "--survey",
            "--sales",
            metavar="TABLE",
            help="Start from your own survey or sales history.",
        ),
    ] = None,
    listing: Annotated[bool, Option("--list", help="List the examples and copy none.")] = False,
) -> None:
    """Copy a bundled scenario to start from, or write one for your own survey or sales."""
    from envysim.cli.console import print_blocks
    from envysim.views import examples
    from envysim.views.blocks import Paragraph, Table
    from envysim.views.commands import command_line
    from envysim.wording import listed

    if listing:
        found = examples.examples()
        columns = {"Name": list(found), "About": [each.summary for each in found.values()]}
        print_blocks([Table("Examples", columns, words=["About"])])
        return
    if folder is None:
        raise InputError("Name the folder to copy to, as in: envysim init my-shop")
    chosen = examples.example(example)
    if survey is None:
        files = {file.name: file.read_bytes() for file in chosen.folder.iterdir() if file.is_file()}
    else:
        files = _for_survey(survey, folder)
    names = _write_without_replacing(files, folder)
    scenario = command_line(folder / chosen.scenario.name)
    print_blocks(
        [
            Paragraph(
                f"{'Wrote' if survey else 'Copied'} {listed(names)} to {folder}.", "headline"
            ),
            Paragraph("Edit them, then try:"),
            Paragraph(f"  envysim price {scenario}", "command"),
            Paragraph(f"  envysim {'sweep' if chosen.is_sweep else 'run'} {scenario}", "command"),
        ]
    )


def _for_survey(survey: Path, folder: Path) -> dict[str, bytes]:
    from envysim.cli.console import notify
    from envysim.config import load_scenario
    from envysim.views.starter import starter_scenario

    scenario = load_scenario(survey)
    market = scenario.build_market()
    notify(*market.notes)
    files = {"scenario.toml": starter_scenario(market, survey.name).encode()}
    if survey.resolve() != (folder / survey.name).resolve():
        files[survey.name] = survey.read_bytes()
    return files


def _write_without_replacing(files: dict[str, bytes], folder: Path) -> list[str]:
    from envysim.tables.saving import save_files

    names = sorted(files)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder.")
    for name in names:
        if (folder / name).exists() or (folder / name).is_symlink():
            raise InputError(f"{folder / name} already exists. Name another folder.")
    save_files({folder / name: files[name] for name in names})
    return names


def dashboard(
    target: Annotated[
        Path | None,
        Argument(metavar="[FILE or DIR]", help="A scenario, a table or a results folder to open."),
    ] = None,
    port: Annotated[
        int | None, Option(metavar="N", min=1, help="Default: the first free one from 8501.")
    ] = None,
    browser: Annotated[bool, Option(help="Open the page in the default browser.")] = True,
) -> None:
    """Try prices, limits and policies live, in a browser."""
    import webbrowser

    from envysim.cli.console import notify
    from envysim.dashboard import server

    def announce(address: str) -> None:
        notify(f"The dashboard is at {address} for this machine only. Ctrl-C stops it.")
        if browser:
            webbrowser.open(address)

    target = target and _checked(target)
    server.require_streamlit()
    server.serve(target, server.free_port(port), announce)


def _checked(target: Path) -> Path:
    """The file or results folder to open. A table's own faults are left for the page to mend."""
    from envysim.api import load_results
    from envysim.config import load_scenario

    if (target / "scenario.toml").is_file() and not (target / "manifest.json").exists():
        target /= "scenario.toml"
    if target.is_dir():
        load_results(target)
    else:
        load_scenario(target).input_hashes()
    return target
