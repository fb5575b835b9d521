"""The command `estimate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from envysim.cli.options import AsJson, Overwrite
from envysim.errors import InputError

if TYPE_CHECKING:
    from envysim.studies.estimates import Estimate
    from envysim.studies.offers import DemandCurve

__all__ = ["estimate"]


def _about(panel: str, metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel)


_STUDY, _FIT = "About the study", "The fit to choices and purchases"


def estimate(
    file: Annotated[
        Path,
        Argument(metavar="FILE", help="Choices, purchases, yes/no answers, or their scenario."),
    ],
    out: Annotated[
        Path | None, Option(metavar="PATH", help="Write the part-worths or the curve: .csv, .xlsx.")
    ] = None,
    chart: Annotated[Path | None, Option(metavar="PATH", help="Draw a chart: .png.")] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
    kind: Annotated[
        str | None, _about(_STUDY, "KIND", "choices, purchases or answers, if the guess is wrong.")
    ] = None,
    buying_share: Annotated[
        float | None, _about(_STUDY, "SHARE", "The share that buys, if the table has no others.")
    ] = None,
    price_unit: Annotated[
        float | None, _about(_STUDY, "AMOUNT", "The money that a price of 1 stands for.")
    ] = None,
    option: Annotated[
        list[str] | None,
        _about(_STUDY, "KEY=VALUE", "How to read it, such as task=week or sheet=2. Repeatable."),
    ] = None,
    draws: Annotated[
        int | None, _about(_FIT, "N", "Of each chain. Default: 20000 or more.")
    ] = None,
    chains: Annotated[int | None, _about(_FIT, "N", "Default: 4.")] = None,
    holdout: Annotated[
        int | None, _about(_FIT, "N", "Each respondent's last tasks to predict. Default: 2.")
    ] = None,
    seed: Annotated[int | None, _about(_FIT, "S", "Seeds the chains. Default: 0.")] = None,
) -> None:
    """Part-worths from choices, or a demand curve from yes/no answers."""
    from envysim.cli.console import notify, print_blocks, print_json, working
    from envysim.config.overrides import parse_settings
    from envysim.tables.saving import check_free, save_files
    from envysim.views.estimates import study_blocks, study_file

    for path, suffixes in ((out, (".csv", ".xlsx")), (chart, (".png",))):
        if path is not None and path.suffix.lower() not in suffixes:
            raise InputError(f"{path}: give a name that ends in {' or '.join(suffixes)}.")
        if path is not None and path.resolve() == file.resolve():
            raise InputError(f"{path} is the study itself. Choose another name.")
    paths = [path for path in (out, chart) if path is not None]
    for path in paths:
        check_free([path], overwrite=overwrite)
    flags = {"buying_share": buying_share, "price_unit": price_unit, "draws": draws}
    flags |= {"chains": chains, "holdout": holdout, "seed": seed}
    settings = parse_settings(option or []) | {k: v for k, v in flags.items() if v is not None}
    with working("Estimating"):
        found = _estimated(file, kind, settings)
    try:
        if as_json:
            print_json(found.to_dict())
        else:
            print_blocks(study_blocks(found))
    finally:  # the reader of a pipe, such as head, may have left
        for path in paths:
            save_files({path: study_file(found, path.suffix)}, overwrite=overwrite)
            notify(f"Wrote {path}.")


def _estimated(file: Path, kind: str | None, settings: dict[str, Any]) -> "Estimate | DemandCurve":
    from envysim.config import load_scenario
    from envysim.config.study_markets import estimate_file, estimate_scenario

    if file.is_dir() or file.suffix.lower() == ".toml":
        return estimate_scenario(load_scenario(file), settings)
    return estimate_file(file, kind, settings, "use --option ")
